//! A matrix that is written with a row for each pair: `east,west,20`.

use ergonet_text::listed;
use rustc_hash::FxHashMap;

use super::Table;
use super::block::{Labelled, is_entry};
use super::matrix::Matrix;
use crate::error::{Error, quoted};
use crate::headings::{endpoints, pairing};
use crate::names::NameList;
use crate::notation::{finite, is_missing, is_quantity};

impl Table<'_> {
    /// Whether the header names two ends, or the rows start with two names.
    pub(in crate::read) fn lists_pairs(&self) -> bool {
        let rows = &self.sample[self.matrix_title_rows()..];
        let [first, body @ ..] = rows else { return false };
        let has_ends = rows.iter().take(2).any(|row| endpoints(row.texts()).is_some())
            || (self.widest() == 3 && pairing(first.cell(0), first.cell(1)).is_some());
        let indent = usize::from(first.cell(0).is_empty());
        let is_name = |cell: &str| !is_entry(cell) && !is_quantity(cell);
        let has_names = rows.iter().all(|row| (indent..indent + 2).all(|at| is_name(row.cell(at))));
        let is_crossed = Labelled::of(rows).is_some_and(|table| table.is_crossed());
        (has_ends && !is_crossed && !body.is_empty()) || (has_names && self.widest() > 2)
    }
}

pub(in crate::read) fn read(table: Table<'_>) -> Result<Matrix, Error> {
    let data = super::data::read(table)?;
    let columns = 0..data.names.len();
    let first = columns.clone().find(|&at| !data.is_serial(at)).unwrap_or(0);
    let (from, to) = endpoints(data.names.iter().map(|name| &**name)).unwrap_or((first, first + 1));
    let spare = columns.filter(|&at| at != from && at != to && data.has_quantities(at));
    let value = match spare.collect::<Vec<_>>()[..] {
        [value] if to < data.names.len() => value,
        [_] | [] => {
            let problem = "the rows name pairs, and no column holds a number for them";
            return Err(Error::new(problem, "write each row as east,west,20"));
        }
        ref several => {
            let names = listed(several.iter().map(|&at| &data.names[at]));
            let problem = format!("the number of a pair could be any of {names}");
            return Err(Error::new(problem, "keep one of these columns"));
        }
    };
    let rows = data.row_count();
    let [from, to] = [from, to].map(|at| data.written[at].texts(rows));
    let (mut labels, mut given) = (NameList::default(), FxHashMap::default());
    for (row, text) in data.standard[value].texts(rows).into_iter().enumerate() {
        let line = data.lines[row];
        let (Some(from), Some(to)) = (from[row], to[row]) else {
            return Err(Error::at(line, "the row names no pair", "fill it in, or remove the row"));
        };
        let pair = [from, to].map(|name| labels.intern(name) as usize);
        let Some(text) = text.filter(|text| !is_missing(text)) else { continue };
        let number = finite(text, "the entry", Some(&data.decimal_key));
        let number = number.map_err(|error| error.on_line(line))?;
        if let Some((_, earlier)) = given.insert(pair, (number, line)).filter(|it| it.0 != number) {
            let problem = format!("the pair has another number on line {earlier}");
            return Err(Error::at(line, problem, "keep one, or their mean"));
        }
    }
    // With every pair listed, the matrix is in proportion to the file.
    let size = labels.len();
    let is_absent =
        |&[a, b]: &[usize; 2]| !given.contains_key(&[a, b]) && !given.contains_key(&[b, a]);
    if let Some(pair) = (0..size).flat_map(|b| (0..b).map(move |a| [a, b])).find(is_absent) {
        let [a, b] = pair.map(|site| quoted(labels.get(site as u32)));
        let problem = format!("no row has a number for {a} and {b}");
        return Err(Error::new(problem, "give every pair one, in either direction"));
    }
    let (mut entries, mut lines) = (vec![None; size * size], vec![0; size * size]);
    for ([from, to], (number, line)) in given {
        (entries[from * size + to], lines[from * size + to]) = (Some(number), line);
    }
    let mut notes = data.notes;
    notes.push(format!("each row is a pair, with its number in column {}", value + 1));
    let labels = Some(labels.iter().map(String::from).collect());
    Ok(Matrix { labels, size, entries, lines, notes })
}
