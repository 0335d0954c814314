//! From an experiment to something that can run: graph, then problem, then scenario.

mod faults;
mod graph;
mod latency;
mod limits;
mod links;
mod memory;
mod network;
mod prediction;
mod problem;
mod rates;

use std::sync::Arc;

use ergonet_graph::Graph;
use ergonet_setup::Findings;
use ergonet_setup::internal::{failed, findings_of, new_setup};
use ergonet_sim::{Clock, NodeId, Scenario, Stream, Wiring};

pub(crate) use faults::fault;
pub(crate) use graph::{LoadedGraph, load_graph};
pub(crate) use limits::Limits;
pub(crate) use prediction::{Mishaps, Prediction};
pub(crate) use problem::{Problem, construct};

use crate::config::{ClocksConfig, Config, Engine, LiveConfig, Seconds};
use crate::experiment::keys;
use crate::{Allowed, Error, Experiment, Setup, in_range};

/// One run, checked through and ready to start.
#[derive(Clone)]
pub(crate) struct ReadyRun {
    /// With every default filled in.
    pub config: Config,
    pub problem: Arc<Problem>,
    pub scenario: Scenario,
    pub limits: Limits,
    /// The nodes that the trace is limited to.
    pub traced_nodes: Option<Vec<NodeId>>,
    pub findings: Findings,
    /// The experiment's file, if it has one.
    pub file: Option<std::path::PathBuf>,
}

impl ReadyRun {
    /// `problem` must come from the same `[graph]`, `[protocol]` and `reference` as `config`.
    pub fn new(
        experiment: &Experiment,
        mut config: Config,
        problem: Arc<Problem>,
    ) -> Result<Self, Error> {
        let mut findings = Findings { notes: experiment.notes.clone(), ..Findings::default() };
        findings.extend(problem.findings.clone());
        let scenario =
            scenario(experiment, &config, &problem.input.graph, &problem.wiring, &mut findings)?;
        if let Some(speed) = config.live.speed {
            in_range("live.speed", speed, Allowed::POSITIVE)?;
        }
        if config.engine != Engine::Live && config.live != LiveConfig::default() {
            findings.notes.push("[live] applies only to engine = \"live\"".to_owned());
        }
        if config.trace.from.zip(config.trace.to).is_some_and(|(from, to)| to < from) {
            return Err(Error::at("trace.to", "it is before trace.from; swap the two"));
        }
        if config.observe.every == Some(Seconds::default()) {
            return Err(Error::at(
                "observe.every",
                "it is 0; give the time between two readings, such as \"100ms\"",
            ));
        }
        let find = |name| node(&scenario.graph, "trace.nodes", name);
        let traced_nodes = config
            .trace
            .nodes
            .as_ref()
            .map(|names| names.iter().map(find).collect())
            .transpose()?;
        let limits = Limits::new(&config.stop, &scenario, problem.exact.as_ref().err())?;
        config.stop = limits.config();
        config.protocol = problem.parameters.clone();
        config.trace.enabled = Some(config.trace.is_enabled());
        Ok(Self {
            config,
            problem,
            scenario,
            limits,
            traced_nodes,
            findings,
            file: experiment.file.clone(),
        })
    }

    /// The experiment as a file that gives the same results.
    pub fn to_toml(&self) -> Result<String, Error> {
        let mut table = toml::Table::try_from(&self.config).map_err(failed)?;
        for (key, value) in &self.findings.filled_in {
            keys::set(&mut table, key, value.clone())?;
        }
        toml::to_string(&table).map_err(failed)
    }
}

/// Everything about a run that is not the protocol.
pub(crate) fn scenario(
    experiment: &Experiment,
    config: &Config,
    graph: &Arc<Graph>,
    wiring: &Wiring,
    findings: &mut Findings,
) -> Result<Scenario, Error> {
    let locate = |key: &str, path: &std::path::Path| experiment.locate(key, path);
    let mut setup =
        new_setup(graph, Stream::Clocks.random(config.seed, 0), config.reference, &locate);
    let scenario = Scenario {
        seed: config.seed,
        rates: rates::rates(&config.activation, graph, wiring, &mut setup)?,
        network: network::network(config, graph, &mut setup)?,
        clocks: clocks(&config.clocks, &mut setup)?,
        graph: graph.clone(),
        wiring: wiring.clone(),
        counts_traffic: config.observe.traffic,
        ends_when_done: true,
        tracer: None,
        logger: None,
    };
    memory::check_messages(&scenario, config)?;
    findings.extend(findings_of(setup));
    Ok(scenario)
}

fn clocks(config: &ClocksConfig, setup: &mut Setup<'_>) -> Result<Vec<Clock>, Error> {
    if *config == ClocksConfig::default() {
        return Ok(Vec::new());
    }
    let offsets = setup.some_node_values("clocks.offset", &config.offset, ..)?;
    let drifts =
        setup.some_node_values("clocks.drift", &config.drift, Allowed::above(-1.0, 1000.0))?;
    let clock = |(offset, drift): (Option<f64>, Option<f64>)| Clock {
        offset: offset.unwrap_or_default(),
        drift: drift.unwrap_or_default(),
    };
    Ok(offsets.into_iter().zip(drifts).map(clock).collect())
}

/// The node that the value of `key` names.
pub(crate) fn node(
    graph: &Graph,
    key: &str,
    name: &crate::config::NodeName,
) -> Result<NodeId, Error> {
    ergonet_setup::internal::find_node(graph, key, &name.0)
}
