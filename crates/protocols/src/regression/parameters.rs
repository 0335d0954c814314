//! What a user says of the table, and of the steps.

use ergonet_setup::{NodeName, TableFile};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Nodes learn the least-squares fit of a table whose rows are dealt among them.
#[derive(Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Parameters {
    /// The table. Default: rows drawn at random.
    pub(super) data: Option<TableFile>,
    /// The column to predict. Default: the last.
    pub(super) target: Option<NodeName>,
    /// The columns to predict it from. Default: all other columns of numbers.
    pub(super) features: Option<Vec<NodeName>>,
    /// The column that names each row's node. Default: the rows are dealt in turn.
    pub(super) node: Option<NodeName>,
    /// What a node steps along.
    pub(super) method: Method,
    /// The size of a step, for columns of unit variance. Default: one that is safe for the data.
    pub(super) step: Option<f64>,
    /// The share of their difference by which two nodes approach each other; above 0, below 1.
    pub(super) gamma: f64,
}

impl Default for Parameters {
    fn default() -> Self {
        let (data, target, features, node, step) = Default::default();
        Self { data, target, features, node, method: Method::GradientTracking, step, gamma: 0.5 }
    }
}

#[derive(Clone, Copy, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Method {
    /// Its estimate of the whole network's gradient.
    GradientTracking,
    /// The gradient of its own rows.
    Sgd,
}
