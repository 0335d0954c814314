//! When the activations of the whole network fire, for a worker that has only its own.
//!
//! It covers those that were dealt last. Where blocks can be drawn alone it keeps only their ends,
//! and draws a block's times again if somebody asks for the global clock.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};

use super::{BLOCK, Source};
use crate::{Now, Time};

/// No branch could foresee how many have fired since the last event, so this many are compared.
const STRIDE: usize = 8;

pub(crate) struct Timetable {
    /// Only one that can skip.
    source: Option<Source>,
    /// The activation before each block, and the very last. There are no blocks if all times are known.
    ends: Vec<Now>,
    known: Known,
}

/// The times of some activations in a row. New workers all start with the same.
#[derive(Clone)]
pub(crate) struct Times(Arc<[AtomicU64]>);

impl FromIterator<Time> for Times {
    fn from_iter<I: IntoIterator<Item = Time>>(times: I) -> Self {
        Self(times.into_iter().map(|time| AtomicU64::new(time.0)).collect())
    }
}

/// A handler's context must be `Sync`, and a lock would take longer than the rest of an event.
/// Threads that share a context all ask about one event, and so would all write the same.
struct Known {
    times: Times,
    /// How many come before them.
    before: AtomicU64,
    /// An event from then on needs later ones. It is written last.
    stale_from: AtomicU64,
    /// So many of all activations are known to have fired.
    fired: AtomicU64,
}

impl Known {
    fn new(times: Times, before: u64, stale_from: Time) -> Self {
        Self { times, before: before.into(), stale_from: stale_from.0.into(), fired: 0.into() }
    }

    fn up_to(last: Now, times: Times) -> Self {
        let before = last.activations - times.0.len() as u64;
        Self::new(times, before, Time::NEVER)
    }
}

impl Timetable {
    /// These are the last times that `source` has drawn.
    pub fn new(source: &Source, times: Times) -> Self {
        Self {
            source: source.can_skip().then(|| source.clone()),
            ends: vec![source.last()],
            known: Known::up_to(source.last(), times),
        }
    }

    pub fn set_times(&mut self, last: Now, times: Times) {
        (self.ends, self.known) = (vec![last], Known::up_to(last, times));
    }

    /// Moves on to blocks that end at these times.
    pub fn set_blocks(&mut self, ends: impl Iterator<Item = Time>) {
        self.ends.drain(..self.ends.len() - 1);
        if let Some(source) = &mut self.source {
            source.skip_to(self.ends[0]);
        }
        let counts = (self.ends[0].activations..).step_by(BLOCK).skip(1);
        self.ends.extend(ends.zip(counts).map(|(time, activations)| Now { time, activations }));
        self.known = Known::new(Times::from_iter([Time::NEVER; BLOCK]), 0, Time::ZERO);
    }

    /// The last activation that it covers.
    pub fn last(&self) -> Now {
        self.ends[self.ends.len() - 1]
    }

    /// When the activation fires that brings the count to `activations`.
    pub fn time_of(&self, activations: u64) -> Time {
        let block = self.ends.partition_point(|end| end.activations < activations);
        if self.ends[block].activations == activations {
            return self.ends[block].time;
        }
        let Some((source, before)) = self.source.as_ref().zip(block.checked_sub(1)) else {
            let place = activations - self.known.before.load(Relaxed) - 1;
            return Time(self.known.times.0[place as usize].load(Relaxed));
        };
        let before = self.ends[before];
        source.times_after(before)[(activations - before.activations - 1) as usize]
    }

    /// The network's count at an event. `own` has the count of the worker's last activation, and
    /// those of others fire after its pending events of the same instant. Time only goes forward.
    pub fn count_at(&self, own: Now) -> u64 {
        let known = &self.known;
        if known.stale_from.load(Acquire) <= own.time.0 {
            self.draw_again(own.time);
        }
        let before = known.before.load(Relaxed);
        let mut count = known.fired.load(Relaxed).max(own.activations).max(before);
        let has_fired = |time: &AtomicU64| time.load(Relaxed) < own.time.0;
        loop {
            let next = known.times.0.get((count - before) as usize..).unwrap_or_default();
            let more = match next.first_chunk::<STRIDE>() {
                Some(next) => next.iter().map(|time| usize::from(has_fired(time))).sum(),
                None => next.partition_point(has_fired),
            };
            count += more as u64;
            if more < STRIDE {
                known.fired.store(count, Relaxed);
                return count;
            }
        }
    }

    /// The first block that does not end before `time`.
    #[inline(never)]
    fn draw_again(&self, time: Time) {
        let Some(source) = &self.source else { return };
        let before = self.ends[self.ends[1..].partition_point(|end| end.time < time)];
        let (times, known) = (source.times_after(before), &self.known);
        known.times.0.iter().zip(times).for_each(|(known, time)| known.store(time.0, Relaxed));
        known.before.store(before.activations, Relaxed);
        known.stale_from.store((times[BLOCK - 1] + Time(1)).0, Release);
    }
}
