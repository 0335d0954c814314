//! Very large runs, and long ones.

use crate::bench::Bench;
use crate::contender::{Contender, Engine};
use crate::experiment::{Experiment, Stop};
use crate::table;
use crate::timing::Sample;

const LONG_RUN_NODES: u32 = 100_000;

fn steady_activations(engine: Engine, nodes: u32) -> u64 {
    Contender::Ergonet(engine).steady_activations_a_node() * u64::from(nodes)
}

fn peak_bytes(sample: &Sample) -> f64 {
    sample.usage.peak_bytes
}

pub fn print_large_run(bench: &Bench, nodes: u32, activations_a_node: u64) {
    let (engine, nodes) = (Engine::Inline, bench.shrunk(nodes));
    let activations = activations_a_node * u64::from(nodes);
    let experiment =
        Experiment { threads: None, ..Experiment::workload(engine, nodes).lasting(activations) };
    let label = format!("{engine}, {}", table::nodes(nodes));
    let runs = &bench.in_turn(
        bench.repetitions_or(1),
        &[experiment],
        |_| label.clone(),
        |experiment| bench.product.run(experiment),
    )[0];

    table::heading(
        "Scale",
        &format!(
            "The workload for {activations} activations on as many threads as pay, end to end."
        ),
    );
    table::header(
        "",
        ["wall time", "set-up", "run", "files, report and exit", "peak memory", "bytes a node"],
    );
    let rest =
        |sample: &Sample| sample.usage.wall_seconds - sample.setup_seconds - sample.run_seconds;
    let cells = [
        runs.cell(|sample| sample.usage.wall_seconds, table::seconds),
        runs.cell(|sample| sample.setup_seconds, table::seconds),
        runs.cell(|sample| sample.run_seconds, table::seconds),
        runs.cell(rest, table::seconds),
        runs.cell(peak_bytes, table::bytes),
        runs.cell(peak_bytes, |peak| format!("{:.0}", peak / f64::from(nodes))),
    ];
    table::row(label, cells);
}

pub fn print_long_runs(bench: &Bench) {
    let nodes = bench.shrunk(LONG_RUN_NODES);
    table::heading(
        "Memory over time",
        &format!("Peak memory of the workload at {}. It should not grow.", table::nodes(nodes)),
    );
    table::header("", ["one run", "ten times as long", "growth"]);
    for engine in bench.engines() {
        let experiment = Experiment::workload(engine, nodes);
        let short = steady_activations(engine, nodes);
        let results = bench.in_turn(
            bench.repetitions_or(1),
            &[short, 10 * short],
            |count| format!("memory: {engine}, {count} activations"),
            |&count| bench.product.run(&experiment.until(Stop::Activations(count))),
        );
        let growth = table::ratio(results[1].median(peak_bytes), results[0].median(peak_bytes));
        let peaks = results.iter().map(|runs| runs.cell(peak_bytes, table::bytes));
        table::row(format!("{engine}, {short} activations"), peaks.chain([growth]));
    }
}
