//! The time that the exact answers take.

use crate::bench::Bench;
use crate::contender::Engine;
use crate::experiment::{Experiment, Graph, Network, Protocol, Stop};
use crate::table;

const PATH_NODES: u32 = 100_000;
const NODES: u32 = 1_000_000;

pub fn print(bench: &Bench) {
    let nodes = bench.shrunk(NODES);
    // A path is the worst-conditioned graph of its size.
    let mut cases = vec![(Protocol::LOCALIZATION, Graph::Path { nodes: bench.shrunk(PATH_NODES) })];
    for protocol in [Protocol::LOCALIZATION, Protocol::GLOBAL_PAGERANK, Protocol::OPINIONS] {
        cases.extend([(protocol, Graph::square_grid(nodes)), (protocol, Graph::scale_free(nodes))]);
    }
    let results = bench.in_turn(
        bench.repetitions_or(1),
        &cases,
        |(protocol, graph)| format!("solving: {protocol}, {graph}"),
        |&(protocol, graph)| {
            bench.product.run(&Experiment {
                protocol,
                graph,
                // Loss would add a second solve, for the predicted limit.
                network: Network::IDEAL,
                stop: Stop::Activations(0),
                ..Experiment::workload(Engine::Inline, nodes)
            })
        },
    );

    table::heading(
        "Solving",
        "A run of no activations. Set-up makes the graph, solves for the exact answer and starts \
         the nodes.",
    );
    table::header("", ["set-up", "peak memory"]);
    for ((protocol, graph), runs) in cases.iter().zip(results) {
        let cells = [
            runs.cell(|sample| sample.setup_seconds, table::seconds),
            runs.cell(|sample| sample.usage.peak_bytes, table::bytes),
        ];
        table::row(format!("{protocol}, {graph}"), cells);
    }
}
