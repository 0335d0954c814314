//! The report of one run.

mod course;
mod estimates;
mod graph;
mod headline;
mod invariants;
mod layout;
mod metrics;
mod network;
mod nodes;
mod population;
mod sequence;
mod timeline;
mod vectors;
mod window;

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use ergonet_results::{
    EXPERIMENT_FILE, EdgeRow, Error, OutageRow, PathRow, Row, SeriesRow, Status, Summary,
    TRACE_FILE, optional_rows,
};

use crate::page::LISTING_BYTES;
use course::Course;
use graph::Shading;
use nodes::Nodes;
use timeline::Timeline;
use vectors::Vector;
pub use window::RunOptions;
use window::Window;

/// Writes `report.html` and `plots/*.svg` from the result files in `folder`.
///
/// Options other than the default are an error for a run that has no trace.
pub fn write_run_report(folder: &Path, options: &RunOptions) -> Result<(), Error> {
    let summary = Summary::read(folder)?;
    let series: Vec<SeriesRow> = optional_rows(folder)?;
    let paths: Vec<PathRow> = optional_rows(folder)?;
    let edges: Option<Vec<EdgeRow>> =
        folder.join(EdgeRow::FILE).exists().then(|| optional_rows(folder)).transpose()?;
    let forecast = optional_rows(folder)?;
    let course = Course { summary: &summary, series: &series, paths: &paths, forecast };
    let watched: Vec<&str> = course.watched().iter().map(|row| row.node.0.as_str()).collect();
    let outages = optional_rows::<OutageRow>(folder)?.into_iter();
    let crashed = outages.filter(|row| row.status != Status::Paused).map(|row| row.node).collect();
    let nodes = Nodes::read(folder, &watched, &options.nodes)?.marking(&crashed);
    let vectors = Vector::read_all(folder, &summary, &crashed)?;
    let components =
        (!vectors.is_empty()).then(|| Nodes::read_components(folder, &watched)).transpose()?;
    let components = components.map(|components| components.marking(&crashed));
    let values = components.as_ref().unwrap_or(&nodes);
    let trace = folder.join(TRACE_FILE);
    let window = (trace.exists() || *options != RunOptions::default())
        .then(|| Window::read(&trace, options, &summary))
        .transpose()?;

    let mut page = headline::open(&summary, values.has_values(), crashed.len());
    if let Some(broken) = &summary.broken {
        invariants::add_failure(&mut page, &summary, broken);
        sequence::add_to(&mut page, window.as_ref());
    }
    invariants::add_rulings(&mut page, &summary);
    if let Some(map) =
        vectors::map(&summary, &vectors, values, edges.as_deref().unwrap_or_default())
    {
        page.heading("The nodes in the plane");
        page.figures([map]);
    }
    let timeline = Timeline::linear(&summary, &series);
    let population = population::figure(&optional_rows(folder)?, summary.nodes);
    // With no answer to reach, what became of the population is the result.
    if population.is_some() && summary.verdict.is_none() {
        course.add_to(&mut page, values, population);
        metrics::add_to(&mut page, folder, &summary, &timeline)?;
    } else {
        metrics::add_to(&mut page, folder, &summary, &timeline)?;
        course.add_to(&mut page, values, population);
    }
    estimates::add_to(&mut page, values);
    page.heading("The network");
    let graph = match &edges {
        Some(edges) => {
            let of_values = Shading::of_values(values, &vectors);
            let shading =
                of_values.map_or_else(|| metrics::shading(folder, &summary), |it| Ok(Some(it)))?;
            graph::figure(&nodes, edges, shading)
        }
        None => None,
    };
    if graph.is_none() {
        page.remark("The graph is drawn only for runs of up to 500 nodes and 5,000 edges.");
    }
    let presence = network::presence(&optional_rows(folder)?, &timeline);
    page.figures(graph.into_iter().chain([network::fates(&summary.messages)]).chain(presence));
    network::add_traffic(&mut page, folder, optional_rows(folder)?)?;
    if summary.broken.is_none() {
        sequence::add_to(&mut page, window.as_ref());
    }
    let lead = "This command repeats the run, from inside its folder:";
    page.recipe(lead, &summary.command, &experiment(folder)?);
    page.write(folder)
}

/// A little more of the experiment than the page will show.
fn experiment(folder: &Path) -> Result<String, Error> {
    let path = folder.join(EXPERIMENT_FILE);
    let mut bytes = Vec::new();
    match File::open(&path)
        .and_then(|file| file.take(LISTING_BYTES as u64 + 8).read_to_end(&mut bytes))
    {
        Err(cause) if cause.kind() != ErrorKind::NotFound => Err(Error::read(&path, cause)),
        _ => Ok(String::from_utf8_lossy(&bytes).into_owned()),
    }
}
