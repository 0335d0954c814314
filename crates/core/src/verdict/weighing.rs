//! Gathers each piece of evidence at a reading.

use ergonet_sim::engine::Snapshot;
use ergonet_sim::{Estimator, Now, Time};

use super::age::{Age, TO_SETTLE, TO_SHOW_DRIFT};
use super::drift::Drift;
use super::evidence::{Evidence, Instability, Memory};
use super::glance::{Expectation, Glance};
use super::judge::{Judge, Sighting};
use super::noise::{Noise, Source};
use crate::ruler::norm;

/// With less overlap than this, delay hardly changes how exchanges behave.
pub(crate) const HARMLESS_OVERLAP: f64 = 0.25;

impl Judge<'_> {
    pub(super) fn weigh(
        &mut self,
        sighting: Sighting<'_>,
        glance: Glance,
        is_idle: bool,
    ) -> Evidence {
        let Sighting { snapshot, now, .. } = sighting;
        let age = self.age(snapshot, now);
        let (error, drift) = (
            glance.error.unwrap_or_default(),
            self.marks.drift(&snapshot.estimates, self.unit(), age.now),
        );
        let noise = match glance.are_averages {
            true => Noise::of_batches(&self.batches, &age)
                .filter(|_| self.has_left_the_start(&age))
                .or_else(|| self.modelled_noise(sighting, &age)),
            false => drift.and_then(|drift| self.wavering(drift, &age, now)),
        };
        Evidence {
            glance,
            error,
            age,
            drift,
            trend: self.history.trend(),
            noise,
            memory: if glance.are_averages {
                self.memory(&glance, &age, drift, noise)
            } else {
                Memory::default()
            },
            warming: self.warming(snapshot),
            instability: self.instability(&glance, &age, now),
            has_heavy_tail: self.analysis.subject.scenario.network.has_heavy_tail(),
            still_overflows: self.overflows.mishaps(age.calm_since, age.now).still_overflows,
            lacks_variance: glance.are_averages
                && self.analysis.model().is_some_and(|model| !model.has_finite_variance()),
            is_idle,
        }
    }

    fn age(&mut self, snapshot: &Snapshot, now: Now) -> Age {
        let slowest_mode = self.analysis.slowest_mode(now.activations);
        let network = &self.analysis.subject.scenario.network;
        let ends = network.faults.iter().map(|fault| fault.until);
        let meetings = snapshot.kappas.iter().sum::<u64>() as f64 / snapshot.kappas.len() as f64;
        Age {
            now: now.time.seconds(),
            calm_since: self.history.calm_since,
            fault_holds_until: ends
                .filter(|until| (now.time.0 + 1..Time::NEVER.0).contains(&until.0))
                .max()
                .map(Time::seconds),
            readings: self.history.len(),
            meetings: (self.ready.scenario.rates.total() > 0.0).then_some(meetings),
            delay: network.slowest_lasting_delay(),
            mood: network.longest_mood(self.ready.scenario.link_rate()),
            slowest_mode,
            estimator: self.analysis.model().map_or(Estimator::Raw, |model| model.estimator),
        }
    }

    pub(super) fn overlap(&self) -> f64 {
        self.overlap.get_or_init(|| self.analysis.subject.overlap()).unwrap_or_default()
    }

    /// Batches reach back to an eighth of the run, and would take what is left there for noise.
    fn has_left_the_start(&self, age: &Age) -> bool {
        let outlook = self.analysis.model().map(|model| model.outlook(self.unit()));
        outlook.is_none_or(|it| {
            it.raw_start(age.now / 8.0) <= it.oscillation / 4.0 || self.overlap() > HARMLESS_OVERLAP
        })
    }

    /// Whether averages that forget their start have done so, with room to spare: over many factors
    /// of e, chance makes the start fade more slowly than its mean does.
    pub(super) fn is_rid_of_the_start(&self, evidence: &Evidence, noise: f64) -> bool {
        let time =
            evidence.age.now / if evidence.age.has_lasted(TO_SHOW_DRIFT) { 1.5 } else { 1.0 };
        let modelled =
            self.analysis.model().map_or(0.0, |model| model.outlook(self.unit()).start(time));
        modelled.max(evidence.memory.measured) <= noise / 5.0
    }

    /// For a run that is too short for batches. The model knows nothing of overlapping exchanges.
    fn modelled_noise(&mut self, sighting: Sighting<'_>, age: &Age) -> Option<Noise> {
        if !age.has_lasted(TO_SETTLE) || self.overlap() > HARMLESS_OVERLAP {
            return None;
        }
        let unit = self.unit();
        let model = self.analysis.probed(sighting.now.activations, true)?;
        let errors = model
            .standard_errors(&sighting.snapshot.windows)
            .filter(|errors| !errors.is_empty())?;
        Some(Noise {
            size: unit * norm(errors.into_iter()),
            modes: model.noise_modes(),
            source: Source::Model,
        })
    }

    /// Under a decreasing gain the raw values waver by less and less. Once the start has faded
    /// beneath that, it is their noise.
    fn wavering(&mut self, drift: Drift, age: &Age, now: Now) -> Option<Noise> {
        let fades = matches!(age.estimator, Estimator::DecreasingGain { .. });
        let outlook = (fades && age.has_begun()).then(|| self.outlook(now)).flatten()?;
        let size = outlook.noise(age.now);
        let is_old = outlook.start(age.now) <= size / 2.0 && age.relaxations() >= Some(1.0);
        let modes = self.analysis.model()?.noise_modes();
        is_old.then_some(Noise {
            size: size.max(drift.actual / 3.0),
            modes,
            source: Source::Wavering,
        })
    }

    fn memory(
        &self,
        glance: &Glance,
        age: &Age,
        drift: Option<Drift>,
        noise: Option<Noise>,
    ) -> Memory {
        let model = self.analysis.model();
        let modelled = model.map_or(0.0, |model| model.outlook(self.unit()).start(age.now));
        let forgets = self.has_forgotten;
        let settled = age.calm_since + TO_SETTLE * age.slowest_mode.seconds().unwrap_or_default();
        let is_accounted_for = match age.calm_since {
            0.0 => model.is_some() || forgets,
            _ => forgets && age.now >= 12.0 * settled,
        };
        let size = noise.map_or(0.0, |noise| noise.size);
        let measured = match glance.expectation {
            _ if is_accounted_for => None,
            Expectation::Limit { .. } => self.history.memory(size),
            // With no limit to measure from, it shows as drift that chance does not explain.
            _ => drift
                .zip(noise)
                .filter(|(drift, noise)| drift.actual > noise.chance() * drift.expected(size))
                .map(|(drift, _)| drift.actual / drift.growth),
        };
        Memory {
            modelled,
            measured: measured.unwrap_or_default(),
            at_most: model.map(|_| {
                if is_accounted_for { 2.0 * modelled } else { self.history.most_memory() }
            }),
        }
    }

    /// A fixed warm-up that suits a hub leaves a leaf with nothing to average.
    fn warming(&self, snapshot: &Snapshot) -> usize {
        let Some(ruler) = self.ruler else { return 0 };
        let width = self.ready.problem.width();
        let is_warming = |&place: &usize| {
            snapshot.windows[place].samples() < snapshot.kappas[place / width] as f64 / 10.0
                && snapshot.windows[place].is_average()
                && snapshot.values[place] != ruler.exact[place]
        };
        (0..snapshot.windows.len()).step_by(width).filter(is_warming).count()
    }

    /// Overlapping exchanges overshoot. Near their limit the raw values swing in bursts, far more
    /// widely than the model says, and than is left of the start even if that faded ten times slower.
    fn instability(&mut self, glance: &Glance, age: &Age, now: Now) -> Option<Instability> {
        if !age.has_lasted(TO_SHOW_DRIFT)
            || age.fault_holds_until.is_some()
            || self.overlap() <= HARMLESS_OVERLAP
        {
            return None;
        }
        let (outlook, swing) = (self.outlook(now)?, self.history.raw_oscillation());
        // A run that rests far from the exact answer does not swing about it.
        let apart = match glance.expectation {
            Expectation::Limit { floor, .. } => floor,
            _ => glance.error?.min(self.history.least_raw_error()),
        };
        let fading = libm::exp(-age.relaxations()? / 80.0) * self.history.first_raw_error();
        (swing > 4.0 * (outlook.oscillation + apart) + fading).then_some(Instability { swing })
    }
}
