//! The JSON Schema of the experiment file, for editors.

use schemars::Schema;
use schemars::generate::SchemaSettings;
use schemars::transform::{RecursiveTransform, Transform};
use serde_json::{Value, json};

use super::Config;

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

pub(crate) fn experiment_schema() -> Schema {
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
    let schema = experiment_schema().to_value();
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
