//! The JSON Schema of the experiment file, for editors.

use schemars::generate::SchemaSettings;
use schemars::{Schema, SchemaGenerator, json_schema};
use serde_json::json;

use super::Config;

pub(crate) fn schema() -> Schema {
    let mut schema = SchemaSettings::draft07().into_generator().into_root_schema_for::<Config>();
    schema.insert("title".to_owned(), "ergonet experiment".into());
    schema
}

/// A built-in protocol's keys are checked. A user's own may have any.
pub(super) fn protocol(generator: &mut SchemaGenerator) -> Schema {
    let (mut names, mut cases) = (Vec::new(), Vec::new());
    for (name, mut parameters) in crate::app::built_in_schemas(generator) {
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
