//! From the evidence to a verdict. All distances are in the unit of `error`.
//!
//! `converged` and `biased` each need positive evidence. Whatever is left is `unsettled`, and its
//! reason says what is in the way.

use ergonet_results::Verdict;
use ergonet_sim::Estimator;

use super::age::{Age, TO_SETTLE, TO_SHOW_DRIFT, TO_TRUST_BATCHES};
use super::drift::Drift;
use super::glance::{Expectation, Glance};
use super::history::Trend;
use super::noise::{Noise, Source};
use super::reason::Reason;

/// The most error or noise in a finished run whose raw values swing so wildly that the noise is
/// itself uncertain.
const TOLERABLE_IF_WILD: f64 = 0.01;

/// Raw values that swing far more widely than they would with no delay.
#[derive(Clone, Copy, Debug)]
pub(super) struct Instability {
    /// Their root-mean-square error.
    pub swing: f64,
}

/// Everything that a verdict rests on, beyond a glance.
#[derive(Clone, Copy, Debug)]
pub(super) struct Evidence {
    pub glance: Glance,
    pub error: f64,
    pub age: Age,
    pub drift: Option<Drift>,
    pub trend: Trend,
    /// None for estimates that have none, or while it cannot be told.
    pub noise: Option<Noise>,
    /// How far old samples pull the averages: the start's as modelled, and any as measured.
    pub memory: Memory,
    /// The places whose warm-up has left them few samples or none.
    pub warming: usize,
    pub instability: Option<Instability>,
    pub has_heavy_tail: bool,
    pub still_overflows: bool,
    pub lacks_variance: bool,
    /// Nothing will ever happen again.
    pub is_idle: bool,
}

#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Memory {
    pub modelled: f64,
    pub measured: f64,
    /// The most that it can be, if the protocol's own slowest mode is known.
    pub at_most: Option<f64>,
}

impl Memory {
    pub fn size(self) -> f64 {
        self.modelled.max(self.measured)
    }
}

impl Evidence {
    pub fn reason(&self) -> Reason {
        let settled = match self.glance.expectation {
            Expectation::Limit { distance, .. } => match self.floor() {
                Some(floor) => self.at_predicted_limit(floor, distance),
                None => self.at_exact_answer(),
            },
            Expectation::Unknown { .. } => self
                .at_exact_answer()
                .filter(|_| self.is_steady())
                .or_else(|| self.is_stuck().then_some(Reason::Elsewhere)),
            Expectation::Elsewhere => self.has_come_to_rest().then_some(Reason::Elsewhere),
            Expectation::NoLimit => Some(Reason::NoLimit),
        };
        match settled.unwrap_or_else(|| self.obstacle()) {
            Reason::WithinNoise
                if self.error.max(self.noise.map_or(0.0, |it| it.size)) <= TOLERABLE_IF_WILD =>
            {
                Reason::WithinNoise
            }
            _ if self.instability.is_some() => Reason::NearInstability,
            reason if self.lacks_variance && reason.verdict() != Some(Verdict::Biased) => {
                Reason::NoVariance
            }
            reason => reason,
        }
    }

    /// The predicted limit's error, unless no run like this one could show it.
    pub fn floor(&self) -> Option<f64> {
        let Expectation::Limit { floor, .. } = self.glance.expectation else { return None };
        let hidden = self.noise.map_or(0.0, |noise| (noise.size / 3.0).min(1e-4));
        (floor > hidden.max(1e-10)).then_some(floor)
    }

    fn at_exact_answer(&self) -> Option<Reason> {
        let noise = self.noise.filter(|noise| noise.explains(self.error) && self.warming == 0)?;
        let is_precise = self.error.max(noise.size) <= self.glance.tolerable();
        Some(if is_precise { Reason::WithinNoise } else { Reason::TooNoisy })
    }

    fn at_predicted_limit(&self, floor: f64, distance: f64) -> Option<Reason> {
        if self.age.fault_holds_until.is_some() {
            return None;
        }
        if distance <= floor / 10.0 && (self.age.has_begun() || self.is_idle) {
            return Some(Reason::AsPredicted);
        }
        let noise = self.noise.filter(|noise| noise.explains(distance) && self.warming == 0)?;
        let is_hidden = noise.explains(floor) && noise.explains(self.error);
        Some(if is_hidden { Reason::BiasHidden } else { Reason::AsPredicted })
    }

    /// Whether noise alone accounts for the drift.
    pub fn is_steady(&self) -> bool {
        let is_chance = |(drift, noise): (Drift, Noise)| {
            drift.actual <= noise.chance() * drift.expected(noise.size)
        };
        self.drift.zip(self.noise).is_some_and(is_chance)
    }

    fn is_still(&self) -> bool {
        self.drift.is_some_and(|drift| self.error > 100.0 * drift.still_ahead(0.0))
    }

    /// With no prediction: the error is far larger than anything that still moves, and has been so
    /// for long enough that even the slowest mode would have shown.
    fn is_stuck(&self) -> bool {
        let stands_out = |(drift, noise): (Drift, Noise)| {
            self.error
                > match (noise.source, self.memory.at_most) {
                    (Source::Wavering, _) => 6.0 * drift.still_ahead(noise.size),
                    // Beyond chance, with room for the many readings at which this is asked.
                    (Source::Batches(_), Some(memory)) => {
                        1.3 * noise.chance() * noise.size + memory
                    }
                    _ => 4.0 * drift.still_ahead(noise.size),
                }
        };
        let is_clear = self.is_still()
            || (self.is_steady() && self.drift.zip(self.noise).is_some_and(stands_out));
        let wait = if self.glance.are_averages { TO_SHOW_DRIFT } else { TO_SETTLE };
        self.is_idle
            || (is_clear
                && self.age.trusts_stillness(wait)
                && !self.has_heavy_tail
                && self.warming == 0)
    }

    /// With a limit that is known to be wrong: the error is no longer that of the start.
    fn has_come_to_rest(&self) -> bool {
        let is_early =
            !self.age.has_begun() || self.age.relaxations().is_some_and(|it| it < TO_SETTLE);
        let is_level = self.age.has_lasted(TO_TRUST_BATCHES) && !self.trend.is_falling();
        self.is_idle
            || (!is_early && self.age.fault_holds_until.is_none() && (self.is_still() || is_level))
    }

    /// Why the run has not settled.
    fn obstacle(&self) -> Reason {
        let Self { age, glance, .. } = self;
        let fades = matches!(age.estimator, Estimator::DecreasingGain { .. });
        // Time averages need far longer than raw values before a level error says anything.
        let patience =
            if glance.are_averages { 100.0 * TO_TRUST_BATCHES } else { TO_TRUST_BATCHES };
        let remaining = match glance.expectation {
            Expectation::Limit { distance, .. } => distance,
            _ => self.error,
        };
        if age.fault_holds_until.is_some() {
            Reason::FaultHolds
        } else if self.warming > 0 {
            Reason::WarmingUp
        } else if !age.has_begun()
            || (!fades
                && age.relaxations().is_some_and(|it| it < TO_SETTLE)
                && self.noise.is_none())
        {
            Reason::TooShort
        } else if self.still_overflows && !glance.is_predicted() {
            Reason::Overflows
        } else if self.memory.size() > remaining / 2.0 {
            Reason::Remembers
        } else if self.has_heavy_tail {
            Reason::HeavyTail
        } else if age.has_lasted(patience) && !self.trend.is_falling() && self.noise.is_none() {
            Reason::Stalled
        } else {
            Reason::StillMoving
        }
    }
}
