//! As many faults as nodes, all listed in the experiment file.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::bench::Bench;
use crate::contender::Engine;
use crate::experiment::{Delay, Effect, Experiment, Fault, SEED, Stop};
use crate::table;

const NODES: u32 = 100_000;
const SECONDS: f64 = 60.0;
const LOSS: f64 = 0.2;

/// The effect on a node, or on its link to the next.
type Strike = fn([u32; 2]) -> Effect;

fn crash([node, _]: [u32; 2]) -> Effect {
    Effect::Crash { crash: [node] }
}

fn link_down(link: [u32; 2]) -> Effect {
    Effect::LinkDown { link_down: [link] }
}

fn loss_at_node([node, _]: [u32; 2]) -> Effect {
    Effect::LossAtNode { nodes: [node], loss: LOSS }
}

fn loss_on_link(link: [u32; 2]) -> Effect {
    Effect::LossOnLink { links: [link], loss: LOSS }
}

fn any(link @ [node, _]: [u32; 2]) -> Effect {
    match node % 5 {
        0 => crash(link),
        1 => link_down(link),
        2 => loss_at_node(link),
        3 => Effect::Pause { pause: [node] },
        _ => Effect::DelayOnLink { links: [link], delay: Delay::Constant { value: 0.05 } },
    }
}

/// Each with how long it lasts.
const KINDS: [(&str, Strike, Option<f64>); 6] = [
    ("a crash of 2 s", crash, Some(2.0)),
    ("a link down for 2 s", link_down, Some(2.0)),
    ("a link down for 45 s", link_down, Some(45.0)),
    ("loss around a node for 6 s", loss_at_node, Some(6.0)),
    ("loss on a link for ever", loss_on_link, None),
    ("one of five kinds, for 3 s", any, Some(3.0)),
];

fn faults(nodes: u32, strike: Strike, length: Option<f64>) -> Vec<Fault> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(SEED);
    let milliseconds = |seconds: f64| (seconds * 1e3).round() / 1e3;
    let fault = |node| {
        let at = milliseconds(random.random_range(0.0..SECONDS));
        let until = length.map(|length| milliseconds(at + length));
        Fault { at: Some(at), until, effect: strike([node, (node + 1) % nodes]) }
    };
    (0..nodes).map(fault).collect()
}

pub fn print(bench: &Bench) {
    let nodes = bench.shrunk(NODES);
    let explanation = format!(
        "The workload at {} for {SECONDS} s on one core, with a fault for each node at a random \
         time. The start is from the launch until a run of one activation has written a table.",
        table::nodes(nodes)
    );
    table::heading("Faults", &explanation);
    table::header("each fault is", ["start", "million activations a second", "slowdown"]);
    let plain = Experiment::workload(Engine::Inline, nodes);
    for (name, strike, length) in KINDS {
        let faulty = Experiment { faults: faults(nodes, strike, length), ..plain.clone() };
        let (repetitions, label) =
            (bench.repetitions_or(5), |_: &Experiment| format!("faults: {name}"));
        let cases = [faulty, plain.clone()].map(|it| it.until(Stop::Time(SECONDS)));
        let starts =
            bench.in_turn(repetitions, &cases[..1], label, |it| bench.product.time_to_start(it));
        let runs = bench.in_turn(repetitions, &cases, label, |it| bench.product.run(it));
        let start = |seconds: f64| {
            format!("{} (limit 1 s{})", table::seconds(seconds), table::missed_if(seconds > 1.0))
        };
        let cells = [
            starts[0].cell(|it| *it, start),
            runs[0].speed(),
            table::at_most(runs[1].over(&runs[0]), 2.0),
        ];
        table::row(name, cells);
    }
}
