//! What every engine offers to whoever drives it.

use std::any::Any;

use serde::{Deserialize, Serialize};

use super::{LiveStatistics, Snapshot};
use crate::interface::invariants::Referee;
use crate::interface::measure::Meters;
use crate::network::Fault;
use crate::{Counts, Failure, NodeId, Now, Reading, Scenario, Time};

/// Why [`Engine::advance`] returned. Recordings store the place in this list: add to its end only.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub enum Progress {
    /// The limit is reached, and that instant's messages are handled.
    Reached,
    /// Not yet: it only gives the caller a chance to show progress or to stop.
    Busy,
    /// Nothing will ever happen again.
    Idle,
    /// It ends short of the limit: its recording does, or another rank has had a signal.
    CutOff,
    /// Every node has just said that it is done, or an invariant has broken.
    Over,
}

/// A run in progress.
pub trait Engine {
    /// Runs towards the first of `limit`'s time and activations, for a fraction of a second.
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure>;

    /// Where the run is.
    fn now(&self) -> Now;

    /// Ends the run short of its limit, so that it can be read a last time.
    fn halt(&mut self) -> Result<(), Failure> {
        Ok(())
    }

    /// Reads every node.
    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure>;

    /// The messages up to the last read.
    fn counts(&self) -> Counts;

    /// The protocol's invariants, if it has any that are checked.
    fn referee(&self) -> Option<&Referee>;

    /// How many events the last call of [`advance`](Self::advance) had, if it was still busy.
    /// Most engines are so only after a fixed number. Several workers give 0, since they leave no
    /// instant unfinished, and tell the scenario's lookout of a long one.
    fn events_of_last_call(&self) -> u64 {
        EVENTS_PER_CALL as u64
    }

    /// How many threads the run has had for most of its time, if it is split over them.
    fn threads(&self) -> usize {
        1
    }

    /// How many ranks it is split over.
    fn ranks(&self) -> usize {
        1
    }

    /// What only a live run can measure.
    fn live_statistics(&self) -> Option<LiveStatistics> {
        None
    }
}

/// A run whose nodes can be looked at between any two events: [`Inline`](super::Inline), whatever its protocol.
pub trait Stepped: Engine + Any + Send {
    /// Handles up to so many events on the way to `limit`.
    fn run(&mut self, limit: Now, events: usize) -> Result<Progress, Failure>;

    /// Lets time pass in a run that is idle.
    fn wait_until(&mut self, time: Time);

    /// Adds a fault that starts now or later, once the nodes have started.
    fn inject(&mut self, fault: Fault) -> Result<(), Failure>;

    /// The rest of the run's description.
    fn scenario(&self) -> &Scenario;

    /// What the handlers have measured, and who is down.
    fn meters(&self) -> &Meters;

    /// A node's κ.
    fn kappa(&self, id: NodeId) -> u64;

    /// What a node publishes.
    fn reading(&self, id: NodeId) -> Reading;

    /// Reads every node.
    fn look(&self, snapshot: &mut Snapshot) -> Result<(), Failure>;
}

/// Events between two returns from [`Engine::advance`] in simulated time.
pub const EVENTS_PER_CALL: usize = 1 << 16;

/// Between two calls, each message that was sent is delivered, dropped or still on its way.
pub(super) fn debug_assert_balanced(engine: &impl Engine, progress: Progress) {
    debug_assert!(
        progress == Progress::Busy || engine.counts().are_balanced(),
        "{:?}",
        engine.counts()
    );
}
