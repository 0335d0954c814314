//! The commands, flags, fields and columns that scripts rely on, and the folders that users keep.

use std::path::Path;
use std::process::Command;

use serde_json::Value;
use tempfile::TempDir;

fn ergonet(folder: &Path, status: i32, arguments: &str) -> String {
    let mut command = Command::new(env!("CARGO_BIN_EXE_ergonet"));
    command.args(arguments.split_whitespace()).current_dir(folder).env_remove("RUST_LOG");
    let output = command.output().unwrap();
    let errors = String::from_utf8_lossy(&output.stderr);
    assert_eq!(output.status.code(), Some(status), "{arguments}: {errors}");
    String::from_utf8(output.stdout).unwrap()
}

fn copy(from: &Path, to: &Path) {
    std::fs::create_dir_all(to).unwrap();
    for entry in from.read_dir().unwrap().map(Result::unwrap) {
        match entry.path().is_dir() {
            true => copy(&entry.path(), &to.join(entry.file_name())),
            false => drop(std::fs::copy(entry.path(), to.join(entry.file_name())).unwrap()),
        }
    }
}

/// A working folder with the fixture in `old`.
fn with_fixture(name: &str) -> TempDir {
    let (folder, checkout) = (TempDir::new().unwrap(), Path::new(env!("CARGO_MANIFEST_DIR")));
    copy(&checkout.join(format!("tests/fixtures/{name}-release-2")), &folder.path().join("old"));
    folder
}

fn read(folder: &Path, file: &str) -> String {
    std::fs::read_to_string(folder.join(file)).unwrap_or_else(|cause| panic!("{file}: {cause}"))
}

/// The new file starts with the old one's columns, and has the same cells in `columns`.
fn assert_kept(folder: &Path, file: &str, columns: &[&str]) {
    let [old, new] = ["old", "new"].map(|it| csv::Reader::from_path(folder.join(it).join(file)));
    let [(old_header, old), (new_header, new)] = [old, new].map(|reader| {
        let mut reader = reader.unwrap();
        let header: Vec<String> = reader.headers().unwrap().iter().map(str::to_owned).collect();
        let place = |name: &&str| header.iter().position(|it| it == name).expect(name);
        let places: Vec<usize> = columns.iter().map(place).collect();
        let cells =
            |row: csv::StringRecord| Vec::from_iter(places.iter().map(|it| row[*it].to_owned()));
        let rows: Vec<_> = reader.records().map(|row| cells(row.unwrap())).collect();
        (header, rows)
    });
    assert!(new_header.starts_with(&old_header), "{file}: {new_header:?}");
    assert!(columns.is_empty() || old == new, "{file}:\n{old:?}\n{new:?}");
}

/// The new JSON has every field of the old, at any depth.
fn assert_has_fields(old: &Value, new: &Value, path: &str) {
    match old {
        Value::Object(fields) => fields.iter().for_each(|(name, old)| {
            let path = format!("{path}/{name}");
            assert_has_fields(old, new.get(name).expect(&path), &path);
        }),
        Value::Array(items) => (items.iter().zip(new.as_array().expect(path)))
            .for_each(|(old, new)| assert_has_fields(old, new, path)),
        _ => {}
    }
}

fn assert_fields_kept(folder: &Path, file: &str) {
    let json = |it| serde_json::from_str(&read(folder, &format!("{it}/{file}"))).unwrap();
    assert_has_fields(&json("old"), &json("new"), file);
}

#[test]
fn commands_keep_their_flags() {
    let experiment = "--graph --protocol --seed --engine --set --json";
    for (command, flags) in [
        ("run", "--threads".to_owned()),
        ("sweep", "--threads --among --shards-at-once".to_owned()),
        ("forecast", format!("{experiment} --error")),
        ("explore", format!("{experiment} --seeds -j, --jobs --out --force --log")),
        ("trace", "--why".to_owned()),
    ] {
        let help = ergonet(Path::new("."), 0, &format!("{command} --help"));
        for flag in flags.split(' ') {
            assert!(help.split_whitespace().any(|word| word == flag), "{command} {flag}");
        }
    }
}

#[test]
fn a_run_on_a_changing_graph_is_drawn_read_and_repeated() {
    let folder = with_fixture("run");
    let folder = folder.path();
    ergonet(folder, 0, "report old");
    let events = read(folder, "old/trace.jsonl");
    assert_eq!(ergonet(folder, 0, "trace old").lines().count(), events.lines().count());
    ergonet(folder, 0, "run old/experiment.toml --out new");
    assert_kept(folder, "nodes.csv", &["node", "value", "kappa", "infected_at", "traffic.bytes"]);
    assert_kept(folder, "metrics.csv", &["time", "activations", "metric", "value"]);
    assert_kept(folder, "traffic.csv", &["kind", "sent", "delivered", "dropped", "bytes"]);
    assert_kept(folder, "outages.csv", &["node", "status"]);
    for file in ["distributions.csv", "presence.csv"] {
        assert_kept(folder, file, &[]);
    }
    assert_fields_kept(folder, "summary.json");
    let lines = |text: &str| Value::Array(text.lines().map(|it| it.parse().unwrap()).collect());
    assert_has_fields(&lines(&events), &lines(&read(folder, "new/trace.jsonl")), "trace");
    ergonet(folder, 0, "run new/experiment.toml --out old --force");
    let graph: Value = ergonet(folder, 0, "graph old/experiment.toml --json").parse().unwrap();
    assert!(graph["contacts"]["count"].is_u64() && graph["first_edges"].is_array());
}

#[test]
fn a_run_with_vectors_is_drawn_repeated_and_forecast() {
    let folder = with_fixture("vectors");
    let folder = folder.path();
    ergonet(folder, 0, "report old");
    ergonet(folder, 0, "run old/experiment.toml --out new");
    assert_kept(folder, "components.csv", &["node", "component", "value", "estimate"]);
    assert_kept(folder, "nodes.csv", &["node", "kappa", "anchor"]);
    for file in ["paths.csv", "forecast.csv"] {
        assert_kept(folder, file, &[]);
    }
    assert_fields_kept(folder, "summary.json");
    let forecast = ergonet(folder, 0, "forecast old/experiment.toml --error 0.01 --json");
    let forecast: Value = forecast.parse().unwrap();
    let fields = "format version protocol engine nodes edges error activations time wall_seconds \
        reason predicted_error noise memory assumptions notes";
    fields.split_whitespace().for_each(|field| assert!(forecast.get(field).is_some(), "{field}"));
}

#[test]
fn a_recording_replays() {
    let folder = with_fixture("recording");
    let folder = folder.path();
    ergonet(folder, 0, "replay old --out new");
    assert_kept(folder, "nodes.csv", &["node", "value", "kappa"]);
    assert_kept(folder, "population.csv", &[]);
}

#[test]
fn a_failure_is_drawn_traced_and_repeated() {
    let folder = with_fixture("search");
    let folder = folder.path();
    ergonet(folder, 0, "report old");
    assert!(ergonet(folder, 0, "trace old --event broken").contains("the error is at most"));
    ergonet(folder, 3, "run old/failure.toml --out new");
    assert_kept(folder, "nodes.csv", &["node", "value", "kappa"]);
    assert_fields_kept(folder, "summary.json");
    ergonet(folder, 3, "explore old/failure.toml --out new --force --set stop.time=200");
    let json = |it| read(folder, &format!("{it}/explore.json")).parse::<Value>().unwrap();
    let (mut old, new) = (json("old"), json("new"));
    old["failure"]["faults"] = Value::Null;
    assert_has_fields(&old, &new, "explore.json");
}

#[test]
fn a_half_done_sweep_is_completed_by_the_shards_of_its_submission() {
    let folder = with_fixture("sweep");
    let folder = folder.path();
    let list = folder.join("old/slurm").read_dir().unwrap().next().unwrap().unwrap().file_name();
    let among = format!("--among old/slurm/{} --shard 0/1", list.display());
    let sweep = ergonet(folder, 0, &format!("sweep old/experiment.toml --out old {among} --json"));
    assert_eq!(sweep.parse::<Value>().unwrap()["ran"], 2);
    ergonet(folder, 0, "sweep old/experiment.toml --out new");
    assert_kept(folder, "runs.csv", &["seed", "metrics.time_to_all", "metrics.hops.p90"]);
    let parts = ["mean", "low", "high", "runs"].map(|part| format!("metrics.time_to_all_{part}"));
    assert_kept(folder, "points.csv", &parts.each_ref().map(String::as_str));
}
