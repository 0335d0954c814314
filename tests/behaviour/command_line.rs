//! `run`, `solve`, `graph`, `init` and their files.

use std::io::Write;
use std::process::Stdio;

use crate::support::{Sandbox, assert_mentions, in_repository};

const RICH: &str = "seed = 5
    graph = { file = 'data/g.csv', directed = false }
    protocol = { name = 'opinions', initial = 'data/v.txt', susceptibility = 0.7 }
    network = { delay = { kind = 'uniform', min = '250us', max = 0.0123456789 }, loss = 0.1, links = [{ from = 'a', duplicate = 0.5 }] }
    faults = [{ at = '1min', until = '2min', crash = ['b'] }]
    stop.activations = 2e4";

fn with_rich_experiment() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox
        .write("in/e.toml", RICH)
        .write("in/data/g.csv", "source,target\na,b\nb,=1+1\n")
        .write("in/data/v.txt", "a 1\nb 2\n=1+1 4\n");
    sandbox
}

#[test]
fn a_run_writes_its_files_and_its_experiment_repeats_it() {
    let sandbox = with_rich_experiment();
    let summary = sandbox.json(&["run", "in/e.toml", "--out", "first"]);
    assert_eq!(
        summary,
        serde_json::from_str::<serde_json::Value>(&sandbox.read("first/summary.json")).unwrap()
    );
    assert_eq!(
        [&summary["format"], &summary["nodes"], &summary["edges"], &summary["activations"]],
        [1, 3, 2, 20_000]
    );
    assert!(
        sandbox
            .read("first/nodes.csv")
            .starts_with("node,value,kappa,estimate,stderr,exact,predicted\na,")
    );
    assert_mentions(&sandbox.read("first/nodes.csv"), &["\n'=1+1,"]);
    assert!((200..500).contains(&sandbox.read("first/series.csv").lines().count()));
    assert_mentions(
        &sandbox.read("first/experiment.toml"),
        &["clock = \"local\"", "rate = 1.0", "reliable = false"],
    );
    sandbox.succeeds(&["run", "first/experiment.toml", "--out", "second"]);
    for file in ["nodes.csv", "series.csv", "experiment.toml"] {
        assert_eq!(sandbox.read(&format!("first/{file}")), sandbox.read(&format!("second/{file}")));
    }
    let page = sandbox.read("first/report.html");
    std::fs::remove_file(sandbox.path("first/report.html")).unwrap();
    sandbox.succeeds(&["report", "first"]);
    assert!(sandbox.read("first/report.html") == page);
}

#[test]
fn earlier_results_are_replaced_only_when_asked() {
    let sandbox = with_rich_experiment();
    assert_mentions(
        &sandbox.succeeds(&["run", "in/e.toml", "--trace"]),
        &["results in results/e;"],
    );
    assert_mentions(&sandbox.succeeds(&["run", "in/e.toml"]), &["results in results/e-2;"]);
    let nodes = sandbox.read("results/e/nodes.csv");
    sandbox.refuses(&["run", "in/e.toml", "--seed", "9", "--out", "results/e"], &["--force"]);
    sandbox.refuses(
        &["run", "in/e.toml", "--set", "network.loss=9", "--out", "results/e", "--force"],
        &["network.loss"],
    );
    assert_eq!(sandbox.read("results/e/nodes.csv"), nodes);
    sandbox.succeeds(&["run", "in/e.toml", "--seed", "9", "--out", "results/e", "--force"]);
    assert!(
        sandbox.read("results/e/nodes.csv") != nodes
            && !sandbox.path("results/e/trace.jsonl").exists()
    );
}

#[test]
fn ctrl_c_writes_what_there_is() {
    let sandbox = with_rich_experiment();
    let arguments =
        ["run", "in/e.toml", "--set", "stop.activations=1e15", "--trace", "--out", "out"];
    assert_eq!(sandbox.signal_once_written(&arguments, "out/trace.jsonl", "INT"), Some(130));
    assert_mentions(&sandbox.read("out/summary.json"), &[r#""stopped_by": "interrupted""#]);
    assert_eq!(sandbox.read("out/nodes.csv").lines().count(), 4);
}

#[test]
fn each_limit_stops_a_run() {
    let sandbox = with_rich_experiment();
    let stopped = |setting| sandbox.json(&["run", "in/e.toml", "--set", setting]);
    let (by_time, by_error) = (stopped("stop.time=1.5"), stopped("stop.error=0.1"));
    assert_eq!((&by_time["stopped_by"], &by_time["time"]), (&"time".into(), &1.5.into()));
    assert!(by_error["stopped_by"] == "error" && by_error["error"].as_f64().unwrap() <= 0.1);
    let blind = stopped("reference=false");
    assert!(
        blind["error"].is_null()
            && blind["verdict"].is_null()
            && blind["stopped_by"] == "activations"
    );
}

#[test]
fn a_graph_from_standard_input_is_kept_with_the_results() {
    let sandbox = Sandbox::new();
    let arguments = [
        "run",
        "--graph",
        "-",
        "--protocol",
        "pagerank",
        "--set",
        "stop.activations=99",
        "--out",
        "first",
    ];
    let mut child =
        sandbox.command(&arguments).stdin(Stdio::piped()).stdout(Stdio::null()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(b"1 2\n2 3\n").unwrap();
    assert!(child.wait().unwrap().success());
    sandbox.succeeds(&["run", "first/experiment.toml", "--out", "second"]);
    assert_eq!(sandbox.read("first/nodes.csv"), sandbox.read("second/nodes.csv"));
}

#[test]
fn an_experiment_file_may_be_saved_as_windows_does() {
    let sandbox = Sandbox::new();
    let text =
        "graph.edges = [['Genève', 'b']]\r\nprotocol.name = 'pagerank'\r\nstop.activations = 9\r\n";
    let utf16: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    assert_mentions(&sandbox.write("e.toml", utf16).succeeds(&["run", "e.toml"]), &["Genève"]);
}

#[test]
fn solve_measures_the_rate_that_theory_gives() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "e.toml",
        "graph = { generator = 'ring', nodes = 20 }\nprotocol.name = 'localization'",
    );
    let solution = sandbox.json(&["solve", "e.toml"]);
    // 1 − τ·λ₂, with τ = 1/3.
    let rate = 1.0 - (2.0 - 2.0 * (std::f64::consts::TAU / 20.0).cos()) / 3.0;
    assert!((solution["rate"].as_f64().unwrap() - rate).abs() < 1e-5, "{solution}");
    assert!(solution["error"].as_f64().unwrap() <= 1e-12);
    assert_eq!(sandbox.json(&["solve", "e.toml", "--steps", "3"])["steps"], 3);
}

#[test]
fn graph_describes_and_converts() {
    let sandbox = Sandbox::new();
    let described =
        sandbox.write("g.txt", "# a comment\n07 7\n7 7\n07 7\nx y\n").json(&["graph", "g.txt"]);
    let counts = ["nodes", "edges", "self_loops", "duplicates", "dangling", "components"]
        .map(|key| &described[key]);
    assert_eq!(counts, [4, 4, 1, 1, 1, 2]);
    sandbox.succeeds(&[
        "graph",
        "--set",
        "graph.generator=torus",
        "--set",
        "graph.nodes=16",
        "--write",
        "t.graphml",
    ]);
    let torus = sandbox.json(&["graph", "t.graphml"]);
    assert_eq!((&torus["edges"], &torus["directed"]), (&32.into(), &false.into()));
    sandbox.refuses(&["graph", "g.txt", "--write", "t.graphml"], &["--force"]);
}

#[test]
fn init_carries_every_config_and_each_one_runs() {
    let sandbox = Sandbox::new();
    let paths = std::fs::read_dir(in_repository("configs")).unwrap().map(|it| it.unwrap().path());
    for path in paths.filter(|path| path.is_file()) {
        sandbox.succeeds(&["init", path.file_stem().unwrap().to_str().unwrap(), "--force"]);
        assert_eq!(sandbox.read("experiment.toml"), crate::support::read(&path));
        let summary = sandbox.json(&["run", "experiment.toml", "--set", "stop.activations=1000"]);
        let has_metrics = summary["metrics"].as_object().is_some_and(|all| !all.is_empty());
        assert!(summary["error"].is_number() || has_metrics, "{path:?}");
    }
    sandbox.refuses(&["init"], &["--force"]);
}

#[test]
fn the_schema_and_the_completions_come_from_the_code() {
    let sandbox = Sandbox::new();
    assert_mentions(
        &sandbox.succeeds(&["schema"]),
        &["\"susceptibility\"", "\"barabasi-albert\"", "\"additionalProperties\": false"],
    );
    for shell in ["bash", "zsh"] {
        let words = ["--engine", "explore", "running-sums", "sweep-rumour", "set_timer"];
        assert_mentions(&sandbox.succeeds(&["completions", shell]), &words);
    }
    let schema: serde_json::Value = serde_json::from_str(&sandbox.succeeds(&["schema"])).unwrap();
    let kinds = schema["definitions"]["EventKind"]["oneOf"].as_array().unwrap();
    let kinds: Vec<_> = kinds.iter().map(|kind| kind["const"].as_str().unwrap()).collect();
    assert_mentions(&sandbox.succeeds(&["trace", "--help"]), &kinds);
}

#[test]
fn force_never_replaces_what_the_run_reads() {
    let sandbox = Sandbox::new();
    sandbox.succeeds(&["init", "opinions"]);
    sandbox.refuses(&["run", "experiment.toml", "--out", ".", "--force"], &["which the run reads"]);
    sandbox.write("out/nodes.csv", "1,1\n2,2\n3,3\n4,4\n");
    let arguments = [
        "run",
        "experiment.toml",
        "--set",
        "protocol.initial=out/nodes.csv",
        "--out",
        "out",
        "--force",
    ];
    sandbox.refuses(&arguments, &["nodes.csv", "which the run reads"]);
    assert!(sandbox.read("experiment.toml").starts_with("# "));
}

#[test]
fn a_write_that_fails_is_an_error_and_leaves_no_half_file() {
    let sandbox = with_rich_experiment();
    for (out, more) in [("plain", ""), ("traced", "--trace")] {
        let mut limited = std::process::Command::new("sh");
        limited.args([
            "-c",
            &format!("ulimit -f 20 && exec \"$0\" run in/e.toml --out {out} {more}"),
            env!("CARGO_BIN_EXE_ergonet"),
        ]);
        let output = limited.current_dir(sandbox.path("")).output().unwrap();
        assert_eq!(output.status.code(), Some(1));
        assert_mentions(&String::from_utf8_lossy(&output.stderr), &["cannot write", out]);
        assert!(
            !sandbox.path(&format!("{out}/series.csv")).exists()
                && !sandbox.path(&format!("{out}/summary.json")).exists()
        );
    }
}

#[cfg(not(feature = "mpi"))]
#[test]
fn under_mpirun_a_build_with_no_mpi_says_how_to_get_it() {
    let sandbox = Sandbox::new();
    sandbox.succeeds(&["init"]);
    let mut command = sandbox.command(&["run", "experiment.toml", "--set", "stop.activations=9"]);
    let output = command.env("PMI_SIZE", "2").output().unwrap();
    assert!(output.status.success());
    assert_mentions(&String::from_utf8_lossy(&output.stderr), &["2 processes", "--features mpi"]);
}
