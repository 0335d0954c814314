//! What an experiment's graph holds, and its conversion to another format.

use std::fmt;
use std::path::Path;
use std::sync::Arc;

use ergonet_graph::{
    ContactStats, Contacts, EdgePreview, Graph, Stats, notes_on_written_times, write_csv,
    write_graphml,
};
use ergonet_results::write_atomically;
use ergonet_text::{count, listed, number, shell_path, terminal};
use serde::Serialize;

use crate::output::results_error;
use crate::prepare::load_graph;
use crate::{Control, Error, Experiment};

const EDGES_SHOWN: usize = 5;

/// A graph as it was understood. It displays, and serializes, as `ergonet graph` prints it.
#[derive(Serialize)]
pub struct GraphDescription {
    #[serde(flatten)]
    stats: Stats,
    #[serde(skip_serializing_if = "Option::is_none")]
    contacts: Option<ContactStats>,
    edge_attributes: Vec<String>,
    node_attributes: Vec<String>,
    notes: Vec<String>,
    first_edges: Vec<EdgePreview>,
    #[serde(skip)]
    graph: Arc<Graph>,
}

impl Experiment {
    /// Reads or generates the graph. The experiment needs no protocol for this.
    ///
    /// # Errors
    /// If a key is faulty, or the file cannot be read.
    pub fn describe_graph(&self) -> Result<GraphDescription, Error> {
        let loaded = self.config().and_then(|config| load_graph(self, &config, None));
        let graph = loaded.map_err(|error| self.place(error))?.graph;
        let owned = |names: Vec<&str>| names.into_iter().map(str::to_owned).collect();
        Ok(GraphDescription {
            stats: graph.stats(),
            contacts: graph.contacts().map(Contacts::stats),
            edge_attributes: owned(graph.edge_attributes()),
            node_attributes: owned(graph.node_attributes()),
            notes: graph.notes().to_vec(),
            first_edges: graph.first_edges(EDGES_SHOWN),
            graph,
        })
    }
}

impl GraphDescription {
    /// How many nodes the graph has.
    pub fn node_count(&self) -> usize {
        self.stats.nodes
    }

    /// How many edges it has, repeats and self-loops included.
    pub fn edge_count(&self) -> usize {
        self.stats.edges
    }

    /// Writes the graph to a `.csv` or `.graphml` file, in place of any that is there. What the
    /// format cannot hold is a warning.
    ///
    /// # Errors
    /// If the name has another ending, or the file cannot be written.
    pub fn write(&self, path: impl AsRef<Path>, control: &Control) -> Result<(), Error> {
        let path = path.as_ref();
        let written = match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
            Some("csv") => write_atomically(path, |out| {
                write_csv(&self.graph, out)?.iter().for_each(|loss| control.warn(loss));
                Ok(())
            }),
            Some("graphml") => write_atomically(path, |out| write_graphml(&self.graph, out)),
            _ => {
                return Err(Error::new(format!(
                    "cannot tell the format of {}; end its name in .csv or .graphml",
                    shell_path(path)
                )));
            }
        };
        written.map_err(results_error)?;
        notes_on_written_times(&self.graph).iter().for_each(|note| control.warn(note));
        Ok(())
    }
}

impl fmt::Display for GraphDescription {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let stats = &self.stats;
        let direction = if stats.directed { "directed" } else { "undirected" };
        let counts = [
            ("nodes", stats.nodes, ""),
            ("edges", stats.edges, direction),
            ("self-loops", stats.self_loops, ""),
            ("duplicates", stats.duplicates, "edges that repeat an earlier one"),
            ("dangling", stats.dangling, "nodes with no edge out"),
            ("isolated", stats.isolated, "nodes with no edge at all"),
            ("components", stats.components, "whatever the directions"),
        ];
        let line = |name: &str, value: String, about: &str| {
            format!("{name:<11}{value:>11}  {about}").trim_end().to_owned()
        };
        let mut lines =
            Vec::from(counts.map(|(name, value, about)| line(name, count(value as u64), about)));
        if let Some(contacts) = &self.contacts {
            let time = |seconds: f64| format!("{seconds} s");
            let first = contacts.first.map_or_else(|| "never".to_owned(), time);
            lines.extend([
                line("contacts", count(contacts.count as u64), "spans in which an edge exists"),
                line("first", first, "the start of the first contact"),
                line("last", time(contacts.horizon), "nothing changes after this"),
                line(
                    "present",
                    number(contacts.mean_present, 3),
                    "edges, on average from 0 s to the last time",
                ),
            ]);
        }
        for (owner, names) in [("edge", &self.edge_attributes), ("node", &self.node_attributes)] {
            lines.extend(
                (!names.is_empty()).then(|| format!("{owner} attributes: {}", listed(names))),
            );
        }
        lines.extend((!self.first_edges.is_empty()).then(|| "first edges:".to_owned()));
        lines.extend(self.first_edges.iter().map(|edge| format!("  {edge}")));
        let new: Vec<_> = self.notes.iter().filter(|note| !lines.contains(note)).collect();
        lines.extend(new.into_iter().map(|note| format!("note: {}", terminal(note))));
        out.write_str(&lines.join("\n"))
    }
}
