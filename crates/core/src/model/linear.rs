//! The mean of the events, their steady state, and the memory of the start.

use ergonet_sim::Estimator;
use ergonet_sparse::{Matrix, Mode, RoughSolver};

use super::subject::Subject;
use crate::ruler::{largest, norm};

pub(crate) struct Model {
    pub(super) subject: Subject,
    pub estimator: Estimator,
    pub(super) solver: RoughSolver,
    /// x∞, before any normalization.
    pub(super) limit: Vec<f64>,
    /// Each place's samples a second.
    pub(super) sampling: Vec<f64>,
    /// The standard deviation of each raw value; none if some have no finite one.
    pub(super) deviations: Option<Vec<f64>>,
    /// What the start adds to each estimate, times the run's seconds.
    pub(super) memory: Vec<f64>,
    /// How much the square of that grows because the start fades at random.
    pub(super) memory_scatter: f64,
    /// Of y(0).
    pub(super) start_modes: Vec<Mode>,
    /// The first estimates' distance from their limit.
    pub(super) first_distance: f64,
    /// Its time and its shape.
    pub(super) slowest: Option<(f64, Vec<f64>)>,
    /// The factor by which waiting for messages slows every mode down.
    pub slowdown: f64,
    pub(super) probes: Probes,
    pub(super) steps: usize,
}

/// M, and the same sums of squared factors.
pub(super) struct Sums {
    links: Vec<Entry>,
    rows: Vec<Row>,
}

/// Off the diagonal: that of −M, and that of the squares.
struct Entry {
    row: u32,
    column: u32,
    weight: f64,
    square: f64,
}

#[derive(Clone, Copy, Default)]
struct Row {
    /// The sum of M's row, and its diagonal entry.
    leak: f64,
    pull: f64,
    own_square: f64,
    meetings: f64,
}

/// The mean and the mean square of the changes a second, at some values.
#[derive(Clone, Copy, Default)]
struct Motion {
    drift: f64,
    square: f64,
}

fn motions(subject: &Subject, values: &[f64]) -> Vec<Motion> {
    let mut motions = vec![Motion::default(); values.len()];
    subject.visit(&mut |update| {
        for change in update.changes() {
            let (size, motion) = (change.size(|place| values[place]), &mut motions[change.place]);
            motion.drift += update.rate * size;
            motion.square += if update.is_steady { 0.0 } else { update.rate * size * size };
        }
    });
    motions
}

impl Sums {
    pub fn of(subject: &Subject) -> (Self, Estimator) {
        let (mut links, mut rows) = (Vec::new(), vec![Row::default(); subject.places()]);
        let estimator = subject.visit(&mut |update| {
            let (rate, noisy_rate) =
                (update.rate, if update.is_steady { 0.0 } else { update.rate });
            update.meetings.iter().for_each(|&place| rows[place].meetings += rate);
            for change in update.changes() {
                let (mut own, mut all) = (0.0, 0.0);
                for &(other, factor) in change.terms {
                    all += factor;
                    if other == change.place {
                        own += factor;
                    } else if factor != 0.0 {
                        let square = noisy_rate * factor * factor;
                        let (row, column) = (change.place as u32, other as u32);
                        links.push(Entry { row, column, weight: rate * factor, square });
                    }
                }
                let row = &mut rows[change.place];
                row.leak -= rate * all;
                row.pull -= rate * own;
                row.own_square += noisy_rate * own * own;
            }
        });
        (Self { links, rows }, estimator)
    }

    /// A node that follows values which are d old, with the pull p, moves 1 + p·d times slower. In an
    /// exchange its own value is as old as the other's, so nothing is lost.
    fn slowdown(&self, subject: &Subject) -> f64 {
        let delays = if subject.gamma().is_some() { Vec::new() } else { subject.delays() };
        let pull = self.rows.iter().map(|row| (row.pull - row.leak).abs()).sum::<f64>()
            / self.rows.len() as f64;
        1.0 + pull * delays.iter().sum::<f64>() / delays.len().max(1) as f64
    }

    /// Each variance is where its pull balances the squared changes, as if the values were
    /// uncorrelated. Sweeps find them, unless they grow without end.
    pub fn deviations(&self, squares: &[f64]) -> Option<Vec<f64>> {
        const MOST_SWEEPS: usize = 200;
        let (mut variances, mut gains) = (vec![0.0; squares.len()], [f64::INFINITY; 2]);
        for _ in 0..MOST_SWEEPS {
            let mut next = squares.to_vec();
            for &Entry { row, column, square, .. } in &self.links {
                next[row as usize] += square * variances[column as usize];
            }
            for (variance, row) in next.iter_mut().zip(&self.rows).filter(|(it, _)| **it > 0.0) {
                *variance /= Some(2.0 * row.pull - row.own_square).filter(|net| *net > 0.0)?;
            }
            let total: f64 = next.iter().sum();
            gains = [gains[1], total - variances.iter().sum::<f64>()];
            variances = next;
            // What the later sweeps would add is a geometric series.
            let is_done =
                gains[0].is_finite() && gains[1] <= 0.02 * total * (1.0 - gains[1] / gains[0]);
            if is_done || total == 0.0 {
                break;
            }
        }
        (gains[1] < gains[0]).then(|| variances.into_iter().map(f64::sqrt).collect())
    }
}

impl Model {
    /// None if the protocol states no events, or M cannot be solved with. The start is taken apart
    /// into at most `steps` modes.
    pub fn new(subject: Subject, steps: usize) -> Option<Self> {
        let mut limit =
            subject.problem.exact.clone().ok().filter(|_| subject.has_moderate_values())?;
        let (sums, estimator) = Sums::of(&subject);
        if sums.rows.iter().all(|row| row.pull == 0.0) {
            return None;
        }
        let weights = sums.links.iter().map(|entry| (entry.row, entry.column, entry.weight));
        let leaks = sums.rows.iter().map(|row| row.leak).collect();
        let mut solver = RoughSolver::new(Matrix::from_entries(limit.len(), weights), leaks);

        let mut at_limit = motions(&subject, &limit);
        let rounding = 1e-13 * largest(limit.iter().copied());
        if at_limit.iter().zip(&sums.rows).any(|(it, row)| it.drift.abs() > rounding * row.pull) {
            let step = solver.solve(at_limit.iter().map(|motion| motion.drift).collect())?;
            limit.iter_mut().zip(step).for_each(|(value, step)| *value += step);
            at_limit = motions(&subject, &limit);
        }
        let is_local = sums.rows.iter().any(|row| row.meetings > 0.0);
        let total_rate = subject.scenario.rates.total();
        let mut model = Self {
            estimator,
            solver,
            limit,
            sampling: sums
                .rows
                .iter()
                .map(|row| if is_local { row.meetings } else { total_rate })
                .collect(),
            deviations: sums.deviations(&at_limit.iter().map(|it| it.square).collect::<Vec<_>>()),
            memory: Vec::new(),
            memory_scatter: 0.0,
            start_modes: Vec::new(),
            first_distance: 0.0,
            slowest: None,
            slowdown: sums.slowdown(&subject) * subject.rarest_news(),
            probes: Probes::default(),
            steps,
            subject,
        };
        drop(sums);
        model.find_memory()?;
        Some(model)
    }

    /// y(0), for these values.
    pub(super) fn start(&self, initial: &[f64]) -> Vec<f64> {
        let mut start: Vec<f64> =
            initial.iter().zip(&self.limit).map(|(x, limit)| x - limit).collect();
        self.solver.centre(&mut start);
        start
    }

    fn find_memory(&mut self) -> Option<()> {
        let initial = self.subject.problem.initial_values();
        let start = self.start(&initial);
        let [mut first, mut last] = [initial, self.limit.clone()];
        self.subject.problem.protocol.normalize(&mut first);
        self.subject.problem.protocol.normalize(&mut last);
        self.first_distance = norm(first.iter().zip(&last).map(|(first, last)| first - last));

        let (mut memory, modes) = self.solver.modes(start.clone(), self.steps)?;
        // The value at the very start is no sample.
        for ((memory, start), rate) in memory.iter_mut().zip(start).zip(&self.sampling) {
            *memory -= if *rate > 0.0 { start / rate } else { 0.0 };
        }
        (self.memory, self.start_modes) = (self.normalized(memory), modes);
        Some(())
    }

    pub fn with_slowest_mode(mut self, steps: usize) -> Option<Self> {
        self.slowest = Some(self.solver.slowest_mode(self.limit.len(), steps)?);
        Some(self)
    }

    pub fn slowest_time(&self) -> f64 {
        let of_start = || self.start_modes.iter().map(|mode| mode.time).fold(0.0, f64::max);
        self.slowdown * self.slowest.as_ref().map_or_else(of_start, |(time, _)| *time)
    }

    pub fn has_finite_variance(&self) -> bool {
        self.deviations.is_some()
    }

    /// What a small change of the raw averages does to the estimates, which may be normalized.
    pub(super) fn normalized(&self, change: Vec<f64>) -> Vec<f64> {
        let [of_limit, of_change] = [&self.limit, &change].map(|it| largest(it.iter().copied()));
        let step = 1e-5 * of_limit / of_change;
        if !step.is_normal() {
            return change;
        }
        let mut there: Vec<f64> =
            self.limit.iter().zip(change).map(|(x, dx)| x + step * dx).collect();
        let mut here = self.limit.clone();
        self.subject.problem.protocol.normalize(&mut there);
        self.subject.problem.protocol.normalize(&mut here);
        there.iter_mut().zip(here).for_each(|(there, here)| *there = (*there - here) / step);
        there
    }

    /// The factor by which normalization scales the values.
    pub(super) fn scale(&self) -> f64 {
        let mut normalized = self.limit.clone();
        self.subject.problem.protocol.normalize(&mut normalized);
        let scale = norm(normalized.into_iter()) / norm(self.limit.iter().copied());
        if scale.is_normal() { scale } else { 1.0 }
    }
}

/// What the probes of the noise have shown so far.
#[derive(Default)]
pub(super) struct Probes {
    pub count: usize,
    /// Over all probes: each place's squared error, the total of those, and the total's square.
    pub squares: Vec<f64>,
    pub total: f64,
    pub total_of_squares: f64,
    /// Over all probes: zᵀM⁻¹z/2, which for a symmetric M is the raw values' total variance.
    pub raw_variance: f64,
    /// Of the first probe.
    pub modes: Vec<Mode>,
}

impl Probes {
    /// Each time average's variance, times the seconds that it spans.
    pub fn variances(&self) -> impl Iterator<Item = f64> {
        self.squares.iter().map(|squares| squares / self.count as f64)
    }

    pub fn raw_variance(&self) -> f64 {
        self.raw_variance / self.count as f64
    }

    /// The relative variance of one probe's total, which is 2/modes.
    pub fn scatter(&self) -> f64 {
        let count = self.count as f64;
        (count * self.total_of_squares / self.total.powi(2) - 1.0) * count / (count - 1.0)
    }
}
