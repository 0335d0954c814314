use std::any::Any;

use crate::{NodeId, Scenario, Time};

/// Why a run cannot go on. It is one word wide, since every event returns a result.
#[derive(Debug, thiserror::Error)]
#[error("{}", .0.text)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
pub struct Failure(Box<Details>);

#[derive(Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
struct Details {
    text: String,
    is_bad_input: bool,
    panic: Option<Panic>,
}

/// A panic in a node's code.
#[derive(Clone, Debug)]
#[allow(missing_docs)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
pub struct Panic {
    pub node: NodeId,
    pub time: Time,
    /// The message or timer that the node was handling.
    pub cause: Option<u64>,
    pub text: String,
}

impl Failure {
    /// A failure that no change to the experiment would cure.
    pub fn new(text: impl ToString) -> Self {
        Self(Box::new(Details { text: text.to_string(), is_bad_input: false, panic: None }))
    }

    /// A failure that comes from what the user gave.
    pub fn bad_input(text: impl ToString) -> Self {
        Self(Box::new(Details { text: text.to_string(), is_bad_input: true, panic: None }))
    }

    /// Whether it comes from what the user gave.
    pub fn is_bad_input(&self) -> bool {
        self.0.is_bad_input
    }

    /// The panic that it is, if it is one.
    pub fn as_panic(&self) -> Option<&Panic> {
        self.0.panic.as_ref()
    }

    pub(crate) fn caused_by(mut self, cause: Option<u64>) -> Self {
        if let Some(panic) = &mut self.0.panic {
            panic.cause = cause;
        }
        self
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
        let text = Self::text_of(panic).to_owned();
        let mut failure = Self::new(format!(
            "node {} panicked at t = {} s while handling {event} (seed {}): {text}",
            ergonet_text::listed([scenario.name(node)]),
            time.seconds(),
            scenario.seed,
        ));
        failure.0.panic = Some(Panic { node, time, cause: None, text });
        failure
    }
}
