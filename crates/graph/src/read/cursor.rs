//! A place in a text, for the lexers.

use crate::error::Error;

#[derive(Default)]
pub(super) struct Cursor<'a> {
    pub rest: &'a str,
    /// The line at which `rest` starts.
    pub line: u32,
}

impl<'a> Cursor<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { rest: text.trim_end(), line: 1 }
    }

    /// Moves past so many bytes, and gives them.
    pub fn take(&mut self, length: usize) -> &'a str {
        let (taken, rest) = self.rest.split_at(length);
        self.line += taken.bytes().filter(|&byte| byte == b'\n').count() as u32;
        self.rest = rest;
        taken
    }

    /// Moves up to the first such character or the end, and gives what was passed.
    pub fn take_until(&mut self, stops: impl Fn(char) -> bool) -> &'a str {
        self.take(self.rest.find(stops).unwrap_or(self.rest.len()))
    }

    /// Moves past white space, and past comments that run to the end of their line.
    pub fn skip_blanks(&mut self, comment_marks: &[&str]) {
        loop {
            self.take_until(|c| !c.is_whitespace());
            if !comment_marks.iter().any(|mark| self.rest.starts_with(mark)) {
                return;
            }
            self.take_until(|c| c == '\n');
        }
    }

    pub fn unclosed(&self, what: &str) -> Error {
        Error::at(self.line, format!("{what} is never closed"), "close it, or fetch the file again")
    }
}

/// Finds the lines of places in a text, quickly if they come in order.
#[derive(Default)]
pub(super) struct Lines<'a> {
    text: &'a str,
    offset: usize,
    line: u32,
}

impl<'a> Lines<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text, offset: 0, line: 1 }
    }

    pub fn at(&mut self, offset: usize) -> u32 {
        let offset = offset.min(self.text.len());
        let between = &self.text.as_bytes()[offset.min(self.offset)..offset.max(self.offset)];
        let ends = memchr::memchr_iter(b'\n', between).count() as u32;
        self.line = if offset < self.offset { self.line - ends } else { self.line + ends };
        self.offset = offset;
        self.line
    }

    /// The line on which a slice of the text starts.
    pub fn of(&mut self, part: &str) -> u32 {
        self.at(part.as_ptr().addr().saturating_sub(self.text.as_ptr().addr()))
    }
}
