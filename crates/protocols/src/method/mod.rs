//! How a protocol gets an estimate out of values that oscillate.

mod gain;
pub(crate) mod memory;
mod value;
mod warmup;

use ergonet_setup::{Allowed, Error, in_range};
use ergonet_sim::{Estimator, Link, Wiring};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(crate) use self::gain::{Count, Decay};
pub(crate) use self::value::{Value, raw};
pub(crate) use self::warmup::{RecentSteps, Warmup};

/// What a time average counts.
#[derive(Clone, Copy, Debug, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Clock {
    /// The node's own meetings.
    Local,
    /// All activations in the network.
    Global,
}

/// How the oscillation is dealt with.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Method {
    /// Average the raw value over time, as the paper does.
    #[default]
    TimeAverage,
    /// Make ever smaller updates.
    DecreasingGain,
    /// Remember each neighbour's last value.
    Memory,
}

/// Declares a protocol's parameters, after those that all the averaging protocols share. serde's
/// `flatten` would do it, but could not refuse unknown keys.
macro_rules! parameters {
    ($(#[$about:meta])* clock = $clock:ident; $($(#[$doc:meta])* $key:ident: $kind:ty = $default:expr,)*) => {
        $(#[$about])*
        #[derive(serde::Deserialize, schemars::JsonSchema, serde::Serialize)]
        #[serde(default, deny_unknown_fields)]
        pub struct Parameters {
            /// How the oscillation is dealt with.
            method: $crate::method::Method,
            /// What a time average counts.
            clock: $crate::method::Clock,
            /// How many of those a time average leaves out at the start; "auto" is about the first eighth.
            warmup: $crate::method::Warmup,
            /// Decreasing gain is (1 + count/gain_scale)^−gain_power.
            gain_scale: f64,
            /// Above 0.5 and at most 1.
            gain_power: f64,
            $($(#[$doc])* $key: $kind,)*
        }

        impl Default for Parameters {
            fn default() -> Self {
                let (method, clock) = (Default::default(), $crate::method::Clock::$clock);
                Self { method, clock, warmup: $crate::method::Warmup::Samples(0), gain_scale: 20.0, gain_power: 1.0, $($key: $default,)* }
            }
        }

        impl Parameters {
            fn smoothing(&self, setup: &mut ergonet_setup::Setup<'_>) -> Result<$crate::method::Smoothing, ergonet_setup::Error> {
                use $crate::method::Method::{DecreasingGain, TimeAverage};
                let (usual, gain) = (Self::default(), (self.gain_scale, self.gain_power));
                if self.method != TimeAverage && (self.clock, self.warmup) != (usual.clock, usual.warmup) {
                    setup.note("protocol.clock and warmup apply only to method = \"time-average\"");
                }
                if self.method != DecreasingGain && gain != (usual.gain_scale, usual.gain_power) {
                    setup.note("protocol.gain_scale and gain_power apply only to method = \"decreasing-gain\"");
                }
                $crate::method::Smoothing::new(self.method, self.clock, self.warmup, gain)
            }
        }
    };
}
pub(crate) use parameters;

/// The checked choice of method.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Smoothing {
    Average { clock: Clock, warmup: Warmup },
    Gain(Decay),
    Memory,
}

impl Smoothing {
    pub fn new(
        method: Method,
        clock: Clock,
        warmup: Warmup,
        gain: (f64, f64),
    ) -> Result<Self, Error> {
        let scale = in_range("protocol.gain_scale", gain.0, Allowed::POSITIVE)?;
        let power = in_range("protocol.gain_power", gain.1, Allowed::above(0.5, 1.0))?;
        Ok(match method {
            Method::TimeAverage => Self::Average { clock, warmup },
            Method::DecreasingGain => Self::Gain(Decay { scale, power }),
            Method::Memory => Self::Memory,
        })
    }

    pub fn samples_at_meetings(&self) -> bool {
        matches!(self, Self::Average { clock: Clock::Local, .. })
    }

    /// `rate` is how often a link fires, which is what a gain's count grows with.
    pub fn estimator(&self, wiring: &Wiring, rate: impl Fn(Link) -> f64) -> Estimator {
        match *self {
            Self::Average { warmup: Warmup::Samples(warmup), .. } => Estimator::Average { warmup },
            Self::Average { warmup: Warmup::Auto, .. } => Estimator::RecentAverage,
            Self::Gain(Decay { scale, power }) => {
                let rates: f64 = wiring.links().map(rate).sum();
                Estimator::DecreasingGain { seconds: scale * wiring.len() as f64 / rates, power }
            }
            Self::Memory => Estimator::Raw,
        }
    }

    /// What the gain tends to, up to a common factor, where the count grows at `rate`.
    pub fn late_gain(&self, rate: f64) -> f64 {
        match self {
            Self::Gain(decay) if rate > 0.0 => libm::pow(rate, -decay.power),
            _ => 1.0,
        }
    }
}
