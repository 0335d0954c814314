//! Reliable delivery.

use crate::support::assert_binomial;
use crate::support::probe::{ONE_LINK, notes, probe};

#[test]
fn every_message_arrives_once_and_none_waits_for_another() {
    let network = "network = { reliable = true, delay = '10ms', loss = 0.3, duplicate = 0.2 }";
    let simulation =
        probe(&[ONE_LINK, network, "faults = [{ at = 100, pause = ['a'], until = 100.5 }]"], 130.0);
    let mut numbers = notes(&simulation, 1).numbers();
    assert!(!numbers.is_sorted());
    numbers.sort_unstable();
    assert!(numbers.windows(2).all(|pair| pair[0] < pair[1]) && numbers[10_000] == 10_000);
    // A first attempt that gets through takes the link's delay, whatever came before it.
    let prompt = notes(&simulation, 1).delays().iter().filter(|delay| **delay < 0.0101).count();
    assert_binomial(prompt, numbers.len(), 0.7);
    let messages = simulation.messages();
    assert_eq!(
        messages.sent,
        simulation.nodes().map(|notes| notes.sent.len() as u64).sum::<u64>()
            + messages.resent
            + messages.acknowledgements
    );
    assert_eq!(messages.acknowledgements, numbers.len() as u64 + messages.repeats);
    assert_binomial(messages.dropped as usize, messages.sent as usize, 0.3);
}

#[test]
fn the_timeout_follows_the_round_trip() {
    for delay in ["0", "'1ms'", "30"] {
        let simulation = probe(
            &[
                ONE_LINK,
                &format!("network = {{ reliable = true, window = 10000, delay = {delay} }}"),
            ],
            80.0,
        );
        assert_eq!(simulation.messages().resent, 0);
    }
}

#[test]
fn a_long_partition_keeps_a_bounded_backlog_and_heals() {
    let parts = [
        ONE_LINK,
        "network = { reliable = true, window = 20 }\nfaults = [{ until = 500, partition = [['a']] }]",
    ];
    let simulation = probe(&parts, 501.1);
    let messages = simulation.messages();
    let held_back = notes(&simulation, 1).received.iter().filter(|arrival| arrival.sent < 500.0);
    assert_eq!(held_back.count(), 20);
    assert!(messages.dropped_by["window_full"] > 45_000);
    // The back-off reaches its cap of a second within 18 attempts.
    assert!((20 * 499..20 * 520).contains(&messages.resent), "{messages:?}");
}

#[test]
fn resends_do_not_swamp_a_link_of_limited_bandwidth() {
    // Messages and acknowledgements take about half of it, so queues come and go.
    let graph = "graph = { edges = [['a', 'b']], directed = false }\nactivation.rate = 100";
    let messages =
        probe(&[graph, "network = { reliable = true, bandwidth = '130kbit/s' }"], 100.0).messages();
    assert!(messages.dropped == 0 && messages.resent < messages.sent / 100, "{messages:?}");
}
