//! How many nodes and links a changing graph has over time.

use ergonet_results::PresenceRow;

use super::timeline::Timeline;
use crate::draw::palette::BLUE;
use crate::draw::{Axis, Mark, Pen, Scale};
use crate::page::Figure;

/// One for each of the two that changes.
pub(super) fn figures(rows: &[PresenceRow], timeline: &Timeline<'_>) -> Vec<Figure> {
    let figure = |noun: &str, title: &str, cell: fn(&PresenceRow) -> f64| {
        let first = cell(rows.first()?);
        rows.iter().find(|row| (cell(row) - first).abs() > 1e-6)?;
        let mut chart =
            timeline.chart(Axis::covering(noun, Scale::Linear, rows.iter().map(cell).chain([0.0])));
        let steps = rows.iter().flat_map(|row| [(row.from, cell(row)), (row.to, cell(row))]);
        chart.marks.push(Mark::Line(steps.collect(), Pen::solid(BLUE, 1.5)));
        let caption = format!("The mean over each of {} equal stretches of the run.", rows.len());
        Some(Figure::new(&format!("present-{noun}"), title, caption, chart.picture()))
    };
    let links = figure("links", "Links that exist", |row| row.links);
    links.into_iter().chain(figure("nodes", "Nodes that take part", |row| row.nodes)).collect()
}
