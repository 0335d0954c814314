//! How fast each method gets there.

use ergonet::Verdict;

use crate::support::{
    IRREGULAR, THREE_PROTOCOLS, assert_reaches, distance, experiment, mean, norm, run, run_for,
};

#[test]
fn raw_values_keep_oscillating() {
    for protocol in THREE_PROTOCOLS {
        let [late, later] =
            [200_000, 200_050].map(|activations| run_for(&[IRREGULAR, protocol], activations));
        let size = norm(late.values().iter().copied());
        assert!(distance(late.values(), later.values()) > 0.02 * size, "{protocol}");
        assert!(distance(late.estimates(), later.estimates()) < 0.001 * size, "{protocol}");
    }
}

#[test]
fn the_mean_square_error_falls_as_one_over_k() {
    const SEEDS: u64 = 100;
    for protocol in THREE_PROTOCOLS {
        // The mean square, and the variance of its logarithm.
        let measure = |activations: u64| {
            let experiment =
                experiment(&[IRREGULAR, protocol]).set("stop.activations", activations).unwrap();
            let square =
                |seed| run(&experiment.clone().seed(activations + seed)).error().unwrap().powi(2);
            let squares: Vec<f64> = (0..SEEDS).map(square).collect();
            let average = mean(&squares);
            (
                average,
                norm(squares.iter().map(|square| square / average - 1.0)).powi(2)
                    / (SEEDS * SEEDS) as f64,
            )
        };
        let ((short, short_variance), (long, long_variance)) = (measure(4000), measure(64_000));
        let miss = (short / long / 16.0).ln();
        assert!(
            miss.abs() < 3.5 * (short_variance + long_variance).sqrt(),
            "{protocol}: {}",
            short / long
        );
    }
}

#[test]
fn noise_free_localization_converges_exponentially() {
    let parts = [
        "graph = { generator = 'complete', nodes = 10 }",
        "protocol = { name = 'localization', noise = 0 }",
    ];
    let digits = |activations| {
        let outcome = run_for(&parts, activations);
        -distance(outcome.values(), outcome.exact().unwrap()).log10()
    };
    // The mean square shrinks by 1 − 1/(n − 1) a step: 3.8 digits of the error in 150 steps.
    let [first, second, third] = [150, 300, 450].map(digits);
    assert!(
        second - first > 2.0 && third - second > 2.0 && third > 10.0,
        "{first} {second} {third}"
    );
}

const AFFINE: &str = "graph.matrix = [[0.1, 0.5, 0], [0.2, 0, -0.6], [0.7, 0.1, 0]]
    protocol = { name = 'affine', input = [1, 2, -1] }";

#[test]
fn memory_reaches_the_exact_answer_even_under_loss() {
    let anchored = "protocol = { name = 'localization', anchors = { a = 3 } }";
    let problems = [
        [IRREGULAR, anchored],
        [IRREGULAR, THREE_PROTOCOLS[1]],
        [IRREGULAR, THREE_PROTOCOLS[2]],
        [AFFINE, ""],
    ];
    for [graph, protocol] in problems {
        let lossy = experiment(&[
            graph,
            protocol,
            "network = { loss = 0.3, delay = 0.2 }\nstop.activations = 20000",
        ]);
        let outcome = run(&lossy.set("protocol.method", "memory").unwrap());
        assert!(outcome.error().unwrap() < 1e-12, "{outcome:?}");
        assert_eq!(outcome.verdict(), Some(Verdict::Converged));
    }
}

#[test]
fn decreasing_gain_brings_the_raw_values_to_the_exact_answer() {
    for protocol in THREE_PROTOCOLS {
        let gain =
            experiment(&[IRREGULAR, protocol]).set("protocol.method", "decreasing-gain").unwrap();
        let square = |activations: u64| {
            let limited = gain.clone().set("stop.activations", activations).unwrap();
            mean(
                &(0..8)
                    .map(|seed| run(&limited.clone().seed(seed)).error().unwrap().powi(2))
                    .collect::<Vec<_>>(),
            )
        };
        // 1/k gives 100, and each mean of eight is good to a factor of about two.
        assert!(square(2000) / square(200_000) > 25.0, "{protocol}");
    }
}

#[test]
fn affine_dynamics_average_to_their_fixed_point() {
    let outcome = run_for(&[AFFINE], 300_000);
    let x = outcome.exact().unwrap();
    let next = [
        0.1 * x[0] + 0.5 * x[1] + 1.0,
        0.2 * x[0] - 0.6 * x[2] + 2.0,
        0.7 * x[0] + 0.1 * x[1] - 1.0,
    ];
    assert!(distance(x, &next) < 1e-12);
    assert_reaches(&outcome, x);
}

#[test]
fn averaging_and_push_sum_reach_each_components_mean() {
    for name in ["averaging", "push-sum"] {
        let graph =
            "graph.edges = [[1, 2], [2, 3], [3, 1], [1, 3], [4, 5], [5, 4]]\nnetwork.delay = 0.1";
        let outcome = run_for(
            &[graph, &format!("protocol = {{ name = '{name}', initial = [1, 2, 6, 10, 20] }}")],
            5000,
        );
        assert!(distance(outcome.estimates(), &[3.0, 3.0, 3.0, 15.0, 15.0]) < 1e-12, "{outcome:?}");
    }
}
