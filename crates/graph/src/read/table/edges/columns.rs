//! Which column of an edge table holds what.

use std::collections::BTreeMap;

use super::choice::Choice;
use super::one;
use crate::attributes::VALUE;
use crate::error::{Error, quoted};
use crate::graph::Graph;
use crate::headings::{endpoints, is_id, pairing, plain, untyped};
use crate::notation::{is_date, is_number, is_numeric, is_quantity};
use crate::read::ReadOptions;
use crate::read::assign::assign;
use crate::read::table::Table;
use crate::read::table::header::{distinct, position_of, unnamed};
use crate::read::table::preamble::Preamble;
use crate::read::table::rows::Row;
use crate::read::time_columns::{TimeColumns, names_time};
use crate::roles::ATTRIBUTE_ROLES;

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
    pub times: Option<TimeColumns<usize>>,
    /// The column that is each edge's value if nothing says otherwise.
    presumed_value: Option<usize>,
    pub header_line: Option<u32>,
    /// Whether the cells after the first two are numbers, so that none is the tail of a name.
    pub are_values_numbers: bool,
    pub is_from_the_one: bool,
    /// Whether the first column has no name, as that of row numbers has none.
    has_index: bool,
    /// Distinct names, from the header or a comment. Empty if there is neither.
    names: Vec<String>,
}

impl Columns {
    /// Takes the title and header out of the table.
    pub fn take(
        table: &mut Table<'_>,
        preamble: &Preamble<'_>,
        options: &ReadOptions,
    ) -> Result<Self, Error> {
        let roles = &options.columns;
        let chosen_names = || roles.values().filter(|name| name.parse::<usize>().is_err());
        let header = table.take_header(|row| {
            let has = |name: &String| position_of(name, row.texts()).is_some();
            let has_time = options.timing.slot.is_some()
                && row.texts().any(names_time)
                && !row.texts().any(|cell| is_number(cell) || is_date(cell));
            endpoints(row.texts()).is_some() || chosen_names().any(has) || has_time
        })?;
        let width = table.widest();
        let is_from_the_one = table.is_from_the_one();
        let commented = preamble.headings(table, options);
        let headings: Vec<&str> = match &header {
            Some(header) => header.texts().collect(),
            None if is_from_the_one => one::HEADINGS.to_vec(),
            None => commented.iter().map(|name| &**name).collect(),
        };
        let line = header.as_ref().or(table.sample.first()).map_or(1, |row| row.line);
        if headings.is_empty() && width > WIDEST_UNNAMED && table.options.header.is_none() {
            let problem = format!("the rows have up to {width} cells, which is a lot for an edge");
            let cure = "set graph.format, or graph.header = false if each row is one edge";
            return Err(Error::at(line, problem, cure));
        }
        let mut choice = Choice {
            table,
            header: header.as_ref(),
            headings,
            options,
            is_layout_known: preamble.is_konect,
            notes: Vec::new(),
        };
        let (source, target) = choice.ends().map_err(|error| error.on_line(line))?;
        let times = choice.times()?;
        choice.check_clock_columns().map_err(|error| error.on_line(line))?;
        let has_index = matches!(choice.headings[..], ["" | "#", ..]);
        let mut notes = choice.notes;
        let names = distinct(choice.headings.into_iter(), &mut notes);
        table.notes.append(&mut notes);
        let after_ends = source.max(target) + 1;
        let mut values = table.sample.iter().flat_map(|row| row.texts().skip(after_ends));
        let presumed_value = match times {
            None => Some(after_ends),
            // Traces carry ids and class labels, so only a lone column of bare numbers is a value.
            Some(times) => {
                let is_spare = |&at: &usize| at != source && at != target && !times.contains(at);
                let are_numbers = |at| table.column(at).all(is_number);
                match (0..width).filter(is_spare).collect::<Vec<_>>()[..] {
                    [at] if at >= after_ends.max(names.len()) && are_numbers(at) => Some(at),
                    _ => None,
                }
            }
        };
        let kind = (0..names.len()).find(|&column| {
            let is_kind = |cell: &str| cell == "node" || is_directed(cell).is_some();
            matches!(plain(&names[column]).as_str(), "type" | "direction")
                && table.column(column).any(|cell| !cell.is_empty() && is_kind(cell))
        });
        if header.is_some() {
            let [from, to] = [source, target].map(|at| quoted(names.get(at).map_or("", |it| it)));
            table.notes.push(format!("line {line} is a header: edges go from {from} to {to}"));
        }
        Ok(Self {
            source,
            target,
            kind,
            times,
            presumed_value,
            header_line: header.map(|header| header.line),
            are_values_numbers: values.all(|cell| is_quantity(cell) || cell.starts_with('{')),
            is_from_the_one,
            has_index,
            names,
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
            None if Some(column) == self.presumed_value => VALUE.to_owned(),
            None => unnamed(column),
        })
    }

    pub fn time_attributes(&self) -> Option<TimeColumns<String>> {
        let TimeColumns { start, end } = self.times?;
        let name = |column| self.attribute_name(column).unwrap_or_default();
        Some(TimeColumns { start: name(start), end: end.map(name) })
    }

    /// The column that follows both ends.
    pub fn value_column(&self) -> usize {
        self.source.max(self.target) + 1
    }

    /// Gives attributes the roles that the user chose, and makes a third column the value.
    pub fn assign_roles(
        &self,
        graph: &mut Graph,
        roles: &BTreeMap<String, String>,
    ) -> Result<(), Error> {
        assign(graph, roles, |position| self.attribute_name(position))?;
        graph.provenance.claimed.extend(self.attribute_name(0).filter(|_| self.has_index));

        let Some(at) = self.presumed_value else { return Ok(()) };
        let Some(third) = self.attribute_name(at) else { return Ok(()) };
        let Some((_, column)) = graph.edge_attributes.find(&third) else { return Ok(()) };
        let word = plain(untyped(&third));
        let has_role = ATTRIBUTE_ROLES.contains(&untyped(&third).to_lowercase().as_str())
            || graph.provenance.claimed.iter().any(|name| name.eq_ignore_ascii_case(&third));

        // In `team1,goals1,team2,goals2`, the column belongs to one end and not to the edge.
        let is_one_ends = self.source.abs_diff(self.target) == 2
            && pairing(&third, self.names.get(at - 2).map_or("", |name| name)).is_some();
        let has_units = || column.cells().all(|cell| cell.text.ends_with(char::is_alphabetic));
        let has_value =
            [VALUE, "measurement"].iter().any(|name| graph.edge_attributes.find(name).is_some());
        if third == VALUE && self.names.is_empty() {
            graph.notes.push(format!("took column {} as each edge's value", at + 1));
            graph.provenance.presumed_value = Some(third).filter(|_| !roles.contains_key(VALUE));
        } else if !has_role
            && !has_value
            && !NOT_VALUES.contains(&word.as_str())
            && !is_id(&third)
            && !is_one_ends
            && is_numeric(column)
            && !has_units()
        {
            let column = column.clone();
            graph.edge_attributes.set(VALUE, column);
            let name = quoted(&third);
            graph.notes.push(format!("took the column {name} as each edge's value"));
            graph.provenance.presumed_value = Some(third);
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
