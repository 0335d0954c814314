//! What the probes of the noise have shown so far.

use ergonet_sparse::Mode;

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
