//! What a single reading shows, and the verdicts that need no more. All distances are in the unit
//! of `error`.

use super::reason::Reason;

/// An estimate with no sampling noise has converged once its error has shrunk by this factor.
const NEGLIGIBLE: f64 = 1e-6;
/// An error this small is rounding.
pub(super) const ROUNDING: f64 = 1e-13;
/// A run with more error or noise than this is not finished.
const TOLERABLE: f64 = 0.05;
/// The same, where the network is likely to cause a bias of unknown size.
const TOLERABLE_IN_DOUBT: f64 = 1e-3;

/// What is known of the limit.
#[derive(Clone, Copy, Debug)]
pub(super) enum Expectation {
    /// It is `floor` from the exact answer, and `distance` from the estimates.
    Limit {
        floor: f64,
        distance: f64,
    },
    /// It is not the exact answer.
    Elsewhere,
    NoLimit,
    Unknown {
        suspects_bias: bool,
    },
}

/// What one reading shows.
#[derive(Clone, Copy, Debug)]
pub(super) struct Glance {
    pub has_diverged: bool,
    pub has_reference: bool,
    pub error: Option<f64>,
    pub raw_error: Option<f64>,
    /// The error at the start, but at most 1. Values may share a large part that is right at once.
    pub first_error: f64,
    /// `stop.error`.
    pub target: Option<f64>,
    pub are_averages: bool,
    /// No link fires, and no message has been sent.
    pub is_silent: bool,
    pub expectation: Expectation,
}

impl Glance {
    /// Whether it is known where the estimates should settle.
    pub fn is_predicted(&self) -> bool {
        matches!(self.expectation, Expectation::Limit { .. })
    }

    /// The user's own target counts, unless the limit is known to miss it.
    fn accepted(&self) -> f64 {
        let is_in_reach = |target: &f64| match self.expectation {
            Expectation::Limit { floor, .. } => floor <= *target,
            Expectation::Unknown { suspects_bias } => !suspects_bias,
            Expectation::Elsewhere | Expectation::NoLimit => false,
        };
        self.target.filter(is_in_reach).unwrap_or_default()
    }

    /// The error at which estimates with no noise have converged. However small a share of the
    /// first it is, it does not overrule a limit that is known not to be exact.
    pub fn negligible(&self) -> f64 {
        let share = match self.expectation {
            Expectation::Limit { floor: 1e-10.., .. } | Expectation::Elsewhere => 100.0 * ROUNDING,
            _ => NEGLIGIBLE * self.first_error,
        };
        share.max(self.accepted()).max(ROUNDING)
    }

    /// The same for the averages of raw values that are exact.
    pub fn negligible_trail(&self) -> f64 {
        (1e-3 * self.first_error).max(self.negligible())
    }

    /// The error and the noise at which estimates with noise have converged.
    pub fn tolerable(&self) -> f64 {
        match self.expectation {
            Expectation::Unknown { suspects_bias: true } => TOLERABLE_IN_DOUBT,
            _ => TOLERABLE.max(self.accepted()),
        }
    }

    /// The verdicts that need no more evidence than this.
    pub fn reason(&self) -> Option<Reason> {
        Some(match self.error {
            _ if self.has_diverged => Reason::Diverged,
            _ if !self.has_reference => Reason::NoReference,
            Some(error)
                if error <= if self.are_averages { ROUNDING } else { self.negligible() } =>
            {
                Reason::Exact
            }
            Some(error)
                if error <= self.negligible_trail()
                    && self.raw_error <= Some(10.0 * ROUNDING)
                    && self.raw_error.is_some()
                    && self.are_averages =>
            {
                Reason::RawExact
            }
            _ if self.is_silent => Reason::NothingFires,
            None => Reason::NoValues,
            _ if matches!(self.expectation, Expectation::NoLimit) => Reason::NoLimit,
            _ => return None,
        })
    }
}
