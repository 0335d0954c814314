//! One run on two cores, beside the same on one.

use anyhow::Result;

use super::model::{Model, Pair};
use crate::bench::Bench;
use crate::contender::Engine;
use crate::experiment::{Experiment, Graph, Protocol};
use crate::product::Product;
use crate::table;

const UNIT: &str = "Millions of activations a second, or for PHOLD of messages.";
/// About 40 µs.
const SLOW_WORK: u32 = 10_000;

pub fn print_threads(bench: &Bench) -> Result<()> {
    table::heading("Threads", UNIT);
    table::header(
        "",
        ["one thread", "two", "as many as pay", "two over one", "as many as pay over one"],
    );
    let compare = |name: String, product: &Product, experiment: Experiment, least: u64, floor| {
        let case = |threads| {
            (
                format!("{name}, threads: {threads:?}"),
                product,
                Experiment { threads, ..experiment.clone() },
            )
        };
        let runs = bench.race([Some(1), Some(2), None].map(case), least);
        let [two, paying] = [1, 2].map(|case| runs[case].over(&runs[0]));
        let ratios = [table::at_least(two, floor), table::at_least(paying, Some(0.9))];
        table::row(name, runs.iter().map(|runs| runs.speed()).chain(ratios));
        let [one, two, _] = runs;
        [one, two]
    };
    let mut pairs = Vec::new();
    for (nodes, floor) in
        [(100, None), (10_000, None), (100_000, Some(1.4)), (1_000_000, Some(1.4))]
    {
        let nodes = bench.shrunk(nodes).max(100);
        let workload = Experiment::workload(Engine::Inline, nodes);
        let runs =
            compare(table::nodes(nodes), &bench.product, workload, 8 * u64::from(nodes), floor);
        pairs.extend(Pair::new(nodes, &runs));
    }
    let nodes = bench.shrunk(100_000);
    let (graph, protocol) = (Graph::scale_free(nodes), Protocol::GLOBAL_PAGERANK);
    let hubs = Experiment { graph, protocol, ..Experiment::workload(Engine::Inline, nodes) };
    compare(format!("{protocol}, {graph}"), &bench.product, hubs, 8 * u64::from(nodes), None);
    let name = "PHOLD with slow handlers, 10⁴ nodes".to_owned();
    compare(name, bench.phold()?, Experiment::phold(10_000, SLOW_WORK), 400_000, None);
    Model::fit(&pairs).iter().for_each(|model| model.print("threads", &[2, 8, 64], 0.0));
    Ok(())
}

pub fn print_ranks(bench: &Bench) -> Result<()> {
    /// What a message takes between two machines beyond what it takes within one. It is assumed.
    const LATENCY: f64 = 5e-6;
    table::heading("Ranks", UNIT);
    table::header("", ["one process", "two ranks", "two over one"]);
    let alone = bench.phold()?;
    let launcher = bench.options.launcher.split_whitespace().chain(["-n", "2"]).map(str::to_owned);
    let (split, mut pairs) =
        (Product { launcher: launcher.collect(), ..alone.clone() }, Vec::new());
    for (nodes, floor) in [(100, None), (100_000, None), (1_000_000, Some(1.4))] {
        let nodes = bench.shrunk(nodes).max(100);
        let case = |(kind, product)| {
            (
                format!("{kind}, {}", table::nodes(nodes)),
                product,
                Experiment::workload(Engine::Inline, nodes),
            )
        };
        let runs = bench
            .race([("one process", alone), ("two ranks", &split)].map(case), 8 * u64::from(nodes));
        table::row(
            table::nodes(nodes),
            [runs[0].speed(), runs[1].speed(), table::at_least(runs[1].over(&runs[0]), floor)],
        );
        pairs.extend(Pair::new(nodes, &runs));
    }
    Model::fit(&pairs).iter().for_each(|model| model.print("ranks", &[2, 16, 64, 1024], LATENCY));
    Ok(())
}
