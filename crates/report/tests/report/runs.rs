use ergonet_report::{RunOptions, write_run_report};
use ergonet_results::{Broken, Name, NodeRow, StoppedBy, Verdict};
use tempfile::TempDir;

use crate::fixtures::Run;
use crate::{assert_shows, page, plots, texts};

fn usual() -> Run {
    Run::gossip(&["a", "b", "c", "d"], 1_000)
}

fn report(run: &Run) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    run.write(folder.path());
    write_run_report(folder.path(), &RunOptions::default()).unwrap();
    folder
}

#[test]
fn a_traced_run_gets_every_picture_and_the_same_page_each_time() {
    let mut run = usual();
    run.summary.predicted_error = Some(0.01);
    run.summary.explanation = "All is well.".into();
    let folder = report(&run);
    let folder = folder.path();
    let all =
        ["averages", "error", "estimates", "graph", "messages", "residuals", "sequence", "values"];
    assert_eq!(plots(folder), all);
    assert_shows(
        folder,
        "error",
        &["activations, k", "slope of 1/√k", "predicted error", "partition"],
    );
    assert_shows(folder, "averages", &["a", "d", "exact answer"]);
    assert_shows(folder, "messages", &["1,000 (100%)", "dropped: loss"]);
    let first = page(folder);
    for part in ["<h1>Converged</h1><p>All is well.", "ergonet run experiment.toml", "loss = 0.02"]
    {
        assert!(first.contains(part), "{part}");
    }
    assert!(!first.contains("://") && !first.contains("<script"));
    write_run_report(folder, &RunOptions::default()).unwrap();
    assert_eq!(page(folder), first);
}

#[test]
fn names_stay_text() {
    let long = "long".repeat(2_000);
    let names = ["<script>", "]]>", "=1+1", "\u{0}\u{1b}\u{ffff}", "\"'&amp;", &long];
    let mut run = Run::gossip(&names, 100);
    let markup = "</pre><script>\u{1}";
    (run.summary.protocol, run.summary.command) = (markup.into(), markup.into());
    run.summary.notes.push(markup.into());
    run.summary.faults[0].kind = markup.into();
    let folder = report(&run);
    assert_eq!(plots(folder.path()).len(), 8);
    for plot in ["values", "graph", "sequence"] {
        assert_shows(folder.path(), plot, &["<script>", "]]>", "=1+1", "\"'&amp;"]);
    }
    let page = page(folder.path());
    assert!(!page.contains("<script") && !page.contains(&long[..200]));
    assert!(!page.contains(|c: char| c.is_control() && c != '\n'));
}

#[test]
fn a_diverged_run_is_drawn_as_far_as_it_is_finite() {
    let mut run = usual();
    run.summary.verdict = Some(Verdict::Diverged);
    let wild = [1e300, -f64::MAX, f64::INFINITY, f64::NAN].map(Some);
    for (index, value) in wild.into_iter().enumerate() {
        (run.nodes[index].estimate, run.nodes[index].stderr) = (value, value);
        (run.paths[100 + index].value, run.series[100 + index].error) = (value, value);
    }
    let folder = report(&run);
    assert_eq!(plots(folder.path()).len(), 7);
    assert_shows(folder.path(), "values", &["magnitude of raw value"]);
    let page = page(folder.path());
    assert!(page.contains("<h1>Diverged") && page.contains("3 nodes with no finite estimate"));
}

#[test]
fn a_run_interrupted_before_it_began_says_so() {
    let mut run = Run::gossip(&["only"], 0);
    (run.summary.stopped_by, run.summary.verdict) =
        (StoppedBy::Interrupted, Some(Verdict::Unsettled));
    let folder = report(&run);
    assert_eq!(plots(folder.path()), ["graph", "messages", "residuals"]);
    let page = page(folder.path());
    assert!(
        page.contains("Unsettled, when interrupted") && page.contains("before anything happened")
    );
}

#[test]
fn a_run_with_no_reference_shows_its_estimates() {
    let mut run = usual();
    (run.summary.verdict, run.summary.error) = (None, None);
    run.nodes.iter_mut().for_each(|row| row.exact = None);
    run.series.iter_mut().for_each(|row| (row.error, row.raw_error) = (None, None));
    let folder = report(&run);
    let drawn = plots(folder.path());
    assert!(drawn.contains(&"mean".into()) && !drawn.contains(&"residuals".into()));
    assert!(!texts(folder.path(), "averages").contains(&"exact answer".into()));
    assert!(page(folder.path()).contains("The largest estimates"));
}

#[test]
fn an_exact_run_on_timers_is_drawn_against_time_and_leaves_no_stale_pictures() {
    let mut run = usual();
    let folder = report(&run);
    for row in &mut run.series {
        (row.activations, row.error, row.raw_error, row.noise) = (0, Some(0.0), Some(0.0), None);
    }
    run.paths.iter_mut().for_each(|row| (row.activations, row.estimate) = (0, row.value));
    run.write(folder.path());
    write_run_report(folder.path(), &RunOptions::default()).unwrap();
    assert_shows(folder.path(), "values", &["simulated time, t (s)"]);
    assert!(!plots(folder.path()).iter().any(|name| name == "error" || name == "averages"));
    assert!(page(folder.path()).contains("exactly 0"));
}

#[test]
fn a_large_run_is_sampled_but_its_worst_node_is_found() {
    let mut run = usual();
    run.nodes.extend((4..30_000).map(|index| NodeRow {
        node: Name(format!("{index:&>100}")),
        estimate: Some(f64::from(index) + if index == 12_345 { 9.0 } else { 0.0 }),
        exact: Some(index.into()),
        stderr: Some(0.1),
        ..NodeRow::default()
    }));
    let folder = report(&run);
    let page = page(folder.path());
    assert!(page.len() < 5_000_000 && page.contains("of the 30,000 nodes: drawn at random"));
    assert_shows(folder.path(), "residuals", &["estimate − exact (% of exact)"]);
    let first_row = page.split("<tbody>").nth(1).unwrap().split("</tr>").next().unwrap();
    assert!(first_row.contains("12345</td><td>12354</td>"), "{first_row}");
}

#[test]
fn damaged_files_are_named_with_the_place() {
    let folder = tempfile::tempdir().unwrap();
    let failure =
        || write_run_report(folder.path(), &RunOptions::default()).unwrap_err().to_string();
    assert!(failure().contains("summary.json"));
    usual().write(folder.path());
    for (table, place) in [
        ("node,estimate,stderr,exact\na,1,,1\nb,one,,1\n", "line 3, column 2"),
        ("node,estimate,stderr,exact\na,1\n", "line: 2"),
        ("", "no column \"node\""),
    ] {
        std::fs::write(folder.path().join("nodes.csv"), table).unwrap();
        assert!(failure().contains("nodes.csv") && failure().contains(place), "{}", failure());
    }
    assert!(!folder.path().join("report.html").exists());
}

#[test]
fn the_command_that_follows_a_failure_is_whole() {
    let mut run = usual();
    let program = format!("ergonet --python /{}protocol.py", "folder/".repeat(20));
    run.summary.command = format!("{program} run experiment.toml");
    run.summary.broken = Some(Broken {
        invariant: "one token".into(),
        detail: None,
        time: 1.0,
        node: None,
        cause: Some(7),
        views: Vec::new(),
    });
    assert!(page(report(&run).path()).contains(&format!("{program} trace . --why 7")));
}
