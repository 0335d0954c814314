//! The first edges as they were understood, for a user to check against the file.

use std::fmt;

use ergonet_text::{counted, terminal};
use serde::Serialize;

use crate::error::quoted;
use crate::graph::Graph;

/// An edge in the file's own words. It displays as `"a" → "b"  weight = "1.5"`.
#[derive(Debug, Clone, PartialEq, Eq, Serialize)]
#[non_exhaustive]
pub struct EdgePreview {
    /// The name of the node it leaves.
    pub source: String,
    /// The name of the node it enters.
    pub target: String,
    /// Whether it goes one way.
    pub directed: bool,
    /// The name and the text of each attribute that it has.
    #[serde(serialize_with = "as_map")]
    pub attributes: Vec<(String, String)>,
}

fn as_map<S: serde::Serializer>(pairs: &[(String, String)], out: S) -> Result<S::Ok, S::Error> {
    out.collect_map(pairs.iter().map(|(name, text)| (name, text)))
}

impl Graph {
    /// The first edges, up to so many.
    pub fn first_edges(&self, most: usize) -> Vec<EdgePreview> {
        let preview = |index: usize| {
            let attributes = self.edge_attributes.iter().filter_map(|(name, column)| {
                let cell = column.cells().find(|cell| cell.row as usize >= index)?;
                (cell.row as usize == index).then(|| (name.to_owned(), cell.text.to_owned()))
            });
            EdgePreview {
                source: self.name(self.edges[index].source).into_owned(),
                target: self.name(self.edges[index].target).into_owned(),
                directed: self.is_edge_directed(index),
                attributes: attributes.collect(),
            }
        };
        (0..most.min(self.edges.len())).map(preview).collect()
    }
}

impl fmt::Display for EdgePreview {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        const SHOWN: usize = 4;
        let link = if self.directed { '→' } else { '—' };
        write!(out, "{} {link} {}", quoted(&self.source), quoted(&self.target))?;
        for (name, text) in self.attributes.iter().take(SHOWN) {
            let is_number = text.len() < 30 && text.parse::<f64>().is_ok();
            let text = if is_number { text.clone() } else { quoted(text) };
            write!(out, "  {} = {text}", terminal(name))?;
        }
        match self.attributes.len().saturating_sub(SHOWN) {
            0 => Ok(()),
            more => write!(out, "  and {}", counted(more, "more attribute")),
        }
    }
}
