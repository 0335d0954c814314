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
    /// Why the estimates end up away from the exact answer, at no known place.
    Elsewhere(String),
    /// Why the estimates never settle.
    Never(String),
}

/// What the values on which a protocol settles depend on. It decides whether its
/// [prediction](crate::Protocol::predict) still stands in a run with faults.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[non_exhaustive]
pub enum Nature {
    /// It may depend on anything, so a fault that comes or goes leaves no prediction.
    #[default]
    Unknown,
    /// Only on the conditions that last: the protocol forgets a fault that has ended.
    Forgetful,
    /// On a sum that the nodes keep, which every lost or repeated message may change for good.
    Conserving,
    /// On nothing, as long as each link carries a message now and then.
    SelfCorrecting,
}

impl Limit {
    /// The values, if it has any of its own.
    pub fn values(&self) -> Option<&[f64]> {
        match self {
            Self::Values(values) => Some(values),
            _ => None,
        }
    }

    /// Why no values are known, if none are.
    pub fn why_not(&self) -> Option<&str> {
        match self {
            Self::Unknown(why) | Self::Elsewhere(why) | Self::Never(why) => Some(why),
            Self::Values(_) | Self::Exact => None,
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
        let elsewhere = limits.iter().find(|limit| matches!(limit, Limit::Elsewhere(_)));
        match (never.or(elsewhere).or(unknown), columns.first()) {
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

    /// As a prediction: the estimates miss the exact answer, by an amount that is not known; and why.
    pub fn elsewhere(why: impl ToString) -> Self {
        Self(Limit::Elsewhere(why.to_string()))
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
