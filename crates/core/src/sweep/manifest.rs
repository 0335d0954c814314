//! `sweep.json`: which sweep a folder holds, and all that is needed to combine its runs.

use std::path::Path;

use ergonet_results::{Error, check_format, is_absent};
use ergonet_setup::internal::{failed, unquoted};
use serde::{Deserialize, Serialize};
use toml::Value;

use super::Plan;
use super::grid::{MOST_SETTINGS, places};
use super::identity::Identity;
use super::inputs::Inputs;
use super::plan::MOST_RUNS;
use crate::output::MANIFEST_FILE;

/// The version of a sweep's folder. A field may be added within it, with a default.
pub(super) const SWEEP_FORMAT: u32 = 1;

#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(super) struct Manifest {
    pub format: u32,
    /// The release that began the sweep.
    pub version: String,
    pub protocol: String,
    pub replications: usize,
    pub varied: Vec<Column>,
    pub identity: Identity,
    /// Whether every record names its sweep. If so, one that does not is a stranger's.
    #[serde(default)]
    pub marks_records: bool,
}

/// A varied key.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(super) struct Column {
    pub key: String,
    pub values: Vec<Choice>,
}

/// One value of a varied key.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub(super) struct Choice {
    /// As the tables and the report show it.
    pub label: String,
    /// As `--set` takes it, inside the sweep's folder.
    pub argument: String,
}

impl Manifest {
    pub fn new(plan: &Plan, inputs: &Inputs, protocol: String) -> Self {
        let lists = plan.grid.varied.iter().zip(&inputs.by_path.grid.varied);
        let varied = lists.map(|(given, located)| {
            let choice =
                |(given, located)| Choice { label: unquoted(given), argument: argument(located) };
            let values = given.values.iter().zip(&located.values).map(choice).collect();
            Column { key: given.key.clone(), values }
        });
        Self {
            format: SWEEP_FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            protocol,
            replications: plan.replications,
            varied: varied.collect(),
            identity: Identity::new(&inputs.by_content, plan.fresh_graph),
            marks_records: true,
        }
    }

    /// None if the folder holds no sweep.
    pub fn read(folder: &Path) -> Result<Option<Self>, Error> {
        let path = folder.join(MANIFEST_FILE);
        let bytes = match std::fs::read(&path) {
            Err(cause) if is_absent(&cause) => return Ok(None),
            read => read.map_err(|cause| Error::read(&path, cause))?,
        };
        let damaged = |why: &dyn std::fmt::Display| {
            Error::read(&path, format!("{why}; restore it, or run the sweep into another folder"))
        };
        let json: serde_json::Value =
            serde_json::from_slice(&bytes).map_err(|why| damaged(&why))?;
        let format = json["format"].as_u64().unwrap_or_default();
        check_format(&path, format.try_into().unwrap_or(u32::MAX), SWEEP_FORMAT)?;
        let manifest: Self = serde_json::from_value(json).map_err(|why| damaged(&why))?;
        let runs = manifest.settings().saturating_mul(manifest.replications);
        if manifest.settings() > MOST_SETTINGS || !(1..=MOST_RUNS).contains(&runs) {
            return Err(damaged(&"it has no runs, or too many"));
        }
        Ok(Some(manifest))
    }

    pub fn to_json(&self) -> Result<String, crate::Error> {
        Ok(serde_json::to_string_pretty(self).map_err(failed)? + "\n")
    }

    /// Goes on from the stored manifest of the same sweep. Its labels stay, so that rows do not
    /// depend on how a path was spelled this time.
    pub fn succeed(&mut self, stored: &Self) {
        self.version.clone_from(&stored.version);
        self.marks_records = stored.marks_records;
        for (column, earlier) in self.varied.iter_mut().zip(&stored.varied) {
            column.key.clone_from(&earlier.key);
            for (choice, earlier) in column.values.iter_mut().zip(&earlier.values) {
                choice.label.clone_from(&earlier.label);
            }
        }
    }

    pub fn settings(&self) -> usize {
        self.varied.iter().map(|column| column.values.len()).fold(1, usize::saturating_mul)
    }

    pub fn places(&self, setting: usize) -> Vec<usize> {
        places(setting, self.varied.iter().map(|column| column.values.len()))
    }

    /// Each varied key, with its value in this setting.
    pub fn choices(&self, setting: usize) -> Vec<(&str, &Choice)> {
        let places = self.varied.iter().zip(self.places(setting));
        places.map(|(column, place)| (column.key.as_str(), &column.values[place])).collect()
    }
}

/// A text goes bare where `--set` could not take it for anything else.
fn argument(value: &Value) -> String {
    let is_plain = |text: &&str| text.trim() == *text && text.parse::<Value>().is_err();
    value.as_str().filter(is_plain).map_or_else(|| value.to_string(), str::to_owned)
}
