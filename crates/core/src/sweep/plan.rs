//! What a sweep is to run: the experiment of each setting and the seeds of each replication.

use ergonet_setup::internal::{key_of, located};
use ergonet_text::count;
use serde::{Deserialize, Serialize};
use toml::Value;
use twox_hash::XxHash64;

use super::grid::Grid;
use crate::config::{self, Config, SweepConfig};
use crate::{Engine, Error, Experiment};

pub(super) const MOST_RUNS: usize = 1_000_000;

/// One replication of one setting. Both count from 0.
#[derive(Clone, Copy, Debug, Deserialize, Eq, Ord, PartialEq, PartialOrd, Serialize)]
#[serde(try_from = "String", into = "String")]
pub(super) struct RunId {
    pub setting: usize,
    pub replication: usize,
}

impl std::fmt::Display for RunId {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(out, "{}-{}", self.setting, self.replication)
    }
}

impl From<RunId> for String {
    fn from(run: RunId) -> Self {
        run.to_string()
    }
}

impl TryFrom<String> for RunId {
    type Error = &'static str;

    fn try_from(name: String) -> Result<Self, Self::Error> {
        let run = name.split_once('-').and_then(|(setting, replication)| {
            Some(Self { setting: setting.parse().ok()?, replication: replication.parse().ok()? })
        });
        run.filter(|run| run.to_string() == name).ok_or("a run is named as in 3-0")
    }
}

pub(super) struct Plan {
    /// The experiment without `[sweep]`.
    pub(super) base: Experiment,
    pub(super) grid: Grid,
    pub(super) replications: usize,
    pub(super) fresh_graph: bool,
}

impl Plan {
    pub fn new(experiment: &Experiment) -> Result<Self, Error> {
        Self::read(experiment.clone()).map_err(|error| experiment.place(error))
    }

    fn read(mut base: Experiment) -> Result<Self, Error> {
        let sweep = match base.table.get("sweep") {
            None => Ok(SweepConfig::default()),
            Some(Value::Table(sweep)) => config::read("sweep", sweep),
            Some(_) => Err(Error::at("sweep", "this is no table; write [sweep] above its keys")),
        };
        // Other errors can wait, since the varied keys may complete the experiment.
        if let Some(error) = base.config().err().filter(|error| key_of(error) == Some("format")) {
            return Err(error);
        }
        let SweepConfig { replications, fresh_graph, vary } = sweep?;
        let grid = Grid::new(&base, &vary)?;
        let most = MOST_RUNS / grid.settings();
        if !(1..=most).contains(&replications) {
            let [most, runs] = [most, MOST_RUNS].map(|number| count(number as u64));
            let text = format!("use from 1 to {most}, since a sweep has at most {runs} runs");
            return Err(Error::at("sweep.replications", text));
        }
        base.table.remove("sweep");
        base.table.entry("engine").or_insert(Engine::Inline.to_string().into());
        Ok(Self { base, grid, replications, fresh_graph })
    }

    pub fn settings(&self) -> usize {
        self.grid.settings()
    }

    /// In the order of runs.csv.
    pub fn runs(&self) -> impl Iterator<Item = RunId> {
        let replications = 0..self.replications;
        (0..self.settings()).flat_map(move |setting| {
            replications.clone().map(move |replication| RunId { setting, replication })
        })
    }

    /// The experiment of one run, and its keys with the run's own seeds.
    pub(super) fn experiment(&self, run: RunId) -> Result<(Experiment, Config), Error> {
        let mut experiment = self.base.clone();
        let mut changed = std::mem::take(&mut experiment.changed);
        for (varied, place) in self.grid.choices(run.setting) {
            experiment = experiment.set(&varied.key, &varied.values[place])?;
            // A path in a list starts where the list was written: at the file, unless --set gave it.
            if self.base.was_changed(&varied.origin) {
                changed.push(varied.key.clone());
            }
        }
        experiment.changed = changed;
        let mut config = experiment.config()?;
        config.graph.seed = Some(match self.fresh_graph {
            true => replication_seed(config.graph_seed(), run.replication),
            false => config.graph_seed(),
        });
        config.seed = replication_seed(config.seed, run.replication);
        Ok((experiment, config))
    }

    /// Says which setting has this error, and shows it at the value or the key that is at fault.
    pub(super) fn blame(&self, setting: usize, error: Error) -> Error {
        if self.grid.varied.is_empty() {
            return self.base.place(error);
        }
        let owner = key_of(&error).and_then(|key| self.grid.owner(key));
        let placed = match (owner.map(|owner| (owner, &self.grid.varied[owner])), &self.base.text) {
            (None, _) => self.base.place(error),
            (Some((owner, varied)), Some(text)) if !self.base.was_changed(&varied.origin) => {
                let place = self.grid.places(setting)[owner];
                let (place, excerpt) = text.find(&format!("{}[{place}]", varied.origin));
                located(&error, &place, &excerpt)
            }
            (Some(_), _) => error,
        };
        let text = format!("{placed}\nin the setting {}", self.grid.describe(setting));
        if placed.is_bad_input() { Error::new(text) } else { ergonet_setup::internal::failed(text) }
    }
}

/// Hashed, so that neighbouring base seeds share no runs, and cut to 15 digits, which R and
/// spreadsheets read exactly. Every stored sweep rests on this: never change it.
fn replication_seed(base: u64, replication: usize) -> u64 {
    XxHash64::oneshot(base, &(replication as u64).to_le_bytes()) >> 15
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn neighbouring_base_seeds_share_no_runs() {
        let seeds = (0..100).flat_map(|base| (0..100).map(move |at| replication_seed(base, at)));
        let seeds: std::collections::BTreeSet<u64> = seeds.collect();
        assert_eq!(seeds.len(), 10_000);
        assert!(seeds.iter().all(|seed| *seed < 10_u64.pow(15)));
    }
}
