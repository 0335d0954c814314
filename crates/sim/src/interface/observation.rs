//! How a protocol's runs are best looked at.

/// How often a protocol's nodes are read, and what is kept of that. It never changes what they do.
///
/// Give one from [`Protocol::observation`](crate::Protocol::observation), such as
/// `Observation::default().with_close_readings().with_population()`.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub struct Observation {
    /// Whether the nodes are read closely: at shorter intervals than usual on a large graph. It
    /// suits a process that is over within a few meetings of each node, such as an epidemic.
    pub reads_closely: bool,
    /// Whether each reading keeps the distribution of all nodes' values, which the report draws
    /// over time.
    pub shows_population: bool,
}

impl Observation {
    /// The same, with the nodes read [closely](Self::reads_closely).
    pub fn with_close_readings(self) -> Self {
        Self { reads_closely: true, ..self }
    }

    /// The same, with the [distribution of values](Self::shows_population) kept.
    pub fn with_population(self) -> Self {
        Self { shows_population: true, ..self }
    }
}
