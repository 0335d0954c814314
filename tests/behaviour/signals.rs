//! A signal costs no results.

use std::process::Command;

use crate::support::running::Running;
use crate::support::{Sandbox, assert_mentions};

const ERGONET: &str = env!("CARGO_BIN_EXE_ergonet");

/// Starts a run that logs until nobody reads its lines, and then stands still.
fn talkative_run(sandbox: &Sandbox, activations: u64, hang_up: &str) -> Running {
    let experiment = "graph.generator = 'ring'\nprotocol.name = 'localization'\nengine = 'inline'";
    sandbox.write("e.toml", format!("{experiment}\nstop.activations = {activations}"));
    let mut command = Command::new("env");
    command.args([hang_up, ERGONET, "run", "e.toml", "--log", "debug", "--out", "out"]);
    let mut run = Running::start(command.current_dir(sandbox.path("")));
    run.wait_for("DEBUG");
    run
}

#[test]
fn any_number_of_sigterms_and_sighups_write_what_there_is() {
    for signals in [&["TERM"; 3][..], &["HUP"; 3], &["USR2"], &["TERM", "HUP", "INT", "TERM"]] {
        let sandbox = Sandbox::new();
        let run = talkative_run(&sandbox, 1 << 50, "--default-signal=HUP");
        signals.iter().for_each(|signal| run.signal(signal));
        assert_eq!(run.finish().0, Some(130), "{signals:?}");
        assert_mentions(&sandbox.read("out/summary.json"), &[r#""stopped_by": "interrupted""#]);
        assert!(sandbox.path("out/report.html").exists());
    }
}

#[test]
fn under_nohup_a_run_outlasts_its_terminal() {
    let sandbox = Sandbox::new();
    let run = talkative_run(&sandbox, 50_000, "--ignore-signal=HUP");
    run.signal("HUP");
    assert_eq!(run.finish().0, Some(0));
    assert_mentions(&sandbox.read("out/summary.json"), &[r#""stopped_by": "activations""#]);
}

#[test]
fn a_signal_during_set_up_says_so() {
    for (command, signal) in [("run", "INT"), ("solve", "TERM"), ("sweep", "INT")] {
        let sandbox = Sandbox::new();
        let arguments = [command, "--graph", "slow.txt", "--protocol", "pagerank", "--out", "out"];
        let (run, _pipe) =
            Running::held_at(&sandbox.path("slow.txt"), &mut sandbox.command(&arguments));
        run.signal(signal);
        let (status, said) = run.finish();
        assert_mentions(&said, &["interrupted during set-up"]);
        assert!(status == Some(130) && !sandbox.path("out").exists());
    }
}

#[test]
fn a_second_ctrl_c_ends_work_that_hangs() {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", "graph.generator = 'ring'\nprotocol.name = 'averaging'");
    let arguments = ["sweep", "e.toml", "--out", "out"];
    sandbox.succeeds(&arguments);
    let record = sandbox.path("out/finished/0-0.json");
    let (mut sweep, _pipe) = Running::held_at(&record, &mut sandbox.command(&arguments));
    sweep.signal("INT");
    sweep.wait_for("Ctrl-C again");
    sweep.pester("INT");
    assert_eq!(sweep.finish().0, Some(130));
}
