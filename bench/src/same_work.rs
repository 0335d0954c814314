//! Checks that a run did the workload, within what chance allows.

use anyhow::{Result, ensure};
use workload::{Estimate, LOSS, MAX_DELAY, MIN_DELAY, Work, activation_rate};

/// In standard deviations. Chance alone passes it about once in a million checks.
pub const TOLERANCE: f64 = 5.0;

const ARRIVES: f64 = 1.0 - LOSS;
const MEAN_DELAY: f64 = (MIN_DELAY + MAX_DELAY) / 2.0;
const DELAY_VARIANCE: f64 = (MAX_DELAY - MIN_DELAY) * (MAX_DELAY - MIN_DELAY) / 12.0;

/// A figure of a run, beside what the workload predicts.
pub struct Figure {
    pub name: &'static str,
    /// None if the contender does not measure it.
    pub observed: Option<f64>,
    pub expected: f64,
    pub deviation: f64,
}

/// For a run of at least a round trip.
pub fn figures(nodes: u32, work: &Work) -> [Figure; 5] {
    let rate = activation_rate(nodes);
    let activations = work.activations as f64;
    let (sent, dropped, delivered) = (work.sent as f64, work.dropped as f64, work.delivered as f64);
    // Little's law; the counts are Poisson. This checks the delay where it is not measured.
    let requests_in_flight = rate * ARRIVES * MEAN_DELAY;
    let in_flight = requests_in_flight * (1.0 + ARRIVES);
    [
        Figure {
            name: "activations a simulated second",
            observed: Some(activations / work.time),
            expected: rate,
            deviation: (rate / work.time).sqrt(),
        },
        Figure {
            name: "messages an activation",
            observed: Some(sent / activations),
            // 1.99, less the replies that are yet to be sent.
            expected: 1.0 + ARRIVES - requests_in_flight / activations,
            deviation: (activations * LOSS * ARRIVES + requests_in_flight).sqrt() / activations,
        },
        Figure {
            name: "% dropped",
            observed: Some(100.0 * dropped / sent),
            expected: 100.0 * LOSS,
            deviation: 100.0 * (LOSS * ARRIVES / sent).sqrt(),
        },
        Figure {
            name: "in flight at the end",
            observed: Some(sent - dropped - delivered),
            expected: in_flight,
            deviation: in_flight.sqrt(),
        },
        Figure {
            name: "mean delay, ms",
            observed: work.mean_delay.map(|seconds| 1e3 * seconds),
            // Slow messages are likelier to be cut off by the end, and so to go uncounted.
            expected: 1e3 * (MEAN_DELAY - DELAY_VARIANCE / (work.time - 1.5 * MEAN_DELAY)),
            deviation: 1e3 * (DELAY_VARIANCE / delivered).sqrt(),
        },
    ]
}

pub fn check(nodes: u32, work: &Work) -> Result<()> {
    figures(nodes, work).iter().try_for_each(Figure::check)
}

/// Two runs of one size and length must have averaged equally well.
pub fn check_variance(left: Estimate, reference: Estimate) -> Result<()> {
    Figure {
        name: "variance left",
        observed: Some(left.value),
        expected: reference.value,
        deviation: left.standard_error.hypot(reference.standard_error),
    }
    .check()
}

impl Figure {
    fn check(&self) -> Result<()> {
        let Self { name, observed: Some(observed), expected, deviation } = *self else {
            return Ok(());
        };
        let allowed = TOLERANCE * deviation;
        ensure!(
            (observed - expected).abs() <= allowed,
            "not the same work: {name} is {observed}, where {expected} ± {allowed} was expected"
        );
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const NODES: u32 = 1_000_000;
    const FAITHFUL: Work = Work {
        time: 1.0,
        activations: 4_000_000,
        sent: 7_920_400,
        dropped: 79_204,
        delivered: 7_762_392,
        mean_delay: Some(0.009_991_5),
    };

    #[test]
    fn a_faithful_run_passes() {
        check(NODES, &FAITHFUL).unwrap();
    }

    #[test]
    fn each_departure_is_named() {
        let departures = [
            ("activations a simulated second", Work { time: 1.01, ..FAITHFUL }),
            ("messages an activation", Work { sent: 8_000_000, ..FAITHFUL }),
            ("% dropped", Work { dropped: 70_000, ..FAITHFUL }),
            ("in flight", Work { delivered: 7_755_000, ..FAITHFUL }),
            ("mean delay", Work { mean_delay: Some(0.0101), ..FAITHFUL }),
        ];
        for (name, work) in departures {
            assert!(check(NODES, &work).unwrap_err().to_string().contains(name), "{name}");
        }
    }

    #[test]
    fn variances_must_agree_within_their_errors() {
        let left = |value| Estimate { value, standard_error: 0.001 };
        assert!(check_variance(left(0.203), left(0.2)).is_ok());
        assert!(check_variance(left(0.21), left(0.2)).is_err());
    }
}
