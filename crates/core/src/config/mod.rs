//! The experiment file's keys. Doc comments here become the JSON Schema's descriptions.

mod explore;
mod faults;
mod graph;
mod lent;
mod network;
mod protocol;
mod reading;
mod schema;
mod sweep;
mod values;

use std::sync::Arc;

use ergonet_results::EventKind;
use ergonet_sim::Format;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use ergonet_setup::NodeName;
pub(crate) use explore::{ExploreConfig, FaultKind, InvariantsConfig};
pub(crate) use faults::{FaultConfig, RestartState};
pub(crate) use graph::GraphConfig;
pub(crate) use network::{
    DelayConfig, LatencyConfig, LatencyKind, LinksConfig, LossConfig, NetworkConfig,
};
pub(crate) use reading::{read, read_config, read_parameters};
#[cfg(feature = "built-in")]
pub(crate) use schema::experiment_schema;
pub(crate) use sweep::SweepConfig;
pub use values::Seconds;
pub(crate) use values::{Bandwidth, Either, Probability, Rate, Unit};

use crate::NodeValues;

/// The latest version of the experiment file.
pub(crate) const FORMAT: u32 = 2;

/// Each thread keeps a parcel for each other.
pub(crate) const MOST_THREADS: usize = 512;

/// An ergonet experiment.
#[derive(Clone, Debug, Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct Config {
    /// The version of this file's format. They differ only in their random numbers: use 2 for a
    /// new experiment, and 1 to repeat one of release 0.1.0.
    pub format: u32,
    /// Fixes every random choice.
    pub seed: u64,
    /// What carries events to the nodes.
    pub engine: Engine,
    /// How many threads the inline engine splits the run over. It changes no result. Default: as
    /// many as pay, and one in a sweep.
    #[serde(skip_serializing)]
    #[schemars(range(min = 1, max = MOST_THREADS))]
    pub threads: Option<usize>,
    /// Whether to solve for the exact answer, which errors and verdicts need.
    pub reference: bool,
    /// The nodes and edges.
    pub graph: GraphConfig,
    /// The protocol's `name` and its parameters.
    #[schemars(schema_with = "protocol::schema")]
    pub protocol: toml::Table,
    /// When links fire.
    pub activation: ActivationConfig,
    /// What happens to messages.
    pub network: NetworkConfig,
    /// The nodes' own clocks.
    pub clocks: ClocksConfig,
    /// When nodes take part, and how long they take.
    #[serde(skip_serializing_if = "is_default")]
    pub nodes: NodesConfig,
    /// What goes wrong, and when.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub faults: Arc<Vec<FaultConfig>>,
    /// The run ends at the first of these that is reached.
    pub stop: StopConfig,
    /// What is measured, and when.
    #[serde(skip_serializing_if = "is_default")]
    pub observe: ObserveConfig,
    /// What must hold.
    #[serde(skip_serializing_if = "is_default")]
    pub invariants: InvariantsConfig,
    /// For the live engine.
    pub live: LiveConfig,
    /// Which events are written to trace.jsonl.
    pub trace: TraceConfig,
    /// For `ergonet sweep`.
    #[serde(skip_serializing)]
    pub sweep: Option<SweepConfig>,
    /// For `ergonet explore`.
    #[serde(skip_serializing)]
    pub explore: ExploreConfig,
}

fn is_default<T: Default + PartialEq>(table: &T) -> bool {
    *table == T::default()
}

impl Default for Config {
    fn default() -> Self {
        Self {
            format: 1,
            seed: 1,
            engine: Engine::Actors,
            threads: None,
            reference: true,
            graph: GraphConfig::default(),
            protocol: toml::Table::new(),
            activation: ActivationConfig::default(),
            network: NetworkConfig::default(),
            clocks: ClocksConfig::default(),
            faults: Arc::default(),
            stop: StopConfig::default(),
            observe: ObserveConfig::default(),
            live: LiveConfig::default(),
            trace: TraceConfig::default(),
            sweep: None,
            nodes: NodesConfig::default(),
            invariants: InvariantsConfig::default(),
            explore: ExploreConfig::default(),
        }
    }
}

impl Config {
    pub fn protocol_name(&self) -> Option<&str> {
        self.protocol.get("name")?.as_str()
    }

    pub fn streams(&self) -> Format {
        if self.format < 2 { Format::One } else { Format::Two }
    }

    /// The seed of the graph and of the problem that is drawn on it.
    pub fn graph_seed(&self) -> u64 {
        self.graph.seed.unwrap_or(self.seed)
    }
}

/// What carries events to the nodes.
#[derive(Clone, Copy, Debug, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Engine {
    /// One tokio task a node, in simulated time.
    Actors,
    /// The same events with no tasks: the same results, several times faster.
    Inline,
    /// One tokio task a node on the multi-thread runtime, with nobody picking the order.
    Live,
}

impl std::fmt::Display for Engine {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(out)
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ActivationConfig {
    /// Firings a second. 0 suits a protocol that runs on timers alone.
    pub rate: Rate,
    /// What fires at that rate.
    pub per: Per,
    /// Edges with a rate of their own, as [source, target, rate].
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub rates: Vec<(NodeName, NodeName, Rate)>,
}

impl Default for ActivationConfig {
    fn default() -> Self {
        Self { rate: Rate(1.0), per: Per::Edge, rates: Vec::new() }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Per {
    /// Each edge.
    Edge,
    /// Each node, which picks one of its edges.
    Node,
}

#[derive(Clone, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ClocksConfig {
    /// The seconds by which each node's clock is ahead at the start.
    pub offset: NodeValues,
    /// The seconds that it gains a second.
    pub drift: NodeValues,
}

impl Default for ClocksConfig {
    fn default() -> Self {
        Self { offset: NodeValues::all(0.0), drift: NodeValues::all(0.0) }
    }
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NodesConfig {
    /// How long a node takes to handle an event: a duration, or a distribution.
    pub processing: Option<Either<Seconds, DelayConfig>>,
    /// The time at which a node joins. Default: the start.
    pub join: Option<NodeValues>,
    /// The time at which it leaves for good. Default: never.
    pub leave: Option<NodeValues>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct StopConfig {
    /// Activations in the whole network.
    pub activations: Option<u64>,
    /// Simulated time.
    pub time: Option<Seconds>,
    /// The error of the estimates.
    pub error: Option<f64>,
    /// Whether to stop once the verdict is clear. Default: if neither activations nor time is set.
    pub settled: Option<bool>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ObserveConfig {
    /// The simulated time between two readings. Default: ever further apart.
    pub every: Option<Seconds>,
    /// Whether to count messages and bytes by kind and by node.
    pub traffic: bool,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LiveConfig {
    /// What carries messages.
    pub transport: Transport,
    /// Simulated seconds a real second. Default: as fast as the machine keeps up with.
    pub speed: Option<f64>,
}

#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Transport {
    /// The receiver's mpsc channel.
    #[default]
    Channel,
    /// A loopback socket for each node.
    Udp,
}

impl std::fmt::Display for Transport {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.serialize(out)
    }
}

#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct TraceConfig {
    /// Whether to trace. Default: if any other key here is set.
    pub enabled: Option<bool>,
    /// Only events at these nodes, and faults of the network.
    pub nodes: Option<Vec<NodeName>>,
    /// Only these kinds of event.
    pub events: Option<Vec<EventKind>>,
    /// Whether to trace the setting of timers too, so that causes can be followed through them.
    pub timers: Option<bool>,
    /// Only from this time on.
    pub from: Option<Seconds>,
    /// Only up to this time.
    pub to: Option<Seconds>,
}

impl TraceConfig {
    pub fn is_enabled(&self) -> bool {
        self.enabled.unwrap_or(*self != Self::default())
    }
}
