//! The one error type: a place, a problem and its cure.

use std::fmt;

use ergonet_text::terminal;

/// Input that cannot be used. It displays as `file:line: problem; cure`.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Error(Box<Parts>);

#[derive(Debug, Clone, PartialEq, Eq)]
struct Parts {
    file: Option<String>,
    line: Option<u32>,
    problem: String,
    cure: String,
    key: Option<String>,
}

impl Error {
    pub(crate) fn new(problem: impl Into<String>, cure: impl Into<String>) -> Self {
        let (problem, cure) = (problem.into(), cure.into());
        Self(Box::new(Parts { file: None, line: None, problem, cure, key: None }))
    }

    pub(crate) fn at(line: u32, problem: impl Into<String>, cure: impl Into<String>) -> Self {
        Self::new(problem, cure).on_line(line)
    }

    /// Sets the line, unless a more exact one is known.
    pub(crate) fn on_line(mut self, line: u32) -> Self {
        self.0.line.get_or_insert(line);
        self
    }

    pub(crate) fn in_file(mut self, file: &str) -> Self {
        self.0.file = Some(file.to_owned());
        self
    }

    pub(crate) fn for_key(mut self, key: impl Into<String>) -> Self {
        self.0.key = Some(key.into());
        self
    }

    /// The file at fault.
    pub fn file(&self) -> Option<&str> {
        self.0.file.as_deref()
    }

    /// The line at fault, counted from 1.
    pub fn line(&self) -> Option<u32> {
        self.0.line
    }

    /// What is wrong.
    pub fn problem(&self) -> &str {
        &self.0.problem
    }

    /// What to do about it.
    pub fn cure(&self) -> &str {
        &self.0.cure
    }

    /// The experiment key whose value is at fault, in full: `graph.reach`.
    pub fn key(&self) -> Option<&str> {
        self.0.key.as_deref()
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match (self.file(), self.line()) {
            (Some(file), Some(line)) => write!(out, "{}:{line}: ", terminal(file))?,
            (Some(file), None) => write!(out, "{}: ", terminal(file))?,
            (None, _) => {}
        }
        write!(out, "{}; {}", self.problem(), self.cure())
    }
}

impl std::error::Error for Error {}

/// A user's text for a message: in quotes, harmless, and cut if it is long.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 60;
    match text.char_indices().nth(SHOWN) {
        Some((cut, _)) => format!("\"{}…\"", terminal(&text[..cut])),
        None => format!("\"{}\"", terminal(text)),
    }
}
