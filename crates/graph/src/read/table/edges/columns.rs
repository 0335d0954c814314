//! Which column of an edge table holds what.

use std::collections::BTreeMap;

use ergonet_text::{listed, suggestion};
use rustc_hash::FxHashSet;

use crate::attributes::VALUE;
use crate::error::{Error, quoted};
use crate::graph::Graph;
use crate::notation::{is_number, is_numeric, is_quantity};
use crate::read::assign::{ATTRIBUTE_ROLES, assign};
use crate::read::table::Table;
use crate::read::table::header::{endpoints, plain};
use crate::read::table::preamble::Preamble;
use crate::read::table::rows::Row;

/// Columns of numbers that nobody means as an edge's value.
const NOT_VALUES: [&str; 12] = [
    "id",
    "key",
    "index",
    "label",
    "name",
    "type",
    "time",
    "timestamp",
    "unixts",
    "date",
    "year",
    "latency",
];

/// A wider table with no header is more likely a damaged matrix or adjacency list.
const WIDEST_UNNAMED: usize = 8;

pub(super) struct Columns {
    pub source: usize,
    pub target: usize,
    /// Gephi's `Type`: directed or undirected.
    pub kind: Option<usize>,
    pub header_line: Option<u32>,
    /// Whether the cells after the first two are numbers, so that none is the tail of a name.
    pub are_values_numbers: bool,
    /// Distinct names, from the header or a comment. Empty if there is neither.
    names: Vec<String>,
}

impl Columns {
    /// Takes the title and header out of the table.
    pub fn take(
        table: &mut Table<'_>,
        preamble: &Preamble,
        roles: &BTreeMap<String, String>,
    ) -> Result<Self, Error> {
        let chosen_names = || roles.values().filter(|name| name.parse::<usize>().is_err());
        let header = table.take_header(|row| {
            let has = |name: &String| position_of(name, row.texts()).is_some();
            endpoints(row.texts()).is_some() || chosen_names().any(has)
        })?;
        let width = table.sample.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let names = match (&header, &preamble.columns) {
            (Some(header), _) => distinct(header.texts(), &mut table.notes),
            (None, Some(names)) if names.len() == width => {
                distinct(names.iter().map(String::as_str), &mut table.notes)
            }
            _ => Vec::new(),
        };
        let line = header.as_ref().or(table.sample.first()).map_or(1, |row| row.line);
        if names.is_empty() && width > WIDEST_UNNAMED && table.options.header.is_none() {
            let problem = format!("the rows have up to {width} cells, which is a lot for an edge");
            let cure = "set graph.format, or graph.header = false if each row is one edge";
            return Err(Error::at(line, problem, cure));
        }
        let mut values = table.sample.iter().flat_map(|row| row.texts().skip(2));
        let mut columns = Self {
            source: 0,
            target: 1,
            kind: None,
            header_line: header.as_ref().map(|header| header.line),
            are_values_numbers: values.all(|cell| is_quantity(cell) || cell.starts_with('{')),
            names,
        };
        columns.find_ends(header.as_ref(), roles, width).map_err(|error| error.on_line(line))?;
        if !roles.contains_key("source") && !roles.contains_key("target") {
            columns.refuse_doubtful_ends(&table.sample).map_err(|error| error.on_line(line))?;
        }
        columns.kind = (0..columns.names.len()).find(|&column| {
            let cells = table.sample.iter().map(|row| row.cell(column));
            let is_kind = |cell: &str| cell == "node" || is_directed(cell).is_some();
            matches!(plain(&columns.names[column]).as_str(), "type" | "direction")
                && cells.clone().any(|cell| !cell.is_empty() && is_kind(cell))
        });
        if header.is_some() {
            let name = |column| quoted(columns.names.get(column).map_or("", String::as_str));
            let (source, target) = (name(columns.source), name(columns.target));
            table
                .notes
                .push(format!("line {line} is a header: edges go from {source} to {target}"));
        }
        Ok(columns)
    }

    fn find_ends(
        &mut self,
        header: Option<&Row<'_>>,
        roles: &BTreeMap<String, String>,
        width: usize,
    ) -> Result<(), Error> {
        let chosen = |role| roles.get(role).map(|name| self.chosen(role, name, width)).transpose();
        let (source, target) = (chosen("source")?, chosen("target")?);
        let worded = endpoints(self.names.iter().map(String::as_str));
        // pandas and R write row numbers in a first column with no name.
        let is_index = header.is_some_and(|h| h.cells.len() > 2 && matches!(h.cell(0), "" | "#"));
        let first = usize::from(is_index);
        let (usual_source, usual_target) = worded.unwrap_or((first, first + 1));
        let other = |usual, taken, spare| if Some(usual) == taken { spare } else { usual };
        self.source = source.unwrap_or(other(usual_source, target, usual_target));
        self.target = target.unwrap_or(other(usual_target, source, usual_source));
        if self.source == self.target {
            let problem = "the source and the target are the same column";
            return Err(Error::new(problem, "choose two").for_key("graph.columns.target"));
        }
        Ok(())
    }

    /// Unnamed ends are the first two columns, unless they look like `score,home,away`.
    fn refuse_doubtful_ends(&self, sample: &[Row<'_>]) -> Result<(), Error> {
        let is_numeric = |column| sample.iter().all(|row| is_number(row.cell(column)));
        let is_wordy = |column| {
            sample.iter().all(|row| !row.cell(column).is_empty() && !is_quantity(row.cell(column)))
        };
        let is_named = endpoints(self.names.iter().map(String::as_str)).is_some();
        let has_dictionary = sample.iter().any(|row| row.cell(2).starts_with('{'));
        let is_lopsided = is_numeric(self.source) != is_numeric(self.target);
        if is_named || has_dictionary || !is_lopsided || !is_wordy(self.value_column()) {
            return Ok(());
        }
        Err(Error::new(
            "it is unclear which two columns are the ends of an edge",
            "set graph.columns.source and graph.columns.target, or quote the names",
        ))
    }

    /// The column that a user gave for a role, by name or position.
    fn chosen(&self, role: &str, name: &str, width: usize) -> Result<usize, Error> {
        let width = width.max(self.names.len());
        let position = name.parse().ok().filter(|position| (1..=width).contains(position));
        let named = position_of(name, self.names.iter().map(String::as_str));
        named.or(position.map(|position| position - 1)).ok_or_else(|| {
            let cure = if self.names.is_empty() {
                format!("the file has no header, so give a position from 1 to {width}")
            } else {
                suggestion(name, &self.names)
            };
            let problem = format!("there is no column {} for the {role}", quoted(name));
            Error::new(problem, cure).for_key(format!("graph.columns.{role}"))
        })
    }

    pub fn header_width(&self) -> Option<usize> {
        self.header_line.map(|_| self.names.len().max(3))
    }

    pub fn is_repeated_header(&self, row: &Row<'_>) -> bool {
        self.header_line.is_some() && row.texts().eq(&self.names) && !is_number(row.cell(0))
    }

    /// The attribute that a column holds, if it holds one.
    pub fn attribute_name(&self, column: usize) -> Option<String> {
        if column == self.source || column == self.target || Some(column) == self.kind {
            return None;
        }
        Some(match self.names.get(column) {
            Some(name) => name.clone(),
            None if column == self.value_column() => VALUE.to_owned(),
            None => unnamed(column),
        })
    }

    /// The column that follows both ends.
    fn value_column(&self) -> usize {
        self.source.max(self.target) + 1
    }

    /// Gives attributes the roles that the user chose, and makes a third column the value.
    pub fn assign_roles(
        &self,
        graph: &mut Graph,
        roles: &BTreeMap<String, String>,
    ) -> Result<(), Error> {
        let mut by_name = BTreeMap::new();
        for (role, name) in
            roles.iter().filter(|(role, _)| ATTRIBUTE_ROLES.contains(&role.as_str()))
        {
            let is_position = graph.edge_attributes.find(name).is_none();
            let position = name.parse::<usize>().ok().filter(|_| is_position);
            let found = position.and_then(|position| self.attribute_name(position.checked_sub(1)?));
            by_name.insert(role.clone(), found.unwrap_or_else(|| name.clone()));
        }
        assign(graph, &by_name)?;

        let Some(third) = self.attribute_name(self.value_column()) else { return Ok(()) };
        let Some((_, column)) = graph.edge_attributes.find(&third) else { return Ok(()) };
        let word = plain(&third);
        let has_role = ATTRIBUTE_ROLES.contains(&third.to_lowercase().as_str())
            || by_name.values().any(|name| name.to_lowercase() == third.to_lowercase());

        let has_units = || column.cells().all(|cell| cell.text.ends_with(char::is_alphabetic));
        let has_value =
            [VALUE, "measurement"].iter().any(|name| graph.edge_attributes.find(name).is_some());
        if third == VALUE && self.names.is_empty() {
            graph
                .notes
                .push(format!("took column {} as each edge's value", self.value_column() + 1));
        } else if !has_role
            && !has_value
            && !NOT_VALUES.contains(&word.as_str())
            && is_numeric(column)
            && !has_units()
        {
            let column = column.clone();
            graph.edge_attributes.set(VALUE, column);
            let name = quoted(&third);
            graph.notes.push(format!("took the column {name} as each edge's value"));
        }
        Ok(())
    }
}

/// What a `Type` cell says. Gephi takes an empty one as directed.
pub(super) fn is_directed(kind: &str) -> Option<bool> {
    let is = |word: &str| word.eq_ignore_ascii_case(kind);
    if is("directed") || kind.is_empty() {
        Some(true)
    } else {
        (is("undirected") || is("mutual")).then_some(false)
    }
}

fn position_of<'a>(name: &str, names: impl Iterator<Item = &'a str> + Clone) -> Option<usize> {
    let exact = names.clone().position(|known| known == name);
    exact.or_else(|| names.clone().position(|known| known.to_lowercase() == name.to_lowercase()))
}

fn unnamed(column: usize) -> String {
    format!("column{}", column + 1)
}

fn distinct<'a>(names: impl Iterator<Item = &'a str>, notes: &mut Vec<String>) -> Vec<String> {
    let mut seen = FxHashSet::default();
    let mut repeated = Vec::new();
    let rename = |(column, name): (usize, &'a str)| {
        let name = name.trim();
        if name.is_empty() {
            return unnamed(column);
        }
        if seen.insert(name) {
            return name.to_owned();
        }
        repeated.push(name);
        format!("{name}_{}", column + 1)
    };
    let names = names.enumerate().map(rename).collect();
    if !repeated.is_empty() {
        notes
            .push(format!("the header repeats {}; the first such column counts", listed(repeated)));
    }
    names
}
