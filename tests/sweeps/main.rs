//! `ergonet sweep`, through the real binary.

mod examples;
mod files;
#[cfg(unix)]
mod folders;
mod mistakes;
mod resuming;
mod rows;
#[cfg(unix)]
#[path = "../behaviour/support/running.rs"]
mod running;
mod shards;
#[cfg(unix)]
mod slurm;
#[cfg(unix)]
#[path = "../behaviour/support/tree.rs"]
mod tree;

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use tempfile::TempDir;

const ERGONET: &str = env!("CARGO_BIN_EXE_ergonet");

/// An experiment with a drawn graph and a drawn problem, which takes a moment to run.
const BASE: &str = r#"
graph = { generator = "watts-strogatz", nodes = 8, reach = 2, rewire = 0.3 }
protocol = { name = "localization", noise = 0.1 }
stop = { activations = 2000 }
"#;

/// Four settings and twelve runs.
const GRID: &str = r#"
[sweep]
replications = 3
[sweep.vary]
"network.loss" = [0, 0.2]
protocol.gamma = [0.3, 0.5]
"#;

type Row = BTreeMap<String, String>;

/// A working folder with an awkward name, and `sweep.toml` in it.
struct Project {
    root: PathBuf,
    _temporary: TempDir,
}

/// What a command printed.
struct Printed {
    out: String,
    err: String,
}

impl Project {
    fn new(experiment: &str) -> Self {
        let temporary = tempfile::tempdir().unwrap();
        let name = if cfg!(unix) { r#"it's "100%j" $HOME"# } else { "it's 100%j" };
        let project = Self { root: temporary.path().join(name), _temporary: temporary };
        project.write("sweep.toml", experiment);
        project
    }

    fn with(sweep: &str) -> Self {
        Self::new(&format!("{BASE}{sweep}"))
    }

    fn write(&self, file: &str, text: &str) {
        let path = self.root.join(file);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }

    fn read(&self, file: &str) -> String {
        fs::read_to_string(self.root.join(file)).unwrap_or_else(|cause| panic!("{file}: {cause}"))
    }

    fn has(&self, file: &str) -> bool {
        self.root.join(file).exists()
    }

    /// `ergonet` with these arguments, which have no spaces in them.
    fn command(&self, arguments: &str) -> Command {
        let mut command = Command::new(ERGONET);
        command.current_dir(&self.root).env_remove("RUST_LOG").args(arguments.split_whitespace());
        command
    }

    fn succeed(&self, arguments: &str) -> Printed {
        finish(&mut self.command(arguments), 0)
    }

    /// Sweeps `sweep.toml`, and gives the number of runs that this took.
    fn sweep(&self, options: &str) -> u64 {
        let printed = self.succeed(&format!("sweep sweep.toml --json {options}"));
        parse_json(&printed.out)["ran"].as_u64().unwrap()
    }

    #[track_caller]
    fn assert_refused(&self, arguments: &str, words: &[&str]) {
        assert_mentions(&finish(&mut self.command(arguments), 2).err, words);
    }

    fn rows(&self, file: &str) -> Vec<Row> {
        let reader = csv::Reader::from_path(self.root.join(file)).unwrap();
        reader.into_deserialize().map(Result::unwrap).collect()
    }

    fn stored_runs(&self, folder: &str) -> usize {
        let files = fs::read_dir(self.root.join(folder).join("finished")).into_iter().flatten();
        files
            .flatten()
            .filter(|file| file.path().extension().is_some_and(|it| it == "json"))
            .count()
    }

    /// Compares a folder's tables with those of `sweep.toml`, done in one go on one thread.
    #[track_caller]
    fn assert_like_fresh(&self, folder: &str) {
        self.sweep("--out fresh --jobs 1");
        for table in ["runs.csv", "points.csv"] {
            assert_eq!(
                self.read(&format!("{folder}/{table}")),
                self.read(&format!("fresh/{table}"))
            );
        }
    }

    /// Runs a row's command with a trace, and checks that it ends as the row did.
    #[cfg(unix)]
    fn assert_repeats(&self, folder: &str, row: &Row) {
        let mut shell = Command::new("/bin/sh");
        shell.arg("-c").arg(format!("{} --trace --json", row["command"]));
        shell.current_dir(self.root.join(folder)).env("PATH", Path::new(ERGONET).parent().unwrap());
        let summary = parse_json(&finish(&mut shell, 0).out);
        assert_eq!(summary["error"].as_f64(), Some(row["error"].parse().unwrap()));
        assert_eq!(summary["messages"]["dropped"].to_string(), row["dropped"]);
        let out = row["command"].rsplit(' ').next().unwrap();
        assert!(self.read(&format!("{folder}/{out}/trace.jsonl")).contains("deliver"));
    }
}

#[track_caller]
fn finish(command: &mut Command, status: i32) -> Printed {
    let output = command.output().unwrap();
    let [out, err] = [output.stdout, output.stderr].map(|bytes| String::from_utf8(bytes).unwrap());
    assert_eq!(output.status.code(), Some(status), "{command:?}\n{out}\n{err}");
    Printed { out, err }
}

#[track_caller]
fn assert_mentions(text: &str, words: &[&str]) {
    for word in words {
        assert!(text.contains(word), "no {word:?} in:\n{text}");
    }
}

fn parse_json(text: &str) -> serde_json::Value {
    serde_json::from_str(text).unwrap()
}

fn column<'a>(rows: &'a [Row], name: &str) -> Vec<&'a str> {
    rows.iter().map(|row| row[name].as_str()).collect()
}

fn numbers(rows: &[Row], name: &str) -> Vec<f64> {
    column(rows, name).iter().map(|cell| cell.parse().unwrap()).collect()
}

fn in_checkout(path: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join(path)
}
