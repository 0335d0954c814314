//! Bad input is refused with its place and its cure, and leaves nothing behind.

use crate::support::{Sandbox, assert_mentions};

const START: &str = "[graph]\ngenerator = 'ring'\nnodes = 5\n";

#[test]
fn a_mistake_in_the_file_is_shown_at_its_line() {
    let cases: &[(&str, &[&str])] = &[
        ("gamma = 1.5", &["e.toml:6:", "gamma = 1.5", "above 0 and below 1"]),
        ("gamma = nan", &["e.toml:6:", "NaN", "above 0 and below 1"]),
        ("gama = 0.5", &["e.toml:6:", "did you mean \"gamma\""]),
        ("damping = 0.5", &["e.toml:6:", "protocol.damping is a key of pagerank"]),
        ("loss = 0.5", &["e.toml:6:", "did you mean network.loss?"]),
        ("gamma = 'half'", &["e.toml:6:", "use a number"]),
        ("gamma = 0,5", &["e.toml:6:", "decimal mark"]),
        ("clock = 'globl'", &["e.toml:6:", "did you mean \"global\""]),
        ("anchors = { 9 = 1 }", &["e.toml:6:", "\"9\""]),
        ("truth = [1, 2]", &["e.toml:6:", "2 values for 5 nodes"]),
        ("[network]\nloss = 2", &["e.toml:7:", "from 0 to 1"]),
        ("[network]\ndelay = '-5ms'", &["e.toml:7:", "from 0 to"]),
        ("[network]\ndelay = '5 parsecs'", &["e.toml:7:", "ns, us, ms"]),
        ("[network]\ndelay = { kind = 'uniform', min = 2, max = 1 }", &["e.toml:7:", "below min"]),
        (
            "[network]\nloss = { kind = 'bursty', rate = 0.9, burst = 2 }",
            &["e.toml:7:", "at most 0.667"],
        ),
        ("[netwrok]\nloss = 0", &["e.toml:6:", "did you mean \"network\""]),
        ("[stop]\nactivations = 1.5", &["e.toml:7:", "whole number"]),
        ("[[faults]]\ncrash = [1]\n[[faults]]\npause = ['x']", &["e.toml:9:", "\"x\""]),
        ("[[faults]]\nat = 5\nuntil = 2\ncrash = [1]", &["e.toml:8:", "not after"]),
        ("[[faults]]\npause = [1]\nstate = 'kept'", &["e.toml:8:", "no meaning"]),
        ("[[faults]]\nat = 1", &["e.toml:6:", "one of partition"]),
    ];
    let sandbox = Sandbox::new();
    for (lines, expected) in cases {
        sandbox
            .write("e.toml", format!("{START}[protocol]\nname = 'localization'\n{lines}\n"))
            .refuses(&["run", "e.toml"], expected);
    }
    assert!(!sandbox.path("results").exists());
}

#[test]
fn a_mistake_in_an_option_is_not_blamed_on_the_file() {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", format!("{START}[protocol]\nname = 'averaging'\ngamma = 0.5"));
    let (_, error) = sandbox.expect(2, &["run", "e.toml", "--set", "protocol.gamma=7"]);
    assert!(error.starts_with("error: protocol.gamma: 7 is out of range"), "{error}");
    sandbox.refuses(&["run", "e.toml", "--protocol", "pagrank"], &["did you mean \"pagerank\""]);
    sandbox.refuses(&["run", "e.toml", "--set", "seed"], &["KEY=VALUE"]);
    sandbox.refuses(&["run", "e.toml", "--graph", "none.txt"], &["none.txt", "check the path"]);
    sandbox.refuses(&["run", "e.toml", "--log", "a=b=c"], &["no log filter"]);
    sandbox.refuses(&["run", "e.toml", "--log", "degub"], &["did you mean \"debug\""]);
    sandbox.refuses(&["run", "--protocol", "pagerank"], &["--graph"]);
}

#[test]
fn a_graph_that_cannot_fit_in_memory_is_refused() {
    let arguments = [
        "run",
        "--protocol",
        "averaging",
        "--set",
        "graph.generator=complete",
        "--set",
        "graph.nodes=1e6",
    ];
    Sandbox::new().refuses(&arguments, &["499,999,500,000 edges"]);
}

#[test]
fn per_node_values_are_checked_against_the_graph() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", "a b\nb c\n");
    let cases: [(&str, &str, &[&str]); 4] = [
        ("initial", "a 1\nb 2\n", &["v.txt", "no value for 1 node: \"c\""]),
        ("initial", "a 1\nb 2\nc 3\nd 4\n", &["v.txt:4", "\"d\""]),
        ("susceptibility", "a 0\nb 2\nc 0\n", &["v.txt:2", "from 0 to 1"]),
        ("personalization", "a 0\nb 0\nc 0\n", &["all its values are zero"]),
    ];
    for (key, values, expected) in cases {
        let protocol = if key == "personalization" { "pagerank" } else { "opinions" };
        let arguments = [
            "run",
            "--graph",
            "g.txt",
            "--protocol",
            protocol,
            "--set",
            &format!("protocol.{key}=v.txt"),
        ];
        sandbox.write("v.txt", values).refuses(&arguments, expected);
    }
}

#[test]
fn nodes_that_break_an_assumption_are_named() {
    let sandbox = Sandbox::new();
    sandbox.write("g.txt", "a b\nb a\nc c\nd c\n");
    let run = |protocol| {
        ["run", "--graph", "g.txt", "--protocol", protocol, "--set", "stop.activations=10"]
    };
    sandbox.refuses(&run("opinions"), &[r#"2 nodes ("a", "b")"#, "degree"]);
    assert_mentions(
        &sandbox.expect(0, &run("push-sum")).1,
        &["warning:", r#"1 node ("d")"#, "2 connected components"],
    );
    assert_mentions(
        &sandbox.expect(0, &run("affine")).1,
        &["warning: P is not stable", "spectral radius is 1"],
    );
}

#[test]
fn a_name_cannot_act_on_the_terminal() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "e.toml",
        "graph.edges = [[\"\\u001b[2J\", 'b']]\nprotocol.name = 'pagerank'\nstop.activations = 9",
    );
    let (run, trace) = (
        sandbox.expect(0, &["run", "e.toml", "--trace", "--log", "debug"]),
        sandbox.succeeds(&["trace", "results/e"]),
    );
    for text in [run.0, run.1, trace] {
        assert!(text.contains(r"\u{1b}[2J") && !text.contains('\u{1b}'), "{text}");
    }
}
