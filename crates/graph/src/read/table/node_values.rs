//! Files of `node value` rows.

use ergonet_text::{counted, listed, suggestion};

use super::Table;
use super::header::plain;
use super::rows::Row;
use crate::attributes::{Cell, Column};
use crate::error::{Error, quoted};
use crate::graph::Graph;
use crate::names::Names;
use crate::notation::{finite, is_number};

const NODE_COLUMNS: [&str; 6] = ["node", "nodeid", "id", "name", "vertex", "label"];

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
    column: Option<&str>,
    graph: &Graph,
) -> Result<NodeValues, Error> {
    let is_node = |name: &str| graph.find(name).is_some() || graph.was_dropped(name);
    let header = take_header(&mut table, is_node)?;
    let node_column = header.as_ref().map_or(0, |header| node_column(header, &table, is_node));
    let value_column = value_column(&table, header.as_ref(), node_column, column)?;
    let width = header.as_ref().map_or(table.usual_width().max(2), |header| header.cells.len());

    let mut lines = vec![None; graph.node_count()];
    let mut cells = Column::default();
    let mut dropped = 0;
    let mut row = Row::default();
    table.rows.hash_names_from = hash_names_from(graph);
    while table.rows.advance(&mut row)? {
        if row.cells.len() > width || row.width < 2 {
            let (found, delimiter) = (counted(row.cells.len(), "cell"), table.delimiter());
            let problem = format!("the row has {found} between {delimiter}, not {width}");
            let key = table.options.key("delimiter");
            let cure =
                format!("write a node and its value, quote a name with {delimiter}, or set {key}");
            return Err(Error::at(row.line, problem, cure));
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
        return Err(Error::new(
            "the file gives no node a value",
            "write a node and its value on each row",
        ));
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
    let above = table.sample.iter().position(is_data).unwrap_or(1);
    let fits = above.checked_sub(1).is_some_and(|last| {
        let cells = table.sample[last].cells.len();
        cells > 1 && table.sample.get(above).is_none_or(|row| cells >= row.cells.len())
    });
    let has_header = table.options.header.unwrap_or(fits);
    table.skip_title(above.saturating_sub(usize::from(has_header)))?;
    has_header.then(|| table.take_row()).transpose()
}

/// The column headed as one of nodes that does hold nodes, or else the first.
fn node_column(header: &Row<'_>, table: &Table<'_>, is_node: impl Fn(&str) -> bool) -> usize {
    let named =
        NODE_COLUMNS.iter().filter_map(|word| header.texts().position(|n| plain(n) == *word));
    let holds_nodes = |&column: &usize| table.sample.iter().all(|row| is_node(row.cell(column)));
    named.clone().chain(0..2).find(holds_nodes).or(named.clone().next()).unwrap_or(0)
}

fn value_column(
    table: &Table<'_>,
    header: Option<&Row<'_>>,
    node_column: usize,
    chosen: Option<&str>,
) -> Result<usize, Error> {
    let key = table.options.key("column");
    let names: Vec<&str> = header.iter().flat_map(|header| header.texts()).collect();
    let width = if names.is_empty() { table.usual_width().max(2) } else { names.len() };
    let line = header.or(table.sample.first()).map_or(1, |row| row.line);
    let named =
        |word: &str| names.iter().position(|name| name.to_lowercase() == word.to_lowercase());
    if let Some(chosen) = chosen {
        let position = chosen.parse().ok().filter(|position| (1..=width).contains(position));
        return named(chosen).or(position.map(|position| position - 1)).ok_or_else(|| {
            let cure = match header {
                Some(_) => suggestion(chosen, &names),
                None => format!("the file has no header, so give a position from 2 to {width}"),
            };
            Error::at(line, format!("there is no column {}", quoted(chosen)), cure).for_key(key)
        });
    }
    let is_candidate = |&column: &usize| {
        let is_index = names.get(column).is_some_and(|name| name.is_empty());
        column != node_column
            && !is_index
            && table.sample.iter().any(|row| is_number(row.cell(column)))
    };
    let candidates: Vec<usize> = (0..width).filter(is_candidate).collect();
    match (candidates.as_slice(), named("value")) {
        (_, Some(column)) | (&[column], None) => Ok(column),
        ([], None) => Ok(usize::from(node_column == 0)),
        (several, None) => {
            let label =
                |&c: &usize| names.get(c).map_or((c + 1).to_string(), |&name| name.to_owned());
            let problem =
                format!("the columns {} all hold numbers", listed(several.iter().map(label)));
            let decimal = "or quote the numbers if their commas are decimal marks";
            Err(Error::at(line, problem, format!("choose one with {key}, {decimal}")))
        }
    }
}

/// A row that starts with `#` is data if the graph has such names.
fn hash_names_from(graph: &Graph) -> u32 {
    let has_such_names = matches!(&graph.names, Names::Listed(names)
        if names.iter().any(|name| name.starts_with(['#', '%'])));
    if has_such_names { 1 } else { u32::MAX }
}
