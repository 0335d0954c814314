//! Values that check themselves as they are read, so that a mistake is found at its key.

use std::borrow::Cow;
use std::fmt;
use std::marker::PhantomData;
use std::str::FromStr;

use ergonet_sim::Time;
use ergonet_text::listed;
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::value::{MapAccessDeserializer, SeqAccessDeserializer};
use serde::de::{self, IntoDeserializer, Visitor};
use serde::{Deserialize, Deserializer, Serialize, Serializer};
use toml::Value;

use crate::{Allowed, in_range};

fn checked(value: f64, range: impl std::ops::RangeBounds<f64>) -> Result<f64, String> {
    in_range("", value, range).map_err(|error| error.to_string())
}

/// A chance, from 0 to 1.
#[derive(Clone, Copy, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(try_from = "f64")]
#[schemars(extend("minimum" = 0, "maximum" = 1))]
pub(crate) struct Probability(pub f64);

impl TryFrom<f64> for Probability {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        checked(value, 0.0..=1.0).map(Self)
    }
}

/// Firings a second.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(try_from = "f64")]
#[schemars(extend("minimum" = 0))]
pub(crate) struct Rate(pub f64);

impl TryFrom<f64> for Rate {
    type Error = String;

    fn try_from(value: f64) -> Result<Self, String> {
        checked(value, 0.0..=1e12).map(Self)
    }
}

/// A unit of time.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub(crate) enum Unit {
    /// Seconds.
    #[default]
    S,
    /// Milliseconds.
    Ms,
    /// Microseconds.
    Us,
    /// Nanoseconds.
    Ns,
}

impl Unit {
    pub fn of(self, amount: f64) -> Result<Seconds, String> {
        let nanos = match self {
            Self::S => 1e9,
            Self::Ms => 1e6,
            Self::Us => 1e3,
            Self::Ns => 1.0,
        };
        Seconds::from_nanos(amount * nanos)
    }
}

/// Splits `"5 ms"` into its number and its unit.
fn amount_and_unit(text: &str) -> Option<(f64, &str)> {
    let number = text.trim().trim_end_matches(|c: char| c.is_alphabetic() || c == '/');
    Some((number.trim_end().parse().ok()?, &text.trim()[number.len()..]))
}

/// Gives a type that is a number or a text its schema, and its reading from either.
macro_rules! number_or_text {
    ($kind:ident, $about:literal, $from_number:expr) => {
        impl TryFrom<Value> for $kind {
            type Error = String;

            fn try_from(value: Value) -> Result<Self, String> {
                match value {
                    Value::Integer(whole) => $from_number(whole as f64),
                    Value::Float(number) => $from_number(number),
                    Value::String(text) => text.parse(),
                    other => Err(format!("this is a {}; use {}", other.type_str(), $about)),
                }
            }
        }

        impl JsonSchema for $kind {
            fn schema_name() -> Cow<'static, str> {
                stringify!($kind).into()
            }

            fn json_schema(_: &mut SchemaGenerator) -> Schema {
                json_schema!({ "type": ["number", "string"], "minimum": 0, "description": $about })
            }
        }
    };
}

/// A duration, or a time since the start.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, Ord, PartialEq, PartialOrd)]
#[serde(try_from = "Value")]
pub struct Seconds(pub Time);

number_or_text!(Seconds, "seconds, or a text such as \"5ms\"", |amount| Unit::S.of(amount));

impl Seconds {
    const UNITS: [(&str, u64); 8] = [
        ("s", 1_000_000_000),
        ("ms", 1_000_000),
        ("us", 1_000),
        ("ns", 1),
        ("µs", 1_000),
        ("min", 60_000_000_000),
        ("h", 3_600_000_000_000),
        ("d", 86_400_000_000_000),
    ];

    fn from_nanos(nanos: f64) -> Result<Self, String> {
        checked(nanos / 1e9, 0.0..=Time::END.seconds()).map_err(|why| format!("{why} seconds"))?;
        Ok(Self(Time::from_nanos(nanos)))
    }

    pub(crate) fn get(self) -> f64 {
        self.0.seconds()
    }
}

impl FromStr for Seconds {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let known = |(amount, unit): (f64, &str)| {
            let unit = if unit.is_empty() { "s" } else { unit };
            Self::UNITS
                .iter()
                .find(|(name, _)| *name == unit)
                .map(|(_, nanos)| amount * *nanos as f64)
        };
        let cure = "write a number of seconds, or add one of ns, us, ms, s, min, h, d";
        let nanos = amount_and_unit(text).and_then(known);
        Self::from_nanos(nanos.ok_or_else(|| format!("{} is no duration; {cure}", listed([text])))?)
    }
}

impl Serialize for Seconds {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let nanos = self.0.0;
        let whole = Self::UNITS.into_iter().find(|(_, size)| nanos.is_multiple_of(*size));
        let (unit, size) = whole.unwrap_or(("ns", 1));
        serializer.collect_str(&format_args!("{}{unit}", nanos / size))
    }
}

/// Bits a second.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[serde(try_from = "Value")]
pub(crate) struct Bandwidth(pub f64);

number_or_text!(Bandwidth, "bits a second, or a text such as \"10Mbit/s\"", Bandwidth::new);

impl Bandwidth {
    pub fn new(bits: f64) -> Result<Self, String> {
        checked(bits, Allowed::POSITIVE).map(Self)
    }
}

impl FromStr for Bandwidth {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let bits = amount_and_unit(text).and_then(|(amount, unit)| {
            let prefix = unit.strip_suffix("bit/s").or(unit.strip_suffix("bps"));
            let place = ["", "k", "M", "G", "T"].iter().position(|known| Some(*known) == prefix);
            Some(amount * 1e3_f64.powi(if unit.is_empty() { 0 } else { place? } as i32))
        });
        let cure = "write bits a second, or add one of bit/s, kbit/s, Mbit/s, Gbit/s";
        Self::new(bits.ok_or_else(|| format!("{} is no bandwidth; {cure}", listed([text])))?)
    }
}

/// A plain value, or a table or array. Unlike an untagged enum, it passes on the reason why the
/// form that was used is wrong.
#[derive(Clone, Copy, Debug, JsonSchema, PartialEq, Serialize)]
#[serde(untagged)]
#[schemars(inline, description = "")]
pub(crate) enum Either<Short, Long> {
    Short(Short),
    Long(Long),
}

impl<'de, Short: Deserialize<'de>, Long: Deserialize<'de>> Deserialize<'de>
    for Either<Short, Long>
{
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(EitherVisitor(PhantomData))
    }
}

struct EitherVisitor<T>(PhantomData<T>);

impl<'de, Short: Deserialize<'de>, Long: Deserialize<'de>> Visitor<'de>
    for EitherVisitor<Either<Short, Long>>
{
    type Value = Either<Short, Long>;

    fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str("a number, a text, an array or a table")
    }

    fn visit_i64<E: de::Error>(self, value: i64) -> Result<Self::Value, E> {
        Short::deserialize(value.into_deserializer()).map(Either::Short)
    }

    fn visit_f64<E: de::Error>(self, value: f64) -> Result<Self::Value, E> {
        Short::deserialize(value.into_deserializer()).map(Either::Short)
    }

    fn visit_str<E: de::Error>(self, value: &str) -> Result<Self::Value, E> {
        Short::deserialize(value.into_deserializer()).map(Either::Short)
    }

    fn visit_seq<A: de::SeqAccess<'de>>(self, items: A) -> Result<Self::Value, A::Error> {
        Long::deserialize(SeqAccessDeserializer::new(items)).map(Either::Long)
    }

    fn visit_map<A: de::MapAccess<'de>>(self, table: A) -> Result<Self::Value, A::Error> {
        Long::deserialize(MapAccessDeserializer::new(table)).map(Either::Long)
    }
}

impl<T> Either<T, Vec<T>> {
    pub fn as_slice(&self) -> &[T] {
        match self {
            Self::Short(one) => std::slice::from_ref(one),
            Self::Long(many) => many,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn durations_take_units() {
        let nanos = |text: &str| text.parse::<Seconds>().map(|seconds| seconds.0.0);
        assert_eq!(nanos("250us"), Ok(250_000));
        assert_eq!(nanos("2 min"), Ok(120_000_000_000));
        assert_eq!(nanos("1e-3"), Ok(1_000_000));
        assert_eq!(nanos("1.5e3ms"), Ok(1_500_000_000));
        for wrong in ["5m", "-1s", "NaN", "", "ms", "1e99s"] {
            assert!(nanos(wrong).is_err(), "{wrong}");
        }
    }

    #[test]
    fn bandwidths_are_bits_not_bytes() {
        assert_eq!("2.5 Mbit/s".parse(), Ok(Bandwidth(2.5e6)));
        assert_eq!("64kbps".parse(), Ok(Bandwidth(64e3)));
        assert!("1MB/s".parse::<Bandwidth>().is_err());
    }
}
