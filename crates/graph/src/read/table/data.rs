//! A table of data: a row for each case, and a column for each thing that is known of it.

use ergonet_text::suggestion;

use super::Table;
use super::header::{column_called, is_short};
use super::rows::Row;
use crate::attributes::{Cell, Column};
use crate::error::{Error, quoted};
use crate::graph::Graph;
use crate::headings::{Topic, topic};
use crate::notation::{finite, is_missing, is_number, is_whole};

/// The cells of a table, which stay text until they are asked for.
#[derive(Debug)]
pub struct Data {
    /// The columns' headings, or else their positions from 1.
    pub names: Vec<String>,
    /// What was assumed.
    pub notes: Vec<String>,
    /// As the file has them.
    pub(super) written: Vec<Column>,
    /// With numbers in the standard notation.
    pub(super) standard: Vec<Column>,
    /// Each row's line.
    pub(super) lines: Vec<u32>,
    /// Whether the first column has no heading, as the row names of R and pandas have none.
    has_row_names: bool,
    pub(in crate::read) file: String,
    pub(super) decimal_key: String,
}

pub(in crate::read) fn read(mut table: Table<'_>) -> Result<Data, Error> {
    // pandas heads unnamed columns 0,1,2. Below anything else, that is a row like any other.
    let first_line = table.sample.first().map(|row| row.line);
    let mut header = table.take_header(|row| row.is_counting() && Some(row.line) == first_line)?;
    if let Some(header) = header.as_mut().filter(|header| is_short(header, &table.sample)) {
        header.cells.insert(0, "".into());
    }
    let width = header.as_ref().map_or(table.usual_width(), |header| header.cells.len());
    let name = |column: usize| match header.as_ref().map_or("", |header| header.cell(column)) {
        "" => (column + 1).to_string(),
        heading => heading.to_owned(),
    };
    let names: Vec<String> = (0..width).map(name).collect();
    if let Some(twice) = (0..width).find(|column| names[..*column].contains(&names[*column])) {
        let problem = format!("two columns are called {}", quoted(&names[twice]));
        return Err(Error::at(header.map_or(1, |it| it.line), problem, "rename one"));
    }
    let (mut written, mut lines, mut row) =
        (vec![Column::default(); width], Vec::new(), Row::default());
    while table.rows.advance(&mut row)? {
        if row.cells.len() > width {
            let cure = format!("quote a cell with {} in it", table.delimiter());
            return Err(table.misfit(&row, width, &cure));
        }
        for (column, text) in written.iter_mut().zip(row.texts()) {
            column.push(Cell { row: lines.len() as u32, line: row.line, text });
        }
        lines.push(row.line);
    }
    if lines.is_empty() {
        return Err(Error::new("the table has no rows", "add the data"));
    }
    let mut standard = written.clone();
    table.standardize(&mut standard);
    let mut data = Data {
        has_row_names: header.is_some_and(|header| header.cell(0).is_empty()),
        decimal_key: table.options.key("decimal"),
        notes: table.notes,
        file: String::new(),
        names,
        written,
        standard,
        lines,
    };
    data.skip_totals();
    Ok(data)
}

impl Data {
    /// How many rows there are.
    pub fn row_count(&self) -> usize {
        self.lines.len()
    }

    /// The column with this name, or else at this position from 1.
    ///
    /// # Errors
    /// If there is none.
    pub fn find(&self, choice: &str) -> Result<usize, Error> {
        let names = self.names.iter().map(String::as_str);
        column_called(choice, names, self.names.len()).ok_or_else(|| {
            let problem = format!("{} has no column {}", self.file, quoted(choice));
            Error::new(problem, suggestion(choice, &self.names))
        })
    }

    /// Whether a column holds quantities, rather than words or the rows' own numbers.
    pub fn has_quantities(&self, column: usize) -> bool {
        !self.is_serial(column) && self.standard[column].cells().any(|cell| is_number(cell.text))
    }

    pub(super) fn is_serial(&self, column: usize) -> bool {
        let are_whole = || self.standard[column].cells().all(|cell| is_whole(cell.text));
        (column == 0 && self.has_row_names)
            || (topic(&self.names[column]) == Some(Topic::Serial) && are_whole())
    }

    /// Each row's cell in a column, through `convert`. None may be missing.
    fn each<T>(
        &self,
        cells: &Column,
        name: &str,
        is_missing: impl Fn(&str) -> bool,
        convert: impl Fn(&str) -> Result<T, Error>,
    ) -> Result<Vec<T>, Error> {
        let of_row = |(text, &line): (Option<&str>, &u32)| {
            let value = match text {
                Some(text) if !is_missing(text) => convert(text),
                _ => Err(Error::new(
                    format!("{} is missing", quoted(name)),
                    "fill it in, or remove the row",
                )),
            };
            value.map_err(|error| error.on_line(line).in_file(&self.file))
        };
        cells.texts(self.row_count()).into_iter().zip(&self.lines).map(of_row).collect()
    }

    /// Each row's number in a column.
    ///
    /// # Errors
    /// At the first that is missing or no finite number.
    pub fn numbers(&self, column: usize) -> Result<Vec<f64>, Error> {
        let (name, key) = (&self.names[column], Some(self.decimal_key.as_str()));
        let what = format!("in the column {},", quoted(name));
        self.each(&self.standard[column], name, is_missing, |text| finite(text, &what, key))
    }

    /// The node that each row names in a column.
    ///
    /// # Errors
    /// At the first that is missing or no node of the graph.
    pub fn nodes(&self, column: usize, graph: &Graph) -> Result<Vec<u32>, Error> {
        // A node may be called NA.
        let is_gap = |name: &str| is_missing(name) && graph.find(name).is_none();
        self.each(&self.written[column], &self.names[column], is_gap, |name| graph.require(name))
    }
}
