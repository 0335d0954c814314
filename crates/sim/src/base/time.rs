//! Simulated time.

use std::ops::Add;
use std::time::Duration;

use serde::{Deserialize, Serialize};

/// An instant or a span, in whole nanoseconds. Sums stop at [`Time::NEVER`].
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
pub struct Time(pub u64);

impl Time {
    /// The start of a run.
    pub const ZERO: Self = Self(0);
    /// The last instant that a run can reach, after about 285 years.
    pub const END: Self = Self(9_000_000_000_000_000_000);
    /// Later than any instant of a run.
    pub const NEVER: Self = Self(u64::MAX);

    /// The nearest time to so many seconds.
    pub fn from_seconds(seconds: f64) -> Self {
        Self::from_nanos(seconds * 1e9)
    }

    /// The nearest time to so many nanoseconds.
    #[inline]
    pub fn from_nanos(nanos: f64) -> Self {
        Self((nanos + 0.5) as u64)
    }

    /// In seconds.
    pub fn seconds(self) -> f64 {
        self.0 as f64 / 1e9
    }

    /// The span since `earlier`, or zero.
    pub fn since(self, earlier: Self) -> Self {
        Self(self.0.saturating_sub(earlier.0))
    }
}

impl Add for Time {
    type Output = Self;

    #[inline]
    fn add(self, span: Self) -> Self {
        Self(self.0.saturating_add(span.0))
    }
}

impl From<Duration> for Time {
    fn from(span: Duration) -> Self {
        Self(u64::try_from(span.as_nanos()).unwrap_or(u64::MAX))
    }
}

/// A point in a run, on both of its clocks.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
pub struct Now {
    /// Simulated time.
    pub time: Time,
    /// Activations fired in the whole network.
    pub activations: u64,
}

impl Now {
    #[inline]
    pub(crate) fn moment(self) -> Moment {
        Moment { activations: self.activations }
    }

    /// The later of the two on each clock.
    pub(crate) fn latest(self, other: Self) -> Self {
        Self {
            time: self.time.max(other.time),
            activations: self.activations.max(other.activations),
        }
    }

    /// With this as a limit: the last instant that a run at `now` may handle before the activation
    /// that comes at `next`, and whether that activation may then fire.
    #[inline]
    pub(crate) fn horizon(self, now: Self, next: Time) -> (Time, bool) {
        if now.activations >= self.activations {
            (now.time, false)
        } else {
            (next.min(self.time), next <= self.time)
        }
    }
}

/// When a node is read.
#[derive(Clone, Copy, Debug)]
pub struct Moment {
    pub(crate) activations: u64,
}

impl Moment {
    /// The activations so far in the whole network: the paper's global clock k.
    #[inline]
    pub fn activations(&self) -> u64 {
        self.activations
    }
}
