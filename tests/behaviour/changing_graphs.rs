//! Links that come and go, and nodes that join and leave.

use std::collections::BTreeSet;
use std::time::Duration;

use ergonet::{
    Actor, App, AsyncProtocol, Context, Control, Engine, Event, Experiment, Link, NoParameters,
    NodeId, Protocol, Verdict,
};
use serde_json::Value;

use crate::support::probe::{notes, probe};
use crate::support::{
    ENGINES, Sandbox, assert_balanced, assert_binomial, assert_distributed, assert_mentions,
    experiment, in_repository, run, traced,
};

/// The keys of a graph with these rows of `source,target,start,end`.
pub fn contacts(sandbox: &Sandbox, rows: &str) -> String {
    sandbox.write("contacts.csv", format!("source,target,start,end\n{rows}"));
    let file = sandbox.path("contacts.csv");
    format!("graph.file = {file:?}\ngraph.columns = {{ start = 'start', end = 'end' }}")
}

#[track_caller]
fn assert_poisson(count: usize, mean: f64) {
    assert!((count as f64 - mean).abs() < 4.0 * mean.sqrt(), "{count} for {mean}");
}

#[test]
fn a_link_fires_at_its_rate_and_only_while_it_exists() {
    let sandbox = Sandbox::new();
    let graph = contacts(&sandbox, "a,b,10,30\na,c,20,50\nb,a,25,35\na,b,1e6,1000010");
    let simulation = probe(&[&graph, "activation.rate = 100"], 2e6);
    let to = |peer| notes(&simulation, 0).sent.iter().filter(move |it| it.1 == peer).map(|it| it.0);
    assert!(to(1).all(|time| (10.0..35.0).contains(&time) || (1e6..1e6 + 10.0).contains(&time)));
    assert!(to(2).all(|time| (20.0..50.0).contains(&time)));
    // The two rows that overlap are one contact, with one rate.
    assert_poisson(to(1).count(), 3500.0);
    assert_poisson(notes(&simulation, 2).sent.len(), 3000.0);
    let times: Vec<f64> = to(2).collect();
    assert_distributed(times.windows(2).map(|it| it[1] - it[0]).collect(), |gap| {
        1.0 - (-100.0 * gap).exp()
    });
}

#[test]
fn links_with_unlike_rates_fire_as_independent_poisson_processes() {
    let sandbox = Sandbox::new();
    let graph = contacts(&sandbox, "a,b,0,900\na,c,0,600\na,d,300,900\na,e,0,900\nb,c,1e5,1e6");
    let rates = "graph.directed = true
        activation = { rate = 33, rates = [['a', 'c', 60], ['a', 'd', 4], ['a', 'e', 0.1]] }";
    let simulation = probe(&[&graph, rates], 1000.0);
    let sent = &notes(&simulation, 0).sent;
    let to = |peer| sent.iter().filter(move |it| it.1 == peer).map(|it| it.0);
    for (peer, rate, span) in [(1, 33.0, 0.0..900.0), (2, 60.0, 0.0..600.0), (3, 4.0, 300.0..900.0)]
    {
        assert!(to(peer).all(|time| span.contains(&time)));
        assert_poisson(to(peer).count(), rate * (span.end - span.start));
        let gaps = to(peer).zip(to(peer).skip(1)).map(|(one, next)| next - one).collect();
        assert_distributed(gaps, |gap| 1.0 - (-rate * gap).exp());
    }
    assert_poisson(to(4).count(), 90.0);
    // Counts over several blocks of draws still scatter as much as they should.
    let excess = |bin: u32| {
        let count = to(1).filter(|time| (time / 9.0) as u32 == bin).count();
        (count as f64 - 297.0).powi(2) / 297.0
    };
    let chi_square: f64 = (0..100).map(excess).sum();
    assert!((chi_square - 100.0).abs() < 4.0 * 200_f64.sqrt(), "{chi_square}");
}

#[test]
fn a_node_that_fires_picks_among_the_links_that_it_has() {
    let sandbox = Sandbox::new();
    let graph = contacts(&sandbox, "a,b,0,40\na,c,20,60\na,b,80,90");
    let rates = "activation = { rate = 100, per = 'node', rates = [['a', 'c', 300]] }";
    let simulation = probe(&[&graph, rates], 100.0);
    let during = |from: f64| {
        notes(&simulation, 0).sent.iter().filter(move |it| (from..from + 20.0).contains(&it.0))
    };
    for (from, mean, share_of_c) in
        [(0.0, 2000.0, 0.0), (20.0, 2000.0, 0.75), (40.0, 2000.0, 1.0), (80.0, 1000.0, 0.0)]
    {
        assert_poisson(during(from).count(), mean);
        assert_binomial(
            during(from).filter(|it| it.1 == 2).count(),
            during(from).count(),
            share_of_c,
        );
    }
    assert_eq!(during(60.0).count(), 0);
}

#[test]
fn a_message_needs_its_link_for_all_of_its_flight() {
    let sandbox = Sandbox::new();
    let graph = contacts(&sandbox, "a,b,0,10\na,b,11,20");
    let simulation = probe(&[&graph, "activation.rate = 50\nnetwork.delay = 3"], 99.0);
    let survives = |sent: &f64| *sent < 7.0 || (11.0..17.0).contains(sent);
    let expected: Vec<f64> =
        notes(&simulation, 0).sent.iter().map(|it| it.0).filter(survives).collect();
    assert_eq!(Vec::from_iter(notes(&simulation, 1).received.iter().map(|it| it.sent)), expected);
    assert_eq!(simulation.messages().dropped, simulation.messages().dropped_by["no_link"]);
}

#[test]
fn reliable_delivery_waits_for_the_next_contact_rather_than_trying_all_the_time() {
    let sandbox = Sandbox::new();
    let graph = contacts(&sandbox, "a,b,0,10\na,b,1e6,1000100\na,c,0,1");
    let simulation =
        probe(&[&graph, "activation.rate = 5\nnetwork = { delay = 2, reliable = true }"], 2e6);
    let early = |times: Vec<f64>| times.into_iter().filter(|time| *time < 10.0).count();
    let sent = notes(&simulation, 0).sent.iter().filter(|it| it.1 == 1).map(|it| it.0).collect();
    assert_eq!(
        early(notes(&simulation, 1).received.iter().map(|it| it.sent).collect()),
        early(sent)
    );
    assert!(simulation.messages().resent < 100 && notes(&simulation, 2).received.is_empty());
}

/// Keeps its own list of neighbours from the notices, and holds it against what it sees.
struct Neighbours;

fn peers(links: impl Iterator<Item = Link>) -> BTreeSet<NodeId> {
    links.map(|link| link.peer()).collect()
}

impl Protocol for Neighbours {
    type Node = BTreeSet<NodeId>;
    type Message = ();

    fn init(&self, _: NodeId) -> Self::Node {
        BTreeSet::new()
    }

    fn on_start(&self, known: &mut Self::Node, context: &mut Context<()>) {
        *known = peers(context.links());
    }

    fn on_link_up(&self, known: &mut Self::Node, context: &mut Context<()>, link: Link) {
        assert!(known.insert(link.peer()));
        context.count("notices");
    }

    fn on_link_down(&self, known: &mut Self::Node, context: &mut Context<()>, link: Link) {
        assert!(known.remove(&link.peer()));
        context.count("notices");
    }

    fn on_activation(&self, known: &mut Self::Node, context: &mut Context<()>, link: Link) {
        assert!(known.contains(&link.peer()) && *known == peers(context.links()));
    }
}

async fn neighbours(actor: Actor<()>) {
    let mut known = peers(actor.links());
    loop {
        match actor.next().await {
            Event::LinkUp { link, .. } => assert!(known.insert(link.peer())),
            Event::LinkDown { link, .. } => assert!(known.remove(&link.peer())),
            _ => {
                assert_eq!(known, peers(actor.links()));
                continue;
            }
        }
        actor.count("notices");
    }
}

const GRAPHS: [&str; 3] = [
    "graph = { generator = 'complete', nodes = 8, link_churn = { up = 2, down = 3 } }",
    "graph = { generator = 'waypoint', nodes = 12, radius = 0.3, speed = 0.1 }",
    "graph = { generator = 'complete', nodes = 12 }",
];
const LIFETIMES: &str =
    "nodes = { join = { uniform = [0, '20s'] }, leave = { 1 = 30, 2 = '40s' } }";

#[test]
fn a_node_is_told_of_every_change_and_sees_the_same() {
    let app = App::new()
        .protocol("handlers", |_: NoParameters, _| Ok(Neighbours))
        .protocol("async", |_: NoParameters, _| Ok(AsyncProtocol::new(neighbours)));
    let faults =
        "faults = [{ churn = { up = 9, down = 2 } }, { at = 22, until = 27, pause = [3] }]";
    for graph in GRAPHS {
        let base = experiment(&[graph, LIFETIMES, faults, "format = 2\nstop.time = 60"]);
        let notices = |name| {
            app.run(&base.clone().set("protocol.name", name).unwrap()).unwrap().metric("notices")
        };
        assert!(notices("handlers") > Some(30.0) && notices("handlers") == notices("async"));
    }
}

#[test]
fn every_engine_runs_a_changing_graph_and_the_simulated_ones_agree() {
    for (graph, name) in GRAPHS.into_iter().zip(["averaging", "pagerank", "push-sum"]) {
        let base = experiment(&[graph, LIFETIMES, "stop.time = 60\nnetwork.delay = 0.05"]);
        let base = base.set("protocol.name", name).unwrap();
        let [actors, inline, live] =
            ENGINES.map(|engine| traced(&App::new(), &base.clone().engine(engine)));
        assert!(actors.1 == inline.1 && run(&base).values() == actors.0.values());
        assert_balanced(live.0.messages());
        let links = |lines: &[Value]| lines.iter().filter(|line| line["event"] == "link").count();
        assert_eq!(
            (live.0.activations(), links(&live.1)),
            (inline.0.activations(), links(&inline.1))
        );
    }
}

#[test]
fn a_node_takes_part_from_its_joining_to_its_leaving() {
    let keys = "graph = { generator = 'complete', nodes = 3 }\nactivation.rate = 20
        nodes = { join = { 1 = '10s' }, leave = { 1 = '0.5min' } }";
    let simulation = probe(&[keys], 50.0);
    let late = notes(&simulation, 1);
    assert_eq!((&late.starts[..], late.ticks.len()), (&[10.0][..], 19));
    assert!(late.received.iter().all(|it| (10.0..30.0).contains(&it.at)));
    assert_poisson(late.received.len(), 2.0 * 20.0 * 20.0);
    assert_poisson(notes(&simulation, 0).sent.len(), 20.0 * (50.0 + 20.0));
    assert!(simulation.is_down(NodeId::new(1)) && simulation.messages().dropped == 0);

    let wrong =
        experiment(&[keys, "protocol.name = 'averaging'"]).set("nodes.leave.1", 10).unwrap();
    assert_mentions(
        &App::new().run(&wrong).unwrap_err().to_string(),
        &["nodes.leave", "\"1\" leaves at 10 s"],
    );
}

#[test]
fn the_verdict_is_against_the_graph_of_all_links_that_ever_exist() {
    let churn = "graph = { generator = 'ring', nodes = 8, link_churn = { up = 1, down = 2 }, duration = 5000 }
        protocol.name = 'averaging'";
    assert_eq!(run(&experiment(&[churn])).verdict(), Some(Verdict::Converged));
    // A reply that loses its link changes the sum.
    let late = run(&experiment(&[churn, "network.delay = 0.2"]));
    assert_eq!(late.verdict(), Some(Verdict::Biased), "{late}");
    assert_mentions(late.explanation(), &["links that come and go", "network.reliable"]);
    let cured = run(&experiment(&[churn, "network = { delay = 0.2, reliable = true }"]));
    assert_eq!(cured.verdict(), Some(Verdict::Converged), "{cured}");

    // Values that stand still for want of contacts have not settled.
    let sandbox = Sandbox::new();
    for rows in ["a,b,0,5000\nb,c,5000,5001", "a,b,0,5000\nc,d,0,5000\nb,c,9000,9000.001"] {
        let few = experiment(&[&contacts(&sandbox, rows), "protocol.name = 'averaging'"]);
        let outcome = run(&few);
        assert_eq!(outcome.verdict(), Some(Verdict::Unsettled), "{outcome}");
        assert_mentions(outcome.explanation(), &["the contacts are over"]);
        assert_eq!(run(&few.set("stop.time", 4000).unwrap()).verdict(), Some(Verdict::Unsettled));
    }
    let ranks = experiment(&[churn]).set("protocol.name", "pagerank").unwrap();
    assert!(run(&ranks).predicted().is_none());
    assert!(App::new().forecast(&ranks, 0.01, &Control::new()).unwrap().reason().is_some());
}

#[test]
fn links_that_come_and_go_bias_time_averages_with_nothing_lost() {
    let under = |contact: f64, delay: f64| {
        run(&experiment(&[
            "protocol = { name = 'opinions', susceptibility = 'degree', initial = [0, 9, 1, 7, 2] }",
            &format!(
                "graph = {{ generator = 'ring', nodes = 5, link_churn = {{ up = {contact}, down = {contact} }} }}"
            ),
            &format!("network.delay = {delay}\nstop.time = {}", 8000.0 + 1000.0 * contact),
        ]))
    };
    let [quick, slow, delayed] = [under(0.1, 0.0), under(30.0, 0.0), under(30.0, 0.005)];
    assert!(delayed.messages().dropped > 0);
    for outcome in [&slow, &delayed] {
        assert_eq!(outcome.verdict(), Some(Verdict::Biased), "{outcome}");
        assert!(outcome.advice().next().is_none() && outcome.predicted().is_none(), "{outcome}");
    }
    // The limit for very quick changes is given as such, since slow ones lead elsewhere.
    let said = slow.to_string();
    let (_, limit) = said.split_once("than they fire, it would be ").unwrap();
    let limit = limit.split_once('%').unwrap().0.parse::<f64>().unwrap() / 100.0;
    assert!((quick.error().unwrap() / limit - 1.0).abs() < 0.1, "{quick}\n{slow}");
    assert!(slow.error().unwrap() > 1.5 * limit, "{slow}");
}

#[test]
fn the_results_say_how_many_links_and_nodes_there_were() {
    let sandbox = Sandbox::new();
    let keys = "protocol.name = 'averaging'\nnodes.leave = { c = 400.5 }";
    let graph = contacts(&sandbox, "a,b,0,250\nb,c,100.25,500");
    App::new()
        .run_into(&experiment(&[&graph, keys]).set("stop.time", 500).unwrap(), sandbox.path("out"))
        .unwrap();
    let rows = sandbox.table("out/presence.csv");
    let cell = |row: usize, column: &str| rows[row][column].parse::<f64>().unwrap();
    let end = cell(499, "to");
    for (column, expected) in [("links", 250.0 + 300.25), ("nodes", 2.0 * end + 400.5)] {
        assert!(
            ((0..500).map(|row| cell(row, column) * end / 500.0).sum::<f64>() - expected).abs()
                < 1e-6
        );
    }
    assert_eq!(sandbox.read("out/outages.csv"), "node,status\nc,absent\n");
    assert!(sandbox.path("out/plots/present-links.svg").exists());
}

/// Tells every neighbour at once, and each new one as it comes.
struct Flood(NodeId);

impl Protocol for Flood {
    type Node = bool;
    type Message = ();

    fn init(&self, _: NodeId) -> bool {
        false
    }

    fn on_start(&self, knows: &mut bool, context: &mut Context<()>) {
        if context.id() == self.0 {
            self.on_message(knows, context, self.0, ());
        }
    }

    fn on_link_up(&self, knows: &mut bool, context: &mut Context<()>, link: Link) {
        if *knows {
            context.send(link.peer(), ());
        }
    }

    fn on_message(&self, knows: &mut bool, context: &mut Context<()>, _: NodeId, (): ()) {
        if !std::mem::replace(knows, true) {
            context.mark("informed_at");
            context.links().for_each(|link| context.send(link.peer(), ()));
        }
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn flooding_the_office_meets_the_earliest_times() {
    let file = in_repository("../shared/data/temporal/office.txt");
    let keys = format!(
        "graph = {{ file = {file:?}, slot = '20s', columns.time = 1 }}\nactivation.rate = 0"
    );
    let flood =
        |_: NoParameters, setup: &mut ergonet::Setup| Ok(Flood(setup.find("source", "15")?));
    let mut simulation =
        Experiment::parse(&keys).unwrap().engine(Engine::Inline).simulate(flood).unwrap();
    simulation.run_until(Duration::from_secs(2_000_000)).unwrap();
    // The median of 92 is the 46th.
    let times =
        ["count", "p50", "max"].map(|part| simulation.metric(&format!("informed_at.{part}")));
    assert_eq!(times, [92.0, 49_100.0, 897_980.0].map(Some));
}
