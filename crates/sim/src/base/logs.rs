//! Catches what a handler logs, so that its host can add the node, κ and simulated time.
//!
//! A span around each handler would do the same, but would cost time even when nothing logs.

use std::cell::{Cell, RefCell};
use std::fmt::{self, Write};
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};

use serde::Serialize;
use tracing::field::{Field, Visit};
use tracing::{Level, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::Context;

thread_local! {
    static ANY_CAUGHT: Cell<bool> = const { Cell::new(false) };
    static CAUGHT: RefCell<Vec<LogLine>> = const { RefCell::new(Vec::new()) };
}

/// The layer that a run's subscriber needs for protocols' logs to be seen.
pub struct LogCapture;

impl LogCapture {
    #[inline]
    pub(crate) fn has_lines() -> bool {
        ANY_CAUGHT.get()
    }

    /// Runs a protocol's code that is no handler, so that what it logs is not laid to the next one.
    #[inline]
    pub fn ignoring<T>(work: impl FnOnce() -> T) -> T {
        let outcome = work();
        if Self::has_lines() {
            Self::take_lines();
        }
        outcome
    }

    /// The same inside a handler, whose own lines are kept.
    pub(crate) fn ignoring_within(work: impl FnOnce()) {
        let own = if Self::has_lines() { Self::take_lines() } else { Vec::new() };
        // A handler's lines matter most when it ends in a panic.
        let outcome = catch_unwind(AssertUnwindSafe(work));
        if Self::has_lines() || !own.is_empty() {
            ANY_CAUGHT.set(!own.is_empty());
            CAUGHT.set(own);
        }
        outcome.unwrap_or_else(|panic| resume_unwind(panic));
    }

    /// Counts a line as one that this thread has logged.
    pub(crate) fn add(line: LogLine) {
        CAUGHT.with_borrow_mut(|lines| lines.push(line));
        ANY_CAUGHT.set(true);
    }

    /// Takes the lines that this thread has logged.
    pub fn take_lines() -> Vec<LogLine> {
        ANY_CAUGHT.set(false);
        CAUGHT.take()
    }
}

impl<S: Subscriber> Layer<S> for LogCapture {
    fn on_event(&self, event: &tracing::Event<'_>, _: Context<'_, S>) {
        let metadata = event.metadata();
        // The runtime's own lines belong to no node.
        if metadata.target().starts_with("tokio") {
            return;
        }
        let mut line =
            LogLine { level: *metadata.level(), text: String::new(), fields: Vec::new() };
        event.record(&mut line);
        Self::add(line);
    }
}

/// What a protocol has logged.
pub struct LogLine {
    /// How much it matters.
    pub level: Level,
    /// Its message, and then its fields as `name=value`.
    pub text: String,
    /// Its fields again, with their types.
    pub fields: Vec<(&'static str, FieldValue)>,
}

/// The value of a log line's field.
#[derive(Serialize)]
#[serde(untagged)]
#[allow(missing_docs)]
pub enum FieldValue {
    Truth(bool),
    Signed(i64),
    Unsigned(u64),
    Number(f64),
    Text(String),
}

impl LogLine {
    fn add(&mut self, field: &Field, shown: &dyn fmt::Debug, value: Option<FieldValue>) {
        let space = if self.text.is_empty() { "" } else { " " };
        let _ = match field.name() {
            "message" => write!(self.text, "{space}{shown:?}"),
            name => {
                let value = value.unwrap_or_else(|| FieldValue::Text(format!("{shown:?}")));
                self.fields.push((name, value));
                write!(self.text, "{space}{name}={shown:?}")
            }
        };
    }
}

impl Visit for LogLine {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        self.add(field, value, None);
    }

    fn record_bool(&mut self, field: &Field, value: bool) {
        self.add(field, &value, Some(FieldValue::Truth(value)));
    }

    fn record_i64(&mut self, field: &Field, value: i64) {
        self.add(field, &value, Some(FieldValue::Signed(value)));
    }

    fn record_u64(&mut self, field: &Field, value: u64) {
        self.add(field, &value, Some(FieldValue::Unsigned(value)));
    }

    /// JSON has no infinity and no NaN, so those are texts.
    fn record_f64(&mut self, field: &Field, value: f64) {
        self.add(field, &value, value.is_finite().then_some(FieldValue::Number(value)));
    }

    fn record_str(&mut self, field: &Field, value: &str) {
        self.add(field, &value, Some(FieldValue::Text(value.to_owned())));
    }
}
