//! Whether a run reached the exact answer. All distances are in the unit of `error`.

use ergonet_results::Verdict;

/// An estimate with no sampling noise has converged once its error has shrunk by this factor.
const NEGLIGIBLE: f64 = 1e-6;
/// An error this small is rounding.
const ROUNDING: f64 = 1e-13;
/// With more noise than this, any answer would fit.
const TOO_NOISY: f64 = 0.2;

/// How far the estimates have moved since between a quarter and a half of the way here.
#[derive(Clone, Copy, Debug)]
pub(super) struct Drift {
    pub actual: f64,
    /// What sampling noise alone would cause.
    pub expected: f64,
}

#[derive(Clone, Copy, Debug)]
pub(super) enum Expectation {
    /// The predicted limit is `floor` from the exact answer, and `distance` from the estimates.
    Limit {
        floor: f64,
        distance: f64,
    },
    NoLimit,
    Unknown,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Evidence {
    pub diverged: bool,
    pub has_reference: bool,
    pub error: Option<f64>,
    /// The error at the start, but at most 1. Values may share a large part that is right at once.
    pub first_error: f64,
    pub raw_error: Option<f64>,
    pub noise: Option<f64>,
    /// How many independent modes the noise has.
    pub modes: f64,
    pub drift: Option<Drift>,
    pub are_averages: bool,
    pub is_long_enough: bool,
    /// Nothing will ever happen again.
    pub is_idle: bool,
    /// A fault has yet to start or end.
    pub fault_pending: bool,
    /// `stop.error`.
    pub target: Option<f64>,
    pub expectation: Expectation,
}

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
    NoLimit,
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
            Self::NoLimit | Self::TooShort | Self::StillMoving => Some(Verdict::Unsettled),
        }
    }
}

impl Evidence {
    /// A distance within this many times its expected size is put down to chance. With one mode and
    /// some thirty batches, chance exceeds 3.3 once in about 400 runs; with many it strays less.
    fn chance(&self) -> f64 {
        // Wilson and Hilferty's quantile of χ², with room for the modes being only estimated.
        let spread = 2.0 / (9.0 * (self.modes / 1.5).max(1.0));
        (1.15 * (1.0 - spread + 3.0 * spread.sqrt()).powf(1.5)).clamp(1.5, 3.3)
    }

    /// Whether the error is falling as 1/k, as it does when it comes from early values alone.
    pub fn remembers_the_past(&self) -> bool {
        let is_fast =
            |(drift, error): (Drift, f64)| drift.actual > error.max(self.chance() * drift.expected);
        self.are_averages && self.drift.zip(self.error).is_some_and(is_fast)
    }

    pub fn reason(&self) -> Reason {
        let error = match self.error {
            _ if self.diverged => return Reason::Diverged,
            _ if !self.has_reference => return Reason::NoReference,
            None => return Reason::TooShort,
            Some(error) => error,
        };
        let small =
            |share: f64| (share * self.first_error).max(self.target.unwrap_or(0.0)).max(ROUNDING);
        if error <= if self.are_averages { ROUNDING } else { small(NEGLIGIBLE) } {
            return Reason::Exact;
        }
        if self.raw_error.is_some_and(|raw| raw <= ROUNDING.max(1e-9 * self.first_error))
            && error <= small(1e-3)
        {
            return Reason::RawExact;
        }
        let drift = match self.drift {
            Some(drift) if self.is_long_enough => drift,
            _ if matches!(self.expectation, Expectation::NoLimit) => return Reason::NoLimit,
            _ => return Reason::TooShort,
        };
        let (noise, chance) = (self.noise.unwrap_or_default(), self.chance());
        let is_steady = drift.actual <= chance * drift.expected && noise < TOO_NOISY;
        let is_chance = |distance: f64| is_steady && distance <= chance * noise;
        match self.expectation {
            Expectation::NoLimit => Reason::NoLimit,
            Expectation::Limit { floor, distance }
                if distance <= floor / 10.0 || (is_chance(distance) && floor > chance * noise) =>
            {
                Reason::AsPredicted
            }
            _ if is_chance(error) => Reason::WithinNoise,
            Expectation::Limit { floor, distance } if is_chance(distance) && floor > noise => {
                Reason::AsPredicted
            }
            // Short of a known limit, a run is merely short, however still it looks.
            Expectation::Limit { .. } => Reason::StillMoving,
            Expectation::Unknown => {
                // An error that is only the memory of the start is about as large as the drift.
                let margin = if is_steady { 4.0 } else { 100.0 };
                let lasts =
                    error > margin * drift.actual.max(drift.expected) && !self.fault_pending;
                if lasts { Reason::Elsewhere } else { Reason::StillMoving }
            }
        }
    }
}
