//! A forecast against runs of the length that it gives.

use ergonet::{
    Answer, App, Conditions, Context, Control, Dynamics, Estimator, Link, LocalAverage, Moment,
    Nature, NoParameters, NodeId, Protocol, Reading,
};

use crate::support::{IRREGULAR, Sandbox, assert_mentions, experiment, forecast_ratio};

const RANDOM: &str = "graph = { generator = 'barabasi-albert', nodes = 30, seed = 1 }";

#[test]
fn runs_of_the_forecast_length_have_the_error_asked_for() {
    let ring = "graph = { generator = 'ring', nodes = 20, seed = 1 }";
    let small = "graph.edges = [[0, 1, 0.3], [1, 2, 0.4], [2, 0, 0.2], [2, 3, 0.5], [3, 1, 0.6], [1, 1, 0.1]]";
    let topics = "initial = [[1, 5], [2, 0], [9, 4], [0, 0], [3, 3], [7, 1]], coupling = [[0.8, 0.2], [0.3, 0.7]]";
    let cases = [
        (RANDOM, "name = 'localization'", "", 0.01),
        (
            RANDOM,
            "name = 'localization', clock = 'global', warmup = 'auto'",
            "network.delay = 0.01",
            0.01,
        ),
        (RANDOM, "name = 'localization', anchors = { 0 = 50 }", "", 0.01),
        (RANDOM, "name = 'localization', anchors = { 0 = 50 }, warmup = 500", "", 1e-4),
        (RANDOM, "name = 'localization', anchors = ['0']", "network.loss = 0.2", 0.02),
        (ring, "name = 'localization'", "", 0.1),
        (RANDOM, "name = 'pagerank'", "network.delay = 0.2", 0.03),
        (RANDOM, "name = 'pagerank', clock = 'local'", "network.loss = 0.05", 0.04),
        (RANDOM, "name = 'opinions', susceptibility = 'degree'", "", 0.005),
        (RANDOM, "name = 'opinions', susceptibility = 0.5", "network.loss = 0.02", 0.01),
        (IRREGULAR, &format!("name = 'opinions', susceptibility = 0.7, {topics}"), "", 0.01),
        (small, "name = 'affine'", "", 0.005),
    ];
    for (graph, protocol, network, error) in cases {
        let experiment = experiment(&[graph, &format!("protocol = {{ {protocol} }}"), network]);
        let ratio = forecast_ratio(&App::new(), &experiment, error, 60);
        println!("{ratio:.2} for {protocol} {network}");
        assert!((0.8..=1.25).contains(&ratio), "{protocol} {network}: {ratio}");
    }
}

/// At each meeting a node's value becomes ±1 at random, so its mean over k meetings has the
/// variance 1/k. The exact answer is 0, and errors are absolute.
struct Coins;

impl Protocol for Coins {
    type Node = (f64, LocalAverage);
    type Message = ();

    fn init(&self, _: NodeId) -> Self::Node {
        (0.0, LocalAverage::new(0.0, 0))
    }

    fn on_activation(&self, (x, average): &mut Self::Node, context: &mut Context<()>, _: Link) {
        average.sample(*x);
        *x = if context.random().chance(0.5) { 1.0 } else { -1.0 };
    }

    fn read(&self, (x, average): &Self::Node, _: Moment) -> Reading {
        average.read(*x)
    }

    fn exact(&self) -> Answer {
        Answer::values(vec![0.0; 10])
    }

    fn predict(&self, _: &Conditions<'_>) -> Answer {
        Answer::exact()
    }

    fn nature(&self, _: &Conditions<'_>) -> Nature {
        Nature::Forgetful
    }

    fn dynamics(&self, _: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {
        dynamics.estimate_by(Estimator::Average { warmup: 0 });
        for (node, side) in (0..10).flat_map(|node| [(node, 1.0), (node, -1.0)]) {
            dynamics.meet(node).change(node, side, [(node, -1.0)]).at_rate(1.0);
        }
    }
}

#[test]
fn a_protocol_of_ones_own_gets_the_textbook_answer() {
    let app = App::new().protocol("coins", |_: NoParameters, _| Ok(Coins));
    let experiment =
        experiment(&["graph = { generator = 'ring', nodes = 10 }\nprotocol.name = 'coins'"]);
    // Ten nodes with k meetings each: 10/k = 0.1², so k = 1,000.
    let activations =
        app.forecast(&experiment, 0.1, &Control::new()).unwrap().activations().unwrap();
    assert!((9_000..=11_000).contains(&activations), "{activations}");
}

#[test]
fn what_is_out_of_reach_has_a_reason_and_no_length() {
    let sandbox = Sandbox::new();
    for (keys, why) in [
        ("protocol.name = 'pagerank'\nnetwork.loss = 0.3", "the limit itself"),
        ("protocol.name = 'localization'\nnetwork.loss = 0.1", "no limit"),
        ("protocol.name = 'localization'\nnetwork.delay = 2", "unstable"),
        (
            "protocol.name = 'pagerank'\nnetwork.loss = { kind = 'bursty', rate = 0.1, burst = 3 }",
            "bursty",
        ),
        ("protocol.name = 'pagerank'\nactivation.rate = 0", "nothing ever fires"),
        ("protocol.name = 'pagerank'\nactivation.rate = 1e-9", "more time"),
        ("protocol.name = 'pagerank'\nreference = false", "no exact answer"),
        ("protocol.name = 'averaging'", "time averages"),
    ] {
        sandbox.write("e.toml", format!("{RANDOM}\n{keys}"));
        let forecast = sandbox.json(&["forecast", "e.toml", "--error", "0.001"]);
        assert!(forecast["activations"].is_null() && forecast["time"].is_null(), "{forecast}");
        assert_mentions(forecast["reason"].as_str().unwrap(), &[why]);
    }
    for error in ["0", "-0.1", "nan"] {
        sandbox.refuses(&["forecast", "e.toml", "--error", error], &["--error"]);
    }
}

#[test]
fn the_command_and_the_report_show_the_same_forecast() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "e.toml",
        format!("{RANDOM}\nprotocol.name = 'pagerank'\nnetwork.delay = 0.1\nactivation.rate = 4"),
    );
    assert_mentions(
        &sandbox.succeeds(&["forecast", "e.toml", "--error", "0.02"]),
        &["activations", "simulated time", "actors engine", "assumed: the delay"],
    );
    let forecast = sandbox.json(&["forecast", "e.toml", "--error", "0.02"]);
    let stop = format!("stop.activations={}", forecast["activations"]);
    let summary = sandbox.json(&["run", "e.toml", "--set", &stop, "--out", "o"]);
    let ratio = summary["time"].as_f64().unwrap() / forecast["time"].as_f64().unwrap();
    let drawn: f64 = sandbox.table("o/forecast.csv").last().unwrap()["error"].parse().unwrap();
    assert!((ratio - 1.0).abs() < 0.02 && (drawn / 0.02 - 1.0).abs() < 0.15, "{ratio}, {drawn}");
    assert_mentions(&sandbox.read("o/plots/error.svg"), &["forecast"]);
}
