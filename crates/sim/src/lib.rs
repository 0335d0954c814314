//! Time, the protocol trait, activations, the network with its faults, and the engines.
//!
//! Internal to `ergonet`, with no stable interface except for what `ergonet` re-exports.
//!
//! A `Host` wraps one node and turns each input into events to post. All that is random or faulty
//! happens there, from state that the node owns, so an engine only has to carry those events.

mod activations;
mod actor;
mod answer;
mod average;
mod conditions;
mod context;
mod counts;
mod dynamics;
pub mod encoding;
pub mod engine;
mod erased;
mod failure;
mod features;
mod format;
mod host;
pub mod invariants;
mod journal;
mod locking;
mod logs;
pub mod measure;
mod memory;
mod message;
pub mod network;
mod numbering;
mod observation;
mod occasion;
mod protocol;
mod queue;
mod random;
mod rates;
mod reading;
mod scenario;
mod time;
pub mod trace;
mod wiring;

pub use actor::{Actor, AsyncProtocol, Event, Request, TimedOut};
pub use answer::{Answer, Limit, Nature};
pub use average::{GlobalAverage, LocalAverage, RecentAverage};
pub use conditions::Conditions;
pub use context::{Context, Timer};
pub use counts::{Counts, DropReason};
pub use dynamics::{Dynamics, Estimator};
pub use erased::AnyProtocol;
pub use failure::Failure;
pub use features::Features;
pub use format::Format;
pub use logs::{LogCapture, LogLine};
pub use measure::{NodeMetrics, Survey, Witness};
pub use message::Message;
pub use observation::Observation;
pub use protocol::Protocol;
pub use random::{Random, Stream};
pub use rates::Rates;
pub use reading::Reading;
pub use scenario::{Clock, Lookout, Scenario};
pub use time::{Moment, Now, Time};
pub use wiring::{Link, NodeId, Wiring};

/// Constructors that the other crates of `ergonet` need and its users do not.
pub mod internal {
    pub use crate::answer::limit_of;
    pub use crate::conditions::conditions_of;
    pub use crate::dynamics::{Change, Update, visit_dynamics};
    pub use crate::erased::{Erased, erased};
    pub use crate::locking::lock;
    pub use crate::reading::is_average;
    pub use crate::wiring::{directed_wiring, undirected_wiring};
}
