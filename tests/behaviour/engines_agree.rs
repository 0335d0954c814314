//! `actors` and `inline` give the same bits, whatever the faults and whether or not they are traced.

use ergonet::{App, Engine, Outcome};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::RngSeed;

use crate::support::{assert_balanced, experiment, run, traced};

pub const GRAPHS: &[&str] =
    &["ring', reach = 2", "star'", "barabasi-albert'", "erdos-renyi', probability = 0.3"];
pub const PROTOCOLS: &[&str] = &[
    "'localization'",
    "'localization', clock = 'global', anchors = { 0 = 2 }",
    "'localization', method = 'memory'",
    "'localization', method = 'decreasing-gain'",
    "'pagerank'",
    "'pagerank', clock = 'local', warmup = 3",
    "'opinions', susceptibility = 'degree'",
    "'averaging'",
    "'push-sum'",
];
const DELAYS: &[&str] = &[
    "0",
    "0.25",
    "{ kind = 'uniform', min = 0, max = 0.5 }",
    "{ kind = 'exponential', mean = 0.1 }",
    "{ kind = 'normal', mean = 0.1, stdev = 0.2 }",
    "{ kind = 'log-normal', median = 0.05, sigma = 1 }",
    "{ kind = 'pareto', min = 0.01, shape = 0.9 }",
];
pub const LOSSES: &[&str] = &["0", "0.2", "{ kind = 'bursty', rate = 0.2, burst = 4 }"];
pub const EXTRAS: &[&str] = &[
    "network.duplicate = 0.1",
    "network.reliable = true\nnetwork.window = 8",
    "network.ordered = true",
    "network.bandwidth = 400\nnetwork.queue = 2",
    "network.links = [{ from = 0, loss = 0.5 }, { between = [1, 2], delay = 1 }]",
    "activation.per = 'node'",
    "clocks.drift = { uniform = [-0.1, 0.1] }",
];
pub const FAULTS: &[&str] = &[
    "{ at = 2, until = 9, partition = [[0, 1, 2]] }",
    "{ at = 5, until = 7, partition = [[3], [4]], one_way = true }",
    "{ at = 1, link_down = [[0, 1]] }",
    "{ at = 3, until = 12, delay = 2, loss = 0.4, nodes = [2] }",
    "{ at = 4, until = 10, pause = [0, 5] }",
    "{ at = 6, until = 8, crash = [0, 1] }",
    "{ at = 7, until = 11, crash = [1], state = 'kept' }",
    "{ until = 15, churn = { up = 4, down = 1 } }",
];

fn fingerprint(outcome: &Outcome) -> impl PartialEq + std::fmt::Debug {
    let columns = [outcome.values(), outcome.estimates(), outcome.stderr().unwrap_or_default()];
    let bits: Vec<u64> = columns.concat().into_iter().map(f64::to_bits).collect();
    (bits, outcome.kappas(), outcome.messages(), outcome.time(), outcome.explanation())
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 100, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn under_any_mix_of_faults(
        seed: u32,
        graph in select(GRAPHS),
        protocol in select(PROTOCOLS),
        (delay, loss) in (select(DELAYS), select(LOSSES)),
        extras in prop_oneof![Just(Vec::new()), subsequence(EXTRAS, 0..5)],
        faults in prop_oneof![Just(Vec::new()), subsequence(FAULTS, 0..6)],
    ) {
        let text = format!(
            "graph = {{ nodes = 9, generator = '{graph} }}\nprotocol = {{ name = {protocol} }}\nnetwork.delay = {delay}\n\
             network.loss = {loss}\nfaults = [{}]\nstop.time = 20",
            faults.join(", ")
        );
        let inline = experiment(&[&text, &extras.join("\n")]).seed(seed.into());
        let (outcome, trace) = traced(&App::new(), &inline);
        let (by_actors, trace_of_actors) = traced(&App::new(), &inline.clone().engine(Engine::Actors));
        let (untraced, untraced_actors) = (run(&inline), run(&inline.engine(Engine::Actors)));
        for other in [&by_actors, &untraced, &untraced_actors] {
            prop_assert_eq!(fingerprint(other), fingerprint(&outcome));
        }
        prop_assert!(trace == trace_of_actors);

        let messages = outcome.messages();
        assert_balanced(messages);
        let lines = |event: &str| trace.iter().filter(|line| line["event"] == event).count() as u64;
        prop_assert_eq!(
            ["activate", "send", "duplicate", "deliver", "drop"].map(lines),
            [outcome.activations(), messages.sent, messages.duplicated, messages.delivered, messages.dropped]
        );
    }
}

#[test]
fn on_a_graph_with_thousands_of_messages_in_flight() {
    let text = "graph = { generator = 'ring', nodes = 5000, reach = 4 }\nprotocol.name = 'averaging'\nstop.activations = 1e5
        network = { loss = 0.01, delay = { kind = 'exponential', mean = 0.1 } }";
    let [inline, actors] =
        [Engine::Inline, Engine::Actors].map(|engine| run(&experiment(&[text]).engine(engine)));
    assert_eq!(fingerprint(&inline), fingerprint(&actors));
    assert!(inline.messages().in_flight > 3000);
}
