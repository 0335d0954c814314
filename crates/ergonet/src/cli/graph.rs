//! `ergonet graph`.

use std::path::{Path, PathBuf};

use clap::Args;
use ergonet_graph::{Graph, Stats, write_csv, write_graphml};
use ergonet_results::write_atomically;
use ergonet_text::{count, listed, terminal};
use serde::Serialize;

use super::console::{say, say_json, shown, tell};
use super::options::Settings;
use crate::output::results_error;
use crate::prepare::load_graph;
use crate::{Error, Experiment};

#[derive(Args)]
pub(super) struct Describe {
    /// A graph file, - for standard input, or an experiment file (.toml)
    file: Option<PathBuf>,
    #[command(flatten)]
    settings: Settings,
    /// Write the graph to a .csv or .graphml file
    #[arg(long, value_name = "FILE")]
    write: Option<PathBuf>,
    /// Replace the file that --write names
    #[arg(long, requires = "write")]
    force: bool,
    /// Print JSON
    #[arg(long)]
    json: bool,
}

#[derive(Serialize)]
struct Description<'a> {
    #[serde(flatten)]
    stats: Stats,
    edge_attributes: Vec<&'a str>,
    node_attributes: Vec<&'a str>,
    notes: &'a [String],
}

fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

impl Describe {
    pub fn execute(self) -> Result<(), Error> {
        let experiment = self.settings.apply(match &self.file {
            Some(file) if has_extension(file, "toml") => Experiment::from_file(file)?,
            Some(file) => Experiment::new().set("graph.file", file)?,
            None => Experiment::new(),
        })?;
        let input = experiment.config().and_then(|config| load_graph(&experiment, &config, None));
        let graph = input.map_err(|error| experiment.place(error))?.graph;
        if let Some(path) = &self.write {
            self.write(&graph, path)?;
        }
        let description = Description {
            stats: graph.stats(),
            edge_attributes: graph.edge_attributes(),
            node_attributes: graph.node_attributes(),
            notes: graph.notes(),
        };
        if self.json { say_json(&description) } else { say(&description.text()) }
    }

    fn write(&self, graph: &Graph, path: &Path) -> Result<(), Error> {
        let is_csv = has_extension(path, "csv");
        if !is_csv && !has_extension(path, "graphml") {
            return Err(Error::new(format!(
                "cannot tell the format of {}; end its name in .csv or .graphml",
                shown(path)
            )));
        }
        if path.exists() && !self.force {
            return Err(Error::new(format!(
                "{} exists; name another file, or add --force to replace it",
                shown(path)
            )));
        }
        let mut losses = Vec::new();
        write_atomically(path, |out| {
            if is_csv {
                write_csv(graph, out).map(|lost| losses = lost)
            } else {
                write_graphml(graph, out)
            }
        })
        .map_err(results_error)?;
        losses.iter().for_each(|loss| tell(&format!("warning: {}", terminal(loss))));
        tell(&format!("wrote {}", shown(path)));
        Ok(())
    }
}

impl Description<'_> {
    fn text(&self) -> String {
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
        let line = |(name, value, about): (&str, usize, &str)| {
            format!("{name:<11}{:>11}  {about}", count(value as u64)).trim_end().to_owned()
        };
        let mut lines: Vec<String> = counts.into_iter().map(line).collect();
        for (owner, names) in [("edge", &self.edge_attributes), ("node", &self.node_attributes)] {
            lines.extend(
                (!names.is_empty()).then(|| format!("{owner} attributes: {}", listed(names))),
            );
        }
        lines.extend(self.notes.iter().map(|note| format!("note: {}", terminal(note))));
        lines.join("\n")
    }
}
