//! Threads that last from call to call, and still work on what the caller has only borrowed.
//!
//! A new thread may share its parent's core for a whole call, which has made short windows six
//! times as slow. A pool of rayon's would take in the jobs of handlers that use rayon themselves.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::Failure;

/// As much as the thread that drives the run has.
const STACK_BYTES: usize = 8 << 20;
const SPINS: u32 = 200;
const TIME_AWAKE: Duration = Duration::from_millis(2);

/// How a thread waits for another.
#[derive(Clone, Copy, Eq, PartialEq)]
pub(super) enum Waiting {
    /// Waking a thread takes longer than many a window. So one with a core of its own spins, then
    /// offers its core to others for a while, and only then sleeps.
    Awake,
    Asleep,
}

impl Waiting {
    /// None once the senders are gone.
    pub fn receive<T>(self, receiver: &Receiver<T>) -> Option<T> {
        if self == Self::Asleep {
            return receiver.recv().ok();
        }
        let (mut spins, mut since) = (0, None);
        loop {
            match receiver.try_recv() {
                Err(TryRecvError::Empty) if spins < SPINS => spins += 1,
                Err(TryRecvError::Empty)
                    if since.get_or_insert_with(Instant::now).elapsed() < TIME_AWAKE =>
                {
                    thread::yield_now()
                }
                Err(_) => return receiver.recv().ok(),
                Ok(item) => return Some(item),
            }
            std::hint::spin_loop();
        }
    }
}

/// What a job unwinds with when another, which it waits for, has panicked.
pub(super) struct Abandoned;

type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

struct Order {
    job: Job<'static>,
    /// It is dropped after the job.
    _done: Sender<()>,
}

pub(super) struct Pool {
    threads: Vec<(Sender<Order>, JoinHandle<()>)>,
    waiting: Waiting,
}

impl Pool {
    /// So many `threads`, counting the caller's. They log where it does.
    pub fn new(threads: usize, waiting: Waiting) -> Result<Self, Failure> {
        let mut pool = Self { threads: Vec::new(), waiting };
        for _ in 1..threads {
            let (sender, jobs) = channel();
            let logs = tracing::dispatcher::get_default(Clone::clone);
            let serve = move || {
                let _logs = tracing::dispatcher::set_default(&logs);
                while let Some(Order { job, _done }) = waiting.receive(&jobs) {
                    job();
                }
            };
            let builder = thread::Builder::new().name("ergonet-worker".to_owned());
            let thread = builder.stack_size(STACK_BYTES).spawn(serve).map_err(|cause| {
                Failure::new(format!("cannot start another thread: {cause}; ask for fewer"))
            })?;
            pool.threads.push((sender, thread));
        }
        Ok(pool)
    }

    /// Does a job on each thread at once, the first on the caller's, and gives their results.
    #[allow(unsafe_code)]
    pub fn run<T: Send>(&self, jobs: impl Iterator<Item = impl FnOnce() -> T + Send>) -> Vec<T> {
        let mut outcomes = Vec::from_iter((0..=self.threads.len()).map(|_| None));
        let guarded = jobs.zip(&mut outcomes).map(|(job, outcome)| -> Job<'_> {
            Box::new(move || *outcome = Some(catch_unwind(AssertUnwindSafe(job))))
        });
        let (mut jobs, (done, are_done)) = (Vec::from_iter(guarded).into_iter(), channel());
        let own = jobs.next().expect("each thread has a job");
        for (job, (sender, _)) in jobs.zip(&self.threads) {
            // SAFETY: only the lifetime changes. A job has ended or is dropped before its `done` is,
            // and this waits for all of those. Nothing up to there unwinds, since each job is guarded.
            let job = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) };
            let _ = sender.send(Order { job, _done: done.clone() });
        }
        own();
        drop(done);
        self.waiting.receive(&are_done);
        let mut outcomes = Vec::from_iter(outcomes.into_iter().flatten());
        outcomes
            .sort_by_key(|outcome| outcome.as_ref().is_err_and(|panic| panic.is::<Abandoned>()));
        outcomes
            .into_iter()
            .map(|outcome| outcome.unwrap_or_else(|panic| resume_unwind(panic)))
            .collect()
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        for (sender, thread) in self.threads.drain(..) {
            drop(sender);
            // It has passed on any panic.
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[test]
    fn a_call_ends_only_after_every_thread_even_if_one_panics() {
        let pool = Pool::new(3, Waiting::Awake).unwrap();
        for unlucky in 0..4 {
            let finished = Mutex::new(Vec::new());
            let work = |number| {
                assert_ne!(number, unlucky);
                thread::sleep(Duration::from_millis(10) * number);
                finished.lock().unwrap().push(number);
                number
            };
            let jobs = (0..3).map(|number| move || work(number));
            let outcome = catch_unwind(AssertUnwindSafe(|| pool.run(jobs)));
            let mut finished = finished.into_inner().unwrap();
            finished.sort_unstable();
            assert_eq!(finished, Vec::from_iter((0..3).filter(|it| *it != unlucky)));
            assert_eq!(outcome.ok(), (unlucky == 3).then_some(vec![0, 1, 2]));
        }
    }
}
