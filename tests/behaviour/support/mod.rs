//! What the tests share.

pub mod probe;
#[cfg(target_os = "linux")]
pub mod running;
pub mod tree;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::process::{Command, Output};

use ergonet::{App, Engine, Experiment, Outcome};
use serde_json::Value;
use tempfile::TempDir;

pub const ENGINES: [Engine; 3] = [Engine::Actors, Engine::Inline, Engine::Live];

/// An irregular graph, on which a wrong weighting of the edges shows.
pub const IRREGULAR: &str = r#"graph.edges = [
    ["a", "b", 1.0], ["b", "c", 2.0], ["c", "a", 0.5], ["c", "d", 3.0],
    ["d", "e", 1.5], ["e", "a", 1.0], ["a", "d", 2.5], ["b", "f", 1.0],
]
"#;

/// The paper's three protocols, as lines of an experiment.
pub const THREE_PROTOCOLS: [&str; 3] = [
    "protocol = { name = 'localization', gamma = 0.3 }\n",
    "protocol = { name = 'pagerank' }\n",
    "protocol = { name = 'opinions', susceptibility = 'degree', initial = [1, 5, 2, 9, 0, 4] }\n",
];

/// Two complete graphs of so many nodes each, and one edge between them.
pub fn barbell(size: usize) -> String {
    let pairs = (0..size).flat_map(|i| (0..i).map(move |j| (i, j)));
    let edges: Vec<_> =
        pairs.flat_map(|(i, j)| [[j, i], [size + j, size + i]]).chain([[0, size]]).collect();
    format!("graph = {{ directed = false, edges = {edges:?} }}")
}

pub fn experiment(parts: &[&str]) -> Experiment {
    Experiment::parse(&parts.join("\n")).unwrap().engine(Engine::Inline)
}

pub fn run(experiment: &Experiment) -> Outcome {
    App::new().run(experiment).unwrap()
}

pub fn run_for(parts: &[&str], activations: u64) -> Outcome {
    run(&experiment(parts).set("stop.activations", activations).unwrap())
}

/// Runs with the trace on, and gives its lines.
pub fn traced(app: &App, experiment: &Experiment) -> (Outcome, Vec<Value>) {
    let folder = TempDir::new().unwrap();
    let outcome =
        app.run_into(&experiment.clone().set("trace.enabled", true).unwrap(), &folder).unwrap();
    (outcome, json_lines(&read(folder.path().join("trace.jsonl"))))
}

pub fn json_lines(text: &str) -> Vec<Value> {
    text.lines().map(|line| serde_json::from_str(line).unwrap()).collect()
}

pub fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(&path)
        .unwrap_or_else(|cause| panic!("{}: {cause}", path.as_ref().display()))
}

pub fn in_repository(path: &str) -> String {
    format!("{}/{path}", env!("CARGO_MANIFEST_DIR"))
}

pub fn by_name(outcome: &Outcome, values: &[f64]) -> HashMap<String, f64> {
    outcome.names().map(String::from).zip(values.iter().copied()).collect()
}

pub fn norm(values: impl IntoIterator<Item = f64>) -> f64 {
    values.into_iter().map(|value| value * value).sum::<f64>().sqrt()
}

pub fn distance(one: &[f64], other: &[f64]) -> f64 {
    norm(one.iter().zip(other).map(|(one, other)| one - other))
}

pub fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

#[track_caller]
pub fn assert_close(actual: &[f64], expected: &[f64], tolerance: f64) {
    let is_close = |(actual, expected): (&f64, &f64)| (actual - expected).abs() <= tolerance;
    assert!(
        actual.len() == expected.len() && actual.iter().zip(expected).all(is_close),
        "{actual:?}\n{expected:?}"
    );
}

/// The estimates are within four times the run's own sampling noise of `limit`, and that is small.
#[track_caller]
pub fn assert_reaches(outcome: &Outcome, limit: &[f64]) {
    let noise = outcome.noise().unwrap_or_else(|| panic!("{outcome:?}"))
        * norm(outcome.exact().unwrap().iter().copied());
    let miss = distance(outcome.estimates(), limit);
    assert!(
        miss <= 4.0 * noise && noise < 0.02 * norm(limit.iter().copied()),
        "{miss} with noise {noise}: {outcome:?}"
    );
}

/// The share of all error bars, but those of fixed values, that cover the limit within two.
pub fn coverage(outcomes: &[Outcome]) -> f64 {
    let mut hits = Vec::new();
    for outcome in outcomes {
        for (place, bar) in outcome.stderr().unwrap_or_default().iter().enumerate() {
            let (estimate, limit) =
                (outcome.estimates()[place], outcome.predicted().unwrap()[place]);
            let miss = (estimate - limit).abs();
            hits.extend(
                (miss.max(*bar) > 1e-13 * limit.abs()).then_some(f64::from(miss <= 2.0 * bar)),
            );
        }
    }
    mean(&hits)
}

/// The root-mean-square error of runs of the forecast length, over the `error` asked for.
pub fn forecast_ratio(app: &App, experiment: &Experiment, error: f64, runs: u64) -> f64 {
    let experiment = experiment.clone().set("graph.seed", 1).unwrap();
    let forecast = app.forecast(&experiment, error, &ergonet::Control::new()).unwrap();
    let activations = forecast.activations().unwrap_or_else(|| panic!("{forecast}"));
    let experiment = experiment.set("stop.activations", activations).unwrap();
    let errors =
        (0..runs).map(|seed| app.run(&experiment.clone().seed(seed)).unwrap().error().unwrap());
    norm(errors) / (runs as f64).sqrt() / error
}

/// A count of `trials` independent events is within four standard deviations of its mean.
#[track_caller]
pub fn assert_binomial(count: usize, trials: usize, chance: f64) {
    let expected = trials as f64 * chance;
    assert!(
        (count as f64 - expected).abs() <= 4.0 * (expected * (1.0 - chance)).sqrt(),
        "{count} for {expected}"
    );
}

/// Kolmogorov–Smirnov, at the 0.1% level.
#[track_caller]
pub fn assert_distributed(mut samples: Vec<f64>, cdf: impl Fn(f64) -> f64) {
    samples.sort_by(f64::total_cmp);
    let count = samples.len() as f64;
    let gap = |(rank, sample): (usize, &f64)| (cdf(*sample) - (rank as f64 + 0.5) / count).abs();
    let largest = samples.iter().enumerate().map(gap).fold(0.0, f64::max);
    assert!(count > 1000.0 && largest < 1.95 / count.sqrt(), "{largest} over {count} samples");
}

#[track_caller]
pub fn assert_balanced(messages: &ergonet::Messages) {
    assert_eq!(
        messages.sent + messages.duplicated,
        messages.delivered + messages.dropped + messages.in_flight
    );
}

#[track_caller]
pub fn assert_mentions(text: &str, parts: &[&str]) {
    assert!(parts.iter().all(|part| text.contains(part)), "expected {parts:?} in:\n{text}");
}

/// An empty working folder for the binary.
pub struct Sandbox(TempDir);

impl Sandbox {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, content: impl AsRef<[u8]>) -> &Self {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), content).unwrap();
        self
    }

    pub fn read(&self, name: &str) -> String {
        read(self.path(name))
    }

    /// A CSV file's rows, each by its columns' names.
    pub fn table(&self, name: &str) -> Vec<HashMap<String, String>> {
        let reader = csv::Reader::from_path(self.path(name)).unwrap();
        reader.into_deserialize().map(Result::unwrap).collect()
    }

    pub fn command(&self, arguments: &[&str]) -> Command {
        let mut command = Command::new(env!("CARGO_BIN_EXE_ergonet"));
        command.args(arguments).current_dir(self.0.path()).env_remove("RUST_LOG");
        command
    }

    /// Standard output and standard error of a command that must end with `status`.
    #[track_caller]
    pub fn expect(&self, status: i32, arguments: &[&str]) -> (String, String) {
        let Output { status: actual, stdout, stderr } = self.command(arguments).output().unwrap();
        let (out, err) = (String::from_utf8(stdout).unwrap(), String::from_utf8(stderr).unwrap());
        assert_eq!(actual.code(), Some(status), "{arguments:?}\n{out}\n{err}");
        (out, err)
    }

    #[track_caller]
    pub fn succeeds(&self, arguments: &[&str]) -> String {
        self.expect(0, arguments).0
    }

    #[track_caller]
    pub fn json(&self, arguments: &[&str]) -> Value {
        serde_json::from_str(&self.succeeds(&[arguments, &["--json"]].concat())).unwrap()
    }

    #[track_caller]
    pub fn refuses(&self, arguments: &[&str], mentioning: &[&str]) {
        assert_mentions(&self.expect(2, arguments).1, mentioning);
    }

    /// Starts a command, sends it `signal` once `file` has something in it, and waits for its end.
    pub fn signal_once_written(&self, arguments: &[&str], file: &str, signal: &str) -> Option<i32> {
        let mut child =
            self.command(arguments).stdout(std::process::Stdio::null()).spawn().unwrap();
        while self.path(file).metadata().map_or(0, |file| file.len()) < 100_000 {
            assert!(child.try_wait().unwrap().is_none(), "it ended by itself");
            std::thread::sleep(std::time::Duration::from_millis(5));
        }
        assert!(
            Command::new("sh")
                .args(["-c", &format!("kill -{signal} {}", child.id())])
                .status()
                .unwrap()
                .success()
        );
        child.wait().unwrap().code()
    }
}
