//! When the nodes are read, and what is kept of each reading.
//!
//! The usual readings come ever further apart, and the standard errors and the verdict rest on them
//! alone. `observe.every` adds readings at even times, which are then the ones that are kept.

use ergonet_results::{Metrics, SeriesRow};
use ergonet_sim::measure::Bucket;
use ergonet_sim::{Now, Time};

use crate::prepare::Limits;

/// On reaching this many, every other one is dropped, so that memory does not grow with the run.
pub(super) const MOST_KEPT: usize = 100_000;

/// What is kept of a reading.
#[derive(Clone, Default)]
pub(crate) struct Kept {
    pub row: SeriesRow,
    /// The raw value and the estimate of each of the few that are drawn.
    pub watched: Vec<[f64; 2]>,
    pub metrics: Metrics,
    /// Empty unless the protocol shows its population.
    pub population: Vec<Bucket>,
}

/// Why the nodes are being read.
#[derive(Clone, Copy)]
pub(super) struct Due {
    pub is_usual: bool,
    pub is_kept: bool,
}

pub(super) struct Readings {
    limits: Limits,
    next_usual: Now,
    /// The time between two that are kept, if that is even.
    pub every: Option<Time>,
    pub kept: Vec<Kept>,
}

impl Readings {
    pub fn new(limits: Limits, every: Option<Time>) -> Self {
        Self { limits, next_usual: Now::default(), every, kept: Vec::new() }
    }

    fn next_even(&self) -> Option<Time> {
        self.every.map(|every| Time(every.0.saturating_mul(self.kept.len() as u64)))
    }

    pub fn next(&self) -> Now {
        let time = self.next_usual.time.min(self.next_even().unwrap_or(Time::NEVER));
        Now { time, ..self.next_usual }
    }

    /// The run has come to the [next](Self::next) reading, or to its end.
    pub fn arrive(&mut self, now: Now) -> Due {
        let is_usual =
            now.activations >= self.next_usual.activations || now.time >= self.next_usual.time;
        if is_usual {
            self.next_usual = self.limits.next_reading(now);
        }
        Due { is_usual, is_kept: self.next_even().map_or(is_usual, |even| now.time >= even) }
    }

    pub fn keep(&mut self, reading: Kept) {
        if let Some(every) = self.every.as_mut().filter(|_| self.kept.len() == MOST_KEPT) {
            *every = *every + *every;
            self.kept = std::mem::take(&mut self.kept).into_iter().step_by(2).collect();
        }
        self.kept.push(reading);
    }
}
