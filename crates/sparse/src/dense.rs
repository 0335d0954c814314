//! Dense LU with partial pivoting, which asks nothing of a matrix but that it be small.

use crate::bicgstab::Preconditioner;
use crate::flows::Flows;

pub(crate) struct DenseLu {
    /// L below the diagonal and U from it on, by rows.
    factors: Vec<Vec<f64>>,
    /// The row that each step swapped in.
    swaps: Vec<usize>,
}

impl DenseLu {
    pub fn of(flows: &Flows) -> Self {
        let n = flows.size();
        let mut factors = vec![vec![0.0; n]; n];
        for (i, row) in factors.iter_mut().enumerate() {
            row[i] = flows.leaks[i];
            for (j, weight) in flows.weights.row(i) {
                row[i] += weight;
                row[j] = -weight;
            }
        }
        let mut swaps = Vec::with_capacity(n);
        for step in 0..n {
            let size = |row: usize| factors[row][step].abs();
            let best = (step..n).rev().max_by(|&a, &b| size(a).total_cmp(&size(b))).unwrap_or(step);
            factors.swap(step, best);
            swaps.push(best);
            let (done, below) = factors.split_at_mut(step + 1);
            let pivot_row = &done[step];
            for row in below.iter_mut().filter(|row| row[step] != 0.0) {
                let multiplier = row[step] / pivot_row[step];
                row[step] = multiplier;
                for (entry, above) in row[step + 1..].iter_mut().zip(&pivot_row[step + 1..]) {
                    *entry -= multiplier * above;
                }
            }
        }
        Self { factors, swaps }
    }
}

impl Preconditioner for DenseLu {
    fn apply(&self, x: &mut [f64]) {
        let dot = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(a, b)| a * b).sum::<f64>();
        for (step, &row) in self.swaps.iter().enumerate() {
            x.swap(step, row);
        }
        for (i, row) in self.factors.iter().enumerate() {
            x[i] -= dot(&row[..i], &x[..i]);
        }
        for (i, row) in self.factors.iter().enumerate().rev() {
            x[i] = (x[i] - dot(&row[i + 1..], &x[i + 1..])) / row[i];
        }
    }
}
