//! A table of edges, with Gephi's columns.

use std::io::{self, BufWriter, Write};

use ergonet_text::{counted, listed, to_cell};

use super::contacts::as_rows;
use crate::graph::Graph;

/// Writes `source,target,type` and the edge attributes, and returns notes on what CSV cannot keep.
///
/// A node with no edges gets a row with no target, whose type is `node`. A changing graph gets
/// a row for each contact.
///
/// # Errors
/// If writing fails.
pub fn write_csv(graph: &Graph, out: &mut dyn Write) -> io::Result<Vec<String>> {
    let changes = graph.contacts().is_some();
    let graph = &*as_rows(graph);
    let mut out = BufWriter::new(out);
    let has_own_type = graph.edge_attributes.find("type").is_some();
    let fixed = ["source", "target", if has_own_type { "direction" } else { "type" }];
    // An `end` that is empty throughout is no attribute, but is needed to read the file back.
    let empty = (changes && graph.edge_attributes.find("end").is_none()).then_some("end");
    write_row(&mut out, fixed.into_iter().chain(graph.edge_attributes()).chain(empty))?;

    let mut columns: Vec<_> =
        graph.edge_attributes.iter().map(|(_, column)| column.cells().peekable()).collect();
    for (index, edge) in graph.edges().iter().enumerate() {
        let (source, target) = (graph.name(edge.source), graph.name(edge.target));
        let kind = if graph.is_edge_directed(index) { "directed" } else { "undirected" };
        let attributes = columns.iter_mut().map(|cells| {
            cells.next_if(|cell| cell.row as usize == index).map_or("", |cell| cell.text)
        });
        write_row(
            &mut out,
            [&*source, &*target, kind].into_iter().chain(attributes).chain(empty.map(|_| "")),
        )?;
    }
    for node in graph.isolated_nodes() {
        let blanks = columns.iter().map(|_| "").chain(empty.map(|_| ""));
        write_row(&mut out, [&*graph.name(node), "", "node"].into_iter().chain(blanks))?;
    }
    out.flush()?;
    Ok(losses(graph))
}

fn write_row<'a>(out: &mut impl Write, cells: impl Iterator<Item = &'a str>) -> io::Result<()> {
    for (index, cell) in cells.enumerate() {
        if index > 0 {
            out.write_all(b",")?;
        }
        let cell = to_cell(cell);
        let is_plain = |c: char| c.is_alphanumeric() || matches!(c, '.' | '-' | '_' | '+');
        if cell.chars().all(is_plain) {
            out.write_all(cell.as_bytes())?;
        } else {
            write!(out, "\"{}\"", cell.replace('"', "\"\""))?;
        }
    }
    out.write_all(b"\n")
}

fn losses(graph: &Graph) -> Vec<String> {
    let mut notes = Vec::new();
    let ends = graph.edges().iter().flat_map(|edge| [edge.source, edge.target]);
    let mut seen = 0;
    let keeps_order = ends.chain(graph.isolated_nodes()).all(|node| {
        seen += u32::from(node == seen);
        node < seen
    });
    if !keeps_order {
        notes.push("CSV does not keep the order of the nodes; GraphML does".to_owned());
    }
    if !graph.node_attributes().is_empty() {
        let lost = listed(graph.node_attributes());
        notes.push(format!("CSV does not keep the node attributes {lost}; GraphML does"));
    }
    match graph.isolated_nodes().count() {
        0 => {}
        isolated => notes.push(format!(
            "wrote {} with no edges in rows with no target, which other tools may not read",
            counted(isolated, "node")
        )),
    }
    notes
}
