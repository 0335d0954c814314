//! Reads or makes the graph.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use ergonet_graph::{Graph, Recipe, Source};
use ergonet_setup::Findings;
use ergonet_setup::internal::{failed, graph_error};
use ergonet_sim::Stream;

use super::memory;
use crate::config::{Config, GraphConfig};
use crate::{Engine, Error, Experiment};

/// A graph, and what reading it brought to light.
pub(crate) struct LoadedGraph {
    pub graph: Arc<Graph>,
    pub findings: Findings,
    /// The file's content, if it came from a pipe and so cannot be read again.
    pub piped: Option<Arc<Vec<u8>>>,
}

/// Loads the graph, unless it is too large to run on `engine`.
pub(crate) fn load_graph(
    experiment: &Experiment,
    config: &Config,
    engine: Option<Engine>,
) -> Result<LoadedGraph, Error> {
    let keys = &config.graph;
    let source = source_of(keys)?;
    let blame = |error| graph_error(&format!("graph.{source}"), &error);
    let (mut findings, mut piped) = (Findings::default(), None);
    let directed = keys.directed.unwrap_or(true);
    let mut graph = if let Some(path) = &keys.file {
        let file = open(experiment, path, &mut findings)?;
        if let Source::Bytes { bytes, .. } = &file {
            piped = Some(bytes.clone());
        }
        let wants_measurements = config.protocol_name() == Some("localization");
        ergonet_graph::read(&file, &keys.read_options(wants_measurements)?)
    } else if let Some(generator) = keys.generator {
        let recipe = Recipe::new(generator, &keys.shape()).map_err(blame)?;
        memory::check_graph(recipe.size(), engine)?;
        let defaults = toml::Table::try_from(recipe.shape()).map_err(failed)?;
        findings
            .filled_in
            .extend(defaults.into_iter().map(|(key, value)| (format!("graph.{key}"), value)));
        Ok(recipe
            .generate(Stream::Graph.seed(config.graph_seed()))
            .with_direction(keys.directed == Some(true)))
    } else if let Some(edges) = &keys.edges {
        let edges = edges.iter().map(|edge| (edge.source.clone(), edge.target.clone(), edge.value));
        Graph::from_edges(edges, directed)
    } else {
        Graph::from_matrix(keys.matrix.as_deref().unwrap_or_default(), directed)
    }
    .map_err(blame)?;

    if keys.reverse {
        graph = graph.reversed();
    }
    if let Some(merge) = keys.merge {
        graph = graph.merged(merge).map_err(blame)?;
    }
    if keys.largest_component {
        graph = graph.largest_component();
    }
    memory::check_graph((graph.node_count() as u64, graph.edges().len() as u64), engine)?;
    findings.notes.extend_from_slice(graph.notes());
    Ok(LoadedGraph { graph: Arc::new(graph), findings, piped })
}

/// The key that says where the graph comes from, if there is one and the other keys suit it.
fn source_of(keys: &GraphConfig) -> Result<&'static str, Error> {
    let given = toml::Table::try_from(keys).map_err(failed)?;
    let mut sources = GraphConfig::SOURCES.into_iter().filter(|source| given.contains_key(*source));
    let source = sources.next().ok_or_else(|| {
        Error::at(
            "graph",
            "there is no graph; give --graph FILE, or set graph.file, edges, matrix or generator",
        )
    })?;
    if let Some(second) = sources.next() {
        return Err(Error::at(
            &format!("graph.{second}"),
            format!("graph.{source} is set too; keep one"),
        ));
    }
    let shape = toml::Table::try_from(keys.shape()).map_err(failed)?;
    let is_general = |key: &str| key == source || GraphConfig::GENERAL.contains(&key);
    for key in given.keys().filter(|key| !is_general(key)) {
        let owner = if shape.contains_key(key) { "generator" } else { "file" };
        if owner != source {
            let text = format!("this goes with graph.{owner}, not graph.{source}; remove it");
            return Err(Error::at(&format!("graph.{key}"), text));
        }
    }
    Ok(source)
}

fn open(experiment: &Experiment, path: &Path, findings: &mut Findings) -> Result<Source, Error> {
    // A sweep may load the graph more than once.
    static STANDARD_INPUT: OnceLock<Result<Source, ergonet_graph::Error>> = OnceLock::new();
    if path == Path::new("-") || path == Path::new("/dev/stdin") {
        return STANDARD_INPUT
            .get_or_init(Source::stdin)
            .clone()
            .map_err(|error| graph_error("graph.file", &error));
    }
    findings.open("graph.file", experiment.locate("graph.file", path)).map(Source::File)
}
