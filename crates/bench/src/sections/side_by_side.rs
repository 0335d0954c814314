//! ergonet's engines beside the peers, on one workload at several sizes.

use workload::{Job, activation_rate};

use crate::bench::Bench;
use crate::contender::{Contender, Engine, Peer};
use crate::experiment::{SEED, Stop};
use crate::process::Outcome;
use crate::timing::{Length, Runs, Sample};
use crate::{same_work, table};

/// What an engine must reach.
struct Target {
    engine: Engine,
    /// At `MEMORY_TARGET_NODES`.
    most_bytes_a_node: f64,
}

/// The least ratio of activations a second to release 0.2.0's.
const FLOOR: f64 = 0.95;
const MEMORY_TARGET_NODES: u32 = 1_000_000;
const TARGETS: [Target; 2] = [
    Target { engine: Engine::Inline, most_bytes_a_node: 160.0 },
    Target { engine: Engine::Actors, most_bytes_a_node: 2500.0 },
];

struct Case {
    contender: Contender,
    nodes: u32,
    length: Length,
}

impl Case {
    fn run(&self, bench: &Bench, activations: u64) -> Outcome<Sample> {
        let Self { contender, nodes, .. } = *self;
        let time = activations as f64 / activation_rate(nodes);
        let sample = match contender {
            Contender::Ergonet(_) | Contender::Release2(_) => {
                let (product, experiment) = bench.workload(contender, nodes)?;
                product.run(&experiment.until(Stop::Time(time)))?
            }
            Contender::Peer(peer) => bench.run_peer(peer, Job { nodes, time, seed: SEED })?.0,
        };
        same_work::check(nodes, &sample.work)?;
        Ok(sample)
    }
}

pub fn print(bench: &Bench) {
    let (sizes, contenders) = (&bench.options.sizes, &bench.options.contenders);
    let mut cases = Vec::new();
    for &nodes in sizes {
        for &contender in contenders {
            cases.push(Case { contender, nodes, length: bench.steady_length(contender, nodes) });
        }
    }
    let repetitions = bench.repetitions_or(5);
    let runs = bench.in_turn(
        repetitions,
        &cases,
        |case| format!("{}, {}", case.contender, table::nodes(case.nodes)),
        |case| case.length.run(|activations| case.run(bench, activations)),
    );
    let results = Results { sizes, contenders, cases: cases.into_iter().zip(runs).collect() };

    table::heading(
        "Speed",
        &format!("Millions of activations a second: the median of {repetitions}, and the range."),
    );
    results.print_each(|_, runs| runs.speed());
    table::heading("Ratios", "The median of the ratios within each round.");
    results.print_ratios();
    table::heading("Set-up", "Not counted in the speed. ergonet's includes the exact answer.");
    results.print_each(|_, runs| runs.cell(|sample| sample.setup_seconds, table::seconds));
    table::heading(
        "Peak memory",
        "Resident, of the whole process. No figure is below the harness's own few MB.",
    );
    results.print_each(memory);
}

struct Results<'a> {
    sizes: &'a [u32],
    contenders: &'a [Contender],
    cases: Vec<(Case, Runs<Sample>)>,
}

impl Results<'_> {
    fn header(&self) {
        table::header("", self.sizes.iter().copied().map(table::nodes));
    }

    fn print_each(&self, cell: impl Fn(&Case, &Runs<Sample>) -> String) {
        self.header();
        for &contender in self.contenders {
            let own = self.cases.iter().filter(|(case, _)| case.contender == contender);
            table::row(contender, own.map(|(case, runs)| cell(case, runs)));
        }
    }

    fn print_ratios(&self) {
        self.header();
        for Target { engine, .. } in TARGETS {
            let cells = self.sizes.iter().map(|&nodes| {
                let [now, then] = [Contender::Ergonet(engine), Contender::Release2(engine)];
                table::at_least(self.over(now, then, nodes), Some(FLOOR))
            });
            table::row(format!("{engine} over release 0.2.0's"), cells);
        }
        let all = [Peer::SimcoreCallbacks, Peer::SimcoreAsync, Peer::Madsim];
        self.print_over_fastest(Engine::Inline, "peer", &all);
        self.print_over_fastest(Engine::Actors, "async peer", &[Peer::SimcoreAsync, Peer::Madsim]);
    }

    fn print_over_fastest(&self, engine: Engine, kind: &str, peers: &[Peer]) {
        let cells = self.sizes.iter().map(|&nodes| {
            let over = |&peer| self.over(Contender::Ergonet(engine), Contender::Peer(peer), nodes);
            table::at_least(peers.iter().filter_map(over).reduce(f64::min), None)
        });
        table::row(format!("{engine} over the fastest {kind}"), cells);
    }

    fn over(&self, one: Contender, other: Contender, nodes: u32) -> Option<f64> {
        let runs = |contender| {
            let wanted = |case: &Case| case.contender == contender && case.nodes == nodes;
            self.cases.iter().find(|(case, _)| wanted(case)).map(|(_, runs)| runs)
        };
        runs(one)?.over(runs(other)?)
    }
}

fn memory(case: &Case, runs: &Runs<Sample>) -> String {
    let show = |peak| {
        let total = table::bytes(peak);
        // In a small graph, the program itself is most of the memory.
        if case.nodes < MEMORY_TARGET_NODES {
            return total;
        }
        let each = peak / f64::from(case.nodes);
        let limit = TARGETS
            .iter()
            .find(|target| Contender::Ergonet(target.engine) == case.contender)
            .filter(|_| case.nodes == MEMORY_TARGET_NODES)
            .map(|target| target.most_bytes_a_node)
            .map(|most| format!(" (limit {most}{})", table::missed_if(each > most)));
        format!("{total}, {each:.0} bytes a node{}", limit.unwrap_or_default())
    };
    runs.cell(|sample| sample.usage.peak_bytes, show)
}
