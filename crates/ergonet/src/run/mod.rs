//! Drives an engine from its start to its stop, and judges where it got to.

mod batches;
mod closing;
mod explanation;
mod files;
mod observer;
mod outcome;
mod replay;
mod stop;
mod verdict;

use std::sync::Arc;
use std::time::Instant;

use ergonet_results::{StoppedBy, WallSeconds};
use ergonet_setup::internal::failed;
use ergonet_sim::engine::{Choice, Engine as Running, LiveOptions, Progress, Steps, Transport};
use ergonet_sim::{Failure, Now, Scenario};

pub(crate) use closing::node_table;
pub(crate) use files::finish;
pub(crate) use observer::Ruler;
pub use outcome::Outcome;
pub(crate) use outcome::messages;
pub use replay::Recording;

use self::observer::Observer;
use crate::config::{self, Engine};
use crate::control::Position;
use crate::output::{Folder, Logs};
use crate::prepare::{Problem, ReadyRun};
use crate::registry::Registry;
use crate::{Control, Destination, Error, Experiment};

pub(crate) fn engine_error(failure: Failure) -> Error {
    if failure.is_bad_input() { Error::new(failure) } else { failed(failure) }
}

/// Runs `work` on a thread of its own, which keeps the engines' runtimes out of any that the
/// caller is in, and turns a panic in a protocol's code into an error.
pub(crate) fn on_own_thread<T: Send>(
    work: impl FnOnce() -> Result<T, Error> + Send,
) -> Result<T, Error> {
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().name("ergonet".to_owned()).stack_size(8 << 20);
        let outcome = thread.spawn_scoped(scope, work).map_err(failed)?.join();
        outcome.unwrap_or_else(|panic| {
            Err(failed(format!("the run panicked: {}", Failure::text_of(&*panic))))
        })
    })
}

/// Prepares an experiment, runs it, and writes its results if they have a destination.
/// `recorded` is the order of events to repeat, in place of a live run.
pub(crate) fn from_start(
    registry: &Registry,
    experiment: &Experiment,
    destination: Option<Destination>,
    recorded: Option<Steps>,
    control: &Control,
) -> Result<Outcome, Error> {
    on_own_thread(|| {
        let began = Instant::now();
        control.report(0.0, Position::SettingUp);
        let config = experiment.config()?;
        if config.sweep.is_some() {
            control.note(
                "this is one run, with no key varied; `sweep` in place of `run` does the whole sweep",
            );
        }
        destination.iter().try_for_each(Destination::check)?;
        Logs::check(control)?;
        let problem = Arc::new(Problem::load(registry, experiment, &config)?);
        let mut ready = ReadyRun::new(experiment, config, problem)?;
        let folder =
            destination.map(|destination| Folder::create(destination, &mut ready)).transpose()?;
        control.tell_findings(&ready.findings);
        let outcome = run(&ready, folder.as_ref(), recorded, control, began);
        let outcome = match folder {
            Some(folder) => finish(folder, outcome),
            None => outcome,
        }?;
        outcome.late_warnings.iter().for_each(|warning| control.warn(warning));
        Ok(outcome)
    })
    .map_err(|error| experiment.place(error))
}

/// Runs on this thread, which must not be inside a runtime. Set-up time counts from `began`.
pub(crate) fn run(
    ready: &ReadyRun,
    folder: Option<&Folder>,
    recorded: Option<Steps>,
    control: &Control,
    began: Instant,
) -> Result<Outcome, Error> {
    let tracer = folder.and_then(Folder::tracer);
    let logs = Logs::new(control, tracer.is_some(), &ready.scenario.graph)?;
    let scenario = Scenario { tracer, logger: Some(logs.printer()), ..ready.scenario.clone() };
    let mut observer = Observer::new(ready, ready.predict()?);
    let choice = match (recorded, ready.config.engine) {
        (Some(steps), _) => Choice::Replay(steps),
        (None, Engine::Actors) => Choice::Actors,
        (None, Engine::Inline) => Choice::Inline,
        (None, Engine::Live) => Choice::Live(LiveOptions {
            transport: match ready.config.live.transport {
                config::Transport::Channel => Transport::Channel,
                config::Transport::Udp => Transport::Udp,
            },
            speed: ready.config.live.speed,
            recorder: folder.map(Folder::recorder).transpose()?.flatten(),
        }),
    };
    logs.capture(|| {
        let engine =
            ready.problem.protocol.clone().start(scenario, choice).map_err(engine_error)?;
        control.report(0.0, Position::Running { now: Now::default(), error: None });
        let mut driver = Driver { engine, ready, folder, control, wall: WallSeconds::default() };
        let stopped_by = driver.drive(&mut observer, began)?;
        Ok(Outcome::new(ready, observer, &*driver.engine, stopped_by, driver.wall, control))
    })
}

struct Driver<'a> {
    engine: Box<dyn Running>,
    ready: &'a ReadyRun,
    folder: Option<&'a Folder>,
    control: &'a Control,
    wall: WallSeconds,
}

impl Driver<'_> {
    fn drive(&mut self, observer: &mut Observer<'_>, began: Instant) -> Result<StoppedBy, Error> {
        let limits = &self.ready.limits;
        // Set-up ends once the nodes have started and been read.
        let mut ended = self.advance(Now::default(), observer)?;
        self.wall.setup = began.elapsed().as_secs_f64();
        self.wall.observe = 0.0;
        let stopped_by = loop {
            if let Some(stopped_by) =
                stop::reason_to_stop(limits, self.engine.now(), observer, ended)
            {
                break stopped_by;
            }
            ended = self.advance(limits.next_observation(self.engine.now()), observer)?;
        };
        self.wall.run = began.elapsed().as_secs_f64() - self.wall.setup;
        Ok(stopped_by)
    }

    /// Runs to `limit` and reads the nodes there, or says why the run ended before it.
    fn advance(
        &mut self,
        limit: Now,
        observer: &mut Observer<'_>,
    ) -> Result<Option<StoppedBy>, Error> {
        let ended = loop {
            if self.control.is_cancelled() {
                self.engine.halt().map_err(engine_error)?;
                break Some(StoppedBy::Interrupted);
            }
            let progress = self.engine.advance(limit).map_err(engine_error)?;
            self.folder.iter().try_for_each(|folder| folder.flush())?;
            let (now, error) = (self.engine.now(), observer.error());
            self.control
                .report(self.ready.limits.share_done(now), Position::Running { now, error });
            match progress {
                Progress::Busy => {}
                Progress::Reached => break None,
                Progress::Idle => break Some(StoppedBy::Idle),
                Progress::CutOff => break Some(StoppedBy::Interrupted),
            }
        };
        let began = Instant::now();
        observer.observe(&mut *self.engine).map_err(engine_error)?;
        self.wall.observe += began.elapsed().as_secs_f64();
        Ok(ended)
    }
}
