//! Recognises the formats that announce themselves. Tables are told apart by their layout.

use super::{Format, dot};
use crate::error::Error;
use crate::notation::is_whole;

/// The format that the content shows, or else that the name suggests.
pub(super) fn format(text: &str, name: &str) -> Result<Option<Format>, Error> {
    const HEAD: usize = 1 << 16;
    let text = text.trim_start();
    let head = text[..text.floor_char_boundary(HEAD)].to_ascii_lowercase();
    refuse_foreign(&head)?;
    let lines = || head.lines().map(str::trim).filter(|line| !line.is_empty());
    let is_banner = |line: &str| {
        line.starts_with("matrixmarket") || line.replace(' ', "").contains("%matrixmarket")
    };
    let is_section =
        |line: &str| matches!(line.split_whitespace().next(), Some("*vertices" | "*network"));
    Ok(if head.starts_with("<?xml") || (head.starts_with('<') && head.contains("<graphml")) {
        Some(Format::Graphml)
    } else if lines().take(10).any(is_banner) {
        Some(Format::Mtx)
    } else if dot::is_dot(text) {
        Some(Format::Dot)
    } else if lines().any(is_section) {
        Some(Format::Pajek)
    } else if is_gml(&head) {
        Some(Format::Gml)
    } else {
        by_extension(name, lines().find(|line| !line.starts_with(['%', '#'])).unwrap_or_default())
    })
}

fn by_extension(name: &str, first_row: &str) -> Option<Format> {
    let name = name.to_ascii_lowercase();
    let (_, extension) = name.trim_end_matches(".gz").rsplit_once('.')?;
    let may_be_size = || first_row.split_whitespace().map(is_whole).eq([true; 3]);
    match extension {
        "graphml" | "graphmlz" => Some(Format::Graphml),
        "gml" => Some(Format::Gml),
        "dot" | "gv" => Some(Format::Dot),
        "adjlist" => Some(Format::Adjlist),
        "edgelist" | "edges" | "el" | "ncol" => Some(Format::Edgelist),
        // Many a `.mtx` is a plain edge list.
        "mtx" if may_be_size() => Some(Format::Mtx),
        "mtx" => Some(Format::Edgelist),
        _ => None,
    }
}

fn is_gml(head: &str) -> bool {
    head.match_indices("graph").any(|(at, word)| {
        let starts_word = head[..at].chars().next_back().is_none_or(char::is_whitespace);
        let inside = head[at + word.len()..].trim_start().strip_prefix('[');
        starts_word
            && inside.is_some_and(|inside| {
                inside.starts_with(char::is_whitespace)
                    || inside.starts_with("node")
                    || inside.starts_with("directed")
            })
    })
}

/// Other kinds of file would pass for an edge list of their first two words.
fn refuse_foreign(head: &str) -> Result<(), Error> {
    const CONVERT: &str = "export the graph as GraphML or CSV";
    const FETCH: &str = "download the raw file itself";
    let after_bracket = head.strip_prefix(['{', '[']).map(str::trim_start);
    let mut first_words = head.split_whitespace();
    let has_line = |start| head.lines().any(|line| line.starts_with(start));
    let (kind, cure) = if head.starts_with("<!doctype html") || head.starts_with("<html") {
        ("a web page", FETCH)
    } else if head.starts_with("version https://git-lfs") {
        ("a Git LFS pointer", FETCH)
    } else if head.starts_with('<') && head.contains("<gexf") {
        ("GEXF", CONVERT)
    } else if after_bracket.is_some_and(|rest| rest.starts_with(['"', '{', '['])) {
        ("JSON", CONVERT)
    } else if head.starts_with("nodedef>") {
        ("GDF", CONVERT)
    } else if first_words.next() == Some("dl") && head.contains("data:") {
        ("UCINET's DL", CONVERT)
    } else if head.starts_with(['c', 'p']) && (has_line("p edge ") || has_line("p sp ")) {
        ("DIMACS", CONVERT)
    } else {
        return Ok(());
    };
    Err(Error::new(format!("this is {kind}, which ergonet does not read"), cure))
}
