//! What the network carried, and how it changed.

use std::cmp::Reverse;
use std::path::Path;

use ergonet_results::{Error, Messages, Name, NodeRow, PresenceRow, Row, TrafficRow, read_rows};
use ergonet_text::{count, number};
use serde::{Deserialize, Serialize};

use super::timeline::Timeline;
use crate::draw::bars::{Bar, picture};
use crate::draw::palette::{BLUE, Colour, GREEN, GREY, PURPLE, SKY, VERMILION};
use crate::draw::{Axis, Legend, Mark, Pen, Scale, Swatch};
use crate::page::{Figure, Page};

const MOST_REASONS: usize = 20;
const MOST_KINDS: usize = 20;
const BUSIEST: usize = 10;

/// What became of the messages.
pub(super) fn fates(messages: &Messages) -> Figure {
    let total = (messages.sent as f64 + messages.duplicated as f64).max(1.0);
    let amount = |value: u64| match value {
        0 => count(0),
        _ if (value as f64) < 1e-4 * total => format!("{} (under 0.01%)", count(value)),
        _ => format!("{} ({}%)", count(value), number(100.0 * value as f64 / total, 3)),
    };
    let bar = |label: &str, value: u64, colour| Bar {
        label: label.to_owned(),
        parts: vec![(value as f64, colour)],
        amount: amount(value),
    };
    let mut bars = vec![bar("sent", messages.sent, BLUE)];
    if messages.duplicated > 0 {
        bars.push(bar("duplicated", messages.duplicated, PURPLE));
    }
    bars.push(bar("delivered", messages.delivered, GREEN));
    let reasons = messages.dropped_by.iter().filter(|(_, dropped)| **dropped > 0);
    let mut unexplained = messages.dropped;
    for (reason, &dropped) in reasons.take(MOST_REASONS) {
        bars.push(bar(&format!("dropped: {reason}"), dropped, VERMILION));
        unexplained = unexplained.saturating_sub(dropped);
    }
    if unexplained > 0 || messages.dropped == 0 {
        bars.push(bar("dropped", unexplained, VERMILION));
    }
    bars.push(bar("in flight", messages.in_flight, GREY));

    let mut caption = "Each share is of all the messages that entered the network.".to_owned();
    if messages.acknowledgements > 0 || messages.resent > 0 {
        caption += &format!(
            " Reliable delivery accounts for {} resends and {} acknowledgements, and held back {} repeats.",
            count(messages.resent),
            count(messages.acknowledgements),
            count(messages.repeats),
        );
    }
    Figure::new("messages", "Messages", caption, picture(&bars, "messages", &Legend::default()))
}

/// How many nodes and links a changing graph has over time: a figure for each that changes.
pub(super) fn presence(rows: &[PresenceRow], timeline: &Timeline<'_>) -> Vec<Figure> {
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

/// The part of a [`NodeRow`] that tells of traffic.
#[derive(Deserialize, Serialize)]
struct Load {
    node: Name,
    #[serde(default, rename = "traffic.sent")]
    sent: u64,
    #[serde(default, rename = "traffic.received")]
    received: u64,
}

impl Row for Load {
    const FILE: &'static str = NodeRow::FILE;
    const COLUMNS: &'static [&'static str] =
        &["node", TrafficRow::METRICS[0], TrafficRow::METRICS[1]];
}

/// The messages by kind, and the nodes that carry the most.
pub(super) fn add_traffic(
    page: &mut Page,
    folder: &Path,
    mut kinds: Vec<TrafficRow>,
) -> Result<(), Error> {
    if kinds.is_empty() {
        return Ok(());
    }
    page.heading("Traffic");
    if kinds.len() > MOST_KINDS {
        page.remark(&format!(
            "These are the {MOST_KINDS} kinds with the most bytes. traffic.csv has them all."
        ));
        kinds.sort_by_key(|kind| Reverse(kind.bytes));
        kinds.truncate(MOST_KINDS);
    }
    page.figures([messages(&kinds), bytes(&kinds), busiest(folder)?]);
    Ok(())
}

fn legend(entries: &[(&str, Colour)]) -> Legend {
    let mut legend = Legend::default();
    entries.iter().for_each(|(label, colour)| legend.add(Swatch::Area(*colour, 1.0), label));
    legend
}

fn messages(kinds: &[TrafficRow]) -> Figure {
    let bar = |kind: &TrafficRow| {
        let in_flight = (kind.sent + kind.duplicated).saturating_sub(kind.delivered + kind.dropped);
        let parts = [(kind.delivered, GREEN), (kind.dropped, VERMILION), (in_flight, GREY)];
        let parts = parts.map(|(messages, colour)| (messages as f64, colour)).into();
        Bar { label: kind.kind.0.clone(), parts, amount: format!("{} sent", count(kind.sent)) }
    };
    let legend = legend(&[("delivered", GREEN), ("dropped", VERMILION), ("in flight", GREY)]);
    let picture = picture(&kinds.iter().map(bar).collect::<Vec<_>>(), "messages", &legend);
    Figure::new("traffic", "Messages by kind", "What became of the messages of each kind.", picture)
}

fn bytes(kinds: &[TrafficRow]) -> Figure {
    let bar = |kind: &TrafficRow| {
        let parts = vec![(kind.bytes as f64, BLUE)];
        Bar { label: kind.kind.0.clone(), parts, amount: count(kind.bytes) }
    };
    let picture = picture(&kinds.iter().map(bar).collect::<Vec<_>>(), "bytes", &Legend::default());
    let caption =
        "The bytes that were sent: each message in a compact binary form, with its header.";
    Figure::new("traffic-bytes", "Bytes by kind", caption, picture)
}

fn busiest(folder: &Path) -> Result<Figure, Error> {
    let mut busiest: Vec<Load> = Vec::new();
    let (mut nodes, mut total) = (0.0, 0.0);
    for load in read_rows::<Load>(folder)? {
        let load = load?;
        nodes += 1.0;
        total += (load.sent + load.received) as f64;
        let place =
            busiest.partition_point(|it| it.sent + it.received >= load.sent + load.received);
        busiest.insert(place, load);
        busiest.truncate(BUSIEST);
    }
    let bar = |Load { node, sent, received }| Bar {
        label: node.0,
        parts: vec![(sent as f64, BLUE), (received as f64, SKY)],
        amount: count(sent + received),
    };
    let bars: Vec<Bar> = busiest.into_iter().map(bar).collect();
    let picture = picture(&bars, "messages", &legend(&[("sent", BLUE), ("received", SKY)]));
    let caption =
        format!("The average node sent and received {} messages.", number(total / nodes, 3));
    Ok(Figure::new("busiest", "The busiest nodes", caption, picture))
}
