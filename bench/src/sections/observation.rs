//! The share of a run that goes to the series, the standard errors and the stop rule.

use crate::bench::Bench;
use crate::contender::Contender;
use crate::experiment::{Experiment, Protocol, Stop};
use crate::table;
use crate::timing::Sample;

pub fn print(bench: &Bench) {
    let sizes = &bench.options.sizes;
    table::heading(
        "Observation",
        "Its share of a run, which should be under 10%. Unlike averaging, pagerank keeps time \
         averages and their standard errors.",
    );
    table::header("", sizes.iter().copied().map(table::nodes));
    for engine in bench.engines() {
        for protocol in [Protocol::Averaging { gamma: workload::GAMMA }, Protocol::GLOBAL_PAGERANK]
        {
            let with_length =
                |&nodes| (nodes, bench.steady_length(Contender::Ergonet(engine), nodes));
            let cases: Vec<_> = sizes.iter().map(with_length).collect();
            let results = bench.in_turn(
                bench.repetitions_or(1),
                &cases,
                |(nodes, _)| format!("observation: {engine}, {protocol}, {}", table::nodes(*nodes)),
                |(nodes, length)| {
                    let experiment =
                        Experiment { protocol, ..Experiment::workload(engine, *nodes) };
                    length
                        .run(|count| bench.product.run(&experiment.until(Stop::Activations(count))))
                },
            );
            let cells =
                results.iter().map(|runs| runs.cell(Sample::observation_share, table::percent));
            table::row(format!("{engine}, {protocol}"), cells);
        }
    }
}
