//! `ergonet run` and `ergonet replay`.

use std::path::{Path, PathBuf};

use clap::Args;
use ergonet_results::{EXPERIMENT_FILE, NodeRow, StoppedBy, read_rows};
use ergonet_setup::internal::failed;
use ergonet_sim::engine::Now;
use ergonet_text::{count, number, seconds};
use indicatif::ProgressBar;

use super::console::{self, say, say_json, shown, tell};
use super::options::{ExperimentOptions, OutputOptions, TraceOptions};
use super::{Ending, closing};
use crate::output::{Destination, RECORDING_FILE, open_recording};
use crate::prepare::Prepared;
use crate::run::{Audience, Controls, from_start};
use crate::{App, Error, Experiment, Outcome};

const BAR_STEPS: u64 = 1000;

struct Terminal(ProgressBar);

impl Audience for Terminal {
    fn ready(&self, prepared: &Prepared) {
        console::tell_findings(&prepared.findings);
        console::catch_interrupt();
    }

    fn progress(&self, share: f64, now: Now, error: Option<f64>) {
        if !self.0.is_hidden() {
            let error =
                error.map(|error| format!(", error {}", number(error, 2))).unwrap_or_default();
            self.0.set_position((share * BAR_STEPS as f64) as u64);
            self.0.set_message(format!(
                "{} activations, t = {}{error}",
                count(now.activations),
                seconds(now.time.seconds())
            ));
        }
    }
}

fn run_and_tell(
    app: &App,
    experiment: &Experiment,
    (destination, json): (Destination, bool),
    controls: Controls<'_>,
) -> Result<Outcome, Error> {
    let terminal = Terminal(console::progress_bar(BAR_STEPS));
    terminal.0.set_message("setting up");
    let controls = Controls {
        audience: Some(&terminal),
        interrupted: Some(console::stop_asked()),
        ..controls
    };
    let outcome = from_start(app, experiment, Some(destination), controls);
    terminal.0.finish_and_clear();
    let outcome = outcome?;
    outcome.late_warnings.iter().for_each(|warning| tell(&format!("warning: {warning}")));
    if json { say_json(&outcome.summary) } else { say(&closing::summary(&outcome)) }?;
    Ok(outcome)
}

fn ending(outcome: &Outcome) -> Ending {
    let was_asked = console::stop_asked().load(std::sync::atomic::Ordering::SeqCst);
    if was_asked && outcome.summary.stopped_by == StoppedBy::Interrupted {
        Ending::Interrupted
    } else {
        Ending::Done
    }
}

#[derive(Args)]
pub(super) struct Run {
    #[command(flatten)]
    experiment: ExperimentOptions,
    #[command(flatten)]
    output: OutputOptions,
    #[command(flatten)]
    trace: TraceOptions,
}

impl Run {
    pub fn execute(self, app: &App) -> Result<Ending, Error> {
        let experiment = self.trace.apply(self.experiment.experiment()?)?;
        if experiment.config().is_ok_and(|config| config.sweep.is_some()) {
            tell(
                "note: this is one run, with no key varied; `sweep` in place of `run` does the whole sweep",
            );
        }
        let output = (self.output.destination(self.experiment.usual_folder()), self.output.json);
        let controls = Controls { log_filter: self.trace.log, ..Controls::default() };
        run_and_tell(app, &experiment, output, controls).map(|outcome| ending(&outcome))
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
        let replay = Some(open_recording(&self.dir)?);
        let mut experiment = Experiment::from_file(self.dir.join(EXPERIMENT_FILE))?;
        if self.trace {
            experiment = experiment.set("trace", toml::toml! { enabled = true })?;
        }
        let whole = |folder: &Path| folder.canonicalize().ok();
        if self.output.out.as_deref().is_some_and(|out| whole(out) == whole(&self.dir)) {
            return Err(Error::new(format!(
                "--out would replace the {RECORDING_FILE} that is being replayed; name another folder"
            )));
        }
        let output = (self.output.destination(self.dir.join("replay")), self.output.json);
        let controls = Controls { log_filter: self.log, replay, ..Controls::default() };
        let outcome = run_and_tell(app, &experiment, output, controls)?;
        let ending = ending(&outcome);
        // A run that crashed has left nothing to compare with.
        if let (Ending::Done, Ok(original)) = (ending, read_rows::<NodeRow>(&self.dir)) {
            let bits = |value: Option<f64>| value.filter(|value| !value.is_nan()).map(f64::to_bits);
            let replayed = outcome
                .values()
                .iter()
                .zip(outcome.estimates())
                .map(|(x, y)| Some((bits(Some(*x)), bits(Some(*y)))));
            if !original
                .map(|row| row.ok().map(|row| (bits(row.value), bits(row.estimate))))
                .eq(replayed)
            {
                return Err(failed(format!(
                    "the replay's values differ from those in {}: the recording is cut short, the experiment or its \
                     files have changed, or the protocol is not deterministic",
                    shown(&self.dir)
                )));
            }
            tell(&format!("note: the values equal those in {}, bit for bit", shown(&self.dir)));
        }
        Ok(ending)
    }
}
