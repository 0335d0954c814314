//! The JSON Schema of the experiment file, for editors.

use schemars::generate::SchemaSettings;
use schemars::transform::{RecursiveTransform, Transform};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde_json::{Value, json};

use super::Config;
use crate::{AnyProtocol, Error, Setup};

/// For a type, one of its words and the others that are read as that. schemars knows no aliases.
const ALIASES: [(&str, &str, &[&str]); 8] = [
    ("DelayConfig", "log-normal", &["lognormal"]),
    ("Decimal", ".", &["point"]),
    ("Decimal", ",", &["comma"]),
    ("Delimiter", ",", &["comma"]),
    ("Delimiter", ";", &["semicolon"]),
    ("Delimiter", "tab", &["\t", "\\t"]),
    ("Delimiter", "|", &["bar"]),
    ("Delimiter", "space", &[" ", "whitespace"]),
];

pub(crate) fn schema() -> Schema {
    let mut schema = SchemaSettings::draft07().into_generator().into_root_schema_for::<Config>();
    schema.insert("title".to_owned(), "ergonet experiment".into());
    for (name, word, aliases) in ALIASES {
        visit_definition(&mut schema, name, |part| {
            if part.get("const").is_some_and(|constant| constant == word) {
                part.remove("const");
                part.insert("enum".to_owned(), json!([&[word], aliases].concat()));
            }
        });
    }
    // A sweep may vary a key that has no default, and give it nowhere else.
    for (name, tag) in [
        ("DelayConfig", "kind"),
        ("LossConfig", "kind"),
        ("LatencyConfig", ""),
        ("Churn", ""),
        ("LinkChurnConfig", ""),
    ] {
        visit_definition(&mut schema, name, |part| {
            if let Some(Value::Array(keys)) = part.get_mut("required") {
                keys.retain(|key| key == tag);
            }
        });
    }
    schema
}

/// Calls `change` on a type's schema, and on each schema within it.
fn visit_definition(root: &mut Schema, name: &str, change: impl FnMut(&mut Schema) + Clone) {
    let definition = root.pointer_mut(&format!("/definitions/{name}"));
    if let Some(Ok(definition)) = definition.map(<&mut Schema>::try_from) {
        RecursiveTransform(change).transform(definition);
    }
}

/// Where a key of this name belongs, for one that stands in the wrong table.
pub(super) fn home_of(key: &str) -> Option<String> {
    let schema = schema().to_value();
    let has_key = |table: &Value| table["properties"].get(key).is_some();
    let cases = schema["properties"]["protocol"]["allOf"]
        .as_array()?
        .iter()
        .filter(|case| has_key(&case["then"]));
    let protocols: Vec<&str> =
        cases.filter_map(|case| case["then"]["properties"]["name"]["const"].as_str()).collect();
    if !protocols.is_empty() {
        return Some(format!("protocol.{key} is a key of {}", protocols.join(", ")));
    }
    let (table, _) = schema["properties"].as_object()?.iter().find(|(_, table)| {
        let target = table["allOf"][0]["$ref"]
            .as_str()
            .and_then(|path| schema.pointer(path.strip_prefix('#')?));
        target.is_some_and(has_key)
    })?;
    Some(format!("did you mean {table}.{key}?"))
}

/// A built-in protocol's keys are checked. A user's own may have any.
pub(super) fn protocol(generator: &mut SchemaGenerator) -> Schema {
    let (mut names, mut cases) = (Vec::new(), Vec::new());
    let mut built_in = ParameterSchemas { generator, schemas: Vec::new() };
    ergonet_protocols::fill(&mut built_in);
    for (name, mut parameters) in built_in.schemas {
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

struct ParameterSchemas<'a> {
    generator: &'a mut SchemaGenerator,
    schemas: Vec<(&'static str, Schema)>,
}

impl ergonet_protocols::Table for ParameterSchemas<'_> {
    fn add<Parameters: JsonSchema>(
        &mut self,
        name: &'static str,
        _: fn(Parameters, &mut Setup<'_>) -> Result<AnyProtocol, Error>,
    ) {
        self.schemas.push((name, Parameters::json_schema(self.generator)));
    }
}
