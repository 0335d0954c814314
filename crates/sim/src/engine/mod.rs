//! The ways in which events reach nodes.

mod actors;
mod inline;
mod live;
mod prefetcher;
mod replay;
mod schedule;
mod snapshot;
mod split;
#[cfg(test)]
mod tests;

use std::any::Any;
use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use inline::Inline;
pub use live::{LiveOptions, LiveStatistics, Spans, Transport};
pub use replay::{Recorder, Step, Steps};
pub use snapshot::{Snapshot, Window};
#[cfg(feature = "mpi")]
pub use split::ranks;
pub use split::{Obstacle, Threads};

use crate::host::World;
use crate::invariants::Referee;
use crate::measure::Meters;
use crate::network::Fault;
use crate::{Counts, Failure, NodeId, Now, Protocol, Reading, Scenario, Time};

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

/// A run whose nodes can be looked at between any two events: [`Inline`], whatever its protocol.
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

/// Which engine to start.
pub enum Choice {
    /// A tokio task a node, in simulated time.
    Actors,
    /// The same events with no tasks.
    Inline(Threads),
    /// A tokio task a node, on threads that nobody orders.
    Live(LiveOptions),
    /// The order of a recorded live run.
    Replay(Steps),
}

/// Starts a run. The engines with a runtime cannot be used from inside another one.
#[cold]
pub(crate) fn start<P: Protocol>(
    protocol: Arc<P>,
    scenario: Scenario,
    choice: Choice,
) -> Result<Box<dyn Engine>, Failure> {
    Ok(match choice {
        Choice::Actors => Box::new(actors::Actors::new(World::new(protocol, scenario))?),
        Choice::Inline(threads) => {
            let run = Inline::of_nodes(protocol, 0..scenario.graph.node_count(), scenario)?;
            split::OnThreads::start(Box::new(run), threads)?
        }
        Choice::Live(options) => {
            Box::new(live::Live::new(Arc::new(World::new(protocol, scenario)), options)?)
        }
        Choice::Replay(steps) => {
            Box::new(replay::Replay::new(Arc::new(World::new(protocol, scenario)), steps)?)
        }
    })
}

/// Events between two returns from [`Engine::advance`] in simulated time.
pub const EVENTS_PER_CALL: usize = 1 << 16;
