//! Drives an engine from its start to its stop, and judges where it got to.

mod batches;
mod explanation;
mod observer;
mod outcome;
mod stop;
mod verdict;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

use ergonet_results::{StoppedBy, WallSeconds};
use ergonet_setup::internal::failed;
use ergonet_sim::Stage;
use ergonet_sim::engine::{
    Choice, Engine as Running, Failure, LiveOptions, Now, Progress, Steps, Transport,
};

pub(crate) use observer::Ruler;
pub use outcome::Outcome;
pub(crate) use outcome::messages;
pub(crate) use stop::StopRule;

use self::observer::Observer;
use crate::config::{self, Engine};
use crate::output::{Destination, Folder, Logs};
use crate::prepare::{Prepared, Problem};
use crate::{App, Error, Experiment};

/// Follows a run from outside. Nothing that it does can change a result.
pub(crate) trait Audience: Sync {
    /// The run is checked through, and about to start.
    fn ready(&self, _: &Prepared) {}
    /// The run is so far along, from 0 to 1, and this was its error when last read.
    fn progress(&self, _: f64, _: Now, _: Option<f64>) {}
}

/// How a run is watched and interrupted.
#[derive(Default)]
pub(crate) struct Controls<'a> {
    pub audience: Option<&'a dyn Audience>,
    pub interrupted: Option<&'a AtomicBool>,
    /// Which log lines are shown. Default: `RUST_LOG`.
    pub log_filter: Option<String>,
    /// The order of events to repeat, in place of a live run.
    pub replay: Option<Steps>,
}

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
pub(crate) fn from_start(
    app: &App,
    experiment: &Experiment,
    destination: Option<Destination>,
    controls: Controls<'_>,
) -> Result<Outcome, Error> {
    on_own_thread(|| {
        let began = Instant::now();
        let config = experiment.config()?;
        destination.iter().try_for_each(Destination::check)?;
        let problem = Arc::new(Problem::load(app, experiment, &config)?);
        let mut prepared = Prepared::new(experiment, config, problem)?;
        let folder = destination
            .map(|destination| Folder::create(destination, &mut prepared))
            .transpose()?;
        let outcome = run(&prepared, folder.as_ref(), controls, began);
        match folder {
            Some(folder) => folder.finish(&prepared, outcome),
            None => outcome,
        }
    })
    .map_err(|error| experiment.place(error))
}

/// Runs what is prepared, on this thread, which must not be inside a runtime. Set-up time counts
/// from `began`.
pub(crate) fn run(
    prepared: &Prepared,
    folder: Option<&Folder>,
    mut controls: Controls<'_>,
    began: Instant,
) -> Result<Outcome, Error> {
    let tracer = folder.and_then(Folder::tracer);
    let logs = Logs::new(controls.log_filter.as_deref(), tracer.is_some(), &prepared.stage.graph)?;
    let stage = Stage { tracer, logger: Some(logs.printer()), ..prepared.stage.clone() };
    let mut observer = Observer::new(prepared, prepared.predict()?);
    let choice = match (controls.replay.take(), prepared.config.engine) {
        (Some(steps), _) => Choice::Replay(steps),
        (None, Engine::Actors) => Choice::Actors,
        (None, Engine::Inline) => Choice::Inline,
        (None, Engine::Live) => Choice::Live(LiveOptions {
            transport: match prepared.config.live.transport {
                config::Transport::Channel => Transport::Channel,
                config::Transport::Udp => Transport::Udp,
            },
            speed: prepared.config.live.speed,
            recorder: folder.map(Folder::recorder).transpose()?.flatten(),
        }),
    };
    logs.capture(|| {
        let engine =
            prepared.problem.protocol.clone().start(stage, choice).map_err(engine_error)?;
        controls.audience.iter().for_each(|audience| audience.ready(prepared));
        let mut driver =
            Driver { engine, prepared, folder, controls, wall: WallSeconds::default() };
        let stopped_by = driver.drive(&mut observer, began)?;
        Ok(Outcome::new(prepared, observer, &*driver.engine, stopped_by, driver.wall))
    })
}

struct Driver<'a> {
    engine: Box<dyn Running>,
    prepared: &'a Prepared,
    folder: Option<&'a Folder>,
    controls: Controls<'a>,
    wall: WallSeconds,
}

impl Driver<'_> {
    fn drive(&mut self, observer: &mut Observer<'_>, began: Instant) -> Result<StoppedBy, Error> {
        let stop = &self.prepared.stop;
        // Set-up ends once the nodes have started and been read.
        let mut ended = self.advance(Now::default(), observer)?;
        self.wall.setup = began.elapsed().as_secs_f64();
        self.wall.observe = 0.0;
        let stopped_by = loop {
            if let Some(stopped_by) = stop.check(self.engine.now(), observer, ended) {
                break stopped_by;
            }
            ended = self.advance(stop.next_observation(self.engine.now()), observer)?;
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
            if self.controls.interrupted.is_some_and(|flag| flag.load(Ordering::Relaxed)) {
                self.engine.halt().map_err(engine_error)?;
                break Some(StoppedBy::Interrupted);
            }
            let progress = self.engine.advance(limit).map_err(engine_error)?;
            self.folder.iter().try_for_each(|folder| folder.flush())?;
            if let Some(audience) = self.controls.audience {
                let now = self.engine.now();
                audience.progress(self.prepared.stop.share_done(now), now, observer.error());
            }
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
