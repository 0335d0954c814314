//! OpenDocument's spreadsheets.
//!
//! calamine holds every cell up to a sheet's last, which is gigabytes for one stray cell, and tells
//! neither merged cells nor an empty result from none. So this is written here.

use std::ops::Range;

use calamine::Data;
use rustc_hash::{FxHashMap, FxHashSet};

use super::sheet::{Room, Sheet, Workbook, damaged, uncomputed};
use crate::error::{Error, quoted};
use crate::notation::spell;
use crate::read::xml::{self, Tag, Visitor};

#[derive(Default)]
pub(super) struct Ods {
    names: Vec<(String, bool)>,
    /// A fault counts only if its sheet is asked for.
    sheets: FxHashMap<String, Result<Sheet, Error>>,
}

impl Ods {
    pub fn read(content: &str, room: &mut Room) -> Result<Self, Error> {
        let mut reader = Reader {
            book: Self::default(),
            room,
            open: Vec::new(),
            hidden_styles: FxHashSet::default(),
            rows: 0..0,
            cell: Cell::default(),
        };
        xml::walk(content, &mut reader).map_err(|error| damaged(error.problem()))?;
        Ok(reader.book)
    }
}

impl Workbook for Ods {
    fn names(&self) -> Vec<(String, bool)> {
        self.names.clone()
    }

    fn take(&mut self, name: &str, _: &mut Room) -> Result<Sheet, Error> {
        self.sheets.remove(name).unwrap_or_else(|| Err(damaged("two sheets have one name")))
    }
}

/// An open element.
enum Element {
    Outside,
    Style(String),
    /// A sheet, or a group of its rows.
    Table,
    Row,
    Cell,
    /// A cell's paragraph, or markup in it.
    Text,
    Skipped,
}

#[derive(Default)]
struct Cell {
    columns: Range<u32>,
    merged_rows: u32,
    has_formula: bool,
    /// What its attributes hold.
    value: Option<Data>,
    /// Its paragraphs.
    text: Option<String>,
}

struct Reader<'a> {
    book: Ods,
    room: &'a mut Room,
    open: Vec<Element>,
    hidden_styles: FxHashSet<String>,
    /// The rows that the latest row stands for.
    rows: Range<u32>,
    cell: Cell,
}

impl Visitor for Reader<'_> {
    const ROOT: &'static str = "office:document-content";

    fn start(&mut self, tag: &Tag<'_>) -> Result<(), Error> {
        let element = self.element(tag)?;
        self.open.push(element);
        Ok(())
    }

    fn text(&mut self, text: &str) {
        if let Some(Element::Text) = self.open.last() {
            self.cell.text.get_or_insert_default().push_str(text);
        }
    }

    fn end(&mut self) -> Result<(), Error> {
        if let Some(Element::Cell) = self.open.pop() {
            self.close_cell();
        }
        Ok(())
    }
}

impl Reader<'_> {
    fn element(&mut self, tag: &Tag<'_>) -> Result<Element, Error> {
        Ok(match (self.open.last().unwrap_or(&Element::Outside), tag.name()) {
            (Element::Outside, "style") => {
                Element::Style(tag.attribute("style:name")?.unwrap_or_default().into())
            }
            (Element::Style(name), "table-properties") => {
                if tag.flag("table:display", "true", "false")? == Some(false) {
                    self.hidden_styles.insert(name.clone());
                }
                Element::Skipped
            }
            (Element::Outside, "table") => {
                let Some(name) = tag.attribute("table:name")? else { return Ok(Element::Skipped) };
                let style = tag.attribute("table:style-name")?.unwrap_or_default();
                self.book.names.push((name.to_string(), !self.hidden_styles.contains(&*style)));
                self.book.sheets.insert(name.into(), Ok(Sheet::default()));
                self.rows = 0..0;
                Element::Table
            }
            (Element::Outside, _) => Element::Outside,
            (Element::Table, "table-rows" | "table-row-group" | "table-header-rows") => {
                Element::Table
            }
            (Element::Table, "table-row") => {
                self.rows = after(&self.rows, count(tag, "table:number-rows-repeated")?);
                self.cell.columns = 0..0;
                Element::Row
            }
            (Element::Row, "table-cell" | "covered-table-cell") => {
                self.cell = Cell {
                    columns: after(
                        &self.cell.columns,
                        count(tag, "table:number-columns-repeated")?,
                    ),
                    merged_rows: count(tag, "table:number-rows-spanned")?,
                    has_formula: tag.attribute("table:formula")?.is_some(),
                    value: value(tag)?,
                    text: None,
                };
                Element::Cell
            }
            (Element::Cell, "p" | "h") => {
                self.cell.text.get_or_insert_default().push(' ');
                Element::Text
            }
            (Element::Text, name @ ("s" | "tab" | "line-break")) => {
                let times = count(tag, "text:c")? as usize;
                self.room.spend(times)?;
                self.text(&if name == "tab" { "\t" } else { " " }.repeat(times));
                Element::Skipped
            }
            (Element::Text, name) if name != "annotation" => Element::Text,
            _ => Element::Skipped,
        })
    }

    fn close_cell(&mut self) {
        let Self { book: Ods { names, sheets }, room, rows, cell, .. } = self;
        let Some((name, _)) = names.last() else { return };
        let Some(outcome) = sheets.get_mut(name) else { return };
        let Ok(sheet) = outcome else { return };
        // A formula whose result is the empty text has an empty paragraph, and no type.
        let is_computed = cell.text.is_some() || cell.value.is_some();
        let value = match (cell.value.take(), cell.text.take()) {
            (Some(Data::String(stated)), Some(shown)) if stated.is_empty() => Data::String(shown),
            (Some(value), _) => value,
            (None, Some(shown)) if !shown.trim().is_empty() => Data::String(shown),
            _ if cell.has_formula && !is_computed => {
                *outcome = Err(uncomputed(name, rows.start));
                return;
            }
            _ => return,
        };
        if cell.merged_rows > 1 {
            let merged = rows.start..rows.start.saturating_add(cell.merged_rows);
            sheet.merged.push((merged, cell.columns.start));
        }
        if let Err(error) = sheet.add(rows.clone(), cell.columns.clone(), &value, room) {
            *outcome = Err(error);
        }
    }
}

/// So many rows or columns after these, and at least one.
fn after(earlier: &Range<u32>, count: u32) -> Range<u32> {
    earlier.end.min(u32::MAX - 1)..earlier.end.saturating_add(count.max(1))
}

fn count(tag: &Tag<'_>, name: &str) -> Result<u32, Error> {
    tag.attribute(name)?.map_or(Ok(1), |text| parsed(&text))
}

fn parsed<T: std::str::FromStr>(text: &str) -> Result<T, Error> {
    text.trim().parse().map_err(|_| Error::new(format!("{} is no number", quoted(text)), ""))
}

/// The value in a cell's attributes. An empty text leaves it to the paragraphs.
fn value(tag: &Tag<'_>) -> Result<Option<Data>, Error> {
    let kind = tag.attribute("office:value-type")?;
    Ok(if let Some(number) = tag.attribute("office:value")? {
        Some(Data::Float(parsed(&number)?))
    } else if let Some(truth) = tag.flag("office:boolean-value", "true", "false")? {
        Some(Data::Bool(truth))
    } else if let Some(time) = tag.attribute("office:time-value")? {
        Some(Data::String(seconds(&time).map_or(time.into(), |it| format!("{} s", spell(it)))))
    } else {
        let text = tag.attribute("office:date-value")?.or(tag.attribute("office:string-value")?);
        let is_text = text.is_some() || kind.is_some_and(|kind| kind == "string");
        is_text.then(|| Data::String(text.unwrap_or_default().into()))
    })
}

/// Of a duration such as `PT01H30M00S`.
fn seconds(duration: &str) -> Option<f64> {
    let (hours, rest) = duration.strip_prefix("PT")?.split_once('H')?;
    let (minutes, seconds) = rest.strip_suffix('S')?.split_once('M')?;
    let [hours, minutes, seconds] = [hours, minutes, seconds].map(|part| part.parse::<f64>().ok());
    Some(3600.0 * hours? + 60.0 * minutes? + seconds?)
}
