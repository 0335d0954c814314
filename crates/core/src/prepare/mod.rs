//! From an experiment to something that can run: graph, then problem, then scenario.

mod digest;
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
mod unused_activations;

use std::sync::Arc;

use ergonet_graph::Graph;
use ergonet_setup::Findings;
use ergonet_setup::internal::{failed, find_node, findings_of, new_setup};
use ergonet_sim::{Clock, NodeId, Scenario, Stream, Time, Wiring};
use ergonet_text::seconds;
use serde::Serialize;

pub(crate) use digest::{DIGEST_PREFIX, digest, digest_of_file};
pub(crate) use faults::fault;
pub(crate) use graph::{LoadedGraph, load_graph};
pub(crate) use limits::Limits;
pub(crate) use prediction::{Mishaps, Prediction};
pub(crate) use problem::{Problem, construct};

use crate::config::{
    ClocksConfig, Config, Engine, InvariantsConfig, LiveConfig, MOST_THREADS, Seconds,
};
use crate::experiment::keys;
use crate::registry::Registry;
use crate::{Allowed, Error, Experiment, NodeName, Setup, in_range};

/// One run, checked through and ready to start.
#[derive(Clone)]
pub(crate) struct ReadyRun {
    /// With every default filled in.
    pub config: Config,
    pub problem: Arc<Problem>,
    pub scenario: Scenario,
    pub limits: Limits,
    pub tolerance: Option<Tolerance>,
    /// Whether a node's panic ends the run as a broken invariant does, with results.
    pub reports_panics: bool,
    /// The nodes that the trace is limited to.
    pub traced_nodes: Option<Vec<NodeId>>,
    pub findings: Findings,
    /// The experiment's file, if it has one.
    pub file: Option<std::path::PathBuf>,
}

impl ReadyRun {
    /// With a graph and a problem of its own. The protocol's keys are checked before the graph loads.
    pub fn load(
        registry: &Registry,
        experiment: &Experiment,
        config: Config,
    ) -> Result<Self, Error> {
        (registry.find(config.protocol_name())?.check)(&config.protocol)?;
        let input = Arc::new(load_graph(experiment, &config, Some(config.engine))?);
        let problem = Problem::new(registry, experiment, &config, input)?;
        Self::new(experiment, config, Arc::new(problem))
    }

    /// `problem` must come from the same `[graph]`, `[protocol]` and `reference` as `config`.
    pub fn new(
        experiment: &Experiment,
        mut config: Config,
        problem: Arc<Problem>,
    ) -> Result<Self, Error> {
        let mut findings = Findings { notes: experiment.notes.clone(), ..Findings::default() };
        findings.extend(problem.findings.clone());
        let mut scenario =
            scenario(experiment, &config, &problem.input.graph, &problem.wiring, &mut findings)?;
        if let Some(speed) = config.live.speed {
            in_range("live.speed", speed, Allowed::POSITIVE)?;
        }
        if let Some(threads) = config.threads {
            in_range("threads", threads as f64, 1.0..=MOST_THREADS as f64)?;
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
        let find = |name: &NodeName| find_node(&scenario.graph, "trace.nodes", &name.0);
        let traced_nodes = config
            .trace
            .nodes
            .as_ref()
            .map(|names| names.iter().map(find).collect())
            .transpose()?;
        let mut limits = Limits::new(&config.stop, &scenario, &problem)?;
        if !config.explore.may_slow_nodes()
            && let Some(quiet) = unused_activations::without(&problem, &scenario, limits.end())
        {
            let note = "no link fires, since the protocol ignores activations and there would be \
                        tens of millions";
            findings.notes.push(note.to_owned());
            (limits, scenario) = (Limits::new(&limits.config(), &quiet, &problem)?, quiet);
        }
        if let Some(horizon) = scenario.network.horizon().filter(|it| *it < limits.end().time) {
            let horizon = seconds(horizon.seconds());
            findings.notes.push(format!(
                "the graph's contacts are known up to {horizon}, and nothing changes after that"
            ));
        }
        let tolerance = Tolerance::new(config.invariants, &problem)?;
        config.stop = limits.config();
        config.protocol = problem.parameters.clone();
        config.trace.enabled = Some(config.trace.is_enabled());
        Ok(Self {
            config,
            problem,
            scenario,
            limits,
            tolerance,
            reports_panics: false,
            traced_nodes,
            findings,
            file: experiment.file.clone(),
        })
    }

    /// The experiment as a file that gives the same results.
    pub fn to_toml(&self) -> Result<String, Error> {
        const MOST_FAULTS_AS_TABLES: usize = 100;
        if self.config.faults.len() <= MOST_FAULTS_AS_TABLES {
            return self.filled_in(toml::Table::try_from(&self.config).map_err(failed)?);
        }
        // A line each is shorter, and several times as quick to write.
        let mut text = "faults = [\n".to_owned();
        for fault in self.config.faults.iter() {
            fault.serialize(toml::ser::ValueSerializer::new(&mut text)).map_err(failed)?;
            text += ",\n";
        }
        let rest = Config { faults: Arc::default(), ..self.config.clone() };
        Ok(text + "]\n" + &self.filled_in(toml::Table::try_from(rest).map_err(failed)?)?)
    }

    /// These keys as a file, with whole paths and with the defaults that depend on the input.
    pub fn filled_in(&self, mut table: toml::Table) -> Result<String, Error> {
        for (key, value) in &self.findings.filled_in {
            keys::set(&mut table, key, value.clone())?;
        }
        toml::to_string(&table).map_err(failed)
    }
}

/// The invariant that the experiment states itself: the most `error`, so long `after` the faults.
#[derive(Clone, Copy)]
pub(crate) struct Tolerance {
    pub error: f64,
    pub after: Time,
}

impl Tolerance {
    fn new(config: InvariantsConfig, problem: &Problem) -> Result<Option<Self>, Error> {
        const KEY: &str = "invariants.error";
        match (config.error, config.after, &problem.exact) {
            (None, None, _) => Ok(None),
            (Some(_), _, Err(why)) => Err(Error::at(
                KEY,
                format!("there is no exact answer to measure it from ({why}); remove it"),
            )),
            (Some(error), Some(after), _) => {
                Ok(Some(Self { error: in_range(KEY, error, 0.0..)?, after: after.0 }))
            }
            _ => Err(Error::at(
                "invariants",
                "give both `error` and `after`, the time after the faults by which it must be met",
            )),
        }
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
        format: config.streams(),
        rates: rates::rates(&config.activation, graph, wiring, &mut setup)?,
        network: network::network(config, graph, wiring, &mut setup)?,
        clocks: clocks(&config.clocks, &mut setup)?,
        graph: graph.clone(),
        wiring: wiring.clone(),
        counts_traffic: config.observe.traffic,
        ends_when_done: true,
        checks_invariants: config.invariants.enabled,
        tracer: None,
        logger: None,
        lookout: None,
    };
    memory::check_messages(&scenario, config)?;
    findings.extend(findings_of(setup));
    Ok(scenario)
}

/// The clocks that another seed would give a run.
pub(crate) fn clocks_for(
    ready: &ReadyRun,
    experiment: &Experiment,
    seed: u64,
) -> Result<Vec<Clock>, Error> {
    let locate = |key: &str, path: &std::path::Path| experiment.locate(key, path);
    let mut setup =
        new_setup(&ready.scenario.graph, Stream::Clocks.random(seed, 0), false, &locate);
    clocks(&ready.config.clocks, &mut setup)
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
