//! `[[faults]]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{
    Bandwidth, DelayConfig, Either, LinksConfig, LossConfig, NodeName, Probability, Seconds,
};

/// One of partition, link_down, pause, crash, churn and processing, or a spell of other link settings.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct FaultConfig {
    /// When it starts.
    pub at: Seconds,
    /// When it ends. Default: never.
    pub until: Option<Seconds>,

    /// Groups of nodes that cannot reach each other. The nodes in none form a last group.
    pub partition: Option<Vec<Vec<NodeName>>>,
    /// Pairs of nodes whose link carries nothing.
    pub link_down: Option<Vec<[NodeName; 2]>>,
    /// Nodes that stand still. Their messages and timers wait.
    pub pause: Option<Vec<NodeName>>,
    /// Nodes that crash, and restart at the end. Their messages and timers are lost.
    pub crash: Option<Vec<NodeName>>,
    /// Nodes crash and restart at random.
    pub churn: Option<Churn>,
    /// Nodes take this long to handle an event.
    pub processing: Option<Either<Seconds, DelayConfig>>,
    /// A spell of this delay.
    pub delay: Option<Either<Seconds, DelayConfig>>,
    /// A spell of this loss.
    pub loss: Option<Either<Probability, LossConfig>>,
    /// A spell of this duplication.
    pub duplicate: Option<Probability>,
    /// A spell of this bandwidth.
    pub bandwidth: Option<Bandwidth>,

    /// For churn, processing or a spell: only these nodes.
    pub nodes: Option<Vec<NodeName>>,
    /// For a spell: only the links between these pairs.
    pub links: Option<Vec<[NodeName; 2]>>,
    /// For a partition, link_down or links: only from an earlier group or node to a later one.
    pub one_way: Option<bool>,
    /// For crash or churn: what becomes of a node's state. Default: lost.
    pub state: Option<RestartState>,
}

/// Mean times, of exponential distributions.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct Churn {
    /// From a start to the next crash.
    pub up: Seconds,
    /// From a crash to the restart.
    pub down: Seconds,
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum RestartState {
    /// The node goes on with what it had.
    Kept,
    /// The node starts afresh.
    Lost,
}

impl FaultConfig {
    /// Those of its keys that describe a link.
    pub fn link_keys(&self) -> LinksConfig {
        let Self { delay, loss, duplicate, bandwidth, .. } = *self;
        LinksConfig { delay, loss, duplicate, bandwidth, ..LinksConfig::default() }
    }
}
