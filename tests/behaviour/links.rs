//! Each model of a link against its own statistics.

use crate::support::probe::{ONE_LINK, notes, probe};
use crate::support::{Sandbox, assert_binomial, assert_close, assert_distributed, mean};

/// Φ, by Simpson's rule.
fn normal_cdf(z: f64) -> f64 {
    let density = |step: u32| (-(z * f64::from(step) / 100.0).powi(2) / 2.0).exp();
    let weight =
        |step: u32| if step.is_multiple_of(100) { 1.0 } else { f64::from(2 + 2 * (step % 2)) };
    0.5 + (0..=100).map(|step| weight(step) * density(step)).sum::<f64>() * z
        / 300.0
        / std::f64::consts::TAU.sqrt()
}

#[test]
fn delays_follow_their_distributions() {
    let check = |delay: &str, cdf: fn(f64) -> f64| {
        for format in ["format = 1", "format = 2"] {
            let simulation = probe(&[format, ONE_LINK, &format!("network.delay = {delay}")], 200.0);
            assert_distributed(notes(&simulation, 1).delays(), cdf);
        }
    };
    check("{ kind = 'uniform', min = '5ms', max = '15ms' }", |t| (t - 0.005) / 0.01);
    check("{ kind = 'exponential', mean = '10ms' }", |t| 1.0 - (-t / 0.01).exp());
    check("{ kind = 'normal', mean = '10ms', stdev = '10ms' }", |t| {
        (normal_cdf(t / 0.01 - 1.0) - normal_cdf(-1.0)) / normal_cdf(1.0)
    });
    check("{ kind = 'exponential', mean = '10ms', min = '4ms' }", |t| {
        1.0 - ((0.004 - t) / 0.006).exp()
    });
    check("{ kind = 'normal', mean = 0.01, stdev = 0.01, min = 0.01 }", |t| {
        2.0 * normal_cdf((t - 0.01) / 0.01) - 1.0
    });
    check("{ kind = 'log-normal', median = 0.01, sigma = 0.5, min = 0.004 }", |t| {
        normal_cdf(((t - 0.004) / 0.006).ln() / 0.5)
    });
    check("{ kind = 'log-normal', median = '10ms', sigma = 0.5 }", |t| {
        normal_cdf((t / 0.01).ln() / 0.5)
    });
    check("{ kind = 'pareto', min = '2ms', shape = 1.5 }", |t| 1.0 - (0.002 / t).powf(1.5));
}

#[test]
fn loss_and_duplication_have_their_chances() {
    let simulation = probe(&[ONE_LINK, "network = { loss = 0.2, duplicate = 0.1 }"], 200.0);
    let messages = simulation.messages();
    assert_binomial(messages.dropped_by["loss"] as usize, messages.sent as usize, 0.2);
    assert_binomial(messages.duplicated as usize, (messages.sent - messages.dropped) as usize, 0.1);
    let twice =
        notes(&simulation, 1).numbers().windows(2).filter(|pair| pair[0] == pair[1]).count();
    assert_eq!(twice as u64, messages.duplicated);
}

#[test]
fn bursts_have_their_mean_length_and_rate() {
    let simulation =
        probe(&[ONE_LINK, "network.loss = { kind = 'bursty', rate = 0.1, burst = 5 }"], 1000.0);
    let numbers = notes(&simulation, 1).numbers();
    let bursts: Vec<f64> = numbers
        .windows(2)
        .map(|pair| (pair[1] - pair[0] - 1) as f64)
        .filter(|lost| *lost > 0.0)
        .collect();
    // A burst's length is geometric, with variance 20. One starts after a delivery with chance 1/45.
    assert!((mean(&bursts) - 5.0).abs() < 4.0 * (20.0 / bursts.len() as f64).sqrt());
    assert_binomial(bursts.len(), numbers.len(), 0.1 / (5.0 * 0.9));
}

#[test]
fn messages_overtake_each_other_unless_the_link_keeps_order() {
    for ordered in [false, true] {
        let network = format!(
            "network = {{ ordered = {ordered}, delay = {{ kind = 'exponential', mean = 0.1 }} }}"
        );
        assert_eq!(notes(&probe(&[ONE_LINK, &network], 20.0), 1).numbers().is_sorted(), ordered);
    }
}

#[test]
fn bandwidth_limits_the_throughput_and_the_queue_the_wait() {
    // A message takes 1000 + 10 to 12 bytes, so a little over 25 ms: 40 a second of the 100 offered.
    let simulation = probe(
        &[ONE_LINK, "network = { bandwidth = '320kbit/s', header_bytes = 1000, queue = 10 }"],
        100.0,
    );
    let (delays, messages) = (notes(&simulation, 1).delays(), simulation.messages());
    assert!((3940..=3961).contains(&delays.len()), "{}", delays.len());
    assert!(delays.iter().all(|delay| (0.025..0.2531).contains(delay)));
    assert!(messages.dropped_by["queue_full"] > 5000 && messages.in_flight <= 10);
}

/// The first delay on each directed link of a triangle, in milliseconds, by sender and receiver.
fn first_delays(parts: &[&str]) -> Vec<f64> {
    let simulation = probe(parts, 30.0);
    let delay = |(from, to)| {
        let first =
            notes(&simulation, to).received.iter().find(|arrival| arrival.from == from).unwrap();
        1e3 * (first.at - first.sent)
    };
    [(0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)].map(delay).into()
}

const TRIANGLE: &str = "graph = { edges = [['a', 'b'], ['b', 'c'], ['a', 'c']], directed = false }";

#[test]
fn chosen_links_and_directions_can_differ() {
    let network = "network = { delay = '1ms', links = [
        { from = 'b', to = 'a', delay = '7ms' }, { between = ['b', 'c'], delay = '2ms' }, { to = 'a', delay = '3ms' }] }";
    assert_close(&first_delays(&[TRIANGLE, network]), &[1.0, 1.0, 7.0, 2.0, 3.0, 2.0], 1e-6);
}

#[test]
fn columns_of_the_graph_file_describe_their_links() {
    let sandbox = Sandbox::new();
    sandbox.write("g.csv", "source,target,ping\na,b,4\nb,c,0.5s\na,c,\n");
    let file = sandbox.path("g.csv");
    let graph = format!(
        "graph = {{ file = {file:?}, directed = false, columns.delay = 'ping', delay_unit = 'ms' }}"
    );
    assert_close(
        &first_delays(&[&graph, "network.delay = '1ms'"]),
        &[4.0, 1.0, 4.0, 500.0, 1.0, 500.0],
        1e-6,
    );
}

#[test]
fn a_latency_matrix_is_matched_by_name_and_halved_for_round_trips() {
    let sandbox = Sandbox::new();
    sandbox.write("rtt.csv", ",c,b,a\nc,0,10,20\nb,12,0,30\na,22,,0\n");
    let network = format!(
        "network.latency = {{ file = {:?}, unit = 'ms', kind = 'round-trip' }}",
        sandbox.path("rtt.csv")
    );
    assert_close(&first_delays(&[TRIANGLE, &network]), &[15.0, 11.0, 15.0, 6.0, 10.0, 5.0], 1e-6);
}

#[test]
fn unlabelled_sites_go_to_the_nodes_of_their_numbers_or_else_in_turn() {
    let sandbox = Sandbox::new();
    let path = sandbox.write("ms.txt", "0 3 50\n3 0 7\n50 7 0\n").path("ms.txt");
    let network = format!("network.latency = {{ file = {path:?}, unit = 'ms', kind = 'one-way' }}");
    for (edges, expected) in [
        ("[[2, 3], [3, 1], [1, 2]]", [7.0, 3.0, 7.0, 50.0, 3.0, 50.0]),
        ("[[0, 1], [1, 2], [2, 0]]", [3.0, 50.0, 3.0, 7.0, 50.0, 7.0]),
    ] {
        let graph = format!("graph = {{ edges = {edges}, directed = false }}");
        assert_close(&first_delays(&[&graph, &network]), &expected, 1e-6);
    }
}
