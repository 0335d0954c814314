//! A run's folder, and the files in it that are written while the run goes on.

use std::fs::File;
use std::path::Path;
use std::sync::{Arc, OnceLock};

use ergonet_results::{EXPERIMENT_FILE, Ledger, write_result};
use ergonet_setup::internal::failed;
use ergonet_sim::engine::Recorder;
use ergonet_sim::trace::Tracer;
use ergonet_text::{shell_path, terminal};

use super::destination::create_fresh;
use super::recording::start_recording;
use super::stream::Stream;
use super::trace::TraceFile;
use super::{Destination, Earlier, FolderLock, PIPED_GRAPH_FILE, results_error};
use crate::Error;
use crate::prepare::ReadyRun;

/// It is locked for as long as this lives.
pub(crate) struct Folder {
    lock: FolderLock,
    trace: Option<Arc<TraceFile>>,
    recording: OnceLock<Arc<Stream>>,
}

impl Folder {
    /// Claims the folder and writes the experiment, so that a run that dies leaves a trace that
    /// can be understood, and a recording that can be replayed.
    pub fn create(destination: Destination, ready: &mut ReadyRun) -> Result<Self, Error> {
        Self::untraced(destination, ready)?.with_trace(ready)
    }

    /// For work that has no events.
    pub fn untraced(destination: Destination, ready: &mut ReadyRun) -> Result<Self, Error> {
        Self::begin(destination.claim(ready)?, ready)
    }

    /// Like [`create`](Self::create), in place of the results in a folder that is locked already.
    pub fn replacing(lock: FolderLock, ready: &mut ReadyRun) -> Result<Self, Error> {
        Earlier::find(lock.folder(), ready)?.remove()?;
        Self::begin(lock, ready)?.with_trace(ready)
    }

    fn begin(lock: FolderLock, ready: &mut ReadyRun) -> Result<Self, Error> {
        let write = |name, bytes: &[u8]| {
            write_result(lock.folder(), name, |out| out.write_all(bytes)).map_err(results_error)
        };
        if let Some(bytes) = &ready.problem.input.piped {
            write(PIPED_GRAPH_FILE, bytes)?;
            ready.config.graph.file = Some(PIPED_GRAPH_FILE.into());
        }
        write(EXPERIMENT_FILE, ready.to_toml()?.as_bytes())?;
        Ok(Self { lock, trace: None, recording: OnceLock::new() })
    }

    fn with_trace(mut self, ready: &ReadyRun) -> Result<Self, Error> {
        if ready.config.trace.is_enabled() {
            self.trace = Some(Arc::new(TraceFile::create(self.path(), ready)?));
        }
        Ok(self)
    }

    pub fn tracer(&self) -> Option<Arc<dyn Tracer>> {
        Some(self.trace.clone()?)
    }

    /// Starts the recording of a live run, if the run is traced.
    pub fn recorder(&self) -> Result<Option<Arc<dyn Recorder>>, Error> {
        if self.trace.is_none() {
            return Ok(None);
        }
        let recording = Arc::new(start_recording(self.path())?);
        Ok(Some(self.recording.get_or_init(|| recording).clone()))
    }

    /// Puts what has been streamed on disk, and reports any write that has failed.
    pub fn flush(&self) -> Result<(), Error> {
        if let Some(trace) = &self.trace {
            trace.flush()?;
        }
        self.recording.get().map_or(Ok(()), |recording| recording.flush())
    }

    pub fn path(&self) -> &Path {
        self.lock.folder()
    }

    /// Has `write` put the results here. Should a user's file have come into their way meanwhile,
    /// they go into a new subfolder, which the error names.
    pub fn store(
        &self,
        write: impl Fn(&Path) -> Result<(), ergonet_results::Error>,
    ) -> Result<(), Error> {
        let clash = match write(self.path()) {
            Err(clash @ ergonet_results::Error::Foreign { .. }) => clash.to_string(),
            written => return written.map_err(results_error),
        };
        let rescue = || {
            let stem = self.path().join("rescued");
            let spare =
                create_fresh(&stem).map_err(|cause| ergonet_results::Error::write(&stem, cause))?;
            let ledger = Ledger::read(self.path())?;
            for name in [EXPERIMENT_FILE, PIPED_GRAPH_FILE].iter().filter(|name| ledger.holds(name))
            {
                write_result(&spare, name, |out| {
                    std::io::copy(&mut File::open(self.path().join(name))?, out).map(drop)
                })?;
            }
            write(&spare).map(|()| spare)
        };
        let spare = shell_path(&rescue().map_err(results_error)?);
        Err(failed(format!("{}; the results are in {spare} instead", terminal(&clash))))
    }

    /// After a failure: with nothing to look at, the folder should not stand in the way of
    /// another try.
    pub fn abandon(self) {
        if self.trace.is_none() {
            let ledger = Ledger::read(self.path());
            let _ = ledger.and_then(|mut ledger| ledger.remove(|name| name == EXPERIMENT_FILE));
            self.lock.remove();
        }
    }
}
