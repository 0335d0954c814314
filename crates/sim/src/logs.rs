//! Catches what a handler logs, so that its host can add the node, κ and simulated time.
//!
//! A span around each handler would do the same, but would cost time even when nothing logs.

use std::cell::{Cell, RefCell};
use std::fmt::{self, Write};

use tracing::field::{Field, Visit};
use tracing::{Level, Subscriber};
use tracing_subscriber::Layer;
use tracing_subscriber::layer::Context;

thread_local! {
    static ANY_CAUGHT: Cell<bool> = const { Cell::new(false) };
    static CAUGHT: RefCell<Vec<(Level, String)>> = const { RefCell::new(Vec::new()) };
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
    pub(crate) fn ignoring<T>(work: impl FnOnce() -> T) -> T {
        let outcome = work();
        if Self::has_lines() {
            Self::take_lines();
        }
        outcome
    }

    /// Takes the lines that this thread has logged.
    pub fn take_lines() -> Vec<(Level, String)> {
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
        let mut text = Text(String::new());
        event.record(&mut text);
        CAUGHT.with_borrow_mut(|lines| lines.push((*metadata.level(), text.0)));
        ANY_CAUGHT.set(true);
    }
}

struct Text(String);

impl Visit for Text {
    fn record_debug(&mut self, field: &Field, value: &dyn fmt::Debug) {
        let space = if self.0.is_empty() { "" } else { " " };
        let _ = match field.name() {
            "message" => write!(self.0, "{space}{value:?}"),
            name => write!(self.0, "{space}{name}={value:?}"),
        };
    }
}
