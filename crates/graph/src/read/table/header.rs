//! Tells a table's title and header from its data.

use super::Table;
use super::rows::Row;
use crate::error::Error;
use crate::notation::{is_number, is_quantity};
use crate::read::Delimiter;

/// Rows of title that may stand above a table.
pub(super) const LONGEST_TITLE: usize = 10;

/// Names for the two ends of an edge, as [`plain`] spells them, the most certain first.
const END_NAMES: [(&[&str], &[&str]); 7] = [
    (&["source"], &["target"]),
    (&["source", "src", "from", "origin"], &["target", "tgt", "dst", "dest", "destination", "to"]),
    (&["sender"], &["receiver", "recipient"]),
    (&["parent"], &["child"]),
    (&["follower"], &["followee", "followed"]),
    (&["citing"], &["cited"]),
    (&["ego"], &["alter"]),
];

/// A column's name in lower case with only its letters and digits.
pub(super) fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The positions of the source and the target, if these names say which they are.
pub(super) fn endpoints<'a>(names: impl Iterator<Item = &'a str>) -> Option<(usize, usize)> {
    let stem = |name| {
        let mut name = plain(name);
        for filler in ["node", "vertex", "name", "id"] {
            name = name.replace(filler, "");
        }
        name
    };
    let stems: Vec<String> = names.map(stem).collect();
    let position = |words: &[&str]| stems.iter().position(|stem| words.contains(&stem.as_str()));
    END_NAMES.iter().find_map(|(sources, targets)| Some((position(sources)?, position(targets)?)))
}

impl<'a> Table<'a> {
    /// Takes the title and the header out of the table, and returns the header.
    ///
    /// `is_header` knows a header by its words. Any other is known by having text above numbers.
    pub(super) fn take_header(
        &mut self,
        is_header: impl Fn(&Row<'_>) -> bool,
    ) -> Result<Option<Row<'a>>, Error> {
        let width = self.usual_width();
        let mut worded = None;
        let head = self.sample.iter().enumerate().take(LONGEST_TITLE + 1);
        for (index, row) in head.filter(|_| self.options.header != Some(false)) {
            // Flow networks have nodes called "source" and "target".
            let is_bare_pair = row.cells.len() == 2 && self.delimiter() == Delimiter::Space;
            let is_edge = is_bare_pair && self.has_recurring_names(index);
            let is_worded = is_header(row) || self.is_numbered_pair(index);
            if is_worded && !is_edge && !self.is_title(index, width) {
                worded = Some(index);
                break;
            }
            let could_be_data = row.texts().any(is_number) || self.has_recurring_names(index);
            if row.cells.len() == width && could_be_data {
                break;
            }
        }
        self.skip_title(worded.unwrap_or_else(|| self.title_rows()))?;
        let has_header =
            worded.is_some() || (self.is_text_above_numbers(0) && !self.has_recurring_names(0));
        if !self.options.header.unwrap_or(has_header) {
            return Ok(None);
        }
        self.take_row().map(Some)
    }

    /// The commonest number of cells in a row.
    pub(super) fn usual_width(&self) -> usize {
        let mut widths: Vec<usize> = self.sample.iter().map(|row| row.cells.len()).collect();
        let last = widths.last().copied().unwrap_or(0);
        widths.sort_unstable();
        let runs = widths.chunk_by(|a, b| a == b);
        runs.max_by_key(|run| (run.len(), run[0] == last)).map_or(0, |run| run[0])
    }

    pub(super) fn title_rows(&self) -> usize {
        let width = self.usual_width();
        (0..LONGEST_TITLE).take_while(|&index| self.is_title(index, width)).count()
    }

    /// Whether this row is words that do not fit the table below it.
    fn is_title(&self, index: usize, width: usize) -> bool {
        let [row, next, ..] = self.sample.get(index..).unwrap_or_default() else { return false };
        let mut filled = row.texts().filter(|cell| !cell.is_empty());
        if filled.clone().count() == 1 {
            return width > 1 && !filled.all(is_number);
        }
        let is_over_header = next.cells.len() == width && self.is_text_above_numbers(index + 1);
        let is_over_numbers = self.sample[index + 1..].iter().all(|row| is_number(row.cell(0)));
        let is_prose = !is_number(row.cell(0)) && !row.cell(0).is_empty();
        let is_named = endpoints(row.texts()).is_some_and(|(a, b)| a + b == 1);
        is_prose && !is_named && row.cells.len() != width && (is_over_header || is_over_numbers)
    }

    /// Whether this row starts like `user1,user2` or `team_a,team_b`, unlike any row below.
    fn is_numbered_pair(&self, index: usize) -> bool {
        let stem = |row: &Row<'_>| {
            let (first, second) = (plain(row.cell(0)), plain(row.cell(1)));
            let shared =
                |(a, b)| first.strip_suffix(a).filter(|&s| second.strip_suffix(b) == Some(s));
            let stem = [('1', '2'), ('a', 'b')].into_iter().find_map(shared)?;
            (stem.len() > 1 && stem.chars().all(char::is_alphabetic)).then(|| stem.to_owned())
        };
        let [row, below @ ..] = self.sample.get(index..).unwrap_or_default() else { return false };
        let Some(word) = stem(row).filter(|_| !row.texts().any(is_number)) else { return false };
        let is_alike = |other: &Row<'_>| {
            stem(other).is_some()
                || other.texts().take(2).any(|name| plain(name).starts_with(&word))
        };
        !below.is_empty() && !below.iter().any(is_alike)
    }

    /// Whether a different row below has either of this row's first two cells among its own.
    fn has_recurring_names(&self, index: usize) -> bool {
        let [row, below @ ..] = self.sample.get(index..).unwrap_or_default() else { return false };
        let names = || row.texts().take(2).filter(|name| !name.is_empty());
        let others = below.iter().filter(|other| other.cells != row.cells);
        others.flat_map(|other| other.texts().take(2)).any(|cell| names().any(|name| name == cell))
    }

    /// Whether this row has no number, and has a word over a column of numbers.
    fn is_text_above_numbers(&self, index: usize) -> bool {
        let [row, below @ ..] = self.sample.get(index..).unwrap_or_default() else { return false };
        let is_numeric = |column: usize| {
            let filled = below.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty());
            let numbers = filled.clone().filter(|cell| is_quantity(cell)).count();
            // Names can mix words and numbers, but a value that is a word is a slip.
            numbers > 0
                && (numbers == filled.clone().count()
                    || (column > 1 && 2 * numbers > filled.count()))
        };
        let is_word =
            |column: usize| !row.cell(column).is_empty() && !is_quantity(row.cell(column));
        !row.texts().any(is_number) && (0..row.cells.len()).any(|c| is_word(c) && is_numeric(c))
    }
}
