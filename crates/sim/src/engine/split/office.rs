//! Where the threads of one process swap their parcels.

use std::sync::atomic::Ordering::SeqCst;
use std::sync::atomic::{AtomicBool, AtomicUsize};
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
    timing: Timing,
}

/// Of the waits that took more than spins.
#[derive(Clone, Copy)]
struct Timing {
    at_work_since: Instant,
    waited: Duration,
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
            is_broken,
            sleepers,
            bed,
            bell,
        }
    }

    /// One for each thread.
    pub fn counters(&mut self) -> impl Iterator<Item = Counter<'_>> {
        let (swaps, office) = (*self.arrivals.0.get_mut() / self.threads, &*self);
        let timing = Timing { at_work_since: Instant::now(), waited: Duration::ZERO };
        (0..office.threads).map(move |thread| Counter { office, thread, swaps, timing })
    }

    fn wake(&self) {
        if self.sleepers.load(SeqCst) > 0 {
            drop(lock(&self.bed));
            self.bell.notify_all();
        }
    }

    fn meet(&self, arrivals: usize, timing: &mut Timing) -> Result<(), Failure> {
        let are_here = || self.arrivals.0.load(SeqCst) >= arrivals;
        if self.arrivals.0.fetch_add(1, SeqCst) + 1 == arrivals {
            self.wake();
        }
        let spins = if self.stays_awake { SPINS } else { 1 };
        if (0..spins).inspect(|_| std::hint::spin_loop()).any(|_| are_here()) {
            return Ok(());
        }
        let began = Instant::now();
        let patience = TIME_AWAKE.max((began - timing.at_work_since) / WORK_OVER_WAIT);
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
        timing.at_work_since = Instant::now();
        timing.waited += timing.at_work_since - began;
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
        self.office.meet(self.swaps * threads, &mut self.timing)?;
        swap_with(&|from| from * threads + own);
        Ok(())
    }
}

impl Counter<'_> {
    pub fn waited(&self) -> Duration {
        self.timing.waited
    }

    /// The thread will not come again.
    pub fn close(&self) {
        self.office.is_broken.store(true, SeqCst);
        self.office.wake();
    }
}

impl Drop for Counter<'_> {
    fn drop(&mut self) {
        if std::thread::panicking() {
            self.close();
        }
    }
}
