//! Distances from the exact answer.

use ergonet_results::Offset;

/// The exact answer, as a ruler.
#[derive(Clone, Copy)]
pub(crate) struct Ruler<'a> {
    pub(crate) exact: &'a [f64],
    /// 1/‖exact‖₂, or 1 where that is 0.
    pub(crate) unit: f64,
}

pub(crate) fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |largest, value| largest.max(value.abs()))
}

pub(crate) fn norm(values: impl Iterator<Item = f64>) -> f64 {
    values.map(|value| value * value).sum::<f64>().sqrt()
}

/// ‖one − other‖₂ · unit.
pub(crate) fn distance(one: &[f64], other: &[f64], unit: f64) -> f64 {
    // Separate sums let the additions overlap.
    let mut sums = [0.0; 4];
    let term = |one: f64, other: f64| ((one - other) * unit).powi(2);
    let count = one.len().min(other.len());
    let [(ones, last_ones), (others, last_others)] =
        [one, other].map(|values| values[..count].as_chunks::<4>());
    for ([a, b, c, d], [p, q, r, s]) in ones.iter().zip(others) {
        let [w, x, y, z] = sums;
        sums = [w + term(*a, *p), x + term(*b, *q), y + term(*c, *r), z + term(*d, *s)];
    }
    for ((sum, one), other) in sums.iter_mut().zip(last_ones).zip(last_others) {
        *sum += term(*one, *other);
    }
    sums.iter().sum::<f64>().sqrt()
}

pub(crate) fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl<'a> Ruler<'a> {
    pub fn new(exact: &'a [f64]) -> Self {
        let scale = largest(exact.iter().copied());
        let norm = scale * exact.iter().map(|value| (value / scale).powi(2)).sum::<f64>().sqrt();
        Self { exact, unit: finite(1.0 / norm).unwrap_or(1.0) }
    }

    /// ‖one − other‖₂, in the error's unit.
    pub(crate) fn distance(&self, one: &[f64], other: &[f64]) -> f64 {
        distance(one, other, self.unit)
    }

    pub fn error(&self, values: &[f64]) -> Option<f64> {
        finite(self.distance(values, self.exact))
    }

    pub fn error_l1(&self, values: &[f64]) -> Option<f64> {
        let distance: f64 =
            values.iter().zip(self.exact).map(|(value, exact)| (value - exact).abs()).sum();
        let norm: f64 = self.exact.iter().map(|exact| exact.abs()).sum();
        finite(if norm > 0.0 { distance / norm } else { distance })
    }

    pub(crate) fn offset(&self, estimates: &[f64], groups: &[usize]) -> Option<Offset> {
        let mut totals = vec![(0.0, 0.0); groups.iter().max()? + 1];
        for ((estimate, exact), &group) in estimates.iter().zip(self.exact).zip(groups) {
            totals[group] = (totals[group].0 + (estimate - exact), totals[group].1 + 1.0);
        }
        let centred = estimates
            .iter()
            .zip(groups)
            .map(|(estimate, &group)| estimate - totals[group].0 / totals[group].1);
        Some(Offset {
            common: finite(
                totals.iter().map(|total| total.0).sum::<f64>() / estimates.len() as f64,
            )?,
            remaining_error: self.error(&centred.collect::<Vec<_>>())?,
        })
    }
}
