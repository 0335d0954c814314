//! The ways in which events reach nodes.

mod actors;
mod failure;
mod inline;
mod live;
mod prefetcher;
mod replay;
mod schedule;
mod snapshot;

use std::sync::Arc;

use serde::{Deserialize, Serialize};

pub use failure::Failure;
pub use inline::Inline;
pub use live::{LiveOptions, LiveStatistics, Spans, Transport};
pub use replay::{Recorder, Step, Steps};
pub use snapshot::Snapshot;

use crate::host::World;
use crate::{Counts, Moment, Protocol, Stage, Time};

/// A point in a run, on both of its clocks.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
pub struct Now {
    /// Simulated time.
    pub time: Time,
    /// Activations fired in the whole network.
    pub activations: u64,
}

impl Now {
    #[inline]
    pub(crate) fn moment(self) -> Moment {
        Moment { activations: self.activations }
    }

    /// The later of the two on each clock.
    pub(crate) fn latest(self, other: Self) -> Self {
        Self {
            time: self.time.max(other.time),
            activations: self.activations.max(other.activations),
        }
    }

    /// With this as a limit: the last instant that a run at `now` may handle before the activation
    /// that comes at `next`, and whether that activation may then fire.
    #[inline]
    pub(crate) fn horizon(self, now: Self, next: Time) -> (Time, bool) {
        if now.activations >= self.activations {
            (now.time, false)
        } else {
            (next.min(self.time), next <= self.time)
        }
    }
}

/// Why [`Engine::advance`] returned.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub enum Progress {
    /// The limit is reached, and that instant's messages are handled.
    Reached,
    /// Not yet: it only gives the caller a chance to show progress or to stop.
    Busy,
    /// Nothing will ever happen again.
    Idle,
    /// A recording ends here, short of the limit.
    CutOff,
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

    /// What only a live run can measure.
    fn live_statistics(&self) -> Option<LiveStatistics> {
        None
    }
}

/// Which engine to start.
pub enum Choice {
    /// A tokio task a node, in simulated time.
    Actors,
    /// The same events with no tasks.
    Inline,
    /// A tokio task a node, on threads that nobody orders.
    Live(LiveOptions),
    /// The order of a recorded live run.
    Replay(Steps),
}

/// Starts a run. The engines with a runtime cannot be used from inside another one.
pub(crate) fn start<P: Protocol>(
    protocol: Arc<P>,
    stage: Stage,
    choice: Choice,
) -> Result<Box<dyn Engine>, Failure> {
    Ok(match choice {
        Choice::Actors => Box::new(actors::Actors::new(World::new(protocol, stage))?),
        Choice::Inline => Box::new(Inline::new(protocol, stage)?),
        Choice::Live(options) => Box::new(live::Live::new(World::new(protocol, stage), options)?),
        Choice::Replay(steps) => Box::new(replay::Replay::new(World::new(protocol, stage), steps)?),
    })
}

/// Events between two returns from [`Engine::advance`] in simulated time.
const EVENTS_PER_CALL: usize = 1 << 16;
