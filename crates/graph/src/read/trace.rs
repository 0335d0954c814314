//! A contact trace: the rows of one pair become one edge with several spans.

use ergonet_text::{counted, listed};
use rustc_hash::FxHashMap;

use super::events::Events;
use super::time_columns::{Bounds, TimeColumns};
use super::timeline::Timeline;
use super::{ReadOptions, Zeros};
use crate::attributes::Column;
use crate::contacts::Contacts;
use crate::error::Error;
use crate::graph::Graph;
use crate::roles::{ATTRIBUTE_ROLES, MEASUREMENT, Role, split_role};

/// A cell, such that `1` equals `1.0`.
#[derive(PartialEq, Eq, Hash)]
enum Content<'a> {
    Number(u64),
    Other(Option<&'a str>),
}

pub(super) fn gather(
    graph: &mut Graph,
    columns: &TimeColumns<String>,
    bounds: &[Bounds],
    options: &ReadOptions,
) -> Result<(), Error> {
    let rows = counted(graph.edges.len(), "row");
    let events = if columns.end.is_none() { Events::of(graph)? } else { None };
    let Timeline { spans, horizon, notes } = match events {
        Some(events) => events.into_spans(graph, columns, &options.timing)?,
        None => Timeline::of(graph, columns, bounds, &options.timing)?,
    };
    for name in [&columns.start].into_iter().chain(&columns.end) {
        graph.edge_attributes.set(name, Column::default());
    }
    let (first_of, dividing) = first_equals(graph, options.zeros == Zeros::Measured);
    let listed_spans = first_of.iter().map(|&first| first as u32).zip(spans).collect();
    let contacts = Contacts::new(first_of.len(), listed_spans, horizon);
    let found = counted(contacts.count(), "contact");
    graph.contacts = Some(contacts);
    graph.retain_edges(|row| first_of[row] == row);

    let edges = counted(graph.edges.len(), "edge");
    graph.notes.push(format!("the graph changes: made {found} of {edges} from {rows}"));
    if !dividing.is_empty() {
        let dividing = listed(dividing);
        graph.notes.push(format!("rows of one pair that differ in {dividing} are different edges"));
    }
    graph.notes.extend(notes);
    Ok(())
}

/// For each row, the first with its ends and its numbers; and the roles that kept any rows apart.
fn first_equals(graph: &Graph, wants_measurements: bool) -> (Vec<usize>, Vec<String>) {
    let measured = graph.attribute_for(Role::Measurement).filter(|_| wants_measurements);
    let (mut first_of, mut dividing) = (graph.first_occurrences(), Vec::new());
    for (name, column) in graph.edge_attributes.iter() {
        let lower = name.to_lowercase();
        let (role, _) = split_role(&lower);
        if !ATTRIBUTE_ROLES.contains(&role) {
            continue;
        }
        let is_difference = role == MEASUREMENT || measured == Some(name);
        let (mut firsts, mut divides) = (FxHashMap::default(), false);
        for (row, text) in column.texts(first_of.len()).into_iter().enumerate() {
            let first = first_of[row];
            let is_turned = is_difference && graph.edges[row] != graph.edges[first];
            let content = match text.and_then(|text| text.parse::<f64>().ok()) {
                // Adding 0 makes one zero of the two.
                Some(n) => Content::Number((if is_turned { -n } else { n } + 0.0).to_bits()),
                None => Content::Other(text),
            };
            first_of[row] = *firsts.entry((first, content)).or_insert(row);
            divides |= first_of[row] != first;
        }
        dividing.extend(divides.then(|| name.to_owned()));
    }
    (first_of, dividing)
}
