//! Where a protocol's estimates should end up.

/// A value for each node, or the reason why there is none.
#[derive(Clone, Debug)]
pub struct Answer(Limit);

/// What an [`Answer`] says.
#[derive(Clone, Debug)]
pub enum Limit {
    /// A value for each node.
    Values(Vec<f64>),
    /// The exact answer.
    Exact,
    /// Why it is not known.
    Unknown(String),
    /// Why the estimates never settle.
    Never(String),
}

impl Answer {
    /// A value for each node, in node order.
    pub fn values(values: Vec<f64>) -> Self {
        Self(Limit::Values(values))
    }

    /// As a prediction: the run settles on the exact answer.
    pub fn exact() -> Self {
        Self(Limit::Exact)
    }

    /// It is not known, and why.
    pub fn unknown(why: impl ToString) -> Self {
        Self(Limit::Unknown(why.to_string()))
    }

    /// The estimates never settle, and why.
    pub fn no_limit(why: impl ToString) -> Self {
        Self(Limit::Never(why.to_string()))
    }
}

/// Opens an answer.
pub fn limit_of(answer: Answer) -> Limit {
    answer.0
}
