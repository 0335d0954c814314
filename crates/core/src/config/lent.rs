//! Reads a TOML value where it lies. That is several times as quick as reading a copy and tracking
//! the keys, but its errors say nothing, and it knows only the usual forms.

use ergonet_setup::internal::as_read;
use serde::de::value::{Error, MapDeserializer, SeqDeserializer};
use serde::de::{Deserialize, Deserializer, Error as _, IntoDeserializer, Visitor};
use toml::Value;

pub(super) fn read<'a, T: Deserialize<'a>>(value: &'a Value) -> Option<T> {
    T::deserialize(Lent(value)).ok()
}

struct Lent<'a>(&'a Value);

impl<'a> IntoDeserializer<'a> for Lent<'a> {
    type Deserializer = Self;

    fn into_deserializer(self) -> Self {
        self
    }
}

impl<'a> Deserializer<'a> for Lent<'a> {
    type Error = Error;

    fn deserialize_any<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        match self.0 {
            Value::String(text) => visitor.visit_borrowed_str(text),
            Value::Integer(whole) => visitor.visit_i64(*whole),
            Value::Float(number) => match as_read(*number) {
                Value::Integer(whole) => visitor.visit_i64(whole),
                _ => visitor.visit_f64(*number),
            },
            Value::Boolean(flag) => visitor.visit_bool(*flag),
            Value::Datetime(_) => Err(Error::custom("a date")),
            Value::Array(items) => {
                SeqDeserializer::new(items.iter().map(Lent)).deserialize_any(visitor)
            }
            Value::Table(table) => {
                let entries = table.iter().map(|(key, value)| (key.as_str(), Lent(value)));
                MapDeserializer::new(entries).deserialize_any(visitor)
            }
        }
    }

    fn deserialize_option<V: Visitor<'a>>(self, visitor: V) -> Result<V::Value, Error> {
        visitor.visit_some(self)
    }

    fn deserialize_enum<V: Visitor<'a>>(
        self,
        _: &'static str,
        _: &'static [&'static str],
        visitor: V,
    ) -> Result<V::Value, Error> {
        let name = self.0.as_str().ok_or_else(|| Error::custom("no text"))?;
        visitor.visit_enum(name.into_deserializer())
    }

    serde::forward_to_deserialize_any! {
        <V: Visitor<'a>>
        bool i8 i16 i32 i64 u8 u16 u32 u64 f32 f64 char str string bytes byte_buf unit unit_struct
        newtype_struct seq tuple tuple_struct map struct identifier ignored_any
    }
}

#[cfg(test)]
mod tests {
    use crate::config::{FaultConfig, reading};

    #[test]
    fn it_reads_a_fault_as_the_careful_reader_does() {
        let keys = "at until partition link_down pause crash churn processing delay loss duplicate \
                    bandwidth nodes links one_way state other";
        let values = "0|1|-1|0.25|2.0|1e30|nan|true|'5ms'|'kept'|'1Mbit/s'|2020-01-01|[]|[1, 'a']|\
            [2.0]|[0.5]|[[1, 2]]|[[1]]|[[1, 2, 3]]|{}|{ up = 1, down = '2s' }|{ up = 1 }|\
            { kind = 'uniform', min = 0.1, max = 2.0 }|{ kind = 'bursty', rate = 0.1, burst = 3 }|\
            { kind = 'constant', value = 1, other = 2 }";
        let mut read = 0;
        for key in keys.split(' ') {
            for value in values.split('|') {
                let table: toml::Table = format!("{key} = {value}").parse().unwrap();
                let careful = reading::read::<FaultConfig>("", &table).ok();
                let quick = super::read::<FaultConfig>(&table.into());
                assert_eq!(format!("{quick:?}"), format!("{careful:?}"), "{key} = {value}");
                read += usize::from(quick.is_some());
            }
        }
        assert!(read > 50, "{read}");
    }
}
