//! Whether a run ends at a reading.

use ergonet_results::{StoppedBy, Verdict};
use ergonet_sim::Now;

use super::observer::Observer;
use super::readings::Due;
use crate::prepare::Limits;

/// The error, or the noise, at which a run with no limits of its own is content.
const USUAL_PRECISION: f64 = 1e-3;

/// The end of a run.
#[derive(Clone, Copy)]
pub(super) struct Stop {
    pub by: StoppedBy,
    /// If its cause was only seen at the last reading: the time of the reading before.
    pub earliest_time: Option<f64>,
}

impl Stop {
    /// The run's end, if this reading is it. `ended` is the engine's own reason.
    pub fn at_reading(
        limits: &Limits,
        now: Now,
        observer: &Observer<'_>,
        due: Due,
        ended: Option<StoppedBy>,
    ) -> Option<Self> {
        let limit = limits.end();
        let reached = |target| observer.error().is_some_and(|error| error <= target);
        let exactly = |by| Self { by, earliest_time: None };
        let earliest_time = Some(observer.earlier).filter(|earlier| *earlier < now.time.seconds());
        if observer.has_diverged() && ended != Some(StoppedBy::Interrupted) {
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
        } else {
            let may_rest =
                limits.settled && now.time >= limits.last_change && now != Now::default();
            (may_rest && due.is_usual && is_clear(limits, observer))
                .then_some(exactly(StoppedBy::Settled))
        }
    }
}

fn is_clear(limits: &Limits, observer: &Observer<'_>) -> bool {
    let evidence = observer.evidence();
    let (error, noise) =
        (evidence.error.unwrap_or(f64::INFINITY), evidence.noise.unwrap_or_default());
    match evidence.reason().verdict() {
        Some(Verdict::Converged) => limits.error.is_none() && error.max(noise) <= USUAL_PRECISION,
        Some(Verdict::Biased) => {
            noise <= USUAL_PRECISION
                && limits.error.is_none_or(|target| error - 3.0 * noise > target)
        }
        _ => false,
    }
}
