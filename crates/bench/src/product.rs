//! Runs the ergonet binary as a user does, and reads what it wrote.

use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::anyhow;
use serde::Deserialize;
use tempfile::TempDir;
use workload::Work;

use crate::experiment::Experiment;
use crate::process::{Caps, Finished, Outcome, Usage};
use crate::timing::Sample;

const EXPERIMENT_FILE: &str = "experiment.toml";
const RESULTS_FOLDER: &str = "results";

#[derive(Clone)]
pub struct Product {
    pub binary: PathBuf,
    /// The words before it, if any.
    pub launcher: Vec<String>,
    pub caps: Caps,
}

impl Product {
    pub fn run(&self, experiment: &Experiment) -> Outcome<Sample> {
        Ok(self.run_with(experiment, &[])?.0)
    }

    /// Also returns the nodes' last values.
    pub fn run_for_values(&self, experiment: &Experiment) -> Outcome<(Sample, Vec<f64>)> {
        #[derive(Deserialize)]
        struct Node {
            value: f64,
        }
        let (sample, folder) = self.run_with(experiment, &[])?;
        let nodes = csv::Reader::from_path(result_file(&folder, "nodes.csv"))?;
        let values = nodes.into_deserialize().map(|node| node.map(|Node { value }| value));
        Ok((sample, values.collect::<Result<_, _>>()?))
    }

    /// Also returns the number of events in the trace.
    pub fn run_traced(&self, experiment: &Experiment) -> Outcome<(Sample, u64)> {
        let (sample, folder) = self.run_with(experiment, &["--trace"])?;
        let mut trace = BufReader::new(File::open(result_file(&folder, "trace.jsonl"))?);
        let mut events = 0;
        while trace.skip_until(b'\n')? > 0 {
            events += 1;
        }
        Ok((sample, events))
    }

    /// The seconds from the launch until a run that ends at once has written a table.
    pub fn time_to_start(&self, experiment: &Experiment) -> Outcome<f64> {
        let (finished, folder) = self.start("run", &experiment.lasting(1), &[])?;
        let written = |name| result_file(&folder, name).metadata()?.modified();
        let first = written("nodes.csv")?.min(written("series.csv")?);
        Ok(first.duration_since(finished.launched)?.as_secs_f64())
    }

    pub fn sweep(&self, experiment: &Experiment, jobs: u32) -> Outcome<Usage> {
        Ok(self.start("sweep", experiment, &["--jobs", &jobs.to_string()])?.0.usage)
    }

    /// Reads a graph file, which must turn out to hold `edges` edges.
    pub fn load(&self, file: &Path, edges: u32) -> Outcome<Usage> {
        #[derive(Deserialize)]
        struct Description {
            edges: u32,
        }
        let finished =
            self.caps.run(Command::new(&self.binary).arg("graph").arg(file).arg("--json"))?;
        let found = serde_json::from_str::<Description>(&finished.stdout)?.edges;
        if found != edges {
            return Err(anyhow!("read {found} of the file's {edges} edges").into());
        }
        Ok(finished.usage)
    }

    fn run_with(&self, experiment: &Experiment, flags: &[&str]) -> Outcome<(Sample, TempDir)> {
        let (finished, folder) = self.start("run", experiment, &[&["--json"], flags].concat())?;
        let summary: Summary = serde_json::from_str(&finished.stdout)?;
        if let StoppedBy::Other(reason) = &summary.stopped_by {
            return Err(anyhow!("the run stopped early: {reason}").into());
        }
        if summary.error.is_none() && experiment.protocol.has_an_answer() {
            return Err(anyhow!("the run did not track its error").into());
        }
        let ranks = self.launcher.last().map_or(Ok(1), |count| count.parse())?;
        if summary.ranks.unwrap_or(1) != ranks
            || experiment.threads.is_some_and(|it| Some(it) != summary.threads)
        {
            return Err(anyhow!("the run was not split as it was asked to be").into());
        }
        Ok((summary.into_sample(finished.usage), folder))
    }

    fn start(
        &self,
        subcommand: &str,
        experiment: &Experiment,
        flags: &[&str],
    ) -> Outcome<(Finished, TempDir)> {
        let folder = tempfile::tempdir()?;
        std::fs::write(folder.path().join(EXPERIMENT_FILE), toml::to_string(experiment)?)?;
        let mut words = self.launcher.iter().map(Path::new).chain([&*self.binary]);
        let mut command = Command::new(words.next().unwrap_or(&self.binary));
        // This keeps MPI's traffic on the machine.
        command.args(words).env("UCX_TLS", "self,sm");
        command.current_dir(&folder).env_remove("RUST_LOG");
        command.args([subcommand, EXPERIMENT_FILE, "--out", RESULTS_FOLDER]).args(flags);
        Ok((self.caps.run(&mut command)?, folder))
    }
}

fn result_file(folder: &TempDir, name: &str) -> PathBuf {
    folder.path().join(RESULTS_FOLDER).join(name)
}

#[derive(Deserialize)]
struct Summary {
    activations: u64,
    time: f64,
    stopped_by: StoppedBy,
    error: Option<f64>,
    threads: Option<u32>,
    ranks: Option<u32>,
    messages: Messages,
    wall_seconds: WallSeconds,
}

#[derive(Deserialize)]
#[serde(rename_all = "lowercase")]
enum StoppedBy {
    Activations,
    Time,
    #[serde(untagged)]
    Other(String),
}

#[derive(Deserialize)]
struct Messages {
    sent: u64,
    delivered: u64,
    dropped: u64,
}

#[derive(Deserialize)]
struct WallSeconds {
    setup: f64,
    run: f64,
    observe: f64,
}

impl Summary {
    fn into_sample(self, usage: Usage) -> Sample {
        let Self { time, activations, messages, wall_seconds, .. } = self;
        let Messages { sent, delivered, dropped } = messages;
        Sample {
            setup_seconds: wall_seconds.setup,
            run_seconds: wall_seconds.run,
            observe_seconds: wall_seconds.observe,
            work: Work { time, activations, sent, dropped, delivered, mean_delay: None },
            usage,
        }
    }
}
