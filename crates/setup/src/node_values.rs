//! A number for each node, in any of the forms that an experiment allows.

use std::ops::RangeBounds;
use std::path::Path;

use ergonet_graph::{Source, TextOptions, ValueColumns, read_node_values};
use ergonet_sim::NodeId;
use ergonet_text::{counted, listed, suggestion, terminal};
use serde::{Deserialize, Serialize};
use toml::{Table, Value};

use crate::error::graph_error;
use crate::memory::check_vectors;
use crate::{Allowed, Error, Setup, in_range};

/// A parameter with a number for each node. [`Setup::node_values`] gives the numbers.
///
/// In an experiment it is one number for all, an array in node order, a table by node name, the
/// path of a file of `node value` rows, `{ file = "…", column = "…" }`, `{ attribute = "…" }` for
/// an attribute of the graph's nodes, or `{ uniform = [low, high] }` for random numbers.
/// Each node may have a vector instead: see [`components`](Self::components).
#[derive(Clone, Debug, Deserialize, Serialize, schemars::JsonSchema)]
#[serde(transparent)]
pub struct NodeValues {
    #[schemars(schema_with = "forms")]
    pub(crate) value: Value,
    /// If these are one component of vectors: how many they have.
    #[serde(skip)]
    pub(crate) split_into: usize,
}

impl PartialEq for NodeValues {
    fn eq(&self, other: &Self) -> bool {
        self.value == other.value
    }
}

/// A table may have any node's name as a key, so the keys of the other forms are not told apart.
fn forms(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
    schemars::json_schema!({
        "type": ["number", "string", "array", "object"],
        "items": { "type": ["number", "array", "string"], "items": { "type": "number" } },
        "additionalProperties": {
            "type": ["number", "string", "boolean", "array"],
            "items": { "type": ["number", "string", "array"] },
        },
    })
}

impl NodeValues {
    fn new(value: Value) -> Self {
        Self { value, split_into: 0 }
    }

    /// The same number for every node.
    pub fn all(value: f64) -> Self {
        Self::new(as_read(value))
    }

    /// Random numbers, uniform between the two.
    pub fn uniform(low: f64, high: f64) -> Self {
        Self::new(
            Table::from_iter([("uniform".to_owned(), vec![as_read(low), as_read(high)].into())])
                .into(),
        )
    }

    /// A file's path, or a word with a meaning of your own.
    pub fn text(text: &str) -> Self {
        Self::new(text.into())
    }

    /// The text, if that is all that was given.
    pub fn as_text(&self) -> Option<&str> {
        self.value.as_str()
    }
}

/// A whole number is read from an experiment as an integer, and a default should equal it.
pub fn as_read(number: f64) -> Value {
    if number.fract() == 0.0 && number.abs() < 9e18 {
        (number as i64).into()
    } else {
        number.into()
    }
}

/// The values with a number in place of each text that is one in another spelling, such as "5ms".
pub fn with_numbers_for_texts(
    values: &NodeValues,
    read: &dyn Fn(&str) -> Option<f64>,
) -> NodeValues {
    let inner = |value: &Value| with_numbers_for_texts(&NodeValues::new(value.clone()), read).value;
    // A column or an attribute may be called "1".
    let names_a_source =
        |table: &Table| ["file", "attribute"].iter().any(|key| table.contains_key(*key));
    NodeValues::new(match &values.value {
        Value::String(text) => read(text).map_or_else(|| text.as_str().into(), Value::Float),
        Value::Array(items) => Value::Array(items.iter().map(inner).collect()),
        Value::Table(table) if !names_a_source(table) => {
            Value::Table(table.iter().map(|(name, value)| (name.clone(), inner(value))).collect())
        }
        other => other.clone(),
    })
}

const FORMS: &str = "give a number, an array in node order, a table by node name, a file's path, \
    { file = …, column = … }, { attribute = … } or { uniform = [low, high] }";
const FILE_KEYS: [&str; 6] = ["file", "sheet", "encoding", "delimiter", "decimal", "header"];

/// A value as TOML, but a text without its quotes.
pub fn unquoted(value: &Value) -> String {
    value.as_str().map_or_else(|| value.to_string(), str::to_owned)
}

/// How to read the file that the table at `key` names. The table may have `others` keys too.
pub(crate) fn text_options(
    key: &str,
    mut table: Table,
    others: &[&str],
) -> Result<TextOptions, Error> {
    let known = FILE_KEYS.iter().chain(others);
    if let Some(unknown) = table.keys().find(|name| known.clone().all(|known| known != name)) {
        let text = format!("unknown key; {}", suggestion(unknown, known));
        return Err(Error::at(&format!("{key}.{unknown}"), text));
    }
    let sheet = table.remove("sheet").as_ref().map(unquoted);
    table.retain(|name, _| name != "file" && !others.contains(&name));
    let options =
        table.try_into::<TextOptions>().map_err(|cause| Error::at(key, cause.message()))?;
    Ok(TextOptions { prefix: key.to_owned(), sheet, ..options })
}

fn number(key: &str, value: &Value, allowed: Allowed) -> Result<f64, Error> {
    let number = value.as_float().or_else(|| value.as_integer().map(|whole| whole as f64));
    let hint = match value {
        Value::String(text) if text.contains(',') => ", with a point as its decimal mark",
        Value::Table(_) => ", and put a node's name in double quotes if it has a dot",
        _ => "",
    };
    let wrong = || Error::at(key, format!("this is a {}; use {allowed}{hint}", value.type_str()));
    in_range(key, number.ok_or_else(wrong)?, allowed)
}

impl Setup<'_> {
    /// Every node's number from the parameter at `key`, such as `protocol.initial`.
    ///
    /// # Errors
    /// If a node has none, a name is unknown, or a number is not `allowed`.
    pub fn node_values(
        &mut self,
        key: &str,
        values: &NodeValues,
        allowed: impl RangeBounds<f64>,
    ) -> Result<Vec<f64>, Error> {
        let given = self.some_node_values(key, values, allowed)?;
        given.iter().copied().collect::<Option<Vec<f64>>>().ok_or_else(|| {
            let missing = (0..given.len()).filter(|&node| given[node].is_none());
            let file = values.value.get("file").unwrap_or(&values.value).as_str();
            let text = format!(
                "{} no value for {}: {}; give every node one",
                file.map_or("there is".to_owned(), |file| format!("{} has", terminal(file))),
                counted(missing.clone().count(), "node"),
                listed(missing.map(|node| self.name(NodeId::new(node)))),
            );
            Error::at(key, text)
        })
    }

    /// Like [`node_values`](Self::node_values), but nodes may be left out.
    ///
    /// # Errors
    /// If a name is unknown or a number is not `allowed`.
    pub fn some_node_values(
        &mut self,
        key: &str,
        values: &NodeValues,
        allowed: impl RangeBounds<f64>,
    ) -> Result<Vec<Option<f64>>, Error> {
        let (allowed, nodes) = (Allowed::of(&allowed), self.node_count());
        if values.split_into > 0 {
            // Before the first component is read. Each number is held here, at its node, and
            // twice in a reading.
            check_vectors(key, nodes, values.split_into, 32.0)?;
        }
        match &values.value {
            Value::Integer(_) | Value::Float(_) => {
                Ok(vec![Some(number(key, &values.value, allowed)?); nodes])
            }
            Value::String(path) => self.read_file(key, key, path, &Table::new(), allowed),
            Value::Array(items) if items.len() == nodes => {
                let item =
                    |(place, item)| number(&format!("{key}[{place}]"), item, allowed).map(Some);
                items.iter().enumerate().map(item).collect()
            }
            Value::Array(items) => {
                let (values, nodes) = (counted(items.len(), "value"), counted(nodes, "node"));
                Err(Error::at(key, format!("{values} for {nodes}; give one a node, in node order")))
            }
            Value::Table(table) => self.read_table(key, table, allowed),
            _ => Err(Error::at(key, FORMS)),
        }
    }

    /// A node may be named `file`, `attribute` or `uniform`, but its value is then a number.
    fn read_table(
        &mut self,
        key: &str,
        table: &Table,
        allowed: Allowed,
    ) -> Result<Vec<Option<f64>>, Error> {
        if let Some(Value::String(path)) = table.get("file") {
            return self.read_file(key, &format!("{key}.file"), path, table, allowed);
        }
        match table.iter().next().map(|(name, value)| (name.as_str(), value)) {
            Some(("attribute", Value::String(name))) if table.len() == 1 => {
                self.read_attribute(key, name, allowed)
            }
            Some(("uniform", Value::Array(ends))) if table.len() == 1 => {
                let [low, high] = ends.as_slice() else { return Err(Error::at(key, FORMS)) };
                let (low, high) = (number(key, low, allowed)?, number(key, high, allowed)?);
                in_range(key, high, low..)?;
                let shares = (0..self.node_count()).map(|_| self.random().uniform());
                Ok(shares.map(|share| Some((1.0 - share) * low + share * high)).collect())
            }
            _ => {
                let mut values = vec![None; self.node_count()];
                for (name, value) in table.iter().filter(|(name, _)| !self.graph.was_dropped(name))
                {
                    let key = format!("{key}.{name}");
                    values[self.find(&key, name)?.index()] = Some(number(&key, value, allowed)?);
                }
                Ok(values)
            }
        }
    }

    fn read_attribute(
        &self,
        key: &str,
        name: &str,
        allowed: Allowed,
    ) -> Result<Vec<Option<f64>>, Error> {
        let values = self.graph.node_numbers(name).map_err(|error| graph_error(key, &error))?;
        let values = values.ok_or_else(|| {
            let known = self.graph.node_attributes();
            let cure = if known.is_empty() {
                "they have none".to_owned()
            } else {
                suggestion(name, known)
            };
            Error::at(
                key,
                format!("the graph's nodes have no attribute {}; {cure}", listed([name])),
            )
        })?;
        match self.first_objection(&values, allowed) {
            Some((_, objection)) => Err(Error::at(key, objection)),
            None => Ok(values),
        }
    }

    fn read_file(
        &mut self,
        key: &str,
        path_key: &str,
        path: &str,
        table: &Table,
        allowed: Allowed,
    ) -> Result<Vec<Option<f64>>, Error> {
        let options = text_options(key, table.clone(), &["column", "node"])?;
        let [node, column] = ["node", "column"].map(|key| table.get(key).map(unquoted));

        let source = self.file(path_key, Path::new(path))?;
        let read = read_node_values(
            &Source::File(source.clone()),
            &options,
            ValueColumns { node: node.as_deref(), value: column.as_deref() },
            self.graph,
        );
        let read = read.map_err(|error| {
            // A bare path has no room for the key that the cure names.
            if table.is_empty() && error.cure().contains(&format!("{key}.")) {
                let path = Value::from(path).to_string();
                let form = format!("{key} = {{ file = {} }}", terminal(&path));
                return Error::new(format!("{error}; to give it such a key, first write {form}"));
            }
            graph_error(key, &error)
        })?;
        let shown = terminal(&source.to_string_lossy()).into_owned();
        if let Some((node, objection)) = self.first_objection(&read.values, allowed) {
            let line = read.lines[node].unwrap_or_default();
            return Err(Error::new(format!("{shown}:{line}: {key}: {objection}")));
        }
        self.findings.notes.extend(read.notes.iter().map(|note| format!("{shown}: {note}")));
        Ok(read.values)
    }

    fn first_objection(&self, values: &[Option<f64>], allowed: Allowed) -> Option<(usize, String)> {
        values.iter().enumerate().find_map(|(node, value)| {
            let objection = allowed.objection((*value)?)?;
            Some((
                node,
                format!("for node {}, {objection}", listed([self.name(NodeId::new(node))])),
            ))
        })
    }
}
