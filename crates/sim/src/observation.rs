//! How a protocol's runs are best looked at.

/// How a protocol's runs are best looked at. See [`Protocol::observation`](crate::Protocol::observation).
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// Much happens within a few meetings of each node, so large graphs are read more often too.
    pub is_close: bool,
    /// The values of all nodes are kept as a distribution at each reading, and drawn over time.
    pub shows_population: bool,
}

impl Observation {
    /// Sets [`is_close`](Self::is_close).
    pub fn close(self) -> Self {
        Self { is_close: true, ..self }
    }

    /// Sets [`shows_population`](Self::shows_population).
    pub fn with_population(self) -> Self {
        Self { shows_population: true, ..self }
    }
}
