use std::any::Any;

use crate::{NodeId, Scenario, Time};

/// Why a run cannot go on. It is one word wide, since every event returns a result.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.text)]
pub struct Failure(Box<Details>);

#[derive(Debug)]
struct Details {
    text: String,
    is_bad_input: bool,
}

impl Failure {
    /// A failure that no change to the experiment would cure.
    pub fn new(text: impl ToString) -> Self {
        Self(Box::new(Details { text: text.to_string(), is_bad_input: false }))
    }

    /// A failure that comes from what the user gave.
    pub fn bad_input(text: impl ToString) -> Self {
        Self(Box::new(Details { text: text.to_string(), is_bad_input: true }))
    }

    /// Whether it comes from what the user gave.
    pub fn is_bad_input(&self) -> bool {
        self.0.is_bad_input
    }

    /// What a panic said.
    pub fn text_of(panic: &(dyn Any + Send)) -> &str {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        text.or_else(|| panic.downcast_ref::<&str>().copied()).unwrap_or("no message")
    }

    #[cold]
    pub(crate) fn panic(
        scenario: &Scenario,
        node: NodeId,
        time: Time,
        event: &str,
        panic: &(dyn Any + Send),
    ) -> Self {
        Self::new(format!(
            "node {} panicked at t = {} s while handling {event} (seed {}): {}",
            ergonet_text::listed([scenario.name(node)]),
            time.seconds(),
            scenario.seed,
            Self::text_of(panic),
        ))
    }
}
