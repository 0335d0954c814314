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

impl Limit {
    /// The values, if it has any of its own.
    pub fn values(&self) -> Option<&[f64]> {
        match self {
            Self::Values(values) => Some(values),
            _ => None,
        }
    }
}

impl Answer {
    /// A value for each node, in node order.
    pub fn values(values: Vec<f64>) -> Self {
        Self(Limit::Values(values))
    }

    /// For vectors whose components are each a problem of their own: from each one's answer.
    pub fn vector(components: impl IntoIterator<Item = Self>) -> Self {
        let limits: Vec<Limit> = components.into_iter().map(limit_of).collect();
        let never = limits.iter().find(|limit| matches!(limit, Limit::Never(_)));
        let unknown = limits.iter().find(|limit| matches!(limit, Limit::Unknown(_)));
        let columns: Vec<&[f64]> = limits.iter().filter_map(Limit::values).collect();
        match (never.or(unknown), columns.first()) {
            (Some(limit), _) => Self(limit.clone()),
            (None, None) => Self::exact(),
            (None, Some(_)) if columns.len() < limits.len() => {
                Self::unknown("some components have values, and the others only the word \"exact\"")
            }
            (None, Some(_)) => {
                let nodes = columns.iter().map(|column| column.len()).max().unwrap_or_default();
                let of_node = |node| columns.iter().filter_map(move |column| column.get(node));
                Self::values((0..nodes).flat_map(of_node).copied().collect())
            }
        }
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
