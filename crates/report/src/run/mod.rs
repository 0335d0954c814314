//! The report of one run.

mod course;
mod estimates;
mod graph;
mod headline;
mod layout;
mod messages;
mod nodes;
mod sequence;
mod window;

use std::fs::File;
use std::io::{ErrorKind, Read};
use std::path::Path;

use ergonet_results::{
    EXPERIMENT_FILE, EdgeRow, Error, PathRow, Row, SeriesRow, Summary, TRACE_FILE, read_rows,
};

use crate::page::LISTING_BYTES;
use course::Course;
use nodes::Nodes;
use window::Window;

/// What the sequence diagram shows. By default it is a short window around an early lost message.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RunOptions {
    /// Its start, in simulated seconds.
    pub from: Option<f64>,
    /// Its end, in simulated seconds.
    pub to: Option<f64>,
    /// The nodes that get a lane.
    pub nodes: Vec<String>,
}

/// Writes `report.html` and `plots/*.svg` from the result files in `folder`.
///
/// Options other than the default are an error for a run that has no trace.
pub fn write_run_report(folder: &Path, options: &RunOptions) -> Result<(), Error> {
    let summary = Summary::read(folder)?;
    let series: Vec<SeriesRow> = optional_rows(folder)?;
    let paths: Vec<PathRow> = optional_rows(folder)?;
    let edges: Option<Vec<EdgeRow>> =
        folder.join(EdgeRow::FILE).exists().then(|| optional_rows(folder)).transpose()?;
    let course = Course::new(&summary, &series, &paths);
    let nodes = Nodes::read(folder, &course.watched(), &options.nodes)?;
    let trace = folder.join(TRACE_FILE);
    let window = (trace.exists() || *options != RunOptions::default())
        .then(|| Window::read(&trace, options, summary.messages.dropped > 0))
        .transpose()?;

    let mut page = headline::open(&summary);
    course.add_to(&mut page, &nodes);
    estimates::add_to(&mut page, &nodes);
    page.heading("The network");
    let graph = edges.and_then(|edges| graph::figure(&nodes, &edges));
    if graph.is_none() {
        page.remark("The graph is drawn only for runs of up to 500 nodes and 5,000 edges.");
    }
    page.figures(graph.into_iter().chain([messages::figure(&summary.messages)]));
    sequence::add_to(&mut page, window.as_ref());
    let lead = "This command repeats the run, from inside its folder:";
    page.recipe(lead, &summary.command, &experiment(folder)?);
    page.write(folder)
}

fn optional_rows<R: Row>(folder: &Path) -> Result<Vec<R>, Error> {
    if folder.join(R::FILE).exists() { read_rows(folder)?.collect() } else { Ok(Vec::new()) }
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
