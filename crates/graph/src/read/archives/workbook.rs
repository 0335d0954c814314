//! Opens an xlsx or ods workbook, and chooses its sheet.

use std::io::{self, Cursor, Read};

use ergonet_text::{listed, suggestion, terminal};
use zip::ZipArchive;

use super::inflated_bytes;
use super::ods::Ods;
use super::sheet::{Room, Workbook, damaged};
use super::xlsx::Xlsx;
use crate::error::{Error, quoted};
use crate::read::TextOptions;

/// The sheet's text, and notes on how it was read.
pub(in crate::read) fn sheet_as_csv(
    bytes: &[u8],
    options: &TextOptions,
) -> Result<(String, Vec<String>), Error> {
    let (key, most) = (options.key("sheet"), inflated_bytes(bytes.len()));
    let mut room = Room(most);
    let mut workbook = open(bytes, &mut room)?;
    let is_offered = |(name, is_visible)| (is_visible || options.sheet.is_some()).then_some(name);
    let names: Vec<String> = workbook.names().into_iter().filter_map(is_offered).collect();
    let mut filled = Vec::new();
    if let Some(chosen) = &options.sheet {
        let name = chosen_name(chosen, &names).map_err(|error| error.for_key(&key))?;
        filled.push((name, workbook.take(name, &mut room)?));
    } else {
        for name in &names {
            let sheet = workbook.take(name, &mut room)?;
            filled.extend((!sheet.is_empty()).then_some((name, sheet)));
        }
    }
    if filled.len() > 1 {
        let names = listed(filled.iter().map(|(name, _)| name));
        let problem = format!("the workbook has the sheets {names}");
        return Err(Error::new(problem, format!("choose one with {key}")));
    }
    let Some((name, mut sheet)) = filled.pop() else {
        return Err(Error::new("the workbook is empty", "check that it was saved whole"));
    };
    sheet.settle(&mut room)?;
    let text = sheet.csv(options, Room(most))?;
    sheet.notes.insert(0, format!("read the sheet {}; its rows count as lines", quoted(name)));
    Ok((text, sheet.notes))
}

fn chosen_name<'a>(chosen: &str, names: &'a [String]) -> Result<&'a String, Error> {
    let named = names.iter().find(|name| name.to_lowercase() == chosen.to_lowercase());
    let placed = || names.get(chosen.parse::<usize>().ok()?.checked_sub(1)?);
    named.or_else(placed).ok_or_else(|| {
        Error::new(format!("there is no sheet {}", quoted(chosen)), suggestion(chosen, names))
    })
}

fn open<'a>(bytes: &'a [u8], room: &mut Room) -> Result<Box<dyn Workbook + 'a>, Error> {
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
    let mut unpacked = Room(room.0);
    for index in 0..archive.len() {
        let mut part = archive.by_index(index).map_err(damaged)?.take(unpacked.0 as u64 + 1);
        unpacked.spend(io::copy(&mut part, &mut io::sink()).map_err(damaged)? as usize)?;
    }
    let mut part =
        |name| io::read_to_string(archive.by_name(name).map_err(damaged)?).map_err(damaged);
    Ok(if is_xlsx {
        Box::new(Xlsx::open(bytes, &part("xl/workbook.xml")?)?)
    } else {
        Box::new(Ods::read(&part("content.xml")?, room)?)
    })
}
