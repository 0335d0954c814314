//! What a protocol says must hold is checked in every run, on every engine.

use std::time::Duration;

use ergonet::{
    Actor, App, AsyncProtocol, Context, Invariants, NoParameters, NodeId, Outcome, Protocol,
};

use crate::support::{ENGINES, Sandbox, assert_mentions, experiment};

/// Node i counts a tick every i + 1 seconds.
struct Counters;

fn period(id: NodeId) -> Duration {
    Duration::from_secs(id.index() as u64 + 1)
}

fn state(invariants: &mut Invariants<u32>) {
    invariants
        .over(|count| *count)
        .always("the sum is below 20", |views| {
            match views.up().map(|(_, count)| count).sum::<u32>() {
                ..20 => Ok(()),
                sum => Err(format!("it is <{sum}>")),
            }
        })
        .eventually("all have counted", Duration::from_secs(2), |views| {
            views.all().all(|(_, count)| *count > 0)
        });
}

impl Protocol for Counters {
    type Node = u32;
    type Message = ();

    fn init(&self, _: NodeId) -> u32 {
        0
    }

    fn on_start(&self, _: &mut u32, context: &mut Context<()>) {
        context.set_timer(period(context.id()), 0);
    }

    fn on_timer(&self, count: &mut u32, context: &mut Context<()>, _: u64) {
        *count += 1;
        self.on_start(count, context);
    }

    fn invariants(&self, invariants: &mut Invariants<u32>) {
        state(invariants);
    }
}

async fn counter(actor: Actor<()>) {
    for count in 0_u32.. {
        actor.show(count);
        actor.sleep(period(actor.id())).await;
    }
}

fn app() -> App {
    App::new()
        .protocol("handlers", |_: NoParameters, _| Ok(Counters))
        .protocol("async", |_: NoParameters, _| {
            Ok(AsyncProtocol::new(counter).with_invariants(state))
        })
}

const THREE: &str = "graph = { generator = 'ring', nodes = 3 }\nactivation.rate = 0";

/// The broken invariant with its time, and each ruling: the same in both styles and on every engine.
fn ruling(keys: &str) -> (Option<(String, f64)>, Vec<Option<bool>>) {
    let of = |outcome: Outcome| {
        let summary = serde_json::to_value(&outcome).unwrap();
        let rulings = summary["invariants"].as_array().into_iter().flatten();
        let broken =
            outcome.broken_invariant().map(str::to_owned).zip(summary["broken"]["time"].as_f64());
        (broken, rulings.map(|it| it["held"].as_bool()).collect())
    };
    let run = |name, engine| {
        of(app()
            .run(&experiment(&[keys, THREE]).set("protocol.name", name).unwrap().engine(engine))
            .unwrap())
    };
    let all = ENGINES.map(|engine| ["handlers", "async"].map(|name| run(name, engine))).concat();
    assert!(all.iter().all(|it| *it == all[0]), "{all:?}");
    all[0].clone()
}

#[test]
fn a_run_ends_at_the_event_that_breaks_what_must_always_hold() {
    // At 11 s the sum is 11 + 5 + 3.
    assert_eq!(ruling("stop.time = 11.5"), (None, vec![Some(true), Some(true)]));
    let broken = Some(("the sum is below 20".to_owned(), 12.0));
    assert_eq!(ruling("stop.time = 99"), (broken, vec![Some(false), None]));
    assert_eq!(ruling("stop.time = 99\ninvariants.enabled = false"), (None, vec![]));
}

#[test]
fn a_restart_can_break_it_with_no_change_of_state() {
    let keys =
        "stop.time = 99\nfaults = [{ at = 10.5, until = 14.25, crash = [0], state = 'kept' }]";
    assert_eq!(ruling(keys).0, Some(("the sum is below 20".to_owned(), 14.25)));
}

#[test]
fn what_must_hold_eventually_is_checked_only_long_enough_after_the_faults() {
    let crash =
        |end: f64| format!("stop.time = {end}\nfaults = [{{ at = 1, until = 5, crash = [2] }}]");
    assert_eq!(ruling(&crash(4.0)), (None, vec![Some(true), None]));
    assert_eq!(ruling(&crash(6.9)), (None, vec![Some(true), None]));
    let broken = Some(("all have counted".to_owned(), 7.5));
    assert_eq!(ruling(&crash(7.5)), (broken, vec![Some(true), Some(false)]));
    assert_eq!(ruling(&crash(8.5)), (None, vec![Some(true), Some(true)]));
}

#[test]
fn a_simulation_stops_there_too() {
    let mut simulation = experiment(&[THREE]).simulate(|_: NoParameters, _| Ok(Counters)).unwrap();
    let error = simulation.run_until(Duration::from_secs(99)).unwrap_err().to_string();
    assert_mentions(&error, &["seed 1", "\"the sum is below 20\" broke at t = 12 s", "it is <20>"]);
    assert_eq!(simulation.time(), Duration::from_secs(12));
}

#[test]
fn the_report_opens_at_the_broken_invariant() {
    let (sandbox, keys) = (Sandbox::new(), "protocol.name = 'handlers'\ntrace.enabled = true");
    app().run_into(&experiment(&[keys, THREE]), sandbox.path("out")).unwrap();
    let page = sandbox.read("out/report.html");
    assert_mentions(
        &page,
        &["<h1>Broken: the sum is below 20</h1>", "it is &lt;20&gt;", "broken: the sum"],
    );
    assert!(page.find("Sequence diagram") < page.find("<h2>The network"));
}

#[test]
fn showing_another_type_is_an_error_that_says_so() {
    let wrong = |actor: Actor<()>| async move { actor.show(1_u8) };
    let protocol = |_: NoParameters, _: &mut ergonet::Setup| {
        Ok(AsyncProtocol::new(wrong).with_invariants(state))
    };
    let error = experiment(&[THREE]).simulate(protocol).err().unwrap().to_string();
    assert_mentions(&error, &["the invariants are over u32"]);
}

#[test]
fn an_invariant_that_was_shown_nothing_has_not_held() {
    let app = App::new().protocol("mute", |_: NoParameters, _| {
        Ok(AsyncProtocol::new(|_: Actor<()>| async {}).with_invariants(state))
    });
    let mute = experiment(&["protocol.name = 'mute'\nexplore.seeds = 3", THREE]);
    let outcome = app.run(&mute).unwrap().to_string();
    assert!(outcome.contains("no node called Actor::show") && !outcome.contains("that held"));
    let search = app.explore(&ergonet::Search::new(mute), &ergonet::Control::new()).unwrap();
    let error = search.passed().unwrap_err().to_string();
    assert_mentions(&error, &["incomplete", "in 3 in which no node called Actor::show"]);
}

#[test]
fn all_that_break_at_one_event_are_reported_as_broken() {
    let app = App::new().protocol("own", |_: NoParameters, _| {
        Ok(AsyncProtocol::new(counter).with_invariants(|invariants: &mut Invariants<u32>| {
            invariants
                .over(|count| *count)
                .always("below 3", |views| views.all().all(|(_, count)| *count < 3))
                .always("below 9", |views| views.all().all(|(_, count)| *count < 9))
                .always("not 3", |views| views.all().all(|(_, count)| *count != 3));
            invariants.over(|count| *count > 2).always("low", |it| it.all().all(|(_, high)| !high));
        }))
    });
    for engine in ENGINES {
        let outcome =
            app.run(&experiment(&["protocol.name = 'own'", THREE]).engine(engine)).unwrap();
        let summary = serde_json::to_value(&outcome).unwrap();
        let held =
            [0, 1, 2, 3].map(|place| summary["invariants"][place]["held"].as_bool().unwrap());
        assert_eq!(
            (outcome.broken_invariant(), held),
            (Some("below 3"), [false, true, false, false])
        );
        assert_mentions(&outcome.to_string(), &["broken with it: ", "not 3", "low"]);
    }
}
