//! How long a message travels.

use std::f64::consts::{SQRT_2, TAU};
use std::num::NonZeroU64;

use super::power::inverse_power;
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
    /// `min` and an exponential time, which together have this mean.
    Exponential {
        min: f64,
        mean: f64,
    },
    /// Draws below `min` are drawn again. `mean` is not below it.
    Normal {
        min: f64,
        mean: f64,
        stdev: f64,
    },
    /// `min` and a log-normal time, which together have this median.
    LogNormal {
        min: f64,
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
    pub(crate) fn sample(&self, random: &mut Random) -> Time {
        self.given(if self.varies() { random.bits() } else { 0 })
    }

    /// The delay that these random bits give.
    #[inline(never)]
    pub(crate) fn given(&self, bits: u64) -> Time {
        let random = &mut Random::from_seed(bits);
        match *self {
            Self::Constant(min) | Self::Uniform { min, .. } => {
                self.as_even().map_or(min, |even| Self::even(even, bits))
            }
            Self::Exponential { min, mean } => {
                Time::from_seconds(min + (mean - min) * random.exponential())
            }
            Self::Normal { min, mean, stdev } => loop {
                let seconds = mean + stdev * random.normal();
                if seconds >= min {
                    break Time::from_seconds(seconds);
                }
            },
            Self::LogNormal { min, median, sigma } => {
                Time::from_seconds(min + (median - min) * libm::exp(sigma * random.normal()))
            }
            Self::Pareto { min, shape } => {
                Time::from_seconds(min * libm::exp(random.exponential() / shape))
            }
        }
    }

    #[inline(never)]
    pub(crate) fn pareto_from_tables(min: f64, shape: f64, bits: u64) -> Time {
        Time::from_seconds(min * inverse_power(bits, 1.0 / shape))
    }

    /// Its least value and how many it has, if they are all as likely.
    pub(crate) fn as_even(&self) -> Option<(Time, NonZeroU64)> {
        match *self {
            Self::Constant(delay) => Some((delay, NonZeroU64::MIN)),
            Self::Uniform { min, max } => Some((min, NonZeroU64::new(max.0 - min.0 + 1)?)),
            _ => None,
        }
    }

    /// The delay that these random bits give, among those.
    #[inline(always)]
    pub(crate) fn even((min, count): (Time, NonZeroU64), bits: u64) -> Time {
        Time(min.0 + ((u128::from(bits) * u128::from(count.get())) >> 64) as u64)
    }

    /// No draw is shorter.
    pub(crate) fn least(&self) -> Time {
        match *self {
            Self::Constant(min) | Self::Uniform { min, .. } => min,
            Self::Normal { mean, stdev: 0.0, .. } => Time::from_seconds(mean),
            Self::Exponential { min, .. }
            | Self::Normal { min, .. }
            | Self::LogNormal { min, .. }
            | Self::Pareto { min, .. } => Time::from_seconds(min),
        }
    }

    /// The mean in seconds, which may be infinite.
    pub fn mean(&self) -> f64 {
        match *self {
            Self::Constant(delay) => delay.seconds(),
            Self::Uniform { min, max } => f64::midpoint(min.seconds(), max.seconds()),
            Self::Exponential { mean, .. } | Self::Normal { mean, stdev: 0.0, .. } => mean,
            Self::Normal { min, mean, stdev } => {
                let z = (mean - min) / stdev;
                let (density, kept) =
                    (libm::exp(-z * z / 2.0) / TAU.sqrt(), libm::erfc(-z / SQRT_2) / 2.0);
                mean + stdev * density / kept
            }
            Self::LogNormal { min, median, sigma } => {
                min + (median - min) * libm::exp(sigma * sigma / 2.0)
            }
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
            Self::Exponential { min, mean } => min + EXPONENTIAL * (mean - min),
            Self::Normal { stdev, .. } => self.mean() + NORMAL * stdev,
            Self::LogNormal { min, median, sigma } => {
                min + (median - min) * libm::exp(NORMAL * sigma)
            }
            Self::Pareto { min, shape } => min * libm::exp(EXPONENTIAL / shape),
        }
    }

    pub(crate) fn varies(&self) -> bool {
        !matches!(self, Self::Constant(_))
    }
}
