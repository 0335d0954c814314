//! Verdicts on random experiments whose limit is known from theory, not from the product.

use ergonet::{Outcome, Verdict};
use rand::seq::IndexedRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::support::{barbell, experiment, run};

#[derive(Clone, Copy, Debug, PartialEq)]
enum Truth {
    Exact,
    Elsewhere,
    NoLimit,
}

#[derive(Clone, Copy, PartialEq)]
enum Family {
    /// Time averages that forget any fault.
    Ergodic,
    /// The same, and any lasting loss moves their limit, on any graph.
    Opinions,
    /// Localization with no anchor, on a graph with cycles.
    Floating,
    /// Raw values whose sum must be kept.
    Conserving,
    Memory,
}

const PROTOCOLS: [(Family, &str); 13] = [
    (Family::Ergodic, "name = 'pagerank'"),
    (Family::Ergodic, "name = 'pagerank', clock = 'local', warmup = 'auto'"),
    (Family::Ergodic, "name = 'localization', gamma = 0.3, anchors = ['0'], warmup = 'auto'"),
    (Family::Opinions, "name = 'opinions', susceptibility = 'degree'"),
    (
        Family::Opinions,
        "name = 'opinions', susceptibility = 0.6, clock = 'global', warmup = 'auto'",
    ),
    (Family::Opinions, "name = 'opinions', susceptibility = 0.6, method = 'decreasing-gain'"),
    (Family::Floating, "name = 'localization', gamma = 0.3, warmup = 'auto'"),
    (Family::Floating, "name = 'localization', gamma = 0.3, noise = 0.5"),
    (Family::Conserving, "name = 'averaging'"),
    (Family::Conserving, "name = 'averaging', gamma = 0.1"),
    (Family::Conserving, "name = 'push-sum'"),
    (Family::Memory, "name = 'pagerank', method = 'memory'"),
    (Family::Memory, "name = 'opinions', susceptibility = 0.8, method = 'memory'"),
];

#[derive(Clone, Copy)]
enum Trouble {
    /// Every message arrives once.
    Harmless,
    /// The same, but one may wait for another.
    Waits,
    /// Messages or states are lost for a while.
    Passing,
    /// Messages are lost for ever.
    Lasting,
}

const NETWORKS: [(Trouble, &str); 17] = [
    (Trouble::Harmless, ""),
    (Trouble::Harmless, "network.delay = 0.05"),
    (Trouble::Harmless, "network.delay = { kind = 'exponential', mean = 0.03 }"),
    (Trouble::Harmless, "network = { loss = 0.2, reliable = true, delay = 0.01 }"),
    (Trouble::Harmless, "network.delay = 0.01\nfaults = [{ at = 1, until = 3, pause = [1] }]"),
    (
        Trouble::Harmless,
        "network.reliable = true\nfaults = [{ at = 1, until = 1.5, partition = [[0, 1]] }]",
    ),
    (
        Trouble::Harmless,
        "network.reliable = true\nfaults = [{ at = 1, until = 1.5, crash = [2], state = 'kept' }]",
    ),
    (Trouble::Waits, "network.bandwidth = '1Gbit/s'"),
    (
        Trouble::Waits,
        "network = { ordered = true, delay = { kind = 'uniform', min = 0, max = 0.002 } }",
    ),
    (Trouble::Passing, "faults = [{ until = 40, loss = 0.5 }]"),
    (Trouble::Passing, "faults = [{ at = 0.2, until = 90, partition = [[0, 1]], one_way = true }]"),
    (Trouble::Passing, "faults = [{ at = 2, until = 30, crash = [1, 2] }]"),
    (Trouble::Lasting, "network.loss = 0.3"),
    (Trouble::Lasting, "network = { loss = 0.1, delay = 0.02 }"),
    (Trouble::Lasting, "network.loss = { kind = 'bursty', rate = 0.3, burst = 4 }"),
    (Trouble::Lasting, "faults = [{ loss = 0.25 }]"),
    (
        Trouble::Lasting,
        "faults = [{ at = 0.2, loss = 0.25 }, { at = 5, until = 25, partition = [[0]] }]",
    ),
];

fn truth(family: Family, trouble: Trouble) -> Option<Truth> {
    Some(match (family, trouble) {
        (Family::Memory, _) | (_, Trouble::Harmless | Trouble::Waits) => Truth::Exact,
        (Family::Ergodic | Family::Opinions, Trouble::Passing) => Truth::Exact,
        (Family::Floating, Trouble::Lasting) => Truth::NoLimit,
        // Loss treats all nodes of a regular graph alike.
        (Family::Ergodic, Trouble::Lasting) => return None,
        _ => Truth::Elsewhere,
    })
}

fn graph(random: &mut impl Rng, needs_cycles: bool) -> String {
    let shapes = ["barbell", "ring", "complete", "barabasi-albert", "star", "tree", "path"];
    match *shapes[..if needs_cycles { 4 } else { 7 }].choose(random).unwrap() {
        "barbell" => barbell(random.random_range(3..7)),
        shape => {
            format!("graph = {{ generator = '{shape}', nodes = {} }}", random.random_range(6..12))
        }
    }
}

fn draw(
    seed: u64,
    stop: impl Fn(&mut Xoshiro256PlusPlus) -> String,
) -> Option<(Truth, String, Outcome)> {
    let random = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
    let (&(family, protocol), &(trouble, network)) =
        (PROTOCOLS.choose(random)?, NETWORKS.choose(random)?);
    let truth = truth(family, trouble)?;
    let graph = graph(random, family == Family::Floating);
    let text =
        format!("seed = {seed}\n{graph}\nprotocol = {{ {protocol} }}\n{network}\n{}", stop(random));
    let outcome = run(&experiment(&[&text]));
    Some((truth, text, outcome))
}

/// A shift of the sum may happen to be too small to matter, and the verdict allows so much.
fn is_false(truth: Truth, outcome: &Outcome) -> bool {
    match outcome.verdict() {
        Some(Verdict::Converged) => truth != Truth::Exact && outcome.error() > Some(1e-6),
        Some(Verdict::Biased) => truth != Truth::Elsewhere,
        verdict => verdict != Some(Verdict::Unsettled),
    }
}

#[test]
fn at_most_one_verdict_in_a_hundred_is_false_at_any_length() {
    let stop = |random: &mut Xoshiro256PlusPlus| {
        let activations = 10_f64.powf(random.random_range(2.0..5.2)).round();
        format!("stop = {{ activations = {activations}, settled = {} }}", random.random::<bool>())
    };
    let (mut decided, mut wrong) = (0, Vec::new());
    for (truth, text, outcome) in (0..1500).filter_map(|seed| draw(seed, stop)) {
        decided += usize::from(outcome.verdict() != Some(Verdict::Unsettled));
        wrong.extend(
            is_false(truth, &outcome).then(|| format!("{text}\n{}\n", outcome.explanation())),
        );
    }
    println!("{} of {decided} verdicts are false\n{}", wrong.len(), wrong.join("\n"));
    assert!(decided > 400 && 100 * wrong.len() <= decided);
}

#[test]
fn the_default_stop_decides_95_in_100_of_the_runs_that_have_a_limit() {
    let (mut runs, mut wrong, mut open) = (0, 0, Vec::new());
    for (truth, text, outcome) in (2000..2300).filter_map(|seed| draw(seed, |_| String::new())) {
        runs += usize::from(truth != Truth::NoLimit);
        wrong += usize::from(is_false(truth, &outcome));
        let is_open = truth != Truth::NoLimit && outcome.verdict() == Some(Verdict::Unsettled);
        open.extend(is_open.then(|| format!("{text}\n{}\n", outcome.explanation())));
    }
    println!("of {runs} runs, {wrong} are false and {} undecided\n{}", open.len(), open.join("\n"));
    assert!(100 * wrong <= runs && 20 * open.len() <= runs);
}
