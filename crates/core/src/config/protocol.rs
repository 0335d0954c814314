//! The schema of `[protocol]`.

use schemars::{Schema, SchemaGenerator, json_schema};
use serde_json::json;

/// A built-in protocol's keys are checked. A user's own may have any.
pub(super) fn schema(generator: &mut SchemaGenerator) -> Schema {
    let (mut names, mut cases) = (Vec::new(), Vec::new());
    for (name, mut parameters) in built_in(generator) {
        if let Some(keys) = parameters.get_mut("properties").and_then(|keys| keys.as_object_mut()) {
            keys.insert("name".to_owned(), json!({ "const": name }));
        }
        let is_named = json!({ "properties": { "name": { "const": name } }, "required": ["name"] });
        cases.push(json!({ "if": is_named, "then": parameters }));
        names.push(name);
    }
    json_schema!({
        "type": "object",
        "properties": { "name": { "type": "string", "examples": names } },
        "allOf": cases,
    })
}

#[cfg(not(feature = "built-in"))]
fn built_in(_: &mut SchemaGenerator) -> Vec<(&'static str, Schema)> {
    Vec::new()
}

#[cfg(feature = "built-in")]
fn built_in(generator: &mut SchemaGenerator) -> Vec<(&'static str, Schema)> {
    use crate::{AnyProtocol, Error, Setup};

    struct ParameterSchemas<'a> {
        generator: &'a mut SchemaGenerator,
        schemas: Vec<(&'static str, Schema)>,
    }

    impl ergonet_protocols::Table for ParameterSchemas<'_> {
        fn add<Parameters: schemars::JsonSchema>(
            &mut self,
            name: &'static str,
            _: fn(Parameters, &mut Setup<'_>) -> Result<AnyProtocol, Error>,
        ) {
            self.schemas.push((name, Parameters::json_schema(self.generator)));
        }
    }

    let mut table = ParameterSchemas { generator, schemas: Vec::new() };
    ergonet_protocols::fill(&mut table);
    table.schemas
}
