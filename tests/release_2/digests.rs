//! The same seed gives the same bits: in format 2, and for what is new in both formats.

use std::fmt::Write;

use ergonet::{Engine, Experiment, Outcome};

use crate::protocols::app;

const GRAPH: &str =
    "graph.edges = [[0, 1, 0.2], [1, 2, 0.3], [2, 0, 0.1], [2, 3, 0.4], [3, 4, 0.25],
    [4, 0, 0.15], [0, 3, 0.3], [1, 5, 0.2], [0, 1, 0.1], [4, 4, 0.3], [3, 6, 0.2], [6, 2, 0.5]]";
/// Measurements can be drawn only on a graph that has none.
const UNMEASURED: &str = "graph.generator = 'grid'\ngraph.nodes = 9";
const PROTOCOLS: [(&str, &str); 20] = [
    ("localization", "'localization', gamma = 0.3, warmup = 'auto'"),
    ("positions", "'localization', truth = { uniform = [[0, 1], [0, 5]] }, anchors = ['2']"),
    ("pagerank", "'pagerank', warmup = 'auto'"),
    ("pagerank/memory", "'pagerank', method = 'memory'"),
    ("opinions/gain", "'opinions', susceptibility = 'degree', method = 'decreasing-gain'"),
    ("topics", "'opinions', susceptibility = 0.7, coupling = [[0.8, 0.2], [0.3, 0.7]]"),
    ("affine", "'affine', clock = 'global'"),
    ("averaging", "'averaging', gamma = 0.05"),
    ("push-sum", "'push-sum'"),
    ("running-sums", "'running-sums'"),
    ("deffuant", "'deffuant', confidence = 0.6, gamma = 0.02"),
    ("regression", "'regression', step = 0.01"),
    ("regression/sgd", "'regression', step = 0.01, method = 'sgd'"),
    ("handlers", "'handlers'"),
    ("async", "'async'"),
    ("rumour", "'rumour'"),
    ("rumour/push-pull", "'rumour', mode = 'push-pull'"),
    ("rumour/flood", "'rumour', mode = 'flood', sources = [3]"),
    ("sir", "'sir', infection = 0.9"),
    ("voter", "'voter', initial = [0, 1, 2, 3, 4, 5, 6]"),
];
/// Each runs in both formats, and in format 2 also with reliable delivery.
const CONDITIONS: [(&str, &str); 20] = [
    ("ideal", ""),
    ("uniform", "network = { loss = 0.1, delay = { kind = 'uniform', min = 0.01, max = 0.2 } }"),
    ("exponential", "network.delay = { kind = 'exponential', mean = 0.1, min = 0.02 }"),
    ("normal", "network.delay = { kind = 'normal', mean = 0.05, stdev = 0.1, min = 0.01 }"),
    ("log-normal", "network.delay = { kind = 'log-normal', median = 0.05, sigma = 1, min = 0.01 }"),
    ("pareto", "network.delay = { kind = 'pareto', min = 0.01, shape = 0.9 }"),
    ("bursts", "network = { delay = 0.02, loss = { kind = 'bursty', rate = 0.2, burst = 4 } }"),
    ("duplicates", "network = { duplicate = 0.1, delay = { kind = 'exponential', mean = 0.05 } }"),
    ("bandwidth", "network = { bandwidth = 4000, queue = 2, ordered = true, window = 3 }"),
    ("per-node", "activation = { per = 'node', rate = 2 }\nclocks.drift = { uniform = [0, 0.1] }"),
    ("partition", "faults = [{ at = 1, until = 9, partition = [[0, 1, 2]] }]"),
    ("spell", "faults = [{ at = 1, until = 12, delay = 0.3, loss = 0.4, nodes = [2] }]"),
    ("pause", "network.delay = 0.05\nfaults = [{ at = 1, until = 10, pause = [0, 5] }]"),
    ("crash", "network.loss = 0.1\nfaults = [{ at = 2, until = 9, crash = [0, 1] }]"),
    ("churn", "network.delay = 0.05\nfaults = [{ until = 15, churn = { up = 6, down = 1 } }]"),
    ("churn-kept", "faults = [{ churn = { up = 6, down = 1 }, nodes = [1, 3], state = 'kept' }]"),
    ("processing", "nodes.processing = { kind = 'exponential', mean = 0.05 }"),
    ("slowed", "faults = [{ at = 1, until = 9, processing = 0.3, nodes = [0] }]"),
    ("lifetimes", "network.delay = 0.05\nnodes = { join = { 2 = 3 }, leave = { 4 = 9 } }"),
    ("link-churn", "network.delay = 0.05\ngraph.link_churn = { up = 3, down = 1 }"),
];
const OTHER_GRAPHS: [(&str, &str); 3] = [
    (
        "waypoint",
        "generator = 'waypoint', nodes = 30, radius = 0.2, speed = [0.02, 0.1], pause = 1",
    ),
    ("contacts", "file = 'contacts.txt', columns.time = 1, slot = 4"),
    ("large", "generator = 'ring', nodes = 3000, reach = 2"),
];
const MARKS: [&str; 7] =
    ["informed_at", "infected_at", "recovered_at", "last_change", "heard", "down_for", "last"];

/// FNV-1a, with one pattern for every NaN. κ is left out, since a protocol that ends its own run
/// may do so at a reading, and the readings are no promise.
fn digest(outcomes: &[Outcome]) -> String {
    let floats = outcomes.iter().flat_map(|outcome| {
        let metrics = MARKS.iter().filter_map(|name| outcome.node_metric(name)).flatten();
        outcome.values().iter().chain(outcome.estimates()).copied().chain(metrics)
    });
    let words = floats.map(|value| if value.is_nan() { u64::MAX } else { value.to_bits() });
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    format!("{:016x}", words.flat_map(u64::to_le_bytes).fold(0xcbf2_9ce4_8422_2325, mix))
}

fn table(engine: Engine) -> String {
    let (folder, app, mut table) = (tempfile::tempdir().unwrap(), app(), String::new());
    let write = |name: &str, text: &str| std::fs::write(folder.path().join(name), text).unwrap();
    write("contacts.txt", "0 0 1\n2 1 2\n4 1 2\n5 3 0\n9 2 3\n12 0 2\n16 3 1\n");
    let mut add = |name: String, seed: u64, text: String| {
        write("experiment.toml", &format!("reference = false\nstop.time = 20\n{text}"));
        let first = Experiment::from_file(folder.path().join("experiment.toml")).unwrap();
        let first = first.engine(engine).seed(seed);
        let second = first.clone().set("format", 2).unwrap();
        let reliable = second.clone().set("network.reliable", true).unwrap();
        let outcomes = [first, second, reliable].map(|it| app.run(&it).expect(&name));
        assert!(outcomes.iter().all(|outcome| outcome.verdict().is_none()), "{name} diverges");
        writeln!(table, "{name} {}", digest(&outcomes)).unwrap();
    };
    for (protocol, keys) in PROTOCOLS {
        for (seed, (condition, more)) in (1..).zip(CONDITIONS) {
            let graph = if keys.contains("truth") { UNMEASURED } else { GRAPH };
            let text = format!("{graph}\nprotocol = {{ name = {keys} }}\n{more}");
            add(format!("{protocol} {condition}"), seed, text);
        }
    }
    for (graph, keys) in OTHER_GRAPHS {
        for protocol in ["averaging", "rumour"] {
            let text = format!("graph = {{ {keys} }}\nprotocol.name = '{protocol}'");
            add(
                format!("{protocol} {graph}"),
                1,
                text + "\nnetwork = { delay = 0.01, loss = 0.1 }",
            );
        }
    }
    table
}

/// The released digests, but for the wrong results that have been corrected since.
fn released() -> String {
    let name = |line: &'static str| line.rsplit_once(' ').map(|(name, _)| name);
    let corrections = include_str!("corrections.txt").lines();
    let corrected = |line| corrections.clone().find(|it| name(it) == name(line)).unwrap_or(line);
    Vec::from_iter(include_str!("digests.txt").lines().map(corrected)).join("\n")
}

fn assert_as_released(engine: Engine) {
    let (actual, released) = (table(engine), released());
    let changed: Vec<&str> =
        actual.lines().filter(|line| !released.lines().any(|old| old == *line)).collect();
    assert!(changed.is_empty(), "these have other bits now:\n{}\n", changed.join("\n"));
    assert_eq!(actual.lines().count(), released.lines().count());
}

#[test]
fn inline_gives_the_released_bits() {
    assert_as_released(Engine::Inline);
}

#[test]
fn actors_give_the_released_bits() {
    assert_as_released(Engine::Actors);
}
