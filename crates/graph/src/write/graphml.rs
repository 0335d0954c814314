//! GraphML, which keeps the names, the order, the directions, and attributes with their types.

use std::borrow::Cow;
use std::io::{self, BufWriter, Write};

use super::contacts::as_rows;
use crate::attributes::{Attributes, Cell, Column, ValueType};
use crate::error::quoted;
use crate::graph::Graph;
use crate::notation::{is_whole, truth};

/// Writes the nodes in order, the edges with their direction, and all attributes.
/// A changing graph gets an edge for each contact.
///
/// # Errors
/// If writing fails, or the graph has a control character that XML cannot hold.
pub fn write_graphml(graph: &Graph, out: &mut dyn Write) -> io::Result<()> {
    let graph = &*as_rows(graph);
    let mut out = BufWriter::new(out);
    writeln!(out, r#"<?xml version="1.0" encoding="UTF-8"?>"#)?;
    writeln!(out, r#"<graphml xmlns="http://graphml.graphdrawing.org/xmlns">"#)?;
    let node_attributes = clear_of_ids(graph);
    let mut node_data = Data::declare(&mut out, "node", &node_attributes)?;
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

/// igraph puts each node's id in the attribute `id`, and drops it if there is one already.
fn clear_of_ids(graph: &Graph) -> Cow<'_, Attributes> {
    let has = |attributes: &Attributes, name: &str| attributes.names().contains(&name);
    let Some(("id", ids)) = graph.node_attributes.find("id") else {
        return Cow::Borrowed(&graph.node_attributes);
    };
    let mut attributes = graph.node_attributes.clone();
    let mut renamed = "original_id".to_owned();
    while has(&attributes, &renamed) {
        renamed.push('_');
    }
    attributes.set("id", Column::default());
    attributes.set(&renamed, ids.clone());
    if !has(&attributes, "name") {
        let mut names = Column::default();
        for row in 0..graph.node_count() as u32 {
            names.push(Cell { row, line: 0, text: &graph.name(row) });
        }
        names.admit(ValueType::Text);
        attributes.set("name", names);
    }
    Cow::Owned(attributes)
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
            let name = escaped(name)?;
            let kind = match value_type(column) {
                ValueType::Text => "string",
                ValueType::Boolean => "boolean",
                ValueType::Whole => "long",
                ValueType::Real => "double",
            };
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

/// The type that the file stated, if every cell fits it, or else one that loses nothing.
fn value_type(column: &Column) -> ValueType {
    use ValueType::{Boolean, Real, Text, Whole};
    let all = |fits: fn(&str) -> bool| column.cells().all(|cell| fits(cell.text));
    let is_long = |text: &str| text.parse::<i64>().is_ok();
    let is_double = |text: &str| text.parse::<f64>().is_ok();
    let is_truth = |text: &str| truth(text).is_some();
    match column.value_type {
        Some(Text) => Text,
        Some(Boolean) if all(|text| truth(text).is_some() || text == "0" || text == "1") => Boolean,
        Some(Whole) if all(is_long) => Whole,
        Some(Real) if all(is_double) => Real,
        _ if all(is_truth) => Boolean,
        _ if !all(is_double) || !all(survives_as_number) => Text,
        _ if all(is_long) => Whole,
        _ => Real,
    }
}

/// A code such as `01234`, or a whole number too long for a `long`, would change.
fn survives_as_number(text: &str) -> bool {
    !is_whole(text.trim_start_matches(['+', '-']))
        || text
            .parse::<i64>()
            .is_ok_and(|number| number.to_string() == text.trim_start_matches('+'))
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
