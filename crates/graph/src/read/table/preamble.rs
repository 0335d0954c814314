//! The comments that SNAP, KONECT and Network Repository put at the head of an edge list.

use ergonet_text::{count, counted};

use super::header::endpoints;
use crate::error::Error;

#[derive(Debug, Default)]
pub(super) struct Preamble {
    pub directed: Option<bool>,
    /// KONECT numbers the two sides of a bipartite graph apart, each from 1.
    pub is_bipartite: bool,
    /// Column names given in a comment.
    pub columns: Option<Vec<String>>,
    nodes: Option<u64>,
    /// The number of edges, and the line that gives it.
    edges: Option<(u64, u32)>,
}

impl Preamble {
    pub fn read(text: &str) -> Self {
        let mut preamble = Self::default();
        let mut konect_line = None;
        for (line, content) in (1..).zip(text.lines().map(str::trim)) {
            if content.is_empty() {
                continue;
            }
            let Some(comment) = content.strip_prefix(['#', '%']) else { break };
            let words: Vec<&str> =
                comment.split([' ', '\t', ',', ';', ':']).filter(|w| !w.is_empty()).collect();
            let is =
                |index: usize, word| words.get(index).is_some_and(|w| w.eq_ignore_ascii_case(word));
            let number = |index: usize| words.get(index)?.parse::<u64>().ok();
            if content.starts_with('%') && (is(0, "sym") || is(0, "asym") || is(0, "bip")) {
                preamble.directed = Some(is(0, "asym"));
                preamble.is_bipartite = is(0, "bip");
                konect_line = Some(line);
            } else if konect_line == Some(line - 1) && words.len() == 3 {
                preamble.edges = number(0).map(|edges| (edges, line));
            } else if is(0, "directed") || is(0, "undirected") {
                preamble.directed = Some(is(0, "directed"));
            } else if is(0, "nodes") && is(2, "edges") {
                preamble.nodes = number(1);
                preamble.edges = number(3).map(|edges| (edges, line));
            } else if endpoints(words.iter().copied()).is_some_and(|(a, b)| a + b == 1) {
                preamble.columns = Some(words.iter().map(|&word| word.to_owned()).collect());
            }
        }
        preamble
    }

    /// Refuses a file that is cut short, and notes any other difference from its comments.
    pub fn check(&self, nodes: usize, edges: usize, notes: &mut Vec<String>) -> Result<(), Error> {
        if let Some((promised, line)) = self.edges {
            let found = counted(edges, "edge");
            let difference =
                format!("the file has {found}, but its header says {}", count(promised));
            if (edges as u64) < promised {
                let cure = "fetch the file again, or correct this line if it was cut on purpose";
                return Err(Error::at(line, difference, cure));
            }
            notes.extend((edges as u64 > promised).then_some(difference));
        }
        if let Some(promised) = self.nodes.filter(|&promised| promised != nodes as u64) {
            let found = counted(nodes, "node");
            notes.push(format!("the edges name {found}, but the header says {}", count(promised)));
        }
        Ok(())
    }
}
