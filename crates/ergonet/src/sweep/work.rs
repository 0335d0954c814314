//! Does runs on several threads, and stores each as it ends.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Mutex, OnceLock};
use std::time::Instant;

use ergonet_results::StoppedBy;
use ergonet_setup::internal::failed;
use ergonet_sim::internal::lock;

use super::check::{Checked, add_new};
use super::record::{Ending, Measures, Record};
use super::sharing::{Needs, Share};
use super::{Plan, RunId, Store};
use crate::config::Config;
use crate::output::{Destination, Folder, Overwrite};
use crate::prepare::Prepared;
use crate::run::{self, Controls, on_own_thread};
use crate::{App, Error, Experiment, Outcome};

pub(crate) struct Work<'a> {
    pub app: &'a App,
    pub plan: &'a Plan,
    pub store: &'a Store,
    /// The most runs at once.
    pub jobs: usize,
    pub log_filter: Option<String>,
    pub interrupted: &'a AtomicBool,
    /// Called whenever a run has been stored.
    pub on_stored: &'a (dyn Fn() + Sync),
}

#[derive(Default)]
pub(crate) struct Done {
    pub stored: usize,
    /// What came to light only at the end of a run, each once.
    pub warnings: Vec<String>,
}

impl Work<'_> {
    /// Ends early if it is interrupted, or if results cannot be written.
    pub fn run(&self, checked: Checked, runs: &[RunId]) -> Result<Done, Error> {
        let mut ordered: Vec<_> =
            runs.iter().map(|&run| (Needs::of(self.plan, run), run)).collect();
        // Replications go outside, so that a sweep that is cut short has a few of each setting.
        ordered.sort_by_key(|&(needs, run)| (needs, run.replication, run.setting));
        let mut shares = checked.shares;
        let queue = Mutex::new(ordered.into_iter().map(|(needs, run)| (run, shares.take(needs))));
        let (done, fatal) = (Mutex::new(Done::default()), OnceLock::new());
        let worker = || {
            while fatal.get().is_none() && !self.is_interrupted() {
                let Some((run, share)) = lock(&queue).next() else { break };
                if let Err(error) = self.run_and_store(run, &share, &done) {
                    fatal.get_or_init(|| error);
                }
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
        fatal.into_inner().map_or(Ok(std::mem::take(&mut *lock(&done))), Err)
    }

    fn is_interrupted(&self) -> bool {
        self.interrupted.load(Ordering::SeqCst)
    }

    fn run_and_store(&self, run: RunId, share: &Share, done: &Mutex<Done>) -> Result<(), Error> {
        let (experiment, config) = self.plan.experiment(run)?;
        let (seed, graph_seed) = (config.seed, config.graph_seed());
        let ending = match self.run_one(run, share, &experiment, config)? {
            Ok(outcome) if outcome.summary.stopped_by == StoppedBy::Interrupted => return Ok(()),
            Err(_) if self.is_interrupted() => return Ok(()),
            Ok(outcome) => {
                add_new(&mut lock(done).warnings, &outcome.late_warnings);
                Ending::Measures(Measures::of(&outcome))
            }
            Err(error) => Ending::Failure(error.to_string()),
        };
        self.store.save(run, &Record { seed, graph_seed, ending })?;
        lock(done).stored += 1;
        (self.on_stored)();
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
            let problem = share.problem(self.app, experiment, &config)?;
            Prepared::new(experiment, config, problem)
        };
        let mut prepared = match on_own_thread(prepare) {
            Ok(prepared) => prepared,
            Err(error) => return Ok(Err(error)),
        };
        let destination = Destination::Given(self.store.trace_folder(run), Overwrite::Allow);
        let is_traced = prepared.config.trace.is_enabled();
        let folder = is_traced.then(|| Folder::create(destination, &mut prepared)).transpose()?;
        let controls = Controls {
            interrupted: Some(self.interrupted),
            log_filter: self.log_filter.clone(),
            ..Controls::default()
        };
        match (on_own_thread(|| run::run(&prepared, folder.as_ref(), controls, began)), folder) {
            (Ok(outcome), Some(folder)) => folder.finish(&prepared, Ok(outcome)).map(Ok),
            // A full disk is no fault of the run.
            (Err(error), Some(folder)) => folder.flush().map(|()| Err(error)),
            (outcome, None) => Ok(outcome),
        }
    }
}
