//! What a protocol's linear [dynamics](crate::Protocol::dynamics) say about its runs.
//!
//! With y = x − x∞, the events have the mean `dy/dt = −My`. Over a time T, the error of a time
//! average is then `M⁻¹y(0)/T`, the memory of the start, plus noise of covariance `M⁻¹QM⁻ᵀ/T`,
//! where Q sums the events' squared changes a second. docs/verdicts.md has the method.

mod linear;
mod outlook;
mod probing;
mod subject;

use std::ops::Range;

use ergonet_sim::Estimator;

pub(crate) use self::linear::Model;
pub(crate) use self::outlook::Outlook;
use self::outlook::gain_at;
pub(crate) use self::subject::Subject;

/// Solves for the slowest mode, and for each set of modes.
const STEPS: usize = 8;
/// Any run may spend so many visits of a link on its model, and a longer one a share of its own.
const FREE_VISITS: f64 = 1e7;
const VISITS_AN_ACTIVATION: f64 = 0.25;
/// The solves without which there is no model.
const FEWEST_SOLVES: f64 = (3 * STEPS) as f64;
const MOST_PROBES: usize = 64;

/// A run's model, worked out when it is first needed and only as far as the run can afford. That
/// depends on the activations and never on the wall clock, so one seed gives one result.
pub(crate) struct Analysis {
    pub subject: Subject,
    stage: Stage,
}

enum Stage {
    Untried,
    Linear(Box<Model>),
    /// The protocol has no model; this is the time of the graph's slowest mode.
    OfGraph(Option<f64>),
}

/// How long the slowest mode takes to shrink by the factor e.
#[derive(Clone, Copy, Debug)]
pub(crate) enum SlowestMode {
    Own(f64),
    /// That of plain gossip on the same links.
    OfGraph(f64),
    /// It can be worked out after so many seconds.
    TooCostly(f64),
    Unknown,
}

impl SlowestMode {
    pub fn seconds(self) -> Option<f64> {
        match self {
            Self::Own(seconds) | Self::OfGraph(seconds) => Some(seconds),
            Self::TooCostly(_) | Self::Unknown => None,
        }
    }

    /// A span of seconds, in this mode's times. Under a decreasing gain, later seconds count less.
    pub fn relaxations(self, estimator: Estimator, span: Range<f64>) -> Option<f64> {
        let [began, end] = [span.start, span.end].map(|time| gain_at(estimator, time).1);
        self.seconds().map(|seconds| (end - began) / seconds)
    }
}

impl Analysis {
    pub fn new(subject: Subject) -> Self {
        Self { subject, stage: Stage::Untried }
    }

    fn solves(&self, activations: u64) -> f64 {
        (FREE_VISITS + VISITS_AN_ACTIVATION * activations as f64) / self.subject.size()
    }

    pub fn slowest_mode(&mut self, activations: u64) -> SlowestMode {
        let rate = self.subject.scenario.rates.total();
        if matches!(self.stage, Stage::Untried) && rate > 0.0 && self.subject.problem.exact.is_ok()
        {
            if self.solves(activations) < FEWEST_SOLVES {
                let visits = FEWEST_SOLVES * self.subject.size() - FREE_VISITS;
                return SlowestMode::TooCostly(visits / VISITS_AN_ACTIVATION / rate);
            }
            let model = Model::new(self.subject.clone(), STEPS);
            self.stage = match model.and_then(|model| model.with_slowest_mode(STEPS)) {
                Some(model) => Stage::Linear(Box::new(model)),
                None => Stage::OfGraph(self.subject.slowest_mode_of_graph(STEPS)),
            };
        }
        match &self.stage {
            Stage::Linear(model) => SlowestMode::Own(model.slowest_time()),
            Stage::OfGraph(Some(seconds)) => SlowestMode::OfGraph(*seconds),
            Stage::Untried | Stage::OfGraph(None) => SlowestMode::Unknown,
        }
    }

    /// The model, if it has been made.
    pub fn model(&self) -> Option<&Model> {
        match &self.stage {
            Stage::Linear(model) => Some(model),
            _ => None,
        }
    }

    /// The model, as complete as a forecast needs it.
    pub fn for_forecast(&mut self, activations: u64) -> Option<&Model> {
        self.probed(activations, false)?;
        let probes = (self.solves(activations) as usize / 50).min(MOST_PROBES);
        let Stage::Linear(model) = &mut self.stage else { return None };
        if probes > 0 {
            model.probe_the_start(probes);
        }
        Some(&**model).filter(|model| model.probe_count() > 0)
    }

    /// The model, with probes enough for the size of the noise, or else for each node's.
    pub fn probed(&mut self, activations: u64, for_each_node: bool) -> Option<&Model> {
        self.slowest_mode(activations);
        let most = (self.solves(activations) as usize).saturating_sub(2 * STEPS).min(MOST_PROBES);
        let Stage::Linear(model) = &mut self.stage else { return None };
        model.probe_until(most, if for_each_node { 0.0 } else { 0.1 });
        Some(model)
    }
}
