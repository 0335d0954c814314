//! The benchmark's workload: averaging on a ring, over a network that delays and loses messages.
//!
//! The peers share this model, so they differ only in how their simulator carries an event.

mod model;
mod peer;
mod work;

pub use model::{Event, Model, NodeId, Outbox};
pub use peer::{Job, Peer, Report, run_peer};
pub use work::{Estimate, Work, variance_left};

/// Node i links to i + 1, ..., i + `REACH`.
pub const REACH: u32 = 4;
/// Firings of each edge in a simulated second.
pub const RATE: f64 = 1.0;
/// The share of their difference by which both ends move.
pub const GAMMA: f64 = 0.5;
/// The shortest delay, in seconds. Delays are uniform.
pub const MIN_DELAY: f64 = 0.005;
/// The longest delay, in seconds.
pub const MAX_DELAY: f64 = 0.015;
/// The chance that a message is lost.
pub const LOSS: f64 = 0.01;

/// Activations in a simulated second, in the whole ring.
pub fn activation_rate(nodes: u32) -> f64 {
    f64::from(nodes) * f64::from(REACH) * RATE
}
