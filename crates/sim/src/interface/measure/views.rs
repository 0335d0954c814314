//! What a protocol measures through, at one node.

use super::{Kind, Meters};
use crate::{NodeId, Time};

/// The methods that show what no node can know, for a type with `meters` and `now`.
macro_rules! sees_the_truth {
    () => {
        /// The true simulated time in seconds, whatever the nodes' own clocks say.
        pub fn time(&self) -> f64 {
            self.now.seconds()
        }

        /// Whether a node has crashed and not yet restarted, has left, or has yet to join.
        pub fn is_down(&self, node: NodeId) -> bool {
            self.meters.outages.down_since(node).is_some()
        }

        /// The seconds since a node that is down crashed.
        pub fn down_for(&self, node: NodeId) -> Option<f64> {
            Some(self.now.since(self.meters.outages.down_since(node)?).seconds())
        }

        /// Whether a node is down for good: it has left, or its crash has no end.
        pub fn is_gone(&self, node: NodeId) -> bool {
            self.meters.outages.is_gone(node)
        }

        /// Whether a node is paused, which is not to be down.
        pub fn is_paused(&self, node: NodeId) -> bool {
            self.meters.outages.is_paused(node)
        }
    };
}
pub(super) use sees_the_truth;

/// Measures an event beside the truth, which the node itself cannot see. See
/// [`Context::witness`](crate::Context::witness).
pub struct Witness<'a> {
    pub(crate) meters: &'a mut Meters,
    pub(crate) node: NodeId,
    pub(crate) now: Time,
}

/// What is to be done with a witness, once there is one.
pub(crate) type Measure = Box<dyn FnOnce(&mut Witness<'_>) + Send>;

impl Witness<'_> {
    sees_the_truth!();

    /// As [`Context::count`](crate::Context::count).
    pub fn count(&mut self, name: &str) {
        self.count_by(name, 1);
    }

    /// As [`Context::count_by`](crate::Context::count_by).
    pub fn count_by(&mut self, name: &str, amount: u64) {
        self.meters.add(self.node, name, Kind::Count, amount, 0.0);
    }

    /// As [`Context::record`](crate::Context::record).
    pub fn record(&mut self, name: &str, sample: f64) {
        self.meters.add(self.node, name, Kind::Samples, 1, sample);
    }

    /// As [`Context::mark`](crate::Context::mark).
    pub fn mark(&mut self, name: &str) {
        self.meters.add(self.node, name, Kind::Mark, 1, self.now.seconds());
    }

    /// As [`Context::mark_latest`](crate::Context::mark_latest).
    pub fn mark_latest(&mut self, name: &str) {
        self.meters.forget_mark(self.node, name);
        self.mark(name);
    }
}

/// Takes one node's named values at a reading. See [`Protocol::measure`](crate::Protocol::measure).
pub struct NodeMetrics<'a> {
    pub(crate) meters: &'a mut Meters,
    pub(crate) node: NodeId,
    pub(crate) now: Time,
}

impl NodeMetrics<'_> {
    sees_the_truth!();

    /// The node that is being read.
    pub fn id(&self) -> NodeId {
        self.node
    }

    /// Gives the node a value under this name. NaN is no value.
    pub fn set(&mut self, name: &str, value: f64) {
        self.meters.add(self.node, name, Kind::Value, 1, value);
    }
}
