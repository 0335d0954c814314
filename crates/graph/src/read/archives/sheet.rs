//! A sheet's cells, and the same as CSV, with each row on the line of its number.

use std::ops::Range;

use calamine::Data;
use ergonet_text::{counted, terminal};

use super::EXPANSION;
use crate::error::{Error, quoted};
use crate::notation::{Decimal, spell};
use crate::read::TextOptions;

pub(super) const RECALCULATE: &str = "recalculate the workbook in a spreadsheet (Ctrl+Shift+F9 in \
    LibreOffice) and save it, or write the numbers themselves";

/// The bytes that a workbook may still expand to.
pub(super) struct Room(pub usize);

impl Room {
    pub fn spend(&mut self, bytes: usize) -> Result<(), Error> {
        self.0 = self.0.checked_sub(bytes).ok_or_else(|| {
            let problem = format!("the workbook expands to over {EXPANSION} times its size");
            Error::new(problem, "clear any cells outside the table, or save the sheet as CSV")
        })?;
        Ok(())
    }
}

/// Neighbours in a row that hold one value. Rows and columns count from 0.
struct Run {
    row: u32,
    columns: Range<u32>,
    value: Data,
}

#[derive(Default)]
pub(super) struct Sheet {
    runs: Vec<Run>,
    /// The rows and the first column of each merged cell.
    pub merged: Vec<(Range<u32>, u32)>,
    pub notes: Vec<String>,
}

impl Sheet {
    pub fn is_empty(&self) -> bool {
        self.runs.is_empty()
    }

    pub fn add(
        &mut self,
        rows: Range<u32>,
        columns: Range<u32>,
        value: &Data,
        room: &mut Room,
    ) -> Result<(), Error> {
        let length = if let Data::String(text) = value { text.len() } else { 0 };
        let bytes = rows.len().saturating_mul(size_of::<Run>() + length);
        room.spend(bytes).map_err(|error| error.on_line(rows.start.saturating_add(1)))?;
        self.runs.extend(rows.map(|row| Run {
            row,
            columns: columns.clone(),
            value: value.clone(),
        }));
        Ok(())
    }

    /// Puts the cells in order, and gives a merged cell's value to each row that it stands beside.
    pub fn settle(&mut self, room: &mut Room) -> Result<(), Error> {
        let place = |run: &Run| (run.row, run.columns.start);
        self.runs.sort_by_key(place);
        let used: Vec<u32> = self.rows().map(|row| row[0].row).collect();
        // A heading that is two rows tall is no data.
        let has_number = |row: &[Run]| row.iter().any(|run| matches!(run.value, Data::Float(_)));
        let header = self.rows().find(|row| row.len() > 1).filter(|row| !has_number(row));
        let first_row = header.map_or(0, |row| row[0].row.saturating_add(1));
        let (own, mut spread) = (self.runs.len(), 0);
        for (rows, column) in std::mem::take(&mut self.merged) {
            let found = self.runs[..own].binary_search_by_key(&(rows.start, column), place);
            let Some(at) = found.ok().filter(|_| rows.start >= first_row) else { continue };
            let (value, before) = (self.runs[at].value.clone(), self.runs.len());
            let below = &used[used.partition_point(|&row| row <= rows.start)..];
            for &row in below.iter().take_while(|row| rows.contains(row)) {
                self.add(row..row + 1, column..column + 1, &value, room)?;
            }
            spread += usize::from(self.runs.len() > before);
        }
        if spread > 0 {
            self.runs.sort_by_key(place);
            let cells = counted(spread, "merged cell");
            self.notes.push(format!("repeated the value of {cells} on each row beside it"));
        }
        self.runs
            .dedup_by(|later, run| later.row == run.row && later.columns.start < run.columns.end);
        Ok(())
    }

    fn rows(&self) -> impl Iterator<Item = &[Run]> {
        self.runs.chunk_by(|a, b| a.row == b.row)
    }

    /// Every row gets all the columns that any row uses, as in a spreadsheet's own export.
    pub fn csv(&self, options: &TextOptions, mut room: Room) -> Result<String, Error> {
        let left = self.runs.iter().map(|run| run.columns.start).min().unwrap_or(0);
        let right = self.runs.iter().map(|run| run.columns.end - 1).max().unwrap_or(0);
        let (mut text, mut line) = (String::new(), 0);
        for row in self.rows() {
            let mut write = |piece: &str, times: u32| {
                let spent = room.spend(piece.len().saturating_mul(times as usize));
                spent.map(|()| text.extend(std::iter::repeat_n(piece, times as usize)))
            };
            write("\n", row[0].row - line)?;
            line = row[0].row;
            let mut at = left;
            for Run { columns, value, .. } in row {
                write(",", columns.start - at)?;
                write(&cell(value, options, columns.start == left), 1)?;
                at = columns.end - 1;
                if at > columns.start {
                    write(&format!(",{}", cell(value, options, false)), at - columns.start)?;
                }
            }
            write(",", right - at)?;
        }
        Ok(text + "\n")
    }
}

fn cell(value: &Data, options: &TextOptions, starts_line: bool) -> String {
    let text = match value {
        // The chosen mark is for numbers that are stored as text, and true ones must agree with it.
        Data::Float(number) if options.decimal == Some(Decimal::Comma) => {
            spell(*number).replace('.', ",")
        }
        Data::Float(number) => spell(*number),
        Data::DateTime(time) if time.is_duration() => {
            format!("{} s", spell((time.as_f64() * 86_400_000.0).round() / 1000.0))
        }
        Data::DateTime(time) => match time.to_ymd_hms_milli() {
            (year, month, day, hour, minute, second, milli @ 1..) if options.keeps_milliseconds => {
                format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}.{milli:03}")
            }
            (year, month, day, 0, 0, 0, _) => format!("{year}-{month:02}-{day:02}"),
            (year, month, day, hour, minute, second, _) => {
                format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}")
            }
        },
        other => other.to_string().replace("\r\n", " ").replace(['\r', '\n'], " ").trim().into(),
    };
    let is_comment = starts_line && text.starts_with("# ");
    if is_comment || text.chars().all(|c| c.is_alphanumeric() || matches!(c, '.' | '-' | ' ')) {
        text
    } else {
        format!("\"{}\"", text.replace('"', "\"\""))
    }
}

pub(super) fn uncomputed(sheet: &str, row: u32) -> Error {
    let problem = format!("a formula in the sheet {} has no stored result", quoted(sheet));
    Error::at(row.saturating_add(1), problem, RECALCULATE)
}

pub(super) trait Workbook {
    /// The name of each sheet, and whether it is visible.
    fn names(&self) -> Vec<(String, bool)>;
    fn take(&mut self, name: &str, room: &mut Room) -> Result<Sheet, Error>;
}

pub(super) fn damaged(fault: impl std::fmt::Display) -> Error {
    let fault: String = fault.to_string().chars().take(200).collect();
    let problem = format!("the workbook cannot be read ({})", terminal(&fault));
    Error::new(problem, "save it again with no password, or as CSV")
}
