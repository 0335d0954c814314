//! Tells a table's title and header from its data.

use ergonet_text::listed;
use rustc_hash::FxHashSet;

use super::Table;
use super::rows::Row;
use crate::error::{Error, quoted};
use crate::headings::{are_placeholders, endpoints, pairing, placeholder_number, plain, words};
use crate::notation::{is_date, is_number, is_quantity};
use crate::read::Delimiter;

/// Rows of title that may stand above a table.
pub(super) const LONGEST_TITLE: usize = 10;

/// The column of this name, in this case or else in any.
pub(super) fn position_of<'a>(
    name: &str,
    names: impl Iterator<Item = &'a str> + Clone,
) -> Option<usize> {
    let exact = names.clone().position(|known| known == name);
    exact.or_else(|| names.clone().position(|known| known.to_lowercase() == name.to_lowercase()))
}

/// The column that a user means by a name, or else by a position from 1.
pub(super) fn column_called<'a>(
    choice: &str,
    names: impl Iterator<Item = &'a str> + Clone,
    width: usize,
) -> Option<usize> {
    let position = choice.parse().ok().filter(|position| (1..=width).contains(position));
    position_of(choice, names).or(position.map(|position| position - 1))
}

/// What a user writes in an experiment to choose a column: its name if that will do.
pub(super) fn selector(names: &[&str], column: usize) -> String {
    let is_usable = |name: &&&str| {
        !name.is_empty()
            && quoted(name) == format!("{name:?}")
            && position_of(name, names.iter().copied()) == Some(column)
    };
    names.get(column).filter(is_usable).map_or((column + 1).to_string(), |name| quoted(name))
}

pub(super) fn unnamed(column: usize) -> String {
    format!("column{}", column + 1)
}

pub(super) fn distinct<'a>(
    names: impl Iterator<Item = &'a str>,
    notes: &mut Vec<String>,
) -> Vec<String> {
    let mut seen = FxHashSet::default();
    let mut repeated = Vec::new();
    let rename = |(column, name): (usize, &'a str)| {
        let name = name.trim();
        if name.is_empty() {
            return unnamed(column);
        }
        if seen.insert(name) {
            return name.to_owned();
        }
        repeated.push(name);
        format!("{name}_{}", column + 1)
    };
    let names = names.enumerate().map(rename).collect();
    if !repeated.is_empty() {
        notes
            .push(format!("the header repeats {}; the first such column counts", listed(repeated)));
    }
    names
}

/// Whether every row has one more cell than the header.
pub(super) fn is_short(header: &Row<'_>, rows: &[Row<'_>]) -> bool {
    let width = header.cells.len() + 1;
    !header.cell(0).is_empty()
        && rows.iter().all(|row| row.width >= width && row.cells.len() <= width)
        && rows.iter().any(|row| row.cells.len() == width)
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
            let is_worded = is_header(row)
                || self.is_numbered_pair(index)
                || self.has_paired_names(index)
                || self.is_made_up_header(index)
                || self.is_r_header(index);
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

    /// The greatest number of cells in a row.
    pub(super) fn widest(&self) -> usize {
        self.sample.iter().map(|row| row.cells.len()).max().unwrap_or(0)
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
        let is_short_header = row.cells.len() + 1 == width
            && (self.is_r_header(index)
                || pairing(row.cell(0), row.cell(1)).is_some()
                || (self.delimiter() != Delimiter::Space
                    && are_placeholders(self.sample[index + 1..].iter().map(|row| row.cell(0)))));
        let is_named = is_short_header || endpoints(row.texts()).is_some_and(|(a, b)| a + b == 1);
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

    /// Whether this row has neighbours such as `home,away`, with none of their words below.
    fn has_paired_names(&self, index: usize) -> bool {
        const WIDEST: usize = 64;
        let [row, below @ ..] = self.sample.get(index..).unwrap_or_default() else { return false };
        let is_pair = |at: usize, gap: usize| {
            let names = [row.cell(at), row.cell(at + gap)];
            let own = [words(names[0]), words(names[1])].concat();
            // Nodes too are called `a` and `b`, or `R1` and `R2`.
            let is_telling = own.iter().any(|word| word.len() > 2 && !is_number(word))
                || matches!(names, ["u", "v"] | ["i", "j"]);
            let is_alike = |cell: &str| {
                (cell.len() == 1 && names[0].len() == 1)
                    || (!is_number(cell) && words(cell).iter().any(|word| own.contains(word)))
            };
            let mut cells = below.iter().flat_map(|row| row.texts().take(at + 3));
            is_telling && pairing(names[0], names[1]).is_some() && !cells.any(is_alike)
        };
        !below.is_empty()
            && !row.texts().any(|cell| is_number(cell) || is_date(cell))
            && !self.has_recurring_names(index)
            && (0..row.cells.len().min(WIDEST)).any(|at| is_pair(at, 1) || is_pair(at, 2))
    }

    /// Whether this row is quoted words, as R writes them above rows that start with a name.
    fn is_r_header(&self, index: usize) -> bool {
        let [row, below @ ..] = self.sample.get(index..).unwrap_or_default() else { return false };
        let is_quoted_word = |at| row.is_quoted(at) && !is_number(row.cell(at));
        row.cells.len() > 1
            && (0..row.cells.len()).all(is_quoted_word)
            && is_short(row, below)
            && !self.has_recurring_names(index)
    }

    /// Whether this row is R's `V1,V2` or pandas' `0,1`, and unlike the rows below.
    fn is_made_up_header(&self, index: usize) -> bool {
        let [row, below @ ..] = self.sample.get(index..).unwrap_or_default() else { return false };
        let indent = usize::from(row.cell(0).is_empty());
        if below.is_empty()
            || row.cells.len() < indent + 2
            || !are_placeholders(row.texts().skip(indent))
        {
            return false;
        }
        let column = |at: usize| below.iter().map(move |row| row.cell(at));
        if !is_number(row.cell(indent)) {
            let is_alike = |cell: &str| !is_number(cell) && placeholder_number(cell).is_some();
            return !column(0).chain(column(1)).any(is_alike);
        }
        let is_wordy = |at: usize| column(at).all(|cell| !cell.is_empty() && !is_quantity(cell));
        // Whoever wrote 3.0 below would not have written 2 here.
        let is_pointed = |at: usize| {
            column(at).all(|cell| cell.contains('.')) && column(at).any(|cell| cell.ends_with(".0"))
        };
        let is_unlike = (is_wordy(0) && is_wordy(1))
            || (self.delimiter() != Delimiter::Space
                && (0..row.cells.len()).any(|at| is_pointed(at) || (at > 1 && is_wordy(at))));
        indent == 1 || (row.is_counting() && below.len() > 1 && is_unlike)
    }

    /// Whether a different row below has either of this row's first two cells among its own.
    fn has_recurring_names(&self, index: usize) -> bool {
        let [row, below @ ..] = self.sample.get(index..).unwrap_or_default() else { return false };
        let names = || row.texts().take(2).filter(|name| !name.is_empty());
        let others = below.iter().filter(|other| other.cells != row.cells);
        others.flat_map(|other| other.texts().take(2)).any(|cell| names().any(|name| name == cell))
    }

    /// Whether this row has no number, and has a word over a column of numbers or dates.
    fn is_text_above_numbers(&self, index: usize) -> bool {
        let [row, below @ ..] = self.sample.get(index..).unwrap_or_default() else { return false };
        let is_numeric = |column: usize| {
            let filled = below.iter().map(|row| row.cell(column)).filter(|cell| !cell.is_empty());
            let numbers = filled.clone().filter(|cell| is_quantity(cell) || is_date(cell)).count();
            // Names can mix words and numbers, but a value that is a word is a slip.
            numbers > 0
                && (numbers == filled.clone().count()
                    || (column > 1 && 2 * numbers > filled.count()))
        };
        let is_word = |column: usize| {
            !row.cell(column).is_empty()
                && !is_quantity(row.cell(column))
                && !is_date(row.cell(column))
        };
        !row.texts().any(is_number) && (0..row.cells.len()).any(|c| is_word(c) && is_numeric(c))
    }
}
