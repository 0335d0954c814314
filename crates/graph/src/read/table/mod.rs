//! Files of rows and cells: edge lists, CSV, adjacency lists, matrices and per-node values.

pub(super) mod adjacency;
mod block;
pub(super) mod data;
mod dialect;
mod dictionary;
pub(super) mod edges;
mod header;
pub(super) mod layout;
pub(super) mod matrix;
pub(super) mod node_values;
pub(super) mod pairs;
mod preamble;
mod rows;
mod totals;

use ergonet_text::counted;

use self::rows::{Row, Rows};
use super::decode::Decoded;
use super::{Delimiter, TextOptions};
use crate::attributes::Column;
use crate::error::{Error, quoted};
use crate::limits::{self, LineGuard};
use crate::notation::{Decimal, is_number, standardize};

/// A table's rows, with a look at the first of them.
pub(super) struct Table<'a> {
    text: &'a str,
    options: &'a TextOptions,
    rows: Rows<'a>,
    /// The first rows that `rows` will give.
    sample: Vec<Row<'a>>,
    /// Whether the sample reaches the end of the file.
    is_sampled_whole: bool,
    /// Whether it is a workbook's sheet, whose true numbers need no guess at their decimal mark.
    is_sheet: bool,
    notes: Vec<String>,
}

impl<'a> Table<'a> {
    /// `plain_width` is how many cells a row with one number has: 3 for an edge, 2 for a node.
    pub fn open(
        &Decoded { ref text, is_sheet, .. }: &'a Decoded,
        options: &'a TextOptions,
        plain_width: usize,
    ) -> Result<Self, Error> {
        LineGuard::default().check(text.as_bytes(), limits::LINE_BYTES)?;
        let announced = dialect::announced(text);
        let delimiter = is_sheet.then_some(Delimiter::Comma).or(options.delimiter).or(announced);
        let mut rows =
            dialect::rows(text, delimiter.unwrap_or_else(|| dialect::guess(text, plain_width)));
        // Lines added by hand to a file of tabs often have spaces.
        rows.splits_spaced_numbers = rows.delimiter == Delimiter::Tab;
        if announced.is_some() {
            rows.skip_line();
        }
        let (sample, is_sampled_whole) = (Vec::new(), false);
        let mut table =
            Self { text, options, rows, sample, is_sampled_whole, is_sheet, notes: Vec::new() };
        table.resample();
        if let Some(rule) = table.sample.iter().find(|row| row.is_rule())
            && table.delimiter() == Delimiter::Bar
        {
            table.rows.is_framed = rule.width > rule.cells.len();
            table.rows.is_skipped = |row| row.is_rule();
            table.resample();
        }
        if table.sample.is_empty() {
            table.rows.advance(&mut Row::default())?;
            return Err(Error::new("the file holds only comments or empty rows", "add the data"));
        }
        let indent = |row: &Row<'_>| row.texts().take_while(|cell| cell.is_empty()).count();
        let wide_rows =
            table.sample.iter().filter(|row| row.cells.len() > 1 || is_number(row.cell(0)));
        table.rows.margin = wide_rows.map(indent).min().unwrap_or(0);
        table.resample();
        Ok(table)
    }

    pub fn delimiter(&self) -> Delimiter {
        self.rows.delimiter
    }

    /// A column's cells in the sample.
    fn column(&self, at: usize) -> impl Iterator<Item = &str> + Clone {
        self.sample.iter().map(move |row| row.cell(at))
    }

    /// For a row that is not as wide as the table. `cure` precedes the offer of another delimiter.
    fn misfit(&self, row: &Row<'_>, width: usize, cure: &str) -> Error {
        let (found, delimiter) = (counted(row.cells.len(), "cell"), self.delimiter());
        let problem = format!("the row has {found} between {delimiter}, not {width}");
        Error::at(row.line, problem, format!("{cure}, or set {}", self.options.key("delimiter")))
    }

    fn resample(&mut self) {
        (self.sample, self.is_sampled_whole) = dialect::sample(self.rows.clone());
    }

    /// Takes the next row out of the table.
    fn take_row(&mut self) -> Result<Row<'a>, Error> {
        let mut row = Row::default();
        self.rows.advance(&mut row)?;
        self.resample();
        Ok(row)
    }

    /// Drops so many rows of title, and says so.
    fn skip_title(&mut self, rows: usize) -> Result<(), Error> {
        for _ in 0..rows {
            let row = self.take_row()?;
            let title = quoted(row.cells.join(" ").trim());
            self.notes.push(format!("skipped {title} on line {} as a title", row.line));
        }
        Ok(())
    }

    fn standardize(&mut self, columns: &mut [Column]) {
        if self.is_sheet && self.options.decimal.is_none() {
            return;
        }
        // Spreadsheets use semicolons where the comma is the decimal mark.
        let likely = (self.delimiter() == Delimiter::Semicolon).then_some(Decimal::Comma);
        let key = self.options.key("decimal");
        self.notes.extend(standardize(columns, self.options.decimal, likely, &key));
    }
}
