//! A first row that was read as an edge, though it may be a header.

use crate::error::{Error, quoted};
use crate::graph::{Edge, Graph};
use crate::headings::pairing;
use crate::notation::{is_number, is_quantity};
use crate::read::Delimiter;
use crate::read::table::Table;
use crate::read::table::rows::Row;
use crate::stats::components;

const SET_HEADER: &str = "set graph.header = true if it is a header, or graph.header = false";

/// Notes or refuses a first row that may be a header: two counts, or two words that never return.
pub(super) fn question_first_row(graph: &mut Graph, table: &Table<'_>) -> Result<(), Error> {
    let Some(first) = table.sample.first() else { return Ok(()) };
    let [Edge { source: 0, target: 1 }, rest @ ..] = graph.edges() else { return Ok(()) };
    let (source, target) = (graph.name(0), graph.name(1));
    let line = graph.lines[0];
    if target.parse() == Ok(rest.len())
        && source.parse().is_ok_and(|n: usize| n.abs_diff(graph.node_count()) <= 2)
        && rest.len() > 2
    {
        let note = format!(
            "read line {line} as an edge; set graph.header = true if it counts the nodes and edges"
        );
        graph.notes.push(note);
        return Ok(());
    }
    let has_numbers = graph
        .edge_attributes
        .iter()
        .filter_map(|(_, column)| column.cells().next())
        .any(|cell| cell.row == 0 && is_quantity(cell.text));
    let returns = |edge: &Edge| edge.source < 2 || edge.target < 2;
    if rest.is_empty()
        || is_number(&source)
        || is_number(&target)
        || has_numbers
        || rest.iter().any(returns)
    {
        return Ok(());
    }
    let problem = format!(
        "{} and {} appear on no other row, so they may be a header",
        quoted(&source),
        quoted(&target)
    );
    let is_rest_connected = components(graph.node_count(), rest.iter().copied()).count == 3;
    let is_short = |name: &str| name.chars().count() <= 2;
    let are_words = !is_short(&source) && !is_short(&target);
    let are_letters = pairing(&source, &target).is_some()
        && !(2..graph.node_count() as u32).any(|node| graph.name(node).chars().count() < 2);
    let is_saved_table = first.is_quoted(0) || table.delimiter() != Delimiter::Space;
    if is_saved_table && is_rest_connected && (are_words || are_letters) && rest.len() > 1 {
        return Err(Error::at(line, problem, SET_HEADER));
    }
    graph
        .notes
        .push(format!("read line {line} as an edge, though {problem}; set graph.header if so"));
    Ok(())
}

/// Notes or refuses a first row `0,1,2` above other numbers, which is also pandas' default header.
pub(super) fn question_counting_row(table: &mut Table<'_>) -> Result<(), Error> {
    let [first, below @ ..] = table.sample.as_slice() else { return Ok(()) };
    if !first.is_counting() || table.delimiter() == Delimiter::Space || below.is_empty() {
        return Ok(());
    }
    let ends = |row: &Row<'_>| (row.cell(0).to_owned(), row.cell(1).to_owned());
    let mut edges: Vec<_> = below.iter().map(ends).collect();
    edges.sort_unstable();
    let is_only_repeat =
        edges.binary_search(&ends(first)).is_ok() && edges.windows(2).all(|two| two[0] != two[1]);
    let is_stranger =
        !below.iter().flat_map(|row| row.texts().take(2)).any(|c| c == "0" || c == "1");
    let is_only_whole = below.iter().all(|row| row.cell(2).contains('.'));
    let row = quoted(&first.cells.join(","));
    let has_signs = is_only_whole || (table.is_sampled_whole && (is_only_repeat || is_stranger));
    if first.cells.len() > 3 || (below.len() > 2 && has_signs) {
        let problem = format!("{row} could be an edge, or the header that pandas writes");
        return Err(Error::at(first.line, problem, SET_HEADER));
    }
    let note =
        format!("read {row} as an edge; set graph.header = true if pandas wrote it as a header");
    table.notes.push(note);
    Ok(())
}
