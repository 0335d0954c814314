//! What runs.csv and points.csv hold.

use std::collections::BTreeSet;

use crate::{GRID, Project, assert_mentions, column, numbers, parse_json};

#[test]
fn rows_depend_on_neither_the_jobs_nor_the_engine() {
    let project = Project::with(GRID);
    assert_eq!(project.sweep("--out two --jobs 2"), 12);
    project.assert_like_fresh("two");
    project.sweep("--out actors --engine actors");
    project.assert_like_fresh("actors");
}

#[test]
fn settings_share_seeds_and_neighbouring_sweeps_do_not() {
    let project = Project::with(GRID);
    let seeds = |base: u64| {
        project.sweep(&format!("--seed {base} --out {base}"));
        let rows = project.rows(&format!("{base}/runs.csv"));
        let seeds = column(&rows, "seed");
        assert!(seeds.chunks(3).all(|of_setting| of_setting == &seeds[..3]));
        seeds.into_iter().map(str::to_owned).collect::<Vec<_>>()
    };
    assert_eq!(BTreeSet::from_iter([seeds(1), seeds(2)].concat()).len(), 6);
}

#[test]
fn points_are_means_with_student_intervals() {
    let project = Project::with(GRID);
    project.sweep("--out out");
    let points = project.rows("out/points.csv");
    assert_eq!(column(&points, "network.loss"), ["0", "0", "0.2", "0.2"]);
    assert_eq!(column(&points, "protocol.gamma"), ["0.3", "0.5", "0.3", "0.5"]);
    let errors = numbers(&project.rows("out/runs.csv"), "error");
    for (setting, errors) in errors.chunks(3).enumerate() {
        let mean = errors.iter().sum::<f64>() / 3.0;
        let variance = errors.iter().map(|error| (error - mean).powi(2)).sum::<f64>() / 2.0;
        let half = 4.302_652_73 * (variance / 3.0).sqrt();
        for (part, expected) in [("mean", mean), ("low", mean - half), ("high", mean + half)] {
            assert!((numbers(&points, &format!("error_{part}"))[setting] - expected).abs() < 1e-8);
        }
    }
}

#[test]
fn diverged_runs_are_counted_and_left_out_of_the_means() {
    let project = Project::with("[sweep]\nreplications = 2\nvary.network.delay = [0, '1s']");
    project.sweep("--out out --set protocol.gamma=0.9");
    let points = project.rows("out/points.csv");
    assert_eq!(column(&points, "diverged"), ["0", "2"]);
    assert!(!points[0]["error_mean"].is_empty() && points[1]["error_mean"].is_empty());
}

#[test]
fn replications_share_a_graph_unless_each_is_to_have_its_own() {
    let project = Project::new(
        "graph = { generator = 'erdos-renyi', nodes = 30, degree = 6 }
         protocol.name = 'averaging'
         stop.activations = 100
         sweep = { replications = 4, vary.network.loss = [0, 0.1] }",
    );
    let sizes = |folder: &str, is_fresh: bool| {
        project.sweep(&format!("--out {folder} --set sweep.fresh_graph={is_fresh}"));
        let rows = project.rows(&format!("{folder}/runs.csv"));
        assert_eq!(column(&rows[..4], "edges"), column(&rows[4..], "edges"));
        BTreeSet::from_iter(column(&rows, "edges")).len()
    };
    assert_eq!(sizes("shared", false), 1);
    assert!(sizes("own", true) > 1);
}

#[test]
fn a_failed_run_is_a_row() {
    // Some of the graphs leave the node that is to crash outside their largest component.
    let project = Project::new(
        "graph = { generator = 'erdos-renyi', nodes = 20, degree = 1.5, largest_component = true }
         protocol.name = 'averaging'
         faults = [{ at = 1, until = 2, crash = ['3'] }]
         stop.activations = 500
         seed = 2
         sweep = { replications = 12, fresh_graph = true }",
    );
    assert_mentions(&project.succeed("sweep sweep.toml --out out").err, &["failure column"]);
    let (failed, finished): (Vec<_>, Vec<_>) =
        project.rows("out/runs.csv").into_iter().partition(|row| !row["failure"].is_empty());
    assert!(failed.iter().all(|row| row["failure"].contains("crash") && row["error"].is_empty()));
    let points = project.rows("out/points.csv");
    assert_eq!(numbers(&points, "failed"), [failed.len() as f64]);
    let mean = numbers(&finished, "error").iter().sum::<f64>() / finished.len() as f64;
    assert!((numbers(&points, "error_mean")[0] - mean).abs() < 1e-12);
}

#[cfg(unix)]
#[test]
fn each_rows_command_repeats_it() {
    let project = Project::with(
        r#"
        [sweep]
        replications = 2
        [sweep.vary]
        "network.delay.mean" = ["5ms"]
        network.delay = [{ kind = "exponential" }]
        network.loss = [0.1, { kind = "bursty", rate = 0.1, burst = 3 }]
        'protocol.anchors."0"' = [-1.5]
        "#,
    );
    for (folder, is_fresh) in [("shared", false), ("own", true)] {
        project.sweep(&format!("--out {folder} --set sweep.fresh_graph={is_fresh}"));
        let rows = project.rows(&format!("{folder}/runs.csv"));
        assert_eq!(rows.len(), 4);
        rows.iter().for_each(|row| project.assert_repeats(folder, row));
    }
}

#[test]
fn users_text_stays_text() {
    let project = Project::new(
        r#"graph.edges = [["=1+1", "<script>"], ["<script>", "c"]]
           protocol.name = "averaging"
           stop.activations = 50
           faults = [{ at = 1, until = 2, crash = ["c"] }]
           sweep = { replications = 2, vary."faults[0].crash[0]" = ["=1+1", "<script>"] }"#,
    );
    project.sweep("--out out");
    let points = project.rows("out/points.csv");
    assert_eq!(column(&points, "faults[0].crash[0]"), ["'=1+1", "<script>"]);
    let page = project.read("out/report.html");
    assert!(page.contains("&lt;script&gt;") && !page.contains("<script"));
    #[cfg(unix)]
    project.rows("out/runs.csv").iter().for_each(|row| project.assert_repeats("out", row));
}

#[test]
fn a_traced_sweep_keeps_a_folder_for_each_run() {
    let project = Project::with("[sweep]\nreplications = 2");
    project.sweep("--out out --trace");
    project.assert_like_fresh("out");
    let summary = parse_json(&project.read("out/traces/0-1/summary.json"));
    assert_eq!(summary["seed"].to_string(), project.rows("out/runs.csv")[1]["seed"]);
    assert_mentions(&project.read("out/traces/0-1/trace.jsonl"), &["activate"]);
}

#[test]
fn the_command_line_replaces_a_list_however_its_key_is_spelled() {
    let project = Project::with(GRID);
    let lists = r#"--set sweep.vary.network.loss=[0.4] --set sweep.vary."protocol.gamma"=[0.1]"#;
    assert_eq!(project.sweep(&format!("--out out {lists}")), 3);
    let point = &project.rows("out/points.csv")[0];
    assert_eq!([&point["network.loss"], &point["protocol.gamma"]], ["0.4", "0.1"]);
}
