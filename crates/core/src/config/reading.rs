//! From TOML values to typed ones, with errors in the user's words and at the user's keys.

use ergonet_setup::internal::as_read;
use ergonet_text::{listed, suggestion, terminal};
use serde::de::DeserializeOwned;
use serde::{Deserializer, Serialize};
use toml::{Table, Value};

use super::{Config, lent};
use crate::Error;

/// Reads the table that stands at the key `prefix`.
pub(crate) fn read<T: DeserializeOwned>(prefix: &str, table: &Table) -> Result<T, Error> {
    read_from(prefix, whole(table))
}

/// Reads a whole experiment. Its faults may be very many, so they are first tried the quick way.
pub(crate) fn read_config(table: &Table) -> Result<Config, Error> {
    const FAULTS: &str = "faults";
    let Some(faults) = table.get(FAULTS).and_then(lent::read) else { return read("", table) };
    let rest = table.iter().filter(|(key, _)| *key != FAULTS);
    let rest = read("", &rest.map(|(key, value)| (key.clone(), value.clone())).collect())?;
    Ok(Config { faults, ..rest })
}

/// Reads a protocol's parameters from `[protocol]`, and gives that table with defaults filled in.
pub(crate) fn read_parameters<T: DeserializeOwned + Serialize>(
    table: &Table,
) -> Result<(T, Table), Error> {
    let mut own = table.clone();
    let name = own.remove("name");
    let mut unused = Vec::new();
    let mut note = |path: serde_ignored::Path<'_>| unused.push(path.to_string());
    let parameters: T =
        read_from("protocol", serde_ignored::Deserializer::new(whole(&own), &mut note))?;
    let written = Table::try_from(&parameters).map_err(|cause| {
        Error::at("protocol", format!("the parameters cannot be written as TOML: {cause}"))
    })?;
    if let Some(key) = unused.first() {
        let cure = if written.is_empty() {
            "remove it".to_owned()
        } else {
            suggestion(key, written.keys().collect::<Vec<_>>())
        };
        return Err(Error::at(&format!("protocol.{key}"), format!("unknown key; {cure}")));
    }
    Ok((
        parameters,
        name.map(|name| ("name".to_owned(), name)).into_iter().chain(written).collect(),
    ))
}

fn read_from<T: DeserializeOwned>(
    prefix: &str,
    source: impl Deserializer<'static, Error = toml::de::Error>,
) -> Result<T, Error> {
    serde_path_to_error::deserialize(source).map_err(|error| {
        let key = format!("{prefix}.{}", error.path());
        Error::at(key.trim_matches('.'), reword(error.inner().message()))
    })
}

fn whole(table: &Table) -> Value {
    let mut value = Value::Table(table.clone());
    make_whole(&mut value);
    value
}

/// Lets `1e6` stand for a count. Keys that take any number accept whole ones.
fn make_whole(value: &mut Value) {
    match value {
        Value::Float(number) => *value = as_read(*number),
        Value::Array(items) => items.iter_mut().for_each(make_whole),
        Value::Table(table) => table.iter_mut().for_each(|(_, item)| make_whole(item)),
        _ => {}
    }
}

/// serde's messages speak of Rust.
fn reword(message: &str) -> String {
    for (prefix, noun) in [("unknown field `", "key"), ("unknown variant `", "value")] {
        if let Some((word, known)) =
            message.strip_prefix(prefix).and_then(|rest| rest.rsplit_once("`, expected"))
        {
            let known: Vec<&str> = known.split('`').skip(1).step_by(2).collect();
            let home = (noun == "key").then(|| super::schema::home_of(word)).flatten();
            let cure = home.unwrap_or_else(|| suggestion(word, known));
            return format!("unknown {noun} {}; {cure}", listed([word]));
        }
    }
    if let Some(key) = message.strip_prefix("missing field `") {
        return format!("the key {} is missing; add it", listed([key.trim_end_matches('`')]));
    }
    let Some((found, expected)) = message.rsplit_once(", expected ") else {
        return terminal(message).into_owned();
    };
    let found = found.trim_start_matches("invalid type: ").trim_start_matches("invalid value: ");
    let found = match found {
        "map" => "a table",
        "sequence" => "an array",
        "unit variant" | "newtype variant" => "a text",
        other => other,
    };
    let expected = match expected {
        "f64" | "f32" => "a number",
        "u64" | "u32" | "usize" => "a whole number from 0 to 9e18",
        "i64" | "i32" => "a whole number",
        "a boolean" => "true or false",
        "a sequence" => "an array",
        "a string" | "path string" | "string only" | "string or table" => "a text in quotes",
        other
            if other.starts_with("struct ")
                || other.contains("tagged enum")
                || other == "a map" =>
        {
            "a table"
        }
        other => other,
    };
    format!(
        "{} does not fit here; use {}",
        terminal(found),
        expected.replace("a tuple", "an array")
    )
}
