//! Runs that look settled and are not, or the other way round; and the advice on each, followed.

use ergonet::{
    Answer, App, Context, Experiment, Link, Moment, NoParameters, NodeId, Outcome, Protocol,
    Reading, Verdict,
};

use crate::support::{IRREGULAR, assert_mentions, barbell, experiment, run};

const RANDOM: &str = "graph = { generator = 'erdos-renyi', nodes = 16, seed = 3 }";
const LOCALIZATION: &str = "protocol.name = 'localization'";
const OPINIONS: &str = "protocol = { name = 'opinions', susceptibility = 'degree' }";

fn seeds(count: u64, parts: &[&str]) -> Vec<Outcome> {
    (0..count).map(|seed| run(&experiment(parts).seed(seed))).collect()
}

#[track_caller]
fn assert_all(verdict: Verdict, mentioning: &str, outcomes: &[Outcome]) {
    for outcome in outcomes {
        assert_eq!(outcome.verdict(), Some(verdict), "{outcome:?}");
        assert_mentions(outcome.explanation(), &[mentioning]);
    }
}

/// The run with all its advice taken, which must include `key`.
#[track_caller]
fn advised(experiment: &Experiment, key: &str) -> Outcome {
    let outcome = run(experiment);
    assert!(outcome.advice().any(|(advised, _)| advised == key), "{outcome:?}");
    run(&outcome
        .advice()
        .fold(experiment.clone(), |experiment, (key, value)| experiment.set(key, value).unwrap()))
}

#[test]
fn following_the_advice_makes_the_run_converge() {
    let path = "graph = { generator = 'path', nodes = 14, seed = 1 }";
    let chain = "graph.edges = [[0, 1], [1, 2], [2, 0], [2, 3], [4, 3]]";
    let cases: [(&str, &[&str]); 23] = [
        ("network.reliable", &[IRREGULAR, OPINIONS, "network.loss = 0.3"]),
        (
            "network.reliable",
            &[RANDOM, LOCALIZATION, "network.loss = 0.01\nstop.activations = 2e5"],
        ),
        ("network.reliable", &[RANDOM, "protocol.name = 'push-sum'\nnetwork.duplicate = 0.2"]),
        (
            "network.reliable",
            &[RANDOM, "protocol.name = 'push-sum'\nfaults = [{ until = 5, partition = [[0, 1]] }]"],
        ),
        ("activation.per", &[IRREGULAR, "protocol.name = 'pagerank'\nactivation.per = 'node'"]),
        (
            "protocol.method",
            &[
                "graph.edges = [[0, 0, 0.9], [0, 1, 0.05], [1, 0, 0.5], [0, 2, 0.01]]",
                "protocol.name = 'affine'",
            ],
        ),
        ("stop.time", &[RANDOM, OPINIONS, "network.delay = 30\nstop.time = 100"]),
        ("network.reliable", &[RANDOM, "protocol.name = 'pagerank'\nnetwork.duplicate = 0.3"]),
        (
            "stop.time",
            &[
                &barbell(4),
                "protocol = { name = 'opinions', susceptibility = 0.5, method = 'memory' }\nnetwork.links = [{ between = [0, 4], loss = 0.9 }]\nstop.time = 400",
            ],
        ),
        ("activation.rate", &[RANDOM, OPINIONS, "activation.rate = 0"]),
        ("graph.directed", &[chain, "protocol.name = 'push-sum'"]),
        (
            "faults[0].state",
            &[RANDOM, "protocol.name = 'averaging'\nfaults = [{ at = 2, until = 3, crash = [0] }]"],
        ),
        ("protocol.gamma", &[RANDOM, LOCALIZATION, "network.delay = 3"]),
        ("protocol.gamma", &[RANDOM, "protocol.name = 'averaging'\nnetwork.delay = 3"]),
        ("protocol.warmup", &[RANDOM, LOCALIZATION, "protocol.anchors = { 0 = 500 }"]),
        (
            "protocol.warmup",
            &[
                "graph.generator = 'star'",
                "protocol = { name = 'opinions', susceptibility = 0.5, warmup = 9000 }\nstop.time = 2000",
            ],
        ),
        ("protocol.gain_scale", &[path, LOCALIZATION, "protocol.method = 'decreasing-gain'"]),
        ("stop.activations", &[IRREGULAR, "protocol.name = 'pagerank'\nstop.activations = 30"]),
        ("stop.activations", &[IRREGULAR, "protocol.name = 'pagerank'\nstop.activations = 2000"]),
        ("stop.activations", &[path, "protocol.name = 'averaging'\nstop.activations = 2000"]),
        ("stop.activations", &[path, "protocol.name = 'push-sum'\nstop.activations = 2000"]),
        (
            "stop.time",
            &[
                RANDOM,
                OPINIONS,
                "faults = [{ until = 300, partition = [[0, 1, 2]] }]\nstop.time = 200",
            ],
        ),
        (
            "stop.time",
            &[
                RANDOM,
                OPINIONS,
                "faults = [{ until = 300, partition = [[0, 1, 2]] }]\nstop.time = 350",
            ],
        ),
    ];
    for (key, parts) in cases {
        let outcome = advised(&experiment(parts), key);
        assert_eq!(outcome.verdict(), Some(Verdict::Converged), "{parts:?}: {outcome:?}");
    }
}

#[test]
fn the_advised_length_shows_a_small_bias() {
    for loss in ["0.02", "{ kind = 'bursty', rate = 0.1, burst = 3 }"] {
        let lossy = format!("network.loss = {loss}\nstop.activations = 10000");
        let mut experiment = experiment(&[IRREGULAR, OPINIONS, &lossy]);
        // A bias of unknown size can only be given a least length, so that may take a second go.
        for _ in 0..2 {
            for (key, value) in run(&experiment).advice().filter(|(key, _)| key.starts_with("stop"))
            {
                experiment = experiment.set(key, value).unwrap();
            }
        }
        assert_eq!(run(&experiment).verdict(), Some(Verdict::Biased), "{loss}");
    }
}

#[test]
fn a_plateau_before_the_slowest_mode_has_moved_is_no_bias() {
    let parts = [&barbell(20), "protocol.name = 'averaging'\nnetwork.bandwidth = '1Gbit/s'"];
    assert_all(Verdict::Converged, "within", &seeds(20, &parts));
    let early = seeds(20, &[parts[0], parts[1], "stop.time = 8"]);
    assert_all(Verdict::Unsettled, "slowest mode", &early);
}

/// Averaging that gives its exact answer and says nothing else about itself.
struct Reticent {
    nodes: usize,
    /// The share of each difference that goes astray.
    waste: f64,
}

impl Protocol for Reticent {
    type Node = f64;
    type Message = (bool, f64);

    fn init(&self, id: NodeId) -> f64 {
        id.index() as f64
    }

    fn on_activation(&self, x: &mut f64, context: &mut Context<(bool, f64)>, link: Link) {
        context.send(link.peer(), (true, *x));
    }

    fn on_message(
        &self,
        x: &mut f64,
        context: &mut Context<(bool, f64)>,
        from: NodeId,
        (asks, number): (bool, f64),
    ) {
        let change = if asks { (number - *x) / 2.0 } else { -number - self.waste * number.abs() };
        *x += change;
        if asks {
            context.send(from, (false, change));
        }
    }

    fn read(&self, x: &f64, _: Moment) -> Reading {
        Reading::new(*x)
    }

    fn exact(&self) -> Answer {
        Answer::values(vec![(self.nodes - 1) as f64 / 2.0; self.nodes])
    }
}

#[test]
fn a_protocol_with_no_prediction_waits_for_the_slowest_mode_of_its_graph() {
    for (waste, verdict) in [(0.0, Verdict::Converged), (0.1, Verdict::Biased)] {
        let app = App::new()
            .protocol("reticent", move |_: NoParameters, _| Ok(Reticent { nodes: 40, waste }));
        let experiment = experiment(&[&barbell(20), "protocol.name = 'reticent'"]);
        let outcomes: Vec<_> =
            (0..20).map(|seed| app.run(&experiment.clone().seed(seed)).unwrap()).collect();
        assert_all(verdict, "exact answer", &outcomes);
    }
}

#[test]
fn a_fault_that_has_ended_leaves_the_limit_exact() {
    let healed = "faults = [{ until = 500, partition = [[0, 1, 2, 3, 4, 5, 6]] }]";
    let outcomes = seeds(10, &[RANDOM, OPINIONS, healed, "stop.time = 600"]);
    assert_all(Verdict::Unsettled, "on their way to it", &outcomes);
    assert!(
        outcomes
            .iter()
            .all(|outcome| outcome.predicted() == outcome.exact() && outcome.stderr().is_none())
    );
}

#[test]
fn a_fault_with_no_end_is_judged_as_the_same_network() {
    for (protocol, condition) in [
        (LOCALIZATION, "loss = 0.01"),
        (LOCALIZATION, "duplicate = 0.05"),
        (OPINIONS, "loss = 0.3"),
        (OPINIONS, "loss = { kind = 'bursty', rate = 0.3, burst = 4 }"),
        ("protocol.name = 'averaging'", "loss = 0.2"),
    ] {
        let [plain, from_the_start, late] =
            ["[network]\n", "[[faults]]\n", "[[faults]]\nat = 0.5\n"].map(|table| {
                run(&experiment(&[
                    RANDOM,
                    protocol,
                    "stop.activations = 6e5",
                    &format!("{table}{condition}"),
                ]))
            });
        assert_ne!(plain.verdict(), Some(Verdict::Converged));
        for spell in [from_the_start, late] {
            assert_eq!(
                (spell.verdict(), spell.predicted()),
                (plain.verdict(), plain.predicted()),
                "{spell:?}"
            );
        }
    }
}

#[test]
fn a_fault_that_the_run_never_came_to_changes_nothing() {
    let parts = [RANDOM, LOCALIZATION, "stop.time = 3000\nfaults = [{ at = 5000, loss = 0.5 }]"];
    assert_all(Verdict::Converged, "noise", &seeds(3, &parts));
}

#[test]
fn bursts_under_reliable_delivery_bias_only_time_averages() {
    let network = "network = { reliable = true, delay = 0.1, loss = { kind = 'bursty', rate = 0.3, burst = 10 } }";
    let averaged = run(&experiment(&[IRREGULAR, OPINIONS, network, "stop.activations = 4e5"]));
    assert_eq!(
        (averaged.predicted(), averaged.verdict()),
        (None, Some(Verdict::Biased)),
        "{averaged:?}"
    );
    let raw = run(&experiment(&[RANDOM, "protocol.name = 'push-sum'", network]));
    assert_eq!((raw.predicted(), raw.verdict()), (raw.exact(), Some(Verdict::Converged)));
}

#[test]
fn messages_that_are_only_late_are_no_bias() {
    let late =
        "protocol.name = 'push-sum'\nnetwork.delay = { kind = 'pareto', min = 0.01, shape = 0.5 }";
    let outcomes = seeds(10, &[RANDOM, late, "stop.activations = 1e5"]);
    assert_all(Verdict::Unsettled, "no finite mean", &outcomes);
    assert!(outcomes.iter().all(|outcome| outcome.advice().next().is_none()));
}

#[test]
fn duplicates_leave_push_sum_among_its_initial_values() {
    let parts = [
        "graph = { generator = 'ring', nodes = 3 }\nnetwork.duplicate = 0.9",
        "protocol = { name = 'push-sum', initial = [1, 2, 6] }\nstop.activations = 1e5",
    ];
    let outcomes = seeds(5, &parts);
    assert_all(Verdict::Biased, "changes the sum", &outcomes);
    assert!(outcomes.iter().flat_map(Outcome::values).all(|value| (1.0..=6.0).contains(value)));
}

#[test]
fn a_run_near_instability_says_so_and_a_stable_one_does_not() {
    let delayed = |delay: f64| {
        let graph = "graph = { generator = 'erdos-renyi', nodes = 20, seed = 1 }";
        seeds(
            8,
            &[graph, LOCALIZATION, &format!("network.delay = {delay}\nstop.activations = 2e5")],
        )
    };
    delayed(0.215).iter().for_each(|outcome| {
        assert_mentions(outcome.explanation(), &["near instability", "protocol.gamma"])
    });
    let stable = delayed(0.1);
    assert_all(Verdict::Converged, "noise", &stable);
    assert!(stable.iter().all(|outcome| outcome.advice().next().is_none()));
}

#[test]
fn a_run_that_is_far_off_is_not_finished_however_honest_its_noise() {
    let graph = "graph = { generator = 'barabasi-albert', nodes = 200, seed = 1 }";
    let outcomes = seeds(5, &[graph, "protocol.name = 'pagerank'\nstop.time = 80"]);
    assert!(
        outcomes.iter().all(|outcome| outcome.error() > Some(0.05) && outcome.stderr().is_some())
    );
    assert_all(Verdict::Unsettled, "noise is still", &outcomes);
}

#[test]
fn a_bias_that_noise_hides_is_not_convergence() {
    let outcomes = seeds(10, &[IRREGULAR, OPINIONS, "network.loss = 0.01\nstop.activations = 5e4"]);
    assert!(outcomes.iter().all(|outcome| outcome.verdict() != Some(Verdict::Converged)));
}

#[test]
fn a_target_that_the_limit_misses_is_not_convergence() {
    let parts = [RANDOM, "protocol.name = 'averaging'\nnetwork.loss = 0.3\nstop.error = 0.2"];
    assert_all(Verdict::Unsettled, "stop.error", &seeds(3, &parts));
}

#[test]
fn waiting_in_line_is_a_likely_cause_of_bias() {
    let ordered = "network = { ordered = true, delay = { kind = 'exponential', mean = 1 } }";
    let parts = [
        "graph = { generator = 'ring', nodes = 10, seed = 1 }",
        OPINIONS,
        ordered,
        "stop.activations = 1e4",
    ];
    assert!(seeds(10, &parts).iter().all(|outcome| outcome.verdict() != Some(Verdict::Converged)));
}

#[test]
fn one_long_burst_or_outage_is_no_bias() {
    // On a path the measurements fit exactly, so the limit is exact whatever is lost.
    let path = "graph = { generator = 'path', nodes = 6 }\nprotocol = { name = 'localization', anchors = ['0'] }";
    for network in [
        "network.loss = { kind = 'bursty', rate = 0.3, burst = 5000 }",
        "faults = [{ churn = { up = 1, down = 3000 }, state = 'kept', nodes = [2] }]",
    ] {
        let outcomes = seeds(20, &[path, network, "stop = { activations = 2e4, settled = true }"]);
        assert!(outcomes.iter().all(|outcome| outcome.verdict() != Some(Verdict::Biased)));
    }
}

#[test]
fn a_small_share_of_the_first_error_does_not_overrule_a_known_bias() {
    let outcome = run(&experiment(&["graph.edges = [[0, 1], [2, 3], [3, 4]]
        protocol = { name = 'averaging', initial = [1e7, 3e7, 1, 2, 9] }
        network.links = [{ between = [2, 3], loss = 1 }]"]));
    assert_eq!(outcome.verdict(), Some(Verdict::Biased));
}

#[test]
fn the_scale_of_the_values_changes_no_verdict() {
    for top in ["1e-200", "1", "1e160"] {
        let protocol = format!(
            "protocol = {{ name = 'opinions', susceptibility = 0.5, initial.uniform = [0, {top}] }}"
        );
        let outcome = run(&experiment(&[IRREGULAR, &protocol, "stop.activations = 1e5"]));
        assert!(
            outcome.verdict() == Some(Verdict::Converged) && outcome.stderr().is_some(),
            "{outcome:?}"
        );
    }
}
