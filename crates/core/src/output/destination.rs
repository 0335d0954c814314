//! Finds a folder for results without overwriting earlier ones, or anything of the user's.

use std::fs::File;
use std::io::{self, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::time::Duration;

use ergonet_results::{
    BucketRow, ComponentRow, EXPERIMENT_FILE, EdgeRow, ForecastRow, Ledger, MetricRow, NodeRow,
    OutageRow, PathRow, PopulationRow, PresenceRow, REPORT_FILE, Row, SUMMARY_FILE, SeriesRow,
    TRACE_FILE, TrafficRow, write_result,
};
use ergonet_text::listed;

use super::lock::unwritable;
use super::{
    Access, FolderLock, MANIFEST_FILE, PIPED_GRAPH_FILE, RECORDING_FILE, SOLVE_FILE, results_error,
};
use crate::Error;
use crate::prepare::ReadyRun;

/// A user's file of one of these names is refused before the run, since the results would need its
/// place or the report would read it. It is the [`Ledger`] that says what may be replaced.
const RESERVED_NAMES: &[&str] = &[
    SUMMARY_FILE,
    SOLVE_FILE,
    NodeRow::FILE,
    SeriesRow::FILE,
    ForecastRow::FILE,
    PathRow::FILE,
    EdgeRow::FILE,
    ComponentRow::FILE,
    MetricRow::FILE,
    BucketRow::FILE,
    TrafficRow::FILE,
    OutageRow::FILE,
    PopulationRow::FILE,
    PresenceRow::FILE,
    REPORT_FILE,
    TRACE_FILE,
    RECORDING_FILE,
    EXPERIMENT_FILE,
];

/// Where a run's result files go. A folder that is in use, or holds a sweep, is refused.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Destination {
    /// This folder, which must hold no results yet.
    Folder(PathBuf),
    /// This folder, in place of the results that it holds. Other files there stay as they are.
    Replace(PathBuf),
    /// A new folder: this one, or else the same with -2, -3 and so on.
    Numbered(PathBuf),
}

impl Destination {
    /// Copies the results of a run or a solve here, and none of the user's files beside them. Gives
    /// the folder.
    ///
    /// # Errors
    /// If either folder is in use, or this one would be refused for a run.
    pub fn copy_from(self, source: impl AsRef<Path>) -> Result<PathBuf, Error> {
        let source = source.as_ref();
        let _reading = FolderLock::visit(source)?;
        let ledger = Ledger::read(source).map_err(results_error)?;
        let names: Vec<&str> = ledger.files().collect();
        let inputs: Vec<PathBuf> = names.iter().map(|name| source.join(name)).collect();
        let needed = [&names, RESERVED_NAMES].concat();
        let (lock, earlier) =
            self.lock(|folder| Earlier::sparing(folder, &Vec::from_iter(&inputs), &needed))?;
        earlier.remove()?;
        // The summary marks the rest as complete.
        let (last, first): (Vec<_>, Vec<_>) = names.iter().partition(|name| **name == SUMMARY_FILE);
        for name in first.into_iter().chain(last) {
            let copy = |out: &mut dyn Write| io::copy(&mut File::open(source.join(name))?, out);
            write_result(lock.folder(), name, |out| copy(out).map(drop)).map_err(results_error)?;
        }
        Ok(lock.folder().to_owned())
    }

    /// The very folder that was asked for, if one was.
    pub(crate) fn given(&self) -> Option<&Path> {
        match self {
            Self::Folder(path) | Self::Replace(path) => Some(path),
            Self::Numbered(_) => None,
        }
    }

    /// Whether it could be claimed. This changes nothing, so it can come before a long set-up.
    pub(crate) fn check(&self) -> Result<(), Error> {
        let Some(folder) = self.given() else { return Ok(()) };
        refuse_file(folder)?;
        FolderLock::visit(folder)?;
        self.check_content(folder)
    }

    fn check_content(&self, folder: &Path) -> Result<(), Error> {
        let ledger = Ledger::read(folder).map_err(results_error)?;
        let shown = listed([folder.to_string_lossy()]);
        if ledger.holds(MANIFEST_FILE) {
            return Err(Error::new(format!(
                "{shown} holds a sweep, which only a sweep can replace; give --out another folder"
            )));
        }
        if matches!(self, Self::Replace(_)) {
            return Ok(());
        }
        RESERVED_NAMES.iter().try_for_each(|name| ledger.check(name)).map_err(results_error)?;
        match ledger.files().find(|name| *name != PIPED_GRAPH_FILE) {
            Some(name) => Err(Error::new(format!(
                "{shown} already holds {}; give --out another folder, or add --force to replace its results",
                listed([name])
            ))),
            None => Ok(()),
        }
    }

    /// Makes the folder and locks it, with no earlier results in it.
    pub(crate) fn claim(self, ready: &mut ReadyRun) -> Result<FolderLock, Error> {
        let (lock, earlier) = self.lock(|folder| Earlier::find(folder, ready))?;
        if earlier.ledger.files().next().is_some() {
            ready.findings.warnings.extend(lock.doubt());
        }
        earlier.remove().map(|()| lock)
    }

    fn lock(
        self,
        find_earlier: impl Fn(&Path) -> Result<Earlier, Error>,
    ) -> Result<(FolderLock, Earlier), Error> {
        self.check()?;
        let folder = match &self {
            Self::Folder(path) | Self::Replace(path) => path.clone(),
            Self::Numbered(stem) => create_fresh(stem).map_err(|cause| unwritable(stem, &cause))?,
        };
        // Before the lock too, so that a refusal leaves no lock file among the user's own.
        find_earlier(&folder)?;
        let lock = FolderLock::take(&folder, Access::Alone)?;
        self.check_content(&folder)?;
        Ok((lock, find_earlier(&folder)?))
    }
}

/// The results in a folder that are to make way for others.
pub(crate) struct Earlier {
    ledger: Ledger,
    /// Whether the folder's own copy of a piped graph is read again.
    keeps_graph: bool,
}

impl Earlier {
    pub(super) fn find(folder: &Path, ready: &ReadyRun) -> Result<Self, Error> {
        let ledger = Ledger::read(folder).map_err(results_error)?;
        // Beside results, an experiment file is their own copy.
        let is_own_copy = ledger.holds(EXPERIMENT_FILE)
            && [SUMMARY_FILE, SOLVE_FILE].iter().any(|name| ledger.holds(name));
        let experiment = ready.file.iter().filter(|_| !is_own_copy);
        let inputs: Vec<&PathBuf> = ready.findings.files.iter().chain(experiment).collect();
        let piped = ready.problem.input.piped.as_ref().map(|_| PIPED_GRAPH_FILE);
        let needed: Vec<&str> = RESERVED_NAMES.iter().copied().chain(piped).collect();
        Self::sparing(folder, &inputs, &needed)
    }

    /// Refuses if any of the `inputs` would be lost, or if a user's file has a `needed` name.
    pub fn sparing(folder: &Path, inputs: &[&PathBuf], needed: &[&str]) -> Result<Self, Error> {
        let ledger = Ledger::read(folder).map_err(results_error)?;
        let is_input =
            |name: &&str| inputs.iter().any(|input| is_same_file(input, &folder.join(name)));
        let at_risk = ledger.files().filter(|name| *name != PIPED_GRAPH_FILE);
        if let Some(name) = at_risk.chain(needed.iter().copied()).find(is_input) {
            return Err(Error::new(format!(
                "the results would replace {}, which the run reads; give --out another folder",
                listed([folder.join(name).to_string_lossy()])
            )));
        }
        needed.iter().try_for_each(|name| ledger.check(name)).map_err(results_error)?;
        Ok(Self { keeps_graph: is_input(&PIPED_GRAPH_FILE), ledger })
    }

    pub(super) fn remove(self) -> Result<(), Error> {
        self.remove_all_but(|_| false)
    }

    /// The caller must have the folder to itself.
    pub fn remove_all_but(mut self, stays: impl Fn(&str) -> bool) -> Result<(), Error> {
        let stays = |name: &str| stays(name) || (self.keeps_graph && name == PIPED_GRAPH_FILE);
        self.ledger.remove_partial_files(Duration::ZERO).map_err(results_error)?;
        self.ledger.remove(|name| !stays(name)).map_err(results_error)
    }
}

pub(crate) fn refuse_file(folder: &Path) -> Result<(), Error> {
    if folder.exists() && !folder.is_dir() {
        let shown = listed([folder.to_string_lossy()]);
        return Err(Error::new(format!("{shown} is a file; give --out a folder")));
    }
    Ok(())
}

fn is_same_file(one: &Path, other: &Path) -> bool {
    other.canonicalize().is_ok_and(|other| one.canonicalize().is_ok_and(|one| one == other))
}

pub(super) fn create_fresh(stem: &Path) -> std::io::Result<PathBuf> {
    std::fs::create_dir_all(stem.parent().unwrap_or(stem))?;
    let (mut path, mut number) = (stem.to_owned(), 1);
    loop {
        match std::fs::create_dir(&path) {
            Err(cause) if cause.kind() == ErrorKind::AlreadyExists => {
                number += 1;
                let mut name = stem.as_os_str().to_owned();
                name.push(format!("-{number}"));
                path = name.into();
            }
            outcome => return outcome.map(|()| path),
        }
    }
}
