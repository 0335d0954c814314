//! One run on several workers. A worker is a thread or a rank, and owns some nodes in a row.
//!
//! Nothing that a node sends reaches another sooner than the network's least delay. So the workers
//! run a window of that length alone, swap parcels of what crosses, and go on. Each node then has
//! the events that it would have on one worker, in the same order.

mod aftermath;
mod channels;
mod dealing;
mod division;
mod obstacle;
mod pacer;
mod parcel;
mod pool;
#[cfg(feature = "mpi")]
pub mod ranks;
mod threads;
mod windows;

pub(super) use self::division::{AnyWorker, Divisible, NewWorker, WorkerState};
pub use self::obstacle::Obstacle;
pub(super) use self::parcel::Parcel;
pub(super) use self::threads::OnThreads;
pub use self::threads::Threads;
