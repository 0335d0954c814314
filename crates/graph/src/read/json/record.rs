//! A JSON object whose values stay text, so that numbers keep their digits and lines can be found.

use std::borrow::Cow;
use std::fmt;

use serde::de::{Deserialize, Deserializer, MapAccess, Visitor};
use serde_json::value::RawValue;

use crate::attributes::{Cell, ValueType};
use crate::builder::{Builder, Owner};
use crate::error::{Error, quoted};
use crate::names::composed;
use crate::notation::number_type;
use crate::read::cursor::Lines;

pub(super) struct Field<'a> {
    pub key: String,
    pub value: &'a RawValue,
}

pub(super) struct Record<'a> {
    /// In the file's order.
    pub fields: Vec<Field<'a>>,
    /// Where it starts, if it is a node or a link.
    pub line: u32,
}

impl<'a> Record<'a> {
    pub fn parse(raw: &'a RawValue) -> Result<Self, Error> {
        serde_json::from_str(raw.get()).map_err(|_| {
            Error::new(
                format!("{} is not an object of node-link JSON", quoted(raw.get())),
                "write a node as {\"id\": …}, and a link as {\"source\": …, \"target\": …}",
            )
        })
    }

    /// A node or a link. The fields that some tools wrap in `data` or `attributes` are brought out.
    pub fn item(raw: &'a RawValue, lines: &mut Lines<'_>) -> Result<Self, Error> {
        let line = lines.of(raw.get());
        let outer = Self::parse(raw).map_err(|error| error.on_line(line))?.fields;
        let (mut own, mut wrapped) = (Vec::with_capacity(outer.len()), Vec::new());
        for field in outer {
            let is_wrapper = matches!(&*field.key, "data" | "attributes" | "properties");
            match is_wrapper.then(|| Self::parse(field.value)) {
                Some(Ok(inner)) => wrapped.extend(inner.fields),
                _ => own.push(field),
            }
        }
        own.append(&mut wrapped);
        Ok(Self { fields: own, line })
    }

    /// Makes all fields but those that are taken attributes of a node or an edge.
    pub fn give_to(
        &self,
        owner: Owner,
        row: u32,
        taken: &[&str],
        builder: &mut Builder,
    ) -> Result<(), Error> {
        for Field { key, value } in self.fields.iter().filter(|it| !taken.contains(&&*it.key)) {
            let Scalar { text, value_type } = Scalar::of(value);
            builder.typed_cell(
                owner,
                key,
                Cell { row, line: self.line, text: &text },
                value_type,
            )?;
        }
        Ok(())
    }

    pub fn get(&self, key: &str) -> Option<&'a RawValue> {
        self.fields.iter().find(|field| field.key == key).map(|field| field.value)
    }
}

impl<'a> Deserialize<'a> for Record<'a> {
    fn deserialize<D: Deserializer<'a>>(json: D) -> Result<Self, D::Error> {
        struct Fields;

        impl<'a> Visitor<'a> for Fields {
            type Value = Record<'a>;

            fn expecting(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
                out.write_str("an object")
            }

            fn visit_map<M: MapAccess<'a>>(self, mut map: M) -> Result<Record<'a>, M::Error> {
                let mut fields = Vec::new();
                while let Some((key, value)) = map.next_entry()? {
                    fields.push(Field { key, value });
                }
                Ok(Record { fields, line: 0 })
            }
        }

        json.deserialize_map(Fields)
    }
}

/// A value as the text of a name or a cell. `null` is empty.
#[derive(Default)]
pub(super) struct Scalar<'a> {
    pub text: Cow<'a, str>,
    pub value_type: Option<ValueType>,
}

impl<'a> Scalar<'a> {
    pub fn of(raw: &'a RawValue) -> Self {
        let json = raw.get();
        let (text, value_type) = match json.as_bytes().first() {
            Some(b'n') => return Self::default(),
            Some(b't' | b'f') => (json.into(), ValueType::Boolean),
            Some(b'"') => match serde_json::from_str::<String>(json) {
                Ok(text) => (composed(&text).into_owned().into(), ValueType::Text),
                // Half of a surrogate pair is no character, so it stays an escape.
                Err(_) => (json[1..json.len() - 1].into(), ValueType::Text),
            },
            // networkx writes a node such as (0, 1) as a list, which may be spread over lines.
            Some(b'[' | b'{') => {
                let compact = serde_json::from_str::<serde_json::Value>(json);
                (compact.map_or(json.into(), |value| value.to_string().into()), ValueType::Text)
            }
            _ => (json.into(), number_type(json)),
        };
        Self { text, value_type: Some(value_type) }
    }
}

/// Python writes `NaN` and `Infinity`, which JSON lacks. As text, they are an error only where used.
pub(super) fn with_quoted_non_numbers(json: &str) -> Cow<'_, str> {
    const WORDS: [&str; 3] = ["NaN", "Infinity", "-Infinity"];
    if !WORDS[..2].iter().any(|word| json.contains(word)) {
        return json.into();
    }
    let (mut mended, mut copied) = (String::new(), 0);
    let (mut is_in_text, mut is_escaped) = (false, false);
    for (at, byte) in json.bytes().enumerate() {
        is_in_text ^= byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        let starts_here = |word: &&str| json.as_bytes()[at..].starts_with(word.as_bytes());
        if !is_in_text
            && at >= copied
            && let Some(word) = WORDS.into_iter().find(starts_here)
        {
            mended.extend([&json[copied..at], "\"", word, "\""]);
            copied = at + word.len();
        }
    }
    (mended + &json[copied..]).into()
}
