//! Running a sweep again does only what is missing.

use std::fs;

use crate::{GRID, Project, assert_mentions, in_checkout};

#[test]
fn the_same_command_finds_its_folder_and_does_only_what_is_missing() {
    let project = Project::with(GRID);
    assert_eq!(project.sweep(""), 12);
    assert_eq!(project.sweep(""), 0);
    fs::remove_file(project.root.join("results/sweeps/sweep/finished/1-2.json")).unwrap();
    project.write("results/sweeps/sweep/finished/3-0.json", "{\"seed\": 4");
    assert_eq!(project.sweep(""), 2);
    project.assert_like_fresh("results/sweeps/sweep");
}

#[test]
fn going_on_clears_half_written_files_but_not_those_of_a_shard_at_work() {
    let project = Project::with(GRID);
    project.sweep("--out out --trace --shard 0/12");
    let halves = ["", "finished/", "plots/", "traces/0-0/"]
        .map(|place| format!("out/{place}.partial-ergonet-abcdef"));
    let (old, own) = ("out/finished/.partial-ergonet-oldest", "out/finished/.partial-backup");
    for name in halves.iter().map(String::as_str).chain([old, own]) {
        project.write(name, "half of a run");
    }
    let file = fs::File::open(project.root.join(old)).unwrap();
    file.set_modified(std::time::UNIX_EPOCH).unwrap();
    project.sweep("--out out --shard 1/12");
    assert!(halves.iter().all(|name| project.has(name)) && !project.has(old));
    project.sweep("--out out");
    assert!(!halves.iter().any(|name| project.has(name)) && project.has(own));
}

#[test]
fn more_replications_extend_a_sweep() {
    let project = Project::with(GRID);
    assert_eq!(project.sweep("--out out --set sweep.replications=1"), 4);
    assert_eq!(project.sweep("--out out"), 8);
    project.assert_like_fresh("out");
}

#[test]
fn a_different_experiment_is_refused_unless_forced() {
    let project = Project::with(GRID);
    project.sweep("--out out");
    for (change, words) in [
        ("--seed 2", "seed is 1 there, and 2 here"),
        ("--set network.duplicate=0.1", "network.duplicate is not set there"),
        ("--set sweep.vary.protocol.gamma=[0.5,0.3]", "sweep.vary has changed"),
        ("--set sweep.fresh_graph=true", "sweep.fresh_graph"),
        ("--set format=2", "format is not set there, and 2 here"),
    ] {
        project
            .assert_refused(&format!("sweep sweep.toml --out out {change}"), &[words, "--force"]);
    }
    assert_eq!(project.sweep("--out out --seed 1 --set format=1 --set stop.activations=2e3"), 0);
    assert_eq!(project.sweep("--out out --seed 2 --force"), 12);
}

#[test]
fn a_newer_or_damaged_sweep_is_refused() {
    let project = Project::with(GRID);
    for (manifest, word) in [(r#"{"format": 2}"#, "upgrade"), ("{", "restore it")] {
        project.write("out/sweep.json", manifest);
        project.assert_refused("sweep sweep.toml --out out", &["sweep.json", word]);
        project.assert_refused("report out", &["sweep.json", word]);
    }
}

#[test]
fn a_half_done_sweep_of_format_1_is_completed() {
    let fixture = in_checkout("tests/fixtures/sweep-format-1");
    let project = Project::new(&fs::read_to_string(fixture.join("experiment.toml")).unwrap());
    for file in ["sweep.json", "finished/0-0.json", "finished/1-0.json"] {
        project.write(&format!("old/{file}"), &fs::read_to_string(fixture.join(file)).unwrap());
    }
    assert_eq!(project.sweep("--out old"), 2);
    project.sweep("--out fresh");
    // The stored runs keep the noise that their release gave them.
    let [old, fresh] = ["old", "fresh"].map(|folder| {
        let mut rows = project.rows(&format!("{folder}/runs.csv"));
        rows.iter_mut().for_each(|row| assert!(row.remove("noise").is_some()));
        rows
    });
    assert_eq!((old.len(), &old), (4, &fresh));
}

#[test]
fn the_report_is_drawn_again_from_the_folder_alone() {
    let project = Project::with(GRID);
    project.sweep("--out out --shard 0/2");
    assert_mentions(&project.succeed("report out").err, &["short of 6 runs"]);
    assert_mentions(&project.read("out/report.html"), &["not finished"]);
    project.sweep("--out out");
    let page = project.read("out/report.html");
    for file in ["sweep.toml", "out/report.html"] {
        fs::remove_file(project.root.join(file)).unwrap();
    }
    project.succeed("report out");
    assert_eq!(project.read("out/report.html"), page);
}

#[cfg(unix)]
mod signals {
    use std::process::{Child, Command, Stdio};
    use std::time::Duration;

    use crate::{GRID, Project, finish};

    /// Ends the sweep, should the test fail before it does.
    struct Running(Child);

    impl Drop for Running {
        fn drop(&mut self) {
            let _ = self.0.kill().and_then(|()| self.0.wait());
        }
    }

    fn signal_when(project: &Project, signal: &str, is_due: impl Fn() -> bool) -> Option<i32> {
        let mut command = project.command("sweep sweep.toml --out out --jobs 1");
        let mut sweep = Running(command.stdout(Stdio::null()).spawn().unwrap());
        while !is_due() {
            assert!(sweep.0.try_wait().unwrap().is_none() || is_due(), "the sweep ended early");
            std::thread::sleep(Duration::from_millis(1));
        }
        finish(Command::new("sh").args(["-c", &format!("kill -{signal} {}", sweep.0.id())]), 0);
        sweep.0.wait().unwrap().code()
    }

    #[test]
    fn a_killed_sweep_is_resumed_to_the_same_rows() {
        let project = Project::with(&GRID.replace("= 3", "= 50"));
        signal_when(&project, "KILL", || project.stored_runs("out") >= 3);
        let kept = project.stored_runs("out") as u64;
        assert_eq!(project.sweep("--out out"), 200 - kept);
        project.assert_like_fresh("out");
    }

    #[test]
    fn ctrl_c_keeps_the_finished_runs_and_not_the_one_under_way() {
        let endless = "sweep = { replications = 1, vary.stop.activations = [100, 1e15] }";
        let project = Project::with(&format!("trace.events = ['drop']\n{endless}"));
        let status = signal_when(&project, "INT", || project.has("out/traces/1-0/trace.jsonl"));
        assert_eq!(status, Some(130));
        assert!(project.has("out/finished/0-0.json") && !project.has("out/runs.csv"));
        assert_eq!(project.stored_runs("out"), 1);
    }
}
