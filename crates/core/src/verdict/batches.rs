//! Standard errors by batch means, in O(nodes) memory and without knowing the run's length.
//!
//! A batch is what a node has sampled between two readings. The mean of n samples differs from that
//! of the N before them with the variance σ²·(1/n + 1/N), so each batch gives one estimate of σ².
//! The early ones are short and full of the start. So batches are summed by epochs, in each of which
//! the run's length doubles, and only the last two epochs count: as batches, and among the N.

use ergonet_sim::engine::{Snapshot, Window};

/// Fewer than this give no standard error.
const FEWEST_BATCHES: u32 = 8;

/// One time average.
#[derive(Clone, Copy, Default)]
struct Place {
    /// At the end of its last batch.
    estimate: f64,
    window: Window,
    last_mean: f64,
    last_samples: f32,
    /// The older first.
    epochs: [Tally; 2],
}

#[derive(Clone, Copy, Default)]
struct Tally {
    sum: f64,
    /// The sum of the batches' estimates of σ².
    variances: f64,
    samples: f32,
    batches: u32,
}

/// An epoch's estimates of the squared noise, over all places.
#[derive(Clone, Copy, Default)]
struct Pool {
    batches: u32,
    total: f64,
    total_of_squares: f64,
    /// The total as the steps from one batch to the next give it.
    from_steps: f64,
}

#[derive(Default)]
pub(super) struct Batches {
    places: Vec<Place>,
    pools: [Pool; 2],
    /// The time of the last batch's end, and the length of the run when the last epoch began.
    last_time: f64,
    epoch_began: f64,
    /// At `last_time`.
    squared_noise: f64,
}

impl Place {
    /// Gives the batch's estimate of σ², and that from the step to it.
    #[inline]
    fn add(&mut self, estimate: f64, window: Window, unit: f64) -> Option<[f64; 2]> {
        let (before, is_whole) = (self.window.samples(), window.extends(self.window));
        let samples = window.samples() - before;
        if is_whole && samples == 0.0 && before > 0.0 {
            return None;
        }
        let mean = estimate + (estimate - self.estimate) * (before / samples);
        (self.estimate, self.window) = (estimate, window);
        if !is_whole || !mean.is_finite() {
            return None;
        }
        let [older, newer] = &mut self.epochs;
        let earlier = f64::from(older.samples) + f64::from(newer.samples);
        let variance = |mean_before: f64, samples_before: f64| {
            ((mean - mean_before) * unit).powi(2) * samples * samples_before
                / (samples + samples_before)
        };
        // Sums are kept as distances from the last mean, since the counts are rounded.
        let recent_mean = self.last_mean + (older.sum + newer.sum) / earlier;
        let variances =
            [variance(recent_mean, earlier), variance(self.last_mean, self.last_samples.into())];
        older.sum += (self.last_mean - mean) * f64::from(older.samples);
        newer.sum += (self.last_mean - mean) * f64::from(newer.samples);
        newer.samples += samples as f32;
        (self.last_mean, self.last_samples) = (mean, samples as f32);
        (earlier > 0.0).then(|| {
            newer.variances += variances[0];
            newer.batches += 1;
            variances
        })
    }

    fn batches(&self) -> u32 {
        self.epochs[0].batches + self.epochs[1].batches
    }

    /// The variance of its average of so many samples; 0 with no batch to tell.
    #[inline]
    fn variance(&self, samples: f64) -> f64 {
        let sum = self.epochs[0].variances + self.epochs[1].variances;
        sum / (f64::from(self.batches()) * samples).max(1.0)
    }
}

impl Batches {
    /// Takes a reading at `time`, when the evidence spans `length` seconds. Each difference is
    /// multiplied by `unit` before it is squared, so that none overflows.
    pub fn add(&mut self, snapshot: &Snapshot, unit: f64, time: f64, length: f64) {
        let readings = snapshot.estimates.iter().copied().zip(snapshot.windows.iter().copied());
        if self.places.len() != snapshot.windows.len() {
            let place = |(estimate, window)| Place { estimate, window, ..Place::default() };
            *self =
                Self { places: readings.map(place).collect(), last_time: time, ..Self::default() };
            return;
        }
        if self.places.is_empty() || time <= 1.01 * self.last_time {
            return;
        }
        let is_new_epoch = self.last_time - (time - length) >= 2.0 * self.epoch_began;
        if is_new_epoch {
            self.pools = [self.pools[1], Pool::default()];
            self.epoch_began = self.last_time - (time - length);
        }
        let (mut totals, mut is_counted) = ([0.0; 2], false);
        self.squared_noise = 0.0;
        for (place, (estimate, window)) in self.places.iter_mut().zip(readings) {
            if is_new_epoch {
                place.epochs = [place.epochs[1], Tally::default()];
            }
            if let Some([variance, from_step]) = place.add(estimate, window, unit) {
                let weight = time / window.samples();
                (totals, is_counted) =
                    ([totals[0] + weight * variance, totals[1] + weight * from_step], true);
            }
            self.squared_noise += place.variance(window.samples());
        }
        let pool = &mut self.pools[1];
        pool.batches += u32::from(is_counted);
        pool.total += totals[0];
        pool.total_of_squares += totals[0] * totals[0];
        pool.from_steps += totals[1];
        self.last_time = time;
    }

    pub fn count(&self) -> u32 {
        self.pools[0].batches + self.pools[1].batches
    }

    fn pooled(&self, part: impl Fn(&Pool) -> f64) -> f64 {
        self.pools.iter().map(part).sum()
    }

    /// The 2-norm of the standard errors at `time`, times the unit, if the batches are independent.
    pub fn noise(&self, time: f64) -> Option<f64> {
        (self.count() >= FEWEST_BATCHES)
            .then(|| (self.squared_noise * self.last_time / time).sqrt())
    }

    /// About how many independent modes the noise has. A batch has the same covariance as the
    /// error, and a χ² variable has the relative variance 2/modes.
    pub fn modes(&self) -> f64 {
        let squared_total = self.pooled(|pool| pool.total).powi(2);
        2.0 / (f64::from(self.count()) * self.pooled(|pool| pool.total_of_squares) / squared_total
            - 1.0)
    }

    /// The correlation of one batch with the next, from von Neumann's ratio.
    pub fn correlation(&self) -> f64 {
        (1.0 - self.pooled(|pool| pool.from_steps) / self.pooled(|pool| pool.total)).max(0.0)
    }

    /// The same at each place, with the batches that it rests on.
    pub fn standard_errors<'a>(
        &'a self,
        windows: &'a [Window],
    ) -> impl Iterator<Item = (f64, u32)> + 'a {
        let of_place = |(place, window): (&Place, &Window)| {
            (place.variance(window.samples()).sqrt(), place.batches())
        };
        self.places.iter().zip(windows).map(of_place)
    }
}
