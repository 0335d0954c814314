//! Verdicts and standard errors, over many seeds.

use ergonet::{Outcome, Verdict};

use crate::support::{IRREGULAR, THREE_PROTOCOLS, experiment, run};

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
        let (mut covered, mut total) = (0, 0);
        for outcome in &outcomes {
            for (node, stderr) in
                outcome.stderr().unwrap().iter().enumerate().filter(|(_, stderr)| **stderr > 1e-12)
            {
                covered += u32::from(
                    (outcome.estimates()[node] - outcome.exact().unwrap()[node]).abs()
                        <= 2.0 * stderr,
                );
                total += 1;
            }
        }
        let share = f64::from(covered) / f64::from(total);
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
