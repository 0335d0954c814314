//! What a protocol has measured, and the tables of it.

use std::collections::BTreeMap;

use ergonet_text::listed;
use serde::{Deserialize, Serialize};

use crate::{Name, Row};

/// A run's metrics, by name.
pub type Metrics = BTreeMap<String, Metric>;

/// What must be said wherever these metrics are shown, which were read from nodes that were down.
pub fn down_nodes_note(metrics: impl IntoIterator<Item = impl AsRef<str>>) -> Option<String> {
    let names = listed(metrics);
    (!names.is_empty()).then(|| {
        format!(
            "nodes that are down count in {names} with their last state, unless the protocol leaves them out"
        )
    })
}

/// One metric at one instant.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(untagged)]
pub enum Metric {
    /// How often something has happened. A run that lacks it has a count of 0.
    Count(u64),
    /// A figure for the whole network.
    Number(f64),
    /// Of samples, or of the nodes' values.
    Distribution(Distribution),
}

/// Some numbers, at least one. A percentile is the least with that share at or below it.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[allow(missing_docs)]
pub struct Distribution {
    pub count: u64,
    pub mean: f64,
    pub min: f64,
    pub max: f64,
    pub p50: f64,
    pub p90: f64,
    pub p99: f64,
}

impl Metric {
    /// Whether the protocol chose this name. Those that ergonet adds have a dot.
    pub fn is_own(name: &str) -> bool {
        !name.contains('.')
    }

    /// The one number that stands for it: for a distribution, its mean.
    pub fn value(&self) -> f64 {
        match self {
            Self::Count(count) => *count as f64,
            Self::Number(number) => *number,
            Self::Distribution(distribution) => distribution.mean,
        }
    }

    /// Its numbers as tables name them: `name`, and for a distribution `name.p50` and so on.
    pub fn parts(&self, name: &str) -> Vec<(String, f64)> {
        let mut parts = vec![(name.to_owned(), self.value())];
        if let Self::Distribution(Distribution { count, min, max, p50, p90, p99, .. }) = *self {
            let more = [
                ("count", count as f64),
                ("min", min),
                ("p50", p50),
                ("p90", p90),
                ("p99", p99),
                ("max", max),
            ];
            parts.extend(more.map(|(part, value)| (format!("{name}.{part}"), value)));
        }
        parts
    }
}

/// One number of one metric at one reading.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct MetricRow {
    /// Simulated seconds.
    pub time: f64,
    /// Activations so far.
    pub activations: u64,
    /// See [`Metric::parts`].
    pub metric: String,
    /// Its value then.
    pub value: f64,
}

impl Row for MetricRow {
    const FILE: &'static str = "metrics.csv";
    const COLUMNS: &'static [&'static str] = &["time", "activations", "metric", "value"];
}

/// What a distribution is over.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum Population {
    /// All that was recorded in the run.
    Samples,
    /// The nodes that have a value at its end.
    Nodes,
    /// The times at which nodes made a mark.
    Marks,
}

/// Numbers of one distribution that lie close together.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct BucketRow {
    /// The distribution's name.
    pub metric: String,
    /// What it is over.
    pub of: Population,
    /// The least of the numbers.
    pub low: f64,
    /// The greatest.
    pub high: f64,
    /// How many there are.
    pub count: u64,
}

impl Row for BucketRow {
    const FILE: &'static str = "distributions.csv";
    const COLUMNS: &'static [&'static str] = &["metric", "of", "low", "high", "count"];
}

/// The messages of one kind.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct TrafficRow {
    /// The protocol's name for them; `NAME (resend)` and `(acknowledgement)` for reliable delivery's.
    pub kind: Name,
    /// Handed to the network.
    pub sent: u64,
    /// Reached their receiver.
    pub delivered: u64,
    /// Will never reach it.
    pub dropped: u64,
    /// Of those sent, headers included.
    pub bytes: u64,
    /// Extra copies that the network made.
    pub duplicated: u64,
}

impl Row for TrafficRow {
    const FILE: &'static str = "traffic.csv";
    const COLUMNS: &'static [&'static str] =
        &["kind", "sent", "delivered", "dropped", "bytes", "duplicated"];
}

impl TrafficRow {
    /// The metrics that count each node's messages out, its messages in, and its bytes out.
    pub const METRICS: [&str; 3] = ["traffic.sent", "traffic.received", "traffic.bytes"];
}
