//! What a time average leaves out.

use std::borrow::Cow;
use std::ops::Range;

use ergonet_sim::{Moment, Reading, RecentAverage};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{Error, Unexpected, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

const AUTO: &str = "auto";

/// How much of its start a time average leaves out.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Warmup {
    /// So many samples.
    Samples(u64),
    /// About the first eighth.
    Auto,
}

impl Serialize for Warmup {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Samples(samples) => serializer.serialize_u64(samples),
            Self::Auto => serializer.serialize_str(AUTO),
        }
    }
}

impl<'de> Deserialize<'de> for Warmup {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(WarmupVisitor)
    }
}

struct WarmupVisitor;

impl Visitor<'_> for WarmupVisitor {
    type Value = Warmup;

    fn expecting(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "a whole number from 0, or \"{AUTO}\"")
    }

    fn visit_u64<E: Error>(self, samples: u64) -> Result<Warmup, E> {
        Ok(Warmup::Samples(samples))
    }

    fn visit_i64<E: Error>(self, samples: i64) -> Result<Warmup, E> {
        let negative = |_| E::invalid_value(Unexpected::Signed(samples), &self);
        u64::try_from(samples).map(Warmup::Samples).map_err(negative)
    }

    fn visit_f64<E: Error>(self, samples: f64) -> Result<Warmup, E> {
        match samples.fract() == 0.0 && (0.0..9e18).contains(&samples) {
            true => Ok(Warmup::Samples(samples as u64)),
            false => Err(E::invalid_value(Unexpected::Float(samples), &self)),
        }
    }

    fn visit_str<E: Error>(self, word: &str) -> Result<Warmup, E> {
        (word == AUTO).then_some(Warmup::Auto).ok_or(E::invalid_value(Unexpected::Str(word), &self))
    }
}

impl JsonSchema for Warmup {
    fn schema_name() -> Cow<'static, str> {
        "Warmup".into()
    }

    fn inline_schema() -> bool {
        true
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "anyOf": [{ "type": "integer", "minimum": 0 }, { "const": AUTO }] })
    }
}

/// A [`RecentAverage`] with a sample for each activation in the network.
#[derive(Clone, Copy, Default)]
pub(crate) struct RecentSteps {
    average: RecentAverage,
    /// The step of its first sample; none until the node has started.
    origin: Option<u64>,
}

impl RecentSteps {
    pub fn start(&mut self, moment: Moment) {
        self.origin.get_or_insert(moment.activations());
    }

    /// Brings it up to `moment`. `sum` adds up the value over a range of steps.
    pub fn catch_up(&mut self, moment: Moment, sum: impl Fn(Range<u64>) -> f64) {
        let origin = self.origin.unwrap_or_default();
        self.average.catch_up(moment.activations().saturating_sub(origin), |samples| {
            sum(origin + samples.start..origin + samples.end)
        });
    }

    pub fn hold(&mut self, moment: Moment, value: f64) {
        self.catch_up(moment, |steps| (steps.end - steps.start) as f64 * value);
    }

    /// The reading of a node that has held `value` since it was brought up to date.
    pub fn read(mut self, moment: Moment, value: f64) -> Reading {
        self.hold(moment, value);
        self.average.read(value)
    }
}
