//! Splits text into rows of cells, and keeps each row's line.
//!
//! CSV parsers know neither runs of spaces nor comments, and read an unclosed quote to the end of
//! the file without a word, so this is written here.

use std::borrow::Cow;

use ergonet_text::{count, from_cell};

use crate::error::Error;
use crate::limits;
use crate::notation::is_number;
use crate::read::Delimiter;

/// A row's cells, trimmed, without the empty ones at its end.
#[derive(Debug, Clone, Default)]
pub(crate) struct Row<'a> {
    pub line: u32,
    pub cells: Vec<Cow<'a, str>>,
    /// How many cells it has with the empty ones.
    pub width: usize,
    /// A bit for each of the first cells that stood in double quotes.
    quoted: u64,
}

impl Row<'_> {
    pub fn cell(&self, index: usize) -> &str {
        self.cells.get(index).map_or("", |cell| cell)
    }

    pub fn texts(&self) -> impl Iterator<Item = &str> + Clone {
        self.cells.iter().map(|cell| &**cell)
    }

    pub fn is_quoted(&self, index: usize) -> bool {
        index < u64::BITS as usize && self.quoted >> index & 1 == 1
    }

    /// Whether it is the line under the header of a table in Markdown: `|---|:-:|`.
    pub fn is_rule(&self) -> bool {
        self.texts().any(|cell| cell.len() > 1)
            && self.texts().all(|cell| cell.bytes().all(|byte| b"-:".contains(&byte)))
    }

    /// Whether the cells are `0`, `1`, `2` and so on.
    pub fn is_counting(&self) -> bool {
        self.cells.len() > 1 && (0..).zip(self.texts()).all(|(n, cell)| cell.parse() == Ok(n))
    }
}

#[derive(Debug, Clone)]
pub(crate) struct Rows<'a> {
    rest: &'a str,
    line: u32,
    pub delimiter: Delimiter,
    /// From this line on, `#` directly followed by text starts a name, not a comment.
    pub hash_names_from: u32,
    /// Empty columns to the left of the table.
    pub margin: usize,
    /// Whether a row of numbers with no delimiter is split at its spaces.
    pub splits_spaced_numbers: bool,
    /// Whether a delimiter closes each row, as in Markdown.
    pub is_framed: bool,
    /// Knows the rows that are no part of the table.
    pub is_skipped: fn(&Row<'_>) -> bool,
}

impl<'a> Rows<'a> {
    pub fn new(text: &'a str, delimiter: Delimiter) -> Self {
        Self {
            rest: text,
            line: 1,
            delimiter,
            hash_names_from: u32::MAX,
            margin: 0,
            splits_spaced_numbers: false,
            is_framed: false,
            is_skipped: |_| false,
        }
    }

    pub fn unread_bytes(&self) -> usize {
        self.rest.len()
    }

    /// Reads the next row that holds anything into `row`, or returns false at the end.
    pub fn advance(&mut self, row: &mut Row<'a>) -> Result<bool, Error> {
        while !self.rest.is_empty() {
            row.cells.clear();
            (row.line, row.quoted) = (self.line, 0);
            if !self.is_at_comment() {
                self.split(row)?;
            }
            self.skip_line();
            if let &[Cow::Borrowed(cell)] = row.cells.as_slice()
                && self.splits_spaced_numbers
                && cell.split_whitespace().all(is_number)
            {
                row.cells.clear();
                Self { line: row.line, ..Self::new(cell, Delimiter::Space) }.split(row)?;
            }
            let margin = row.cells.iter().take(self.margin).take_while(|c| c.is_empty()).count();
            row.cells.drain(..margin);
            row.cells.pop_if(|cell| self.is_framed && cell.is_empty());
            row.width = row.cells.len();
            while row.cells.pop_if(|cell| cell.is_empty()).is_some() {}
            if !row.cells.is_empty() && !(self.is_skipped)(row) {
                return Ok(true);
            }
        }
        Ok(false)
    }

    pub fn skip_line(&mut self) {
        self.rest = self.rest.get(self.rest_of_line().len() + 1..).unwrap_or_default();
        self.line = self.line.saturating_add(1);
    }

    fn rest_of_line(&self) -> &'a str {
        let length = self.rest.bytes().position(|byte| byte == b'\n');
        &self.rest[..length.unwrap_or(self.rest.len())]
    }

    fn is_at_comment(&self) -> bool {
        const SPREADSHEET_ERRORS: [&[u8]; 6] =
            [b"DIV/0!", b"N/A", b"NAME?", b"NUM!", b"REF!", b"VALUE!"];
        match self.rest.trim_start_matches([' ', '\t']).as_bytes() {
            [b'#', rest @ ..] if SPREADSHEET_ERRORS.iter().any(|it| rest.starts_with(it)) => false,
            // `#,source,target` heads a column of row numbers.
            [b'#', b',' | b';', ..] if self.line == 1 => false,
            [b'#' | b'%', next, ..] if self.line >= self.hash_names_from => {
                let is_row = self.delimiter == Delimiter::Space
                    || self.rest_of_line().as_bytes().contains(&self.delimiter.byte());
                next.is_ascii_whitespace() || matches!(next, b'#' | b'%') || !is_row
            }
            [b'#' | b'%', ..] | [b'/', b'/', b' ', ..] => true,
            _ => false,
        }
    }

    fn split(&mut self, row: &mut Row<'a>) -> Result<(), Error> {
        let Row { cells, quoted, .. } = row;
        let by_spaces = self.delimiter == Delimiter::Space;
        loop {
            if cells.len() > limits::ROW_CELLS {
                let problem = format!("the row has over {} cells", count(limits::ROW_CELLS as u64));
                return Err(Error::at(self.line, problem, "put each edge on a line of its own"));
            }
            self.skip_padding();
            match self.rest.as_bytes() {
                [] | [b'\n', ..] if by_spaces => return Ok(()),
                [b'#'] | [b'#', b' ' | b'\t' | b'\n', ..] if by_spaces => return Ok(()),
                [b'{', ..] if cells.len() == 2 && self.rest_of_line().trim_end().ends_with('}') => {
                    cells.push(self.rest_of_line().trim_end().into());
                    return Ok(());
                }
                [b'"', ..] => {
                    *quoted |= 1_u64.checked_shl(cells.len() as u32).unwrap_or(0);
                    cells.push(self.quoted_cell()?);
                }
                _ => cells.push(self.bare_cell().into()),
            }
            if !by_spaces {
                match self.rest.strip_prefix(char::from(self.delimiter.byte())) {
                    Some(rest) => self.rest = rest,
                    None => return Ok(()),
                }
            }
        }
    }

    fn skip_padding(&mut self) {
        // Nearly every cell of a large file has no padding, or one space.
        match self.rest.as_bytes() {
            [b'!'..=b'~' | b'\n', ..] => return,
            [b' ', b'!'..=b'~', ..] => {
                self.rest = &self.rest[1..];
                return;
            }
            _ => {}
        }
        let delimits = |c| c == '\n' || (c == '\t' && self.delimiter == Delimiter::Tab);
        self.rest = self.rest.trim_start_matches(|c: char| c.is_whitespace() && !delimits(c));
    }

    fn ends_cell(&self, byte: u8) -> bool {
        byte == self.delimiter.byte()
            || byte == b'\n'
            || (byte == b'\t' && self.delimiter == Delimiter::Space)
    }

    fn bare_cell(&mut self) -> &'a str {
        if let Some(cell) = self.loosely_quoted_cell() {
            return cell;
        }
        let length = self.rest.bytes().position(|byte| self.ends_cell(byte));
        let (cell, rest) = self.rest.split_at(length.unwrap_or(self.rest.len()));
        self.rest = rest;
        self.unguarded(cell.trim_end())
    }

    /// A Python tuple such as `(0, 1)`, which networkx writes for a node of a grid.
    #[cold]
    fn tuple_cell(&mut self) -> Option<&'a str> {
        const LONGEST: usize = 200;
        let mut depth = 0;
        let mut line = self.rest.bytes().take(LONGEST).take_while(|&byte| byte != b'\n');
        let last = line.position(|byte| {
            depth += i32::from(byte == b'(') - i32::from(byte == b')');
            depth == 0
        })?;
        let (cell, rest) = self.rest.split_at(last + 1);
        let closes_cell = rest.bytes().next().is_none_or(|byte| self.ends_cell(byte));
        (closes_cell && cell.contains(',')).then(|| {
            self.rest = rest;
            cell
        })
    }

    /// A cell in brackets, or single or curly quotes. Names may start with those, so they must close the cell.
    fn loosely_quoted_cell(&mut self) -> Option<&'a str> {
        const LONGEST: usize = 200;
        let (inside, closer) = match self.rest.chars().next()? {
            '(' => return self.tuple_cell(),
            '\'' => (&self.rest[1..], '\''),
            '“' => (&self.rest['“'.len_utf8()..], '”'),
            _ => return None,
        };
        let mut line = inside.char_indices().take(LONGEST).take_while(|&(_, c)| c != '\n');
        let (cell, rest) = inside.split_at(line.find(|&(_, c)| c == closer)?.0);
        let rest = &rest[closer.len_utf8()..];
        let closes_cell = rest.bytes().next().is_none_or(|byte| self.ends_cell(byte));
        closes_cell.then(|| {
            self.rest = rest;
            cell
        })
    }

    fn quoted_cell(&mut self) -> Result<Cow<'a, str>, Error> {
        let opened_on = self.line;
        let inside = &self.rest[1..];
        let mut length = 0;
        loop {
            length += inside[length..].find('"').ok_or_else(|| {
                Error::at(opened_on, "a quote is never closed", "close it, or remove it")
            })?;
            if !inside[length + 1..].starts_with('"') {
                break;
            }
            length += 2;
        }
        let cell = &inside[..length];
        self.rest = &inside[length + 1..];
        self.line += cell.matches('\n').count() as u32;
        if self.delimiter != Delimiter::Space {
            self.skip_padding();
        }
        if self.rest.bytes().next().is_some_and(|byte| !self.ends_cell(byte)) {
            let cure = "quote the whole cell, and double each quote inside it";
            return Err(Error::at(opened_on, "text follows the closing quote of a cell", cure));
        }
        let cell = self.unguarded(cell);
        Ok(if cell.contains('"') { cell.replace("\"\"", "\"").into() } else { cell.into() })
    }

    /// The cell without the apostrophe that keeps a spreadsheet from running it as a formula.
    fn unguarded(&self, cell: &'a str) -> &'a str {
        if self.delimiter == Delimiter::Space { cell } else { from_cell(cell) }
    }
}
