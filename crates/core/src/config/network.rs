//! `[network]`.

use std::collections::BTreeMap;
use std::path::PathBuf;

use ergonet_graph::{Decimal, Delimiter};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Bandwidth, Either, NodeName, Probability, Seconds, Unit};

#[derive(Clone, Debug, Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct NetworkConfig {
    /// How long a message travels: a duration, or a distribution.
    pub delay: Either<Seconds, DelayConfig>,
    /// The chance that a message is lost, or a model of bursts.
    pub loss: Either<Probability, LossConfig>,
    /// The chance that a message arrives twice.
    pub duplicate: Probability,
    /// What each direction of each link can carry. Default: no limit.
    pub bandwidth: Option<Bandwidth>,
    /// How many messages may wait for the bandwidth.
    pub queue: usize,
    /// The bytes that each message takes beyond its content.
    pub header_bytes: u16,
    /// Whether messages on a link arrive in the order sent.
    pub ordered: bool,
    /// Whether to acknowledge, resend and drop duplicates, beneath the protocol.
    pub reliable: bool,
    /// For reliable delivery: the most unacknowledged messages from one node to another.
    pub window: usize,
    /// Measured times between sites, which are added to the delay.
    pub latency: Option<LatencyConfig>,
    /// Links that differ from the rest.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub links: Vec<LinksConfig>,
}

impl Default for NetworkConfig {
    fn default() -> Self {
        Self {
            delay: Either::Short(Seconds::default()),
            loss: Either::Short(Probability(0.0)),
            duplicate: Probability(0.0),
            bandwidth: None,
            queue: 100,
            header_bytes: 28,
            ordered: false,
            reliable: false,
            window: 1024,
            latency: None,
            links: Vec::new(),
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum DelayConfig {
    /// Always the same.
    Constant { value: Seconds },
    /// Anywhere between the two.
    Uniform { min: Seconds, max: Seconds },
    /// min and a memoryless time, which together have this mean.
    Exponential { mean: Seconds, min: Option<Seconds> },
    /// A draw below min, or below 0, is drawn again.
    Normal { mean: Seconds, stdev: Seconds, min: Option<Seconds> },
    /// min + (median − min) · exp(sigma · N(0, 1)).
    #[serde(alias = "lognormal")]
    LogNormal { median: Seconds, sigma: f64, min: Option<Seconds> },
    /// Above x with the chance (min/x)^shape.
    Pareto { min: Seconds, shape: f64 },
}

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(tag = "kind", rename_all = "kebab-case", deny_unknown_fields)]
pub(crate) enum LossConfig {
    /// Each message by itself.
    Independent { rate: Probability },
    /// Gilbert–Elliott: this share of the messages, in runs of this mean length.
    Bursty { rate: Probability, burst: f64 },
}

/// Some links, chosen by `between` or by `from` and `to`, and how they differ.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct LinksConfig {
    /// Both directions between two nodes.
    pub between: Option<[NodeName; 2]>,
    /// The senders. Default: any.
    pub from: Option<Either<NodeName, Vec<NodeName>>>,
    /// The receivers. Default: any.
    pub to: Option<Either<NodeName, Vec<NodeName>>>,
    /// As network.delay.
    pub delay: Option<Either<Seconds, DelayConfig>>,
    /// As network.loss.
    pub loss: Option<Either<Probability, LossConfig>>,
    /// As network.duplicate.
    pub duplicate: Option<Probability>,
    /// As network.bandwidth.
    pub bandwidth: Option<Bandwidth>,
    /// As network.queue.
    pub queue: Option<usize>,
    /// As network.ordered.
    pub ordered: Option<bool>,
}

impl NetworkConfig {
    /// Those of its keys that describe a link.
    pub fn link_keys(&self) -> LinksConfig {
        LinksConfig {
            delay: Some(self.delay),
            loss: Some(self.loss),
            duplicate: Some(self.duplicate),
            bandwidth: self.bandwidth,
            queue: Some(self.queue),
            ordered: Some(self.ordered),
            ..LinksConfig::default()
        }
    }
}

#[derive(Clone, Debug, Deserialize, JsonSchema, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LatencyConfig {
    /// A square matrix, from each row's site to each column's; or a row for each pair.
    pub file: PathBuf,
    /// The unit of its numbers.
    pub unit: Unit,
    /// What they measure.
    pub kind: LatencyKind,
    /// Each node's site. Default: the site of the same name, or else the sites in turn.
    pub sites: Option<BTreeMap<String, NodeName>>,
    /// The file's encoding.
    pub encoding: Option<String>,
    /// What separates its cells.
    pub delimiter: Option<Delimiter>,
    /// Its decimal mark.
    pub decimal: Option<Decimal>,
    /// Whether its first row names the columns.
    pub header: Option<bool>,
    /// The sheet of a workbook: its name, or its position from 1.
    pub sheet: Option<NodeName>,
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(crate) enum LatencyKind {
    /// There and back. A message takes half.
    RoundTrip,
    /// One message's time.
    OneWay,
}
