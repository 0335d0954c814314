//! Recognises the formats that announce themselves. Tables are told apart by their layout.

use super::{Format, dot, foreign};
use crate::error::Error;
use crate::notation::is_whole;

/// The format that the content shows, or else that the name suggests.
pub(super) fn format(text: &str, name: &str) -> Result<Option<Format>, Error> {
    const HEAD: usize = 1 << 16;
    let text = text.trim_start();
    let head = text[..text.floor_char_boundary(HEAD)].to_ascii_lowercase();
    foreign::refuse_announced(&head)?;
    let name = name.to_ascii_lowercase();
    let extension = name.trim_end_matches(".gz").rsplit_once('.').map_or("", |(_, end)| end);
    let after_bracket = head.strip_prefix(['{', '[']).map(str::trim_start);
    let lines = || head.lines().map(str::trim).filter(|line| !line.is_empty());
    let is_banner = |line: &str| {
        line.starts_with("matrixmarket") || line.replace(' ', "").contains("%matrixmarket")
    };
    let is_section =
        |line: &str| matches!(line.split_whitespace().next(), Some("*vertices" | "*network"));
    Ok(if head.starts_with('<') && head.contains("<gexf") && !head.contains("<graphml") {
        Some(Format::Gexf)
    } else if after_bracket.is_some_and(|rest| rest.starts_with(['"', '{', '['])) {
        Some(Format::Json)
    } else if head.starts_with("<?xml") || (head.starts_with('<') && head.contains("<graphml")) {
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
        let first_row = lines().find(|line| !line.starts_with(['%', '#'])).unwrap_or_default();
        let named = by_extension(extension, first_row);
        if matches!(named, None | Some(Format::Edgelist | Format::Adjlist)) {
            // The last line of the head may be cut.
            let whole_lines = head.rfind('\n').filter(|_| text.len() > HEAD).unwrap_or(head.len());
            foreign::refuse_shaped(text, &head[..whole_lines], extension)?;
        }
        named
    })
}

fn by_extension(extension: &str, first_row: &str) -> Option<Format> {
    let may_be_size = || first_row.split_whitespace().map(is_whole).eq([true; 3]);
    match extension {
        "graphml" | "graphmlz" => Some(Format::Graphml),
        "gexf" => Some(Format::Gexf),
        "json" => Some(Format::Json),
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
