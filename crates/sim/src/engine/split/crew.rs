//! Runs the workers of one process on its threads, in rounds.
//!
//! A worker's job is a future that pauses at each swap, and a round takes every job to its next
//! pause. A thread takes its own workers first, and then those that others have not yet begun. So
//! a core that is slow for a while holds the rest up for less time.

use std::pin::Pin;
use std::sync::Mutex;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::task::{Context, Poll, Waker};
use std::time::{Duration, Instant};

use super::Layout;
use super::gate::Gate;
use super::helpers::Helpers;
use crate::Failure;
use crate::locking::lock;
use crate::memory::Apart;

/// All jobs of a call must pause equally often.
pub(super) type Job<'a> = Pin<Box<dyn Future<Output = ()> + Send + 'a>>;

/// A sum of times that other threads can read.
#[derive(Default)]
struct Stopwatch(Apart<AtomicU64>);

impl Stopwatch {
    fn add(&self, time: Duration) {
        self.0.0.fetch_add(time.as_nanos() as u64, Relaxed);
    }

    fn total(&self) -> Duration {
        Duration::from_nanos(self.0.0.load(Relaxed))
    }
}

pub(super) struct Crew {
    layout: Layout,
    helpers: Helpers,
    has_a_core_each: bool,
    of_threads: Vec<Stopwatch>,
    of_workers: Vec<Stopwatch>,
}

impl Crew {
    /// It takes over the threads of a `former` one that has as many.
    pub fn new(layout: Layout, cores: usize, former: Option<Self>) -> Result<Self, Failure> {
        let has_a_core_each = layout.threads <= cores;
        let helpers = match former {
            Some(former) if former.layout.threads == layout.threads => former.helpers,
            _ => Helpers::new(layout.threads, has_a_core_each)?,
        };
        let stopwatches = |count| (0..count).map(|_| Stopwatch::default()).collect();
        Ok(Self {
            layout,
            helpers,
            has_a_core_each,
            of_threads: stopwatches(layout.threads),
            of_workers: stopwatches(layout.workers()),
        })
    }

    /// How long each thread has worked, without its waits.
    pub fn times_of_threads(&self) -> impl Iterator<Item = Duration> + Clone {
        self.of_threads.iter().map(Stopwatch::total)
    }

    /// How long each worker's jobs have taken, on whichever thread.
    pub fn times_of_workers(&self) -> impl Iterator<Item = Duration> + Clone {
        self.of_workers.iter().map(Stopwatch::total)
    }

    /// Does a job for each worker, on this thread and the others. Gives the number of rounds,
    /// and how long a thread has worked in them on average.
    pub fn run(&self, jobs: Vec<Job<'_>>) -> (usize, Duration) {
        let worked = || self.times_of_threads().sum::<Duration>() / self.layout.threads as u32;
        let worked_before = worked();
        let call = &Call {
            crew: self,
            jobs: jobs.into_iter().map(|job| Apart(Mutex::new(job))).collect(),
            taken: (0..self.layout.threads).map(|_| Apart::default()).collect(),
            gate: Gate::new(self.layout.workers(), self.has_a_core_each),
            rounds: AtomicUsize::new(usize::MAX),
        };
        let logs = &tracing::dispatcher::get_default(Clone::clone);
        self.helpers.run(&|thread| tracing::dispatcher::with_default(logs, || call.work(thread)));
        (call.rounds.load(SeqCst), worked() - worked_before)
    }
}

struct Call<'a, 'job> {
    crew: &'a Crew,
    jobs: Vec<Apart<Mutex<Job<'job>>>>,
    /// For each thread, how many turns of its workers have been taken, by whichever thread.
    taken: Vec<Apart<AtomicUsize>>,
    gate: Gate,
    /// Known once a job has ended.
    rounds: AtomicUsize,
}

impl Call<'_, '_> {
    fn work(&self, thread: usize) {
        let _closer = self.gate.closing_on_panic();
        let layout = self.crew.layout;
        // Moving a thread's only worker would cost more, in the cache, than it gains.
        let helped = if layout.workers_each() > 1 { layout.threads } else { 1 };
        for round in 0.. {
            let mut worked = Duration::ZERO;
            for owner in (0..layout.threads).cycle().skip(thread).take(helped) {
                while let Some(worker) = self.take(owner, round) {
                    let time = self.resume(worker, round);
                    self.crew.of_workers[worker].add(time);
                    self.crew.of_threads[thread].add(time);
                    self.gate.arrive();
                    worked += time;
                }
            }
            if !self.gate.wait(round, worked) || round + 1 == self.rounds.load(SeqCst) {
                return;
            }
        }
    }

    /// The next of `owner`'s workers that nobody has begun in this round.
    fn take(&self, owner: usize, round: usize) -> Option<usize> {
        let workers = self.crew.layout.workers_of(owner);
        let next = |taken| (taken < (round + 1) * workers.len()).then_some(taken + 1);
        let taken = self.taken[owner].0.fetch_update(SeqCst, SeqCst, next).ok()?;
        Some(workers.start + taken % workers.len())
    }

    fn resume(&self, worker: usize, round: usize) -> Duration {
        let (began, mut job) = (Instant::now(), lock(&self.jobs[worker].0));
        if job.as_mut().poll(&mut Context::from_waker(Waker::noop())) == Poll::Ready(()) {
            self.rounds.store(round + 1, SeqCst);
        }
        began.elapsed()
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;
    use crate::engine::split::layout::Grain;

    fn crew(layout: Layout) -> Crew {
        Crew::new(layout, 2, None).unwrap()
    }

    #[test]
    fn no_job_begins_a_round_before_all_have_ended_the_last() {
        for (threads, grain) in [(2, Grain::Whole), (2, Grain::Fine), (5, Grain::Coarse)] {
            let layout = Layout { threads, grain };
            let (turns, workers) = (&AtomicUsize::new(0), layout.workers());
            let job = |_| -> Job<'_> {
                Box::pin(async move {
                    for round in 0..300 {
                        assert_eq!(turns.fetch_add(1, SeqCst) / workers, round);
                        futures::pending!();
                    }
                })
            };
            let (rounds, _) = crew(layout).run((0..workers).map(job).collect());
            assert_eq!((rounds, turns.load(SeqCst)), (301, 300 * workers));
        }
    }

    #[test]
    fn a_thread_that_is_held_up_has_its_other_workers_taken() {
        let crew = crew(Layout { threads: 2, grain: Grain::Coarse });
        let (done, are_done) = mpsc::channel();
        let mut jobs: Vec<Job<'_>> = vec![Box::pin(async move {
            (1..6).for_each(|_| are_done.recv_timeout(Duration::from_secs(60)).unwrap());
        })];
        jobs.extend((1..6).map(|_| -> Job<'_> { Box::pin(async { done.send(()).unwrap() }) }));
        assert_eq!(crew.run(jobs).0, 1);
    }

    #[test]
    fn a_panic_leaves_no_thread_waiting() {
        for unlucky in 0..3 {
            let job = |worker| -> Job<'_> {
                Box::pin(async move {
                    futures::pending!();
                    assert_ne!(worker, unlucky);
                    futures::pending!();
                })
            };
            let run = || crew(Layout::whole(3)).run((0..3).map(job).collect());
            assert!(std::panic::catch_unwind(run).is_err());
        }
    }
}
