//! Time, the protocol trait, activations, the network with its faults, and the engines.
//!
//! Internal to `ergonet`, with no stable interface except for what `ergonet` re-exports.
//!
//! Above a small `base` it has four parts, each of which imports only those before it: the
//! `network`, the `interface` that a protocol sees, the `host` of one node, and each `engine`.

mod base;
pub mod engine;
mod host;
mod interface;
pub mod network;

pub use base::encoding;
pub use base::logs::{LogCapture, LogLine};
pub use base::random::{Random, Stream};
pub use base::reading::Reading;
pub use base::time::{Moment, Now, Time};
pub use engine::erased::AnyProtocol;
pub use interface::actor::{Actor, AsyncProtocol, Event, Request, TimedOut};
pub use interface::answer::{Answer, Limit, Nature};
pub use interface::average::{GlobalAverage, LocalAverage, RecentAverage};
pub use interface::conditions::Conditions;
pub use interface::context::{Context, Timer};
pub use interface::dynamics::{Dynamics, Estimator};
pub use interface::failure::Failure;
pub use interface::features::Features;
pub use interface::measure::{NodeMetrics, Survey, Witness};
pub use interface::message::Message;
pub use interface::observation::Observation;
pub use interface::protocol::Protocol;
pub use interface::{invariants, measure};
pub use network::counts::{Counts, DropReason};
pub use network::format::Format;
pub use network::rates::Rates;
pub use network::scenario::{Clock, Lookout, Scenario};
pub use network::trace;
pub use network::wiring::{Link, NodeId, Wiring};

/// Constructors that the other crates of `ergonet` need and its users do not.
pub mod internal {
    pub use crate::base::locking::lock;
    pub use crate::base::reading::is_average;
    pub use crate::engine::erased::{Erased, erased};
    pub use crate::interface::answer::limit_of;
    pub use crate::interface::conditions::conditions_of;
    pub use crate::interface::dynamics::{Change, Update, visit_dynamics};
    pub use crate::network::wiring::{directed_wiring, undirected_wiring};
}
