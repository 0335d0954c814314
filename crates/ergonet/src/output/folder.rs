//! A run's folder, from before its first event to its report.

use std::path::{Path, PathBuf};
use std::sync::{Arc, OnceLock};

use ergonet_results::{
    EXPERIMENT_FILE, EdgeRow, Name, NodeRow, TRACE_FILE, write_atomically, write_rows,
};
use ergonet_setup::internal::failed;
use ergonet_sim::engine::Recorder;
use ergonet_sim::trace::Tracer;

use super::recording::Recording;
use super::trace::TraceFile;
use super::{Destination, PIPED_GRAPH_FILE};
use crate::prepare::Prepared;
use crate::{Error, Outcome};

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
    recording: OnceLock<Arc<Recording>>,
}

impl Folder {
    /// Claims the folder and writes the experiment, so that a run that dies leaves a trace that
    /// can be understood, and a recording that can be replayed.
    pub fn create(destination: Destination, prepared: &mut Prepared) -> Result<Self, Error> {
        let path = destination.claim(prepared)?;
        Self::write_experiment(&path, prepared)?;
        let trace = prepared
            .config
            .trace
            .is_enabled()
            .then(|| TraceFile::create(&path.join(TRACE_FILE), prepared));
        Ok(Self { trace: trace.transpose()?.map(Arc::new), path, recording: OnceLock::new() })
    }

    pub fn write_experiment(folder: &Path, prepared: &mut Prepared) -> Result<(), Error> {
        let write = |name, bytes: &[u8]| {
            write_atomically(&folder.join(name), |out| out.write_all(bytes)).map_err(results_error)
        };
        if let Some(bytes) = &prepared.problem.input.piped {
            write(PIPED_GRAPH_FILE, bytes)?;
            prepared.config.graph.file = Some(PIPED_GRAPH_FILE.into());
        }
        write(EXPERIMENT_FILE, prepared.to_toml()?.as_bytes())
    }

    pub fn tracer(&self) -> Option<Arc<dyn Tracer>> {
        Some(self.trace.clone()?)
    }

    /// Starts the recording of a live run, if the run is traced.
    pub fn recorder(&self) -> Result<Option<Arc<dyn Recorder>>, Error> {
        if self.trace.is_none() {
            return Ok(None);
        }
        let recording = Arc::new(Recording::create(&self.path)?);
        Ok(Some(self.recording.get_or_init(|| recording).clone()))
    }

    /// Puts what has been streamed on disk, and reports any write that has failed.
    pub fn flush(&self) -> Result<(), Error> {
        self.trace.iter().try_for_each(|trace| trace.stream.flush())?;
        self.recording.get().iter().try_for_each(|recording| recording.stream.flush())
    }

    pub fn finish(
        self,
        prepared: &Prepared,
        outcome: Result<Outcome, Error>,
    ) -> Result<Outcome, Error> {
        let flushed = self.flush();
        if outcome.is_err() && self.trace.is_none() {
            // With nothing to look at, the folder should not stand in the way of another try.
            let _ = std::fs::remove_file(self.path.join(EXPERIMENT_FILE));
            let _ = std::fs::remove_dir(&self.path);
        }
        let mut outcome = outcome?;
        flushed?;
        self.write_results(prepared, &outcome).map_err(|cause| {
            failed(format!(
                "{}\nthe run itself has ended: {}",
                results_error(cause),
                ergonet_text::terminal(outcome.explanation())
            ))
        })?;
        outcome.folder = Some(self.path);
        Ok(outcome)
    }

    fn write_results(
        &self,
        prepared: &Prepared,
        outcome: &Outcome,
    ) -> Result<(), ergonet_results::Error> {
        let cell = |column: Option<&[f64]>, node: usize| {
            column.map(|column| column[node]).filter(|value| !value.is_nan())
        };
        let nodes = outcome.names().enumerate().map(|(node, name)| NodeRow {
            node: Name(name.into_owned()),
            value: cell(Some(outcome.values()), node),
            kappa: Some(outcome.kappas()[node]),
            estimate: cell(Some(outcome.estimates()), node),
            stderr: cell(outcome.stderr(), node),
            exact: cell(outcome.exact(), node),
            predicted: cell(outcome.predicted(), node),
        });
        write_rows(&self.path, nodes)?;
        write_rows(&self.path, outcome.series.iter().copied())?;
        write_rows(&self.path, outcome.paths.iter().cloned())?;
        let graph = &prepared.stage.graph;
        if EdgeRow::is_drawable(graph.node_count(), graph.edges().len()) {
            let name = |node| Name(graph.name(node).into_owned());
            let edges = graph.edges().iter().enumerate().map(|(index, edge)| EdgeRow {
                source: name(edge.source),
                target: name(edge.target),
                directed: graph.is_edge_directed(index),
            });
            write_rows(&self.path, edges)?;
        }
        outcome.summary.write(&self.path)?;
        ergonet_report::write_run_report(&self.path, &Default::default())
    }
}
