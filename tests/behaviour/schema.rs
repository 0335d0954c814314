//! `ergonet schema`, as a validator of JSON Schema reads it.

use std::path::Path;

use ergonet::Experiment;

use crate::support::{Sandbox, in_repository, read};

/// Gives a function from an experiment's text to the validator's complaint, if it has one.
fn validator() -> impl Fn(&str) -> Option<String> {
    const NAME: &str = "urn:ergonet:experiment";
    let (mut compiler, mut schemas) = (boon::Compiler::new(), boon::Schemas::new());
    compiler.add_resource(NAME, serde_json::from_str(&Experiment::schema()).unwrap()).unwrap();
    let schema = compiler.compile(NAME, &mut schemas).unwrap();
    move |text| {
        let experiment = serde_json::to_value(text.parse::<toml::Table>().unwrap()).unwrap();
        schemas.validate(&experiment, schema).err().map(|complaint| format!("{complaint:#}"))
    }
}

/// The text is valid, and so are the experiments that `commands` write from it.
#[track_caller]
fn assert_valid_throughout(sandbox: &Sandbox, text: &str, commands: &[&str]) {
    let complaint = validator();
    assert_eq!(complaint(text), None, "{text}");
    sandbox.write("e.toml", text);
    for command in commands {
        let short = ["--set", "stop.activations=20", "--set", "sweep.replications=1"];
        sandbox.succeeds(&[&[command, "e.toml", "--out", command, "--force"], &short[..]].concat());
        let written = sandbox.read(&format!("{command}/experiment.toml"));
        assert_eq!(complaint(&written), None, "{written}");
    }
}

#[test]
fn every_example_is_valid_and_so_is_what_it_writes() {
    for (_, text) in Experiment::examples() {
        assert_valid_throughout(&Sandbox::new(), text, &["run", "solve", "sweep"]);
    }
}

#[test]
fn stored_experiments_and_those_of_users_protocols_are_valid() {
    let complaint = validator();
    let entries = |folder| Path::new(&in_repository(folder)).read_dir().unwrap().flatten();
    let stored = entries("tests/fixtures").map(|fixture| fixture.path().join("experiment.toml"));
    let files = entries("crates/ergonet/examples").map(|file| file.path()).chain(stored);
    let files: Vec<_> =
        files.filter(|file| file.extension() == Some("toml".as_ref()) && file.exists()).collect();
    assert!(files.len() >= 5);
    files.iter().for_each(|file| assert_eq!(complaint(&read(file)), None, "{file:?}"));
}

#[test]
fn every_way_to_write_a_value_is_valid() {
    let sandbox = Sandbox::new();
    sandbox.write("g.csv", "from;to;w\na;b;1,5\nb;c;2\n").write("v.csv", "a,1\nb,2\nc,3\n");
    let edges = "graph.edges = [['a', 'b', 2.5], ['b', 'c', 1]]\nprotocol.name = 'averaging'";
    for keys in [
        "protocol.initial = 0.5\nclocks = { offset = [0, 1, 2.5], drift = { uniform = [0, 0.1] } }",
        "protocol.initial = { a = 1, b = 2.5, c = 3 }\nclocks.offset = 'v.csv'",
        "protocol.initial = { file = 'v.csv', column = 2, header = false, delimiter = 'comma' }",
        "network.delay = { kind = 'lognormal', median = '1ms', sigma = 1 }\nnetwork.queue = 1e3",
        "network.links = [{ from = ['a'], to = 'b', loss = { kind = 'bursty', rate = 0.1, burst = 2 } }]",
        "faults = [{ at = 1, churn = { up = '1min', down = 2 } }]\nactivation.rates = [['a', 'b', 2]]",
    ] {
        assert_valid_throughout(&sandbox, &format!("{edges}\n{keys}"), &["run", "sweep"]);
    }
    let file = "graph = { file = 'g.csv', delimiter = 'semicolon', decimal = 'comma', columns.weight = 3 }";
    assert_valid_throughout(&sandbox, &format!("{file}\nprotocol.name = 'pagerank'"), &["run"]);
    let completed = "network.delay.kind = 'exponential'\nsweep.vary.network.delay.mean = [1, 2]";
    assert_valid_throughout(&sandbox, &format!("{edges}\n{completed}"), &["sweep"]);
    let complaint = validator();
    for vectors in ["anchors = { A = [0.0, 1.5] }", "truth = [[1, 2], [3, 4]]"] {
        assert_eq!(complaint(&format!("[protocol]\nname = 'localization'\n{vectors}")), None);
    }
}

#[test]
fn mistakes_are_not_valid() {
    let complaint = validator();
    for text in [
        "network.los = 0.1",
        "network.loss = 1.5",
        "network.delay = { kind = 'gamma' }",
        "network.delay = { mean = 1 }",
        "graph.edges = [['a']]",
        "graph.edges = [['a', 'b', 'c']]",
        "graph.delimiter = 'colon'",
        "protocol = { name = 'pagerank', gamma = 0.5 }",
        "protocol = { name = 'averaging', initial = true }",
        "protocol = { name = 'averaging', initial = [true] }",
    ] {
        assert!(complaint(text).is_some(), "{text}");
    }
}
