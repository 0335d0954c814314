//! What a release stored opens in every later one. Never regenerate a fixture: add a new one.

use crate::support::{Sandbox, assert_mentions, in_repository};

pub fn with_fixture(name: &str) -> Sandbox {
    let sandbox = Sandbox::new();
    for file in std::fs::read_dir(in_repository(&format!("tests/fixtures/{name}")))
        .unwrap()
        .map(Result::unwrap)
    {
        sandbox.write(
            &format!("old/{}", file.file_name().display()),
            std::fs::read(file.path()).unwrap(),
        );
    }
    sandbox
}

/// The columns that the old file has are still there, with the same cells; but for error bars and
/// predictions, which a release may correct.
#[track_caller]
fn assert_same_rows(sandbox: &Sandbox, file: &str) {
    let [old, new] = ["old", "new"].map(|folder| sandbox.table(&format!("{folder}/{file}")));
    assert_eq!(old.len(), new.len());
    for (old, new) in old.iter().zip(&new) {
        for (column, cell) in old {
            let may_differ = ["stderr", "noise", "predicted"].contains(&column.as_str());
            assert!(new[column] == *cell || may_differ, "{old:?}\n{new:?}");
        }
    }
}

#[test]
fn a_run_of_format_1_is_drawn_read_and_repeated() {
    let sandbox = with_fixture("run-format-1");
    sandbox.succeeds(&["report", "old"]);
    assert_mentions(&sandbox.read("old/report.html"), &["opinions", "partition"]);
    assert_eq!(
        sandbox.succeeds(&["trace", "old"]).lines().count(),
        sandbox.read("old/trace.jsonl").lines().count()
    );
    sandbox.succeeds(&["run", "old/experiment.toml", "--out", "new"]);
    assert_same_rows(&sandbox, "nodes.csv");
    assert_same_rows(&sandbox, "series.csv");
}

#[test]
fn a_recording_of_format_1_replays() {
    let sandbox = with_fixture("recording-format-1");
    assert_mentions(&sandbox.expect(0, &["replay", "old", "--out", "new"]).1, &["bit for bit"]);
    assert_same_rows(&sandbox, "nodes.csv");
}

#[test]
fn a_replay_settles_where_its_recording_did_whatever_the_rules_are_now() {
    for fixture in ["recording-format-1-settled-late", "recording-format-1-settled-early"] {
        let sandbox = with_fixture(fixture);
        let summary = sandbox.json(&["replay", "old", "--out", "new"]);
        assert_eq!(summary["stopped_by"], "settled");
        assert_same_rows(&sandbox, "nodes.csv");
    }
}

#[test]
fn a_file_from_a_newer_format_asks_for_an_upgrade() {
    let cases = [
        ("run-format-1", "summary.json", ["\"format\": 1", "\"format\": 2"], ["report", "old"]),
        ("run-format-1", "trace.jsonl", ["\"format\":1", "\"format\":2"], ["trace", "old"]),
        (
            "run-format-1",
            "experiment.toml",
            ["format = 1", "format = 99\nnovelty = 1"],
            ["run", "old/experiment.toml"],
        ),
        (
            "recording-format-1",
            "recording.bin",
            ["ergonet\0\x01", "ergonet\0\x02"],
            ["replay", "old"],
        ),
    ];
    for (fixture, file, [old, new], arguments) in cases {
        let (sandbox, path) = (with_fixture(fixture), format!("old/{file}"));
        let text =
            String::from_utf8_lossy(&std::fs::read(sandbox.path(&path)).unwrap()).replace(old, new);
        sandbox.write(&path, text).refuses(&arguments, &[file, "upgrade ergonet"]);
    }
}
