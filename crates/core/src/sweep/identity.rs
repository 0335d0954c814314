//! What makes two sweeps the same, so that one may go on where the other stopped.
//!
//! It is the keys that the user gave, and the content of the files that they name. Defaults are no
//! part of it, so a release that adds a key can finish the sweep of an earlier one.

use std::collections::BTreeMap;

use ergonet_text::terminal;
use serde::{Deserialize, Serialize};
use serde_json::{Value as Json, json};
use toml::{Table, Value};
use twox_hash::XxHash64;

use super::grid::canonical;
use super::inputs::Keys;
use crate::Engine;
use crate::config::Config;
use crate::experiment::keys;
use crate::prepare::DIGEST_PREFIX;

/// Values by dotted key.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(super) struct Identity(BTreeMap<String, Json>);

impl Identity {
    pub fn new(Keys { fixed, grid }: &Keys, fresh_graph: bool) -> Self {
        let mut fixed = fixed.clone();
        // What cannot change a row is left out, and so is the format that a file with none has.
        fixed.retain(|key, value| match key {
            "threads" | "trace" => false,
            "format" => canonical(value).as_i64() > Some(1),
            "engine" => value.as_str() == Some(&Engine::Live.to_string()),
            _ => true,
        });
        fixed.entry("seed").or_insert(Config::default().seed.cast_signed().into());
        let mut identity = Self(BTreeMap::new());
        identity.add("", &fixed);
        // A list, since the order of the keys gives the settings their numbers.
        let vary = grid.varied.iter().map(|varied| {
            json!([keys::parts(&varied.key).join("."), canonical(&varied.values.clone().into())])
        });
        identity.0.insert("sweep.vary".to_owned(), vary.collect());
        identity.0.insert("sweep.fresh_graph".to_owned(), fresh_graph.into());
        identity
    }

    fn add(&mut self, prefix: &str, table: &Table) {
        for (name, value) in table {
            let quote = if name.contains('.') { "\"" } else { "" };
            let key = format!("{prefix}{quote}{name}{quote}");
            match value {
                Value::Table(inner) => self.add(&format!("{key}."), inner),
                value => drop(self.0.insert(key, canonical(value))),
            }
        }
    }

    /// A few letters that stand for it. Stored records carry them: never change how they are made.
    pub fn digest(&self) -> String {
        format!("{:016x}", XxHash64::oneshot(0, json!(self.0).to_string().as_bytes()))
    }

    /// The first way in which a stored sweep differs from this one, in words.
    pub fn difference(&self, stored: &Self) -> Option<String> {
        let key = self
            .0
            .keys()
            .chain(stored.0.keys())
            .find(|key| self.0.get(*key) != stored.0.get(*key))?;
        let [here, there] = [self, stored]
            .map(|identity| identity.0.get(key).map_or("not set".to_owned(), Json::to_string));
        let difference = match [&here, &there].map(|value| value.contains(DIGEST_PREFIX)) {
            [true, true] if key == "sweep.vary" => {
                "sweep.vary, or the content of a file that it names, has changed".to_owned()
            }
            [true, true] => format!("the content of the file that {key} names has changed"),
            [false, false] if here.len() + there.len() < 60 => {
                format!("{key} is {there} there, and {here} here")
            }
            _ => format!("{key} has changed"),
        };
        Some(terminal(&difference).into_owned())
    }
}
