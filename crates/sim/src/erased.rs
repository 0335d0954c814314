//! A protocol whose type is chosen at run time.

use std::sync::Arc;

use crate::engine::{self, Choice, Engine};
use crate::{Answer, Conditions, Failure, NodeId, Now, Protocol, Scenario, Wiring};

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
    fn initial_value(&self, node: NodeId) -> Option<f64>;
    fn wiring(&self) -> Option<Wiring>;
    fn exact(&self) -> Answer;
    fn predict(&self, conditions: &Conditions<'_>) -> Answer;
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

    fn initial_value(&self, node: NodeId) -> Option<f64> {
        self.read(&self.init(node), Now::default().moment()).value()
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
