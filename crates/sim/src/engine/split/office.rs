//! Where the workers of one process leave their parcels for each other.

use std::sync::Mutex;

use super::{Exchange, Parcel};
use crate::locking::lock;
use crate::memory::Apart;

pub(super) struct Office {
    workers: usize,
    /// By sender and receiver. There are two sets, used in turn, since one worker may send the next
    /// parcels before another has received the last.
    slots: Vec<Apart<Mutex<Parcel>>>,
}

/// One worker's use of the office.
pub(super) struct Pigeonholes<'a> {
    office: &'a Office,
    worker: usize,
    swaps: usize,
}

impl Office {
    pub fn new(workers: usize) -> Self {
        Self { workers, slots: (0..2 * workers * workers).map(|_| Apart::default()).collect() }
    }

    /// All workers must take theirs between the same two swaps.
    pub fn pigeonholes_of(&self, worker: usize) -> Pigeonholes<'_> {
        Pigeonholes { office: self, worker, swaps: 0 }
    }
}

impl Pigeonholes<'_> {
    fn swap_with(&self, parcels: &mut [Parcel], slot_for: impl Fn(usize) -> usize) {
        let set = &self.office.slots[self.swaps % 2 * self.office.workers.pow(2)..];
        for (other, parcel) in parcels.iter_mut().enumerate().filter(|(it, _)| *it != self.worker) {
            std::mem::swap(parcel, &mut lock(&set[slot_for(other)].0));
        }
    }
}

impl Exchange for Pigeonholes<'_> {
    fn send(&mut self, parcels: &mut [Parcel]) {
        self.swap_with(parcels, |to| self.worker * self.office.workers + to);
    }

    fn receive(&mut self, parcels: &mut [Parcel]) {
        self.swap_with(parcels, |from| from * self.office.workers + self.worker);
        self.swaps += 1;
    }
}
