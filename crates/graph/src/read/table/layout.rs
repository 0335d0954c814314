//! Tells edge lists, adjacency lists and matrices apart by the shape of their rows.

use std::borrow::Cow;

use rustc_hash::FxHashSet;

use super::Table;
use super::block::{Block, Labelled, WIDEST_EDGE, is_entry};
use super::preamble::Preamble;
use super::rows::Row;
use crate::error::Error;
use crate::headings::{are_placeholders, endpoints, pairing, placeholder_number, words};
use crate::notation::{is_missing, is_number, is_whole};
use crate::read::{Delimiter, Format};

/// How much a table looks like a matrix.
#[derive(Clone, Copy, PartialEq, Eq)]
enum Likeness {
    Matrix,
    /// As much as it looks like edges.
    Either,
    /// In its shape alone.
    Square,
    Other,
}

impl Table<'_> {
    pub(in crate::read) fn edge_format(&self) -> Format {
        if matches!(self.delimiter(), Delimiter::Space | Delimiter::Tab) {
            Format::Edgelist
        } else {
            Format::Csv
        }
    }

    pub(in crate::read) fn guess_format(&mut self) -> Result<Format, Error> {
        let title = self.matrix_title_rows();
        let rows = &self.sample[title..];
        let labelled = Labelled::of(rows);
        // A flow network has nodes called "source" and "target".
        let is_crossed = labelled.as_ref().is_some_and(|l| l.has_empty_corner() && l.is_crossed());
        let has_named_ends =
            self.sample.iter().take(title + 1).any(|r| endpoints(r.texts()).is_some());
        if (has_named_ends && !is_crossed) || self.is_from_the_one() {
            return Ok(self.edge_format());
        }
        let has_heading = rows.first().is_some_and(|row| are_labels(row.texts()));
        let body = &rows[usize::from(has_heading)..];
        let likeness = labelled.and_then(|labelled| self.labelled_likeness(&labelled));
        match likeness.unwrap_or_else(|| self.bare_likeness(body, has_heading)) {
            Likeness::Matrix => return Ok(Format::Matrix),
            Likeness::Either => {
                return Err(Error::at(
                    rows.first().map_or(1, |row| row.line),
                    "the table is square, so it could be a matrix or have an edge on each row",
                    "set graph.format = \"matrix\" or graph.format = \"edgelist\"",
                ));
            }
            Likeness::Square => self.notes.push(
                "the table is square, and was read as edges; \
                 set graph.format = \"matrix\" if it is one"
                    .to_owned(),
            ),
            Likeness::Other => {}
        }
        let is_numbered = body.iter().all(|row| row.texts().all(is_whole));
        self.list_format(if is_numbered && !body.is_empty() { body } else { rows })
    }

    /// Judges a table that has a first row and a first column of labels, or of names and an index.
    fn labelled_likeness(&self, table: &Labelled<'_>) -> Option<Likeness> {
        let (block, size) = (table.block(), table.labels.len());
        // pandas numbers the rows and columns of any table so.
        let is_default_frame = size <= WIDEST_EDGE
            && table.has_empty_corner()
            && table.labels[0] == "0"
            && are_placeholders(table.labels.iter().copied())
            && are_placeholders(table.heads());
        if is_default_frame {
            return Some(match block {
                Some(block) if block.is_plainly_matrix() => Likeness::Matrix,
                Some(block) if block.is_square() => Likeness::Either,
                _ => Likeness::Other,
            });
        }
        if table.is_crossed() {
            return Some(Likeness::Matrix);
        }
        let Some(block) = block else {
            let entries = Block::leading(table.body, 1);
            let is_matrix = entries.size > 2 && (entries.is_binary() || entries.is_hollow());
            return (table.has_empty_corner() && is_matrix).then_some(Likeness::Matrix);
        };
        let is_square = block.is_square() || (!self.is_sampled_whole && size > table.body.len());
        let has_paired_names = pairing(table.labels[0], table.labels[1]).is_some()
            && placeholder_number(table.labels[0]).is_none();
        if is_square && table.is_in_order() {
            return Some(match block.is_plainly_matrix() {
                true if size > 2 || !has_paired_names => Likeness::Matrix,
                _ if has_paired_names && size <= WIDEST_EDGE => Likeness::Other,
                _ if size > WIDEST_EDGE || block.is_sparse() => Likeness::Either,
                _ => Likeness::Square,
            });
        }
        // A matrix that is not square must be refused as one, not read as edges.
        let has_labels = are_labels(table.heads());
        let is_unlike_edges = block.is_binary() || (size > 2 && block.has_mostly_zero_ends());
        let has_row_names = has_labels || table.has_empty_corner();
        let is_matrix = (has_labels && table.has_empty_corner() && !has_paired_names)
            || (has_row_names && is_unlike_edges && table.body.len() > 1);
        is_matrix.then_some(Likeness::Matrix)
    }

    /// Judges rows with no header above them, though perhaps with labels.
    fn bare_likeness(&self, rows: &[Row<'_>], has_heading: bool) -> Likeness {
        const SURELY_MATRIX: usize = 50;
        if !has_heading && (self.has_numbered_columns() || self.has_numbered_rows()) {
            return Likeness::Matrix;
        }
        let labels = usize::from(are_labels(rows.iter().map(|row| row.cell(0))));
        let width = rows.iter().map(|row| row.cells.len()).max().unwrap_or(0);
        let Some(block) = Block::of(rows, labels, width.saturating_sub(labels)) else {
            return Likeness::Other;
        };
        // Rows with no entry at all are skipped, so a square with gaps may be an accident.
        let is_exact = rows.iter().all(|row| row.width == width);
        if block.has_empty_cells() && !(block.is_hollow() && is_exact) {
            return Likeness::Other;
        }
        let has_sides =
            has_heading && self.sample.iter().rev().nth(rows.len()).is_some_and(names_two_sides);
        let has_fractional_ends = labels == 0 && !has_sides && block.has_fractional_ends();
        if self.is_sampled_whole && block.is_square() {
            let is_matrix = has_fractional_ends
                || block.is_binary()
                || width > WIDEST_EDGE
                || (block.size > 2 && block.is_hollow());
            return match block.size {
                _ if is_matrix => Likeness::Matrix,
                3.. if block.is_sparse() => Likeness::Either,
                3.. if !has_heading && labels == 0 => Likeness::Square,
                _ => Likeness::Other,
            };
        }
        // A matrix with a row missing must be refused as one, not read as edges.
        let has_unlikely_ends =
            block.size > WIDEST_EDGE && (has_fractional_ends || block.has_mostly_zero_ends());
        let is_matrix = has_unlikely_ends
            || (rows.len() > 2 && (block.size > SURELY_MATRIX || block.is_binary()));
        if is_matrix { Likeness::Matrix } else { Likeness::Other }
    }

    /// Whether the table is a matrix whose columns alone have labels, and those are numbers.
    pub(super) fn has_numbered_columns(&self) -> bool {
        let [first, body @ ..] = self.sample.as_slice() else { return false };
        let size = first.cells.len();
        let is_matrix = |block: Block<'_>| {
            let is_square = block.is_square() || (!self.is_sampled_whole && size > body.len());
            let is_wide = size > WIDEST_EDGE && first.is_counting();
            is_square && (is_wide || block.is_plainly_matrix())
        };
        are_numbered_labels(first.texts()) && Block::of(body, 0, size).is_some_and(is_matrix)
    }

    /// Whether the table is a matrix whose rows alone have labels, and those are numbers.
    pub(super) fn has_numbered_rows(&self) -> bool {
        are_numbered_labels(self.column(0))
            && Block::of(&self.sample, 1, self.sample.len()).is_some_and(|block| block.is_hollow())
    }

    /// Rows that each start with a new node list its neighbours, if they vary in length.
    fn list_format(&self, rows: &[Row<'_>]) -> Result<Format, Error> {
        if rows.len() > 1 && rows.iter().all(|row| row.cell(0).ends_with(':')) {
            return Ok(Format::Adjlist);
        }
        let lengths: FxHashSet<usize> = rows.iter().map(|row| row.width).collect();
        let heads: FxHashSet<&str> = rows.iter().map(|row| row.cell(0)).collect();
        let from = |column: usize| rows.iter().flat_map(move |row| row.texts().skip(column));
        let are_heads = |column| from(column).all(|cell| heads.contains(cell));
        let is_numbered = from(0).all(is_whole);
        if heads.len() < rows.len() || !(is_numbered || are_heads(2)) {
            return Ok(self.edge_format());
        }
        if Preamble::read(self.text).is_from_networkx && rows.iter().any(|row| row.cells.len() != 2)
        {
            return Ok(Format::Adjlist);
        }
        let question = |row: &Row<'_>, sign: &str| {
            Err(Error::at(
                row.line,
                format!("{sign}, so they could be edges with values or lists of neighbours"),
                "set graph.format = \"edgelist\" or graph.format = \"adjlist\"",
            ))
        };
        if from(2).count() == 0 {
            // A file that was cut inside its last edge has no line end.
            let is_whole_list = lengths.len() > 1
                && from(1).count() > 0
                && are_heads(1)
                && self.text.ends_with('\n');
            return Ok(if is_whole_list { Format::Adjlist } else { self.edge_format() });
        }
        if lengths.len() == 1 {
            // Small weights are nodes' names by chance, but are seldom as varied.
            let thirds: FxHashSet<&str> = rows.iter().map(|row| row.cell(2)).collect();
            let is_varied = (rows.len() > 5 || thirds.iter().all(|cell| cell.len() > 2))
                && 4 * thirds.len() >= 3 * rows.len();
            let has_no_repeat =
                |row: &Row<'_>| row.texts().collect::<FxHashSet<_>>().len() == row.cells.len();
            let has_gaps = rows.iter().any(|row| row.cells.len() < 2);
            return if are_heads(1) && has_gaps {
                Ok(Format::Adjlist)
            } else if are_heads(1) && (is_varied || !is_numbered) && rows.iter().all(has_no_repeat)
            {
                question(&rows[0], "the rows hold only nodes")
            } else {
                Ok(self.edge_format())
            };
        }
        // A node alone on its row is no edge.
        if lengths.len() > 2 || !is_numbered || (lengths.contains(&1) && are_heads(1)) {
            return Ok(Format::Adjlist);
        }
        let odd = rows.iter().find(|row| row.width != rows[0].width).unwrap_or(&rows[0]);
        question(odd, "the rows differ in length")
    }

    /// Rows of title above what may be a matrix, whose header has its own shapes.
    pub(super) fn matrix_title_rows(&self) -> usize {
        let is_title = |index: usize| {
            let row = &self.sample[index];
            let is_like_data = row.cells.len() >= self.widest() && row.texts().any(is_number);
            !row.texts().all(is_number) && !is_like_data
        };
        let candidates = 0..self.sample.len().min(super::header::LONGEST_TITLE);
        let mut under_words = candidates.take_while(|&index| index == 0 || is_title(index - 1));
        under_words
            .find(|&index| self.is_labelled_matrix(index))
            .unwrap_or_else(|| self.title_rows())
    }

    /// Whether the row at this index labels the columns of a matrix whose rows have labels too.
    pub(super) fn is_labelled_matrix(&self, index: usize) -> bool {
        Labelled::of(&self.sample[index..]).is_some_and(|table| {
            let is_square = |block: Block<'_>| block.is_square() || !self.is_sampled_whole;
            let has_no_title = || self.title_rows() <= index;
            table.is_crossed()
                || (table.is_in_order() && table.block().is_some_and(is_square) && has_no_title())
        })
    }
}

/// Whether a header has words such as `home,away`, so that a 1.0 below is a node.
fn names_two_sides(header: &Row<'_>) -> bool {
    let is_worded = |name: &str| words(name).iter().all(|word| word.len() > 1 && !is_whole(word));
    let is_pair = |two: &[Cow<'_, str>]| is_worded(&two[0]) && pairing(&two[0], &two[1]).is_some();
    (2..=WIDEST_EDGE).contains(&header.cells.len()) && header.cells.windows(2).any(is_pair)
}

fn are_numbered_labels<'a>(mut cells: impl Iterator<Item = &'a str>) -> bool {
    let mut seen = FxHashSet::default();
    cells.all(|cell| is_whole(cell) && seen.insert(cell)) && seen.len() > 2
}

/// Whether these cells are names. A lone `NA` among them is one too.
pub(super) fn are_labels<'a>(mut cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    !cells.clone().any(|cell| is_entry(cell) && !is_missing(cell)) && !cells.all(is_missing)
}
