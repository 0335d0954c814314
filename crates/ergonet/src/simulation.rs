//! A run that a test steps through.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ergonet_graph::Graph;
use ergonet_setup::Findings;
use ergonet_setup::internal::{failed, find_node};
use ergonet_sim::engine::{Engine as _, Inline, Progress};
use ergonet_sim::internal::lock;
use ergonet_sim::trace::{TraceEvent, Tracer};
use ergonet_sim::{Now, Scenario, Time};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::config::{self, FaultConfig};
use crate::output::{Logs, write_line};
use crate::registry::Constructed;
use crate::run::{engine_error, messages};
use crate::{
    Control, Engine, Error, Experiment, Fault, Messages, NodeId, Protocol, Reading, Setup, prepare,
};

type Invariant<P> = (String, Box<dyn FnMut(&Simulation<P>) -> bool + Send>);

/// A run in simulated time whose nodes can be looked at between any two events.
///
/// It has the same events as a run on the `actors` or `inline` engine, and needs no files and no
/// runtime. It ignores `engine` and `[stop]`. If the thread panics while it exists, as a failed
/// assertion makes it, the seed is printed.
pub struct Simulation<P: Protocol> {
    engine: Inline<P>,
    logs: Logs,
    invariants: Vec<Invariant<P>>,
}

impl Experiment {
    /// Starts a [`Simulation`] of the protocol that `constructor` makes, as for
    /// [`App::protocol`](crate::App::protocol). Its type must be known, since its nodes are on view,
    /// so the built-in protocols run through [`App::run`](crate::App::run) only.
    ///
    /// # Errors
    /// If the experiment is faulty, or a node panics as it starts.
    pub fn simulate<Parameters: DeserializeOwned + Serialize, P: Protocol>(
        &self,
        constructor: impl FnOnce(Parameters, &mut Setup<'_>) -> Result<P, Error>,
    ) -> Result<Simulation<P>, Error> {
        let (protocol, scenario) = self.scenario(constructor).map_err(|error| self.place(error))?;
        Simulation::start(protocol, scenario)
    }

    /// Runs the protocol twice up to `time`, and compares every event, message and published value.
    ///
    /// # Errors
    /// With the first event that differs. The usual causes are the order of a `HashMap`, the wall
    /// clock, `select!`, and random numbers from anywhere but the node's context.
    pub fn check_determinism<Parameters: DeserializeOwned + Serialize, P: Protocol>(
        &self,
        constructor: impl Fn(Parameters, &mut Setup<'_>) -> Result<P, Error>,
        time: Duration,
    ) -> Result<(), Error> {
        let start = || {
            let (protocol, scenario) =
                self.scenario(&constructor).map_err(|error| self.place(error))?;
            let witness =
                Arc::new(Witness { graph: scenario.graph.clone(), lines: Mutex::default() });
            Ok((
                Simulation::start(
                    protocol,
                    Scenario { tracer: Some(witness.clone()), ..scenario },
                )?,
                witness,
            ))
        };
        let (mut runs, mut agreed) = ([start()?, start()?], 0);
        let mut goes_on = true;
        loop {
            let [first, second] = runs.each_ref().map(|(_, witness)| witness.take());
            let common = first.iter().zip(&second).take_while(|(one, other)| one == other).count();
            agreed += common;
            if first != second {
                let [one, other] = [first, second]
                    .map(|lines| lines.get(common).cloned().unwrap_or("nothing".to_owned()));
                let (seed, event) = (runs[0].0.seed(), agreed + 1);
                return Err(failed(format!(
                    "two runs with seed {seed} differ at event {event}:\n  {one}\n  {other}"
                )));
            }
            if !goes_on {
                return Ok(());
            }
            goes_on = false;
            for (simulation, _) in &mut runs {
                goes_on |= simulation.advance(time.into(), 1024)? == Progress::Busy;
            }
        }
    }

    fn scenario<Parameters: DeserializeOwned + Serialize, P: Protocol>(
        &self,
        constructor: impl FnOnce(Parameters, &mut Setup<'_>) -> Result<P, Error>,
    ) -> Result<(P, Scenario), Error> {
        let (config, findings) = (self.config()?, &mut Findings::default());
        let graph = prepare::load_graph(self, &config, Some(Engine::Inline))?.graph;
        let (Constructed { protocol, .. }, wiring) = prepare::construct(
            self,
            &config,
            &graph,
            findings,
            |setup| Constructed::new(&config.protocol, setup, constructor),
            P::wiring,
        )?;
        let scenario = prepare::scenario(self, &config, &graph, &wiring, findings)?;
        findings.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
        Ok((protocol, scenario))
    }
}

/// Keeps trace lines until they are compared.
struct Witness {
    graph: Arc<Graph>,
    lines: Mutex<Vec<u8>>,
}

impl Witness {
    fn take(&self) -> Vec<String> {
        let bytes = std::mem::take(&mut *lock(&self.lines));
        String::from_utf8_lossy(&bytes).lines().map(str::to_owned).collect()
    }
}

impl Tracer for Witness {
    fn record(&self, event: &TraceEvent<'_>) {
        // Writing to memory does not fail.
        let _ = write_line(&mut lock(&self.lines), &self.graph, event, None);
    }
}

impl<P: Protocol> Simulation<P> {
    fn start(protocol: P, scenario: Scenario) -> Result<Self, Error> {
        let (logs, nodes) =
            (Logs::new(&Control::new(), false, &scenario.graph)?, scenario.graph.node_count());
        let scenario = Scenario { logger: Some(logs.printer()), ..scenario };
        let engine = Inline::new(Arc::new(protocol), scenario).map_err(engine_error)?;
        let mut simulation = Self { engine, logs, invariants: Vec::new() };
        simulation.advance(Time::ZERO, nodes)?;
        Ok(simulation)
    }

    /// Handles up to so many events that are due by `time`.
    fn advance(&mut self, time: Time, events: usize) -> Result<Progress, Error> {
        let limit = Now { time: time.min(Time::END), activations: u64::MAX };
        self.logs.clone().capture(|| {
            if self.invariants.is_empty() {
                return self.engine.run(limit, events).map_err(engine_error);
            }
            for _ in 0..events {
                match self.engine.run(limit, 1).map_err(engine_error)? {
                    Progress::Busy => self.check_invariants()?,
                    progress => return Ok(progress),
                }
            }
            Ok(Progress::Busy)
        })
    }

    fn check_invariants(&mut self) -> Result<(), Error> {
        let mut invariants = std::mem::take(&mut self.invariants);
        let broken =
            invariants.iter_mut().find_map(|(name, holds)| (!holds(self)).then(|| name.clone()));
        self.invariants = invariants;
        broken.map_or(Ok(()), |name| {
            Err(failed(format!("the invariant {name:?} is broken {}", self.whereabouts())))
        })
    }

    fn whereabouts(&self) -> String {
        let now = self.engine.now();
        format!(
            "at t = {} s, after {} activations (seed {})",
            now.time.seconds(),
            now.activations,
            self.seed()
        )
    }

    /// Handles every event up to and including `time`, counted from the start.
    ///
    /// # Errors
    /// If a node panics or an invariant breaks. The simulation stands just after that event.
    pub fn run_until(&mut self, time: Duration) -> Result<(), Error> {
        while self.advance(time.into(), usize::MAX)? == Progress::Busy {}
        self.engine.wait_until(Time::from(time).min(Time::END));
        Ok(())
    }

    /// Like [`run_until`](Self::run_until), counted from now.
    ///
    /// # Errors
    /// The same.
    pub fn run_for(&mut self, span: Duration) -> Result<(), Error> {
        self.run_until(self.time().saturating_add(span))
    }

    /// Handles one event, and says whether there was one.
    ///
    /// # Errors
    /// As [`run_until`](Self::run_until).
    pub fn step(&mut self) -> Result<bool, Error> {
        Ok(self.advance(Time::END, 1)? == Progress::Busy)
    }

    /// Has `holds` checked after every event from now on.
    pub fn invariant(&mut self, name: &str, holds: impl FnMut(&Self) -> bool + Send + 'static) {
        self.invariants.push((name.to_owned(), Box::new(holds)));
    }

    /// Adds a fault, whose times count from now.
    ///
    /// # Errors
    /// If it names an unknown node, or a value is out of range.
    pub fn inject(&mut self, fault: Fault) -> Result<(), Error> {
        // Through TOML, so that it meets the same checks as a fault in a file.
        let table = toml::Table::try_from(fault.config(self.engine.now().time)).map_err(failed)?;
        let fault = prepare::fault(
            "fault",
            &config::read::<FaultConfig>("fault", &table)?,
            &self.engine.scenario().graph,
        )?;
        self.engine.inject(fault).map_err(engine_error)
    }

    /// The simulated time.
    pub fn time(&self) -> Duration {
        Duration::from_nanos(self.engine.now().time.0)
    }

    /// The activations so far.
    pub fn activations(&self) -> u64 {
        self.engine.now().activations
    }

    /// The experiment's seed.
    pub fn seed(&self) -> u64 {
        self.engine.scenario().seed
    }

    /// What has happened to the messages so far.
    pub fn messages(&self) -> Messages {
        messages(&self.engine.counts())
    }

    /// The node with this name.
    ///
    /// # Errors
    /// If there is none.
    pub fn find(&self, name: &str) -> Result<NodeId, Error> {
        find_node(&self.engine.scenario().graph, "", name)
    }

    /// Every node's state, in node order.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = &P::Node> {
        (0..self.engine.scenario().graph.node_count()).map(|index| self.node(NodeId::new(index)))
    }

    /// A node's state. Like the next two, it panics if there is no such node.
    pub fn node(&self, id: NodeId) -> &P::Node {
        self.engine.node(id)
    }

    /// A node's κ.
    pub fn kappa(&self, id: NodeId) -> u64 {
        self.engine.kappa(id)
    }

    /// What a node publishes.
    pub fn reading(&self, id: NodeId) -> Reading {
        self.engine.reading(id)
    }
}

impl<P: Protocol> Drop for Simulation<P> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the simulation stood {}", self.whereabouts());
        }
    }
}
