//! Square tables of numbers, with labels on the rows, the columns, both or neither.

use ergonet_text::{counted, suggestion};
use rustc_hash::FxHashSet;

use super::Table;
use super::layout::is_labelled_matrix;
use super::rows::Row;
use crate::attributes::{Cell, Column, VALUE};
use crate::builder::Builder;
use crate::error::{Error, quoted};
use crate::limits;
use crate::names::{NameList, Names};
use crate::notation::{finite, is_number, is_quantity};
use crate::read::{Delimiter, Parsed};

/// A square matrix, such as one of latencies.
#[derive(Debug, Clone, PartialEq)]
pub struct Matrix {
    /// The label of each row, which is also that of the same column.
    pub labels: Option<Vec<String>>,
    /// The number of rows, and of columns.
    pub size: usize,
    /// The finite entries, row by row. An empty cell, `-`, `NA` or `N/A` is `None`.
    pub entries: Vec<Option<f64>>,
    /// The line of each row.
    pub lines: Vec<u32>,
    /// What was assumed.
    pub notes: Vec<String>,
}

pub(in crate::read) fn read_dense(mut table: Table<'_>) -> Result<Matrix, Error> {
    let grid = Grid::read(&mut table, |_| true)?;
    let size = grid.lines.len();
    let mut entries = vec![None; size * size];
    for (row, column, value, _) in grid.entries(&table.options.key("decimal"))? {
        entries[row as usize * size + column as usize] = Some(value);
    }
    let labels = grid.labels.map(|labels| labels.iter().map(String::from).collect());
    Ok(Matrix { labels, size, entries, lines: grid.lines, notes: table.notes })
}

pub(in crate::read) fn read_graph(mut table: Table<'_>) -> Result<Parsed, Error> {
    let grid = Grid::read(&mut table, |cell| cell != "0" && cell != "0.0")?;
    let mut builder = Builder::for_text(table.text);
    for (source, target, value, cell) in grid.entries(&table.options.key("decimal"))? {
        if value != 0.0 {
            builder.edge(source, target, cell.line);
            builder.edge_cell(VALUE, cell.text, cell.line)?;
        }
    }
    builder.notes = table.notes;
    if grid.missing > 0 {
        builder
            .notes
            .push(format!("took {} with no number as no edge", counted(grid.missing, "cell")));
    }
    builder.notes.push("an entry is an edge from its row to its column".to_owned());
    let mut parsed = Parsed::uniform(builder, None);
    let numbered = Names::Numbered { first: 1, count: grid.lines.len() as u32 };
    parsed.graph.names = grid.labels.map_or(numbered, Names::Listed);
    Ok(parsed.of_matrix())
}

/// An entry's row, column, number and text.
type Entry<'a> = (u32, u32, f64, Cell<'a>);

struct Grid {
    labels: Option<NameList>,
    lines: Vec<u32>,
    /// The kept cells, with the row and column of each in `places`.
    cells: Column,
    places: Vec<(u32, u32)>,
    /// Cells that are empty or marked as unknown.
    missing: usize,
}

impl Grid {
    fn read(table: &mut Table<'_>, keep: impl Fn(&str) -> bool) -> Result<Self, Error> {
        table.skip_title(table.matrix_title_rows())?;
        let is_word = |cell: &str| !is_quantity(cell) && !is_missing(cell);
        let first = table.sample.first().cloned().unwrap_or_default();
        let is_cross_labelled = is_labelled_matrix(&table.sample);
        let is_wordy = first.texts().skip(1).any(is_word) && !first.texts().any(is_number);
        let has_header = table.options.header.unwrap_or(is_cross_labelled || is_wordy);
        let header = has_header.then(|| table.take_row()).transpose()?;
        let has_row_labels = (has_header && (is_cross_labelled || first.cell(0).is_empty()))
            || table.sample.iter().all(|row| is_word(row.cell(0)));
        let indent = usize::from(has_row_labels);
        let width = table.sample.iter().map(|row| row.cells.len()).max().unwrap_or(0);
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

        let (cells, places) = (Column::default(), Vec::new());
        let mut grid = Self { labels: None, lines: Vec::new(), cells, places, missing: 0 };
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
            for (column, text) in (0..).zip(row.texts().skip(indent)) {
                if keep(text) && !is_missing(text) {
                    grid.cells.push(Cell { row: grid.places.len() as u32, line: row.line, text });
                    grid.places.push((grid.lines.len() as u32, column));
                }
            }
            grid.missing +=
                size - row.texts().skip(indent).filter(|text| !is_missing(text)).count();
            grid.lines.push(row.line);
        }
        if grid.lines.len() != size || size == 0 {
            let (rows, columns) = (counted(grid.lines.len(), "row"), counted(size, "column"));
            let line = grid.lines.last().copied().unwrap_or(first.line);
            let cure = format!(
                "give each node one row and one column, or set {} if the first row is mistaken",
                table.options.key("header")
            );
            return Err(Error::at(line, format!("the matrix has {rows} and {columns}"), cure));
        }
        if let Some(labels) = column_labels {
            grid.match_columns(&labels, first.line)?;
        }
        table.standardize(std::slice::from_mut(&mut grid.cells));
        Ok(grid)
    }

    /// Puts the columns in the order of the rows that bear the same labels.
    fn match_columns(&mut self, labels: &[&str], line: u32) -> Result<(), Error> {
        let mut columns = NameList::default();
        labels.iter().try_for_each(|label| add_label(&mut columns, label, line))?;
        let rows = self.labels.get_or_insert(columns);
        let row_of = |label: &&str| {
            let in_any_case = |&row: &u32| rows.get(row).to_lowercase() == label.to_lowercase();
            rows.find(label).or_else(|| (0..rows.len() as u32).find(in_any_case)).ok_or_else(|| {
                let cure = suggestion(
                    &label[..label.floor_char_boundary(limits::COMPARED_BYTES)],
                    rows.iter(),
                );
                Error::at(
                    line,
                    format!("the column {} has no row of that label", quoted(label)),
                    cure,
                )
            })
        };
        let order: Vec<u32> = labels.iter().map(row_of).collect::<Result<_, _>>()?;
        if order.iter().collect::<FxHashSet<_>>().len() < order.len() {
            return Err(Error::at(
                line,
                "two columns match the same row",
                "spell the labels alike",
            ));
        }
        self.places.iter_mut().for_each(|(_, column)| *column = order[*column as usize]);
        Ok(())
    }

    fn entries(&self, decimal_key: &str) -> Result<Vec<Entry<'_>>, Error> {
        let mut entries = Vec::with_capacity(self.places.len());
        for (cell, &(row, column)) in self.cells.cells().zip(&self.places) {
            let value = finite(cell.text, "the entry", Some(decimal_key));
            entries.push((row, column, value.map_err(|error| error.on_line(cell.line))?, cell));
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

fn is_missing(cell: &str) -> bool {
    ["", "-", "–", "—", "NA", "N/A"].iter().any(|mark| mark.eq_ignore_ascii_case(cell))
}
