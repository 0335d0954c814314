//! Timed faults and clocks, down to a message in flight.

use std::time::Duration;

use crate::support::probe::{ONE_LINK, notes, probe};
use crate::support::{assert_binomial, assert_close, assert_distributed};

const BOTH_WAYS: &str = "graph = { edges = [['a', 'b']], directed = false }\nactivation.rate = 100\nnetwork.delay = 1\n";

#[test]
fn a_cut_drops_what_is_sent_or_due_while_it_lasts() {
    for (fault, reason) in
        [("partition = [['a']]", "partition"), ("link_down = [['a', 'b']]", "link_down")]
    {
        for one_way in [false, true] {
            let faults =
                format!("faults = [{{ at = 5, until = 8, {fault}, one_way = {one_way} }}]");
            let simulation = probe(&[BOTH_WAYS, &faults], 12.0);
            for (from, to, is_cut) in [(0, 1, true), (1, 0, !one_way)] {
                let survives = |sent: &f64| *sent <= 11.0 && !(is_cut && (4.0..8.0).contains(sent));
                let expected: Vec<f64> = notes(&simulation, from)
                    .sent
                    .iter()
                    .map(|sent| sent.0)
                    .filter(survives)
                    .collect();
                let arrived: Vec<f64> =
                    notes(&simulation, to).received.iter().map(|arrival| arrival.sent).collect();
                assert_eq!(arrived, expected);
            }
            assert_eq!(Vec::from_iter(simulation.messages().dropped_by.keys()), [reason]);
        }
    }
}

#[test]
fn a_spell_changes_what_is_sent_during_it() {
    let simulation =
        probe(&[ONE_LINK, "faults = [{ at = 20, until = 60, delay = 2, loss = 0.5 }]"], 100.0);
    let during = |time: f64| (20.0..60.0).contains(&time);
    let received = &notes(&simulation, 1).received;
    assert!(
        received.iter().all(|arrival| (arrival.at - arrival.sent > 1.99) == during(arrival.sent))
    );
    let sent = notes(&simulation, 0).sent.iter().filter(|sent| during(sent.0)).count();
    assert_binomial(simulation.messages().dropped as usize, sent, 0.5);
}

#[test]
fn a_paused_node_catches_up_when_it_resumes() {
    let mut simulation =
        probe(&[BOTH_WAYS, "faults = [{ at = 2.5, until = 6.25, pause = ['b'] }]"], 6.0);
    assert!(simulation.messages().in_flight > 300);
    simulation.run_until(Duration::from_secs(8)).unwrap();
    let paused = notes(&simulation, 1);
    assert_eq!(paused.ticks, [1.0, 2.0, 6.25, 7.25]);
    assert!(paused.sent.iter().all(|sent| !(2.5..6.25).contains(&sent.0)));
    assert!(paused.numbers().into_iter().eq(0..paused.received.len()));
    assert_eq!(simulation.messages().dropped, 0);
}

#[test]
fn a_crash_loses_messages_and_timers_and_maybe_the_state() {
    let crash = |state| {
        probe(
            &[
                BOTH_WAYS,
                &format!(
                    "faults = [{{ at = 2.5, until = 2.75, crash = ['b'], state = '{state}' }}]"
                ),
            ],
            5.0,
        )
    };
    let (kept, lost) = (crash("kept"), crash("lost"));
    assert_eq!(
        (&notes(&kept, 1).starts, &notes(&kept, 1).ticks),
        (&vec![0.0, 2.75], &vec![1.0, 2.0, 3.75, 4.75])
    );
    assert_eq!((&notes(&lost, 1).starts, &notes(&lost, 1).ticks), (&vec![2.75], &vec![3.75, 4.75]));
    assert_eq!(lost.kappa(lost.find("b").unwrap()), notes(&lost, 1).sent.len() as u64);
    let due_meanwhile =
        notes(&kept, 0).sent.iter().filter(|sent| (1.5..1.75).contains(&sent.0)).count();
    assert_eq!(kept.messages().dropped_by["crashed"], due_meanwhile as u64);
    // What it sent before the crash still arrives.
    assert!(notes(&kept, 0).received.iter().any(|arrival| (2.5..2.75).contains(&arrival.at)));
}

#[test]
fn churn_has_exponential_times_up_and_down() {
    let faults = "faults = [{ churn = { up = 3, down = 1 }, nodes = ['b'], state = 'kept' }]";
    let simulation =
        probe(&["graph.edges = [['a', 'b']]\nactivation.rate = 0.05", faults], 40_000.0);
    let cycles = notes(&simulation, 1).starts.windows(2).map(|pair| pair[1] - pair[0]).collect();
    assert_distributed(cycles, |t| 1.0 - 1.5 * (-t / 3.0).exp() + 0.5 * (-t).exp());
    assert_binomial(
        simulation.messages().dropped as usize,
        simulation.messages().sent as usize,
        0.25,
    );
    assert_eq!(notes(&simulation, 0).starts, [0.0]);
}

#[test]
fn a_clock_has_its_offset_and_timers_follow_its_drift() {
    let simulation =
        probe(&[ONE_LINK, "clocks = { offset = { b = -10 }, drift = { b = 0.25 } }"], 2.5);
    assert_close(&notes(&simulation, 0).ticks, &[1.0, 2.0], 1e-9);
    assert_close(&notes(&simulation, 1).ticks, &[-9.0, -8.0, -7.0], 1e-9);
}

#[test]
fn a_fault_comes_before_all_else_at_its_instant() {
    let simulation = probe(
        &[ONE_LINK, "faults = [{ at = 3, until = 4.5, crash = ['b'], state = 'kept' }]"],
        6.0,
    );
    assert_eq!(notes(&simulation, 1).ticks, [1.0, 2.0, 5.5]);
}

#[test]
fn a_node_that_is_out_starts_only_when_it_is_back() {
    let faults = "faults = [{ until = 2, crash = ['a'], state = 'kept' },
        { at = 1, until = 5, pause = ['b'] }, { at = 2, until = 3, crash = ['b'], state = 'kept' }]";
    let simulation = probe(&[ONE_LINK, faults], 6.0);
    assert_eq!(
        (&notes(&simulation, 0).starts, &notes(&simulation, 1).starts),
        (&vec![2.0], &vec![0.0, 5.0])
    );
}
