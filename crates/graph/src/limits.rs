//! Bounds on input, far above real use, that keep a small file from asking for much memory.

use ergonet_text::count;

use crate::error::Error;

/// Bytes of text in one file. It keeps lines, nodes, edges and offsets within `u32`.
pub(crate) const TEXT_BYTES: usize = 4_000_000_000;

/// Levels of nested lists, elements or subgraphs.
pub(crate) const DEPTH: usize = 200;

/// Cells in one row of a table.
pub(crate) const ROW_CELLS: usize = 5_000_000;

/// Bytes of a name that a suggestion looks at, since likeness costs the product of two lengths.
pub(crate) const COMPARED_BYTES: usize = 200;

/// Nodes of a generated graph.
pub(crate) const GENERATED_NODES: u64 = 1_000_000_000;

/// Bytes that so many bytes of gzip may expand to.
pub(crate) fn inflated_bytes(compressed: usize) -> usize {
    compressed.saturating_mul(200).saturating_add(128 << 20)
}

/// Nodes that a header may declare, or edges that shorthand may stand for, in a file of this size.
pub(crate) fn implied_items(text_bytes: usize) -> usize {
    text_bytes.clamp(10_000_000, TEXT_BYTES)
}

/// Bytes that the attributes of a file of this size may take once defaults are filled in.
pub(crate) fn attribute_bytes(text_bytes: usize) -> usize {
    text_bytes.saturating_mul(32).saturating_add(128 << 20)
}

/// The number of nodes that a header claims, if a file of this text may have so many.
pub(crate) fn declared_nodes(claimed: u64, text: &str, line: u32) -> Result<u32, Error> {
    let most = implied_items(text.len()) as u64;
    if claimed <= most {
        return Ok(claimed as u32);
    }
    let problem = format!("the header claims {} nodes", count(claimed));
    Err(Error::at(
        line,
        problem,
        format!("correct it: a file of this size may have {}", count(most)),
    ))
}

pub(crate) fn too_deep(line: u32) -> Error {
    Error::at(line, format!("the nesting is over {DEPTH} levels deep"), "flatten it")
}
