//! Drives an engine from its start to its stop, and judges where it got to.

mod closing;
mod conclusion;
mod course;
mod files;
mod invariants;
pub(crate) mod metrics;
mod observer;
mod outcome;
#[cfg(feature = "mpi")]
mod ranks;
mod readings;
mod recording;
mod splitting;
mod standstill;
mod tables;

use std::time::Instant;

use ergonet_sim::engine::{Choice, LiveOptions, Steps, Transport};
use serde::Serialize;
use serde::de::DeserializeOwned;

pub(crate) use closing::views;
pub(crate) use files::{Values, finish, write_values};
pub(crate) use invariants::{Rulings, broken};
pub use outcome::Outcome;
pub(crate) use outcome::messages;
#[cfg(feature = "mpi")]
pub use ranks::on_ranks;
pub use recording::{Recording, replay};
pub(crate) use tables::node_table;

use self::course::Settling;
use crate::config::{self, Engine};
use crate::control::Position;
use crate::drive::on_own_thread;
use crate::output::{Folder, Logs};
use crate::prepare::ReadyRun;
use crate::registry::Registry;
use crate::{AnyProtocol, Control, Destination, Error, Experiment, Setup};

/// What a replay follows in place of a live run.
pub(crate) struct Recorded {
    steps: Steps,
    settling: Settling,
}

impl Experiment {
    /// For a test: runs the protocol that `constructor` makes to the end, with no files.
    ///
    /// # Errors
    /// If the experiment is faulty, or a node panics.
    pub fn run<Parameters: DeserializeOwned + Serialize, P: Into<AnyProtocol>>(
        &self,
        constructor: impl Fn(Parameters, &mut Setup<'_>) -> Result<P, Error> + Send + Sync + 'static,
    ) -> Result<Outcome, Error> {
        let (registry, experiment) = Registry::of_one(self, constructor)?;
        run_by_name(&registry, &experiment, None, &Control::new())
    }
}

/// Prepares an experiment, runs it, and writes its results if they have a destination.
pub fn run_by_name(
    registry: &Registry,
    experiment: &Experiment,
    destination: Option<Destination>,
    control: &Control,
) -> Result<Outcome, Error> {
    from_start(registry, experiment, destination, None, control)
}

fn from_start(
    registry: &Registry,
    experiment: &Experiment,
    destination: Option<Destination>,
    recorded: Option<Recorded>,
    control: &Control,
) -> Result<Outcome, Error> {
    on_own_thread(|| {
        let began = Instant::now();
        let ready =
            set_up(registry, experiment, experiment.config()?, destination.as_ref(), control)?;
        with_files(ready, destination, control, |ready, folder| {
            run(ready, folder, recorded, control, began)
        })
    })
    .map_err(|error| experiment.place(error))
}

fn set_up(
    registry: &Registry,
    experiment: &Experiment,
    config: config::Config,
    destination: Option<&Destination>,
    control: &Control,
) -> Result<ReadyRun, Error> {
    control.report(0.0, Position::SettingUp);
    if config.sweep.is_some() {
        control.note(
            "this is one run, with no key varied; `sweep` in place of `run` does the whole sweep",
        );
    }
    if let Some(destination) = destination {
        destination.check()?;
    }
    Logs::check(control)?;
    ReadyRun::load(registry, experiment, config)
}

fn with_files(
    mut ready: ReadyRun,
    destination: Option<Destination>,
    control: &Control,
    run: impl FnOnce(&ReadyRun, Option<&Folder>) -> Result<Outcome, Error>,
) -> Result<Outcome, Error> {
    let folder =
        destination.map(|destination| Folder::create(destination, &mut ready)).transpose()?;
    control.tell_findings(&ready.findings);
    let outcome = run(&ready, folder.as_ref());
    let outcome = finish(folder, &ready, outcome)?;
    outcome.late_warnings.iter().for_each(|warning| control.warn(warning));
    Ok(outcome)
}

/// Runs on this thread, which must not be inside a runtime. Set-up time counts from `began`.
pub(crate) fn run(
    ready: &ReadyRun,
    folder: Option<&Folder>,
    recorded: Option<Recorded>,
    control: &Control,
    began: Instant,
) -> Result<Outcome, Error> {
    let settling = recorded.as_ref().map_or(Settling::OnceClear, |recorded| recorded.settling);
    let threads = splitting::threads(ready, control);
    let choice = match (recorded, ready.config.engine) {
        (Some(recorded), _) => Choice::Replay(recorded.steps),
        (None, Engine::Actors) => Choice::Actors,
        (None, Engine::Inline) => Choice::Inline(threads),
        (None, Engine::Live) => Choice::Live(LiveOptions {
            transport: match ready.config.live.transport {
                config::Transport::Channel => Transport::Channel,
                config::Transport::Udp => Transport::Udp,
            },
            speed: ready.config.live.speed,
            recorder: folder.map(Folder::recorder).transpose()?.flatten(),
        }),
    };
    let start = |scenario| Ok(ready.problem.protocol.clone().start(scenario, choice)? as _);
    course::run(ready, folder, start, settling, control, began)?.conclude()
}
