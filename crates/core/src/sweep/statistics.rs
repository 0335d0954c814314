//! Means over replications, with Student's 95% intervals.

use ergonet_report::{CurvePoint, Mean};
use statrs::distribution::{ContinuousCDF, StudentsT};

/// Beyond this many degrees of freedom the quantile is off by under 0.002%, and slow to find.
const MOST_FREEDOM: f64 = 1e5;

/// The half-width of the interval of `count` values, in standard errors.
fn quantile(count: usize) -> Option<f64> {
    let freedom = (count as f64 - 1.0).min(MOST_FREEDOM);
    StudentsT::new(0.0, 1.0, freedom).ok().map(|student| student.inverse_cdf(0.975))
}

pub(super) fn mean(values: &[f64]) -> Option<Mean> {
    mean_with(values, quantile(values.len()))
}

fn mean_with(values: &[f64], quantile: Option<f64>) -> Option<Mean> {
    // Measured from the first, equal values give that very value and an interval of no width.
    let (first, count) = (values.first()?, values.len() as f64);
    let value = first + values.iter().map(|value| (value - first) / count).sum::<f64>();
    let spread = values.iter().fold(0.0, |norm: f64, one| norm.hypot(one - value));
    let half = quantile.map(|quantile| quantile * spread / (count * (count - 1.0)).sqrt());
    Some(Mean { value, interval: half.map(|half| (value - half, value + half)) })
}

/// The mean of the curves, as far as the shortest goes: past that, only the slow runs are left.
pub(super) fn mean_curve(curves: &[&[(f64, f64)]]) -> Vec<CurvePoint> {
    let end = |curve: &[(f64, f64)]| curve.last().map_or(0.0, |(at, _)| *at);
    let Some(shortest) = curves.iter().min_by(|a, b| end(a).total_cmp(&end(b))) else {
        return Vec::new();
    };
    let quantile = quantile(curves.len());
    let point = |&(at, _): &(f64, f64)| {
        let errors: Option<Vec<f64>> = curves.iter().map(|curve| interpolate(curve, at)).collect();
        Some(CurvePoint { at, error: mean_with(&errors?, quantile)? })
    };
    shortest.iter().filter_map(point).collect()
}

fn interpolate(curve: &[(f64, f64)], at: f64) -> Option<f64> {
    let next = curve.partition_point(|(earlier, _)| *earlier < at);
    let (right, after) = *curve.get(next)?;
    if right == at {
        return Some(after);
    }
    let (left, before) = curve[next.checked_sub(1)?];
    Some(before + (after - before) * (at - left) / (right - left))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quantiles_match_the_tables() {
        for (count, known) in [(2, 12.7062), (5, 2.7764), (31, 2.0423), (1_000_000, 1.96)] {
            assert!((quantile(count).unwrap() - known).abs() < 1e-4, "{count}");
        }
    }

    #[test]
    fn one_value_has_no_interval_and_equal_values_an_empty_one() {
        assert_eq!(mean(&[]), None);
        assert_eq!(mean(&[0.1]), Some(Mean { value: 0.1, interval: None }));
        assert_eq!(mean(&[0.1; 3]), Some(Mean { value: 0.1, interval: Some((0.1, 0.1)) }));
    }

    #[test]
    fn a_mean_curve_ends_with_the_shortest() {
        let curve = mean_curve(&[&[(1.0, 8.0), (5.0, 4.0)], &[(1.0, 2.0), (2.0, 1.0)]]);
        let points: Vec<_> = curve.iter().map(|point| (point.at, point.error.value)).collect();
        assert_eq!(points, [(1.0, 5.0), (2.0, 4.0)]);
    }
}
