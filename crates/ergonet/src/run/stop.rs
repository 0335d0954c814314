//! Whether a run ends at a reading.

use ergonet_results::{StoppedBy, Verdict};
use ergonet_sim::Now;

use super::observer::Observer;
use crate::prepare::Limits;

/// The error, or the noise, at which a run with no limits of its own is content.
const USUAL_PRECISION: f64 = 1e-3;

/// Why the run ends at this reading, if it does. `ended` is the engine's own reason.
pub(super) fn reason_to_stop(
    limits: &Limits,
    now: Now,
    observer: &Observer<'_>,
    ended: Option<StoppedBy>,
) -> Option<StoppedBy> {
    let limit = limits.end();
    let reached = |target| observer.error().is_some_and(|error| error <= target);
    if observer.has_diverged() && ended != Some(StoppedBy::Interrupted) {
        Some(StoppedBy::Diverged)
    } else if ended.is_some() {
        ended
    } else if now.activations >= limit.activations {
        Some(StoppedBy::Activations)
    } else if now.time >= limit.time {
        Some(StoppedBy::Time)
    } else if limits.error.is_some_and(reached) {
        Some(StoppedBy::Error)
    } else {
        let may_rest = limits.settled && now.time >= limits.last_change && now != Now::default();
        (may_rest && is_clear(limits, observer)).then_some(StoppedBy::Settled)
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
