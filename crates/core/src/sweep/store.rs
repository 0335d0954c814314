//! A sweep's folder, which many processes may fill at once.
//!
//! Each run is a file of its own, written atomically. If two processes do the same run, they write
//! the same bytes.

use std::fs::{self, File};
use std::io;
use std::path::{Path, PathBuf};
use std::sync::Mutex;
use std::time::SystemTime;

use ergonet_results::{Ledger, sync, write_atomically, write_durably};
use ergonet_setup::internal::failed;
use ergonet_sim::internal::lock;
use ergonet_text::listed;
use serde::{Deserialize, Serialize};

use super::RunId;
use super::manifest::Manifest;
use super::record::Record;
use crate::Error;
use crate::output::{MANIFEST_FILE, open_lock_file, results_error};

pub(super) const RECORDS_FOLDER: &str = "finished";
pub(super) const TRACES_FOLDER: &str = "traces";
/// The scripts and the logs.
pub(super) const SLURM_FOLDER: &str = "slurm";
/// Held for a moment, to claim or to combine. Release 1 takes it too.
const TURN_FILE: &str = ".lock";

pub(crate) struct Store {
    folder: PathBuf,
    pub(super) manifest: Manifest,
    /// Stands for the sweep's identity in its records.
    pub(super) mark: String,
    /// When the manifest had been written, the last time that it was seen to be this sweep's.
    verified: Mutex<Option<SystemTime>>,
}

/// A record as it is stored: with the sweep and the run that it belongs to. Release 1 left them out.
#[derive(Deserialize, Serialize)]
struct Marked<R> {
    #[serde(flatten)]
    record: R,
    sweep: Option<String>,
    run: Option<RunId>,
}

impl Store {
    pub(super) fn new(folder: &Path, manifest: Manifest) -> Self {
        let mark = manifest.identity.digest();
        Self { folder: folder.to_owned(), manifest, mark, verified: Mutex::default() }
    }

    /// None if the folder holds no sweep.
    pub fn open(folder: &Path) -> Result<Option<Self>, Error> {
        let manifest = Manifest::read(folder).map_err(results_error)?;
        Ok(manifest.map(|manifest| Self::new(folder, manifest)))
    }

    /// Keeps other processes from claiming or combining, until it is dropped or this one dies.
    pub(super) fn take_turn(&self) -> Result<File, Error> {
        let file =
            open_lock_file(&self.folder.join(TURN_FILE)).map_err(|cause| self.unwritable(cause))?;
        // Some cluster file systems have no locks. The shards of one sweep are safe without.
        let _ = file.lock();
        Ok(file)
    }

    /// Takes a turn, for as long as the folder holds this sweep.
    pub(super) fn lock(&self) -> Result<File, Error> {
        let turn = self.take_turn()?;
        self.verify().map(|()| turn)
    }

    /// Where locks do not reach from one machine to another, `--force` can replace a running sweep.
    pub(super) fn verify(&self) -> Result<(), Error> {
        let written = self.folder.join(MANIFEST_FILE).metadata().and_then(|it| it.modified()).ok();
        let mut verified = lock(&self.verified);
        if written.is_some() && written == *verified {
            return Ok(());
        }
        // Over NFS, a read can fail while another shard writes the same manifest again.
        let Ok(stored) = Self::open(&self.folder) else { return Ok(()) };
        if stored.is_none_or(|stored| stored.mark != self.mark) {
            return Err(failed(format!(
                "{} no longer holds this sweep; run it again with another --out",
                listed([self.folder.to_string_lossy()])
            )));
        }
        *verified = written;
        Ok(())
    }

    pub fn folder(&self) -> &Path {
        &self.folder
    }

    pub(super) fn trace_folder(&self, run: RunId) -> PathBuf {
        self.folder.join(TRACES_FOLDER).join(run.to_string())
    }

    fn record_file(&self, run: RunId) -> PathBuf {
        self.folder.join(RECORDS_FOLDER).join(format!("{run}.json"))
    }

    /// None for a run that is still to do. So is one whose file a power cut has damaged, or
    /// another sweep has written.
    pub(super) fn load(&self, run: RunId) -> Option<Record> {
        let stored: Marked<Record> =
            serde_json::from_slice(&fs::read(self.record_file(run)).ok()?).ok()?;
        let is_ours = match stored.sweep {
            Some(mark) => mark == self.mark && stored.run == Some(run),
            None => !self.manifest.marks_records,
        };
        is_ours.then_some(stored.record)
    }

    pub(super) fn has(&self, run: RunId) -> bool {
        self.load(run).is_some()
    }

    /// It outlasts the process at once, and the machine after [`sync`](Self::sync).
    pub(super) fn save(&self, run: RunId, record: &Record) -> Result<(), Error> {
        self.verify()?;
        let marked = Marked { record, sweep: Some(self.mark.clone()), run: Some(run) };
        let written = write_atomically(&self.record_file(run), |out| {
            serde_json::to_writer(&mut *out, &marked)?;
            writeln!(out)
        });
        written.map_err(results_error)
    }

    pub(super) fn sync(&self, runs: impl IntoIterator<Item = RunId>) -> Result<(), Error> {
        let files = runs.into_iter().map(|run| self.record_file(run));
        let mut paths = files.chain([self.folder.join(RECORDS_FOLDER)]);
        paths.try_for_each(|path| sync(&path)).map_err(results_error)
    }

    /// For what the sweep could not go on without. It is on disk when this returns.
    pub(super) fn write(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        let path = Ledger::read(&self.folder).and_then(|mut ledger| ledger.enter(name));
        path.and_then(|path| write_durably(&path, |out| out.write_all(bytes)))
            .map_err(results_error)
    }

    pub(super) fn unwritable(&self, cause: io::Error) -> Error {
        results_error(ergonet_results::Error::write(&self.folder, cause))
    }
}
