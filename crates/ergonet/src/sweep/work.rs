//! Does runs on several threads, and stores each as it ends.

use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use ergonet_setup::internal::failed;
use ergonet_sim::internal::lock;

use super::check::{Checked, add_new};
use super::record::{Ending, Measures, Record};
use super::sharing::{Needs, Share};
use super::{Plan, RunId, Store};
use crate::config::Config;
use crate::control::Position;
use crate::output::Folder;
use crate::prepare::ReadyRun;
use crate::registry::Registry;
use crate::run::{self, on_own_thread};
use crate::{Control, Destination, Error, Experiment, Outcome};

pub(super) struct Work<'a> {
    pub registry: &'a Registry,
    pub plan: &'a Plan,
    pub store: &'a Store,
    /// The most runs at once.
    pub jobs: usize,
    pub control: &'a Control,
}

#[derive(Default)]
struct Done {
    stored: usize,
    /// What came to light only at the end of a run, each once.
    warnings: Vec<String>,
}

impl Work<'_> {
    /// Gives the number of runs stored. It ends early if it is cancelled, or if results cannot be
    /// written.
    pub fn run(&self, checked: Checked, runs: &[RunId]) -> Result<usize, Error> {
        let report = |stored: usize| {
            let to_do = runs.len();
            let share = stored as f64 / to_do.max(1) as f64;
            self.control.report(share, Position::Sweeping { stored, to_do });
        };
        report(0);
        let mut ordered: Vec<_> =
            runs.iter().map(|&run| (Needs::of(self.plan, run), run)).collect();
        // Replications go outside, so that a sweep that is cut short has a few of each setting.
        ordered.sort_by_key(|&(needs, run)| (needs, run.replication, run.setting));
        let mut shares = checked.shares;
        let queue = Mutex::new(ordered.into_iter().map(|(needs, run)| (run, shares.take(needs))));
        let (done, fatal) = (Mutex::new(Done::default()), OnceLock::new());
        let worker = || {
            while fatal.get().is_none() && !self.control.is_cancelled() {
                let Some((run, share)) = lock(&queue).next() else { break };
                if let Err(error) = self.run_and_store(run, &share, &done) {
                    fatal.get_or_init(|| error);
                }
                report(lock(&done).stored);
            }
        };
        std::thread::scope(|scope| {
            for _ in 0..self.jobs.min(runs.len()) {
                if let Err(cause) = std::thread::Builder::new().spawn_scoped(scope, worker) {
                    fatal.get_or_init(|| {
                        failed(format!("cannot start a thread: {cause}; lower --jobs"))
                    });
                    break;
                }
            }
        });
        let done = lock(&done);
        done.warnings.iter().for_each(|warning| self.control.warn(warning));
        fatal.into_inner().map_or(Ok(done.stored), Err)
    }

    fn run_and_store(&self, run: RunId, share: &Share, done: &Mutex<Done>) -> Result<(), Error> {
        let (experiment, config) = self.plan.experiment(run)?;
        let (seed, graph_seed) = (config.seed, config.graph_seed());
        let ending = match self.run_one(run, share, &experiment, config)? {
            Ok(outcome) if outcome.was_interrupted() => return Ok(()),
            Err(_) if self.control.is_cancelled() => return Ok(()),
            Ok(outcome) => {
                add_new(&mut lock(done).warnings, &outcome.late_warnings);
                Ending::Measures(Measures::of(&outcome))
            }
            Err(error) => Ending::Failure(error.to_string()),
        };
        self.store.save(run, &Record { seed, graph_seed, ending })?;
        lock(done).stored += 1;
        Ok(())
    }

    /// The inner error is the run's own, and becomes its row. The outer one ends the sweep.
    fn run_one(
        &self,
        run: RunId,
        share: &Share,
        experiment: &Experiment,
        config: Config,
    ) -> Result<Result<Outcome, Error>, Error> {
        let began = Instant::now();
        let prepare = || {
            let problem = share.problem(self.registry, experiment, &config)?;
            ReadyRun::new(experiment, config, problem)
        };
        let mut ready = match on_own_thread(prepare) {
            Ok(ready) => ready,
            Err(error) => return Ok(Err(error)),
        };
        let destination = Destination::Replace(self.store.trace_folder(run));
        let is_traced = ready.config.trace.is_enabled();
        let folder = is_traced.then(|| Folder::create(destination, &mut ready)).transpose()?;
        let control = self.control.without_progress();
        match (on_own_thread(|| run::run(&ready, folder.as_ref(), None, &control, began)), folder) {
            (Ok(outcome), Some(folder)) => run::finish(folder, Ok(outcome)).map(Ok),
            // A full disk is no fault of the run.
            (Err(error), Some(folder)) => folder.flush().map(|()| Err(error)),
            (outcome, None) => Ok(outcome),
        }
    }
}
