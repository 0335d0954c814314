//! A matrix as weighted links between nodes.

use crate::Matrix;
use crate::compensated::Wide;

/// The matrix with `(A x)ᵢ = leakᵢ·xᵢ + Σⱼ weightᵢⱼ·(xᵢ − xⱼ)`.
///
/// A nearly singular system hangs on its row sums, which a stored diagonal would round away.
pub(crate) struct Flows {
    /// The entries off the diagonal, negated.
    pub weights: Matrix,
    /// The row sums.
    pub leaks: Vec<f64>,
}

impl Flows {
    pub fn of(matrix: &Matrix) -> Self {
        let n = matrix.size();
        let links = matrix.entries().filter(|(i, j, _)| i != j).map(|(i, j, value)| (i, j, -value));
        let row_sum = |row| Wide::sum(matrix.row(row).map(|(_, value)| value)).rounded();
        Self { weights: Matrix::from_entries(n, links), leaks: (0..n).map(row_sum).collect() }
    }

    pub fn size(&self) -> usize {
        self.leaks.len()
    }

    pub fn multiply(&self, x: &[f64], product: &mut [f64]) {
        for (i, sum) in product.iter_mut().enumerate() {
            let own = x[i];
            let flow = self.weights.row(i).map(|(j, weight)| weight * (own - x[j]));
            *sum = self.leaks[i] * own + flow.sum::<f64>();
        }
    }

    fn diagonal(&self, i: usize) -> Wide {
        Wide::sum(self.weights.row(i).map(|(_, weight)| weight)).plus(self.leaks[i])
    }

    /// The diagonal entry, or 1 where that could not be divided by.
    pub fn divisor(&self, i: usize) -> f64 {
        Some(self.diagonal(i).rounded()).filter(|entry| entry.is_normal()).unwrap_or(1.0)
    }

    pub fn column_sums(&self) -> Vec<f64> {
        let mut sums: Vec<Wide> = (0..self.size()).map(|i| self.diagonal(i)).collect();
        for (_, j, weight) in self.weights.entries() {
            sums[j as usize] = sums[j as usize].plus(-weight);
        }
        sums.into_iter().map(Wide::rounded).collect()
    }

    /// How far these row or column sums are from those of a diagonally dominant matrix.
    pub fn shortfall(&self, sums: &[f64]) -> f64 {
        sums.iter().enumerate().map(|(i, sum)| (-sum / self.divisor(i)).max(0.0)).sum()
    }
}
