//! Files of `node value` rows.

mod columns;

use ergonet_text::counted;

use self::columns::Headings;
pub use self::columns::ValueColumns;
use super::Table;
use super::header::is_short;
use super::rows::Row;
use crate::attributes::{Cell, Column};
use crate::error::{Error, quoted};
use crate::graph::Graph;
use crate::headings::are_placeholders;
use crate::names::Names;
use crate::notation::{finite, is_number};

/// A number for some or all of a graph's nodes.
#[derive(Debug, Clone, PartialEq)]
pub struct NodeValues {
    /// Each node's finite number, in node order, or `None` if the file gives it none.
    pub values: Vec<Option<f64>>,
    /// The line that names each node.
    pub lines: Vec<Option<u32>>,
    /// What was assumed.
    pub notes: Vec<String>,
}

pub(in crate::read) fn read(
    mut table: Table<'_>,
    chosen: ValueColumns<'_>,
    graph: &Graph,
) -> Result<NodeValues, Error> {
    let is_node = |name: &str| graph.find(name).is_some() || graph.was_dropped(name);
    let header = take_header(&mut table, is_node)?;
    let headings = Headings::of(&table, header.as_ref());
    let (node_column, value_column) = headings.choose(chosen, is_node)?;
    let width = headings.width;

    let mut lines = vec![None; graph.node_count()];
    let mut cells = Column::default();
    let mut dropped = 0;
    let mut row = Row::default();
    table.rows.hash_names_from = hash_names_from(graph);
    while table.rows.advance(&mut row)? {
        if row.cells.len() > width || row.width < 2 {
            let cure =
                format!("write a node and its value, quote a name with {}", table.delimiter());
            return Err(table.misfit(&row, width, &cure));
        }
        let name = row.cell(node_column);
        if graph.was_dropped(name) {
            dropped += 1;
            continue;
        }
        let node = graph.require(name).map_err(|error| error.on_line(row.line))?;
        if let Some(earlier) = lines[node as usize].replace(row.line) {
            let problem = format!("the node {} already has a row on line {earlier}", quoted(name));
            return Err(Error::at(row.line, problem, "keep one of the two"));
        }
        cells.push(Cell { row: node, line: row.line, text: row.cell(value_column) });
    }
    if cells.filled() == 0 {
        let cure = "write a node and its value on each row";
        return Err(Error::new("the file gives no node a value", cure));
    }
    table.standardize(std::slice::from_mut(&mut cells));

    let mut values = vec![None; graph.node_count()];
    let decimal_key = table.options.key("decimal");
    for cell in cells.cells() {
        let value = finite(cell.text, "the value", Some(&decimal_key));
        values[cell.row as usize] = Some(value.map_err(|error| error.on_line(cell.line))?);
    }
    if dropped > 0 {
        let nodes = counted(dropped, "node");
        table.notes.push(format!("skipped the values of {nodes} outside the largest component"));
    }
    Ok(NodeValues { values, lines, notes: table.notes })
}

/// The graph tells data from what precedes it: the header is the last row before any node.
fn take_header<'a>(
    table: &mut Table<'a>,
    is_node: impl Fn(&str) -> bool,
) -> Result<Option<Row<'a>>, Error> {
    let is_data = |row: &Row<'_>| {
        let is_pair = row.cells.len() == table.usual_width() && row.texts().skip(1).any(is_number);
        // pandas heads an unnamed series `,0`.
        is_node(row.cell(0)) || is_number(row.cell(0)) || (is_pair && !row.cell(0).is_empty())
    };
    // It heads unnamed columns `0,1`, which is no value if the graph has no other use for it.
    let is_counting = table.sample.split_first().is_some_and(|(first, below)| {
        first.is_counting() && (!is_node("0") || below.iter().any(|row| row.cell(0) == "0"))
    });
    let above = if is_counting { 1 } else { table.sample.iter().position(is_data).unwrap_or(1) };
    let (mut fits, mut lacks_first) = (false, false);
    if let Some(header) = above.checked_sub(1).map(|last| &table.sample[last]) {
        let (cells, below) = (header.cells.len(), &table.sample[above..]);
        // R has no name for its column of row names. A title may be as short.
        lacks_first = cells > 1
            && is_short(header, below)
            && (header.is_quoted(1) || are_placeholders(below.iter().map(|row| row.cell(0))));
        fits =
            lacks_first || (cells > 1 && below.first().is_none_or(|row| cells >= row.cells.len()));
    }
    let has_header = table.options.header.unwrap_or(fits);
    let above = if is_counting && !has_header { 0 } else { above };
    table.skip_title(above.saturating_sub(usize::from(has_header)))?;
    let mut header = has_header.then(|| table.take_row()).transpose()?;
    if let Some(header) = header.as_mut().filter(|_| lacks_first) {
        header.cells.insert(0, "".into());
    }
    Ok(header)
}

/// A row that starts with `#` is data if the graph has such names.
fn hash_names_from(graph: &Graph) -> u32 {
    let has_such_names = matches!(&graph.names, Names::Listed(names)
        if names.iter().any(|name| name.starts_with(['#', '%'])));
    if has_such_names { 1 } else { u32::MAX }
}
