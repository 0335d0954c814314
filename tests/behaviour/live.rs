//! The live engine. No seed fixes its runs, so each bound here is many standard errors wide.

use ergonet::Engine;

use crate::support::{
    IRREGULAR, Sandbox, THREE_PROTOCOLS, assert_balanced, assert_mentions, distance, experiment,
    norm, run,
};

#[test]
fn the_three_protocols_converge_over_both_transports_with_and_without_delay() {
    for protocol in THREE_PROTOCOLS {
        for (transport, delay) in [("channel", 0.0), ("channel", 0.05), ("udp", 0.0), ("udp", 0.05)]
        {
            let rest = format!(
                "live.transport = '{transport}'\nnetwork.delay = {delay}\nstop.activations = 20000"
            );
            let outcome = run(&experiment(&[IRREGULAR, protocol, &rest]).engine(Engine::Live));
            let (exact, noise) =
                (outcome.exact().unwrap(), norm(outcome.stderr().unwrap().iter().copied()));
            assert!(
                distance(outcome.estimates(), exact) < 7.0 * noise
                    && outcome.error().unwrap() < 0.15,
                "{outcome:?}"
            );
            assert_balanced(outcome.messages());
            assert_eq!(outcome.messages().dropped, 0);
        }
    }
}

const FAULTY: &str = "engine = 'live'
    graph = { generator = 'watts-strogatz', nodes = 60 }
    protocol.name = 'localization'
    network = { delay = { kind = 'exponential', mean = 0.02 }, loss = 0.1, duplicate = 0.05, reliable = true }
    faults = [{ at = 5, until = 9, partition = [[0, 1, 2]] }, { churn = { up = 50, down = 1 } }, { at = 3, pause = [7] }]
    stop.activations = 3000";

#[test]
fn two_runs_with_one_seed_differ() {
    let experiment = experiment(&[IRREGULAR, THREE_PROTOCOLS[0], "stop.activations = 20000"])
        .engine(Engine::Live);
    assert_ne!(run(&experiment).estimates(), run(&experiment).estimates());
}

#[test]
fn a_run_under_faults_replays_exactly() {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", FAULTY);
    for transport in ["channel", "udp"] {
        let summary = sandbox.json(&[
            "run",
            "e.toml",
            "--trace",
            "--set",
            &format!("live.transport={transport}"),
            "--out",
            transport,
        ]);
        assert!(summary["live"]["overlapped"].as_u64().unwrap() > 0);
        let again = format!("{transport}-again");
        let replayed = sandbox.json(&["replay", transport, "--out", &again, "--log", "off"]);
        for file in ["nodes.csv", "series.csv"] {
            assert!(
                sandbox.read(&format!("{transport}/{file}"))
                    == sandbox.read(&format!("{again}/{file}"))
            );
        }
        assert_eq!(summary["messages"], replayed["messages"]);
    }
    assert_mentions(
        &sandbox.expect(0, &["replay", "udp", "--log", "debug"]).1,
        &["DEBUG updated", "bit for bit"],
    );
}

#[test]
fn an_interrupted_or_killed_run_replays_as_far_as_it_got() {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", FAULTY);
    let endless =
        |out| ["run", "e.toml", "--trace", "--set", "stop.activations=1e12", "--out", out];
    assert_eq!(
        sandbox.signal_once_written(&endless("stopped"), "stopped/recording.bin", "INT"),
        Some(130)
    );
    assert_mentions(&sandbox.expect(0, &["replay", "stopped"]).1, &["bit for bit"]);
    assert_eq!(
        sandbox.signal_once_written(&endless("killed"), "killed/recording.bin", "KILL"),
        None
    );
    assert!(sandbox.json(&["replay", "killed"])["activations"].as_u64().unwrap() > 100);
}

#[test]
fn a_recording_of_another_experiment_is_refused() {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", FAULTY).succeeds(&["run", "e.toml", "--trace", "--out", "run"]);
    sandbox.write(
        "run/experiment.toml",
        sandbox.read("run/experiment.toml").replace("seed = 1", "seed = 2"),
    );
    sandbox.refuses(&["replay", "run"], &["does not fit the experiment"]);
    sandbox.refuses(&["replay", "run", "--out", "run", "--force"], &["being replayed"]);
}

#[test]
fn ten_thousand_nodes_run_over_channels() {
    let text = "graph = { generator = 'erdos-renyi', nodes = 10000, degree = 12 }\nprotocol.name = 'averaging'\nstop.activations = 1e5";
    let outcome = run(&experiment(&[text]).engine(Engine::Live));
    assert_eq!((outcome.messages().sent, outcome.messages().delivered), (200_000, 200_000));
    // It starts at 0.58, and each node has met about twenty others.
    assert!(outcome.error().unwrap() < 0.05, "{outcome:?}");
}

#[test]
fn a_paced_run_fires_all_its_activations_and_never_runs_ahead() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "e.toml",
        [IRREGULAR, THREE_PROTOCOLS[0], "activation.rate = 900\nstop.time = 0.5\nlive.speed = 1"]
            .concat(),
    );
    let (live, simulated) =
        (sandbox.json(&["run", "e.toml", "--engine", "live"]), sandbox.json(&["run", "e.toml"]));
    assert_eq!(live["activations"], simulated["activations"]);
    assert_eq!(live["live"]["configured_rate"], 7200.0);
    assert!(live["wall_seconds"]["run"].as_f64().unwrap() >= 0.5);
}

#[test]
fn too_many_sockets_for_the_open_file_limit_is_a_clear_error() {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", "engine = 'live'\nlive.transport = 'udp'\ngraph = { generator = 'ring', nodes = 500 }\nprotocol.name = 'averaging'");
    let mut limited = std::process::Command::new("sh");
    limited.args(["-c", "ulimit -n 100 && exec \"$0\" run e.toml", env!("CARGO_BIN_EXE_ergonet")]);
    let output = limited.current_dir(sandbox.path("")).output().unwrap();
    assert_eq!(output.status.code(), Some(2));
    assert_mentions(&String::from_utf8_lossy(&output.stderr), &["500 nodes", "ulimit -n 564"]);
}
