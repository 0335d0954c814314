//! When the activations of the whole network fire, for a worker that has only its own.
//!
//! It covers those that were dealt last. Where blocks can be drawn alone it keeps only their ends,
//! and draws a block's times again if somebody asks for the global clock.

use std::sync::{Arc, Mutex};

use super::{BLOCK, Source};
use crate::locking::{lock, unlocked};
use crate::{Now, Time};

pub(crate) struct Timetable {
    /// Only one that can skip.
    source: Option<Source>,
    /// The activation before each block, and the very last. There are no blocks if all times are known.
    ends: Vec<Now>,
    known: Mutex<Known>,
}

/// The times of some activations in a row.
#[derive(Default)]
struct Known {
    /// How many come before them.
    before: u64,
    /// New workers all start with the same.
    times: Arc<Vec<Time>>,
    /// So many of them are known to have fired.
    passed: usize,
    /// Whether they have had to be drawn again, now or earlier.
    are_redrawn: bool,
}

impl Timetable {
    /// These are the last times that `source` has drawn.
    pub fn new(source: &Source, times: Arc<Vec<Time>>) -> Self {
        let mut timetable = Self {
            source: source.can_skip().then(|| source.clone()),
            ends: Vec::new(),
            known: Mutex::default(),
        };
        timetable.set_times(source.last(), times);
        timetable
    }

    pub fn set_times(&mut self, last: Now, times: Arc<Vec<Time>>) {
        self.ends = vec![last];
        let before = last.activations - times.len() as u64;
        self.known = Known { before, times, ..Known::default() }.into();
    }

    /// Moves on to blocks that end at these times.
    pub fn set_blocks(&mut self, ends: impl Iterator<Item = Time>) {
        self.ends.drain(..self.ends.len() - 1);
        self.source.iter_mut().for_each(|source| source.skip_to(self.ends[0]));
        let counts = (self.ends[0].activations..).step_by(BLOCK).skip(1);
        self.ends.extend(ends.zip(counts).map(|(time, activations)| Now { time, activations }));
        unlocked(&mut self.known).times = Arc::default();
    }

    /// Whether the worker works out the times of other workers' activations too.
    pub fn follows_all(&self) -> bool {
        self.source.is_none() || lock(&self.known).are_redrawn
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
            let known = lock(&self.known);
            return known.times[(activations - known.before - 1) as usize];
        };
        let mut times = Vec::new();
        source.times_after(self.ends[before], &mut times);
        times[(activations - self.ends[before].activations - 1) as usize]
    }

    /// The network's count at an event. `own` has the count of the worker's last activation, and
    /// those of others fire after its pending events of the same instant. Time only goes forward.
    pub fn count_at(&self, own: Now) -> u64 {
        let known = &mut *lock(&self.known);
        if let (Some(source), [_, later @ ..]) = (&self.source, &self.ends[..])
            && !later.is_empty()
            && known.times.last().is_none_or(|last| *last < own.time)
        {
            let before = self.ends[later.partition_point(|end| end.time < own.time)];
            source.times_after(before, Arc::make_mut(&mut known.times));
            (known.before, known.passed, known.are_redrawn) = (before.activations, 0, true);
        }
        known.passed = known.passed.max(own.activations.saturating_sub(known.before) as usize);
        while known.times.get(known.passed).is_some_and(|time| *time < own.time) {
            known.passed += 1;
        }
        known.before + known.passed as u64
    }
}
