//! Standard errors by batch means, in O(nodes) memory and without knowing the run's length.
//!
//! A batch is what lies between two readings. If an average of W samples grows to W′, its change
//! Δ has the variance σ²·(1/W − 1/W′), and the changes are independent of each other. So each
//! reading gives one estimate of σ², with no batch to store. Only the recent ones are kept, since
//! the early ones are short and full of the start: they are summed by epochs, in each of which W
//! doubles, and the last two epochs count.

/// Fewer batches than this give no standard error.
const FEWEST_BATCHES: usize = 4;

#[derive(Default)]
struct Epoch {
    /// The estimates at its start.
    start: Vec<f64>,
    weight: f64,
    /// For each node, the sum of its batches' estimates of σ².
    variances: Vec<f64>,
    /// The same over all nodes, and the sum of the squares of each batch's share in that.
    total: f64,
    total_of_squares: f64,
    batches: usize,
}

pub(super) struct Batches {
    /// Every difference is multiplied by this before it is squared, so that none overflows.
    unit: f64,
    previous: Vec<f64>,
    previous_weight: f64,
    weight: f64,
    /// The older first.
    epochs: [Epoch; 2],
}

impl Batches {
    pub fn new(unit: f64) -> Self {
        Self {
            unit,
            previous: Vec::new(),
            previous_weight: 0.0,
            weight: 0.0,
            epochs: Default::default(),
        }
    }

    /// Takes a reading, at which the estimates rest on `weight` samples. Where they are no time
    /// averages, `weight` is any measure of progress, and only the drift is kept.
    pub fn add(&mut self, estimates: &[f64], weight: f64, are_averages: bool) {
        // Nodes that lose their state lose their samples too.
        if weight < 0.98 * self.previous_weight {
            *self = Self::new(self.unit);
        }
        self.weight = weight;
        if weight <= 1.01 * self.previous_weight {
            return;
        }
        let current = &mut self.epochs[1];
        if self.previous_weight > 0.0 {
            current.batches += 1;
        }
        if are_averages && !self.previous.is_empty() {
            let factor = 1.0 / (1.0 / self.previous_weight - 1.0 / weight);
            current.variances.resize(estimates.len(), 0.0);
            let mut total = 0.0;
            for ((sum, previous), estimate) in
                current.variances.iter_mut().zip(&mut self.previous).zip(estimates)
            {
                let variance = factor
                    * ((estimate - std::mem::replace(previous, *estimate)) * self.unit).powi(2);
                *sum += variance;
                total += variance;
            }
            current.total += total;
            current.total_of_squares += total * total;
        } else if are_averages {
            self.previous = estimates.to_vec();
        }
        self.previous_weight = weight;
        if weight >= 2.0 * current.weight {
            self.epochs.swap(0, 1);
            let fresh = &mut self.epochs[1];
            estimates.clone_into(&mut fresh.start);
            fresh.variances.clear();
            (fresh.weight, fresh.total, fresh.total_of_squares, fresh.batches) =
                (weight, 0.0, 0.0, 0);
        }
    }

    pub fn count(&self) -> usize {
        self.epochs[0].batches + self.epochs[1].batches
    }

    fn standard_error(&self, variances: f64) -> f64 {
        (variances / self.count() as f64 / self.weight).sqrt()
    }

    fn has_errors(&self) -> bool {
        self.count() >= FEWEST_BATCHES && !self.previous.is_empty()
    }

    /// The 2-norm of the standard errors, times the unit.
    pub fn noise(&self) -> Option<f64> {
        self.has_errors().then(|| self.standard_error(self.epochs[0].total + self.epochs[1].total))
    }

    /// About how many independent modes the noise has. A batch's change has the same covariance
    /// as the error, and a χ² variable has the relative variance 2/modes.
    pub fn modes(&self) -> f64 {
        let [older, newer] = &self.epochs;
        let squared_total = (older.total + newer.total).powi(2);
        2.0 / (self.count() as f64 * (older.total_of_squares + newer.total_of_squares)
            / squared_total
            - 1.0)
    }

    pub fn standard_errors(&self) -> Option<Vec<f64>> {
        let of_node = |node| self.epochs.iter().filter_map(|epoch| epoch.variances.get(node)).sum();
        let errors =
            (0..self.previous.len()).map(|node| self.standard_error(of_node(node)) / self.unit);
        self.has_errors().then(|| errors.collect())
    }

    /// The estimates between a quarter and a half of the way here, and how many times the present
    /// noise a settled run would have moved since.
    pub fn earlier(&self) -> Option<(&[f64], f64)> {
        let older = &self.epochs[0];
        (older.weight > 0.0)
            .then(|| (older.start.as_slice(), (self.weight / older.weight - 1.0).sqrt()))
    }
}
