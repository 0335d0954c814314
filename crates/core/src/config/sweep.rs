//! `[sweep]`.

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

#[derive(Clone, Debug, Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct SweepConfig {
    /// Runs of each setting, each with a seed of its own.
    #[schemars(range(min = 1))]
    pub replications: usize,
    /// Whether each replication draws its own graph and problem, rather than sharing one.
    pub fresh_graph: bool,
    /// From a key of the experiment, such as "network.loss", to the list of its values. Every
    /// combination is a setting.
    #[schemars(schema_with = "lists_by_key")]
    pub vary: toml::Table,
}

impl Default for SweepConfig {
    fn default() -> Self {
        Self { replications: 10, fresh_graph: false, vary: toml::Table::new() }
    }
}

fn lists_by_key(_: &mut SchemaGenerator) -> Schema {
    // A dotted key without quotes makes tables within tables.
    json_schema!({
        "type": "object",
        "additionalProperties": { "type": ["array", "object"], "minItems": 1, "uniqueItems": true },
    })
}
