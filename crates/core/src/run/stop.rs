//! Whether a run ends at a reading.

use ergonet_results::StoppedBy;
use ergonet_sim::Now;

use super::observer::Observer;
use super::readings::Due;
use crate::prepare::Limits;

/// The end of a run.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub by: StoppedBy,
    /// If its cause was only seen at the last reading: the time of the reading before.
    pub earliest_time: Option<f64>,
}

/// When a run counts as settled.
#[derive(Clone, Copy)]
pub(super) enum Settling {
    OnceClear,
    /// At this end, if ever. The release that recorded it may have had other rules.
    AsRecorded(Option<RecordedEnd>),
}

#[derive(Clone, Copy)]
pub(super) struct RecordedEnd {
    pub activations: u64,
    pub time: f64,
}

impl Stop {
    /// The run's end, if this reading is it. `ended` is the engine's own reason.
    pub fn at_reading(
        limits: &Limits,
        now: Now,
        observer: &mut Observer<'_>,
        due: Due,
        ended: Option<StoppedBy>,
        settling: Settling,
    ) -> Option<Self> {
        let limit = limits.end();
        let error = observer.error();
        let reached = |target| error.is_some_and(|error| error <= target);
        let exactly = |by| Self { by, earliest_time: None };
        let earliest_time = Some(observer.earlier).filter(|earlier| *earlier < now.time.seconds());
        if observer.has_diverged()
            && !matches!(ended, Some(StoppedBy::Interrupted | StoppedBy::Invariant))
        {
            Some(exactly(StoppedBy::Diverged))
        } else if ended.is_some() {
            ended.map(exactly)
        } else if observer.is_over {
            Some(Self { by: StoppedBy::Protocol, earliest_time })
        } else if now.activations >= limit.activations {
            Some(exactly(StoppedBy::Activations))
        } else if now.time >= limit.time {
            Some(exactly(StoppedBy::Time))
        } else if limits.error.is_some_and(reached) {
            Some(Self { by: StoppedBy::Error, earliest_time })
        } else if let Settling::AsRecorded(end) = settling {
            let is_there = |RecordedEnd { activations, time }| {
                now.activations >= activations && now.time.seconds() >= time
            };
            end.is_some_and(is_there).then_some(exactly(StoppedBy::Settled))
        } else {
            let may_rest =
                limits.settled && now.time >= limits.last_change && now != Now::default();
            (may_rest && due.is_usual && observer.is_clear()).then_some(exactly(StoppedBy::Settled))
        }
    }
}
