//! A sweep on one core and on two.

use crate::bench::Bench;
use crate::contender::Engine;
use crate::experiment::{Experiment, Stop, Sweep};
use crate::process::Usage;
use crate::table;

const NODES: u32 = 1000;
const REPLICATIONS: u32 = 16;

pub fn print(bench: &Bench) {
    table::heading(
        "Sweep",
        &format!(
            "{REPLICATIONS} replications of the workload at {}, end to end. Two jobs should be \
             nearly twice as fast as one.",
            table::nodes(NODES)
        ),
    );
    table::header("", ["`--jobs 1`", "`--jobs 2`", "speed-up"]);
    for engine in bench.engines() {
        let activations = bench.shrunk(match engine {
            Engine::Inline => 2_000_000,
            Engine::Actors => 400_000,
        });
        let experiment = Experiment {
            stop: Stop::Activations(activations.into()),
            sweep: Some(Sweep { replications: REPLICATIONS }),
            ..Experiment::workload(engine, NODES)
        };
        let results = bench.in_turn(
            bench.repetitions_or(1),
            &[1, 2],
            |jobs| format!("sweep: {engine}, --jobs {jobs}"),
            |&jobs| bench.product.sweep(&experiment, jobs),
        );
        let wall = |usage: &Usage| usage.wall_seconds;
        let speed_up = table::ratio(results[0].median(wall), results[1].median(wall));
        let times = results.iter().map(|runs| runs.cell(wall, table::seconds));
        table::row(format!("{engine}, {activations} activations each"), times.chain([speed_up]));
    }
}
