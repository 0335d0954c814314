//! Tries numbered plans on all cores. The lowest that fails wins, so the cores change no result.

use std::cell::Cell;
use std::collections::BTreeMap;
use std::num::NonZeroUsize;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Once, mpsc};

use ergonet_setup::internal::failed;
use ergonet_sim::Failure;
use ergonet_sim::invariants::Violation;

use super::trial::{Lab, Plan, Trial};
use crate::{Control, Error};

/// A plan that fails, and how.
#[derive(Clone)]
pub(super) struct Found {
    pub plan: Plan,
    pub violation: Violation,
    /// The activations and messages of its run.
    pub work: u64,
}

pub(super) struct Pool<'a> {
    pub lab: &'a Lab<'a>,
    pub control: &'a Control,
    jobs: usize,
}

thread_local! {
    static IS_SEARCHING: Cell<bool> = const { Cell::new(false) };
}

/// Shrinking repeats a panic thousands of times. Other threads' panics print as they did.
fn hush_panics_on_this_thread() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| {
        let usual = std::panic::take_hook();
        std::panic::set_hook(Box::new(move |panic| {
            if !IS_SEARCHING.get() {
                usual(panic);
            }
        }));
    });
    IS_SEARCHING.set(true);
}

impl<'a> Pool<'a> {
    pub fn new(lab: &'a Lab<'a>, jobs: Option<NonZeroUsize>, control: &'a Control) -> Self {
        let jobs = jobs.or(std::thread::available_parallelism().ok()).map_or(1, usize::from);
        Self { lab, control, jobs }
    }

    /// The first of so many plans whose violation `counts`. `each` is shown every run up to that
    /// one, in order. If the search is cancelled, there may be none.
    pub fn first_failure(
        &self,
        plans: u64,
        plan: &(dyn Fn(u64) -> Plan + Sync),
        counts: &(dyn Fn(&Violation) -> bool + Sync),
        each: &mut dyn FnMut(&Plan, &Trial),
    ) -> Result<Option<Found>, Error> {
        let (next, end) = (AtomicU64::new(0), AtomicU64::new(plans));
        let fails = |trial: &Trial| trial.rulings.violation.as_ref().is_some_and(counts);
        let work = |done: mpsc::Sender<_>| {
            hush_panics_on_this_thread();
            while !self.control.is_cancelled() {
                let number = next.fetch_add(1, Relaxed);
                if number >= end.load(Relaxed) {
                    break;
                }
                let plan = plan(number);
                let trial = self.guarded(&plan);
                if self.control.is_cancelled() {
                    break;
                }
                if trial.as_ref().map_or(true, fails) {
                    end.fetch_min(number, Relaxed);
                }
                // Nobody listens once an earlier plan has failed.
                let _ = done.send((number, (plan, trial)));
            }
        };
        std::thread::scope(|scope| {
            let (done, results) = mpsc::channel();
            for done in std::iter::repeat_n(done, self.jobs.min(plans as usize)) {
                let thread = std::thread::Builder::new().stack_size(8 << 20);
                thread.spawn_scoped(scope, || work(done)).map_err(|cause| {
                    end.store(0, Relaxed);
                    failed(format!("cannot start a thread: {cause}; lower --jobs"))
                })?;
            }
            let (mut early, mut due) = (BTreeMap::new(), 0);
            for (number, result) in results {
                early.insert(number, result);
                while let Some((plan, trial)) = early.remove(&due) {
                    let trial = trial?;
                    each(&plan, &trial);
                    if let Some(violation) = trial.rulings.violation.filter(counts) {
                        return Ok(Some(Found { plan, violation, work: trial.work }));
                    }
                    due += 1;
                }
            }
            Ok(None)
        })
    }

    /// The engines catch the nodes' panics. This is for those of an invariant at the end.
    fn guarded(&self, plan: &Plan) -> Result<Trial, Error> {
        catch_unwind(AssertUnwindSafe(|| self.lab.run(plan, self.control))).unwrap_or_else(
            |panic| {
                let (seed, text) = (plan.seed, Failure::text_of(&*panic));
                Err(failed(format!("an invariant panicked with seed {seed}: {text}")))
            },
        )
    }
}
