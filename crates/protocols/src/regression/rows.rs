//! Rows of a least-squares problem, in room that does not grow with their number.

/// Rows of features with the target last. Once they outnumber their columns they are rotated into a
/// triangle, which has the same sum of squared residuals for any weights.
#[derive(Clone)]
pub(super) struct Rows {
    width: usize,
    cells: Vec<f64>,
    is_triangle: bool,
}

fn dot(one: &[f64], other: &[f64]) -> f64 {
    one.iter().zip(other).map(|(one, other)| one * other).sum()
}

impl Rows {
    pub fn new(width: usize) -> Self {
        Self { width, cells: Vec::new(), is_triangle: false }
    }

    pub fn triangle(width: usize) -> Self {
        Self { width, cells: vec![0.0; width * width], is_triangle: true }
    }

    fn iter(&self) -> impl Iterator<Item = &[f64]> {
        self.cells.chunks_exact(self.width)
    }

    pub fn add(&mut self, row: &[f64]) {
        if self.is_triangle {
            return self.rotate_in(row.to_vec());
        }
        self.cells.extend(row);
        if self.cells.len() > self.width * self.width {
            let plain = std::mem::replace(self, Self::triangle(self.width));
            plain.iter().for_each(|row| self.add(row));
        }
    }

    /// Givens rotations.
    fn rotate_in(&mut self, mut row: Vec<f64>) {
        for (column, kept) in self.cells.chunks_exact_mut(self.width).enumerate() {
            let length = libm::hypot(kept[column], row[column]);
            if length > 0.0 {
                let (cos, sin) = (kept[column] / length, row[column] / length);
                for (kept, new) in kept.iter_mut().zip(&mut row).skip(column) {
                    (*kept, *new) = (cos * *kept + sin * *new, cos * *new - sin * *kept);
                }
            }
        }
    }

    /// Of a triangle: the length of what the earlier columns leave unexplained of this one.
    pub fn diagonal(&self, column: usize) -> f64 {
        self.cells[column * self.width + column]
    }

    /// Of a triangle: the weights with the least squared residuals.
    pub fn fit(&self) -> Vec<f64> {
        let mut weights = vec![0.0; self.width - 1];
        for (column, row) in self.cells.chunks_exact(self.width).enumerate().rev().skip(1) {
            weights[column] = -self.residual(row, &weights) / row[column];
        }
        weights
    }

    fn residual(&self, row: &[f64], weights: &[f64]) -> f64 {
        dot(row, weights) - row[self.width - 1]
    }

    pub fn squared_residuals(&self, weights: &[f64]) -> f64 {
        self.iter().map(|row| self.residual(row, weights).powi(2)).sum()
    }

    /// That of half the squared residuals.
    pub fn gradient(&self, weights: &[f64]) -> Vec<f64> {
        self.combination(|row| self.residual(row, weights))
    }

    fn combination(&self, factor: impl Fn(&[f64]) -> f64) -> Vec<f64> {
        let mut sum = vec![0.0; self.width - 1];
        for row in self.iter() {
            let factor = factor(row);
            sum.iter_mut().zip(row).for_each(|(sum, cell)| *sum += factor * cell);
        }
        sum
    }

    /// The greatest curvature of half the squared residuals, by the power iteration.
    pub fn curvature(&self) -> f64 {
        // A start with no pattern is at right angles to nothing that data would have.
        let mut direction: Vec<f64> = (1..self.width).map(|k| libm::sin(k as f64)).collect();
        let mut length = 0.0;
        for _ in 0..30 {
            direction = self.combination(|row| dot(row, &direction));
            length = dot(&direction, &direction).sqrt();
            direction.iter_mut().for_each(|part| *part /= length.max(f64::MIN_POSITIVE));
        }
        length
    }
}
