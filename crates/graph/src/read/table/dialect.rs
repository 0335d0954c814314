//! Works out what separates the cells of a table.

use super::rows::{Row, Rows};
use crate::notation::is_number;
use crate::read::Delimiter;

/// In order of preference: a comma may be a decimal mark or part of a name, and a tab may not.
const MARKS: [Delimiter; 4] =
    [Delimiter::Tab, Delimiter::Semicolon, Delimiter::Comma, Delimiter::Bar];

/// The first rows, and whether they are all the rows. A bad row ends the sample.
pub(super) fn sample(mut rows: Rows<'_>) -> (Vec<Row<'_>>, bool) {
    const MOST_ROWS: usize = 200;
    const FEWEST_ROWS: usize = 4;
    const MOST_BYTES: usize = 1 << 20;
    let stop_at = rows.unread_bytes().saturating_sub(MOST_BYTES);
    let mut sample = Vec::new();
    while sample.len() < MOST_ROWS && (rows.unread_bytes() >= stop_at || sample.len() < FEWEST_ROWS)
    {
        let mut row = Row::default();
        match rows.advance(&mut row) {
            Ok(true) => sample.push(row),
            Ok(false) => return (sample, true),
            Err(_) => break,
        }
    }
    (sample, false)
}

/// The rows of a text. If all look like comments, they may be hashtags: `#rust #go`.
pub(super) fn rows(text: &str, delimiter: Delimiter) -> Rows<'_> {
    let mut rows = Rows::new(text, delimiter);
    if rows.clone().advance(&mut Row::default()) == Ok(false) {
        rows.hash_names_from = 1;
    }
    rows
}

/// The delimiter that a first line such as Excel's `sep=;` names.
pub(super) fn announced(text: &str) -> Option<Delimiter> {
    let mark = text.lines().next()?.trim_matches('"').strip_prefix("sep=")?;
    MARKS.into_iter().find(|delimiter| mark.as_bytes() == [delimiter.byte()])
}

pub(super) fn guess(text: &str, plain_width: usize) -> Delimiter {
    let split = |delimiter| sample(rows(text, delimiter)).0;
    let by_spaces = split(Delimiter::Space);
    if by_spaces.len() > 1 && by_spaces.iter().all(|row| row.cell(0).ends_with(':')) {
        return Delimiter::Space;
    }
    let is_tuple = |cell: &str| cell.starts_with('(') && cell.ends_with(')') && cell.contains(',');
    let has_tuples = |row: &Row<'_>| row.width > 1 && row.texts().take(2).any(is_tuple);
    let mut best: Option<(Delimiter, usize)> = None;
    for delimiter in MARKS {
        let rows = split(delimiter);
        let divided = rows.iter().filter(|row| row.width > 1).count();
        let is_inside_cells = match delimiter {
            Delimiter::Tab => are_tabs_padding(&rows, &by_spaces),
            Delimiter::Comma => {
                are_commas_in_values(&by_spaces, plain_width)
                    || (by_spaces.iter().any(has_tuples) && !rows.iter().any(has_tuples))
                    || best.is_some_and(|(rival, _)| are_commas_in_values(&split(rival), 2))
            }
            _ => false,
        };
        let is_usual = divided > 0 && (2 * divided >= rows.len() || ends_divided(&rows));
        let score = agreeing_rows(&rows);
        if is_usual && !is_inside_cells && best.is_none_or(|(_, rival)| score > rival) {
            best = Some((delimiter, score));
        }
    }
    best.map_or(Delimiter::Space, |(delimiter, _)| delimiter)
}

/// Whether a short table stands under a longer title.
fn ends_divided(rows: &[Row<'_>]) -> bool {
    let body = rows.iter().skip_while(|row| row.width == 1);
    body.clone().count() >= 2 && body.clone().all(|row| row.width > 1)
}

/// The size of the largest set of divided rows that are equally wide.
fn agreeing_rows(rows: &[Row<'_>]) -> usize {
    let mut widths: Vec<usize> = rows.iter().map(|row| row.width).filter(|&w| w > 1).collect();
    widths.sort_unstable();
    widths.chunk_by(|a, b| a == b).map(<[usize]>::len).max().unwrap_or(0)
}

/// Whether the rows, split another way, have commas only in numbers or attribute dictionaries.
fn are_commas_in_values(rows: &[Row<'_>], plain_width: usize) -> bool {
    let with_commas = rows.iter().skip(usize::from(rows.len() > 2));
    let mut with_commas = with_commas.filter(|row| row.texts().any(|c| c.contains(','))).peekable();
    let is_value = |cell: &str| is_number(cell) || cell.starts_with('{');
    let is_plain = |row: &Row<'_>| {
        row.cells.len() >= plain_width && row.texts().filter(|c| c.contains(',')).all(is_value)
    };
    let first_fits = rows.first().is_some_and(|row| row.width > 1 || !row.cell(0).contains(','));
    first_fits && with_commas.peek().is_some() && with_commas.all(is_plain)
}

/// Whether tabs and spaces are used alike, as in `1 2<tab>0.5` or in columns lined up by eye.
fn are_tabs_padding(by_tabs: &[Row<'_>], by_spaces: &[Row<'_>]) -> bool {
    let is_numbers = |cell: &str| cell.contains(' ') && cell.split_whitespace().all(is_number);
    let has_spaced_numbers = by_tabs.iter().any(|row| is_numbers(row.cell(0)));
    let is_even = |rows: &[Row<'_>]| rows.windows(2).all(|two| two[0].width == two[1].width);
    let has_double_tabs = by_tabs.iter().all(|row| row.width > 2 && row.cell(1).is_empty());
    has_spaced_numbers || (is_even(by_spaces) && (has_double_tabs || !is_even(by_tabs)))
}
