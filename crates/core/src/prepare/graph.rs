//! Reads or makes the graph.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use ergonet_graph::{Graph, LinkChurn, Recipe, Source};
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
    /// The file's content, if it came from a pipe or from memory, and so cannot be read again.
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
    let seed = Stream::Graph.seed(config.graph_seed());
    let churn = link_churn(keys)?;
    let mut graph = if let Some(path) = &keys.file {
        let file = open(experiment, path, &mut findings)?;
        if let Source::Bytes { bytes, .. } = &file {
            piped = Some(bytes.clone());
        }
        let wants_measurements = config.protocol_name() == Some("localization");
        ergonet_graph::read(&file, &keys.read_options(wants_measurements)?)
    } else if let Some(generator) = keys.generator {
        let recipe = Recipe::new(generator, &keys.shape()).map_err(blame)?;
        let cure = "lower graph.duration, graph.radius, graph.speed or graph.nodes";
        memory::check_contacts(recipe.expected_contacts(), engine, cure)?;
        memory::check_graph(recipe.size(), engine)?;
        let defaults = toml::Table::try_from(recipe.shape()).map_err(failed)?;
        findings
            .filled_in
            .extend(defaults.into_iter().map(|(key, value)| (format!("graph.{key}"), value)));
        let graph = recipe.generate(seed);
        if graph.contacts().is_some() && graph.edges().is_empty() {
            let text = "no two nodes ever meet; raise graph.radius, graph.speed or graph.duration";
            return Err(Error::at("graph.generator", text));
        }
        Ok(graph.with_direction(keys.directed == Some(true)))
    } else if let Some(edges) = &keys.edges {
        let edges = edges.iter().map(|edge| (edge.source.clone(), edge.target.clone(), edge.value));
        Graph::from_edges(edges, directed)
    } else {
        Graph::from_matrix(keys.matrix.as_deref().unwrap_or_default(), directed)
    }
    .map_err(blame)?;

    if let Some(first) = keys.first_node {
        graph = graph.numbered_from(first).map_err(blame)?;
    }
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
    if let Some(churn) = churn {
        let cure = "lower graph.duration, or lengthen the times in graph.link_churn";
        memory::check_contacts(churn.expected_contacts(graph.edges().len()), engine, cure)?;
        graph = churn.apply(graph, seed);
    } else if let Some(contacts) = graph.contacts() {
        memory::check_contacts(contacts.count() as f64, engine, "use fewer contacts")?;
    }
    findings.notes.extend_from_slice(graph.notes());
    Ok(LoadedGraph { graph: Arc::new(graph), findings, piped })
}

/// The churn of the edges, if there is any and the other keys suit it.
fn link_churn(keys: &GraphConfig) -> Result<Option<LinkChurn>, Error> {
    if keys.duration.is_some() && !keys.draws_contacts() {
        let text = "this goes with graph.link_churn or the waypoint generator; remove it";
        return Err(Error::at("graph.duration", text));
    }
    let Some(churn) = keys.link_churn else { return Ok(None) };
    if keys.moves() || keys.read_options(false)?.is_trace() {
        let text = "this needs a static graph, and the graph changes already; remove it";
        return Err(Error::at("graph.link_churn", text));
    }
    let [up, down, duration] =
        [churn.up, churn.down, keys.duration.unwrap_or_default()].map(|time| time.0.0);
    let churn = LinkChurn::new(up, down, duration);
    churn.map(Some).map_err(|error| graph_error("graph.link_churn", &error))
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
    if let Some(given) = experiment.piped.as_ref().filter(|_| path == Path::new("-")) {
        return Ok(given.clone());
    }
    if path == Path::new("-") || path == Path::new("/dev/stdin") {
        return STANDARD_INPUT
            .get_or_init(Source::stdin)
            .clone()
            .map_err(|error| graph_error("graph.file", &error));
    }
    findings.open("graph.file", experiment.locate("graph.file", path)).map(Source::File)
}
