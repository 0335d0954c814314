//! A run's folder, and the files in it that are written while the run goes on.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use ergonet_results::{EXPERIMENT_FILE, TRACE_FILE, write_atomically};
use ergonet_setup::internal::failed;
use ergonet_sim::engine::Recorder;
use ergonet_sim::trace::Tracer;

use super::recording::RecordingFile;
use super::trace::TraceFile;
use super::{Destination, PIPED_GRAPH_FILE};
use crate::Error;
use crate::prepare::ReadyRun;

/// A file that cannot be read is bad input; one that cannot be written is not.
pub(crate) fn results_error(error: ergonet_results::Error) -> Error {
    let text = ergonet_text::terminal(&error.to_string()).into_owned();
    match error {
        ergonet_results::Error::Write { .. } => {
            failed(format!("{text}; make room, or give --out another folder"))
        }
        _ => Error::new(text),
    }
}

pub(crate) struct Folder {
    path: PathBuf,
    trace: Option<Arc<TraceFile>>,
    recording: OnceLock<Arc<RecordingFile>>,
}

impl Folder {
    /// Claims the folder and writes the experiment, so that a run that dies leaves a trace that
    /// can be understood, and a recording that can be replayed.
    pub fn create(destination: Destination, ready: &mut ReadyRun) -> Result<Self, Error> {
        let path = destination.claim(ready)?;
        Self::write_experiment(&path, ready)?;
        let trace = ready
            .config
            .trace
            .is_enabled()
            .then(|| TraceFile::create(&path.join(TRACE_FILE), ready));
        Ok(Self { trace: trace.transpose()?.map(Arc::new), path, recording: OnceLock::new() })
    }

    pub fn write_experiment(folder: &Path, ready: &mut ReadyRun) -> Result<(), Error> {
        let write = |name, bytes: &[u8]| {
            write_atomically(&folder.join(name), |out| out.write_all(bytes)).map_err(results_error)
        };
        if let Some(bytes) = &ready.problem.input.piped {
            write(PIPED_GRAPH_FILE, bytes)?;
            ready.config.graph.file = Some(PIPED_GRAPH_FILE.into());
        }
        write(EXPERIMENT_FILE, ready.to_toml()?.as_bytes())
    }

    pub fn tracer(&self) -> Option<Arc<dyn Tracer>> {
        Some(self.trace.clone()?)
    }

    /// Starts the recording of a live run, if the run is traced.
    pub fn recorder(&self) -> Result<Option<Arc<dyn Recorder>>, Error> {
        if self.trace.is_none() {
            return Ok(None);
        }
        let recording = Arc::new(RecordingFile::create(&self.path)?);
        Ok(Some(self.recording.get_or_init(|| recording).clone()))
    }

    /// Puts what has been streamed on disk, and reports any write that has failed.
    pub fn flush(&self) -> Result<(), Error> {
        self.trace.iter().try_for_each(|trace| trace.stream.flush())?;
        self.recording.get().iter().try_for_each(|recording| recording.stream.flush())
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    /// After a failure: with nothing to look at, the folder should not stand in the way of
    /// another try.
    pub fn abandon(self) {
        if self.trace.is_none() {
            let _ = std::fs::remove_file(self.path.join(EXPERIMENT_FILE));
            let _ = std::fs::remove_dir(&self.path);
        }
    }
}
