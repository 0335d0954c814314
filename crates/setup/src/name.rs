//! The name of a node or a column, as an experiment gives it.

use std::borrow::Cow;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Deserializer, Serialize, de};
use toml::Value;

/// A parameter that names a node or a column. A whole number stands for its digits, so that
/// `sources = [0]` works as well as `sources = ["0"]`.
#[derive(Clone, Debug, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub struct NodeName(
    /// The name, as text.
    pub String,
);

// By hand, since a `TryFrom<Value>` would make toml's version part of the public interface.
impl<'de> Deserialize<'de> for NodeName {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        match Value::deserialize(deserializer)? {
            Value::String(name) => Ok(Self(name)),
            Value::Integer(number) => Ok(Self(number.to_string())),
            other => Err(de::Error::custom(format!(
                "this is a {}; write a node's name, in quotes",
                other.type_str()
            ))),
        }
    }
}

impl JsonSchema for NodeName {
    fn schema_name() -> Cow<'static, str> {
        "NodeName".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["string", "integer"], "description": "A node's name." })
    }
}
