//! Square tables of numbers, with labels on the rows, the columns, both or neither.

use std::ops::Range;

use ergonet_text::{counted, suggestion};
use rustc_hash::{FxHashMap, FxHashSet};

use super::Table;
use super::block::{ColumnOrder, is_entry};
use super::layout::are_labels;
use super::rows::Row;
use crate::attributes::{Cell, Column, VALUE};
use crate::builder::Builder;
use crate::error::{Error, quoted};
use crate::limits;
use crate::names::{NameList, Names};
use crate::notation::{finite, is_missing, is_number, is_quantity, truth};
use crate::read::{Delimiter, Parsed, Zeros};

/// A square matrix, such as one of latencies.
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix {
    /// The label of each row, which is also that of the same column.
    pub labels: Option<Vec<String>>,
    /// The number of rows, and of columns.
    pub size: usize,
    /// The finite entries, row by row. An empty cell, `-`, `NA` or `N/A` is `None`.
    pub entries: Vec<Option<f64>>,
    /// The line of each entry that is there.
    pub lines: Vec<u32>,
    /// What was assumed.
    pub notes: Vec<String>,
}

pub(in crate::read) fn read_dense(mut table: Table<'_>) -> Result<Matrix, Error> {
    let grid = Grid::read(&mut table, |_| true)?;
    let size = grid.lines.len();
    let mut entries = vec![None; size * size];
    for Entry { row, column, value, .. } in grid.entries(&table.options.key("decimal"))? {
        entries[row as usize * size + column as usize] = Some(value);
    }
    let lines = grid.lines.iter().flat_map(|&line| std::iter::repeat_n(line, size)).collect();
    let labels = grid.labels.map(|labels| labels.iter().map(String::from).collect());
    Ok(Matrix { labels, size, entries, lines, notes: table.notes })
}

pub(in crate::read) fn read_graph(mut table: Table<'_>, zeros: Zeros) -> Result<Parsed, Error> {
    let may_keep_zeros = matches!(zeros, Zeros::Measured | Zeros::Edges);
    let grid = Grid::read(&mut table, |cell| may_keep_zeros || (cell != "0" && cell != "0.0"))?;
    // Where an empty cell is no edge, a zero is something else.
    let keeps_zeros = zeros == Zeros::Edges || (zeros == Zeros::Measured && grid.has_gaps);
    let mut builder = Builder::for_text(table.text);
    let mut has_zeros = grid.has_skipped_cells;
    for Entry { row, column, value, cell } in grid.entries(&table.options.key("decimal"))? {
        let is_zero_between = value == 0.0 && row != column;
        has_zeros |= is_zero_between;
        if value != 0.0 || (is_zero_between && keeps_zeros) {
            builder.edge(row, column, cell.line);
            builder.edge_cell(VALUE, cell.text, cell.line)?;
        }
    }
    builder.notes = table.notes;
    if grid.missing > 0 {
        builder
            .notes
            .push(format!("took {} with no number as no edge", counted(grid.missing, "cell")));
    }
    let zero_note = match zeros {
        Zeros::Measured if keeps_zeros => Some(
            "took each 0 off the diagonal as measured; set graph.keep_zeros = false if it is no edge",
        ),
        Zeros::Measured => {
            Some("took each 0 as no edge; set graph.keep_zeros = true if it was measured")
        }
        Zeros::PresumedGaps if grid.has_gaps => {
            Some("took each 0 as no edge, as a weight; as a measurement, it is an edge")
        }
        _ => None,
    };
    builder.notes.extend(zero_note.filter(|_| has_zeros).map(str::to_owned));
    builder.notes.push("an entry is an edge from its row to its column".to_owned());
    let mut parsed = Parsed::uniform(builder, None);
    let numbered = Names::Numbered { first: 1, count: grid.lines.len() as u32 };
    parsed.graph.names = grid.labels.map_or(numbered, Names::Listed);
    parsed.graph.provenance.lost_zeros = zeros == Zeros::PresumedGaps && has_zeros && grid.has_gaps;
    parsed.graph.provenance.has_measured_zeros = zeros == Zeros::Measured && keeps_zeros;
    Ok(Parsed { is_matrix: true, ..parsed })
}

const OR_EDGES: &str = ", or graph.format = \"edgelist\" if each row is an edge";
const OR_PAIRS: &str = ", or add the header from,to,time if each row is a pair";

struct Entry<'a> {
    row: u32,
    column: u32,
    value: f64,
    cell: Cell<'a>,
}

#[derive(Default)]
struct Grid {
    labels: Option<NameList>,
    lines: Vec<u32>,
    /// The kept cells, with the row and column of each in `places`.
    cells: Column,
    places: Vec<(u32, u32)>,
    /// Cells that are empty or marked as unknown.
    missing: usize,
    /// Whether any of those is off the diagonal.
    has_gaps: bool,
    /// Whether a filled cell off the diagonal was not kept.
    has_skipped_cells: bool,
}

impl Grid {
    fn read(table: &mut Table<'_>, keep: impl Fn(&str) -> bool) -> Result<Self, Error> {
        table.skip_title(table.matrix_title_rows())?;
        let is_word = |cell: &str| !is_quantity(cell) && !is_entry(cell);
        let first = table.sample.first().cloned().unwrap_or_default();
        let is_cross_labelled = table.is_labelled_matrix(0);
        let is_wordy = first.texts().skip(1).any(is_word) && !first.texts().any(is_number);
        let has_header = table
            .options
            .header
            .unwrap_or(is_cross_labelled || is_wordy || table.has_numbered_columns());
        let header = has_header.then(|| table.take_row()).transpose()?;
        let has_row_labels = (has_header && (is_cross_labelled || first.cell(0).is_empty()))
            || are_labels(table.column(0))
            || (!has_header && table.has_numbered_rows());
        let indent = usize::from(has_row_labels);
        let width = table.widest();
        let column_labels = header.as_ref().map(|header| {
            let has_corner = header.cell(0).is_empty() || header.cells.len() >= width;
            header.texts().skip(usize::from(has_row_labels && has_corner)).collect::<Vec<_>>()
        });
        let size = match &column_labels {
            Some(labels) => labels.len(),
            None if table.delimiter() == Delimiter::Space => {
                table.usual_width().saturating_sub(indent)
            }
            None => width.saturating_sub(indent),
        };

        let column_of: FxHashMap<String, usize> =
            column_labels.iter().flatten().map(|label| label.to_lowercase()).zip(0..).collect();
        let mut grid = Self::default();
        let mut row = Row::default();
        while table.rows.advance(&mut row)? {
            if row.cells.len() > size + indent || row.width < size + indent {
                let found = counted(row.cells.len().saturating_sub(indent), "number");
                let problem = format!("the row has {found}, but the matrix has {size} columns");
                return Err(Error::at(row.line, problem, "give every row a cell for each column"));
            }
            if has_row_labels {
                add_label(grid.labels.get_or_insert_default(), row.cell(0), row.line)?;
            }
            let own = has_row_labels.then(|| column_of.get(&row.cell(0).to_lowercase())).flatten();
            let diagonal = own.copied().unwrap_or(grid.lines.len());
            grid.add_row(&row, indent..indent + size, diagonal, &keep);
        }
        if grid.lines.len() != size || size == 0 {
            let (rows, columns) = (counted(grid.lines.len(), "row"), counted(size, "column"));
            let line = grid.lines.last().copied().unwrap_or(first.line);
            let cure = format!(
                "give each node one row and one column, or set {} if the first row is mistaken{}",
                table.options.key("header"),
                if table.options.prefix == "graph" { OR_EDGES } else { OR_PAIRS },
            );
            return Err(Error::at(line, format!("the matrix has {rows} and {columns}"), cure));
        }
        if let Some(labels) = column_labels {
            grid.match_columns(&labels, first.line, &mut table.notes)?;
        }
        table.standardize(std::slice::from_mut(&mut grid.cells));
        Ok(grid)
    }

    /// `diagonal` is the entry, from 0, that links the row's node to itself.
    fn add_row(
        &mut self,
        row: &Row<'_>,
        entries: Range<usize>,
        diagonal: usize,
        keep: impl Fn(&str) -> bool,
    ) {
        for (column, text) in entries.map(|at| row.cell(at)).enumerate() {
            let text = truth(text).map_or(text, |is_edge| if is_edge { "1" } else { "0" });
            if is_missing(text) {
                self.missing += 1;
                self.has_gaps |= column != diagonal;
            } else if keep(text) {
                self.cells.push(Cell { row: self.places.len() as u32, line: row.line, text });
                self.places.push((self.lines.len() as u32, column as u32));
            } else {
                self.has_skipped_cells |= column != diagonal;
            }
        }
        self.lines.push(row.line);
    }

    /// Puts the columns in the order of the rows that bear the same labels.
    fn match_columns(
        &mut self,
        labels: &[&str],
        line: u32,
        notes: &mut Vec<String>,
    ) -> Result<(), Error> {
        let mut columns = NameList::default();
        labels.iter().try_for_each(|label| add_label(&mut columns, label, line))?;
        let rows = self.labels.get_or_insert_with(|| columns.clone());
        let differs = |(column, row): (&&str, &str)| column.to_lowercase() != row.to_lowercase();
        if labels.iter().zip(rows.iter()).any(differs)
            && let Some(order) = ColumnOrder::of(labels, rows.iter())
        {
            let side = if order == ColumnOrder::NamedByRows { "rows" } else { "columns" };
            notes.push(format!(
                "took the columns in the order of the rows, and the nodes' names from the {side}"
            ));
            if order == ColumnOrder::NamedByColumns {
                *rows = columns;
            }
            return Ok(());
        }
        let row_of = |label: &&str| {
            let in_any_case = |&row: &u32| rows.get(row).to_lowercase() == label.to_lowercase();
            rows.find(label).or_else(|| (0..rows.len() as u32).find(in_any_case)).ok_or_else(|| {
                let compared = &label[..label.floor_char_boundary(limits::COMPARED_BYTES)];
                let problem = format!("the column {} has no row of that label", quoted(label));
                Error::at(line, problem, suggestion(compared, rows.iter()))
            })
        };
        let order: Vec<u32> = labels.iter().map(row_of).collect::<Result<_, _>>()?;
        if order.iter().collect::<FxHashSet<_>>().len() < order.len() {
            let problem = "two columns match the same row";
            return Err(Error::at(line, problem, "spell the labels alike"));
        }
        self.places.iter_mut().for_each(|(_, column)| *column = order[*column as usize]);
        Ok(())
    }

    fn entries(&self, decimal_key: &str) -> Result<Vec<Entry<'_>>, Error> {
        let mut entries = Vec::with_capacity(self.places.len());
        for (cell, &(row, column)) in self.cells.cells().zip(&self.places) {
            let value = finite(cell.text, "the entry", Some(decimal_key));
            let value = value.map_err(|error| error.on_line(cell.line))?;
            entries.push(Entry { row, column, value, cell });
        }
        Ok(entries)
    }
}

fn add_label(labels: &mut NameList, label: &str, line: u32) -> Result<(), Error> {
    if label.is_empty() || labels.find(label).is_some() {
        let problem = format!("the label {} is empty or repeated", quoted(label));
        return Err(Error::at(line, problem, "give each node a label of its own"));
    }
    labels.intern(label);
    Ok(())
}
