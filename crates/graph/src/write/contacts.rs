//! A changing graph as files hold it: an edge for each contact.

use std::borrow::Cow;

use crate::attributes::{Cell, Column};
use crate::contacts::Contacts;
use crate::graph::Graph;
use crate::moments::spell_seconds;

/// The graph itself if it is static, and else its contacts, with the attributes `start` and `end`.
pub(super) fn as_rows(graph: &Graph) -> Cow<'_, Graph> {
    let Some(contacts) = graph.contacts() else { return Cow::Borrowed(graph) };
    let (mut edges, mut starts, mut ends) = (Vec::new(), Column::default(), Column::default());
    // A row of no length keeps an edge that never exists.
    let never = contacts.horizon()..contacts.horizon();
    for edge in 0..graph.edges().len() {
        let spans = contacts.of(edge);
        for span in spans.iter().chain(spans.is_empty().then_some(&never)) {
            let row = edges.len() as u32;
            starts.push(Cell { row, line: 0, text: &spell_seconds(span.start) });
            if span.end != Contacts::NEVER {
                ends.push(Cell { row, line: 0, text: &spell_seconds(span.end) });
            }
            edges.push(edge);
        }
    }
    let mut rows = graph.with_copies_of(&edges);
    for (name, column) in [("start", starts), ("end", ends)] {
        if let Some((own, cells)) = rows.edge_attributes.find(name) {
            let (own, cells) = (own.to_owned(), cells.clone());
            rows.edge_attributes.set(&own, Column::default());
            rows.edge_attributes.set(&format!("original_{own}"), cells);
        }
        rows.edge_attributes.set(name, column);
    }
    Cow::Owned(rows)
}

/// How to read a changing graph back once it is written, and what will differ.
pub fn notes_on_written_times(graph: &Graph) -> Vec<String> {
    let Some(contacts) = graph.contacts() else { return Vec::new() };
    let is_late = contacts.spans().all(|span| span.start >= Contacts::LEAST_UNIX_TIME);
    let mut notes = vec![format!(
        "each contact is written as an edge; to read the graph as changing, \
         set graph.columns = {{ start = \"start\", end = \"end\" }}{}",
        if is_late { " and graph.origin = 0" } else { "" }
    )];
    let horizon = contacts.horizon();
    if !contacts.spans().any(|span| span.start == horizon || span.end == horizon) {
        let horizon = spell_seconds(horizon);
        notes.push(format!("the file does not say that the graph is known up to {horizon} s"));
    }
    if graph.duplicates() > 0 {
        notes.push("repeated edges will be read back as one if their numbers are equal".to_owned());
    }
    notes
}
