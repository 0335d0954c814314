//! The cells of a table that would be a matrix's entries, and the signs that they are.

use rustc_hash::FxHashSet;

use super::rows::Row;
use crate::headings::{are_placeholders, plain};
use crate::notation::{is_missing, is_number, is_whole, truth};

/// Source, target, weight and time.
pub(super) const WIDEST_EDGE: usize = 4;

pub(super) fn is_entry(cell: &str) -> bool {
    is_number(cell) || is_gap(cell) || truth(cell).is_some()
}

/// `NaN` is refused as an entry, but shows a matrix as an empty cell does.
fn is_gap(cell: &str) -> bool {
    is_missing(cell) || matches!(cell, "NaN" | "nan" | "inf" | "Inf")
}

fn is_zero(cell: &str) -> bool {
    cell.parse() == Ok(0.0) || truth(cell) == Some(false)
}

/// Rows of entries, which may each start with a label.
pub(super) struct Block<'a> {
    pub rows: &'a [Row<'a>],
    /// 1 if there are labels.
    pub indent: usize,
    /// The number of entries in a row.
    pub size: usize,
}

impl<'a> Block<'a> {
    /// The block, if every row is so wide and holds only entries.
    pub fn of(rows: &'a [Row<'a>], indent: usize, size: usize) -> Option<Self> {
        let block = Self { rows, indent, size };
        let is_even =
            rows.iter().all(|row| (row.cells.len()..=row.width).contains(&(indent + size)));
        (size > 1 && !rows.is_empty() && is_even && block.entries(size).all(is_entry))
            .then_some(block)
    }

    /// The columns of entries that precede any text, such as remarks.
    pub fn leading(rows: &'a [Row<'a>], indent: usize) -> Self {
        let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let holds_entries = |&at: &usize| rows.iter().all(|row| is_entry(row.cell(at)));
        Self { rows, indent, size: (indent..width).take_while(holds_entries).count() }
    }

    /// The entries of the first so many columns.
    fn entries(&self, columns: usize) -> impl Iterator<Item = &'a str> {
        let indent = self.indent;
        self.rows.iter().flat_map(move |row| (0..columns).map(move |at| row.cell(indent + at)))
    }

    pub fn is_square(&self) -> bool {
        self.rows.len() == self.size
    }

    /// Whether the diagonal is all zeros, or all empty.
    pub fn is_hollow(&self) -> bool {
        let diagonal = || self.rows.iter().enumerate().map(|(at, row)| row.cell(self.indent + at));
        self.is_square() && (diagonal().all(is_zero) || diagonal().all(is_gap))
    }

    pub fn has_empty_cells(&self) -> bool {
        self.entries(self.size).any(str::is_empty)
    }

    pub fn is_binary(&self) -> bool {
        let is_bit = |cell: &str| matches!(cell, "0" | "1") || truth(cell).is_some();
        self.size > 2 && self.entries(self.size).all(|cell| is_bit(cell) || is_gap(cell))
    }

    /// Whether so many entries are zero or empty that they can hardly be nodes and weights.
    pub fn is_sparse(&self) -> bool {
        let gaps = self.entries(self.size).filter(|cell| is_zero(cell) || is_gap(cell));
        5 * gaps.count() >= 2 * self.size * self.rows.len()
    }

    /// Whether the first two columns, as ends of edges, would have names such as 0.5.
    pub fn has_fractional_ends(&self) -> bool {
        !self.entries(2).all(|cell| is_whole(cell) || is_gap(cell))
    }

    pub fn has_mostly_zero_ends(&self) -> bool {
        self.entries(2).filter(|cell| is_zero(cell)).count() > self.rows.len()
    }

    /// Whether the entries themselves show that they are no edges.
    pub fn is_plainly_matrix(&self) -> bool {
        self.is_hollow() || self.is_binary() || self.has_fractional_ends()
    }
}

/// A first row that may label the columns of the rows below, which start with labels too.
pub(super) struct Labelled<'a> {
    header: &'a Row<'a>,
    pub labels: Vec<&'a str>,
    pub body: &'a [Row<'a>],
}

impl<'a> Labelled<'a> {
    pub fn of(rows: &'a [Row<'a>]) -> Option<Self> {
        let [header, body @ ..] = rows else { return None };
        let first = body.first()?;
        let has_corner = header.cell(0).is_empty() || header.cells.len() >= first.width;
        let labels: Vec<&str> = header.texts().skip(usize::from(has_corner)).collect();
        (labels.len() > 1 && first.width > labels.len()).then_some(Self { header, labels, body })
    }

    pub fn has_empty_corner(&self) -> bool {
        self.header.cell(0).is_empty()
    }

    fn has_corner(&self) -> bool {
        self.header.cells.len() > self.labels.len()
    }

    pub fn heads(&self) -> impl Iterator<Item = &'a str> + Clone {
        self.body.iter().map(|row| row.cell(0))
    }

    pub fn block(&self) -> Option<Block<'a>> {
        Block::of(self.body, 1, self.labels.len())
    }

    /// Whether the header lists the labels that the rows start with.
    pub fn is_crossed(&self) -> bool {
        let labels: FxHashSet<String> = self.labels.iter().map(|l| l.to_lowercase()).collect();
        let heads: FxHashSet<String> =
            self.heads().filter(|head| !is_gap(head)).map(str::to_lowercase).collect();
        let entries = || self.body.iter().flat_map(|row| row.texts().skip(1));
        let filled = entries().filter(|cell| !is_gap(cell));
        let is_numeric = 2 * filled.clone().filter(|cell| is_entry(cell)).count() > filled.count();
        let is_wordy = |at: usize| self.body.iter().all(|row| !is_entry(row.cell(at)));
        let has_second_end = (1..=WIDEST_EDGE).any(is_wordy);
        // A node may be called NA.
        let are_same = self.has_empty_corner() && self.heads().eq(self.labels.iter().copied());
        let is_marked = self.has_empty_corner() && heads == labels && entries().any(str::is_empty);
        let is_header = !self.header.texts().all(is_number)
            || (!self.has_corner() && labels.len() > 2 && heads == labels);
        is_header
            && labels.len() > 1
            && ((is_numeric && !has_second_end) || is_marked)
            && (are_same || 2 * heads.intersection(&labels).count() > self.body.len())
    }

    /// Whether the labels differ only because a tool made up or changed those of one side.
    pub fn is_in_order(&self) -> bool {
        let is_header = self.has_empty_corner() || !self.header.texts().all(is_entry);
        // A named first column of 1, 2, 3 is more likely sources than row numbers.
        let has_index = self.has_empty_corner() || !self.has_corner();
        let order = ColumnOrder::of(&self.labels, self.heads());
        is_header && order.is_some_and(|order| has_index || order == ColumnOrder::NamedByRows)
    }
}

/// Why each column belongs to the row at its own position, though their labels differ.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum ColumnOrder {
    /// The columns only count, or have the rows' labels as R respells them: `New.York`, `X1`.
    NamedByRows,
    /// The rows only count.
    NamedByColumns,
}

impl ColumnOrder {
    pub fn of<'a>(columns: &[&str], rows: impl Iterator<Item = &'a str> + Clone) -> Option<Self> {
        let is_respelled = |(column, row): (&&str, &str)| {
            let (column, row) = (plain(column), plain(row));
            column == row || column.strip_prefix('x') == Some(&row)
        };
        let is_crossed = || rows.clone().any(|row| columns.contains(&row));
        if columns.iter().zip(rows.clone()).all(is_respelled) {
            Some(Self::NamedByRows)
        } else if are_placeholders(columns.iter().copied()) {
            (!is_crossed()).then_some(Self::NamedByRows)
        } else {
            (are_placeholders(rows.clone()) && !is_crossed()).then_some(Self::NamedByColumns)
        }
    }
}
