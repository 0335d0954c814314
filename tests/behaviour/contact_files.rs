//! Graphs that change, from an experiment's keys to what `ergonet graph` says and writes.

use serde_json::json;

use crate::support::{Sandbox, assert_mentions, in_repository};

const CHURN: &str = "graph.link_churn = { up = '10s', down = '5s' }";

#[test]
fn a_trace_is_described_and_converted() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "t.txt",
        "2024-05-01T08:00:20 a b\n2024-05-01T08:00:40 b a\n2024-05-01T08:01:20 b c",
    );
    sandbox.write(
        "e.toml",
        "[graph]\nfile = 't.txt'\nslot = '20s'\ncolumns.time = 1\norigin = 2024-05-01T08:00:00",
    );
    let contacts = json!({ "count": 2, "first": 20.0, "horizon": 100.0, "mean_present": 0.6 });
    assert_eq!(sandbox.json(&["graph", "e.toml"])["contacts"], contacts);
    let (said, warned) = sandbox.expect(0, &["graph", "e.toml", "--write", "o.csv"]);
    assert_mentions(&said, &["contacts", "20 s", "100 s", "0.6"]);
    assert_mentions(&warned, &["graph.columns"]);
    assert_eq!(
        sandbox.read("o.csv"),
        "source,target,type,start,end\na,b,undirected,20,60\nb,c,undirected,80,100\n"
    );
}

#[test]
fn drawn_contacts_last_as_long_as_the_run_unless_told() {
    let sandbox = Sandbox::new();
    for graph in ["graph.generator = 'waypoint'", &format!("graph.edges = [[1, 2]]\n{CHURN}")] {
        for (keys, horizon) in
            [("", 1000.0), ("stop.time = 50", 50.0), ("graph.duration = 7\nstop.time = 50", 7.0)]
        {
            sandbox.write("e.toml", format!("{graph}\n{keys}"));
            assert_eq!(sandbox.json(&["graph", "e.toml"])["contacts"]["horizon"], horizon);
        }
    }
}

#[test]
fn a_sweep_draws_contacts_for_each_duration() {
    let sandbox = Sandbox::new();
    // Only the longer run's contacts are too many, so it is refused only if it gets its own.
    let keys = "protocol.name = 'averaging'\n[sweep.vary]\n'stop.time' = [1, 9e9]";
    sandbox.write("e.toml", format!("graph.generator = 'complete'\n{CHURN}\n{keys}"));
    sandbox.refuses(&["sweep", "e.toml", "--out", "o"], &["contacts", "graph.duration"]);
}

#[test]
fn keys_that_do_not_fit_are_refused() {
    let sandbox = Sandbox::new();
    for (generator, keys, words) in [
        ("ring", "graph.duration = 5", "goes with graph.link_churn"),
        ("ring", "graph.slot = 5", "goes with graph.file"),
        ("ring", "graph.speed = 5", "does not use graph.speed"),
        ("ring", "graph.link_churn = { up = 0, down = 1 }", "graph.link_churn.up"),
        ("ring", "graph.link_churn = { up = '1ns', down = '1ns' }", "memory"),
        ("waypoint", CHURN, "changes already"),
        ("waypoint", "graph.speed = [0, 1]", "out of range"),
        ("waypoint", "graph.speed = [2, 1]", "swap"),
        ("waypoint", "graph.speed = [1, 2, 3]", "[low, high]"),
        ("waypoint", "graph.radius = 0", "ever meet"),
        ("waypoint", "graph.radius = 0\ngraph.speed = 1e6", "hours"),
    ] {
        sandbox.write("e.toml", format!("graph.generator = '{generator}'\n{keys}"));
        sandbox.refuses(&["graph", "e.toml"], &[words]);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn office_contacts() {
    let (sandbox, file) = (Sandbox::new(), in_repository("../shared/data/temporal/office.txt"));
    sandbox.write("e.toml", format!("graph = {{ file = {file:?}, slot = 20, columns.time = 1 }}"));
    let graph = sandbox.json(&["graph", "e.toml"]);
    assert_eq!([&graph["nodes"], &graph["edges"]], [92, 755]);
    assert_eq!(graph["contacts"]["first"], 28820.0);
    let [present, horizon] =
        ["mean_present", "horizon"].map(|key| graph["contacts"][key].as_f64().unwrap());
    let rows = crate::support::read(&file).lines().count() as f64;
    assert!((present * horizon - 20.0 * rows).abs() < 1e-3);
}
