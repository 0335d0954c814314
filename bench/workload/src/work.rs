//! The figures by which runs are shown to have done the same work.

use serde::{Deserialize, Serialize};

/// What a run did.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Work {
    /// Simulated seconds.
    pub time: f64,
    pub activations: u64,
    pub sent: u64,
    pub dropped: u64,
    pub delivered: u64,
    /// In seconds, where the contender measures it.
    pub mean_delay: Option<f64>,
}

/// A figure that differs from seed to seed.
#[derive(Clone, Copy, Debug, Deserialize, Serialize)]
pub struct Estimate {
    pub value: f64,
    pub standard_error: f64,
}

/// The variance of the values round the ring, as a share of what it was at the start.
pub fn variance_left(values: &[f64]) -> Estimate {
    /// Of the uniform distribution on [0, 1].
    const INITIAL_VARIANCE: f64 = 1.0 / 12.0;
    /// Neighbours are correlated, but in a short run long arcs of the ring are not.
    const ARCS: usize = 100;

    let centre = mean(values);
    let by_arc: Vec<f64> = values
        .chunks(values.len().div_ceil(ARCS))
        .map(|arc| mean_square_from(centre, arc) / INITIAL_VARIANCE)
        .collect();
    let value = mean(&by_arc);
    let standard_error = (mean_square_from(value, &by_arc) / (by_arc.len() - 1) as f64).sqrt();
    Estimate { value, standard_error }
}

fn mean(values: &[f64]) -> f64 {
    values.iter().sum::<f64>() / values.len() as f64
}

fn mean_square_from(centre: f64, values: &[f64]) -> f64 {
    values.iter().map(|value| (value - centre).powi(2)).sum::<f64>() / values.len() as f64
}
