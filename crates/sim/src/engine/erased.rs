//! A protocol whose type is chosen at run time.

use std::sync::Arc;

use super::actors::Actors;
use super::live::Live;
use super::replay::Replay;
use super::split::OnThreads;
use super::{Engine, Inline, LiveOptions, Snapshot, Stepped, Steps, Threads};
use crate::host::{Carrier, World};
use crate::interface::features::{Features, GeneralFeatures};
use crate::interface::invariants::Invariants;
use crate::interface::measure::Figures;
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

/// Which engine to start.
pub enum Choice {
    /// A tokio task a node, in simulated time.
    Actors,
    /// The same events with no tasks.
    Inline(Threads),
    /// A tokio task a node, on threads that nobody orders.
    Live(LiveOptions),
    /// The order of a recorded live run.
    Replay(Steps),
}

/// The part of [`Protocol`] that names no node or message type.
#[allow(missing_docs)]
pub trait Erased: Send + Sync {
    /// The live engine cannot be started from inside a runtime.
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
    ) -> Result<super::ranks::Share, Failure>;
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
        let unforeseeable =
            |protocol, scenario| Arc::new(World::new(protocol, scenario, Carrier::Unforeseeable));
        Ok(match choice {
            Choice::Actors => Box::new(Actors::new(World::new(self, scenario, Carrier::Faithful))?),
            Choice::Inline(threads) => {
                let nodes = 0..scenario.graph.node_count();
                let run = Inline::of_nodes(World::new(self, scenario, Carrier::Faithful), nodes)?;
                OnThreads::start(Box::new(run), threads)?
            }
            Choice::Live(options) => {
                let features = Erased::features(&*self);
                Box::new(Live::new(unforeseeable(self, scenario), options, &features)?)
            }
            Choice::Replay(steps) => Box::new(Replay::new(unforeseeable(self, scenario), steps)?),
        })
    }

    fn start_stepped(self: Arc<Self>, scenario: Scenario) -> Result<Box<dyn Stepped>, Failure> {
        Ok(Box::new(Inline::new(self, scenario)?))
    }

    #[cfg(feature = "mpi")]
    fn start_share(
        self: Arc<Self>,
        nodes: std::ops::Range<usize>,
        scenario: Scenario,
    ) -> Result<super::ranks::Share, Failure> {
        let world = World::new(self, scenario, Carrier::Faithful);
        Ok(super::ranks::Share(Box::new(Inline::of_nodes(world, nodes)?)))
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
