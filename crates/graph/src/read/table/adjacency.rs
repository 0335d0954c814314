//! Adjacency lists: a node a line, followed by the nodes it links to.

use super::Table;
use super::preamble::Preamble;
use super::rows::Row;
use crate::builder::Builder;
use crate::error::Error;
use crate::notation::is_whole;
use crate::read::Parsed;

pub(in crate::read) fn read(mut table: Table<'_>) -> Result<Parsed, Error> {
    let preamble = Preamble::read(table.text);
    let is_wordy = |row: &&Row<'_>| !row.texts().any(|cell| is_whole(cell.trim_end_matches(':')));
    let wordy = table.sample.iter().take_while(is_wordy).count();
    let below = &table.sample[wordy..];
    let is_numbered = below.len() > wordy && below.iter().all(|row| is_whole(head(row)));
    let skipped = match table.options.header {
        Some(header) => usize::from(header),
        None if is_numbered => wordy,
        None => 0,
    };
    table.skip_title(skipped)?;

    // A line declares its node, so the nodes that head lines come first, in that order.
    let mut builder = Builder::for_text(table.text);
    let mut row = Row::default();
    let mut heads = table.rows.clone();
    while heads.advance(&mut row)? {
        if head(&row).is_empty() {
            return Err(Error::at(row.line, "the row starts with no node", "name the node"));
        }
        builder.node(head(&row));
    }
    while table.rows.advance(&mut row)? {
        let source = builder.node(head(&row));
        let is_link_mark = matches!(row.cell(1), ":" | "->");
        for name in row.texts().skip(1 + usize::from(is_link_mark)).filter(|name| !name.is_empty())
        {
            if name.starts_with('{') && name.ends_with('}') {
                let cure = "write the graph as an edge list to keep its attributes";
                return Err(Error::at(row.line, "an adjacency list cannot hold attributes", cure));
            }
            let target =
                builder.node(name.strip_suffix(',').filter(|n| !n.is_empty()).unwrap_or(name));
            builder.edge(source, target, row.line);
        }
    }
    preamble.check(builder.names.len(), builder.edge_count(), &mut table.notes)?;
    builder.notes = table.notes;
    Ok(Parsed::uniform(builder, preamble.directed))
}

/// The row's own node, which some write as `a:`.
fn head<'a>(row: &'a Row<'_>) -> &'a str {
    row.cell(0).strip_suffix(':').unwrap_or(row.cell(0))
}
