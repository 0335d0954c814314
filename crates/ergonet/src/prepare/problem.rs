//! A protocol on a graph, with its exact answer. Runs that differ only in their seed or their
//! network can share one.

use std::path::Path;
use std::sync::Arc;

use ergonet_graph::Graph;
use ergonet_setup::Findings;
use ergonet_setup::internal::{failed, findings_of, new_setup};
use ergonet_sim::internal::{Erased, erased, limit_of};
use ergonet_sim::{Limit, Stream, Wiring};
use ergonet_text::counted;

use super::{LoadedGraph, load_graph};
use crate::config::Config;
use crate::registry::{Constructed, Registry};
use crate::{Error, Experiment, Setup};

pub(crate) struct Problem {
    pub input: Arc<LoadedGraph>,
    pub protocol: Arc<dyn Erased>,
    pub wiring: Wiring,
    /// `[protocol]`, with its defaults filled in.
    pub parameters: toml::Table,
    /// Or why there is none.
    pub exact: Result<Vec<f64>, String>,
    pub findings: Findings,
}

impl Problem {
    pub fn names(&self) -> impl ExactSizeIterator<Item = std::borrow::Cow<'_, str>> {
        let graph = &self.input.graph;
        (0..graph.node_count() as u32).map(|node| graph.name(node))
    }

    /// Loads the graph too, once the protocol's keys are known to be right.
    pub fn load(
        registry: &Registry,
        experiment: &Experiment,
        config: &Config,
    ) -> Result<Self, Error> {
        (registry.find(config.protocol_name())?.check)(&config.protocol)?;
        let input = load_graph(experiment, config, Some(config.engine))?;
        Self::new(registry, experiment, config, Arc::new(input))
    }

    pub fn new(
        registry: &Registry,
        experiment: &Experiment,
        config: &Config,
        input: Arc<LoadedGraph>,
    ) -> Result<Self, Error> {
        let entry = registry.find(config.protocol_name())?;
        let mut findings = input.findings.clone();
        let (Constructed { protocol, parameters }, wiring) = construct(
            experiment,
            config,
            &input.graph,
            &mut findings,
            |setup| (entry.construct)(&config.protocol, setup),
            |protocol| erased(protocol.clone()).wiring(),
        )?;
        let protocol = erased(protocol);
        if let components @ 2.. = input.graph.components().count {
            findings
                .notes
                .push(format!("the graph has {}", counted(components, "connected component")));
        }
        let exact = match config.reference.then(|| limit_of(protocol.exact())) {
            Some(Limit::Values(values)) => {
                Ok(one_for_each_node(values, &input.graph, "exact answer")?)
            }
            Some(Limit::Unknown(why) | Limit::Never(why)) => Err(why),
            Some(Limit::Exact) => return Err(failed("the protocol's `exact` must give values")),
            None => Err("reference = false".to_owned()),
        };
        Ok(Self { input, protocol, wiring, parameters, exact, findings })
    }
}

/// Calls a protocol's constructor, and gives the protocol the default wiring if it has none.
pub(crate) fn construct<P>(
    experiment: &Experiment,
    config: &Config,
    graph: &Graph,
    findings: &mut Findings,
    constructor: impl FnOnce(&mut Setup<'_>) -> Result<Constructed<P>, Error>,
    wiring_of: impl FnOnce(&P) -> Option<Wiring>,
) -> Result<(Constructed<P>, Wiring), Error> {
    let locate = |key: &str, path: &Path| experiment.locate(key, path);
    let mut setup =
        new_setup(graph, Stream::Problem.random(config.graph_seed(), 0), config.reference, &locate);
    let constructed = constructor(&mut setup)?;
    let wiring = match wiring_of(&constructed.protocol) {
        Some(wiring) if wiring.node_count() == graph.node_count() => wiring,
        Some(_) => {
            return Err(failed(
                "the protocol's wiring is of another graph; take it from this Setup",
            ));
        }
        None => setup.directed_wiring(setup.signed_weights()?),
    };
    findings.extend(findings_of(setup));
    Ok((constructed, wiring))
}

pub(super) fn one_for_each_node(
    values: Vec<f64>,
    graph: &Graph,
    what: &str,
) -> Result<Vec<f64>, Error> {
    if values.len() != graph.node_count() {
        let (values, nodes) = (counted(values.len(), "value"), counted(graph.node_count(), "node"));
        return Err(failed(format!("the protocol's {what} has {values} for {nodes}")));
    }
    if values.iter().any(|value| !value.is_finite()) {
        return Err(Error::new(format!("the {what} is not finite; scale the input values down")));
    }
    Ok(values)
}
