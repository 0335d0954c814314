//! Follows a run from reading to reading, and judges it when asked.

use ergonet_results::Verdict;
use ergonet_sim::engine::Snapshot;
use ergonet_sim::{Counts, Limit, Now};

use super::bars::{Bars, Missing};
use super::batches::Batches;
use super::drift::Marks;
use super::evidence::Evidence;
use super::glance::{Expectation, Glance};
use super::history::{History, Point};
use super::overflows::Overflows;
use crate::Error;
use crate::model::{Analysis, Outlook, Subject};
use crate::prepare::{Prediction, ReadyRun};
use crate::ruler::Ruler;

/// The error, or the noise, at which a run with no limits of its own is content.
const USUAL_PRECISION: f64 = 1e-3;

/// One reading.
#[derive(Clone, Copy)]
pub(crate) struct Sighting<'a> {
    pub snapshot: &'a Snapshot,
    pub now: Now,
    pub error: Option<f64>,
    pub raw_error: Option<f64>,
    pub has_diverged: bool,
}

pub(crate) struct Judge<'a> {
    pub(super) ready: &'a ReadyRun,
    pub(super) ruler: Option<Ruler<'a>>,
    pub(super) prediction: Prediction,
    pub(super) analysis: Analysis,
    pub(super) batches: Batches,
    pub(super) marks: Marks,
    pub(super) history: History,
    pub(super) overflows: Overflows,
    /// γ · degree · rate · delay, once it is worked out.
    pub(super) overlap: std::cell::OnceCell<Option<f64>>,
    /// The averages are of a kind that forgets its start.
    pub(super) has_forgotten: bool,
    first_error: Option<f64>,
    /// Counting the messages takes a pass over those in flight, and on a plain network tells nothing.
    heeds_counts: bool,
    has_sent: bool,
}

impl<'a> Judge<'a> {
    pub fn new(ready: &'a ReadyRun) -> Result<Self, Error> {
        let subject = Subject::of(ready);
        let network = &ready.scenario.network;
        Ok(Self {
            ready,
            ruler: ready.problem.exact.as_deref().ok().map(Ruler::new),
            prediction: Prediction::new(&ready.problem, &ready.scenario)?,
            analysis: Analysis::new(subject),
            batches: Batches::default(),
            marks: Marks::default(),
            history: History::default(),
            overflows: Overflows::default(),
            overlap: std::cell::OnceCell::new(),
            has_forgotten: false,
            first_error: None,
            heeds_counts: !network.faults.is_empty()
                || network.presence.is_some()
                || network.processing.is_some()
                || network.reliable.is_some()
                || network.any_link(|link| link.bandwidth.is_some())
                || ready.config.engine == crate::Engine::Live,
            has_sent: false,
        })
    }

    pub(super) fn unit(&self) -> f64 {
        self.ruler.map_or(1.0, |ruler| ruler.unit)
    }

    fn limit(&self) -> Option<&[f64]> {
        match &self.prediction.limit {
            Limit::Exact => self.ruler.map(|ruler| ruler.exact),
            limit => limit.values(),
        }
    }

    /// Takes one of the usual readings.
    pub fn take(&mut self, sighting: Sighting<'_>, counts: impl FnOnce() -> Counts) {
        let Sighting { snapshot, now, error, raw_error, .. } = sighting;
        let (network, time) = (&self.ready.scenario.network, now.time.seconds());
        let calm_since = network
            .changes()
            .filter(|change| *change <= now.time)
            .max()
            .unwrap_or_default()
            .seconds();
        if calm_since > self.history.calm_since {
            (self.batches, self.marks) = Default::default();
            self.history = History::since(calm_since);
        }
        if now == Now::default() {
            self.first_error = error;
        }
        self.has_forgotten |=
            snapshot.windows.iter().take(100).any(|window| window.has_forgotten());
        if self.heeds_counts || (self.ready.scenario.rates.total() == 0.0 && !self.has_sent) {
            let counts = counts();
            self.has_sent = counts.sent > 0;
            self.overflows.update(&counts, network.reliable.is_some(), time);
        }
        self.batches.add(snapshot, self.unit(), time, time - calm_since);
        self.marks.add(snapshot, time, time - calm_since);
        let distance = match &self.prediction.limit {
            Limit::Values(values) => {
                self.ruler.map(|ruler| ruler.distance(&snapshot.estimates, values))
            }
            limit => error.filter(|_| matches!(limit, Limit::Exact)),
        };
        let [error, raw_error] = [error, raw_error].map(|error| error.unwrap_or(f64::NAN));
        let samples = snapshot.samples.unwrap_or_default();
        self.history.add(Point { time, samples, error, raw_error, distance });
    }

    /// The noise as the batches alone have it.
    pub fn batch_noise(&self, now: Now) -> Option<f64> {
        self.ruler.and(self.batches.noise(now.time.seconds()))
    }

    /// The prediction, unless what has befallen the messages breaks it.
    pub(super) fn revised(&self, now: Now) -> Option<Prediction> {
        let mishaps = self.overflows.mishaps(self.history.calm_since, now.time.seconds());
        let Subject { problem, scenario } = &self.analysis.subject;
        self.prediction.after(mishaps, problem, scenario)
    }

    pub(super) fn glance(&self, sighting: Sighting<'_>) -> Glance {
        let Sighting { snapshot, now, error, raw_error, has_diverged } = sighting;
        let revised = self.revised(now);
        let prediction = revised.as_ref().unwrap_or(&self.prediction);
        let expectation = match (&prediction.limit, self.ruler) {
            (Limit::Values(values), Some(ruler)) => Expectation::Limit {
                floor: ruler.distance(values, ruler.exact),
                distance: ruler.distance(&snapshot.estimates, values),
            },
            (Limit::Exact, _) => {
                Expectation::Limit { floor: 0.0, distance: error.unwrap_or(f64::INFINITY) }
            }
            (Limit::Elsewhere(_), _) => Expectation::Elsewhere,
            (Limit::Never(_), _) => Expectation::NoLimit,
            _ => Expectation::Unknown { suspects_bias: prediction.suspects_bias },
        };
        Glance {
            has_diverged,
            has_reference: self.ruler.is_some(),
            error,
            raw_error,
            first_error: self.first_error.map_or(1.0, |error| error.min(1.0)),
            target: self.ready.limits.error,
            are_averages: snapshot.samples.is_some(),
            is_silent: self.ready.scenario.rates.total() == 0.0 && !self.has_sent,
            expectation,
        }
    }

    /// Whether running on would change nothing that matters: the verdict is `converged` or
    /// `biased`, to the usual precision, and with error bars if there can be any.
    pub fn is_clear(&mut self, sighting: Sighting<'_>) -> bool {
        let (glance, target) = (self.glance(sighting), self.ready.limits.error);
        let error = sighting.error.unwrap_or(f64::INFINITY);
        let is_precise = target.is_none() && error <= USUAL_PRECISION;
        if let Some(reason) = glance.reason() {
            return is_precise && reason.verdict() == Some(Verdict::Converged);
        }
        // What is cheap to see spares the model.
        let may_be_biased = !matches!(glance.expectation, Expectation::Limit { floor: 0.0, .. });
        let is_noisy = glance.are_averages
            && self.batch_noise(sighting.now).is_none_or(|it| it > USUAL_PRECISION);
        if is_noisy || !(is_precise || may_be_biased) {
            return false;
        }
        let evidence = self.weigh(sighting, glance, false);
        let noise = evidence.noise.map_or(0.0, |noise| noise.size);
        noise <= USUAL_PRECISION
            && match evidence.reason().verdict() {
                Some(Verdict::Converged) => {
                    let is_clean =
                        !self.has_forgotten || self.is_rid_of_the_start(&evidence, noise);
                    is_precise
                        && is_clean
                        && (!glance.are_averages || self.bars(&evidence, sighting).is_ok())
                }
                Some(Verdict::Biased) => target.is_none_or(|target| error - 3.0 * noise > target),
                _ => false,
            }
    }

    pub(super) fn bars(
        &self,
        evidence: &Evidence,
        sighting: Sighting<'_>,
    ) -> Result<Vec<f64>, Missing> {
        let (snapshot, model) = (sighting.snapshot, self.analysis.model());
        let limit = self.limit().filter(|_| evidence.glance.is_predicted());
        Bars { evidence, snapshot, batches: &self.batches, model, limit, unit: self.unit() }
            .honest()
    }

    pub(super) fn outlook(&mut self, now: Now) -> Option<Outlook> {
        let unit = self.unit();
        self.analysis.probed(now.activations, false).map(|model| model.outlook(unit))
    }

    /// What was to be expected of this run, if its limit is known and no fault came or went.
    pub fn forecast(&mut self, now: Now) -> Option<Outlook> {
        let is_covered = self.limit().is_some()
            && self.history.calm_since == 0.0
            && self.ready.problem.has_averages();
        let unit = self.unit();
        is_covered
            .then(|| self.analysis.for_forecast(now.activations))?
            .map(|model| model.outlook(unit))
    }
}
