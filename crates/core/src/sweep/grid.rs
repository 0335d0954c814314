//! The varied keys, and the settings that their values combine into.

use std::collections::{BTreeMap, BTreeSet};

use ergonet_setup::internal::unquoted;
use ergonet_text::{count, listed, terminal};
use serde_json::{Value as Json, json};
use toml::{Table, Value};

use crate::config::Seconds;
use crate::experiment::keys;
use crate::{Error, Experiment};

pub(super) const MOST_SETTINGS: usize = 100_000;

/// A key of the experiment, and the values that it takes.
#[derive(Clone)]
pub(super) struct Varied {
    pub key: String,
    pub values: Vec<Value>,
    /// The key of the list itself, under `sweep.vary`.
    pub origin: String,
}

#[derive(Clone)]
pub(super) struct Grid {
    pub varied: Vec<Varied>,
}

impl Grid {
    pub fn new(experiment: &Experiment, vary: &Table) -> Result<Self, Error> {
        let mut grid = Self { varied: Vec::new() };
        grid.gather(experiment, vary, "", "sweep.vary")?;
        grid.varied.iter().try_for_each(|varied| varied.check(experiment))?;
        let settings: f64 = grid.varied.iter().map(|varied| varied.values.len() as f64).product();
        if settings > MOST_SETTINGS as f64 {
            let most = count(MOST_SETTINGS as u64);
            let text = format!(
                "these lists combine into more than {most} settings; vary fewer keys or values"
            );
            return Err(Error::at("sweep.vary", text));
        }
        Ok(grid)
    }

    fn gather(
        &mut self,
        experiment: &Experiment,
        table: &Table,
        prefix: &str,
        table_origin: &str,
    ) -> Result<(), Error> {
        for (name, value) in table {
            let key = format!("{prefix}{name}");
            let origin = match keys::parts(name)[..] {
                [plain] if plain == name => format!("{table_origin}.{name}"),
                _ => format!("{table_origin}.\"{name}\""),
            };
            match value {
                Value::Array(values) => {
                    self.add(experiment, Varied { key, values: values.clone(), origin })?;
                }
                Value::Table(inner) if !inner.is_empty() => {
                    self.gather(experiment, inner, &format!("{key}."), &origin)?;
                }
                single => {
                    let single = terminal(&single.to_string()).into_owned();
                    let text = format!("this is no list of values; write one, as in [{single}]");
                    return Err(Error::at(&origin, text));
                }
            }
        }
        Ok(())
    }

    fn add(&mut self, experiment: &Experiment, new: Varied) -> Result<(), Error> {
        match self.varied.iter_mut().find(|old| keys::parts(&old.key) == keys::parts(&new.key)) {
            None => self.varied.push(new),
            // --set may spell the key with or without quotes, whichever the file has.
            Some(old) if experiment.was_changed(&new.origin) => *old = new,
            Some(old) if experiment.was_changed(&old.origin) => {}
            Some(_) => {
                return Err(Error::at(&new.origin, "this key is varied twice; keep one list"));
            }
        }
        Ok(())
    }

    pub fn settings(&self) -> usize {
        self.lengths().product()
    }

    fn lengths(&self) -> impl DoubleEndedIterator<Item = usize> {
        self.varied.iter().map(|varied| varied.values.len())
    }

    pub fn places(&self, setting: usize) -> Vec<usize> {
        places(setting, self.lengths())
    }

    /// Each varied key, with the place of this setting's value. A table comes before its own keys.
    pub fn choices(&self, setting: usize) -> Vec<(&Varied, usize)> {
        let mut choices: Vec<_> = self.varied.iter().zip(self.places(setting)).collect();
        choices.sort_by_key(|(varied, _)| keys::parts(&varied.key).len());
        choices
    }

    /// The varied key, by its position, that has the last word on `key`.
    pub fn owner(&self, key: &str) -> Option<usize> {
        let owners =
            (0..self.varied.len()).filter(|&at| keys::is_within(key, &self.varied[at].key));
        owners.max_by_key(|&at| keys::parts(&self.varied[at].key).len())
    }

    /// `network.loss = 0.1, network.reliable = true`.
    pub fn describe(&self, setting: usize) -> String {
        let assignments = self.varied.iter().zip(self.places(setting));
        let assignments: Vec<String> = assignments
            .map(|(varied, place)| format!("{} = {}", varied.key, varied.values[place]))
            .collect();
        terminal(&assignments.join(", ")).into_owned()
    }
}

impl Varied {
    fn check(&self, experiment: &Experiment) -> Result<(), Error> {
        let refuse = |text: &str| Err(Error::at(&self.origin, text));
        match keys::parts(&self.key).first() {
            None => return refuse("this is no key; write one such as \"network.loss\""),
            Some(&"seed") => {
                return refuse("each replication has its own seed; set sweep.replications instead");
            }
            Some(&"format") => {
                return refuse(
                    "this only draws other random numbers, as each replication does; remove it",
                );
            }
            Some(&("sweep" | "trace")) => {
                return refuse("this does not change a run, so it cannot be varied; remove it");
            }
            Some(_) => {}
        }
        if self.values.is_empty() {
            return refuse("the list is empty; give it a value, or remove it");
        }
        if let Some(set) = experiment.changed.iter().find(|set| keys::is_within(set, &self.key)) {
            let (set, origin) = (terminal(set), terminal(&self.origin));
            return refuse(&format!(
                "the command line sets {set}, which this list would override; leave that out, or \
                 change the list with --set '{origin}=[...]'"
            ));
        }
        let mut seen = BTreeSet::new();
        match self.values.iter().position(|value| !seen.insert(meaning(value))) {
            Some(place) => Err(Error::at(
                &format!("{}[{place}]", self.origin),
                format!(
                    "{} repeats an earlier value; remove it",
                    listed([unquoted(&self.values[place])])
                ),
            )),
            None => Ok(()),
        }
    }
}

/// Equal for two spellings of one value, such as 1 and 1.0, or 0.5 and "500ms".
fn meaning(value: &Value) -> String {
    let duration = value.as_str().filter(|text| text.ends_with(char::is_alphabetic));
    match duration.and_then(|text| text.parse::<Seconds>().ok()) {
        Some(seconds) => canonical(&seconds.get().into()).to_string(),
        None => canonical(value).to_string(),
    }
}

/// One form for all the ways to write a value: sorted keys, and 1 for 1.0.
pub(super) fn canonical(value: &Value) -> Json {
    match value {
        Value::Float(number) if number.fract() == 0.0 && number.abs() < 9e18 => {
            json!(*number as i64)
        }
        Value::Float(number) if number.is_finite() => json!(number),
        Value::Float(number) => json!(number.to_string()),
        Value::Integer(whole) => json!(whole),
        Value::Boolean(truth) => json!(truth),
        Value::String(text) => json!(text),
        Value::Datetime(date) => json!(date.to_string()),
        Value::Array(items) => items.iter().map(canonical).collect(),
        Value::Table(table) => {
            let sorted: BTreeMap<_, _> =
                table.iter().map(|(key, item)| (key, canonical(item))).collect();
            json!(sorted)
        }
    }
}

/// A setting's place in each list of values, given their lengths. The last list turns fastest.
pub(super) fn places(
    setting: usize,
    lengths: impl DoubleEndedIterator<Item = usize>,
) -> Vec<usize> {
    let turn = |rest: &mut usize, length| Some(std::mem::replace(rest, *rest / length) % length);
    let mut places: Vec<usize> = lengths.rev().scan(setting, turn).collect();
    places.reverse();
    places
}
