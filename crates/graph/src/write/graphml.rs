//! GraphML, which keeps everything a graph holds.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};

use crate::attributes::{Attributes, Cell, Column};
use crate::error::quoted;
use crate::graph::Graph;

/// Writes the nodes in order, the edges with their direction, and all attributes.
///
/// # Errors
/// If writing fails, or the graph has a control character that XML cannot hold.
pub fn write_graphml(graph: &Graph, out: &mut dyn Write) -> io::Result<()> {
    let mut out = BufWriter::new(out);
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
    let mut node_data = Data::declare(&mut out, "node", &graph.node_attributes)?;
    let mut edge_data = Data::declare(&mut out, "edge", &graph.edge_attributes)?;
    let default = if graph.is_directed() { "directed" } else { "undirected" };
    writeln!(out, r#"  <graph edgedefault="{default}">"#)?;
    for node in 0..graph.node_count() as u32 {
        write!(out, r#"    <node id="{}""#, escaped(&graph.name(node))?)?;
        node_data.close_element(&mut out, node)?;
    }
    for (index, edge) in graph.edges().iter().enumerate() {
        let (source, target) = (graph.name(edge.source), graph.name(edge.target));
        write!(out, r#"    <edge source="{}" target="{}""#, escaped(&source)?, escaped(&target)?)?;
        if graph.is_edge_directed(index) != graph.is_directed() {
            write!(out, r#" directed="false""#)?;
        }
        edge_data.close_element(&mut out, index as u32)?;
    }
    writeln!(out, "  </graph>\n</graphml>")?;
    out.flush()
}

/// The cells of all nodes or of all edges, with their key's number, the last row first.
struct Data<'a> {
    element: &'static str,
    cells: Vec<(usize, Cell<'a>)>,
}

impl<'a> Data<'a> {
    fn declare(
        out: &mut impl Write,
        element: &'static str,
        attributes: &'a Attributes,
    ) -> io::Result<Self> {
        let mut cells = Vec::new();
        for (key, (name, column)) in attributes.iter().enumerate() {
            let (name, kind) = (escaped(name)?, value_type(column));
            write!(out, r#"  <key id="{element}{key}" for="{element}" "#)?;
            writeln!(out, r#"attr.name="{name}" attr.type="{kind}"/>"#)?;
            cells.extend(column.cells().map(|cell| (key, cell)));
        }
        cells.sort_by_key(|(_, cell)| cell.row);
        cells.reverse();
        Ok(Self { element, cells })
    }

    fn close_element(&mut self, out: &mut impl Write, row: u32) -> io::Result<()> {
        let element = self.element;
        if self.cells.last().is_none_or(|(_, cell)| cell.row != row) {
            return writeln!(out, "/>");
        }
        write!(out, ">")?;
        while let Some((key, cell)) = self.cells.pop_if(|(_, cell)| cell.row == row) {
            write!(out, r#"<data key="{element}{key}">{}</data>"#, escaped(cell.text)?)?;
        }
        writeln!(out, "</{element}>")
    }
}

fn value_type(column: &Column) -> &'static str {
    let is_number = |cell: Cell<'_>| cell.text.parse().is_ok_and(f64::is_finite);
    if column.cells().all(is_number) { "double" } else { "string" }
}

fn escaped(text: &str) -> io::Result<Cow<'_, str>> {
    let is_forbidden = |c: char| {
        (c < ' ' && !matches!(c, '\t' | '\n' | '\r')) || matches!(c, '\u{fffe}' | '\u{ffff}')
    };
    if text.contains(is_forbidden) {
        let message =
            format!("XML cannot hold the control character in {}; write CSV", quoted(text));
        return Err(io::Error::new(io::ErrorKind::InvalidData, message));
    }
    let text = quick_xml::escape::escape(text);
    if !text.contains(['\t', '\n', '\r']) {
        return Ok(text);
    }
    Ok(text.replace('\t', "&#9;").replace('\n', "&#10;").replace('\r', "&#13;").into())
}
