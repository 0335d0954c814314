//! Sweeps that read files.

use std::fs::{self, File};

use crate::{Project, column, finish};

const TRIANGLE: &str = "a b\nb c\nc a\n";

/// The experiment and its files lie in `study/`, away from the working folder.
fn study() -> Project {
    let project = Project::new("");
    project.write(
        "study/sweep.toml",
        "protocol = { name = 'averaging', initial = 'initial.csv' }
         stop.activations = 20
         sweep = { replications = 2, vary.graph.file = ['triangle.txt', \"it's a path.txt\"] }",
    );
    project.write("study/triangle.txt", TRIANGLE);
    project.write("study/it's a path.txt", "a b\nb c\n");
    project.write("study/initial.csv", "a 1\nb 2\nc 7\n");
    project.succeed("sweep study/sweep.toml --out study/out");
    project
}

#[test]
fn varied_paths_start_at_the_experiment_file() {
    let project = study();
    let rows = project.rows("study/out/runs.csv");
    assert_eq!(column(&rows, "edges"), ["3", "3", "2", "2"]);
    assert_eq!(rows[0]["graph.file"], "triangle.txt");
    // The folder's own copy of the experiment is the same sweep.
    project.succeed("sweep study/out/experiment.toml --out study/out");
    assert_eq!(project.rows("study/out/runs.csv"), rows);
    #[cfg(unix)]
    project.assert_repeats("study/out", &rows[3]);
}

#[test]
fn files_may_move_but_not_change() {
    let project = study();
    fs::rename(project.root.join("study"), project.root.join("moved")).unwrap();
    let again = "sweep moved/sweep.toml --out moved/out";
    assert!(project.succeed(again).err.contains("holds 4 runs already"));
    #[cfg(unix)]
    project.assert_repeats("moved/out", &project.rows("moved/out/runs.csv")[0]);

    project.write("moved/triangle.txt", "a b\nb c\nc b\n");
    project.assert_refused(again, &["sweep.vary, or the content of a file"]);
    project.write("moved/triangle.txt", TRIANGLE);
    project.write("moved/initial.csv", "a 1\nb 2\nc 8\n");
    project.assert_refused(again, &["content of the file that protocol.initial names"]);
}

#[test]
fn a_graph_from_standard_input_is_kept_with_the_sweep() {
    let project = Project::new("protocol.name = 'pagerank'\nstop.activations = 100");
    let pipe = |graph: &str, status| {
        project.write("graph.txt", graph);
        let input = File::open(project.root.join("graph.txt")).unwrap();
        finish(project.command("sweep sweep.toml --graph - --out out").stdin(input), status);
    };
    pipe(TRIANGLE, 0);
    pipe("a b\n", 2);
    assert!(project.succeed("sweep out/experiment.toml --out out").err.contains("holds 10 runs"));
}
