//! Departures from the workload, each beside the plain case. None should be far slower.

use crate::bench::Bench;
use crate::contender::Engine;
use crate::experiment::{Churn, Delay, Effect, Experiment, Fault, Graph, Network, Protocol, Stop};
use crate::table;
use crate::timing::{Length, Sample};

const NODES: u32 = 100_000;
const DAY: f64 = 86_400.0;

pub fn print_hubs(bench: &Bench) {
    let nodes = bench.shrunk(NODES);
    table::heading(
        "Hubs",
        "The workload's network. A hub should cost no more an event than a leaf.",
    );
    let protocols = [
        Protocol::LOCALIZATION,
        Protocol::GLOBAL_PAGERANK,
        Protocol::LOCAL_PAGERANK,
        Protocol::OPINIONS,
    ];
    for engine in bench.engines() {
        header(engine, "of the ring's, observation aside");
        for protocol in protocols {
            let on = |graph| {
                let experiment =
                    Experiment { graph, protocol, ..Experiment::workload(engine, nodes) };
                (format!("{protocol}, {graph}"), experiment)
            };
            compare(
                bench,
                [Graph::ring(nodes), Graph::scale_free(nodes), Graph::Star { nodes }].map(on),
            );
        }
    }
}

pub fn print_networks(bench: &Bench) {
    let nodes = bench.shrunk(NODES);
    table::heading(
        "Networks",
        &format!("The workload at {}, with one change.", table::nodes(nodes)),
    );
    for engine in bench.engines() {
        let plain = Experiment::workload(engine, nodes);
        let over = |network| Experiment { network, ..plain.clone() };
        let delayed = |delay| over(Network { delay, ..plain.network });
        let effect = Effect::Churn { churn: Churn { up: 3.0 * DAY, down: 60.0 } };
        let churn = vec![Fault { at: None, until: None, effect }];
        let variants = [
            ("no change", plain.clone()),
            ("zero delay", delayed(Delay::ZERO)),
            ("exponential delay, mean 10 ms", delayed(Delay::Exponential { mean: 0.01, min: 0.0 })),
            (
                "Pareto delay, mean 10 ms, shape 1.25",
                delayed(Delay::Pareto { min: 0.002, shape: 1.25 }),
            ),
            ("reliable delivery", over(Network { reliable: true, ..plain.network })),
            ("a timer a node, days away", Experiment { faults: churn, ..plain.clone() }),
        ];
        header(engine, "of the first row's, observation aside");
        compare(bench, variants.map(|(name, experiment)| (name.to_owned(), experiment)));
    }
}

fn header(engine: Engine, relative: &str) {
    let columns = ["million activations a second", relative, "observation", "peak memory"];
    table::header(&engine.to_string(), columns);
}

/// Prints a row a variant, with its speed relative to the first.
fn compare<const N: usize>(bench: &Bench, variants: [(String, Experiment); N]) {
    // With no least length, a variant that has fallen off a cliff still takes only seconds.
    let cases = variants
        .map(|(name, experiment)| (name, experiment, Length::new(0, bench.options.seconds)));
    let results = bench.in_turn(
        bench.repetitions_or(1),
        &cases,
        |(name, experiment, _)| format!("{}, {name}", experiment.engine),
        |(_, experiment, length)| {
            length.run(|count| bench.product.run(&experiment.until(Stop::Activations(count))))
        },
    );
    for ((name, ..), runs) in cases.iter().zip(&results) {
        let cells = [
            runs.cell(Sample::rate, table::millions),
            table::ratio(runs.median(unobserved_rate), results[0].median(unobserved_rate)),
            runs.cell(Sample::observation_share, table::percent),
            runs.cell(|sample| sample.usage.peak_bytes, table::bytes),
        ];
        table::row(name, cells);
    }
}

/// The variants' runs differ in length, and so in how much of them is observation.
fn unobserved_rate(sample: &Sample) -> f64 {
    sample.rate() / (1.0 - sample.observation_share())
}
