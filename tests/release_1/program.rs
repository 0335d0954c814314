//! Uses every public item, and implements every trait method.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::fmt::{Debug, Display};
use std::hash::Hash;
use std::ops::{Range, RangeBounds};
use std::path::{Path, PathBuf};
use std::process::ExitCode;
use std::time::Duration;

use ergonet::futures::future::FusedFuture;
use ergonet::futures::select_biased;
#[allow(unused_imports)]
use ergonet::tutorial;
use ergonet::{
    Actor, Allowed, Answer, AnyProtocol, App, AsyncProtocol, Conditions, Context, Engine, Error,
    Event, Experiment, Fault, GlobalAverage, Link, LocalAverage, Message, Messages, Moment,
    NoParameters, NodeId, NodeValues, Outcome, Protocol, Random, Reading, Request, Setup,
    Simulation, TimedOut, Verdict, Wiring, in_range, tracing,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

macro_rules! implements {
    ($($kind:ty),+ => $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$kind>();)+
    }};
}

#[test]
fn types_keep_their_traits() {
    implements!(Engine, Verdict, NodeId, TimedOut => Copy + Debug + Eq);
    implements!(Engine, Verdict, Error, TimedOut, Allowed => Display);
    implements!(Error, TimedOut => std::error::Error + Clone);
    implements!(NodeId => Hash + Ord);
    implements!(Engine, Verdict, NodeId, Messages, NodeValues, NoParameters => Serialize + DeserializeOwned);
    implements!(Link, Moment, LocalAverage, GlobalAverage, Allowed, NoParameters => Copy + Debug);
    implements!(Link, Reading, Messages, NodeValues => Clone + Debug + PartialEq);
    implements!(Answer, Experiment, Fault, Random, Wiring => Clone + Debug);
    implements!(Outcome, Request, Event<u8> => Debug);
    implements!(App, Experiment, Messages, NoParameters => Default);
    implements!(AnyProtocol, Actor<u8> => Clone);
    implements!(AnyProtocol => From<Leader> + From<AsyncProtocol<u8>>);
    implements!(Allowed => RangeBounds<f64>);
    implements!((), String, Note, Vec<(NodeId, f64)> => Message);
    implements!(AsyncProtocol<u8> => Protocol);
    implements!(
        App, Experiment, Outcome, Fault, Engine, Verdict, Messages, Error, NoParameters, AnyProtocol,
        Link, NodeId, Wiring, Moment, Reading, Answer, Random, LocalAverage, GlobalAverage,
        NodeValues, Allowed, AsyncProtocol<u8>, Actor<u8>, Event<u8>, Request, TimedOut
        => Send + Sync + Unpin + 'static
    );
    implements!(Setup<'static>, Conditions<'static>, Context<'static, u8> => Send + Sync);
    implements!(Simulation<Leader> => Send);
    let _: fn(App) -> ExitCode = App::main;
}

/// The least that a protocol can be. Its node is neither `Clone`, `Sync`, `Debug` nor serializable.
struct Silent;

struct Opaque(#[allow(dead_code)] std::cell::Cell<u8>);

impl Protocol for Silent {
    type Node = Opaque;
    type Message = ();

    fn init(&self, _: NodeId) -> Opaque {
        Opaque(0.into())
    }
}

#[derive(Deserialize, Serialize)]
struct Parameters {
    bids: NodeValues,
    #[serde(default)]
    period: Option<f64>,
}

/// Every node learns the highest bid.
struct Leader {
    bids: Vec<f64>,
    period: Duration,
    wiring: Wiring,
}

struct Member {
    best: f64,
    local: LocalAverage,
    global: GlobalAverage,
    ticks: u64,
}

#[derive(Clone, Deserialize, Serialize)]
struct Note(f64);

const TICK: u64 = 7;

impl Protocol for Leader {
    type Node = Member;
    type Message = Note;

    fn init(&self, id: NodeId) -> Member {
        let best = self.bids[id.index()];
        Member { best, local: LocalAverage::new(best, 0), global: GlobalAverage::new(0), ticks: 0 }
    }

    fn on_start(&self, node: &mut Member, context: &mut Context<'_, Note>) {
        node.global.start(context.moment());
        context.set_timer(self.period, TICK);
    }

    fn on_activation(&self, node: &mut Member, context: &mut Context<Note>, link: Link) {
        assert_eq!(link.node(), context.id());
        assert!(context.kappa() > 0 && context.edge_of(link).is_some());
        node.local.sample(node.best);
        context.send(link.peer(), Note(node.best));
    }

    fn on_message(&self, node: &mut Member, context: &mut Context<Note>, from: NodeId, note: Note) {
        context.meet();
        node.global.hold(context.moment(), node.best);
        node.best = node.best.max(note.0);
        let name: Cow<str> = context.name(from);
        tracing::debug!(bid = note.0, "heard from {name}");
    }

    fn on_timer(&self, node: &mut Member, context: &mut Context<Note>, tag: u64) {
        assert_eq!(tag, TICK);
        let (clock, nodes): (f64, usize) = (context.clock(), context.node_count());
        assert!(clock > 0.0 && nodes == self.bids.len());
        node.ticks += 1;
        let best = node.best;
        node.global.catch_up(context.moment(), |steps: Range<u64>| steps.count() as f64 * best);
        // The links are not borrowed from the context, so one can send while going through them.
        let links = context.links();
        let random: &mut Random = context.random();
        let chosen: usize = random.below(links.len());
        for link in links.clone().skip(chosen).take(1) {
            context.send(link.peer(), Note(best));
        }
        context.set_timer(self.period, TICK);
    }

    fn read(&self, node: &Member, moment: Moment) -> Reading {
        let averages = [node.local.read(node.best), node.global.read(moment, node.best)];
        let _: u64 = moment.activations();
        assert!(averages.iter().all(|average| average.value() == Some(node.best)));
        Reading::new(node.best)
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.wiring.clone())
    }

    fn exact(&self) -> Answer {
        Answer::values(vec![self.bids.iter().copied().fold(f64::MIN, f64::max); self.bids.len()])
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        let Some(link) = self.wiring.links().next() else { return Answer::no_limit("no links") };
        let (from, to) = (link.node(), link.peer());
        let figures: [f64; 4] = [
            conditions.rate(link),
            conditions.arrival(from, to),
            conditions.duplication(from, to),
            conditions.delay(from, to),
        ];
        assert_eq!(figures, [0.5, 0.75, 0.0, 0.01]);
        assert!(!conditions.is_ideal() && !conditions.is_lossless());
        if figures[1] > 0.0 {
            Answer::exact()
        } else {
            Answer::unknown(String::from("all is lost"))
        }
    }

    fn iterate(&self, values: &[f64]) -> Option<Vec<f64>> {
        Some(values.to_vec())
    }

    fn normalize(&self, estimates: &mut [f64]) {
        estimates.iter_mut().for_each(|estimate| *estimate = estimate.abs());
    }

    fn offset_groups(&self) -> Option<Vec<usize>> {
        Some(self.wiring.components(|_: &Link| true))
    }
}

fn leader(parameters: Parameters, setup: &mut Setup<'_>) -> Result<Leader, Error> {
    let period = in_range("protocol.period", parameters.period.unwrap_or(1.0), Allowed::POSITIVE)?;
    setup.fill_in("protocol.period", period)?;
    Ok(Leader {
        bids: setup.node_values("protocol.bids", &parameters.bids, 0.0..)?,
        period: Duration::from_secs_f64(period),
        wiring: setup.undirected_wiring(None),
    })
}

fn election() -> Experiment {
    Experiment::parse(
        "graph.edges = [['a', 'b'], ['b', 'c'], ['c', 'd'], ['d', 'a']]
         protocol = { name = 'leader', bids = [3, 9, 1, 4] }
         network = { loss = 0.25, delay = '10ms' }
         stop.time = 40",
    )
    .unwrap()
}

#[test]
fn handlers_run_on_every_engine() -> Result<(), Error> {
    let app = App::default().protocol("leader", leader);
    for engine in [Engine::Actors, Engine::Inline, Engine::Live] {
        let outcome: Outcome = app.run(&election().seed(3_u64).engine(engine))?;
        let verdict = match outcome.verdict() {
            Some(Verdict::Converged) => "converged",
            Some(Verdict::Biased | Verdict::Unsettled | Verdict::Diverged) | None => "not",
            Some(_) => "a later one",
        };
        let explanation: &str = outcome.explanation();
        assert_eq!((verdict, outcome.error()), ("converged", Some(0.0)), "{explanation}");
        assert_eq!(outcome.time(), Duration::from_secs(40));
        assert_eq!(outcome.names().len(), 4);
        assert_eq!(outcome.names().collect::<Vec<Cow<str>>>(), ["a", "b", "c", "d"]);
        let columns: [&[f64]; 2] = [outcome.values(), outcome.estimates()];
        let optional: [Option<&[f64]>; 3] =
            [outcome.exact(), outcome.predicted(), outcome.stderr()];
        assert_eq!(columns, [[9.0; 4]; 2]);
        assert_eq!(optional, [Some(columns[0]), Some(columns[0]), None]);

        let Messages { sent, duplicated, delivered, dropped, in_flight, .. } = *outcome.messages();
        let Messages { resent, acknowledgements, repeats, .. } = *outcome.messages();
        let reasons: &BTreeMap<String, u64> = &outcome.messages().dropped_by;
        assert_eq!(sent + duplicated, delivered + dropped + in_flight);
        assert_eq!([resent, acknowledgements, repeats, reasons["loss"]], [0, 0, 0, dropped]);
        let kappas: &[u64] = outcome.kappas();
        assert_eq!(kappas.iter().sum::<u64>(), outcome.activations() + delivered);
    }
    Ok(())
}

#[test]
fn a_constructor_may_choose_between_types() -> Result<(), Error> {
    let app = App::new().protocol("either", |_: NoParameters, setup: &mut Setup| {
        Ok::<AnyProtocol, Error>(match setup.node_count() {
            3 => Silent.into(),
            _ => AsyncProtocol::new(caller).into(),
        })
    });
    let experiment = Experiment::new()
        .set("graph.generator", "ring")?
        .set("graph.nodes", 3)?
        .set("protocol.name", String::from("either"))?
        .set("stop.activations", 10_u64)?;
    let outcome = app.run(&experiment)?;
    assert_eq!((outcome.verdict(), outcome.activations()), (None, 10));
    assert!(outcome.values().iter().all(|value| value.is_nan()));
    Ok(())
}

#[test]
fn a_constructor_sees_the_graph() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let edges =
        "source,target,measurement,stdev,weight,cost\na,b,-1,1,2,7\na,b,3,2,4,\nb,c,5,1,1,9\n";
    std::fs::write(folder.path().join("edges.csv"), edges).unwrap();
    let text = "graph.file = 'edges.csv'\nprotocol.name = 'look'\nstop.activations = 5";
    std::fs::write(folder.path().join("look.toml"), text).unwrap();

    let look = |_: NoParameters, setup: &mut Setup| {
        let c: NodeId = setup.find("protocol.node", "c")?;
        assert_eq!((c, &*setup.name(c), setup.wants_exact()), (NodeId::new(2), "c", true));
        let file: PathBuf = setup.file("graph.file", Path::new("edges.csv"))?;
        assert!(file.is_file());
        setup.note("a note");
        setup.warn(format_args!("a warning"));
        assert_eq!(setup.weights()?, Some(vec![2.0, 4.0, 1.0]));
        assert_eq!(setup.signed_weights()?, setup.weights()?);
        assert_eq!(setup.measurements()?, Some(vec![-1.0, 3.0, 5.0]));
        assert_eq!(setup.measurement_weights()?, Some(vec![1.0, 0.25, 1.0]));
        assert_eq!(setup.edge_attribute("cost")?, Some(vec![Some(7.0), None, Some(9.0)]));
        look_at_values(setup)?;
        look_at_wiring(setup.directed_wiring(setup.weights()?));
        Ok(Silent)
    };
    let (experiment, out) = (folder.path().join("look.toml"), folder.path().join("out"));
    let app = App::new().protocol("look", look);
    app.run_into(&Experiment::from_file(&experiment)?, &out)?;
    let summary = std::fs::read_to_string(out.join("summary.json")).unwrap();
    assert!(summary.contains("a note") && summary.contains("a warning"));
    assert!(app.run_into(&Experiment::from_file(experiment)?, out).unwrap_err().is_bad_input());
    Ok(())
}

fn look_at_values(setup: &mut Setup) -> Result<(), Error> {
    let all: Vec<Option<f64>> = setup.some_node_values("key", &NodeValues::all(0.5), ..)?;
    assert_eq!(all, [Some(0.5); 3]);
    let drawn =
        setup.node_values("key", &NodeValues::uniform(2.0, 3.0), Allowed::above(1.0, 3.0))?;
    assert!(drawn.iter().all(|value| (2.0..=3.0).contains(value)));
    assert!(setup.node_values("key", &NodeValues::all(1.0), Allowed::OPEN_UNIT).is_err());
    assert_eq!(NodeValues::text("word").as_text(), Some("word"));

    let random: &mut Random = setup.random();
    let (_, unit, _): (u64, f64, f64) = (random.bits(), random.uniform(), random.normal());
    assert!(unit < 1.0 && random.chance(1.0) && random.exponential() >= 0.0);
    Ok(())
}

fn look_at_wiring(wiring: Wiring) {
    assert_eq!((wiring.len(), wiring.is_empty(), wiring.node_count()), (3, false, 3));
    assert_eq!(wiring.links_of(NodeId::new(0)).clone().len(), 2);
    assert_eq!(wiring.clone().with_self_loops().len(), 6);
    let wiring = wiring.merged().with_values(|link: Link| 2.0 * link.value()).with_leaks();
    let describe = |link: Link| (link.index(), link.value(), link.is_leak(), wiring.edge_of(link));
    assert_eq!(
        wiring.links().map(describe).collect::<Vec<_>>(),
        [(0, 12.0, false, Some(0)), (1, 2.0, false, Some(2)), (2, 1.0, true, None)]
    );
    assert!(wiring.links().all(|link| !link.is_reversed() && link.reversed().is_reversed()));
}

#[test]
fn errors_and_readings_are_made_by_hand() {
    assert_eq!(Error::new("wrong").to_string(), "wrong");
    assert!(Error::at("protocol.key", 5).to_string().contains("protocol.key"));
    assert!(in_range("key", 2.0, 0.0..=1.0).unwrap_err().is_bad_input());
    let parts = |reading: Reading| (reading.value(), reading.estimate());
    assert_eq!(parts(Reading::none()), (None, None));
    assert_eq!(parts(Reading::new(1.0)), (Some(1.0), Some(1.0)));
    assert_eq!(parts(Reading::averaged(1.0, 2.0, 3_u64)), (Some(1.0), Some(2.0)));
}

fn waits<F: FusedFuture + Send + Unpin + 'static>(future: F) -> F {
    future
}

/// Asks each neighbour for its number, and publishes their sum.
async fn caller(actor: Actor<u64>) {
    let id: NodeId = actor.id();
    let other = actor.clone();
    let answering = async move {
        loop {
            match waits(other.next()).await {
                Event::Activation { link, .. } => other.send(link.peer(), other.kappa()),
                Event::Message { from, message, .. } => {
                    let (_, _): (NodeId, u64) = (from, message);
                    other.meet();
                }
                Event::Request { from, message, request, .. } => {
                    assert_eq!(message, from.index() as u64);
                    other.reply(request, id.index() as u64);
                }
                _ => {}
            }
        }
    };
    let asking = async {
        let mut random: Random = actor.random();
        let mut pause = waits(actor.sleep(Duration::from_secs_f64(0.5 + random.uniform())));
        select_biased! { () = pause => assert!(actor.clock() >= 0.5) }
        let mut sum = 0;
        for link in actor.links() {
            assert!(actor.edge_of(link).is_some() && link.peer().index() < actor.node_count());
            assert_eq!(actor.name(link.peer()), link.peer().index().to_string());
            loop {
                let reply = actor.request(link.peer(), id.index() as u64, Duration::from_secs(1));
                match waits(reply).await {
                    Ok(number) => break sum += number,
                    Err(TimedOut { .. }) => tracing::debug!("asking again"),
                }
            }
        }
        actor.publish(Reading::new(sum as f64));
    };
    ergonet::futures::future::join(answering, asking).await;
}

#[test]
fn async_nodes_run_on_every_engine() -> Result<(), Error> {
    let app = App::new().protocol("caller", |_: NoParameters, setup| {
        let protocol = AsyncProtocol::new(caller).with_exact(vec![4.0, 2.0, 4.0, 2.0]);
        Ok(protocol.with_wiring(setup.undirected_wiring(None)))
    });
    let text = "graph = { generator = 'ring', nodes = 4 }
        protocol.name = 'caller'\nnetwork.loss = 0.2\nstop.time = 60";
    for engine in [Engine::Actors, Engine::Inline, Engine::Live] {
        let outcome = app.run(&Experiment::parse(text)?.engine(engine))?;
        assert_eq!(outcome.verdict(), Some(Verdict::Converged), "{outcome:?}");
    }
    Ok(())
}

#[test]
fn a_simulation_is_stepped_through_every_fault() -> Result<(), Error> {
    let second = Duration::from_secs(1);
    let experiment = election().seed(5).fault(Fault::pause(["a"]).lasting(second))?;
    let mut simulation: Simulation<Leader> = experiment.simulate(leader)?;
    simulation.invariant("no bid is made up", |now: &Simulation<Leader>| {
        now.nodes().all(|node: &Member| node.best <= 9.0)
    });
    assert!(simulation.step()?);
    simulation.run_until(2 * second)?;
    for fault in [
        Fault::partition([["a", "b"], ["c", "d"]]).one_way(),
        Fault::partition(vec![vec![String::from("a")]]),
        Fault::link_down("a", String::from("b")),
        Fault::crash(["c"]).after(second).keeping_state(),
        Fault::crash(vec!["d"]),
        Fault::loss(0.5),
        Fault::delay(second),
    ] {
        simulation.inject(fault.lasting(3 * second))?;
    }
    simulation.run_for(38 * second)?;
    assert_eq!((simulation.time(), simulation.seed()), (40 * second, 5));
    assert_eq!(simulation.nodes().len(), 4);
    let d: NodeId = simulation.find("d")?;
    assert_eq!((simulation.node(d).best, simulation.reading(d)), (9.0, Reading::new(9.0)));
    assert!(simulation.node(d).ticks > 30 && simulation.kappa(d) > 0);
    let messages: Messages = simulation.messages();
    assert!(messages.sent > simulation.activations() && messages.dropped_by["partition"] > 0);
    experiment.check_determinism(leader, 10 * second)?;

    // Callers may name the type parameters, so their number and order stay.
    experiment.simulate::<Parameters, Leader>(leader)?;
    experiment.check_determinism::<Parameters, Leader>(leader, second)?;
    App::new().protocol::<Parameters, Leader>("leader", leader).run(&experiment).map(drop)
}
