//! Does runs on several threads, and stores each as it ends.

use std::sync::mpsc::{self, Sender};
use std::sync::{Mutex, OnceLock};
use std::time::{Duration, Instant};

use ergonet_results::Ledger;
use ergonet_setup::internal::failed;
use ergonet_sim::internal::lock;

use super::check::{Checked, add_new};
use super::record::{Ending, Measures, Record};
use super::sharing::{Needs, Share};
use super::{Plan, RunId, Store};
use crate::config::Config;
use crate::control::Position;
use crate::drive::on_own_thread;
use crate::output::{Access, Folder, FolderLock, results_error};
use crate::prepare::ReadyRun;
use crate::registry::Registry;
use crate::run;
use crate::{Control, Error, Experiment, Outcome};

/// Finished runs gather for so long before they are synced, since each sync holds up other writes.
const SYNC_PERIOD: Duration = Duration::from_secs(1);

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
        let worker = |saved: Sender<RunId>| {
            while fatal.get().is_none() && !self.control.is_cancelled() {
                let Some((run, share)) = lock(&queue).next() else { break };
                if let Err(error) = self.run_and_store(run, &share, &done, &saved) {
                    fatal.get_or_init(|| error);
                }
                report(lock(&done).stored);
            }
        };
        std::thread::scope(|scope| {
            let (saved, unsynced) = mpsc::channel();
            for saved in std::iter::repeat_n(saved, self.jobs.min(runs.len())) {
                if let Err(cause) =
                    std::thread::Builder::new().spawn_scoped(scope, || worker(saved))
                {
                    fatal.get_or_init(|| {
                        failed(format!("cannot start a thread: {cause}; lower --jobs"))
                    });
                    break;
                }
            }
            // This thread waits for the disk, so that the workers need not.
            while let Ok(first) = unsynced.recv() {
                let due = Instant::now() + SYNC_PERIOD;
                let next =
                    || unsynced.recv_timeout(due.checked_duration_since(Instant::now())?).ok();
                let batch: Vec<RunId> =
                    [first].into_iter().chain(std::iter::from_fn(next)).collect();
                if let Err(error) = self.store.sync(batch) {
                    fatal.get_or_init(|| error);
                }
            }
        });
        let done = lock(&done);
        done.warnings.iter().for_each(|warning| self.control.warn(warning));
        fatal.into_inner().map_or(Ok(done.stored), Err)
    }

    fn run_and_store(
        &self,
        run: RunId,
        share: &Share,
        done: &Mutex<Done>,
        saved: &Sender<RunId>,
    ) -> Result<(), Error> {
        let (experiment, config) = self.plan.experiment(run)?;
        let (seed, graph_seed) = (config.seed, config.graph_seed());
        let (is_traced, mut traces) = (config.trace.is_enabled(), None);
        if is_traced {
            self.store.verify()?;
            traces = FolderLock::try_take(&self.store.trace_folder(run), Access::Alone)?;
            if traces.is_none() {
                // Another process is doing this very run.
                return Ok(());
            }
        }
        let ending = match self.run_one(share, &experiment, config, traces)? {
            Ok(outcome) if outcome.was_interrupted() => return Ok(()),
            Err(_) if self.control.is_cancelled() => return Ok(()),
            Ok(outcome) => {
                add_new(&mut lock(done).warnings, &outcome.late_warnings);
                Ending::Measures(Measures::of(&outcome).into())
            }
            Err(error) => Ending::Failure(error.to_string()),
        };
        if is_traced {
            // A run that has a record is not done again, so its files must be safe first.
            let files = Ledger::read(&self.store.trace_folder(run));
            files.and_then(|files| files.sync()).map_err(results_error)?;
        }
        self.store.save(run, &Record { seed, graph_seed, ending })?;
        saved.send(run).map_err(failed)?;
        lock(done).stored += 1;
        Ok(())
    }

    /// The inner error is the run's own, and becomes its row. The outer one ends the sweep.
    fn run_one(
        &self,
        share: &Share,
        experiment: &Experiment,
        config: Config,
        traces: Option<FolderLock>,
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
        // The sweep's other runs have the other cores.
        ready.config.threads.get_or_insert(1);
        let folder = traces.map(|lock| Folder::replacing(lock, &mut ready)).transpose()?;
        let control = self.control.without_progress();
        match (on_own_thread(|| run::run(&ready, folder.as_ref(), None, &control, began)), folder) {
            (Ok(outcome), Some(folder)) => run::finish(Some(folder), &ready, Ok(outcome)).map(Ok),
            // A full disk is no fault of the run.
            (Err(error), Some(folder)) => folder.flush().map(|()| Err(error)),
            (outcome, None) => Ok(outcome),
        }
    }
}
