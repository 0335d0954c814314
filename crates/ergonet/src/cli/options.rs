//! The options that several commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use clap::Args;
use ergonet_text::listed;

use crate::internal::Seconds;
use crate::{Destination, Error, Experiment};

/// A duration as an experiment file spells it.
pub(super) fn duration(text: &str) -> Result<Duration, String> {
    text.parse().map(|Seconds(time)| Duration::from_nanos(time.0))
}

/// Changes to any key.
#[derive(Args, Clone, Debug, Default)]
pub(super) struct Settings {
    /// Set a key of the experiment, such as network.loss=0.1; VALUE is TOML, or else a bare string
    #[arg(long = "set", value_name = "KEY=VALUE")]
    pub settings: Vec<String>,
}

impl Settings {
    pub fn apply(&self, experiment: Experiment) -> Result<Experiment, Error> {
        self.settings.iter().try_fold(experiment, |experiment, setting| {
            let (key, text) = setting.split_once('=').ok_or_else(|| {
                Error::new(format!(
                    "--set {} has no value; write KEY=VALUE, as in network.loss=0.1",
                    listed([setting])
                ))
            })?;
            let text = text.trim();
            // A date is TOML too, but no key takes one.
            let value = text.parse::<toml::Value>().ok().filter(|value| !value.is_datetime());
            experiment.set(key.trim(), value.unwrap_or_else(|| text.into()))
        })
    }
}

/// Which experiment.
#[derive(Args, Clone, Debug, Default)]
pub(super) struct ExperimentOptions {
    /// The experiment file; not needed with --graph and --protocol
    pub config: Option<PathBuf>,
    /// A graph file, or - for standard input
    #[arg(long, value_name = "FILE")]
    pub graph: Option<PathBuf>,
    /// localization, pagerank, opinions, affine, averaging, push-sum, running-sums, rumour, sir,
    /// voter, deffuant, regression, or one that this program adds
    #[arg(long, value_name = "NAME")]
    pub protocol: Option<String>,
    /// Fixes every random choice
    #[arg(long, value_name = "N")]
    pub seed: Option<u64>,
    /// What carries events to the nodes
    #[arg(long, value_parser = ["actors", "inline", "live"])]
    pub engine: Option<String>,
    #[command(flatten)]
    pub settings: Settings,
}

impl ExperimentOptions {
    pub fn experiment(&self) -> Result<Experiment, Error> {
        let mut experiment =
            self.config.as_ref().map_or(Ok(Experiment::new()), Experiment::from_file)?;
        if let Some(file) = &self.graph {
            experiment = experiment.set("graph.file", file)?;
        }
        if let Some(name) = &self.protocol {
            experiment = experiment.set("protocol.name", name)?;
        }
        if let Some(seed) = self.seed {
            let too_large =
                |_| Error::at("seed", format!("it is too large; use one from 0 to {}", i64::MAX));
            experiment = experiment.set("seed", i64::try_from(seed).map_err(too_large)?)?;
        }
        if let Some(engine) = &self.engine {
            experiment = experiment.set("engine", engine)?;
        }
        self.settings.apply(experiment)
    }

    /// Where results go unless the user says.
    pub fn usual_folder(&self) -> PathBuf {
        let file =
            self.config.as_ref().or(self.graph.as_ref()).filter(|file| *file != Path::new("-"));
        let stem = file
            .and_then(|file| file.file_stem())
            .filter(|stem| !stem.to_string_lossy().starts_with('.'));
        Path::new("results").join(stem.unwrap_or("run".as_ref()))
    }
}

/// On how many cores one run goes.
#[derive(Args, Clone, Debug, Default)]
pub(super) struct ThreadOptions {
    /// Split a run over so many threads, on the inline engine; it changes no result [default: as
    /// many as pay, and one in a sweep]
    #[arg(long, value_name = "N")]
    pub threads: Option<usize>,
}

impl ThreadOptions {
    pub fn apply(&self, experiment: Experiment) -> Experiment {
        match self.threads {
            Some(threads) => experiment.threads(threads),
            None => experiment,
        }
    }
}

/// Where results go.
#[derive(Args, Clone, Debug, Default)]
pub(super) struct OutputOptions {
    /// The folder for the results [default: a new one under results/]
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Replace the results that --out holds; other files there stay
    #[arg(long, requires = "out")]
    pub force: bool,
    /// Print the summary as JSON, and nothing else, on standard output
    #[arg(long)]
    pub json: bool,
}

impl OutputOptions {
    pub fn destination(&self, usual: PathBuf) -> Destination {
        match self.out.clone() {
            Some(out) if self.force => Destination::Replace(out),
            Some(out) => Destination::Folder(out),
            None => Destination::Numbered(usual),
        }
    }
}
