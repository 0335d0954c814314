//! The files that a sweep reads, and the sweep with their names replaced.

use std::collections::BTreeMap;
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use ergonet_setup::internal::failed;
use ergonet_text::listed;
use toml::{Table, Value};

use super::Plan;
use super::grid::Grid;
use crate::Error;
use crate::config::SweepConfig;
use crate::experiment::keys;
use crate::output::PIPED_GRAPH_FILE;
use crate::prepare::{ReadyRun, digest, digest_of_file};

/// The keys of a sweep, fixed and varied.
#[derive(Clone)]
pub(super) struct Keys {
    pub fixed: Table,
    pub grid: Grid,
}

impl Keys {
    /// Replaces the value that `key` has in a setting, wherever that value comes from.
    fn replace(&mut self, setting: usize, key: &str, text: &str) -> Result<(), Error> {
        let Some(owner) = self.grid.owner(key) else {
            return keys::set(&mut self.fixed, key, text.into());
        };
        let place = self.grid.places(setting)[owner];
        let varied = &mut self.grid.varied[owner];
        let inner = keys::parts(key).into_iter().skip(keys::parts(&varied.key).len());
        let path = inner.fold("value".to_owned(), |path, part| format!("{path}.\"{part}\""));
        let mut holder = Table::from_iter([("value".to_owned(), varied.values[place].clone())]);
        keys::set(&mut holder, &path, text.into())?;
        varied.values[place] = holder["value"].clone();
        Ok(())
    }
}

pub(super) struct Inputs {
    /// With whole paths, so that the sweep runs from its own folder.
    pub by_path: Keys,
    /// With a hash in place of each path, so that files may move but not change.
    pub by_content: Keys,
    /// A graph from standard input, which the sweep's folder has to keep.
    pub piped: Option<Arc<Vec<u8>>>,
    digests: BTreeMap<PathBuf, String>,
}

impl Inputs {
    pub fn new(plan: &Plan) -> Self {
        let keys = Keys { fixed: plan.base.table.clone(), grid: plan.grid.clone() };
        Self { by_path: keys.clone(), by_content: keys, piped: None, digests: BTreeMap::new() }
    }

    /// Takes in the files that a setting has read.
    pub fn add(&mut self, setting: usize, ready: &ReadyRun) -> Result<(), Error> {
        if let Some(bytes) = &ready.problem.input.piped {
            self.piped = Some(bytes.clone());
            let file = Path::new(PIPED_GRAPH_FILE);
            self.add_file(setting, "graph.file", file, || digest(bytes.as_slice()))?;
        }
        for file in &ready.findings.files {
            let path = Value::from(&*file.to_string_lossy());
            for (key, _) in ready.findings.filled_in.iter().filter(|(_, value)| *value == path) {
                self.add_file(setting, key, file, || digest_of_file(file))?;
            }
        }
        Ok(())
    }

    fn add_file(
        &mut self,
        setting: usize,
        key: &str,
        file: &Path,
        hash: impl FnOnce() -> io::Result<String>,
    ) -> Result<(), Error> {
        let refuse = |why: &str| {
            Error::at(
                key,
                format!("a sweep cannot use {}: {why}", listed([file.to_string_lossy()])),
            )
        };
        let path = file.to_str().ok_or_else(|| refuse("its path is not UTF-8; rename it"))?;
        if !self.digests.contains_key(file) {
            let digest = hash().map_err(|cause| refuse(&cause.to_string()))?;
            self.digests.insert(file.to_owned(), digest);
        }
        self.by_path.replace(setting, key, path)?;
        self.by_content.replace(setting, key, &self.digests[file])
    }

    pub fn files(&self) -> Vec<&PathBuf> {
        // A piped graph's name is that of its copy in the folder, and no file that was read.
        self.digests.keys().filter(|file| file.is_absolute()).collect()
    }

    /// The sweep as an experiment file for its own folder.
    pub fn to_toml(&self, plan: &Plan) -> Result<String, Error> {
        let Keys { mut fixed, grid } = self.by_path.clone();
        let vary =
            grid.varied.into_iter().map(|varied| (varied.key, varied.values.into())).collect();
        let sweep =
            SweepConfig { replications: plan.replications, fresh_graph: plan.fresh_graph, vary };
        fixed.insert("sweep".to_owned(), Value::try_from(sweep).map_err(failed)?);
        toml::to_string(&fixed).map_err(failed)
    }
}
