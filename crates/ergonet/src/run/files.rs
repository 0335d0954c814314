//! The files that are written once a run has ended.

use std::path::Path;

use ergonet_results::{EdgeRow, Name, NodeRow, write_rows};
use ergonet_setup::internal::failed;

use super::Outcome;
use crate::Error;
use crate::output::Folder;

/// Writes the results, or gives the folder up if there are none.
pub(crate) fn finish(folder: Folder, outcome: Result<Outcome, Error>) -> Result<Outcome, Error> {
    let flushed = folder.flush();
    let mut outcome = match outcome {
        Ok(outcome) => outcome,
        Err(error) => {
            folder.abandon();
            return Err(error);
        }
    };
    flushed?;
    folder.store(|path| write_results(path, &outcome)).map_err(|cause| {
        failed(format!(
            "{cause}\nthe run itself has ended: {}",
            ergonet_text::terminal(outcome.explanation())
        ))
    })?;
    outcome.folder = Some(folder.path().to_owned());
    Ok(outcome)
}

fn write_results(folder: &Path, outcome: &Outcome) -> Result<(), ergonet_results::Error> {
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
    write_rows(folder, nodes)?;
    write_rows(folder, outcome.series.iter().copied())?;
    write_rows(folder, outcome.paths.iter().cloned())?;
    let graph = &outcome.problem.input.graph;
    if EdgeRow::is_drawable(graph.node_count(), graph.edges().len()) {
        let name = |node| Name(graph.name(node).into_owned());
        let edges = graph.edges().iter().enumerate().map(|(index, edge)| EdgeRow {
            source: name(edge.source),
            target: name(edge.target),
            directed: graph.is_edge_directed(index),
        });
        write_rows(folder, edges)?;
    }
    outcome.summary.write(folder)?;
    ergonet_report::write_run_report(folder, &Default::default())
}
