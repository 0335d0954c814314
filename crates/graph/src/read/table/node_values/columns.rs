//! Which column of a file of values names the nodes, and which holds their numbers.

use ergonet_text::{listed, suggestion};
use rustc_hash::FxHashSet;

use crate::error::{Error, quoted};
use crate::headings::{Topic, plain, topic};
use crate::notation::{is_number, is_whole};
use crate::read::table::Table;
use crate::read::table::header::{column_called, position_of, selector};
use crate::read::table::rows::Row;

const NODE_COLUMNS: [&str; 6] = ["node", "nodeid", "id", "name", "vertex", "label"];

/// The columns that a user chose in a file of values, each by name or by position from 1.
#[derive(Debug, Clone, Copy, Default)]
pub struct ValueColumns<'a> {
    /// The one that names the nodes.
    pub node: Option<&'a str>,
    /// The one that holds their numbers.
    pub value: Option<&'a str>,
}

pub(super) struct Headings<'a> {
    table: &'a Table<'a>,
    /// Empty if there is no header.
    names: Vec<&'a str>,
    pub width: usize,
    line: u32,
}

impl<'a> Headings<'a> {
    pub fn of(table: &'a Table<'a>, header: Option<&'a Row<'a>>) -> Self {
        let names: Vec<&str> = header.map_or(Vec::new(), |header| header.texts().collect());
        let width = if names.is_empty() { table.usual_width().max(2) } else { names.len() };
        let line = header.or(table.sample.first()).map_or(1, |row| row.line);
        Self { table, names, width, line }
    }

    /// The columns of the nodes and of their values.
    pub fn choose(
        &self,
        chosen: ValueColumns<'_>,
        is_node: impl Fn(&str) -> bool,
    ) -> Result<(usize, usize), Error> {
        let value = chosen.value.map(|choice| self.chosen(choice, "column")).transpose()?;
        let value = value.or_else(|| position_of("value", self.names.iter().copied()));
        let node = match chosen.node {
            Some(choice) => self.chosen(choice, "node")?,
            None => self.node_column(value, is_node)?,
        };
        Ok((node, value.map_or_else(|| self.value_column(node), Ok)?))
    }

    fn chosen(&self, choice: &str, key: &str) -> Result<usize, Error> {
        column_called(choice, self.names.iter().copied(), self.width).ok_or_else(|| {
            let cure = match self.names[..] {
                [] => format!("the file has no header, so give a position up to {}", self.width),
                _ => suggestion(choice, &self.names),
            };
            let problem = format!("there is no column {}", quoted(choice));
            Error::at(self.line, problem, cure).for_key(self.table.options.key(key))
        })
    }

    fn name(&self, column: usize) -> &str {
        self.names.get(column).copied().unwrap_or_default()
    }

    /// The column headed as one of nodes that does hold nodes, or else the first that does.
    fn node_column(
        &self,
        value: Option<usize>,
        is_node: impl Fn(&str) -> bool,
    ) -> Result<usize, Error> {
        let named = NODE_COLUMNS
            .iter()
            .filter_map(|word| self.names.iter().position(|name| plain(name) == *word));
        let holds_nodes =
            |&column: &usize| Some(column) != value && self.table.column(column).all(&is_node);
        // With no header, a column of values may pass for one of nodes.
        let others = 0..if self.names.is_empty() { 1 } else { self.width };
        let Some(first) = named.clone().chain(others).find(holds_nodes) else {
            return Ok(named.clone().next().unwrap_or(0));
        };
        let has_numbers = |column| self.table.column(column).any(is_number);
        let is_rival = |&column: &usize| {
            let is_distinct = self.table.column(column).collect::<FxHashSet<_>>().len()
                == self.table.sample.len();
            holds_nodes(&column)
                && is_distinct
                && !self.table.column(column).eq(self.table.column(first))
                && topic(self.name(column)).is_none()
                && (0..self.width).any(|at| at != first && at != column && has_numbers(at))
        };
        let rival = self.may_number_rows(first).then(|| (0..self.width).find(is_rival)).flatten();
        let Some(rival) = rival else { return Ok(first) };
        let key = self.table.options.key("node");
        let [first, rival] = [first, rival].map(|column| selector(&self.names, column));
        Err(Error::at(
            self.line,
            format!(
                "the columns {first} and {rival} both name nodes, and one may only number the rows"
            ),
            format!("set {key} = {rival} or {key} = {first}"),
        ))
    }

    /// Whether a column may be the row numbers that R and pandas add, even after sorting.
    fn may_number_rows(&self, column: usize) -> bool {
        let name = self.name(column);
        (name.is_empty() || topic(name) == Some(Topic::Serial))
            && self.table.column(column).all(is_whole)
    }

    fn value_column(&self, node_column: usize) -> Result<usize, Error> {
        let is_candidate = |&column: &usize| {
            let is_index = self.names.get(column).is_some_and(|name| name.is_empty());
            column != node_column && !is_index && self.table.column(column).any(is_number)
        };
        let mut candidates: Vec<usize> = (0..self.width).filter(is_candidate).collect();
        if candidates.len() > 1 {
            candidates.retain(|&column| column > node_column || !self.may_number_rows(column));
        }
        match candidates[..] {
            [column] => Ok(column),
            [] => Ok(if node_column + 1 < self.width { node_column + 1 } else { 0 }),
            _ => {
                let label = |&column: &usize| match self.name(column) {
                    "" => (column + 1).to_string(),
                    name => name.to_owned(),
                };
                let names = listed(candidates.iter().map(label));
                let key = self.table.options.key("column");
                let decimal = "or quote the numbers if their commas are decimal marks";
                let cure = format!("choose one with {key} (for vectors, a list), {decimal}");
                Err(Error::at(self.line, format!("the columns {names} all hold numbers"), cure))
            }
        }
    }
}
