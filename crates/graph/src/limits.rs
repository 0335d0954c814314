//! Bounds on input, far above real use, that keep a small file from asking for much memory.

use ergonet_text::count;

use crate::error::Error;

/// Bytes of text in one file. It keeps lines, nodes, edges and offsets within `u32`.
pub(crate) const TEXT_BYTES: usize = 4_000_000_000;

/// Bytes in one line.
pub(crate) const LINE_BYTES: usize = 64 << 20;

/// Bytes in one line of XML, JSON, GML or DOT, where a whole graph may be one line.
pub(crate) const MARKUP_LINE_BYTES: usize = 512 << 20;

/// Levels of nested lists, elements or subgraphs.
pub(crate) const DEPTH: usize = 200;

/// Cells in one row of a table.
pub(crate) const ROW_CELLS: usize = 5_000_000;

/// Bytes of a name that a suggestion looks at, since likeness costs the product of two lengths.
pub(crate) const COMPARED_BYTES: usize = 200;

/// Nodes of a generated graph.
pub(crate) const GENERATED_NODES: u64 = 1_000_000_000;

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
    let cure = format!("correct it: a file of this size may have {}", count(most));
    Err(Error::at(line, problem, cure))
}

/// Checks that bytes which grow at their end have no line that is too long.
#[derive(Default)]
pub(crate) struct LineGuard {
    /// No earlier byte needs another look.
    start: usize,
}

impl LineGuard {
    pub fn check(&mut self, bytes: &[u8], longest: usize) -> Result<(), Error> {
        while let Some(stretch) = bytes.get(self.start..=self.start + longest) {
            self.start += 1 + memchr::memrchr2(b'\n', b'\r', stretch).ok_or_else(|| {
                let line = memchr::memchr_iter(b'\n', &bytes[..self.start]).count() as u32 + 1;
                let problem = format!("the line is over {} MiB long", longest >> 20);
                Error::at(line, problem, "put each edge or value on a line of its own")
            })?;
        }
        Ok(())
    }
}

pub(crate) fn too_deep(line: u32) -> Error {
    Error::at(line, format!("the nesting is over {DEPTH} levels deep"), "flatten it")
}

/// Bytes that are read between two checks.
pub(crate) const CHUNK: usize = 1 << 16;

/// The limit on a line, by whether the file starts as markup does, in whatever encoding.
pub(crate) fn longest_line(bytes: &[u8]) -> usize {
    let head = bytes.iter().take(1024).filter(|byte| byte.is_ascii_graphic());
    let head: Vec<u8> = head.map(u8::to_ascii_lowercase).collect();
    let is_markup = matches!(head[..], [b'<' | b'[' | b'{', ..])
        || memchr::memmem::find(&head, b"graph").is_some();
    if is_markup { MARKUP_LINE_BYTES } else { LINE_BYTES }
}

pub(crate) fn reserve(bytes: &mut Vec<u8>, more: usize) -> Result<(), Error> {
    if bytes.len().saturating_add(more) > TEXT_BYTES {
        let problem = format!("the file is over {} bytes", count(TEXT_BYTES as u64));
        return Err(Error::new(problem, "use a smaller one"));
    }
    bytes.try_reserve(more).map_err(|_| {
        Error::new("the file does not fit in memory", "use a smaller one, or allow more memory")
    })
}
