//! A protocol on a graph, with its exact answer. Runs that differ only in their seed or their
//! network can share one.

use std::borrow::Cow;
use std::path::Path;
use std::sync::Arc;

use ergonet_graph::Graph;
use ergonet_setup::Findings;
use ergonet_setup::internal::{failed, findings_of, new_setup};
use ergonet_sim::internal::{Erased, erased, is_average, limit_of};
use ergonet_sim::{Limit, NodeId, Stream, Wiring};
use ergonet_text::counted;

use super::LoadedGraph;
use super::memory::check_components;
use crate::config::Config;
use crate::registry::{Constructed, Registry};
use crate::{Error, Experiment, Setup};

pub(crate) struct Problem {
    pub input: Arc<LoadedGraph>,
    pub protocol: Arc<dyn Erased>,
    pub wiring: Wiring,
    /// `[protocol]`, with its defaults filled in.
    pub parameters: toml::Table,
    /// Their names, if the values are vectors.
    pub components: Vec<String>,
    /// Or why there is none.
    pub exact: Result<Vec<f64>, String>,
    pub findings: Findings,
}

impl Problem {
    pub fn names(&self) -> impl ExactSizeIterator<Item = Cow<'_, str>> {
        let graph = &self.input.graph;
        (0..graph.node_count() as u32).map(|node| graph.name(node))
    }

    pub fn new(
        registry: &Registry,
        experiment: &Experiment,
        config: &Config,
        input: Arc<LoadedGraph>,
    ) -> Result<Self, Error> {
        let entry = registry.find(config.protocol_name())?;
        let mut findings = input.findings.clone();
        let (Constructed { protocol, parameters }, wiring) =
            construct(experiment, config, &input.graph, &mut findings, |setup| {
                (entry.construct)(&config.protocol, setup)
            })?;
        let protocol = erased(protocol);
        if let components @ 2.. = input.graph.components().count {
            findings
                .notes
                .push(format!("the graph has {}", counted(components, "connected component")));
        }
        let components = protocol.components();
        let exact = Err("reference = false".to_owned());
        let mut problem = Self { input, protocol, wiring, parameters, components, exact, findings };
        if let components @ 1.. = problem.components.len() {
            check_components(problem.names().len(), components, problem.has_averages())?;
        }
        if config.reference {
            problem.exact = match limit_of(problem.protocol.exact()) {
                Limit::Values(values) => Ok(problem.checked(values, "exact answer")?),
                Limit::Unknown(why) | Limit::Elsewhere(why) | Limit::Never(why) => Err(why),
                Limit::Exact => return Err(failed("the protocol's `exact` must give values")),
            };
        }
        Ok(problem)
    }

    /// The numbers in a node's value.
    pub fn width(&self) -> usize {
        self.components.len().max(1)
    }

    /// The raw values at the start, with NaN for none.
    pub fn initial_values(&self) -> Vec<f64> {
        let initial = |node| {
            let reading = self.protocol.initial_reading(NodeId::new(node));
            let part = move |place| reading.components().get(place).unwrap_or(&reading).value();
            (0..self.width()).map(part).map(|value| value.unwrap_or(f64::NAN))
        };
        (0..self.input.graph.node_count()).flat_map(initial).collect()
    }

    /// Whether the estimates are time averages, as far as the first node's start shows.
    pub fn has_averages(&self) -> bool {
        is_average(&self.protocol.initial_reading(NodeId::new(0)))
    }

    /// Whose number stands at this place in a list of values, and which component of it, if any.
    pub fn owner(&self, place: usize) -> (Cow<'_, str>, Option<&str>) {
        let component = self.components.get(place % self.width()).map(String::as_str);
        (self.input.graph.name((place / self.width()) as u32), component)
    }

    /// The values of an answer, if they are finite and as many as they should be.
    pub(super) fn checked(&self, values: Vec<f64>, what: &str) -> Result<Vec<f64>, Error> {
        let nodes = self.input.graph.node_count();
        if values.len() != nodes * self.width() {
            let each = match self.components.len() {
                0 => String::new(),
                components => format!(" of {}", counted(components, "component")),
            };
            let (values, nodes) = (counted(values.len(), "value"), counted(nodes, "node"));
            return Err(failed(format!("the protocol's {what} has {values} for {nodes}{each}")));
        }
        if values.iter().any(|value| !value.is_finite()) {
            return Err(Error::new(format!(
                "the {what} is not finite; scale the input values down"
            )));
        }
        Ok(values)
    }
}

/// Calls a protocol's constructor, and gives the protocol the default wiring if it has none.
pub(crate) fn construct(
    experiment: &Experiment,
    config: &Config,
    graph: &Graph,
    findings: &mut Findings,
    constructor: impl FnOnce(&mut Setup<'_>) -> Result<Constructed, Error>,
) -> Result<(Constructed, Wiring), Error> {
    let locate = |key: &str, path: &Path| experiment.locate(key, path);
    let mut setup =
        new_setup(graph, Stream::Problem.random(config.graph_seed(), 0), config.reference, &locate);
    let constructed = constructor(&mut setup)?;
    let wiring = match erased(constructed.protocol.clone()).wiring() {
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
