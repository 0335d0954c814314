//! A protocol whose type is chosen at run time.

use std::sync::Arc;

use crate::engine::{self, Choice, Engine, Inline, Snapshot, Stepped};
use crate::features::{Features, GeneralFeatures};
use crate::invariants::Invariants;
use crate::measure::Figures;
use crate::{
    Answer, Conditions, Dynamics, Failure, LogCapture, Nature, NodeId, Now, Observation, Protocol,
    Reading, Scenario, Survey, Time, Wiring,
};

/// Any protocol, for a constructor that picks between several types. Make one with `into()`.
#[derive(Clone)]
pub struct AnyProtocol(Arc<dyn Erased>);

impl<P: Protocol> From<P> for AnyProtocol {
    fn from(protocol: P) -> Self {
        Self(Arc::new(protocol))
    }
}

/// Opens an [`AnyProtocol`].
pub fn erased(protocol: AnyProtocol) -> Arc<dyn Erased> {
    protocol.0
}

/// The part of [`Protocol`] that names no node or message type.
#[allow(missing_docs)]
pub trait Erased: Send + Sync {
    fn start(
        self: Arc<Self>,
        scenario: Scenario,
        choice: Choice,
    ) -> Result<Box<dyn Engine>, Failure>;
    fn start_stepped(self: Arc<Self>, scenario: Scenario) -> Result<Box<dyn Stepped>, Failure>;
    #[cfg(feature = "mpi")]
    fn start_share(
        self: Arc<Self>,
        nodes: std::ops::Range<usize>,
        scenario: Scenario,
    ) -> Result<engine::ranks::Share, Failure>;
    fn features(&self) -> GeneralFeatures;
    fn has_invariants(&self) -> bool;
    fn initial_reading(&self, node: NodeId) -> Reading;
    fn components(&self) -> Vec<String>;
    fn anchors(&self) -> Vec<NodeId>;
    fn observation(&self) -> Observation;
    fn survey(&self, snapshot: &Snapshot, now: Time) -> Figures;
    fn wiring(&self) -> Option<Wiring>;
    fn exact(&self) -> Answer;
    fn predict(&self, conditions: &Conditions<'_>) -> Answer;
    fn nature(&self, conditions: &Conditions<'_>) -> Nature;
    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>);
    fn iterate(&self, values: &[f64]) -> Option<Vec<f64>>;
    fn normalize(&self, estimates: &mut [f64]);
    fn offset_groups(&self) -> Option<Vec<usize>>;
}

impl<P: Protocol> Erased for P {
    fn start(
        self: Arc<Self>,
        scenario: Scenario,
        choice: Choice,
    ) -> Result<Box<dyn Engine>, Failure> {
        engine::start(self, scenario, choice)
    }

    fn start_stepped(self: Arc<Self>, scenario: Scenario) -> Result<Box<dyn Stepped>, Failure> {
        Ok(Box::new(Inline::new(self, scenario)?))
    }

    #[cfg(feature = "mpi")]
    fn start_share(
        self: Arc<Self>,
        nodes: std::ops::Range<usize>,
        scenario: Scenario,
    ) -> Result<engine::ranks::Share, Failure> {
        engine::ranks::Share::new(self, nodes, scenario)
    }

    fn features(&self) -> GeneralFeatures {
        let mut features = Features::new();
        Protocol::features(self, &mut features);
        features.general
    }

    fn has_invariants(&self) -> bool {
        let mut invariants = Invariants::new();
        self.invariants(&mut invariants);
        invariants.referee(Arc::default()).is_some()
    }

    fn initial_reading(&self, node: NodeId) -> Reading {
        self.read(&self.init(node), Now::default().moment())
    }

    fn components(&self) -> Vec<String> {
        Protocol::components(self)
    }

    fn anchors(&self) -> Vec<NodeId> {
        Protocol::anchors(self)
    }

    fn observation(&self) -> Observation {
        Protocol::observation(self)
    }

    fn survey(&self, snapshot: &Snapshot, now: Time) -> Figures {
        let Snapshot { values, estimates, meters, .. } = snapshot;
        let mut survey = Survey { values, estimates, meters, now, figures: Figures::default() };
        LogCapture::ignoring(|| Protocol::survey(self, &mut survey));
        survey.figures
    }

    fn wiring(&self) -> Option<Wiring> {
        Protocol::wiring(self)
    }

    fn exact(&self) -> Answer {
        Protocol::exact(self)
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        Protocol::predict(self, conditions)
    }

    fn nature(&self, conditions: &Conditions<'_>) -> Nature {
        Protocol::nature(self, conditions)
    }

    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {
        Protocol::dynamics(self, conditions, dynamics);
    }

    fn iterate(&self, values: &[f64]) -> Option<Vec<f64>> {
        Protocol::iterate(self, values)
    }

    fn normalize(&self, estimates: &mut [f64]) {
        Protocol::normalize(self, estimates);
    }

    fn offset_groups(&self) -> Option<Vec<usize>> {
        Protocol::offset_groups(self)
    }
}
