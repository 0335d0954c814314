//! Where the threads of one process swap their parcels.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicU64, AtomicUsize};
use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use super::{Exchange, Parcel};
use crate::Failure;
use crate::locking::lock;

/// Waking a thread takes longer than many a window, so one that waits first spins so many times,
/// then offers its core to others for a while, and only then sleeps.
const SPINS: u32 = 200;
const TIME_AWAKE: Duration = Duration::from_micros(500);
/// After a long window it stays awake for up to so many times less than it has worked.
const WORK_OVER_WAIT: u32 = 2;

#[derive(Default)]
#[repr(align(128))]
struct Apart<T>(T);

pub(super) struct Office {
    threads: usize,
    /// Whether each thread can have a core.
    stays_awake: bool,
    /// By sender and receiver. There are two sets, used in turn, since a thread may be a swap ahead.
    slots: Vec<Apart<Mutex<Parcel>>>,
    /// How many times any thread has come, ever.
    arrivals: Apart<AtomicUsize>,
    /// The nanoseconds that each thread has worked, up to its last arrival.
    worked: Vec<Apart<AtomicU64>>,
    is_broken: AtomicBool,
    sleepers: AtomicUsize,
    bed: Mutex<()>,
    bell: Condvar,
}

/// One thread's use of the office. If the thread panics, the others do not wait for it.
pub(super) struct Counter<'a> {
    office: &'a Office,
    thread: usize,
    swaps: usize,
    at_work_since: Instant,
}

impl Office {
    pub fn new(threads: usize, cores: usize) -> Self {
        let slots = (0..2 * threads * threads).map(|_| Apart::default()).collect();
        let (arrivals, is_broken, sleepers, bed, bell) = Default::default();
        Self {
            threads,
            stays_awake: threads <= cores,
            slots,
            arrivals,
            worked: (0..threads).map(|_| Apart::default()).collect(),
            is_broken,
            sleepers,
            bed,
            bell,
        }
    }

    /// For a thread that starts work now. No swap can be completed without it.
    pub fn counter(&self, thread: usize) -> Counter<'_> {
        let swaps = self.arrivals.0.load(SeqCst) / self.threads;
        Counter { office: self, thread, swaps, at_work_since: Instant::now() }
    }

    /// How long a thread has worked, without its waits.
    pub fn worked(&self, thread: usize) -> Duration {
        Duration::from_nanos(self.worked[thread].0.load(Relaxed))
    }

    /// Some thread will not come again.
    pub fn close(&self) {
        self.is_broken.store(true, SeqCst);
        self.wake();
    }

    fn wake(&self) {
        if self.sleepers.load(SeqCst) > 0 {
            drop(lock(&self.bed));
            self.bell.notify_all();
        }
    }

    fn meet(&self, arrivals: usize, worked: Duration) -> Result<(), Failure> {
        let are_here = || self.arrivals.0.load(SeqCst) >= arrivals;
        if self.arrivals.0.fetch_add(1, SeqCst) + 1 == arrivals {
            self.wake();
        }
        let spins = if self.stays_awake { SPINS } else { 1 };
        if (0..spins).inspect(|_| std::hint::spin_loop()).any(|_| are_here()) {
            return Ok(());
        }
        let began = Instant::now();
        let patience = TIME_AWAKE.max(worked / WORK_OVER_WAIT);
        while self.stays_awake && !are_here() && began.elapsed() < patience {
            std::thread::yield_now();
        }
        if !are_here() {
            self.sleepers.fetch_add(1, SeqCst);
            let must_wait = |(): &mut ()| !are_here() && !self.is_broken.load(SeqCst);
            drop(
                self.bell
                    .wait_while(lock(&self.bed), must_wait)
                    .unwrap_or_else(PoisonError::into_inner),
            );
            self.sleepers.fetch_sub(1, SeqCst);
        }
        if are_here() { Ok(()) } else { Err(Failure::new("another thread of the run has ended")) }
    }
}

impl Exchange for Counter<'_> {
    fn swap(&mut self, parcels: &mut [Parcel]) -> Result<(), Failure> {
        let (Office { threads, slots, .. }, own) = (self.office, self.thread);
        let set = &slots[self.swaps % 2 * threads * threads..];
        let mut swap_with = |slot: &dyn Fn(usize) -> usize| {
            for (other, parcel) in parcels.iter_mut().enumerate().filter(|(other, _)| *other != own)
            {
                std::mem::swap(parcel, &mut lock(&set[slot(other)].0));
            }
        };
        swap_with(&|to| own * threads + to);
        self.swaps += 1;
        let worked = self.at_work_since.elapsed();
        self.office.worked[own].0.fetch_add(worked.as_nanos() as u64, Relaxed);
        self.office.meet(self.swaps * threads, worked)?;
        self.at_work_since = Instant::now();
        swap_with(&|from| from * threads + own);
        Ok(())
    }
}

impl Drop for Counter<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.office.close();
        }
    }
}
