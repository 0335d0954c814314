//! `ergonet run` and `ergonet replay`.

use std::path::PathBuf;

use clap::Args;

use super::console::{Terminal, print};
use super::options::{ExperimentOptions, OutputOptions, ThreadOptions, TraceOptions};
use super::{Ending, launcher};
use crate::{App, Error, Recording};

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    experiment: ExperimentOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    threads: ThreadOptions,
    #[command(flatten)]
    trace: TraceOptions,
}

impl Run {
    pub fn execute(self, app: &App) -> Result<Ending, Error> {
        let experiment =
            self.experiment.experiment().and_then(|it| self.trace.apply(self.threads.apply(it)));
        let destination = Some(self.output.destination(self.experiment.usual_folder()));
        let outcome = Terminal::follow(self.trace.log, |control| {
            launcher::run(app, experiment, destination, control)
        })?;
        let Some(outcome) = outcome else { return Ok(Ending::Done) };
        print(&outcome, self.output.json)?;
        Ok(Ending::of_run(&outcome))
    }
}

#[derive(Args)]
pub(super) struct Replay {
    /// The folder of a run made with --engine live --trace
    dir: PathBuf,
    #[command(flatten)]
    output: OutputOptions,
    /// Trace every event, even if the recorded run's trace was limited
    #[arg(long)]
    trace: bool,
    /// Which log lines to show and trace, such as debug or warn,my_crate=trace [default: RUST_LOG]
    #[arg(long, value_name = "FILTER")]
    log: Option<String>,
}

impl Replay {
    pub fn execute(self, app: &App) -> Result<Ending, Error> {
        let mut recording = Recording::open(&self.dir)?;
        if self.trace {
            recording.experiment =
                recording.experiment.set("trace", toml::toml! { enabled = true })?;
        }
        let destination = Some(self.output.destination(self.dir.join("replay")));
        let outcome =
            Terminal::follow(self.log, |control| app.replay(recording, destination, control))?;
        print(&outcome, self.output.json)?;
        Ok(Ending::of_run(&outcome))
    }
}
