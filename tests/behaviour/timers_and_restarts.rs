//! Timers with a value, state on disk, notice of a restart, and `rand`: for handlers and async nodes.

use std::time::Duration;

use ergonet::futures::select_biased;
use ergonet::{
    Actor, App, AsyncProtocol, Context, Event, NoParameters, NodeId, Protocol, Timer, tracing,
};
use rand::Rng;
use rand::seq::SliceRandom;

use crate::support::{ENGINES, experiment, traced};

fn seconds(seconds: u64) -> Duration {
    Duration::from_secs(seconds)
}

/// Counts its lives on disk and in memory, and logs what it hears.
struct Handlers;

#[derive(Default)]
struct Node {
    on_disk: u32,
    in_memory: u32,
    doomed: Option<Timer>,
}

impl Protocol for Handlers {
    type Node = Node;
    type Message = String;

    fn init(&self, _: NodeId) -> Node {
        Node::default()
    }

    fn recover(&self, node: &mut Node, crashed: Node) {
        node.on_disk = crashed.on_disk;
    }

    fn on_start(&self, node: &mut Node, context: &mut Context<String>) {
        (node.on_disk, node.in_memory) = (node.on_disk + 1, node.in_memory + 1);
        tracing::info!("disk {} memory {}", node.on_disk, node.in_memory);
        context.start_timer(seconds(1), "first".to_owned());
        node.doomed = Some(context.start_timer(seconds(2), "doomed".to_owned()));
        context.start_timer(seconds(7), "late".to_owned());
    }

    fn on_restart(&self, node: &mut Node, context: &mut Context<String>) {
        tracing::info!("restart");
        self.on_start(node, context);
    }

    fn on_message(
        &self,
        node: &mut Node,
        context: &mut Context<String>,
        from: NodeId,
        word: String,
    ) {
        assert_eq!(from, context.id());
        tracing::info!("{word}");
        context.cancel_timer(node.doomed.unwrap());
    }
}

/// The same as one function.
async fn script(actor: Actor<String>) {
    let mut in_memory = 0;
    if actor.restarts() > 0 {
        actor.restarted().await;
        tracing::info!("restart");
    }
    loop {
        in_memory += 1;
        actor.persist(actor.persisted::<u32>().unwrap_or_default() + 1);
        tracing::info!("disk {} memory {in_memory}", actor.persisted::<u32>().unwrap());
        actor.start_timer(seconds(1), "first".to_owned());
        let doomed = actor.start_timer(seconds(2), "doomed".to_owned());
        actor.start_timer(seconds(7), "late".to_owned());
        while let Some(Event::Message { from, message, .. }) = select_biased! {
            () = actor.restarted() => None,
            event = actor.next() => Some(event),
        } {
            assert_eq!(from, actor.id());
            tracing::info!("{message}");
            actor.cancel_timer(doomed);
        }
        tracing::info!("restart");
    }
}

fn app() -> App {
    App::new()
        .protocol("handlers", |_: NoParameters, _| Ok(Handlers))
        .protocol("async", |_: NoParameters, _| Ok(AsyncProtocol::new(script)))
}

/// What node a logs, with the times, which must be the same in both styles and on every engine.
fn story(more: &str) -> String {
    let base = "graph.edges = [['a', 'b']]\nactivation.rate = 0\nstop.time = 30\nnetwork.loss = 1";
    let tell = |name: &str, engine| {
        let experiment =
            experiment(&[more, base]).set("protocol.name", name).unwrap().engine(engine);
        let (outcome, lines) = traced(&app(), &experiment);
        assert_eq!(outcome.messages().sent, 0);
        let logs = lines.iter().filter(|line| line["event"] == "log" && line["node"] == "a");
        let told = logs.map(|line| {
            format!("{} {}", line["t"].as_f64().unwrap(), line["text"].as_str().unwrap())
        });
        told.collect::<Vec<_>>().join(", ")
    };
    let stories =
        ENGINES.map(|engine| ["handlers", "async"].map(|name| tell(name, engine))).concat();
    assert!(stories.iter().all(|story| *story == stories[0]), "{stories:#?}");
    stories[0].clone()
}

#[test]
fn a_timer_brings_its_value_unless_it_is_cancelled() {
    assert_eq!(story(""), "0 disk 1 memory 1, 1 first, 7 late");
    assert_eq!(story("clocks.drift = 1"), "0 disk 1 memory 1, 0.5 first, 3.5 late");
}

#[test]
fn a_timer_that_waits_out_a_pause_can_still_be_cancelled() {
    let paused = story("faults = [{ at = 0.5, until = 4, pause = ['a'] }]");
    assert_eq!(paused, "0 disk 1 memory 1, 4 first, 7 late");
}

#[test]
fn a_crash_keeps_the_disk_and_cancels_the_timers_and_the_node_hears_of_it() {
    let crash = |state| {
        story(&format!("faults = [{{ at = 3, until = 5, crash = ['a'], state = '{state}' }}]"))
    };
    assert_eq!(
        crash("lost"),
        "0 disk 1 memory 1, 1 first, 5 restart, 5 disk 2 memory 1, 6 first, 12 late"
    );
    assert_eq!(
        crash("kept"),
        "0 disk 1 memory 1, 1 first, 5 restart, 5 disk 2 memory 2, 6 first, 12 late"
    );
}

#[test]
fn a_first_start_is_no_restart_however_late() {
    let expected = "5 disk 1 memory 1, 6 first, 12 late";
    assert_eq!(story("faults = [{ until = 5, crash = ['a'] }]"), expected);
    assert_eq!(story("nodes.join = { a = '5s' }"), expected);
}

#[test]
fn an_async_node_that_is_busy_can_cancel_a_timer_that_has_rung() {
    let busy = |actor: Actor<u8>| async move {
        let timer = actor.start_timer(seconds(1), 1);
        actor.start_timer(seconds(2), 2);
        actor.sleep(seconds(3)).await;
        actor.cancel_timer(timer);
        assert!(matches!(actor.next().await, Event::Message { message: 2, .. }));
        actor.count("heard");
    };
    let base = experiment(&["graph.edges = [['a', 'b']]\nactivation.rate = 0"]);
    let mut simulation = base.simulate(|_: NoParameters, _| Ok(AsyncProtocol::new(busy))).unwrap();
    simulation.run_until(seconds(9)).unwrap();
    assert_eq!(simulation.metric("heard"), Some(2.0));
}

#[test]
fn rand_takes_a_node_s_generator() {
    let shuffler = |actor: Actor<()>| async move {
        let (mut random, mut cards) = (actor.random(), [0.0, 1.0, 2.0, 3.0]);
        cards.shuffle(&mut random);
        actor.record("top", cards[0]);
        actor.record("die", random.random_range(1..=6).into());
    };
    let means = |seed| {
        let base = experiment(&["graph = { generator = 'ring', nodes = 2000 }"]).seed(seed);
        let simulation =
            base.simulate(|_: NoParameters, _| Ok(AsyncProtocol::new(shuffler))).unwrap();
        ["top", "die"].map(|name| simulation.metric(name).unwrap())
    };
    let [top, die] = means(1);
    assert!((top - 1.5).abs() < 4.0 * (1.25_f64 / 2000.0).sqrt());
    assert!((die - 3.5).abs() < 4.0 * (35.0_f64 / 12.0 / 2000.0).sqrt());
    assert!(means(1) == [top, die] && means(2) != [top, die]);
}
