//! The messages by kind, and the nodes that carry the most.

use std::cmp::Reverse;
use std::path::Path;

use ergonet_results::{Error, Name, NodeRow, Row, TrafficRow, read_rows};
use ergonet_text::{count, number};
use serde::{Deserialize, Serialize};

use crate::draw::bars::{Bar, picture};
use crate::draw::palette::{BLUE, Colour, GREEN, GREY, SKY, VERMILION};
use crate::draw::{Legend, Swatch};
use crate::page::{Figure, Page};

const MOST_KINDS: usize = 20;
const BUSIEST: usize = 10;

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

pub(super) fn add_to(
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
