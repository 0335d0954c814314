//! How long a run must be for its verdict to be clear.

use ergonet_sim::{Estimator, Time};

use super::age::{FEWEST_DELAYS, FEWEST_MEETINGS, TO_SETTLE, TO_SHOW_DRIFT};
use super::evidence::Evidence;
use super::glance::{Expectation, ROUNDING};
use crate::model::{Outlook, SlowestMode};

/// A run of the same experiment, with this estimator.
pub(super) struct Plan<'a> {
    evidence: &'a Evidence,
    outlook: Option<Outlook>,
    estimator: Estimator,
}

impl<'a> Plan<'a> {
    pub fn as_it_is(evidence: &'a Evidence, outlook: Option<&Outlook>) -> Self {
        Self { evidence, outlook: outlook.cloned(), estimator: evidence.age.estimator }
    }

    pub fn with(&self, estimator: Estimator) -> Self {
        Self { outlook: self.outlook.as_ref().map(|it| it.with(estimator)), estimator, ..*self }
    }

    /// Whether [`seconds`](Self::seconds) rests on more than the course of the error so far.
    pub fn is_modelled(&self) -> bool {
        self.outlook.is_some() && self.evidence.glance.is_predicted()
    }

    fn calm_from(&self) -> f64 {
        self.evidence.age.fault_holds_until.unwrap_or(self.evidence.age.calm_since)
    }

    /// The time that the updates from the last fault to t are worth, in the slowest mode's.
    fn relaxations(&self, t: f64) -> Option<f64> {
        self.evidence.age.slowest_mode.relaxations(self.estimator, self.calm_from()..t)
    }

    /// Simulated seconds that should do, with room for chance; none if there are not so many.
    pub fn seconds(&self) -> Option<f64> {
        let age = &self.evidence.age;
        let is_same = self.estimator == age.estimator;
        let least = [
            if is_same { 2.0 * age.now } else { 0.0 },
            // Readings are 3% apart, and it takes a few dozen.
            2.5 * self.calm_from(),
            self.calm_from() + 1.2 * FEWEST_DELAYS * age.mood,
            age.meetings
                .map_or(0.0, |meetings| 1.2 * age.now * FEWEST_MEETINGS / meetings.max(1e-9)),
            if let SlowestMode::TooCostly(seconds) = age.slowest_mode {
                1.1 * seconds
            } else {
                1e-3
            },
        ];
        let mut times =
            std::iter::successors(least.into_iter().reduce(f64::max), |t| Some(1.1 * t));
        times
            .find(|t| *t >= Time::END.seconds() || self.suffices(*t))
            .filter(|t| *t < Time::END.seconds())
    }

    fn suffices(&self, t: f64) -> bool {
        let is_predicted = self.evidence.glance.is_predicted();
        let has_lasted = |wait: f64| self.relaxations(t).is_none_or(|it| it >= 1.2 * wait);
        match self.estimator {
            _ if self.evidence.glance.are_averages => {
                has_lasted(if is_predicted { TO_SETTLE } else { TO_SHOW_DRIFT })
                    && self.averages_settle(t)
            }
            Estimator::DecreasingGain { .. } => {
                self.gain_settles(t) && (is_predicted || has_lasted(TO_SETTLE))
            }
            _ if is_predicted => self.raw_distance(t) <= self.raw_goal() / 3.0,
            // The drift since a quarter of the way must have died down.
            _ => has_lasted(5.0 * TO_SETTLE),
        }
    }

    /// The distance from the limit at which raw values have arrived.
    fn raw_goal(&self) -> f64 {
        self.evidence.floor().map_or(self.evidence.glance.negligible(), |floor| floor / 10.0)
    }

    /// The noise at which a verdict is safe.
    fn noise_goal(&self) -> f64 {
        let Evidence { glance, error, noise, .. } = self.evidence;
        let is_unexplained =
            noise.is_some_and(|noise| *error > 2.0 * noise.size) && self.evidence.is_steady();
        match (self.evidence.floor(), glance.expectation) {
            (Some(floor), _) => floor / 5.0,
            (_, Expectation::Unknown { .. } | Expectation::Elsewhere) if is_unexplained => {
                error / if glance.are_averages { 10.0 } else { 15.0 }
            }
            _ => glance.tolerable() / 2.5,
        }
    }

    /// Random updates shrink the error about half as fast as their mean does.
    fn raw_distance(&self, t: f64) -> f64 {
        let Evidence { age, trend, error, .. } = self.evidence;
        let of_mode = match age.slowest_mode {
            SlowestMode::Own(seconds) => Some(2.0 * seconds),
            mode => mode.seconds(),
        };
        let lately = trend.decay_time().filter(|_| age.fault_holds_until.is_none());
        let time = [of_mode, lately.map(|time| 1.3 * time)].into_iter().flatten().reduce(f64::max);
        error * libm::exp(-(t - age.now.max(self.calm_from())) / time.unwrap_or(age.now))
    }

    fn gain_settles(&self, t: f64) -> bool {
        let Some(outlook) = &self.outlook else { return true };
        let of_fault = match self.calm_from() {
            0.0 => 0.0,
            _ => self.evidence.error * libm::exp(-self.relaxations(t).unwrap_or_default()),
        };
        let (old, noise) = (outlook.start(t).max(of_fault), outlook.noise(t));
        libm::hypot(old, noise) <= self.raw_goal() / 10.0
            || (old <= noise / 3.0 && noise <= self.noise_goal())
    }

    fn averages_settle(&self, t: f64) -> bool {
        let Evidence { glance, age, error, .. } = self.evidence;
        let memory = self.memory(t);
        if self.outlook.as_ref().is_some_and(|outlook| outlook.oscillation <= ROUNDING) {
            // The raw values come to rest, which takes some thirty factors of e.
            return self.relaxations(t) >= Some(70.0)
                && memory <= glance.negligible_trail().max(self.raw_goal()) / 3.0;
        }
        let as_so_far = |size: f64| size * (age.now / t).sqrt();
        let measured = self
            .evidence
            .noise
            .filter(|_| self.evidence.warming == 0)
            .map(|noise| as_so_far(noise.size));
        let modelled = self.outlook.as_ref().map(|outlook| outlook.noise(t));
        let noise = [measured, modelled]
            .into_iter()
            .flatten()
            .reduce(f64::max)
            .unwrap_or(as_so_far(*error));
        let is_near =
            self.evidence.floor().is_some_and(|floor| libm::hypot(memory, noise) <= floor / 25.0);
        is_near || (noise <= self.noise_goal() && memory <= noise / 2.5)
    }

    fn memory(&self, t: f64) -> f64 {
        let Evidence { age, memory, glance, error, .. } = self.evidence;
        let of_start = self.outlook.as_ref().map_or(0.0, |outlook| outlook.start(t));
        // A fault's harm is taken to go on as it is until it ends, and for a mode's time after.
        let harm = glance.raw_error.unwrap_or_default().max(*error);
        let lingers = self.calm_from() + age.slowest_mode.seconds().unwrap_or_default();
        let is_young = age.fault_holds_until.is_some()
            || (age.calm_since > 0.0 && self.evidence.noise.is_none());
        let carried = if is_young { harm * lingers } else { memory.measured * age.now };
        let mode = age.slowest_mode.seconds().unwrap_or_default();
        let is_forgotten = self.estimator == Estimator::RecentAverage
            && t > 12.0 * (self.calm_from() + TO_SETTLE * mode);
        if is_forgotten { of_start } else { of_start.max(carried / t) }
    }
}
