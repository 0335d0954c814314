//! Finds a folder for results without overwriting earlier ones.

use std::io::ErrorKind;
use std::path::{Path, PathBuf};

use ergonet_results::{
    EXPERIMENT_FILE, EdgeRow, NodeRow, PLOTS_FOLDER, PathRow, REPORT_FILE, Row, SUMMARY_FILE,
    SeriesRow, TRACE_FILE,
};
use ergonet_setup::internal::failed;
use ergonet_text::listed;

use super::{RECORDING_FILE, SOLVE_FILE};
use crate::Error;
use crate::prepare::ReadyRun;

const RESULT_FILES: [&str; 10] = [
    SUMMARY_FILE,
    SOLVE_FILE,
    NodeRow::FILE,
    SeriesRow::FILE,
    PathRow::FILE,
    EdgeRow::FILE,
    REPORT_FILE,
    TRACE_FILE,
    RECORDING_FILE,
    EXPERIMENT_FILE,
];

/// Where a run's result files go.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub enum Destination {
    /// This folder, which must hold no results yet.
    Folder(PathBuf),
    /// This folder, in place of the results that it holds.
    Replace(PathBuf),
    /// A new folder: this one, or else the same with -2, -3 and so on.
    Numbered(PathBuf),
}

impl Destination {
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
        let shown = listed([folder.to_string_lossy()]);
        if folder.exists() && !folder.is_dir() {
            return Err(Error::new(format!("{shown} is a file; give --out a folder")));
        }
        match RESULT_FILES.iter().chain([&PLOTS_FOLDER]).find(|name| folder.join(name).exists()) {
            Some(name) if matches!(self, Self::Folder(_)) => Err(Error::new(format!(
                "{shown} already holds {name}; give --out another folder, or add --force to replace its results"
            ))),
            _ => Ok(()),
        }
    }

    /// Makes the folder, with no earlier results in it.
    pub(crate) fn claim(self, ready: &ReadyRun) -> Result<PathBuf, Error> {
        self.check()?;
        if let Some(folder) = self.given() {
            spare_inputs(folder, ready)?;
        }
        let (Self::Folder(path) | Self::Replace(path) | Self::Numbered(path)) = &self;
        let claimed = match self {
            Self::Folder(_) | Self::Replace(_) => {
                std::fs::create_dir_all(path).and_then(|()| clear(path)).map(|()| path.clone())
            }
            Self::Numbered(_) => create_fresh(path),
        };
        claimed.map_err(|cause| {
            failed(format!(
                "cannot write to {}: {cause}; give --out another folder",
                listed([path.to_string_lossy()])
            ))
        })
    }
}

/// `--force` replaces results, never the files that the run reads.
fn spare_inputs(folder: &Path, ready: &ReadyRun) -> Result<(), Error> {
    // Beside results, an experiment file is their own copy.
    let has_results = [SUMMARY_FILE, SOLVE_FILE].iter().any(|name| folder.join(name).exists());
    let inputs = ready.findings.files.iter().chain(ready.file.iter().filter(|_| !has_results));
    let inputs: Vec<PathBuf> = inputs.filter_map(|file| file.canonicalize().ok()).collect();
    let is_input = |file: &PathBuf| file.canonicalize().is_ok_and(|whole| inputs.contains(&whole));
    match RESULT_FILES.iter().map(|name| folder.join(name)).find(is_input) {
        Some(file) => Err(Error::new(format!(
            "the results would replace {}, which the run reads; give --out another folder",
            listed([file.to_string_lossy()])
        ))),
        None => Ok(()),
    }
}

fn clear(folder: &Path) -> std::io::Result<()> {
    for name in RESULT_FILES {
        match std::fs::remove_file(folder.join(name)) {
            Err(cause) if cause.kind() != ErrorKind::NotFound => return Err(cause),
            _ => {}
        }
    }
    Ok(())
}

fn create_fresh(stem: &Path) -> std::io::Result<PathBuf> {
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
