//! Excel's workbooks.

use std::io::Cursor;

use calamine::{Data, Reader, SheetType, SheetVisible};

use super::sheet::{RECALCULATE, Room, Sheet, Workbook, damaged, uncomputed};
use crate::error::Error;

pub(super) struct Xlsx<'a> {
    file: calamine::Xlsx<Cursor<&'a [u8]>>,
    /// Whether its writer left the formulas for a spreadsheet to compute.
    awaits_calculation: bool,
}

impl<'a> Xlsx<'a> {
    /// `outline` is the part that lists the sheets.
    pub fn open(bytes: &'a [u8], outline: &str) -> Result<Self, Error> {
        let setting = outline.split_once("fullCalcOnLoad=").and_then(|(_, rest)| rest.get(1..));
        Ok(Self {
            file: calamine::Xlsx::new(Cursor::new(bytes)).map_err(damaged)?,
            awaits_calculation: setting.is_some_and(|word| word.starts_with(['1', 't'])),
        })
    }
}

impl Workbook for Xlsx<'_> {
    fn names(&self) -> Vec<(String, bool)> {
        let tables = self.file.sheets_metadata().iter().filter(|it| it.typ == SheetType::WorkSheet);
        tables.map(|it| (it.name.clone(), it.visible == SheetVisible::Visible)).collect()
    }

    fn take(&mut self, name: &str, room: &mut Room) -> Result<Sheet, Error> {
        let mut sheet = Sheet::default();
        for range in self.file.merge_cells_by_sheet_name(name).map_err(damaged)? {
            sheet.merged.push((range.start.0..range.end.0.saturating_add(1), range.start.1));
        }
        let (mut first_zero, mut has_results) = (None, false);
        let mut reader = self.file.worksheet_cells_reader(name).map_err(damaged)?;
        while let Some(cell) = reader.next_cell_with_formula().map_err(damaged)? {
            let ((row, column), value) = (cell.pos, Data::from(cell.value));
            match (&value, cell.formula) {
                (Data::Empty, None) => continue,
                (Data::Empty, _) => return Err(uncomputed(name, row)),
                (_, None) => {}
                (Data::Float(0.0), _) => first_zero = first_zero.or(Some(row)),
                (Data::DateTime(time), _) if time.as_f64() == 0.0 => {
                    first_zero = first_zero.or(Some(row));
                }
                _ => has_results = true,
            }
            let one = |at: u32| at.min(u32::MAX - 1)..at.saturating_add(1);
            sheet.add(one(row), one(column), &value, room)?;
        }
        // XlsxWriter, which pandas uses, stores 0 for a formula, and LibreOffice may save that again.
        match first_zero {
            Some(row) if self.awaits_calculation && !has_results => Err(uncomputed(name, row)),
            Some(row) if self.awaits_calculation || !has_results => {
                let line = row.saturating_add(1);
                sheet.notes.push(format!(
                    "the formula on line {line} gives 0; if it was never computed, {RECALCULATE}"
                ));
                Ok(sheet)
            }
            _ => Ok(sheet),
        }
    }
}
