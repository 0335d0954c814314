use std::fmt;

/// Why an experiment cannot be set up, run or stored. The text names the place and the cure.
#[derive(Clone)]
pub struct Error {
    text: String,
    key: Option<String>,
    is_bad_input: bool,
}

impl Error {
    /// Bad input. Say what is wrong and what to do about it.
    pub fn new(text: impl ToString) -> Self {
        Self { text: text.to_string(), key: None, is_bad_input: true }
    }

    /// Bad input at a key of the experiment, such as `protocol.gamma`. It is shown at its line.
    pub fn at(key: &str, text: impl ToString) -> Self {
        Self { key: Some(key.to_owned()), ..Self::new(text) }
    }

    /// Whether the input is at fault, rather than the machine or a protocol's code.
    pub fn is_bad_input(&self) -> bool {
        self.is_bad_input
    }
}

/// An error for which the input is not to blame.
pub fn failed(text: impl ToString) -> Error {
    Error { is_bad_input: false, ..Error::new(text) }
}

/// The key at fault, unless the error has been placed already.
pub fn key_of(error: &Error) -> Option<&str> {
    error.key.as_deref()
}

/// The error with its place before its text and an excerpt after it.
pub fn located(error: &Error, place: &str, excerpt: &str) -> Error {
    Error { text: format!("{place}: {error}{excerpt}"), key: None, ..*error }
}

/// An error from reading a file. One that names no file is blamed on its own key, or on `key`.
pub fn graph_error(key: &str, error: &ergonet_graph::Error) -> Error {
    match error.file() {
        Some(_) => Error::new(error),
        None => Error::at(error.key().unwrap_or(key), error),
    }
}

impl fmt::Display for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match &self.key {
            Some(key) if !self.text.starts_with(key.as_str()) => {
                write!(out, "{}: {}", ergonet_text::terminal(key), self.text)
            }
            _ => out.write_str(&self.text),
        }
    }
}

/// The same as `Display`, since that is what `unwrap` and a failing `main` or test print.
impl fmt::Debug for Error {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        fmt::Display::fmt(self, out)
    }
}

impl std::error::Error for Error {}
