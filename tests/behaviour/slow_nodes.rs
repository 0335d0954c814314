//! Nodes that take time, against queueing theory.

use ergonet::{App, Verdict};

use crate::support::probe::{notes, probe};
use crate::support::{
    ENGINES, assert_balanced, assert_close, assert_distributed, experiment, mean, run,
};

/// Messages reach b at 100 a second.
fn times_at_b(processing: &str, seconds: f64) -> Vec<f64> {
    let fault = format!("faults = [{{ nodes = ['b'], processing = {processing} }}]");
    notes(&probe(&["format = 2", &fault, crate::support::probe::ONE_LINK], seconds), 1).delays()
}

/// The mean is within four standard errors, from 40 batches that are each far longer than a busy period.
#[track_caller]
fn assert_mean(times: &[f64], expected: f64) {
    let batches: Vec<f64> = times.chunks_exact(times.len() / 40).map(mean).collect();
    let squares = batches.iter().map(|batch| (batch - mean(&batches)).powi(2));
    let error = (squares.sum::<f64>() / (39.0 * 40.0)).sqrt();
    assert!(
        (mean(times) - expected).abs() < 4.0 * error && error < 0.02 * expected,
        "{} ± {error}",
        mean(times)
    );
}

#[test]
fn exponential_processing_is_an_m_m_1_queue() {
    // The node's own thousand ticks are over after 1000 s.
    for service_rate in [200.0, 125.0] {
        let processing = format!("{{ kind = 'exponential', mean = {} }}", 1.0 / service_rate);
        let times = &times_at_b(&processing, 7000.0)[110_000..];
        assert_mean(times, 1.0 / (service_rate - 100.0));
        let apart = times.iter().copied().step_by(300).collect();
        assert_distributed(apart, |time| 1.0 - (-(service_rate - 100.0) * time).exp());
    }
}

#[test]
fn constant_processing_meets_the_pollaczek_khinchine_formula() {
    let (time, load) = (0.007, 0.7);
    assert_mean(&times_at_b("0.007", 4000.0)[110_000..], time + load * time / (2.0 * (1.0 - load)));
}

#[test]
fn an_overloaded_node_keeps_order_and_drops_what_has_no_room() {
    let fault = "faults = [{ until = 100, nodes = ['b'], processing = 0.05 }]";
    let simulation = probe(&[fault, crate::support::probe::ONE_LINK], 99.0);
    assert!(notes(&simulation, 1).numbers().is_sorted());
    assert!((4090..=4096).contains(&simulation.messages().in_flight));
    assert!(simulation.messages().dropped_by["mailbox_full"] > 3000);
    // Once the fault is over the queue drains at once.
    assert_eq!(probe(&[fault, crate::support::probe::ONE_LINK], 101.0).messages().in_flight, 0);
}

#[test]
fn a_crash_loses_the_queue_and_a_pause_holds_it() {
    let faults = |fault: &str| {
        format!(
            "faults = [{{ nodes = ['b'], processing = 0.02 }}, {{ at = 5, until = 6, {fault} = ['b'] }}]"
        )
    };
    let crashed = probe(&[&faults("crash"), crate::support::probe::ONE_LINK], 5.5);
    assert!(crashed.messages().in_flight == 0 && crashed.messages().dropped_by["crashed"] > 200);
    let paused = probe(&[&faults("pause"), crate::support::probe::ONE_LINK], 9.0);
    let numbers = notes(&paused, 1).numbers();
    assert_eq!(numbers, Vec::from_iter(0..numbers.len()));
    assert!(
        notes(&paused, 1).received.iter().all(|it| !(5.0..6.0).contains(&it.at))
            && numbers.len() > 350
    );
}

#[test]
fn reliable_delivery_does_not_resend_what_waits_at_a_slow_node() {
    let slow = "graph = { generator = 'ring', nodes = 6 }\nprotocol.name = 'averaging'\nstop.time = 400
        nodes.processing = { kind = 'exponential', mean = 0.1 }\nnetwork = { delay = 0.01, reliable = true }";
    for engine in ENGINES {
        let outcome = App::new().run(&experiment(&[slow]).engine(engine)).unwrap();
        assert_balanced(outcome.messages());
        assert_eq!(outcome.verdict(), Some(Verdict::Converged));
    }
    let [actors, inline] = [0, 1].map(|place| run(&experiment(&[slow]).engine(ENGINES[place])));
    assert_eq!((actors.values(), actors.messages().resent), (inline.values(), 0));
}

#[test]
fn what_a_slow_node_has_acknowledged_outlasts_its_crash() {
    let keys =
        "graph = { generator = 'ring', nodes = 5 }\nprotocol.name = 'averaging'\nstop.time = 400
        nodes.processing = 0.15\nnetwork = { delay = 0.02, loss = 0.1, reliable = true }
        faults = [{ until = 40, churn = { up = 3, down = 1 }, state = 'kept' }]";
    for (seed, engine) in (0..9).zip(ENGINES.into_iter().cycle()) {
        let outcome = run(&experiment(&[keys]).engine(engine).seed(seed));
        assert_balanced(outcome.messages());
        assert_close(outcome.values(), outcome.exact().unwrap(), 1e-9);
    }
}

#[test]
fn it_is_handled_once_after_the_restart_or_dropped_if_none_comes() {
    let keys = "graph.edges = [['a', 'b']]\nprotocol = { name = 'rumour', mode = 'flood' }
        activation.rate = 0\nnetwork = { delay = 0.125, reliable = true }\nnodes.processing = 0.5";
    // With its acknowledgement cut off, the message comes again while it still waits.
    for more in ["", ", { at = 0.2, until = 0.4, partition = [['a']] }"] {
        for state in ["kept", "lost"] {
            let faults = format!(
                "faults = [{{ at = 0.25, until = 0.5, crash = ['b'], state = '{state}' }}{more}]"
            );
            let third =
                experiment(&[keys, &faults]).set("graph.edges", vec![["a", "b"], ["b", "c"]]);
            let outcome = run(&third.unwrap());
            assert_eq!(outcome.node_metric("informed_at").unwrap(), [0.0, 1.0, 1.625]);
            assert_eq!(outcome.metric("old_news"), Some(0.0));
        }
    }
    let gone = run(&experiment(&[keys, "faults = [{ at = 0.25, crash = ['b'] }]"]));
    assert_eq!((gone.messages().dropped_by["crashed"], gone.messages().in_flight), (1, 0));
}
