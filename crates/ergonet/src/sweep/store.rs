//! A sweep's folder, which many processes may fill at once.
//!
//! Each run is a file of its own, written atomically. If two processes do the same run, they write
//! the same bytes.

use std::fs::{self, File};
use std::io::{self, ErrorKind};
use std::path::{Path, PathBuf};

use ergonet_results::{EXPERIMENT_FILE, PLOTS_FOLDER, REPORT_FILE, SUMMARY_FILE, write_atomically};
use ergonet_text::listed;

use super::check::Checked;
use super::manifest::{MANIFEST_FILE, Manifest};
use super::record::Record;
use super::{POINTS_FILE, Plan, RUNS_FILE, RunId, Sweep};
use crate::Error;
use crate::output::{PIPED_GRAPH_FILE, results_error};

const RECORDS_FOLDER: &str = "finished";
const TRACES_FOLDER: &str = "traces";
const LOCK_FILE: &str = ".lock";
const MADE_FOLDERS: [&str; 3] = [RECORDS_FOLDER, TRACES_FOLDER, PLOTS_FOLDER];
const COMBINED_FILES: [&str; 3] = [RUNS_FILE, POINTS_FILE, REPORT_FILE];

pub(crate) struct Store {
    folder: PathBuf,
    pub(super) manifest: Manifest,
}

impl Store {
    /// None if the folder holds no sweep.
    pub fn open(folder: &Path) -> Result<Option<Self>, Error> {
        let manifest = Manifest::read(folder).map_err(results_error)?;
        Ok(manifest.map(|manifest| Self { folder: folder.to_owned(), manifest }))
    }

    /// Refuses a folder that no sweep could use. This can come before a long set-up.
    pub fn check(folder: &Path) -> Result<(), Error> {
        let shown = listed([folder.to_string_lossy()]);
        if folder.exists() && !folder.is_dir() {
            return Err(Error::new(format!("{shown} is a file; give --out a folder")));
        }
        // A shard that starts meanwhile writes its manifest before any of these.
        let names = [SUMMARY_FILE, EXPERIMENT_FILE].iter().chain(&COMBINED_FILES);
        let taken = names.chain(&MADE_FOLDERS).find(|name| folder.join(name).exists());
        match (taken, Self::open(folder)?) {
            (Some(name), None) => Err(Error::new(format!(
                "{shown} holds {name}, but no {MANIFEST_FILE} of a sweep; give --out another folder"
            ))),
            _ => Ok(()),
        }
    }

    /// Starts the sweep in this folder, or joins the same sweep there.
    pub(super) fn claim(sweep: &Sweep, plan: &Plan, checked: &mut Checked) -> Result<Self, Error> {
        let folder = &sweep.folder;
        Self::check(folder)?;
        let mut store = Self { folder: folder.to_owned(), manifest: checked.manifest.clone() };
        fs::create_dir_all(folder).map_err(|cause| store.unwritable(cause))?;
        let _lock = store.lock()?;
        match Self::open(folder)? {
            None => {}
            Some(_) if sweep.replace => store.clear().map_err(|cause| store.unwritable(cause))?,
            Some(Self { manifest: stored, .. }) => {
                if let Some(difference) = store.manifest.identity.difference(&stored.identity) {
                    return Err(Error::new(format!(
                        "{} holds a different sweep: {difference}; give --out another folder, or add \
                         --force to discard its runs",
                        listed([folder.to_string_lossy()])
                    )));
                }
                if stored.version != store.manifest.version {
                    checked.findings.warnings.push(format!(
                        "release {} began this sweep, and its runs are kept; --force does them again",
                        stored.version
                    ));
                }
                store.manifest.succeed(&stored);
            }
        }
        store.manifest.write(folder).map_err(results_error)?;
        if let Some(bytes) = &checked.inputs.piped {
            store.write(PIPED_GRAPH_FILE, bytes)?;
        }
        store.write(EXPERIMENT_FILE, checked.inputs.to_toml(plan)?.as_bytes())?;
        fs::create_dir_all(folder.join(RECORDS_FOLDER)).map_err(|cause| store.unwritable(cause))?;
        Ok(store)
    }

    fn clear(&self) -> io::Result<()> {
        let folders = MADE_FOLDERS.map(|name| fs::remove_dir_all(self.folder.join(name)));
        let files = COMBINED_FILES.map(|name| fs::remove_file(self.folder.join(name)));
        let mut failures = folders.into_iter().chain(files).filter_map(Result::err);
        failures.find(|cause| cause.kind() != ErrorKind::NotFound).map_or(Ok(()), Err)
    }

    /// Keeps other processes from claiming or combining, until it is dropped or this one dies.
    pub(super) fn lock(&self) -> Result<File, Error> {
        let file =
            File::create(self.folder.join(LOCK_FILE)).map_err(|cause| self.unwritable(cause))?;
        // Some cluster file systems have no locks. The shards of one sweep are safe without.
        let _ = file.lock();
        Ok(file)
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub(super) fn trace_folder(&self, run: RunId) -> PathBuf {
        self.folder.join(TRACES_FOLDER).join(run.to_string())
    }

    /// None for a run that is still to do. So is one whose file a power cut has damaged.
    pub(super) fn load(&self, run: RunId) -> Option<Record> {
        serde_json::from_slice(&fs::read(self.folder.join(record_file(run))).ok()?).ok()
    }

    pub(super) fn has(&self, run: RunId) -> bool {
        self.load(run).is_some()
    }

    pub(super) fn save(&self, run: RunId, record: &Record) -> Result<(), Error> {
        let line = serde_json::to_string(record).map_err(|cause| self.unwritable(cause.into()))?;
        self.write(&record_file(run), format!("{line}\n").as_bytes())
    }

    pub(super) fn write(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        write_atomically(&self.folder.join(name), |out| out.write_all(bytes)).map_err(results_error)
    }

    pub(super) fn unwritable(&self, cause: io::Error) -> Error {
        results_error(ergonet_results::Error::write(&self.folder, cause))
    }
}

fn record_file(run: RunId) -> String {
    format!("{RECORDS_FOLDER}/{run}.json")
}
