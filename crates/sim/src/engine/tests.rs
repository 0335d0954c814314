//! Corners of a run that need a protocol of their own.

use std::sync::{Arc, Mutex};

use ergonet_graph::{Graph, ReadOptions, Source, read};
use tracing_subscriber::layer::SubscriberExt;

use super::erased::Erased;
use super::{Choice, Progress, Threads};
use crate::base::locking::lock;
use crate::network::trace::{TraceEvent, Tracer, What};
use crate::network::wiring::directed_wiring;
use crate::network::{Delay, Effect, Fault, Network, NodeSet, StateAtRestart};
use crate::{
    Actor, AsyncProtocol, Context, Format, LogCapture, NodeId, Now, Protocol, Rates, Scenario, Time,
};

#[derive(Default)]
struct Log(Mutex<Vec<String>>);

impl Tracer for Log {
    fn render(&self, event: &TraceEvent<'_>, out: &mut Vec<u8>) {
        if let (What::Log(line), Some((node, _))) = (&event.what, event.place) {
            out.extend(format!("{} s, {}: {}", event.time.seconds(), node.0, line.text).bytes());
        }
    }

    fn append(&self, line: &[u8]) {
        lock(&self.0).push(String::from_utf8_lossy(line).into_owned());
    }
}

/// With an ideal network, and nobody watching.
pub(super) fn scenario_on(graph: Graph) -> Scenario {
    let wiring = directed_wiring(&graph, None);
    Scenario {
        seed: 1,
        format: Format::Two,
        graph: Arc::new(graph),
        rates: Rates::equal(&wiring, 10.0),
        wiring,
        network: Network::default(),
        clocks: Vec::new(),
        counts_traffic: false,
        ends_when_done: false,
        checks_invariants: false,
        tracer: None,
        logger: None,
        lookout: None,
    }
}

/// Runs two nodes, of which the first is down from 1 s to 3 s and paused from 2 s to 4 s.
fn log_of(protocol: impl Protocol, threads: usize) -> Vec<String> {
    let graph = read(&Source::bytes("pair.csv", "from,to\na,b\n"), &ReadOptions::default());
    let log = Arc::new(Log::default());
    let first = || NodeSet::Only([NodeId(0)].into_iter().collect());
    let fault = |at, until, effect| Fault {
        at: Time::from_seconds(at),
        until: Time::from_seconds(until),
        effect,
    };
    let faults = vec![
        fault(1.0, 3.0, Effect::Crash { nodes: first(), state: StateAtRestart::Lost }),
        fault(2.0, 4.0, Effect::Pause(first())),
    ];
    let mut network = Network { faults: faults.into(), ..Network::default() };
    network.base.delay = Delay::Constant(Time::from_seconds(0.1));
    let scenario = Scenario { network, logger: Some(log.clone()), ..scenario_on(graph.unwrap()) };
    tracing::subscriber::with_default(tracing_subscriber::registry().with(LogCapture), || {
        let threads = Threads::Exactly(threads.try_into().unwrap());
        let mut run = Arc::new(protocol).start(scenario, Choice::Inline(threads)).unwrap();
        let limit = Now { time: Time::from_seconds(5.0), activations: u64::MAX };
        while run.advance(limit).unwrap() == Progress::Busy {}
    });
    lock(&log.0).clone()
}

struct Talker;

impl Protocol for Talker {
    type Node = ();
    type Message = ();

    fn init(&self, _: NodeId) {}

    fn recover(&self, (): &mut (), (): ()) {
        tracing::info!("recovers");
    }

    fn on_start(&self, (): &mut (), context: &mut Context<'_, ()>) {
        tracing::info!("starts");
        context.witness(|_| tracing::info!("sees"));
    }
}

#[test]
fn lines_from_witnesses_and_from_a_paused_recovery_do_not_depend_on_the_threads() {
    let expected = ["0 s, 0: starts", "0 s, 1: starts", "3 s, 0: recovers", "4 s, 0: starts"];
    for threads in [1, 2] {
        assert_eq!(log_of(Talker, threads), expected, "on {threads}");
    }
}

#[test]
fn a_witness_that_holds_its_actor_does_not_hang() {
    let node = async |actor: Actor<()>| {
        let held = actor.clone();
        actor.witness(move |truth| truth.count_by("meetings", held.kappa()));
    };
    assert!(log_of(AsyncProtocol::new(node), 1).is_empty());
}
