//! Per-node values that are vectors. Each component is read as values of its own.

use std::collections::BTreeSet;

use ergonet_text::{counted, listed};
use toml::{Table, Value};

use crate::{Error, NodeValues};

const FORMS: &str = "give an array of vectors in node order, a table of them by node name, \
    { file = …, column = [\"x\", \"y\"] }, { attribute = [\"x\", \"y\"] }, one number for everything, \
    or { uniform = [low, high] }";

/// The forms of [`NodeValues`], as far as vectors go.
enum Form<'a> {
    /// It suits any number of components.
    Any,
    /// A table whose entry under this key has an item for each component.
    Listed(&'a Table, &'static str, &'a [Value]),
    InOrder(&'a [Value]),
    ByName(&'a Table),
    Numbers,
}

impl NodeValues {
    fn form(&self) -> Form<'_> {
        let table = match &self.value {
            Value::Integer(_) | Value::Float(_) => return Form::Any,
            Value::Array(items) if items.iter().any(Value::is_array) => {
                return Form::InOrder(items);
            }
            Value::Table(table) => table,
            _ => return Form::Numbers,
        };
        let array = |key| table.get(key).and_then(Value::as_array);
        if table.get("file").is_some_and(Value::is_str) {
            return array("column")
                .map_or(Form::Numbers, |items| Form::Listed(table, "column", items));
        }
        match (table.len(), array("attribute"), array("uniform")) {
            (1, Some(names), _) if names.iter().any(Value::is_str) => {
                Form::Listed(table, "attribute", names)
            }
            (1, _, Some(ranges)) if ranges.iter().any(Value::is_array) => {
                Form::Listed(table, "uniform", ranges)
            }
            (1, _, Some(_)) => Form::Any,
            _ if table.values().any(Value::is_array) => Form::ByName(table),
            _ => Form::Numbers,
        }
    }

    /// The names of the components, if these are vectors: their columns' or attributes' names, or
    /// else numbers from 1.
    ///
    /// Vectors are an array of arrays in node order, a table of arrays by node name,
    /// `{ file = "…", column = ["x", "y"] }`, `{ attribute = ["x", "y"] }`, or
    /// `{ uniform = [[low, high], [low, high]] }`.
    pub fn components(&self) -> Vec<String> {
        let items = match self.form() {
            Form::Any | Form::Numbers => None,
            Form::Listed(_, _, items) => Some(items),
            Form::InOrder(items) => items.iter().find_map(Value::as_array).map(Vec::as_slice),
            Form::ByName(table) => table.values().find_map(Value::as_array).map(Vec::as_slice),
        };
        let name =
            |(item, place): (&Value, usize)| item.as_str().map_or(place.to_string(), str::to_owned);
        items.unwrap_or_default().iter().zip(1..).map(name).collect()
    }

    /// The values of each of so many `components`, for [`Setup::node_values`](crate::Setup::node_values).
    /// One number, or one range to draw from, serves for them all.
    ///
    /// # Errors
    /// At `key`, if a vector has another length, or a node has a single number.
    pub fn split(&self, key: &str, components: usize) -> Result<Vec<Self>, Error> {
        let item = |key: &str, vector: &Value, place: usize| match vector.as_array() {
            Some(items) if items.len() == components => Ok(items[place].clone()),
            other => {
                let found =
                    other.map_or("no array".to_owned(), |items| counted(items.len(), "item"));
                let wanted = counted(components, "component");
                Err(Error::at(
                    key,
                    format!("this has {found}, and the values have {wanted}; give one for each"),
                ))
            }
        };
        let form = self.form();
        let component = |place: usize| match form {
            Form::Any => Ok(self.value.clone()),
            Form::Listed(table, name, _) => {
                let own = item(&format!("{key}.{name}"), &table[name], place)?;
                let entry = |(key, value): (&String, &Value)| {
                    (key.clone(), if key == name { &own } else { value }.clone())
                };
                Ok(Value::Table(table.iter().map(entry).collect()))
            }
            Form::InOrder(vectors) => {
                let own = |(node, vector)| item(&format!("{key}[{node}]"), vector, place);
                vectors.iter().enumerate().map(own).collect::<Result<_, _>>().map(Value::Array)
            }
            Form::ByName(table) => {
                let own = |(node, vector): (&String, _)| {
                    Ok((node.clone(), item(&format!("{key}.{node}"), vector, place)?))
                };
                table.iter().map(own).collect::<Result<_, _>>().map(Value::Table)
            }
            Form::Numbers => Err(Error::at(
                key,
                format!("each node needs {}; {FORMS}", counted(components, "number")),
            )),
        };
        let names = self.components();
        let mut seen = BTreeSet::new();
        if let Some(twice) = names.iter().find(|name| !seen.insert(*name)) {
            return Err(Error::at(key, format!("{} is listed twice; keep one", listed([twice]))));
        }
        (0..components)
            .map(|place| Ok(Self { value: component(place)?, split_into: components }))
            .collect()
    }

    /// The names, if all that was given is an array of texts.
    pub fn as_names(&self) -> Option<Vec<&str>> {
        self.value.as_array().filter(|items| !items.is_empty())?.iter().map(Value::as_str).collect()
    }
}
