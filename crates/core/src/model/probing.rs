//! The noise of the time averages, from random vectors that have the covariance of the events.

use ergonet_sim::Stream;
use ergonet_sim::internal::Change;

use super::linear::{Model, Probes, Sums};

impl Model {
    pub fn probe_count(&self) -> usize {
        self.probes.count
    }

    /// About how many independent modes the noise has.
    pub fn noise_modes(&self) -> f64 {
        2.0 / self.probes.scatter()
    }

    /// Probes until the total variance is known to within the share `precision`, or there are `most`.
    pub fn probe_until(&mut self, most: usize, precision: f64) {
        // Fewer say too little about their own scatter.
        const FEWEST: usize = 12;
        let is_enough = |probes: &Probes| {
            (probes.count > 0 && probes.total == 0.0)
                || (probes.count >= FEWEST
                    && probes.scatter() < probes.count as f64 * precision.powi(2))
        };
        while self.probes.count < most && !is_enough(&self.probes) && self.probe().is_some() {}
    }

    /// Every event once, with random signs: for its change, and for the deviation of each value that
    /// it reads. Gives their sum z, and what the same events add as samples.
    fn draw(&self, seed: usize, source: &Source<'_>) -> [Vec<f64>; 2] {
        let mut random = Stream::Problem.random(seed as u64, 1);
        let (mut pushes, mut samples) = (vec![0.0; self.limit.len()], vec![0.0; self.limit.len()]);
        self.subject.visit(&mut |update| {
            if update.is_steady {
                return;
            }
            // Multiply-shift hashing makes the signs independent in pairs, which is all that counts.
            let (factor, offset, size) = (random.bits(), random.bits(), update.rate.sqrt());
            let signed = |key: usize| {
                let sign = factor.wrapping_mul(key as u64).wrapping_add(offset) & 1 << 63;
                f64::from_bits(size.to_bits() | sign)
            };
            let deviation = |place: usize| signed(place + 1) * source.deviations[place];
            for change in update.changes() {
                let read = change.terms.iter().map(|&(place, factor)| factor * deviation(place));
                pushes[change.place] += signed(0) * source.size(change) + read.sum::<f64>();
            }
            for &place in &update.meetings {
                samples[place] += signed(0) * source.value(place) + deviation(place);
            }
        });
        [pushes, samples]
    }

    /// The estimates' errors, from M⁻¹z and the samples.
    fn errors(&self, mut errors: Vec<f64>, samples: Vec<f64>) -> Vec<f64> {
        for ((error, samples), rate) in errors.iter_mut().zip(samples).zip(&self.sampling) {
            *error += if *rate > 0.0 { samples / rate } else { 0.0 };
        }
        self.normalized(errors)
    }

    fn probe(&mut self) -> Option<()> {
        let source =
            Source { limit: &self.limit, deviations: self.deviations.as_ref()?, start: None };
        let [pushes, samples] = self.draw(self.probes.count, &source);
        let solved = if self.probes.count == 0 {
            let (solved, modes) = self.solver.modes(pushes.clone(), self.steps)?;
            self.probes = Probes { modes, squares: vec![0.0; solved.len()], ..Probes::default() };
            solved
        } else {
            self.solver.solve(pushes.clone())?
        };
        self.probes.raw_variance +=
            pushes.iter().zip(&solved).map(|(z, x)| z * x / 2.0).sum::<f64>();
        let (errors, mut total) = (self.errors(solved, samples), 0.0);
        for (squares, error) in self.probes.squares.iter_mut().zip(errors) {
            *squares += error * error;
            total += error * error;
        }
        self.probes.count += 1;
        self.probes.total += total;
        self.probes.total_of_squares += total * total;
        Some(())
    }

    /// The start does not fade along its mean: the events that wear it down come at random too. On
    /// a small graph that adds a good part to its memory.
    pub fn probe_the_start(&mut self, probes: usize) -> Option<()> {
        let first = self.start(&self.subject.problem.initial_values());
        let integral = self.solver.solve(first.clone())?;
        let source =
            Source { limit: &self.limit, deviations: &[], start: Some([&first, &integral]) };
        let mut squares = vec![0.0; first.len()];
        self.subject.visit(&mut |update| {
            for change in update.changes().filter(|_| !update.is_steady) {
                squares[change.place] += update.rate * source.size(change).powi(2);
            }
        });
        let deviations = Sums::of(&self.subject).0.deviations(&squares)?;
        let source = Source { deviations: &deviations, ..source };
        let mut total = 0.0;
        for seed in 0..probes {
            let [pushes, samples] = self.draw(seed, &source);
            let solved = self.solver.solve(pushes)?;
            total += self.errors(solved, samples).iter().map(|error| error * error).sum::<f64>();
        }
        self.memory_scatter = total / probes.max(1) as f64;
        Some(())
    }
}

/// What drives the noise: the steady state for a second, or else the start for as long as it lasts.
struct Source<'a> {
    limit: &'a [f64],
    deviations: &'a [f64],
    /// y(0), and its integral over time.
    start: Option<[&'a [f64]; 2]>,
}

/// For something that fades from `first` as one mode: the root of what it adds to the integral of
/// (`steady` + it)², with its sign.
fn fading(steady: f64, first: f64, integral: f64) -> f64 {
    (first * integral / 2.0 + 2.0 * steady * integral).max(0.0).sqrt().copysign(first)
}

impl Source<'_> {
    #[inline]
    fn size(&self, change: Change<'_>) -> f64 {
        let steady = change.size(|place| self.limit[place]);
        let Some(start) = self.start else { return steady };
        let [first, integral] =
            start.map(|y| Change { constant: 0.0, ..change }.size(|place| y[place]));
        fading(steady, first, integral)
    }

    #[inline]
    fn value(&self, place: usize) -> f64 {
        self.start.map_or(0.0, |[first, integral]| fading(0.0, first[place], integral[place]))
    }
}
