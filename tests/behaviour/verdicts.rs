//! Verdicts and standard errors, over many seeds.

use ergonet::{Outcome, Verdict};

use crate::support::{IRREGULAR, THREE_PROTOCOLS, coverage, experiment, run};

fn hundred_runs(parts: &[&str], activations: u64) -> Vec<Outcome> {
    let experiment = experiment(parts).set("stop.activations", activations).unwrap();
    (0..100).map(|seed| run(&experiment.clone().seed(seed))).collect()
}

#[track_caller]
fn assert_mostly(verdict: Verdict, outcomes: &[Outcome]) {
    let wrong: Vec<_> =
        outcomes.iter().filter(|outcome| outcome.verdict() != Some(verdict)).collect();
    println!("{verdict}: {} of 100", 100 - wrong.len());
    assert!(wrong.len() <= 5, "{} wrong, such as {:?}", wrong.len(), wrong[0]);
}

#[test]
fn ideal_runs_converge_and_two_standard_errors_cover_the_answer() {
    for protocol in THREE_PROTOCOLS {
        let outcomes = hundred_runs(&[IRREGULAR, protocol, "network.delay = 0.05"], 100_000);
        assert_mostly(Verdict::Converged, &outcomes);
        let share = coverage(&outcomes);
        println!("coverage {share:.3} for {protocol}");
        assert!((0.90..=0.99).contains(&share), "{protocol}: {share}");
    }
}

#[test]
fn lossy_runs_are_biased_with_or_without_a_prediction() {
    for loss in ["0.3", "{ kind = 'bursty', rate = 0.3, burst = 3 }"] {
        assert_mostly(
            Verdict::Biased,
            &hundred_runs(
                &[IRREGULAR, THREE_PROTOCOLS[2], &format!("network.loss = {loss}")],
                200_000,
            ),
        );
    }
    assert_mostly(
        Verdict::Biased,
        &hundred_runs(&[IRREGULAR, "protocol.name = 'averaging'\nnetwork.loss = 0.3"], 5000),
    );
}

#[test]
fn short_runs_are_unsettled_with_or_without_a_prediction() {
    let slow = "graph = { generator = 'path', nodes = 100 }\nprotocol = { name = 'localization', anchors = { 0 = 10 } }";
    for network in ["", "network.loss = { kind = 'bursty', rate = 0.1, burst = 3 }"] {
        assert_mostly(Verdict::Unsettled, &hundred_runs(&[slow, network], 20_000));
    }
    assert_mostly(Verdict::Unsettled, &hundred_runs(&[IRREGULAR, THREE_PROTOCOLS[1]], 100));
}

#[test]
fn a_wandering_offset_is_unsettled() {
    assert_mostly(
        Verdict::Unsettled,
        &hundred_runs(&[IRREGULAR, THREE_PROTOCOLS[0], "network.loss = 0.2"], 10_000),
    );
}

#[test]
fn an_offset_has_no_limit_whatever_keeps_losing_the_replies() {
    let churn = "faults = [{ churn = { up = 20, down = 2 }, state = 'kept' }]";
    let wanders = |outcome: &Outcome| outcome.explanation().contains("offset wanders");
    let seeds = |parts: &[&str]| {
        let experiment = experiment(&[&[IRREGULAR], parts, &["stop.time = 5000"]].concat());
        Vec::from_iter((0..10).map(|seed| run(&experiment.clone().seed(seed))))
    };
    for conditions in [
        &format!("network.delay = 0.05\n{churn}"),
        "network.delay = 0.05\ngraph.link_churn = { up = 5, down = 2 }",
        "network = { bandwidth = 500, queue = 1 }",
    ] {
        for outcome in seeds(&[THREE_PROTOCOLS[0], conditions]) {
            assert_eq!(outcome.verdict(), Some(Verdict::Unsettled), "{outcome}");
            assert!(wanders(&outcome), "{outcome}");
            assert!(outcome.advice().all(|(key, _)| !key.starts_with("stop.")), "{outcome}");
        }
    }
    let anchored = "protocol = { name = 'localization', anchors = { a = 1 } }";
    for parts in [
        [THREE_PROTOCOLS[0], churn, ""],
        [THREE_PROTOCOLS[0], churn, "network = { delay = 0.05, reliable = true }"],
        [anchored, churn, "network.delay = 0.05"],
    ] {
        assert!(!seeds(&parts).iter().any(wanders), "{parts:?}");
    }
}

#[test]
fn unstable_runs_diverge_and_stop_early() {
    let outcomes = hundred_runs(
        &[
            "graph = { generator = 'complete', nodes = 10 }\nprotocol.name = 'localization'\nnetwork.delay = 2",
        ],
        10_000_000,
    );
    assert_mostly(Verdict::Diverged, &outcomes);
    assert!(outcomes.iter().all(|outcome| outcome.activations() < 100_000));
}

#[test]
fn a_run_with_no_limits_stops_once_its_verdict_is_clear() {
    let stop = |network| run(&experiment(&[IRREGULAR, THREE_PROTOCOLS[2], network]));
    let (ideal, lossy) = (stop(""), stop("network.loss = 0.3\nstop.error = 1e-4"));
    assert_eq!(
        (ideal.verdict(), lossy.verdict()),
        (Some(Verdict::Converged), Some(Verdict::Biased))
    );
    assert!(ideal.activations() <= 1_000_000 && lossy.activations() < 10_000_000);
}

const RING: &str = "graph = { generator = 'ring', nodes = 10, reach = 2 }";

#[test]
fn nothing_is_biased_while_the_first_messages_are_under_way() {
    let slow = "protocol.name = 'averaging'\nnetwork = { delay = 100, duplicate = 0.001 }";
    assert_mostly(Verdict::Unsettled, &hundred_runs(&[RING, slow], 1500));
}

#[test]
fn a_bias_of_a_few_times_the_noise_of_many_nodes_is_not_convergence() {
    let churn = crate::support::read(crate::support::in_repository("configs/churn.toml"));
    let outcomes = hundred_runs(&[&churn], 50_000);
    assert!(
        outcomes.iter().filter(|outcome| outcome.verdict() == Some(Verdict::Converged)).count()
            <= 5
    );
}

#[test]
fn convergence_is_judged_against_the_spread_of_the_values() {
    for initial in ["{ uniform = [1e6, 1000001] }", "[0.1, 0.2, -0.3, 0, 0, 0, 0, 0, 0, 0]"] {
        let outcome = run(&experiment(&[
            RING,
            &format!("protocol = {{ name = 'averaging', initial = {initial} }}"),
        ]));
        assert_eq!(outcome.verdict(), Some(Verdict::Converged));
        crate::support::assert_close(outcome.estimates(), outcome.exact().unwrap(), 1e-5);
    }
}

#[test]
fn the_advice_fits_the_cause() {
    let cases = [
        (
            "'pagerank' }\nfaults = [{ churn = { up = 60, down = 5 } }]",
            "state = \"kept\"",
            "longer",
        ),
        ("'localization' }\nnetwork.duplicate = 0.2", "protocol.anchors", "longer"),
        ("'localization', method = 'memory' }\nnetwork.loss = 0.3", "an anchor", "reliable"),
        ("'localization', anchors = { 0 = 1e4 } }", "protocol.warmup", "offset wanders"),
        ("'opinions', susceptibility = 0.5 }\nnetwork.loss = 1", "100% loss", "reliable"),
        (
            "'averaging' }\nnetwork.delay = 0.3\nfaults = [{ at = 1, until = 9, partition = [[0, 1, 2]] }]",
            "reliable",
            "longer",
        ),
    ];
    for (rest, advised, not_advised) in cases {
        let outcome =
            crate::support::run_for(&[RING, &format!("protocol = {{ name = {rest}")], 50_000);
        assert!(
            outcome.explanation().contains(advised) && !outcome.explanation().contains(not_advised),
            "{outcome:?}"
        );
    }
}
