//! A table of the user's own data, in any of the forms that a graph's table may have.

use std::path::Path;

use ergonet_graph::{Data, Source, read_data};
use ergonet_sim::NodeId;
use ergonet_text::terminal;
use serde::{Deserialize, Serialize};
use toml::Value;

use crate::error::graph_error;
use crate::node_values::text_options;
use crate::{Error, Setup};

/// A parameter that names a table of data. [`Setup::table`] reads it.
///
/// In an experiment it is a path, or `{ file = "…" }` with any of `sheet`, `encoding`, `delimiter`,
/// `decimal` and `header`. `{ text = "…" }` holds what such a file would.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize, schemars::JsonSchema)]
#[serde(transparent)]
pub struct TableFile(#[schemars(schema_with = "forms")] Value);

fn forms(_: &mut schemars::SchemaGenerator) -> schemars::Schema {
    schemars::json_schema!({ "type": ["string", "object"], "anyOf": [{ "required": ["file"] }, { "required": ["text"] }] })
}

/// Rows and named columns, from a text file or a workbook.
#[derive(Debug)]
pub struct DataTable(Data);

impl Setup<'_> {
    /// Reads the table that the parameter at `key` names.
    ///
    /// # Errors
    /// If it cannot be read, or has no rows.
    pub fn table(&mut self, key: &str, file: &TableFile) -> Result<DataTable, Error> {
        let keys = file.0.as_table().cloned().unwrap_or_default();
        let text = |name| keys.get(name).and_then(Value::as_str);
        let source = match (file.0.as_str(), text("file"), text("text")) {
            (Some(path), ..) => Source::File(self.file(key, Path::new(path))?),
            (_, Some(path), None) => {
                Source::File(self.file(&format!("{key}.file"), Path::new(path))?)
            }
            (_, None, Some(text)) => Source::bytes(key, text),
            _ => {
                let forms = "give a file's path, { file = …, sheet = … } or { text = … }";
                return Err(Error::at(key, forms));
            }
        };
        let options = text_options(key, keys, &["text"])?;
        let shown = terminal(&source.name()).into_owned();
        let data = read_data(&source, &options).map_err(|error| graph_error(key, &error))?;
        data.notes.iter().for_each(|note| self.note(format!("{shown}: {note}")));
        Ok(DataTable(data))
    }
}

impl DataTable {
    /// How many rows there are.
    pub fn row_count(&self) -> usize {
        self.0.row_count()
    }

    /// The columns' headings, or else their positions from 1. The other methods take a place in
    /// this list, and panic at one beyond it.
    pub fn columns(&self) -> &[String] {
        &self.0.names
    }

    /// The column that the value of `key` names, by its heading or its position from 1.
    ///
    /// # Errors
    /// If there is none. The error suggests the nearest heading.
    pub fn find(&self, key: &str, name: &str) -> Result<usize, Error> {
        self.0.find(name).map_err(|error| graph_error(key, &error))
    }

    /// Whether a column holds quantities, rather than words or the rows' own numbers.
    pub fn has_quantities(&self, column: usize) -> bool {
        self.0.has_quantities(column)
    }

    /// Each row's number in a column.
    ///
    /// # Errors
    /// At the first that is missing or no finite number.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>, Error> {
        self.0.numbers(column).map_err(Error::new)
    }

    /// The node that each row names in a column.
    ///
    /// # Errors
    /// At the first that is missing or unknown.
    pub fn nodes(&self, column: usize, setup: &Setup<'_>) -> Result<Vec<NodeId>, Error> {
        let nodes = self.0.nodes(column, setup.graph).map_err(Error::new)?;
        Ok(nodes.into_iter().map(|node| NodeId::new(node as usize)).collect())
    }
}
