//! How long a message travels.

use std::f64::consts::{SQRT_2, TAU};

use crate::{Random, Time};

/// A distribution of delays. Its parameters are in seconds, but for `sigma` and `shape`.
#[derive(Clone, Copy, Debug, PartialEq)]
#[allow(missing_docs)]
pub enum Delay {
    Constant(Time),
    Uniform {
        min: Time,
        max: Time,
    },
    Exponential {
        mean: f64,
    },
    /// Negative draws are drawn again. `mean` is not negative.
    Normal {
        mean: f64,
        stdev: f64,
    },
    LogNormal {
        median: f64,
        sigma: f64,
    },
    Pareto {
        min: f64,
        shape: f64,
    },
}

impl Default for Delay {
    fn default() -> Self {
        Self::Constant(Time::ZERO)
    }
}

impl Delay {
    #[inline(always)]
    pub(crate) fn sample(&self, random: &mut Random) -> Time {
        match *self {
            Self::Constant(delay) => delay,
            Self::Uniform { min, max } => {
                let span = u128::from(max.0 - min.0 + 1);
                Time(min.0 + ((u128::from(random.bits()) * span) >> 64) as u64)
            }
            // A generator of its own leaves the caller's in a register.
            _ => self.sample_unbounded(&mut Random::from_seed(random.bits())),
        }
    }

    #[inline(never)]
    fn sample_unbounded(&self, random: &mut Random) -> Time {
        match *self {
            Self::Constant(_) | Self::Uniform { .. } => self.sample(random),
            Self::Exponential { mean } => Time::from_seconds(mean * random.exponential()),
            Self::Normal { mean, stdev } => loop {
                let seconds = mean + stdev * random.normal();
                if seconds >= 0.0 {
                    break Time::from_seconds(seconds);
                }
            },
            Self::LogNormal { median, sigma } => {
                Time::from_seconds(median * libm::exp(sigma * random.normal()))
            }
            Self::Pareto { min, shape } => {
                Time::from_seconds(min * libm::exp(random.exponential() / shape))
            }
        }
    }

    /// The mean in seconds, which may be infinite.
    pub fn mean(&self) -> f64 {
        match *self {
            Self::Constant(delay) => delay.seconds(),
            Self::Uniform { min, max } => f64::midpoint(min.seconds(), max.seconds()),
            Self::Exponential { mean } | Self::Normal { mean, stdev: 0.0 } => mean,
            Self::Normal { mean, stdev } => {
                let z = mean / stdev;
                let (density, kept) =
                    (libm::exp(-z * z / 2.0) / TAU.sqrt(), libm::erfc(-z / SQRT_2) / 2.0);
                mean + stdev * density / kept
            }
            Self::LogNormal { median, sigma } => median * libm::exp(sigma * sigma / 2.0),
            Self::Pareto { min, shape } if shape > 1.0 => min * shape / (shape - 1.0),
            Self::Pareto { .. } => f64::INFINITY,
        }
    }

    /// The mean in seconds, or for a heavy tail the scale, which most delays are near.
    pub fn typical(&self) -> f64 {
        match *self {
            Self::LogNormal { median: scale, .. } | Self::Pareto { min: scale, .. } => scale,
            _ => self.mean(),
        }
    }

    /// Seconds that about nine in ten delays, or more, stay below.
    pub(crate) fn high(&self) -> f64 {
        const NORMAL: f64 = 1.28;
        const EXPONENTIAL: f64 = std::f64::consts::LN_10;
        match *self {
            Self::Constant(delay) | Self::Uniform { max: delay, .. } => delay.seconds(),
            Self::Exponential { mean } => EXPONENTIAL * mean,
            Self::Normal { stdev, .. } => self.mean() + NORMAL * stdev,
            Self::LogNormal { median, sigma } => median * libm::exp(NORMAL * sigma),
            Self::Pareto { min, shape } => min * libm::exp(EXPONENTIAL / shape),
        }
    }

    pub(crate) fn varies(&self) -> bool {
        !matches!(self, Self::Constant(_))
    }
}
