//! A sweep's folder holds one sweep, and ergonet touches only its own files there.

use std::fs;

use crate::running::Running;
use crate::tree::{LEDGER, names, tree, unlisted};
use crate::{GRID, Project, assert_mentions, in_checkout};

/// A sweep into `out` that stands still before its runs, until the pipe is closed.
fn held_sweep(project: &Project, options: &str) -> (Running, fs::File) {
    project.sweep("--out out --shard 0/12");
    let mut command = project.command(&format!("sweep sweep.toml --out out {options}"));
    Running::held_at(&project.root.join("out/finished/0-0.json"), &mut command)
}

#[test]
fn a_running_sweep_can_be_joined_and_drawn_but_not_replaced() {
    let project = Project::with(GRID);
    let (sweep, pipe) = held_sweep(&project, "");
    for options in ["--force", "--force --seed 2", "--seed 2"] {
        project.assert_refused(&format!("sweep sweep.toml --out out {options}"), &["is in use"]);
    }
    assert_eq!(project.sweep("--out out --shard 1/2"), 6);
    project.succeed("report out");
    drop(pipe);
    assert_eq!(sweep.finish().0, Some(0));
    project.assert_like_fresh("out");
}

#[test]
fn a_killed_sweep_leaves_its_folder_free() {
    let project = Project::with(GRID);
    let (mut sweep, _pipe) = held_sweep(&project, "");
    sweep.pester("KILL");
    assert_eq!(project.sweep("--out out --force --seed 2"), 12);
}

#[test]
fn where_locks_fail_a_replaced_sweep_stops_and_mixes_nothing_in() {
    let project = Project::with(GRID);
    let (mut old, pipe) = held_sweep(&project, "");
    // Another machine does not see the lock.
    fs::remove_file(project.root.join("out/.ergonet-lock")).unwrap();
    project.sweep("--out out --force --seed 2");
    let before = tree(&project.root.join("out"));
    drop(pipe);
    old.wait_for("no longer holds this sweep");
    assert_eq!(old.finish().0, Some(1));
    assert_eq!(tree(&project.root.join("out")), before);
}

#[test]
fn the_record_of_another_sweep_or_run_is_not_taken() {
    let project = Project::with(GRID);
    project.sweep("--out other --set network.duplicate=0.5");
    project.sweep("--out out");
    project.write("out/finished/0-0.json", &project.read("other/finished/0-0.json"));
    project.write("out/finished/1-1.json", &project.read("out/finished/2-1.json"));
    let of_release_1 = in_checkout("tests/fixtures/sweep-format-1/finished/1-0.json");
    fs::copy(of_release_1, project.root.join("out/finished/1-0.json")).unwrap();
    assert_mentions(&project.succeed("report out").err, &["short of 3 runs"]);
    assert_eq!(project.sweep("--out out"), 3);
    project.assert_like_fresh("out");
}

#[test]
fn a_traced_run_that_another_process_is_doing_is_left_to_it() {
    let project = Project::with(GRID);
    project.sweep("--out out --shard 0/12");
    project.write("out/traces/2-1/.ergonet-lock", "");
    let lock = fs::File::open(project.root.join("out/traces/2-1/.ergonet-lock")).unwrap();
    lock.lock().unwrap();
    assert_eq!(project.sweep("--out out --trace --shard 1/6"), 1);
    lock.unlock().unwrap();
    assert_eq!(project.sweep("--out out --trace --shard 1/6"), 1);
}

#[test]
fn force_leaves_the_users_files_and_none_of_the_earlier_sweep() {
    let project = Project::with(GRID);
    project.sweep("--out out --trace --set stop.activations=50");
    let elsewhere = |name: &String| name.starts_with("finished/") || name.starts_with("traces/");
    assert!(unlisted(&project.root.join("out")).iter().all(elsewhere));
    let own = ["plots/mine.svg", "finished/2031-12.json", "traces/notes.md", "traces/0-1/notes.md"];
    own.iter().for_each(|name| project.write(&format!("out/{name}"), "mine"));
    project.write("sweep.toml", crate::BASE);
    project.sweep("--out out --force");
    project.assert_like_fresh("out");
    let mut expected = names(&project.root.join("fresh"));
    expected.extend(own.map(String::from));
    assert_eq!(names(&project.root.join("out")), expected);
}

#[test]
fn a_users_table_is_not_replaced() {
    let project = Project::with(GRID);
    project.sweep("--out out --shard 0/2");
    project.write("out/points.csv", "x,y\n1,2\n");
    for command in
        ["sweep sweep.toml --out out", "sweep sweep.toml --out out --force", "report out"]
    {
        project.assert_refused(command, &["points.csv", "move it"]);
        assert_eq!(project.read("out/points.csv"), "x,y\n1,2\n");
        assert_eq!(project.stored_runs("out"), 6);
    }
}

#[test]
fn a_run_does_not_replace_a_sweep() {
    let project = Project::with(GRID);
    project.sweep("--out out");
    for _with_a_ledger_and_without in 0..2 {
        let before = tree(&project.root.join("out"));
        for command in ["run sweep.toml", "run sweep.toml --force", "solve sweep.toml --force"] {
            project.assert_refused(&format!("{command} --out out"), &["holds a sweep"]);
        }
        assert_eq!(tree(&project.root.join("out")), before);
        let _ = fs::remove_file(project.root.join("out").join(LEDGER));
    }
}

#[test]
fn a_sweep_of_release_1_is_replaced_but_for_the_users_files() {
    let project = Project::with("sweep.replications = 1");
    for (name, bytes) in tree(&in_checkout("tests/fixtures/sweep-format-1")) {
        project.write(&format!("out/{name}"), str::from_utf8(&bytes).unwrap());
    }
    project.succeed("report out");
    fs::remove_file(project.root.join("out").join(LEDGER)).unwrap();
    let copy = "plots/error-by-network-loss-copy.svg";
    project.write(&format!("out/{copy}"), &project.read("out/plots/error-by-network-loss.svg"));
    assert_eq!(project.sweep("--out out --force"), 1);
    assert_eq!(unlisted(&project.root.join("out")), ["finished/0-0.json", copy]);
}

#[test]
#[ignore = "needs strace"]
fn what_a_resumed_sweep_relies_on_is_synced() {
    let project = Project::with("sweep.replications = 2\ntrace.events = ['drop']");
    let mut strace = std::process::Command::new("strace");
    strace.args([
        "-f",
        "-y",
        "-s",
        "999",
        "-o",
        "calls",
        "-e",
        "trace=fsync,/^rename",
        crate::ERGONET,
    ]);
    crate::finish(
        strace.args(["sweep", "sweep.toml", "--out", "out", "-j1"]).current_dir(&project.root),
        0,
    );
    let calls = project.read("calls");
    let place = |call: &str, file: &str| {
        let found = calls.lines().position(|line| line.contains(call) && line.contains(file));
        found.unwrap_or_else(|| panic!("no {call} of {file} in:\n{calls}"))
    };
    assert!(place("fsync", "out/.partial-") < place("rename", "out/sweep.json"));
    for file in ["out>", "out/experiment.toml>", "out/traces/0-0/trace.jsonl>"] {
        assert!(place("fsync", file) < place("rename", "finished/0-0.json"), "{file}");
    }
    for file in ["finished>", "finished/0-0.json>", "finished/0-1.json>"] {
        assert!(place("fsync", file) < place("rename", "out/runs.csv"), "{file}");
    }
}
