//! The files that are written once a run has ended.

use std::path::Path;

use ergonet_results::{
    ComponentRow, EdgeRow, Metric, MetricRow, Name, NodeRow, OutageRow, PathRow, PopulationRow,
    PresenceRow, Row, Status, write_rows, write_wider_rows,
};
use ergonet_setup::internal::failed;
use ergonet_sim::NodeId;
use ergonet_sim::measure::{Bucket, Kind};
use serde::Serialize;

use super::{Outcome, metrics};
use crate::Error;
use crate::output::Folder;
use crate::prepare::{Problem, ReadyRun};
use crate::ruler::finite;

type Written = Result<(), ergonet_results::Error>;

/// Writes the results into the folder, if there is one, or gives it up if there are none.
pub(crate) fn finish(
    folder: Option<Folder>,
    ready: &ReadyRun,
    outcome: Result<Outcome, Error>,
) -> Result<Outcome, Error> {
    let Some(folder) = folder else { return outcome };
    let flushed = folder.flush();
    let mut outcome = match outcome {
        Ok(outcome) => outcome,
        Err(error) => {
            folder.abandon();
            return Err(error);
        }
    };
    flushed?;
    folder.store(|path| write_results(path, ready, &outcome)).map_err(|cause| {
        failed(format!(
            "{cause}\nthe run itself has ended: {}",
            ergonet_text::terminal(outcome.explanation())
        ))
    })?;
    outcome.folder = Some(folder.path().to_owned());
    Ok(outcome)
}

/// What is known of the values, each in the order of [`Outcome::values`].
#[derive(Clone, Copy, Default)]
pub(crate) struct Values<'a> {
    pub value: Option<&'a [f64]>,
    pub estimate: Option<&'a [f64]>,
    pub stderr: Option<&'a [f64]>,
    pub exact: Option<&'a [f64]>,
    pub predicted: Option<&'a [f64]>,
    pub kappas: Option<&'a [u64]>,
}

/// A cell in one of the columns that only some runs' nodes.csv have.
#[derive(Serialize)]
#[serde(untagged)]
pub(crate) enum Cell {
    Truth(bool),
    Count(u64),
    Number(Option<f64>),
}

/// Such a column: its name, and each node's cell.
type Column<'a> = (&'a str, Box<dyn Fn(NodeId) -> Cell + 'a>);

/// Writes nodes.csv. The numbers of vectors go into components.csv instead.
pub(crate) fn write_values(
    folder: &Path,
    problem: &Problem,
    values: Values<'_>,
    more: &[Column<'_>],
) -> Written {
    let numbers = |place: usize| {
        let columns =
            [values.value, values.estimate, values.stderr, values.exact, values.predicted];
        columns.map(|column| column.map(|column| column[place]).filter(|value| !value.is_nan()))
    };
    let are_vectors = !problem.components.is_empty();
    let nodes = problem.names().enumerate().map(|(place, name)| {
        let [value, estimate, stderr, exact, predicted] =
            if are_vectors { [None; 5] } else { numbers(place) };
        let (node, kappa) = (Name(name.into_owned()), values.kappas.map(|kappas| kappas[place]));
        let row = NodeRow {
            node,
            value,
            kappa,
            estimate,
            stderr,
            exact,
            predicted,
            ..NodeRow::default()
        };
        (row, more.iter().map(|(_, cell)| cell(NodeId::new(place))).collect::<Vec<_>>())
    });
    write_wider_rows(folder, &more.iter().map(|(name, _)| *name).collect::<Vec<_>>(), nodes)?;
    if !are_vectors {
        return Ok(());
    }
    let component = |place| {
        let [value, estimate, stderr, exact, predicted] = numbers(place);
        let (node, component) = problem.owner(place);
        let [node, component] =
            [&*node, component.unwrap_or_default()].map(|name| Name(name.to_owned()));
        ComponentRow { node, component, value, estimate, stderr, exact, predicted }
    };
    write_rows(folder, (0..problem.names().len() * problem.width()).map(component))
}

fn more_columns(outcome: &Outcome) -> Vec<Column<'_>> {
    let mut columns: Vec<Column<'_>> = Vec::new();
    let mut anchors = outcome.problem.protocol.anchors();
    if !anchors.is_empty() && !outcome.components().is_empty() {
        anchors.sort_unstable();
        columns.push((
            "anchor",
            Box::new(move |node| Cell::Truth(anchors.binary_search(&node).is_ok())),
        ));
    }
    for meter in metrics::meters(&outcome.snapshot) {
        let cell = |node: NodeId| match (meter.kind, meter.of_node(node.index())) {
            (Kind::Count, Some(count)) => Cell::Count(count as u64),
            (_, number) => Cell::Number(number),
        };
        columns.push((&meter.name, Box::new(cell)));
    }
    columns
}

/// Writes a table, unless it has no rows.
fn write_optional_rows(folder: &Path, rows: impl IntoIterator<Item = impl Row>) -> Written {
    let mut rows = rows.into_iter().peekable();
    if rows.peek().is_some() { write_rows(folder, rows) } else { Ok(()) }
}

fn write_population(folder: &Path, outcome: &Outcome) -> Written {
    const MOST_READINGS: usize = 1000;
    let thinned = outcome
        .readings
        .iter()
        .rev()
        .step_by(outcome.readings.len().div_ceil(MOST_READINGS).max(1));
    let rows = thinned.rev().flat_map(|reading| {
        let (time, activations) = (reading.row.time, reading.row.activations);
        reading.population.iter().map(move |&Bucket { low, high, count }| PopulationRow {
            time,
            activations,
            low,
            high,
            count,
        })
    });
    write_optional_rows(folder, rows)
}

fn write_presence(folder: &Path, ready: &ReadyRun, outcome: &Outcome) -> Written {
    const STRETCHES: usize = 500;
    let census = ready.scenario.census(outcome.time, STRETCHES);
    let edge = |place: usize| outcome.summary.time * place as f64 / STRETCHES as f64;
    let row = |(place, [nodes, links]): (usize, [f64; 2])| PresenceRow {
        from: edge(place),
        to: edge(place + 1),
        nodes,
        links,
    };
    write_optional_rows(folder, census.into_iter().enumerate().map(row))
}

fn write_outages(folder: &Path, ready: &ReadyRun, outcome: &Outcome) -> Written {
    let presence = ready.scenario.network.presence.as_ref();
    let is_absent = |node| presence.is_some_and(|it| !it.lifetime(node).contains(&outcome.time));
    let outages = &outcome.snapshot.meters.outages;
    let row = |node: NodeId| {
        let down = if is_absent(node) { Status::Absent } else { Status::Crashed };
        let paused = outages.is_paused(node).then_some(Status::Paused);
        let status = outages.down_since(node).map(|_| down).or(paused)?;
        Some(OutageRow {
            node: Name(outcome.problem.input.graph.name(node.index() as u32).into_owned()),
            status,
        })
    };
    write_optional_rows(folder, (0..outcome.summary.nodes).map(NodeId::new).filter_map(row))
}

fn write_paths(folder: &Path, outcome: &Outcome) -> Written {
    let rows = outcome.readings.iter().flat_map(|reading| {
        outcome.watched.iter().zip(&reading.watched).map(|(&place, numbers)| {
            let (node, component) = outcome.problem.owner(place);
            let ([value, estimate], node) = (numbers.map(finite), Name(node.into_owned()));
            let (time, activations) = (reading.row.time, reading.row.activations);
            let row = PathRow { time, activations, node, value, estimate, component: None };
            (row, Vec::from_iter(component.map(|name| Name(name.to_owned()))))
        })
    });
    write_wider_rows(
        folder,
        if outcome.components().is_empty() { &[] } else { &["component"] },
        rows,
    )
}

fn write_metrics(folder: &Path, outcome: &Outcome) -> Written {
    let rows = outcome.readings.iter().flat_map(|reading| {
        let (time, activations) = (reading.row.time, reading.row.activations);
        let parts = outcome.summary.metrics.iter().flat_map(|(name, last)| {
            // Until it is first used, a count is 0.
            let unused = matches!(last, Metric::Count(_)).then_some(&Metric::Count(0));
            reading
                .metrics
                .get(name)
                .or(unused)
                .map(|metric| metric.parts(name))
                .unwrap_or_default()
        });
        parts.map(move |(metric, value)| MetricRow { time, activations, metric, value })
    });
    if !outcome.summary.metrics.is_empty() {
        write_rows(folder, rows)?;
    }
    write_optional_rows(folder, metrics::buckets(&outcome.snapshot))
}

fn write_results(folder: &Path, ready: &ReadyRun, outcome: &Outcome) -> Written {
    let values = Values {
        value: Some(outcome.values()),
        estimate: Some(outcome.estimates()),
        stderr: outcome.stderr(),
        exact: outcome.exact(),
        predicted: outcome.predicted(),
        kappas: Some(outcome.kappas()),
    };
    write_values(folder, &outcome.problem, values, &more_columns(outcome))?;
    write_rows(folder, outcome.readings.iter().map(|reading| reading.row))?;
    write_optional_rows(folder, outcome.forecast.iter().copied())?;
    write_paths(folder, outcome)?;
    write_population(folder, outcome)?;
    write_metrics(folder, outcome)?;
    write_outages(folder, ready, outcome)?;
    write_presence(folder, ready, outcome)?;
    if ready.scenario.counts_traffic {
        write_rows(folder, metrics::traffic(&outcome.snapshot))?;
    }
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
