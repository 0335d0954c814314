//! The library as a protocol's author meets it.

use std::sync::atomic::{AtomicU64, Ordering};
use std::time::Duration;

use ergonet::{App, Context, Fault, Link, NoParameters, NodeId, Protocol, tracing};

use crate::support::probe::{ONE_LINK, Probe, notes, probe};
use crate::support::{ENGINES, assert_mentions, experiment, traced};

/// Sends what `payload` gives, and panics on receiving 13.
struct Sender(fn(&Context<u64>) -> u64);

impl Protocol for Sender {
    type Node = ();
    type Message = u64;

    fn init(&self, _: NodeId) {}

    fn on_activation(&self, (): &mut (), context: &mut Context<u64>, link: Link) {
        context.send(link.peer(), self.0(context));
    }

    fn on_message(&self, (): &mut (), context: &mut Context<u64>, _: NodeId, number: u64) {
        context.meet();
        tracing::info!(number, "got one");
        assert!(number != 13, "unlucky");
    }
}

fn counting_app() -> App {
    App::new().protocol("sender", |_: NoParameters, _| Ok(Sender(|context| context.kappa())))
}

#[test]
fn a_panic_names_its_node_and_event_on_every_engine() {
    for engine in ENGINES {
        let error = counting_app()
            .run(&experiment(&[ONE_LINK, "protocol.name = 'sender'"]).seed(7).engine(engine))
            .unwrap_err();
        assert_mentions(
            &error.to_string(),
            &[r#"node "b" panicked"#, r#"message 24 from "a""#, "seed 7", "unlucky"],
        );
        assert!(!error.is_bad_input());
    }
}

#[test]
fn logs_carry_the_node_its_kappa_and_the_simulated_time_on_every_engine() {
    for engine in ENGINES {
        let experiment = experiment(&[ONE_LINK, "protocol.name = 'sender'\nstop.activations = 5"])
            .engine(engine);
        let (outcome, trace) = traced(&counting_app(), &experiment);
        let last = trace.iter().rfind(|line| line["event"] == "log").unwrap();
        assert_eq!(
            (&last["node"], &last["kappa"], &last["text"]),
            (&"b".into(), &5.into(), &"got one number=5".into())
        );
        assert_eq!(last["fields"], serde_json::json!({ "number": 5 }));
        assert!((last["t"].as_f64().unwrap() - outcome.time().as_secs_f64()).abs() < 1e-9);
    }
}

#[test]
fn log_fields_keep_their_types() {
    let node = |_: ergonet::Actor<()>| async {
        tracing::info!(term = -3, share = 0.5, odd = f64::NAN, won = true, who = "a\"b", peers = ?[1, 2], "voted");
    };
    let app = App::new()
        .protocol("vote", move |_: NoParameters, _| Ok(ergonet::AsyncProtocol::new(node)));
    let (_, trace) =
        traced(&app, &experiment(&[ONE_LINK, "protocol.name = 'vote'\nstop.time = 0"]));
    let expected =
        r#"{"term":-3,"share":0.5,"odd":"NaN","won":true,"who":"a\"b","peers":"[1, 2]"}"#;
    assert_eq!(
        trace.iter().find(|line| line["event"] == "log").unwrap()["fields"].to_string(),
        expected
    );
}

#[test]
fn the_protocol_is_on_view() {
    struct Quorum(usize);
    impl Protocol for Quorum {
        type Node = ();
        type Message = ();
        fn init(&self, _: NodeId) {}
    }
    let simulation =
        experiment(&[ONE_LINK]).simulate(|_: NoParameters, setup| Ok(Quorum(setup.node_count())));
    assert_eq!(simulation.unwrap().protocol().0, 2);
}

#[test]
fn an_unknown_parameter_is_refused_even_if_serde_would_ignore_it() {
    let error = counting_app()
        .run(&experiment(&[ONE_LINK, "protocol = { name = 'sender', speed = 2 }"]))
        .unwrap_err();
    assert_mentions(&error.to_string(), &["experiment:4:", "protocol.speed", "unknown key"]);
}

#[test]
fn a_broken_invariant_stops_at_its_event_and_gives_the_seed() {
    let mut simulation =
        experiment(&[ONE_LINK]).seed(42).simulate(|_: NoParameters, _| Ok(Probe)).unwrap();
    simulation.invariant("few arrive", |simulation| notes(simulation, 1).received.len() < 3);
    assert_mentions(
        &simulation.run_until(Duration::from_secs(9)).unwrap_err().to_string(),
        &["few arrive", "seed 42"],
    );
    assert_eq!(notes(&simulation, 1).received.len(), 3);
}

#[test]
fn an_injected_fault_counts_from_now() {
    let mut simulation = probe(&[ONE_LINK], 2.5);
    simulation
        .inject(
            Fault::crash(["b"])
                .after(Duration::from_secs(1))
                .lasting(Duration::from_secs(2))
                .keeping_state(),
        )
        .unwrap();
    simulation.run_for(Duration::from_secs(5)).unwrap();
    assert_eq!(notes(&simulation, 1).starts, [0.0, 5.5]);
    assert_mentions(
        &simulation.inject(Fault::loss(2.0)).unwrap_err().to_string(),
        &["from 0 to 1"],
    );
    assert_mentions(&simulation.inject(Fault::pause(["c"])).unwrap_err().to_string(), &["\"c\""]);
}

#[test]
fn the_determinism_check_shows_the_first_event_that_differs() {
    static CALLS: AtomicU64 = AtomicU64::new(100);
    let check = |payload| {
        experiment(&[ONE_LINK])
            .check_determinism(|_: NoParameters, _| Ok(Sender(payload)), Duration::from_secs(20))
    };
    check(|context| 100 + context.kappa()).unwrap();
    let error =
        check(
            |context| {
                if context.kappa() == 1500 { CALLS.fetch_add(1, Ordering::Relaxed) } else { 0 }
            },
        )
        .unwrap_err();
    assert_mentions(
        &error.to_string(),
        &["differ at event 4501", r#""message":100"#, r#""message":101"#],
    );
}

#[tokio::test]
async fn every_engine_runs_inside_a_tokio_test() {
    assert!(probe(&[ONE_LINK], 1.0).activations() > 50);
    for engine in ENGINES {
        let experiment =
            experiment(&[ONE_LINK, "protocol.name = 'averaging'\nstop.activations = 10"]);
        let experiment =
            experiment.engine(engine).fault(Fault::delay(Duration::from_secs(9))).unwrap();
        assert_eq!(App::new().run(&experiment).unwrap().messages().in_flight, 10);
    }
}
