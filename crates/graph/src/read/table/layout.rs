//! Tells edge lists, adjacency lists and matrices apart by the shape of their rows.

use rustc_hash::FxHashSet;

use super::Table;
use super::header::endpoints;
use super::rows::Row;
use crate::error::Error;
use crate::notation::{is_number, is_whole};
use crate::read::{Delimiter, Format};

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
        let has_named_ends =
            self.sample.iter().take(title + 1).any(|r| endpoints(r.texts()).is_some());
        if has_named_ends {
            return Ok(self.edge_format());
        }
        let rows = &self.sample[title..];
        if is_labelled_matrix(rows) {
            return Ok(Format::Matrix);
        }
        let has_heading = rows.first().is_some_and(|row| !row.texts().any(is_number));
        let body = &rows[usize::from(has_heading)..];
        if self.is_bare_matrix(body) {
            return Ok(Format::Matrix);
        }
        if !has_heading && is_square(body) && body.len() > 2 {
            let note = "the table is square, and was read as edges; \
                        set graph.format = \"matrix\" if it is one";
            self.notes.push(note.to_owned());
        }
        let is_numbered = body.iter().all(|row| row.texts().all(is_whole));
        self.list_format(if is_numbered && !body.is_empty() { body } else { rows })
    }

    /// Whether rows with no header, though perhaps with labels, are a matrix rather than edges.
    fn is_bare_matrix(&self, rows: &[Row<'_>]) -> bool {
        // Source, target, weight and time.
        const WIDEST_EDGE: usize = 4;
        const SURELY_MATRIX: usize = 50;
        let Some(first) = rows.first() else { return false };
        let labels = usize::from(rows.iter().all(|row| !is_number(row.cell(0))));
        let (width, size) = (first.cells.len(), first.cells.len() - labels);
        let entries = || rows.iter().flat_map(|row| row.texts().skip(labels));
        let is_even = rows.iter().all(|row| row.cells.len() == width);
        if size < 2 || !is_even || !entries().all(is_number) {
            return false;
        }
        let is_zero = |cell: &str| cell.parse() == Ok(0.0);
        let ends = || rows.iter().flat_map(|row| row.texts().take(2));
        let has_fractional_ends = labels == 0 && !ends().all(is_whole);
        let is_binary = size > 2 && entries().all(|cell| cell == "0" || cell == "1");
        if self.is_sampled_whole && rows.len() == size {
            let is_hollow = rows.iter().enumerate().all(|(i, row)| is_zero(row.cell(labels + i)));
            return has_fractional_ends
                || is_binary
                || width > WIDEST_EDGE
                || (size > 2 && is_hollow);
        }
        // A matrix with a row missing must be refused as one, not read as edges.
        let has_mostly_zero_ends = ends().filter(|cell| is_zero(cell)).count() > rows.len();
        let has_unlikely_ends = size > WIDEST_EDGE && (has_fractional_ends || has_mostly_zero_ends);
        has_unlikely_ends
            || (rows.len() > 2 && (size > SURELY_MATRIX || (is_binary && labels == 0)))
    }

    /// Rows of varied length that each start with a new node list its neighbours.
    fn list_format(&self, rows: &[Row<'_>]) -> Result<Format, Error> {
        if rows.len() > 1 && rows.iter().all(|row| row.cell(0).ends_with(':')) {
            return Ok(Format::Adjlist);
        }
        let widths: FxHashSet<usize> = rows.iter().map(|row| row.width).collect();
        let heads: FxHashSet<&str> = rows.iter().map(|row| row.cell(0)).collect();
        let cells = || rows.iter().flat_map(Row::texts);
        let further = || rows.iter().flat_map(|row| row.texts().skip(2));
        let are_nodes = cells().all(is_whole) || further().all(|cell| heads.contains(cell));
        if widths.len() == 1 || heads.len() < rows.len() || !are_nodes || further().count() == 0 {
            return Ok(self.edge_format());
        }
        if widths.len() > 2 || !cells().all(is_whole) {
            return Ok(Format::Adjlist);
        }
        let odd = rows.iter().find(|row| row.width != rows[0].width).unwrap_or(&rows[0]);
        Err(Error::at(
            odd.line,
            "the rows differ in length, so they could be edges with values or lists of neighbours",
            "set graph.format to \"edgelist\" or \"adjlist\"",
        ))
    }

    /// Rows of title above what may be a matrix, whose header has its own shapes.
    pub(super) fn matrix_title_rows(&self) -> usize {
        let candidates = 0..self.sample.len().min(super::header::LONGEST_TITLE);
        let mut under_words = candidates
            .take_while(|&index| index == 0 || !self.sample[index - 1].texts().all(is_number));
        under_words
            .find(|&index| is_labelled_matrix(&self.sample[index..]))
            .unwrap_or_else(|| self.title_rows())
    }
}

fn is_square(rows: &[Row<'_>]) -> bool {
    rows.iter().all(|row| row.cells.len() == rows.len() && row.texts().all(is_number))
}

/// Whether the first row lists the labels that the others start with.
pub(super) fn is_labelled_matrix(rows: &[Row<'_>]) -> bool {
    let [header, body @ ..] = rows else { return false };
    let Some(first) = body.first() else { return false };
    let has_corner = header.cell(0).is_empty() || header.cells.len() >= first.width;
    let labels: FxHashSet<String> =
        header.texts().skip(usize::from(has_corner)).map(str::to_lowercase).collect();
    let heads: FxHashSet<String> = body.iter().map(|row| row.cell(0).to_lowercase()).collect();
    let entries = || body.iter().flat_map(|row| row.texts().skip(1)).filter(|c| !c.is_empty());
    let is_numeric = 2 * entries().filter(|cell| is_number(cell)).count() > entries().count();
    let is_header =
        !header.texts().all(is_number) || (!has_corner && labels.len() > 2 && heads == labels);
    is_header
        && labels.len() > 1
        && first.width > labels.len()
        && is_numeric
        && 2 * heads.intersection(&labels).count() > body.len()
}
