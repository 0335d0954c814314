//! In format 2 a fault changes nothing before it starts, and no index changes what faults do.

use std::time::Duration;

use ergonet::{App, Engine, Experiment, Fault};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::Value;

use crate::support::probe::{notes, probe};
use crate::support::{assert_binomial, assert_distributed, experiment, run, traced};

const BASE: &str = "graph = { generator = 'complete', nodes = 5 }\nprotocol.name = 'averaging'
    network = { delay = { kind = 'exponential', mean = 0.1 }, loss = 0.1 }\nstop.time = 12";

/// A fault of any kind, that starts at a whole half second from `earliest` on.
pub fn any_fault(earliest: u32) -> impl Strategy<Value = String> {
    let parts = (0..13_usize, 0..5_u32, 1..5_u32, 2 * earliest..20, 1..12_u32, 1..9_u32);
    parts.prop_map(|(kind, a, step, at, span, size)| {
        let b = (a + step) % 5;
        let effect = [
            format!("partition = [[{a}], [{b}]]"),
            format!("partition = [[{a}], [{b}]], one_way = true"),
            format!("link_down = [[{a}, {b}]]"),
            format!("link_down = [[{a}, {b}]], one_way = true"),
            format!("loss = 0.{size}"),
            format!("loss = 0.{size}, nodes = [{a}, {b}]"),
            format!("delay = 0.{size}, links = [[{a}, {b}]], one_way = true"),
            format!("delay = 0.0{size}, loss = 0, nodes = [{a}]"),
            format!("duplicate = 0.{size}, nodes = [{a}]"),
            format!("pause = [{a}]"),
            format!("crash = [{a}, {b}]"),
            format!("churn = {{ up = {size}, down = 0.{size} }}"),
            format!("processing = 0.0{size}, nodes = [{a}]"),
        ];
        let (at, until) = (f64::from(at) / 2.0, f64::from(at + span) / 2.0);
        format!("{{ at = {at}, until = {until}, {} }}", effect[kind])
    })
}

fn with_faults(format: u32, faults: &[String]) -> Experiment {
    experiment(&[&format!("format = {format}\nfaults = [{}]", faults.join(", ")), BASE])
}

fn before(time: f64, experiment: &Experiment) -> Vec<Value> {
    let lines = traced(&App::new(), experiment).1.into_iter();
    lines.take_while(|line| line["t"].as_f64() < Some(time)).collect()
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 60, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Default::default() })]

    #[test]
    fn a_fault_changes_nothing_before_it_starts(
        faults in prop::collection::vec(any_fault(0), 0..6),
        (added, place, seed) in (any_fault(6), 0..6_usize, 0..1000_u64),
    ) {
        let mut more = faults.clone();
        more.insert(place.min(faults.len()), added);
        let [without, with] = [faults, more].map(|it| before(6.0, &with_faults(2, &it).seed(seed)));
        prop_assert!(without.len() > 100 && without == with);
    }

    /// A traced run looks each fault up, and an untraced one takes the short cut.
    #[test]
    fn the_short_cut_treats_faults_as_the_long_way_does(
        faults in prop::collection::vec(any_fault(0), 1..12),
        format in 1..=2_u32,
    ) {
        let experiment = with_faults(format, &faults);
        let (long, short) = (traced(&App::new(), &experiment.clone().engine(Engine::Actors)).0, run(&experiment));
        prop_assert_eq!((long.values(), long.messages()), (short.values(), short.messages()));
    }
}

#[test]
fn format_1_keeps_its_flaw_and_is_the_default() {
    let late = ["{ at = 100, crash = [1] }".to_owned()];
    let values = |format, faults: &[String]| run(&with_faults(format, faults)).values().to_vec();
    assert_ne!(values(1, &[]), values(1, &late));
    assert_eq!(values(2, &[]), values(2, &late));
    assert_eq!(run(&experiment(&[BASE])).values(), values(1, &[]));
    let error = App::new().run(&with_faults(3, &[])).unwrap_err().to_string();
    assert!(error.contains("formats up to 2"), "{error}");
}

#[test]
fn an_injected_fault_equals_one_in_the_file() {
    let faults = || {
        let second = Duration::from_secs(1);
        [
            Fault::crash([1]),
            Fault::partition([[0, 2]]),
            Fault::loss(0.7),
            Fault::processing([3], second / 9),
        ]
        .map(|fault| fault.lasting(3 * second))
    };
    let (plain, at) = (with_faults(2, &[]), Duration::from_secs(4));
    let listed =
        faults().into_iter().try_fold(plain.clone(), |it, fault| it.fault(fault.after(at)));
    let mut simulation = App::new().simulate(&plain).unwrap();
    simulation.run_until(at).unwrap();
    faults().into_iter().for_each(|fault| simulation.inject(fault).unwrap());
    simulation.run_until(Duration::from_secs(12)).unwrap();
    let values: Vec<f64> =
        simulation.ids().map(|id| simulation.reading(id).value().unwrap()).collect();
    assert_eq!(values, run(&listed.unwrap()).values());
}

#[test]
fn format_2_fires_as_a_poisson_process_across_its_blocks() {
    let graph = "format = 2\ngraph.edges = [['a', 'b'], ['a', 'c']]\nactivation.rate = 50";
    let simulation = probe(&[graph], 200.0);
    let sent = &notes(&simulation, 0).sent;
    let gaps = sent.windows(2).map(|pair| pair[1].0 - pair[0].0).collect();
    assert_distributed(gaps, |gap| 1.0 - (-100.0 * gap).exp());
    // A block has 256, so this pairs each link with the one at its place in the block before.
    let repeats = sent.iter().zip(&sent[256..]).filter(|(one, other)| one.1 == other.1).count();
    assert_binomial(repeats, sent.len() - 256, 0.5);
}

#[test]
fn format_2_churns_with_exponential_times() {
    let churn = "format = 2\nprotocol.name = 'averaging'\ngraph = { generator = 'ring', nodes = 3 }
        activation.rate = 0\nstop.time = 4000\nfaults = [{ churn = { up = 3, down = 1 } }]";
    let lines = traced(&App::new(), &experiment(&[churn])).1;
    for (ending, mean) in [("crash", 3.0), ("restart", 1.0)] {
        let spans = ["0", "1", "2"].into_iter().flat_map(|node| {
            let own: Vec<_> =
                lines.iter().filter(|it| it["node"] == node && it["event"] == "fault").collect();
            let time = |line: &Value| line["t"].as_f64().unwrap();
            let pairs = own.windows(2).filter(|pair| pair[1]["fault"] == ending);
            pairs.map(|pair| time(pair[1]) - time(pair[0])).collect::<Vec<_>>()
        });
        assert_distributed(spans.collect(), |span| 1.0 - (-span / mean).exp());
    }
}

#[test]
fn many_faults_are_stored_so_that_the_run_repeats() {
    let crash = |place: usize| {
        format!("{{ at = {}, until = 11, crash = [{}] }}", place as f64 / 20.0, place % 3)
    };
    let (folder, faults) = (tempfile::tempdir().unwrap(), Vec::from_iter((60..200).map(crash)));
    let first = App::new().run_into(&with_faults(2, &faults), &folder).unwrap();
    let again = run(&Experiment::from_file(folder.path().join("experiment.toml")).unwrap());
    assert_eq!((first.values(), first.messages()), (again.values(), again.messages()));
    assert!(first.messages().dropped_by["crashed"] > 0);
}
