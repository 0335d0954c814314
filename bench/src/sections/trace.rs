//! Speed with every event written to the trace.

use crate::bench::Bench;
use crate::experiment::{Experiment, Stop};
use crate::table;
use crate::timing::{Length, Sample};

const NODES: u32 = 10_000;

struct Traced {
    sample: Sample,
    events: u64,
}

pub fn print(bench: &Bench) {
    let nodes = bench.shrunk(NODES);
    let cases: Vec<_> =
        bench.engines().map(|engine| (engine, Length::new(0, bench.options.seconds))).collect();
    let results = bench.in_turn(
        bench.repetitions_or(1),
        &cases,
        |(engine, _)| format!("trace: {engine}"),
        |(engine, length)| {
            let experiment = Experiment::workload(*engine, nodes);
            let mut events = 0;
            let sample = length.run(|count| {
                let sample;
                (sample, events) =
                    bench.product.run_traced(&experiment.until(Stop::Activations(count)))?;
                Ok(sample)
            })?;
            Ok(Traced { sample, events })
        },
    );

    table::heading("Trace", &format!("The workload at {}, with `--trace`.", table::nodes(nodes)));
    table::header("", ["million events a second", "million activations a second", "peak memory"]);
    for ((engine, _), runs) in cases.iter().zip(results) {
        let cells = [
            runs.cell(|run| run.events as f64 / run.sample.run_seconds, table::millions),
            runs.cell(|run| run.sample.rate(), table::millions),
            runs.cell(|run| run.sample.usage.peak_bytes, table::bytes),
        ];
        table::row(engine, cells);
    }
}
