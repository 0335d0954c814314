//! A model of the workload on more workers than the machine has, fitted to one and two.
//!
//! With W workers an activation takes `serial + shared/W + swap·(W − 1)·swaps`.

use workload::{MIN_DELAY, activation_rate};

use crate::table;
use crate::timing::{Runs, Sample};

/// The activations that ergonet deals to each worker at once.
const DEALT_EACH: f64 = 4096.0;

/// Seconds an activation, on one worker and on two.
pub struct Pair {
    nodes: u32,
    alone: f64,
    split: f64,
    /// The part of `split` that goes to readings.
    observed: f64,
}

impl Pair {
    pub fn new(nodes: u32, [one, two]: &[Runs<Sample>; 2]) -> Option<Self> {
        let (alone, split) = (1.0 / one.median(Sample::rate)?, 1.0 / two.median(Sample::rate)?);
        Some(Self { nodes, alone, split, observed: split * two.median(Sample::observation_share)? })
    }
}

/// For each activation: one swap a window, and two more each time that activations are dealt.
fn swaps(nodes: u32, workers: f64) -> f64 {
    // A window starts at the next event, and there are three an activation.
    1.0 / (activation_rate(nodes) * MIN_DELAY + 1.0 / 3.0) + 2.0 / (DEALT_EACH * workers)
}

/// In seconds.
pub struct Model {
    alone: f64,
    serial: f64,
    shared: f64,
    swap: f64,
}

impl Model {
    /// The smallest graph gives the cost of a swap, and the largest the rest. All of the readings
    /// count as serial.
    pub fn fit(pairs: &[Pair]) -> Option<Self> {
        let (small, large) = (pairs.first()?, pairs.last()?);
        let swap = (small.split - small.alone / 2.0) / swaps(small.nodes, 2.0);
        let shared = 2.0 * (large.split - large.observed - swap * swaps(large.nodes, 2.0));
        Some(Self { alone: large.alone, serial: large.observed, shared, swap })
    }

    /// `latency` is added once to each swap of more than two workers.
    pub fn print(&self, workers: &str, counts: &[u32], latency: f64) {
        let Self { alone, serial, shared, swap } = *self;
        let [in_alone, in_serial, in_shared, in_swap] =
            [alone, serial, shared, swap].map(|it| table::digits(it * 1e9, 2));
        println!(
            "\nA model, not a measurement: the speed-up over one worker's {in_alone} ns, with serial = \
             {in_serial} ns, shared = {in_shared} ns and swap = {in_swap} ns."
        );
        table::header(workers, counts);
        for nodes in [1_000_000, 100_000_000] {
            let cell = |count: &u32| {
                let (count, latency) = (f64::from(*count), if *count > 2 { latency } else { 0.0 });
                let waits = (swap * (count - 1.0) + latency) * swaps(nodes, count);
                table::ratio(Some(alone), Some(serial + shared / count + waits))
            };
            table::row(table::nodes(nodes), counts.iter().map(cell));
        }
    }
}
