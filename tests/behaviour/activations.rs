//! Links fire as Poisson processes.

use rand::{Rng, SeedableRng};

use crate::support::probe::{notes, probe};
use crate::support::{assert_binomial, assert_distributed, run_for};

#[test]
fn gaps_are_exponential_at_slow_and_fast_rates() {
    for rate in [1e-3, 1e8] {
        let simulation = probe(
            &["graph.edges = [['a', 'b']]", &format!("activation.rate = {rate:e}")],
            20_000.0 / rate,
        );
        let sent = &notes(&simulation, 0).sent;
        assert!((sent.len() as f64 - 20_000.0).abs() < 4.0 * 20_000.0_f64.sqrt());
        // Times are whole nanoseconds. Spreading each evenly over its own undoes that exactly.
        let mut random = rand_xoshiro::SplitMix64::seed_from_u64(1);
        let mut times: Vec<f64> =
            sent.iter().map(|sent| sent.0 + 1e-9 * random.random::<f64>()).collect();
        times.sort_by(f64::total_cmp);
        assert_distributed(times.windows(2).map(|pair| pair[1] - pair[0]).collect(), |gap| {
            1.0 - (-rate * gap).exp()
        });
    }
}

#[test]
fn gaps_near_a_nanosecond_gather_no_rounding_bias() {
    let outcome = run_for(
        &["graph.edges = [['a', 'b']]\nprotocol.name = 'averaging'\nactivation.rate = 2e9"],
        1_000_000,
    );
    assert!((outcome.time().as_secs_f64() / 5e-4 - 1.0).abs() < 4.0 / 1000.0);
}

const FORK: &str = "graph.edges = [['a', 'b'], ['a', 'c'], ['a', 'd'], ['b', 'c']]";

#[test]
fn an_edge_can_have_its_own_rate() {
    let simulation = probe(&[FORK, "activation.rates = [['a', 'c', 5], ['a', 'd', 0]]"], 2000.0);
    let to = |peer| notes(&simulation, 0).sent.iter().filter(|sent| sent.1 == peer).count();
    let total = simulation.activations() as usize;
    assert!((total as f64 - 14_000.0).abs() < 4.0 * 14_000.0_f64.sqrt());
    assert_binomial(to(2), total, 5.0 / 7.0);
    assert_eq!(to(3), 0);
}

#[test]
fn per_node_each_node_with_a_link_fires_alike() {
    let simulation = probe(&[FORK, "activation.per = 'node'"], 5000.0);
    let total = simulation.activations() as usize;
    assert!((total as f64 - 10_000.0).abs() < 400.0);
    assert_binomial(notes(&simulation, 0).sent.len(), total, 0.5);
}

#[test]
fn the_network_leaves_the_activations_alone() {
    let [ideal, lossy] =
        ["", "network = { loss = 0.5, delay = 1 }"].map(|network| probe(&[FORK, network], 100.0));
    assert_eq!(notes(&ideal, 0).sent, notes(&lossy, 0).sent);
}
