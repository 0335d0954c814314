//! A timed run, and how long to make it.

use std::cell::Cell;
use std::time::Duration;

use workload::Work;

use crate::process::{Outcome, Usage};
use crate::table;

#[derive(Clone, Copy)]
pub struct Sample {
    pub setup_seconds: f64,
    pub run_seconds: f64,
    /// The part of `run_seconds` spent watching the nodes.
    pub observe_seconds: f64,
    pub work: Work,
    pub usage: Usage,
}

impl Sample {
    /// Activations a real second, or where there are none, messages.
    pub fn rate(&self) -> f64 {
        let Work { activations, delivered, .. } = self.work;
        (if activations > 0 { activations } else { delivered }) as f64 / self.run_seconds
    }

    pub fn observation_share(&self) -> f64 {
        self.observe_seconds / self.run_seconds
    }
}

/// A case's number of activations, which its first run finds and its repetitions keep.
pub struct Length {
    least: u64,
    target: Duration,
    found: Cell<Option<u64>>,
}

impl Length {
    const FIRST_TRY: u64 = 100_000;
    /// A run counts once it takes this share of the target.
    const LONG_ENOUGH: f64 = 0.6;

    pub fn new(least: u64, target: Duration) -> Self {
        Self { least, target, found: Cell::new(None) }
    }

    /// Calls `run` with more and more activations, until it is long enough to count.
    pub fn run(&self, mut run: impl FnMut(u64) -> Outcome<Sample>) -> Outcome<Sample> {
        if let Some(activations) = self.found.get() {
            return run(activations);
        }
        let mut activations = self.least.max(Self::FIRST_TRY);
        loop {
            let sample = run(activations)?;
            let share = sample.run_seconds / self.target.as_secs_f64();
            if share >= Self::LONG_ENOUGH {
                self.found.set(Some(activations));
                return Ok(sample);
            }
            activations = (activations as f64 / share) as u64;
        }
    }
}

/// One case's results, a repetition each, or why it has none.
pub struct Runs<T>(pub Outcome<Vec<T>>);

impl<T> Runs<T> {
    pub fn median(&self, figure: impl Fn(&T) -> f64) -> Option<f64> {
        let sorted = self.sorted(figure)?;
        Some(sorted[(sorted.len() - 1) / 2].midpoint(sorted[sorted.len() / 2]))
    }

    /// The least and the greatest, if there are several.
    pub fn range(&self, figure: impl Fn(&T) -> f64) -> Option<(f64, f64)> {
        match self.sorted(figure)?[..] {
            [least, .., greatest] => Some((least, greatest)),
            _ => None,
        }
    }

    /// For a table: the median, or why there is none.
    pub fn cell(&self, figure: impl Fn(&T) -> f64, show: impl Fn(f64) -> String) -> String {
        match &self.0 {
            Ok(_) => self.median(figure).map(show).unwrap_or_default(),
            Err(reason) => reason.to_string(),
        }
    }

    fn sorted(&self, figure: impl Fn(&T) -> f64) -> Option<Vec<f64>> {
        let mut figures: Vec<_> = self.0.as_ref().ok()?.iter().map(figure).collect();
        figures.sort_by(f64::total_cmp);
        Some(figures)
    }
}

impl Runs<Sample> {
    /// The median of the ratios of speed within each round, in which both met much the same noise.
    pub fn over(&self, other: &Self) -> Option<f64> {
        let rounds = self.0.as_ref().ok()?.iter().zip(other.0.as_ref().ok()?);
        Runs(Ok(rounds.collect())).median(|(own, other)| own.rate() / other.rate())
    }

    /// For a table: the median in millions a second, and the range.
    pub fn speed(&self) -> String {
        let median = self.cell(Sample::rate, table::millions);
        match self.range(Sample::rate) {
            Some((low, high)) => {
                format!("{median} ({}–{})", table::millions(low), table::millions(high))
            }
            None => median,
        }
    }
}
