//! What the columns of a table hold, and which of them draw on the same names.

use rustc_hash::FxHashMap;

use crate::names::NameList;
use crate::notation::{is_date, is_missing, is_number, is_whole};
use crate::read::table::Table;
use crate::read::table::rows::Row;

/// The columns of the source and the target, from 0.
pub(super) type Ends = (usize, usize);

/// The columns that are looked at: as many as a mask has bits.
const WIDEST: usize = u64::BITS as usize;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(super) enum Content {
    Words,
    /// Whole numbers with no sign, such as name nodes.
    Wholes,
    OtherNumbers,
    Dates,
}

#[derive(Debug, Clone)]
pub(super) struct ColumnProfile {
    pub content: Content,
    pub has_gaps: bool,
    pub distinct: usize,
    /// Whether it counts the rows, of which there are at least three.
    pub is_counter: bool,
    /// The least and the greatest of its whole numbers.
    pub range: (u64, u64),
}

pub(super) struct Profile<'a> {
    pub columns: Vec<ColumnProfile>,
    pub rows: usize,
    pub sample: &'a [Row<'a>],
    /// How many names stand in exactly each set of columns.
    names_by_columns: FxHashMap<u64, usize>,
}

impl<'a> Profile<'a> {
    /// The kind of each column comes from the table's sample, and the rest from up to `most_rows`.
    pub fn of(table: &'a Table<'_>, most_rows: usize) -> Self {
        let sample = table.sample.as_slice();
        let width = table.widest().min(WIDEST);
        let mut columns: Vec<_> = (0..width).map(|at| ColumnProfile::of(sample, at)).collect();
        let mut names = NameList::indexing_numbers_below(most_rows.min(table.text.len() / 4));
        let mut columns_of_name = Vec::<u64>::new();
        let (mut unread, mut row, mut rows) = (table.rows.clone(), Row::default(), 0);
        // A bad row is left for the reader to report.
        while rows < most_rows && unread.advance(&mut row) == Ok(true) {
            rows += 1;
            for (at, (column, cell)) in columns.iter_mut().zip(row.texts()).enumerate() {
                // The first columns may be ends whatever they hold.
                let may_be_end =
                    at < 3 || matches!(column.content, Content::Words | Content::Wholes);
                if cell.is_empty() || !may_be_end {
                    continue;
                }
                let name = names.intern(cell) as usize;
                columns_of_name.resize(names.len(), 0);
                if columns_of_name[name] & (1 << at) == 0 {
                    columns_of_name[name] |= 1 << at;
                    column.add_distinct(cell);
                }
            }
        }
        let mut names_by_columns = FxHashMap::default();
        columns_of_name.into_iter().for_each(|set| *names_by_columns.entry(set).or_default() += 1);
        columns.iter_mut().for_each(|column| column.is_counter &= column.distinct == rows);
        Self { columns, rows, sample, names_by_columns }
    }

    /// How many names stand in both columns.
    pub fn shared(&self, (a, b): Ends) -> usize {
        let both = 1 << a | 1 << b;
        self.names_by_columns.iter().filter(|(set, _)| *set & both == both).map(|(_, n)| n).sum()
    }

    /// The share of the more varied column's names that the other has too.
    pub fn overlap(&self, (a, b): Ends) -> f64 {
        let most = self.columns[a].distinct.max(self.columns[b].distinct);
        self.shared((a, b)) as f64 / most.max(1) as f64
    }

    /// How many of the first rows have the same name in both columns.
    pub fn loops(&self, (a, b): Ends) -> usize {
        let is_loop = |row: &&Row<'_>| row.cell(a) == row.cell(b) && !row.cell(a).is_empty();
        self.sample.iter().filter(is_loop).count()
    }

    /// How many of the first rows have two whole numbers there that are not so related.
    pub fn exceptions(&self, (a, b): Ends, are_related: impl Fn(u64, u64) -> bool) -> usize {
        let fits = |row: &Row<'_>| Some(are_related(whole(row.cell(a))?, whole(row.cell(b))?));
        self.sample.iter().filter(|row| fits(row) != Some(true)).count()
    }
}

impl ColumnProfile {
    fn of(sample: &[Row<'_>], at: usize) -> Self {
        let cells = || sample.iter().map(|row| row.cell(at));
        let count = |is_kind: fn(&str) -> bool| cells().filter(|cell| is_kind(cell)).count();
        let filled = count(|cell| !is_missing(cell));
        let content = if 2 * count(is_date) > filled {
            Content::Dates
        } else if filled > 0 && 2 * count(is_number) <= filled {
            Content::Words
        } else if filled > 0 && count(|cell| whole(cell).is_some()) == count(is_number) {
            Content::Wholes
        } else {
            Content::OtherNumbers
        };
        let first = cells().next().and_then(whole).filter(|&first| first <= 1);
        let counts_from = |first| (first..).zip(cells()).all(|(n, cell)| whole(cell) == Some(n));
        Self {
            content,
            has_gaps: count(str::is_empty) > 0,
            distinct: 0,
            is_counter: sample.len() > 2 && first.is_some_and(counts_from),
            range: (u64::MAX, 0),
        }
    }

    fn add_distinct(&mut self, cell: &str) {
        self.distinct += 1;
        if let Some(number) = whole(cell) {
            self.range = (self.range.0.min(number), self.range.1.max(number));
        }
    }
}

/// pandas writes `7.0` in a column that once had a gap.
fn whole(cell: &str) -> Option<u64> {
    let digits = cell.strip_suffix(".0").unwrap_or(cell);
    is_whole(digits).then(|| digits.parse().unwrap_or(u64::MAX))
}
