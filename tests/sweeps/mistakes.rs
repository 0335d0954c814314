//! Bad input is refused before the first run.

use crate::{GRID, Project};

#[test]
fn a_bad_sweep_is_refused_at_its_line_and_writes_nothing() {
    let many = format!("{:?}", Vec::from_iter(1..=400));
    let huge = format!("vary = {{ protocol.warmup = {many}, stop.time = {many} }}");
    for (keys, words) in [
        ("vary.network.loss = []", &["is empty"][..]),
        ("vary.network.loss = 0.1", &["no list", "[0.1]"]),
        ("vary.network.loss = [0, 0.1, 0.0]", &[":6:30", "repeats"]),
        ("vary.network.delay = [0.5, '500ms']", &["repeats"]),
        ("vary = { 'network.loss' = [0], network.loss = [1] }", &["varied twice"]),
        ("vary.seed = [1, 2]", &["sweep.replications"]),
        ("vary.'' = [1]", &["no key"]),
        ("vary.'network.los' = [0.1]", &["did you mean \"loss\""]),
        ("vary.'network.loss' = [0, 1.5]", &[":6:27", "in the setting network.loss = 1.5"]),
        ("vary.protocol.gamma = [0.5, 7]", &[":6:29", "in the setting protocol.gamma = 7"]),
        ("vary.graph.file = ['absent.txt']", &["absent.txt"]),
        ("replications = 0", &["from 1 to"]),
        ("replications = 1e15", &["at most 1,000,000 runs"]),
        ("replication = 3", &["did you mean \"replications\""]),
        (&huge, &["100,000 settings"]),
    ] {
        let project = Project::with(&format!("[sweep]\n{keys}"));
        project.assert_refused("sweep sweep.toml --out out", &[&["sweep.toml:6:"], words].concat());
        assert!(!project.has("out"), "{keys}");
    }
}

#[test]
fn a_fixed_key_that_fails_in_one_setting_is_shown_at_its_own_line() {
    let project =
        Project::with("faults = [{ at = 1, crash = ['7'] }]\nsweep.vary.graph.nodes = [8, 6]");
    project
        .assert_refused("sweep sweep.toml", &["sweep.toml:5:", "in the setting graph.nodes = 6"]);
}

#[test]
fn bad_options_are_refused() {
    let project = Project::with(GRID);
    for (options, word) in [
        ("--shard 2/2", "I from 0"),
        ("--shard 1", "I/N"),
        ("--jobs 0", "--jobs"),
        ("--shards 2", "--slurm"),
        ("-- --time=5", "--slurm"),
        ("--shard 0/2 --force", "--force"),
        ("--slurm -- --array=1-3", "--shards"),
        ("--log a=b=c", "no log filter"),
        ("--set network.loss=0.1", "would override"),
        ("--set sweep=3", "no table"),
        ("--set format=99", "upgrade"),
        ("--out sweep.toml", "is a file"),
    ] {
        project.assert_refused(&format!("sweep sweep.toml {options}"), &[word]);
    }
    assert!(!project.has("results"));
}

#[test]
fn the_folder_of_a_run_is_left_alone() {
    let project = Project::with(GRID);
    project.succeed("run sweep.toml --out out");
    project
        .assert_refused("sweep sweep.toml --out out --force", &["summary.json", "another folder"]);
}
