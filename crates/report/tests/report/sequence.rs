use ergonet_report::{RunOptions, write_run_report};
use ergonet_results::Error;
use tempfile::TempDir;

use crate::fixtures::Run;
use crate::{assert_shows, page, plots, texts};

fn ring() -> Run {
    let names: Vec<String> = (0..30).map(|node| format!("n{node}")).collect();
    Run::gossip(&names.iter().map(String::as_str).collect::<Vec<_>>(), 2_000)
}

fn report(run: &Run, from: Option<f64>, to: Option<f64>, nodes: &[&str]) -> Result<TempDir, Error> {
    let folder = tempfile::tempdir().unwrap();
    run.write(folder.path());
    let nodes = nodes.iter().map(|&name| name.into()).collect();
    write_run_report(folder.path(), &RunOptions { from, to, nodes }).map(|()| folder)
}

fn times(folder: &TempDir) -> Vec<f64> {
    texts(folder.path(), "sequence").iter().filter_map(|text| text.parse().ok()).collect()
}

#[test]
fn the_default_window_holds_the_first_loss_and_reads_little_further() {
    let mut run = ring();
    let loss = run.trace.iter().find(|line| line["event"] == "drop").unwrap().clone();
    run.trace.push("not an event".into());
    let folder = report(&run, None, None, &[]).unwrap();
    let ends = ["node", "peer"].map(|end| loss[end].as_str().unwrap());
    assert_shows(folder.path(), "sequence", &["lost", "loss", ends[0], ends[1]]);
    assert!(times(&folder).iter().any(|t| (t - loss["t"].as_f64().unwrap()).abs() < 1e-6));
}

#[test]
fn a_chosen_window_shows_its_own_times_and_nodes() {
    let folder = report(&ring(), Some(100.0), Some(120.0), &["n7", "n3"]).unwrap();
    assert_shows(folder.path(), "sequence", &["n7", "n3", "other nodes"]);
    let shown = times(&folder);
    assert!(shown.len() > 10 && shown.iter().all(|t| (100.0..=120.0).contains(t)));

    let shown = times(&report(&ring(), None, Some(150.0), &[]).unwrap());
    assert!((140.0..=150.0).contains(shown.last().unwrap()));
}

#[test]
fn windows_that_are_empty_or_too_full_say_so() {
    let empty = report(&ring(), Some(1e6), None, &[]).unwrap();
    assert!(page(empty.path()).contains("no messages in this window"));
    let full = report(&ring(), Some(0.0), Some(200.0), &[]).unwrap();
    assert!(page(full.path()).contains("only its start is shown"));
}

#[test]
fn a_filtered_trace_shows_loose_ends() {
    for missing in ["send", "deliver"] {
        let mut run = ring();
        run.trace.retain(|line| line["event"] != missing);
        let folder = report(&run, None, None, &[]).unwrap();
        assert!(plots(folder.path()).contains(&"sequence".into()));
        assert_shows(folder.path(), "sequence", &["other end not shown", "lost"]);
    }
}

#[test]
fn impossible_choices_are_refused_with_a_cure() {
    let mut run = ring();
    let failure =
        |run: &Run, from, nodes| report(run, from, Some(1.0), nodes).unwrap_err().to_string();
    assert!(failure(&run, Some(2.0), &[]).contains("a start before the end"));
    assert!(failure(&run, None, &["nobody"]).contains("no node is named \"nobody\""));
    run.trace.clear();
    assert!(failure(&run, None, &[]).contains("--trace"));
}
