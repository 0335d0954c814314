//! The cases that are hardest on the cache, each beside an easy one.

use anyhow::Result;

use crate::bench::Bench;
use crate::contender::Engine;
use crate::experiment::{Experiment, Network};
use crate::table;
use crate::timing::{Runs, Sample};

pub fn print(bench: &Bench) -> Result<()> {
    table::heading(
        "Corners",
        "`inline` on one core, in millions of activations a second, or for PHOLD of messages.",
    );
    table::header("", ["easy", "hard", "slowdown", "peak memory, hard"]);
    for (nodes, most) in [(100, 4.0), (bench.shrunk(100_000), 6.0)] {
        let (plain, name) = (Experiment::workload(Engine::Inline, nodes), table::nodes(nodes));
        let reliable =
            Experiment { network: Network { reliable: true, ..plain.network }, ..plain.clone() };
        let cases = [("plain", plain), ("reliable", reliable)];
        let runs = bench.race(
            cases.map(|(kind, it)| (format!("{kind}, {name}"), &bench.product, it)),
            8 * u64::from(nodes),
        );
        row(&format!("plain and reliable delivery, {name}"), &runs, most);
    }
    let (phold, sizes) = (bench.phold()?, [10_000, 1_000_000].map(|nodes| bench.shrunk(nodes)));
    let cases = sizes.map(|nodes| {
        (format!("PHOLD, {}", table::nodes(nodes)), phold, Experiment::phold(nodes, 0))
    });
    let name = format!("PHOLD, {} and {}", table::count(sizes[0]), table::nodes(sizes[1]));
    // With no activations a run has some 200 readings, however short it is.
    row(&name, &bench.race(cases, 40 * u64::from(sizes[1])), 3.0);
    Ok(())
}

fn row(name: &str, [easy, hard]: &[Runs<Sample>; 2], most: f64) {
    let slowdown = table::at_most(easy.over(hard), most);
    let memory = hard.cell(|sample| sample.usage.peak_bytes, table::bytes);
    table::row(name, [easy.speed(), hard.speed(), slowdown, memory]);
}
