//! The grounds for a verdict.

use ergonet_results::Verdict;

/// A verdict, with the ground for it.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(super) enum Reason {
    Diverged,
    NoReference,
    /// With no noise to speak of.
    Exact,
    /// The raw values are exact, and the averages nearly.
    RawExact,
    WithinNoise,
    AsPredicted,
    Elsewhere,
    NoValues,
    NothingFires,
    NoLimit,
    NearInstability,
    FaultHolds,
    WarmingUp,
    /// The error is within the noise, and that is large.
    TooNoisy,
    /// The estimates are at a predicted limit, which noise blurs into the exact answer.
    BiasHidden,
    /// The averages carry their start, or a fault that has ended.
    Remembers,
    HeavyTail,
    /// Messages keep being dropped for want of room.
    Overflows,
    NoVariance,
    /// The error has long stopped falling, short of where it should go.
    Stalled,
    TooShort,
    StillMoving,
}

impl Reason {
    pub fn verdict(self) -> Option<Verdict> {
        match self {
            Self::Diverged => Some(Verdict::Diverged),
            Self::NoReference => None,
            Self::Exact | Self::RawExact | Self::WithinNoise => Some(Verdict::Converged),
            Self::AsPredicted | Self::Elsewhere => Some(Verdict::Biased),
            _ => Some(Verdict::Unsettled),
        }
    }
}
