//! Where threads wait for the end of a round.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Condvar, Mutex};
use std::time::{Duration, Instant};

use crate::locking::lock;
use crate::memory::Apart;

/// Waking a thread takes longer than many a window, so one that waits first spins so many times,
/// then offers its core to others for a while, and only then sleeps.
const SPINS: u32 = 200;
const TIME_AWAKE: Duration = Duration::from_micros(500);
/// After a long window it stays awake for up to so many times less than it has worked.
const WORK_OVER_WAIT: u32 = 2;

/// Offers the core to others until something is `found`, for a short while or the `longer` one.
pub(super) fn linger<T>(longer: Duration, mut found: impl FnMut() -> Option<T>) -> Option<T> {
    let began = Instant::now();
    loop {
        let found = found();
        if found.is_some() || began.elapsed() >= TIME_AWAKE.max(longer) {
            return found;
        }
        std::thread::yield_now();
    }
}

pub(super) struct Gate {
    /// A round ends with so many arrivals.
    workers: usize,
    stays_awake: bool,
    /// Those of all rounds so far.
    arrivals: Apart<AtomicUsize>,
    is_closed: AtomicBool,
    sleepers: AtomicUsize,
    bed: Mutex<()>,
    bell: Condvar,
}

impl Gate {
    pub fn new(workers: usize, stays_awake: bool) -> Self {
        let (arrivals, is_closed, sleepers, bed, bell) = Default::default();
        Self { workers, stays_awake, arrivals, is_closed, sleepers, bed, bell }
    }

    pub fn arrive(&self) {
        if (self.arrivals.0.fetch_add(1, SeqCst) + 1).is_multiple_of(self.workers) {
            self.wake();
        }
    }

    /// While this lives, nobody is left waiting for a thread that has panicked.
    pub fn closing_on_panic(&self) -> impl Drop {
        Closer(self)
    }

    fn wake(&self) {
        if self.sleepers.load(SeqCst) > 0 {
            drop(lock(&self.bed));
            self.bell.notify_all();
        }
    }

    /// For a thread that has `worked` so long in the round. False if the round will never end.
    pub fn wait(&self, round: usize, worked: Duration) -> bool {
        let are_here = || self.arrivals.0.load(SeqCst) >= (round + 1) * self.workers;
        if self.stays_awake {
            if are_here() || (0..SPINS).inspect(|_| std::hint::spin_loop()).any(|_| are_here()) {
                return true;
            }
            linger(worked / WORK_OVER_WAIT, || are_here().then_some(()));
        }
        if !are_here() {
            self.sleepers.fetch_add(1, SeqCst);
            let must_wait = |(): &mut ()| !are_here() && !self.is_closed.load(SeqCst);
            drop(self.bell.wait_while(lock(&self.bed), must_wait));
            self.sleepers.fetch_sub(1, SeqCst);
        }
        are_here()
    }
}

struct Closer<'a>(&'a Gate);

impl Drop for Closer<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.0.is_closed.store(true, SeqCst);
            self.0.wake();
        }
    }
}
