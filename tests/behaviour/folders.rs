//! A run's folder holds one experiment, and ergonet touches only its own files there.

use std::fs;

use ergonet::{App, Control, Destination, Experiment};

use crate::stored_files::with_fixture;
use crate::support::tree::{LEDGER, names, tree, unlisted};
use crate::support::{Sandbox, assert_mentions};

const RING: &str = "graph = { generator = 'ring', nodes = 6 }
    protocol.name = 'localization'
    stop.activations = 300";

fn with_ring() -> Sandbox {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", RING);
    sandbox
}

fn words(command: &str) -> Vec<&str> {
    command.split(' ').collect()
}

/// Runs the ring into `out` through the library, and calls `meanwhile` once it is under way.
fn run_and(
    sandbox: &Sandbox,
    meanwhile: impl Fn() + Send + Sync + 'static,
) -> Result<ergonet::Outcome, ergonet::Error> {
    let once = std::sync::Once::new();
    let control = Control::new().on_progress(move |progress| {
        if !progress.is_setting_up() {
            once.call_once(&meanwhile);
        }
    });
    let destination = Destination::Folder(sandbox.path("out"));
    App::new().run_with(&Experiment::parse(RING).unwrap(), Some(destination), &control)
}

#[test]
fn a_folder_in_use_is_refused() {
    let sandbox = std::sync::Arc::new(with_ring());
    let others = sandbox.clone();
    let outcome = run_and(&sandbox, move || {
        for command in ["run e.toml --seed 2 --force", "run e.toml", "solve e.toml --force"] {
            others.refuses(&words(&format!("{command} --out out")), &["\"out\" is in use"]);
        }
        others.refuses(&words("report out"), &["is in use"]);
        others.refuses(&words("sweep e.toml --out out --force"), &["another folder"]);
    });
    assert_eq!(outcome.unwrap().activations(), 300);
    assert_mentions(&sandbox.read("out/experiment.toml"), &["seed = 1\n"]);
    assert_eq!(sandbox.json(&words("run e.toml --seed 2 --out out --force"))["seed"], 2);
}

#[test]
fn every_file_that_is_written_is_on_record() {
    let sandbox = with_ring();
    for command in ["run e.toml --engine live --trace", "solve e.toml", "run e.toml"] {
        sandbox.succeeds(&words(&format!("{command} --out out --force")));
        assert_eq!(unlisted(&sandbox.path("out")), [""; 0], "{command}");
    }
}

#[test]
fn force_leaves_the_users_files_and_none_of_the_earlier_results() {
    let sandbox = with_ring();
    sandbox.succeeds(&words("run e.toml --engine live --trace --out out"));
    let own = ["notes.txt", "plots/for-the-talk.svg"];
    for name in own {
        sandbox.write(&format!("out/{name}"), sandbox.read("out/plots/error.svg"));
    }
    sandbox.write("out/.partial-Ab3dEf", "half of a table");
    sandbox.succeeds(&words("solve e.toml --out out --force"));
    sandbox.succeeds(&words("solve e.toml --out fresh"));
    let mut expected = names(&sandbox.path("fresh"));
    expected.extend(own.map(String::from));
    assert_eq!(names(&sandbox.path("out")), expected);
}

#[test]
fn the_next_run_or_search_clears_what_a_killed_one_half_wrote() {
    let halves = [".partial-ergonet-abcdef", "plots/.partial-ergonet-012345", ".partial-x3Yz0a"];
    let own = [".partial-backup", "notes.partial", ".partial-ergonet-folder/kept"];
    for command in ["run e.toml", "solve e.toml", "explore e.toml --seeds 1"] {
        let sandbox = with_ring();
        for name in halves.iter().chain(&own) {
            sandbox.write(&format!("out/{name}"), "half of a table");
        }
        sandbox.succeeds(&words(&format!("{command} --out out")));
        let is_there = |name: &&str| sandbox.path("out").join(name).exists();
        assert!(!halves.iter().any(is_there) && own.iter().all(is_there), "{command}");
    }
}

#[test]
fn a_users_picture_keeps_its_name_and_the_report_takes_another() {
    let sandbox = with_ring();
    sandbox.write("out/plots/error.svg", "mine").write("out/plots/sequence.svg", "mine too");
    for command in ["run e.toml --out out", "run e.toml --out out --force", "report out"] {
        sandbox.succeeds(&words(command));
        assert_eq!(unlisted(&sandbox.path("out")), ["plots/error.svg", "plots/sequence.svg"]);
        assert_eq!(sandbox.read("out/plots/error.svg"), "mine");
        assert_mentions(&sandbox.read("out/report.html"), &["plots/error~2.svg"]);
        assert!(sandbox.read("out/plots/error~2.svg").starts_with("<svg"));
    }
}

#[test]
fn a_users_file_with_the_name_of_a_result_is_refused_until_it_is_moved() {
    for name in ["nodes.csv", "summary.json", "experiment.toml", "trace.jsonl", LEDGER] {
        let (sandbox, file) = (with_ring(), format!("out/{name}"));
        let before = tree(&sandbox.write(&file, "node,age\nann,31\n").path("out"));
        for command in ["run e.toml", "run e.toml --force", "solve e.toml --force"] {
            sandbox.refuses(&words(&format!("{command} --out out")), &[&file, "move it"]);
            assert_eq!(tree(&sandbox.path("out")), before);
        }
        fs::rename(sandbox.path(&file), sandbox.path("out/moved")).unwrap();
        sandbox.succeeds(&words("run e.toml --out out"));
    }
}

#[test]
fn a_refusal_costs_none_of_the_earlier_results() {
    let sandbox = with_ring();
    sandbox.succeeds(&words("solve e.toml --out out"));
    let before = tree(&sandbox.write("out/series.csv", "year,rain\n").path("out"));
    sandbox.refuses(&words("run e.toml --out out --force"), &["series.csv"]);
    assert_eq!(tree(&sandbox.path("out")), before);
    fs::remove_file(sandbox.path("out/series.csv")).unwrap();
    sandbox.refuses(&words("run e.toml --out out --force --log dbug"), &["no log level"]);
    assert!(sandbox.path("out/solve.json").exists());
}

#[test]
fn a_file_that_comes_into_the_way_during_a_run_costs_neither_it_nor_the_results() {
    let sandbox = with_ring();
    let file = sandbox.path("out/series.csv");
    let error = run_and(&sandbox, move || fs::write(&file, "mine").unwrap()).unwrap_err();
    assert_mentions(&error.to_string(), &["series.csv", "out/rescued"]);
    assert_eq!(sandbox.read("out/series.csv"), "mine");
    sandbox.succeeds(&words("run out/rescued/experiment.toml --out again"));
    assert_eq!(sandbox.read("out/rescued/series.csv"), sandbox.read("again/series.csv"));
}

#[test]
fn a_piped_graph_stays_while_it_is_read_and_goes_with_its_run() {
    let sandbox = with_ring();
    let graph = fs::File::open(sandbox.write("g.txt", "a b\nb c\n").path("g.txt")).unwrap();
    let mut piped = sandbox.command(&words("run e.toml --graph - --out out"));
    assert!(piped.stdin(graph).output().unwrap().status.success());
    for _ in 0..2 {
        assert_eq!(sandbox.json(&words("run out/experiment.toml --out out --force"))["nodes"], 3);
    }
    sandbox.succeeds(&words("run e.toml --out out --force"));
    assert!(!sandbox.path("out/graph.input").exists());
}

#[test]
fn a_ledger_speaks_only_for_its_folder_and_has_a_version() {
    let sandbox = with_ring();
    sandbox.succeeds(&words("run e.toml --out out"));
    let (file, whole) = (format!("out/{LEDGER}"), sandbox.path("e.toml"));
    let ledger = sandbox.read(&file);
    sandbox.write("thesis.tex", "mine").write("other.toml", RING);
    sandbox.write(&file, format!("{ledger}../thesis.tex\n{}\n", whole.display()));
    sandbox.succeeds(&words("run other.toml --out out --force"));
    assert!(sandbox.path("thesis.tex").exists() && whole.exists());
    sandbox.write(&file, ledger.replace("Format 1", "Format 2"));
    sandbox.refuses(&words("run e.toml --out out --force"), &[LEDGER, "upgrade ergonet"]);
}

#[test]
fn the_files_of_release_1_are_told_from_the_users() {
    for fixture in ["run-format-1", "recording-format-1"] {
        let sandbox = with_fixture(fixture);
        sandbox.write("e.toml", RING).succeeds(&words("report old"));
        fs::remove_file(sandbox.path(&format!("old/{LEDGER}"))).unwrap();
        sandbox.write("old/plots/values-copy.svg", sandbox.read("old/plots/values.svg"));
        sandbox.write("old/plots/graph.svg", "<svg>drawn by hand</svg>");
        sandbox.refuses(&words("solve e.toml --out old"), &["--force"]);
        sandbox.succeeds(&words("solve e.toml --out old --force"));
        assert_eq!(unlisted(&sandbox.path("old")), ["plots/graph.svg", "plots/values-copy.svg"]);
    }
}

#[test]
fn what_a_killed_run_of_release_1_left_is_replaced() {
    let sandbox = with_fixture("run-format-1");
    fs::remove_file(sandbox.path("old/summary.json")).unwrap();
    sandbox.write("e.toml", RING).succeeds(&words("solve e.toml --out old --force"));
    assert_eq!(unlisted(&sandbox.path("old")), [""; 0]);
}
