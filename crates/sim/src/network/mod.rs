//! Which links there are, when they fire, what they do to messages, and what befalls nodes. These
//! are descriptions only: the state that they need belongs to the nodes.

pub(crate) mod activations;
pub(crate) mod counts;
mod delay;
mod fault;
mod filter;
pub(crate) mod format;
mod index;
mod lasting;
mod link;
mod model;
mod pair_map;
mod power;
mod presence;
pub(crate) mod rates;
pub(crate) mod scenario;
mod timelines;
pub mod trace;
pub(crate) mod wiring;

pub use delay::Delay;
pub(crate) use fault::Phase;
pub use fault::{Effect, Fault, NodeSet, Scope, StateAtRestart};
pub(crate) use filter::{FaultFilter, Way};
pub(crate) use index::{Holding, LinkFaults, NodeFaults};
pub use lasting::{Harm, Irregularity};
pub(crate) use link::Odds;
pub use link::{LinkChange, LinkModel, Loss};
pub use model::{Latency, Network, Reliable, Route};
pub use presence::Presence;
pub(crate) use presence::{Lane, present_links};
