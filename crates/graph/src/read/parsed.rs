//! What a format's reader gives.

use super::time_columns::{Bounds, TimeColumns};
use crate::builder::Builder;
use crate::graph::{Direction, Graph};

/// A graph as its file has it, before the user's options apply.
pub(super) struct Parsed {
    pub graph: Graph,
    pub is_direction_stated: bool,
    /// Whether the edges are entries of a full matrix, which lists an undirected edge twice.
    pub is_matrix: bool,
    /// The attributes that say when each edge exists, in a contact trace.
    pub times: Option<TimeColumns<String>>,
    /// Those of each edge's span, or none if they are as in a table.
    pub bounds: Vec<Bounds>,
}

impl Parsed {
    pub fn stated(graph: Graph) -> Self {
        Self { graph, is_direction_stated: true, is_matrix: false, times: None, bounds: Vec::new() }
    }

    /// A graph whose edges are all of one kind, and directed if the file does not say.
    pub fn uniform(builder: Builder, directed: Option<bool>) -> Self {
        let graph = builder.finish(Direction::all(directed.unwrap_or(true)));
        Self { is_direction_stated: directed.is_some(), ..Self::stated(graph) }
    }

    pub fn directed_as(self, chosen: Option<bool>) -> Self {
        let mut graph = self.graph;
        let note = match (chosen, &graph.direction) {
            (None, _) if !self.is_direction_stated && self.times.is_some() => {
                graph.direction = Direction::Undirected;
                "the file does not say whether contacts are directed, so they are not; \
                 set graph.directed = true if they are"
            }
            (None, _) if !self.is_direction_stated => {
                "the file does not say whether edges are directed, so they are; \
                 set graph.directed = false if they are not"
            }
            (None, Direction::Mixed(_)) => "the file has both directed and undirected edges",
            (Some(true), Direction::Undirected | Direction::Mixed(_)) => {
                "graph.directed makes each undirected edge go one way, as the file lists it"
            }
            _ => "",
        };
        graph.notes.extend((!note.is_empty()).then(|| note.to_owned()));
        let graph = match chosen {
            Some(false) if self.is_matrix => graph.folded(),
            Some(directed) => graph.with_direction(directed),
            None => graph,
        };
        Self { graph, ..self }
    }
}
