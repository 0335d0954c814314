//! What a protocol measures of itself, from a handler to the tables.

use std::time::Duration;

use ergonet::{
    Actor, App, AsyncProtocol, Context, Control, Engine, Experiment, Link, NoParameters, NodeId,
    NodeMetrics, Outcome, Protocol, Recording, Survey, Sweep,
};

use crate::support::probe::ONE_LINK;
use crate::support::{
    ENGINES, Sandbox, assert_binomial, assert_close, assert_mentions, experiment,
};

/// Sends the time at each activation, and measures what arrives in every way that there is.
struct Meter;

impl Protocol for Meter {
    type Node = u32;
    type Message = f64;

    fn init(&self, _: NodeId) -> u32 {
        0
    }

    fn on_activation(&self, _: &mut u32, context: &mut Context<f64>, link: Link) {
        context.count("pings");
        context.send(link.peer(), context.clock());
    }

    fn on_message(&self, heard: &mut u32, context: &mut Context<f64>, from: NodeId, sent: f64) {
        *heard += 1;
        context.record("latency", context.clock() - sent);
        context.mark("first_heard");
        context.witness(move |truth| truth.count_by("from_the_dead", truth.is_down(from).into()));
    }

    fn measure(&self, heard: &u32, metrics: &mut NodeMetrics) {
        metrics
            .set("heard", if metrics.is_down(metrics.id()) { f64::NAN } else { f64::from(*heard) });
    }

    fn survey(&self, network: &mut Survey) {
        let down = network.nodes().filter(|node| network.is_down(*node)).count();
        network.set("down", down as f64);
        network.when("busy", network.metric("heard").any(|(_, heard)| heard >= 50.0));
    }
}

fn app() -> App {
    App::new().protocol("meter", |_: NoParameters, _| Ok(Meter))
}

fn metered(parts: &[&str]) -> Experiment {
    experiment(parts).set("protocol.name", "meter").unwrap()
}

const SPREAD: &str =
    "network = { loss = 0.1, delay = { kind = 'log-normal', median = 0.1, sigma = 1 } }";
const CHURN: &str = "graph = { generator = 'ring', nodes = 9, reach = 2 }
    faults = [{ churn = { up = 5, down = 2 } }, { at = 3, until = 99, pause = [4] }]\nstop.time = 30";

#[test]
fn metrics_agree_with_the_trace() {
    let experiment = experiment(&[ONE_LINK, SPREAD, "stop.time = 40"]);
    let mut simulation = experiment.simulate(|_: NoParameters, _| Ok(Meter)).unwrap();
    simulation.run_until(Duration::from_secs(40)).unwrap();
    assert_eq!(simulation.metric("pings"), Some(simulation.activations() as f64));

    let (outcome, trace) =
        crate::support::traced(&app(), &experiment.set("protocol.name", "meter").unwrap());
    let arrivals = trace.iter().filter(|line| line["event"] == "deliver");
    let times: Vec<[f64; 2]> =
        arrivals.map(|line| ["message", "t"].map(|key| line[key].as_f64().unwrap())).collect();
    let mut latencies: Vec<f64> = times.iter().map(|[sent, arrived]| arrived - sent).collect();
    latencies.sort_by(f64::total_cmp);
    let metric = |name: &str| outcome.metric(name).unwrap();
    assert_eq!(metric("latency.count"), latencies.len() as f64);
    assert_eq!(
        [metric("latency.min"), metric("latency.max")],
        [latencies[0], latencies[latencies.len() - 1]]
    );
    assert_close(&[metric("latency")], &[crate::support::mean(&latencies)], 1e-12);
    for percent in [50, 90, 99] {
        let exact = latencies[(latencies.len() * percent).div_ceil(100) - 1];
        assert_close(&[metric(&format!("latency.p{percent}")) / exact], &[1.0], 1.0 / 128.0);
    }
    assert_eq!([metric("first_heard"), metric("first_heard.count")], [times[0][1], 1.0]);
    assert_eq!(outcome.node_metric("heard").unwrap(), [0.0, latencies.len() as f64]);
    assert!((metric("busy.earliest")..=metric("busy")).contains(&times[49][1]));
    assert_eq!(simulation.metric("latency.p90"), outcome.metric("latency.p90"));
}

fn bits(outcome: &Outcome) -> Vec<(String, u64)> {
    outcome.metrics().map(|(name, value)| (name, value.to_bits())).collect()
}

#[test]
fn metrics_are_the_same_on_both_simulated_engines_and_in_a_replay() {
    let experiment = metered(&[SPREAD, CHURN]);
    let inline = app().run(&experiment).unwrap();
    assert!(inline.metric("from_the_dead") > Some(0.0), "{inline:?}");
    assert_eq!(
        bits(&inline),
        bits(&app().run(&experiment.clone().engine(Engine::Actors)).unwrap())
    );
    assert_eq!(bits(&inline), bits(&crate::support::traced(&app(), &experiment).0));

    let sandbox = Sandbox::new();
    let live =
        metered(&[ONE_LINK, SPREAD, "stop.time = 5\ntrace.enabled = true"]).engine(Engine::Live);
    let live = app().run_into(&live, sandbox.path("live")).unwrap();
    assert_eq!(live.metric("latency.count"), Some(live.messages().delivered as f64));
    let recording = Recording::open(sandbox.path("live")).unwrap();
    assert_eq!(bits(&live), bits(&app().replay(recording, None, &Control::new()).unwrap()));
}

#[test]
fn who_is_down_reaches_the_survey_the_table_and_the_report_on_every_engine() {
    let faults = "faults = [{ at = 2, crash = [1, 2] }, { at = 1, until = 3, crash = [3] }, { at = 4, pause = [0] }]";
    for engine in ENGINES {
        let (sandbox, ring) =
            (Sandbox::new(), "graph = { generator = 'ring', nodes = 5 }\nstop.time = 9");
        let outcome =
            app().run_into(&metered(&[ring, faults]).engine(engine), sandbox.path("out")).unwrap();
        assert_eq!((outcome.metric("down"), outcome.metric("heard.count")), (Some(2.0), Some(3.0)));
        assert_eq!(
            sandbox.read("out/outages.csv"),
            "node,status\n0,paused\n1,crashed\n2,crashed\n"
        );
        assert_eq!(sandbox.table("out/nodes.csv")[1]["heard"], "");
        assert_mentions(&sandbox.read("out/plots/graph.svg"), &["1 (crashed)", ">crashed<"]);
    }
}

#[test]
fn metrics_reach_the_files_the_summary_and_the_headline() {
    let sandbox = Sandbox::new();
    let outcome = app().run_into(&metered(&[SPREAD, CHURN]), sandbox.path("out")).unwrap();
    let summary: serde_json::Value =
        serde_json::from_str(&sandbox.read("out/summary.json")).unwrap();
    assert_eq!(summary["metrics"]["pings"].as_u64(), Some(outcome.metric("pings").unwrap() as u64));
    for part in ["count", "min", "max", "p50", "p90", "p99"] {
        assert_eq!(
            summary["metrics"]["latency"][part].as_f64(),
            outcome.metric(&format!("latency.{part}"))
        );
    }
    assert!(sandbox.read("out/metrics.csv").starts_with("time,activations,metric,value\n"));
    let rows = sandbox.table("out/metrics.csv");
    let pings: Vec<f64> = rows
        .iter()
        .filter(|row| row["metric"] == "pings")
        .map(|row| row["value"].parse().unwrap())
        .collect();
    assert_eq!((pings.len(), pings[0]), (sandbox.table("out/series.csv").len(), 0.0));
    assert!(pings.is_sorted() && pings.last().copied() == outcome.metric("pings"));
    let each: f64 =
        sandbox.table("out/nodes.csv").iter().map(|row| row["pings"].parse::<f64>().unwrap()).sum();
    assert_eq!(Some(each), outcome.metric("pings"));

    assert_mentions(&outcome.to_string(), &["latency", "median", "pings"]);
    let page = sandbox.read("out/report.html");
    assert_mentions(&page, &["<h1>", "down ", "metric-pings.svg", "distribution-latency.svg"]);
    for text in [page, outcome.to_string()] {
        assert!(!text.contains("verdict") && !text.contains("exact answer"), "{text}");
    }
}

/// Does one thing at the start.
fn at_start(act: fn(&Actor<()>)) -> Result<Outcome, ergonet::Error> {
    let node = move |actor: Actor<()>| async move { act(&actor) };
    let app = App::new().protocol("once", move |_: NoParameters, _| Ok(AsyncProtocol::new(node)));
    app.run(&experiment(&[ONE_LINK, "protocol.name = 'once'\nstop.time = 0.1"]))
}

#[test]
fn a_metric_that_cannot_be_stored_is_a_clear_error() {
    let refusal = |act| at_start(act).unwrap_err().to_string();
    assert_mentions(&refusal(|actor| actor.count("=1+1")), &["node \"a\"", "start with a letter"]);
    assert_mentions(&refusal(|actor| actor.count("value")), &["nodes.csv has such a column"]);
    assert_mentions(
        &refusal(|actor| (0..999).for_each(|n| actor.count(&format!("m{n}")))),
        &["256"],
    );
    let two_ways = |actor: &Actor<()>| {
        actor.count("votes");
        actor.publish_metric("votes", 1.0);
    };
    assert_mentions(&refusal(two_ways), &["\"votes\" is used in two ways"]);

    let outcome = at_start(|actor| {
        [1.0, f64::NAN, f64::INFINITY].into_iter().for_each(|x| actor.record("x", x))
    })
    .unwrap();
    assert_eq!((outcome.metric("x"), outcome.metric("x.count")), (Some(1.0), Some(2.0)));
    assert_mentions(&format!("{outcome:?}"), &["leaves out 4 numbers"]);
}

#[test]
fn a_sweep_counts_what_never_happened_as_0_and_says_what_is_missing() {
    let node = |actor: Actor<()>| async move {
        if actor.id().index() == 0 && actor.random().chance(0.3) {
            actor.count("rare");
            actor.record("size", 5.0);
        }
    };
    let app = App::new().protocol("coin", move |_: NoParameters, _| Ok(AsyncProtocol::new(node)));
    let keys = "protocol.name = 'coin'\nstop.activations = 1\nsweep.replications = 200";
    let sandbox = Sandbox::new();
    app.sweep(&Sweep::new(experiment(&[ONE_LINK, keys]), sandbox.path("out")), &Control::new())
        .unwrap();
    let runs = sandbox.table("out/runs.csv");
    let rare = runs.iter().filter(|run| run["metrics.rare"] == "1.0").count();
    assert_binomial(rare, 200, 0.3);
    assert_eq!(
        runs.iter()
            .filter(|run| run["metrics.rare"] == "0.0" && run["metrics.size"].is_empty())
            .count(),
        200 - rare
    );

    let point = &sandbox.table("out/points.csv")[0];
    let number = |column: &str| point[&format!("metrics.{column}")].parse::<f64>().unwrap();
    let share = rare as f64 / 200.0;
    let half = 1.972 * (share * (1.0 - share) / 199.0).sqrt();
    assert_close(
        &["rare_low", "rare_mean", "rare_high"].map(number),
        &[share - half, share, share + half],
        1e-4,
    );
    assert_eq!(["size_mean", "size_runs", "rare_runs"].map(number), [5.0, rare as f64, 200.0]);
}

#[test]
fn results_say_which_metrics_count_nodes_that_are_down() {
    let sandbox = Sandbox::new();
    let keys =
        "graph = { generator = 'ring', nodes = 6 }\nprotocol.name = 'deffuant'\nstop.time = 30
        faults = [{ at = 1, until = 20, crash = [2] }]\nsweep.vary.network.loss = [0, 0.1]";
    let note = "nodes that are down count in";
    for (command, folder) in [("run", "one"), ("sweep", "many")] {
        let said = sandbox.write("e.toml", keys).succeeds(&[command, "e.toml", "--out", folder]);
        assert_mentions(&said, &[note, "\"clusters\""]);
        let page = sandbox.read(&format!("{folder}/report.html"));
        assert_mentions(&page, &[note, "Nodes that are down count with their last state"]);
    }
    assert_mentions(&sandbox.read("one/summary.json"), &[note, "counts_down_nodes"]);
    assert_mentions(&sandbox.table("many/runs.csv")[0]["counts_down_nodes"], &["clusters;"]);

    // A mark is of an event, and a paused node is not down.
    let counted = |protocol: &str, fault: &str| {
        let sets = [format!("protocol.name={protocol}"), format!("faults=[{{ {fault} = [2] }}]")];
        let summary = sandbox.json(&["run", "e.toml", "--set", &sets[0], "--set", &sets[1]]);
        summary["counts_down_nodes"].to_string()
    };
    let of_rumour = counted("rumour", "crash");
    assert!(of_rumour.contains("coverage") && !of_rumour.contains("informed_at"), "{of_rumour}");
    assert_eq!(counted("rumour", "pause"), "null");
}
