//! A run that a test steps through.

mod determinism;

use std::any::Any;
use std::cell::OnceCell;
use std::sync::Arc;
use std::time::Duration;

use ergonet_setup::Findings;
use ergonet_setup::internal::{failed, find_node};
use ergonet_sim::engine::{Inline, Progress, Snapshot, Stepped};
use ergonet_sim::internal::{Erased, erased, limit_of};
use ergonet_sim::invariants::Referee;
use ergonet_sim::{Failure, Limit, Now, Scenario, Time};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::config::{self, Config, FaultConfig};
use crate::drive::{Driver, Ending, drive, engine_error};
use crate::output::Logs;
use crate::registry::{Constructed, Registry};
use crate::ruler::Ruler;
use crate::run::{broken, messages, metrics, views};
use crate::{
    AnyProtocol, Control, Engine, Error, Experiment, Fault, Messages, NodeId, Protocol, Reading,
    Setup, prepare,
};

type Invariant<P> = (String, Box<dyn FnMut(&Simulation<P>) -> bool + Send>);

/// A run in simulated time whose nodes can be looked at between any two events.
///
/// It has the same events as a run on the `actors` or `inline` engine, and needs no files and no
/// runtime. It ignores `engine` and `[stop]`, and goes on when the protocol is done. If the thread panics while it exists, as a failed
/// assertion makes it, the seed is printed.
///
/// [`Experiment::simulate`] makes one whose nodes' own state is on view.
/// `App::simulate` makes one of any protocol by its name.
pub struct Simulation<P = AnyProtocol> {
    engine: Box<dyn Stepped>,
    protocol: Arc<dyn Erased>,
    /// Solved for when it is first needed.
    exact: OnceCell<Limit>,
    logs: Logs,
    invariants: Vec<Invariant<P>>,
}

impl Experiment {
    /// Starts a [`Simulation`] of the protocol that `constructor` makes from the
    /// experiment's `[protocol]` table.
    ///
    /// # Errors
    /// If the experiment is faulty, or a node panics as it starts.
    pub fn simulate<Parameters: DeserializeOwned + Serialize, P: Protocol>(
        &self,
        constructor: impl FnOnce(Parameters, &mut Setup<'_>) -> Result<P, Error>,
    ) -> Result<Simulation<P>, Error> {
        let (protocol, scenario) =
            self.set_up(|config, setup| Constructed::new(&config.protocol, setup, constructor))?;
        Simulation::start(protocol, scenario)
    }

    fn set_up(
        &self,
        constructor: impl FnOnce(&Config, &mut Setup<'_>) -> Result<Constructed, Error>,
    ) -> Result<(AnyProtocol, Scenario), Error> {
        let make = || {
            let (config, findings) = (self.config()?, &mut Findings::default());
            let graph = prepare::load_graph(self, &config, Some(Engine::Inline))?.graph;
            let (Constructed { protocol, .. }, wiring) =
                prepare::construct(self, &config, &graph, findings, |setup| {
                    constructor(&config, setup)
                })?;
            let scenario = prepare::scenario(self, &config, &graph, &wiring, findings)?;
            findings.warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
            Ok((protocol, Scenario { ends_when_done: false, ..scenario }))
        };
        make().map_err(|error| self.place(error))
    }
}

/// Starts a simulation of the protocol that the experiment names.
pub fn simulate_by_name(registry: &Registry, experiment: &Experiment) -> Result<Simulation, Error> {
    let (protocol, scenario) = experiment.set_up(|config, setup| {
        (registry.find(config.protocol_name())?.construct)(&config.protocol, setup)
    })?;
    Simulation::start(protocol, scenario)
}

/// A simulation that has so many events to go.
struct Stepping<'a, P> {
    simulation: &'a mut Simulation<P>,
    events: usize,
}

impl<P> Driver for Stepping<'_, P> {
    fn engine(&mut self) -> &mut dyn ergonet_sim::engine::Engine {
        &mut *self.simulation.engine
    }

    fn goes_on(&mut self) -> bool {
        self.events > 0
    }

    /// The test's own invariants are checked after every event.
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        let events = if self.simulation.invariants.is_empty() { self.events } else { 1 };
        self.events -= events;
        self.simulation.engine.run(limit, events)
    }

    fn has_advanced(&mut self, progress: Progress) -> Result<(), Error> {
        if progress == Progress::Busy { self.simulation.check_invariants() } else { Ok(()) }
    }
}

impl<P> Simulation<P> {
    fn start(protocol: AnyProtocol, scenario: Scenario) -> Result<Self, Error> {
        let (logs, nodes) =
            (Logs::new(&Control::new(), false, &scenario.graph)?, scenario.graph.node_count());
        let (protocol, scenario) =
            (erased(protocol), Scenario { logger: Some(logs.printer()), ..scenario });
        let engine = protocol.clone().start_stepped(scenario).map_err(engine_error)?;
        let mut simulation =
            Self { engine, protocol, exact: OnceCell::new(), logs, invariants: Vec::new() };
        simulation.advance(Time::ZERO, nodes)?;
        Ok(simulation)
    }

    /// Handles up to so many events that are due by `time`, and says whether more may be.
    fn advance(&mut self, time: Time, events: usize) -> Result<bool, Error> {
        let limit = Now { time: time.min(Time::END), activations: u64::MAX };
        let logs = self.logs.clone();
        match logs.capture(|| drive(&mut Stepping { simulation: self, events }, limit))? {
            Ending::Failed(failure) => Err(engine_error(failure)),
            ending => self.check_referee().map(|()| matches!(ending, Ending::CutShort)),
        }
    }

    fn check_referee(&self) -> Result<(), Error> {
        let Some(violation) = self.engine.referee().and_then(Referee::violation) else {
            return Ok(());
        };
        let broken = broken(violation, self.engine.scenario(), &self.engine.meters().outages);
        Err(failed(format!("with seed {}, the invariant {broken}{}", self.seed(), views(&broken))))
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
        while self.advance(time.into(), usize::MAX)? {}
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

    /// Handles events until `holds`, which is asked now and after each one, but not beyond `limit`.
    /// Gives the exact time at which it first held, or none if it did not.
    ///
    /// # Errors
    /// As [`run_until`](Self::run_until).
    pub fn run_until_holds(
        &mut self,
        limit: Duration,
        mut holds: impl FnMut(&Self) -> bool,
    ) -> Result<Option<Duration>, Error> {
        while !holds(self) {
            if !self.advance(limit.into(), 1)? {
                return self.run_until(limit).map(|()| None);
            }
        }
        Ok(Some(self.time()))
    }

    /// Handles one event, and says whether there was one.
    ///
    /// # Errors
    /// As [`run_until`](Self::run_until).
    pub fn step(&mut self) -> Result<bool, Error> {
        self.advance(Time::END, 1)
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

    /// Every node, in order.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = NodeId> + use<P> {
        (0..self.engine.scenario().graph.node_count()).map(NodeId::new)
    }

    /// A node's κ. Like the next, it panics if there is no such node.
    pub fn kappa(&self, id: NodeId) -> u64 {
        self.engine.kappa(id)
    }

    /// What a node publishes.
    pub fn reading(&self, id: NodeId) -> Reading {
        self.engine.reading(id)
    }

    /// Whether a node has crashed, and not yet restarted.
    pub fn is_down(&self, id: NodeId) -> bool {
        self.engine.meters().outages.down_since(id).is_some()
    }

    /// Whether a node is paused.
    pub fn is_paused(&self, id: NodeId) -> bool {
        self.engine.meters().outages.is_paused(id)
    }

    /// Whether every node [is done](crate::Context::set_done).
    pub fn is_done(&self) -> bool {
        self.engine.meters().are_all_done()
    }

    /// A metric's value now, named as for [`Outcome::metric`](crate::Outcome::metric). This reads
    /// every node, those that are down included, and panics if one of them does.
    pub fn metric(&self, name: &str) -> Option<f64> {
        let snapshot = self.snapshot();
        let figures = self.protocol.survey(&snapshot, self.engine.now().time);
        metrics::look_up(&metrics::at_reading(&snapshot, &figures), name)
    }

    /// The error of the estimates now, as [`Outcome::error`](crate::Outcome::error). This too reads
    /// every node.
    pub fn error(&self) -> Option<f64> {
        let exact = self.exact.get_or_init(|| limit_of(self.protocol.exact())).values()?;
        let estimates = self.snapshot().estimates;
        Ruler::new(exact).error(&estimates).filter(|_| exact.len() == estimates.len())
    }

    fn snapshot(&self) -> Snapshot {
        let mut snapshot = Snapshot::default();
        self.engine.look(&mut snapshot).unwrap_or_else(|failure| panic!("{failure}"));
        self.protocol.normalize(&mut snapshot.estimates);
        snapshot
    }
}

impl<P: Protocol> Simulation<P> {
    fn inline(&self) -> &Inline<P> {
        let engine: &dyn Any = &*self.engine;
        engine.downcast_ref().expect("the simulation was made from a protocol of this type")
    }

    /// The protocol, which holds what all nodes share.
    pub fn protocol(&self) -> &P {
        self.inline().protocol()
    }

    /// Every node's state, in node order.
    pub fn nodes(&self) -> impl ExactSizeIterator<Item = &P::Node> {
        let engine = self.inline();
        self.ids().map(|id| engine.node(id))
    }

    /// A node's state. It panics if there is no such node.
    pub fn node(&self, id: NodeId) -> &P::Node {
        self.inline().node(id)
    }
}

impl<P> Drop for Simulation<P> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            eprintln!("the simulation stood {}", self.whereabouts());
        }
    }
}
