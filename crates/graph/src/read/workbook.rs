//! One sheet of an xlsx or ods workbook as CSV, with each row on the line of its number.

use std::io::{self, Cursor, Read};

use calamine::{Data, Ods, Reader, SheetType, SheetVisible, Xlsx};
use ergonet_text::{count, listed, suggestion, terminal};
use zip::ZipArchive;

use super::TextOptions;
use crate::error::{Error, quoted};
use crate::limits;
use crate::notation::{Decimal, spell};

pub(super) const ZIP_MAGIC: &[u8] = b"PK\x03\x04";

type Bytes<'a> = Cursor<&'a [u8]>;

/// A cell that holds something: its row and column from 0, and its value.
type Filled = ((u32, u32), Data);

enum Workbook<'a> {
    Xlsx(Box<Xlsx<Bytes<'a>>>),
    Ods(Box<Ods<Bytes<'a>>>),
}

/// The sheet's text, and a note that names it.
pub(super) fn sheet(bytes: &[u8], options: &TextOptions) -> Result<(String, String), Error> {
    let mut workbook = Workbook::open(bytes)?;
    let (key, most) = (options.key("sheet"), limits::inflated_bytes(bytes.len()));
    let names = workbook.names(options.sheet.is_some());
    let mut filled = Vec::new();
    if let Some(chosen) = &options.sheet {
        let name = chosen_name(chosen, &names).map_err(|error| error.for_key(&key))?;
        filled.push((name, workbook.cells(name, most)?));
    } else {
        for name in &names {
            let cells = workbook.cells(name, most)?;
            filled.extend((!cells.is_empty()).then_some((name, cells)));
        }
    }
    match filled.as_slice() {
        [] => Err(Error::new("the workbook is empty", "check that it was saved whole")),
        [(name, cells)] => {
            let note = format!("read the sheet {}; its rows count as lines", quoted(name));
            Ok((csv(cells, options, most)?, note))
        }
        several => {
            let names = listed(several.iter().map(|(name, _)| name));
            let problem = format!("the workbook has the sheets {names}");
            Err(Error::new(problem, format!("choose one with {key}")))
        }
    }
}

fn chosen_name<'a>(chosen: &str, names: &'a [String]) -> Result<&'a String, Error> {
    let named = names.iter().find(|name| name.to_lowercase() == chosen.to_lowercase());
    let placed = || names.get(chosen.parse::<usize>().ok()?.checked_sub(1)?);
    named.or_else(placed).ok_or_else(|| {
        Error::new(format!("there is no sheet {}", quoted(chosen)), suggestion(chosen, names))
    })
}

impl<'a> Workbook<'a> {
    fn open(bytes: &'a [u8]) -> Result<Self, Error> {
        let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(|fault| {
            let problem = format!("the zip archive or workbook is cut short or damaged ({fault})");
            Error::new(terminal(&problem), "fetch it again")
        })?;
        let has = |part| archive.index_for_name(part).is_some();
        let (is_xlsx, is_ods) = (has("xl/workbook.xml"), has("content.xml"));
        if has("xl/workbook.bin") {
            return Err(Error::new("this is an xlsb workbook", "save it as xlsx or CSV"));
        }
        if !is_xlsx && !is_ods {
            let cure = "unpack it first: only gzip is read directly";
            return Err(Error::new("this is a zip archive, and no xlsx or ods workbook", cure));
        }
        // The sizes that an archive declares may be false, so its parts are measured.
        let mut room = limits::inflated_bytes(bytes.len()) as u64;
        for index in 0..archive.len() {
            let part = archive.by_index(index).map_err(damaged)?;
            let size = io::copy(&mut part.take(room + 1), &mut io::sink()).map_err(damaged)?;
            room = room.checked_sub(size).ok_or_else(too_large)?;
        }
        Ok(if is_xlsx {
            Self::Xlsx(Box::new(Xlsx::new(Cursor::new(bytes)).map_err(damaged)?))
        } else {
            Self::Ods(Box::new(Ods::new(Cursor::new(bytes)).map_err(damaged)?))
        })
    }

    fn names(&self, with_hidden: bool) -> Vec<String> {
        let sheets = match self {
            Self::Xlsx(xlsx) => xlsx.sheets_metadata(),
            Self::Ods(ods) => ods.sheets_metadata(),
        };
        let tables = sheets.iter().filter(|sheet| sheet.typ == SheetType::WorkSheet);
        let shown = tables.filter(|sheet| with_hidden || sheet.visible == SheetVisible::Visible);
        shown.map(|sheet| sheet.name.clone()).collect()
    }

    /// A sheet's cells, in order, if their text is within `most` bytes.
    fn cells(&mut self, name: &str, mut most: usize) -> Result<Vec<Filled>, Error> {
        let mut cells = Vec::new();
        let mut add = |place, value: Data| {
            // One shared string may stand in many cells.
            if let Data::String(text) = &value {
                most = most.checked_sub(text.len()).ok_or_else(too_large)?;
            }
            cells.extend((value != Data::Empty).then_some((place, value)));
            Ok(())
        };
        match self {
            Self::Xlsx(xlsx) => {
                let mut reader = xlsx.worksheet_cells_reader(name).map_err(damaged)?;
                while let Some(cell) = reader.next_cell_with_formula().map_err(damaged)? {
                    let value = Data::from(cell.value);
                    if value == Data::Empty && cell.formula.is_some() {
                        return Err(uncomputed(name, cell.pos.0));
                    }
                    add(cell.pos, value)?;
                }
            }
            Self::Ods(ods) => {
                let values = ods.worksheet_range(name).map_err(damaged)?;
                let formulas = ods.worksheet_formula(name).map_err(damaged)?;
                let place = |start: Option<(u32, u32)>, row: usize, column: usize| {
                    let (top, left) = start.unwrap_or_default();
                    (top + row as u32, left + column as u32)
                };
                for (row, column, _) in formulas.used_cells() {
                    let place = place(formulas.start(), row, column);
                    if values.get_value(place).is_none_or(|value| *value == Data::Empty) {
                        return Err(uncomputed(name, place.0));
                    }
                }
                for (row, column, value) in values.used_cells() {
                    add(place(values.start(), row, column), value.clone())?;
                }
            }
        }
        cells.sort_by_key(|(place, _)| *place);
        cells.dedup_by_key(|(place, _)| *place);
        Ok(cells)
    }
}

/// Every row gets all the columns that any row uses, as in a spreadsheet's own export.
fn csv(cells: &[Filled], options: &TextOptions, most: usize) -> Result<String, Error> {
    let columns = || cells.iter().map(|((_, column), _)| *column as usize);
    let (left, right) = (columns().min().unwrap_or(0), columns().max().unwrap_or(0));
    let (mut text, mut line) = (String::new(), 0);
    for row in cells.chunk_by(|(a, _), (b, _)| a.0 == b.0) {
        let number = row[0].0.0 as usize;
        if text.len() + (number - line) + (right - left) > most {
            return Err(too_large());
        }
        text.push_str(&"\n".repeat(number - line));
        line = number;
        let mut at = left;
        for ((_, column), value) in row {
            text.push_str(&",".repeat(*column as usize - at));
            at = *column as usize;
            text.push_str(&cell(value, options, at == left));
        }
        text.push_str(&",".repeat(right - at));
    }
    Ok(text + "\n")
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

fn uncomputed(sheet: &str, row: u32) -> Error {
    Error::at(
        row.saturating_add(1),
        format!("a formula in the sheet {} has no stored result", quoted(sheet)),
        "open the workbook in a spreadsheet and save it, or write the number itself",
    )
}

fn too_large() -> Error {
    let problem =
        format!("the workbook expands to over {} times its size", count(limits::EXPANSION as u64));
    Error::new(problem, "save the sheet as CSV")
}

fn damaged(fault: impl std::fmt::Display) -> Error {
    let fault: String = fault.to_string().chars().take(200).collect();
    let problem = format!("the workbook cannot be read ({})", terminal(&fault));
    Error::new(problem, "save it again with no password, or as CSV")
}
