//! A node as one `async fn`. It is an ordinary protocol that polls the node's future from its
//! handlers, so it runs on every engine and is as deterministic as any other.

mod event;
mod handle;
mod isolation;
mod node;
mod protocol;
mod waiting;

pub use event::{Event, Request};
pub use handle::{Actor, TimedOut};
pub use protocol::AsyncProtocol;
