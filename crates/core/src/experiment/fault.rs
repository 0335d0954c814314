//! Faults, for code.

use std::time::Duration;

use ergonet_sim::Time;

use crate::config::{Either, FaultConfig, NodeName, Probability, RestartState, Seconds};

/// Something that goes wrong, for [`Simulation::inject`](crate::Simulation::inject) or
/// [`Experiment::fault`](crate::Experiment::fault). It starts at once and lasts for ever, unless
/// told otherwise. Nodes are given by name.
#[derive(Clone, Debug)]
pub struct Fault {
    config: FaultConfig,
    lasting: Option<Duration>,
}

fn names(nodes: impl IntoIterator<Item = impl ToString>) -> Vec<NodeName> {
    nodes.into_iter().map(|node| NodeName(node.to_string())).collect()
}

impl Fault {
    fn new(config: FaultConfig) -> Self {
        Self { config, lasting: None }
    }

    /// These groups cannot reach each other. The nodes in none form a last group.
    pub fn partition(
        groups: impl IntoIterator<Item = impl IntoIterator<Item = impl ToString>>,
    ) -> Self {
        Self::new(FaultConfig {
            partition: Some(groups.into_iter().map(names).collect()),
            ..Default::default()
        })
    }

    /// The link between the two carries nothing.
    pub fn link_down(one: impl ToString, other: impl ToString) -> Self {
        let pair = [one.to_string(), other.to_string()].map(NodeName);
        Self::new(FaultConfig { link_down: Some(vec![pair]), ..Default::default() })
    }

    /// These nodes stand still. Their messages and timers wait.
    pub fn pause(nodes: impl IntoIterator<Item = impl ToString>) -> Self {
        Self::new(FaultConfig { pause: Some(names(nodes)), ..Default::default() })
    }

    /// These nodes crash. When the fault ends, they start afresh.
    pub fn crash(nodes: impl IntoIterator<Item = impl ToString>) -> Self {
        Self::new(FaultConfig { crash: Some(names(nodes)), ..Default::default() })
    }

    /// Every link loses each message with this chance.
    pub fn loss(chance: f64) -> Self {
        Self::new(FaultConfig {
            loss: Some(Either::Short(Probability(chance))),
            ..Default::default()
        })
    }

    /// Every link has this delay.
    pub fn delay(delay: Duration) -> Self {
        Self::new(FaultConfig {
            delay: Some(Either::Short(Seconds(delay.into()))),
            ..Default::default()
        })
    }

    /// These nodes take this long to handle each event, so that events queue at them.
    pub fn processing(nodes: impl IntoIterator<Item = impl ToString>, time: Duration) -> Self {
        Self::new(FaultConfig {
            processing: Some(Either::Short(Seconds(time.into()))),
            nodes: Some(names(nodes)),
            ..Default::default()
        })
    }

    /// It starts this much later.
    pub fn after(mut self, wait: Duration) -> Self {
        self.config.at = Seconds(wait.into());
        self
    }

    /// It ends this long after it starts.
    pub fn lasting(self, span: Duration) -> Self {
        Self { lasting: Some(span), ..self }
    }

    /// A partition or a link cuts only messages from an earlier group or node to a later one.
    pub fn one_way(mut self) -> Self {
        self.config.one_way = Some(true);
        self
    }

    /// Crashed nodes restart with the state that they had.
    pub fn keeping_state(mut self) -> Self {
        self.config.state = Some(RestartState::Kept);
        self
    }

    /// As it would stand in an experiment file, if it is given at `now`.
    pub(crate) fn config(self, now: Time) -> FaultConfig {
        let at = now + self.config.at.0;
        let until = self.lasting.map(|span| Seconds(at + span.into()));
        FaultConfig { at: Seconds(at), until, ..self.config }
    }
}
