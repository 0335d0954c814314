//! The processor time that users wait for from an empty target folder, now and in release 0.2.0.

use std::path::{Path, PathBuf};
use std::time::Duration;

use anyhow::Result;
use tempfile::TempDir;

use crate::bench::Bench;
use crate::process::{Caps, Outcome};
use crate::{build, table};

const LONGEST: Duration = Duration::from_secs(3600);

const USERS_TEST: &str = r#"
use ergonet::{Context, Experiment, Link, NoParameters, NodeId, Protocol};

struct Echo;

impl Protocol for Echo {
    type Node = ();
    type Message = ();

    fn init(&self, _: NodeId) {}

    fn on_activation(&self, (): &mut (), context: &mut Context<()>, link: Link) {
        context.send(link.peer(), ());
    }
}

#[test]
fn no_fault_breaks_it() {
    let experiment = Experiment::parse("graph.edges = [[0, 1]]\nstop.time = 9").unwrap();
    experiment.explore(|_: NoParameters, _| Ok(Echo)).unwrap();
}
"#;

struct Version {
    name: &'static str,
    source: PathBuf,
    /// The package that a user's test depends on, and its folder in the source.
    package: &'static str,
    folder: &'static str,
}

pub fn print(bench: &Bench) -> Result<()> {
    let (now, then) = (build::repository(), build::source_of_release_2()?);
    let versions = [
        Version { name: "now", source: now, package: "ergonet-core", folder: "crates/core" },
        Version { name: "release 0.2.0", source: then, package: "ergonet", folder: "." },
    ];
    table::heading("Builds", "Processor time from an empty target folder.");
    table::header("", ["now", "release 0.2.0", "ratio"]);
    let caps = Caps { time: LONGEST, ..bench.caps };
    let compare = |name: &str, limit, measure: &dyn Fn(&Version) -> Outcome<f64>| {
        let label = |version: &Version| format!("{name}, {}", version.name);
        let runs = bench.in_turn(bench.repetitions_or(1), &versions, label, measure);
        let [now, then] = [0, 1].map(|place| runs[place].median(|seconds| *seconds));
        let ratio = table::at_most(now.zip(then).map(|(now, then)| now / then), limit);
        let cells = runs.iter().map(|runs| runs.cell(|seconds| *seconds, table::seconds));
        table::row(name, cells.chain([ratio]));
    };
    compare("`cargo build --release`", 0.85, &|it| cold(caps, &it.source, &["build", "--release"]));
    compare("a user's test of one protocol", 0.55, &|it| {
        cold(caps, users_crate(it)?.path(), &["test", "--no-run"])
    });
    compare("`cargo test --workspace`", 0.8, &|it| {
        cold(caps, &it.source, &["test", "--workspace"])
    });
    Ok(())
}

fn cold(caps: Caps, folder: &Path, arguments: &[&str]) -> Outcome<f64> {
    let target = TempDir::new()?;
    caps.run(build::cargo(folder, "").arg("fetch"))?;
    let mut cargo = build::cargo(folder, "");
    Ok(caps
        .run(cargo.args(arguments).env("CARGO_TARGET_DIR", target.path()))?
        .usage
        .processor_seconds)
}

/// It has cargo's own profile, and the versions that ergonet is tested with.
fn users_crate(version: &Version) -> Result<TempDir> {
    let (folder, package) = (TempDir::new()?, version.package);
    let path = version.source.join(version.folder).canonicalize()?.display().to_string();
    let manifest = toml::toml! {
        package = { name = "user", version = "0.1.0", edition = "2024" }
        lib = { path = "lib.rs" }
        dependencies = { ergonet = { package = package, path = path } }
    };
    std::fs::write(folder.path().join("Cargo.toml"), manifest.to_string())?;
    std::fs::write(folder.path().join("lib.rs"), USERS_TEST)?;
    std::fs::copy(version.source.join("Cargo.lock"), folder.path().join("Cargo.lock"))?;
    Ok(folder)
}
