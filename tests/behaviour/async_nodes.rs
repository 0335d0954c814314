//! Nodes written as one `async fn`.

use std::time::Duration;

use ergonet::futures::select_biased;
use ergonet::futures::stream::{FuturesUnordered, StreamExt};
use ergonet::{
    Actor, App, AsyncProtocol, Engine, Error, Event, NoParameters, NodeId, Outcome, Reading,
};

use crate::support::{ENGINES, assert_mentions, experiment};

const SECOND: Duration = Duration::from_secs(1);

fn run<F>(node: fn(Actor<u32>) -> F, engine: Engine, more: &str) -> Result<Outcome, Error>
where
    F: Future<Output = ()> + Send + 'static,
{
    let app = App::new().protocol("async", move |_: NoParameters, _| Ok(AsyncProtocol::new(node)));
    app.run(&experiment(&["graph = { generator = 'star', nodes = 41 }\nprotocol.name = 'async'\nactivation.rate = 0", more]).engine(engine))
}

/// The hub asks all leaves at once and publishes the sum of the answers. Odd leaves stay silent.
async fn poll_leaves(actor: Actor<u32>) {
    let index = actor.id().index() as u32;
    if index == 0 {
        let asked: FuturesUnordered<_> =
            actor.links().map(|link| actor.request(link.peer(), 1000, SECOND)).collect();
        let sum = asked.fold(0, async |sum, reply| sum + reply.unwrap_or(0)).await;
        actor.publish(Reading::new(f64::from(sum) + actor.clock()));
    } else if let Event::Request { request, message, .. } = actor.next().await
        && index.is_multiple_of(2)
    {
        actor.reply(request, message + index);
    }
}

#[test]
fn requests_are_answered_or_time_out_on_every_engine() {
    for engine in ENGINES {
        let outcome = run(poll_leaves, engine, "network.delay = '100ms'").unwrap();
        assert_eq!(outcome.values()[0], 20_000.0 + 420.0 + 1.0, "{engine}");
        assert_eq!(outcome.time(), SECOND);
    }
}

#[test]
fn a_dropped_wait_loses_no_event() {
    async fn node(actor: Actor<u32>) {
        if actor.id().index() == 1 {
            actor.sleep(SECOND * 5 / 2).await;
            return actor.send(NodeId::new(0), 7);
        }
        for waited in 0..5 {
            select_biased! {
                () = actor.sleep(SECOND) => {}
                _ = actor.next() => return actor.publish(Reading::new(waited.into())),
            }
        }
    }
    for engine in ENGINES {
        assert_eq!(run(node, engine, "").unwrap().values()[0], 2.0);
    }
}

#[test]
fn a_sleep_survives_a_crash_that_keeps_the_state_and_starts_again_after_one_that_does_not() {
    async fn node(actor: Actor<u32>) {
        actor.sleep(10 * SECOND).await;
        actor.publish(Reading::new(actor.clock()));
    }
    let faults = "faults = [{ at = 1, until = 3, crash = [0], state = 'kept' }, { at = 1, until = 3, crash = [1] }]";
    assert_eq!(run(node, Engine::Inline, faults).unwrap().values()[..3], [10.0, 13.0, 10.0]);
}

#[test]
fn awaiting_something_foreign_is_a_clear_error_on_every_engine() {
    for engine in ENGINES {
        let timer = run(|_| async { tokio::time::sleep(SECOND).await }, engine, "");
        let never = run(|_| std::future::pending(), engine, "");
        for outcome in [timer, never] {
            assert_mentions(
                &outcome.unwrap_err().to_string(),
                &["from outside the simulation", "its start"],
            );
        }
    }
}

#[test]
fn a_chosen_wiring_lets_either_end_of_a_directed_edge_start() {
    let app = App::new().protocol("async", |_: NoParameters, setup| {
        Ok(AsyncProtocol::new(async |_: Actor<u32>| ()).with_wiring(setup.undirected_wiring(None)))
    });
    let text = "graph.edges = [['a', 'b']]\nprotocol.name = 'async'\nstop.activations = 1000";
    let outcome = app.run(&experiment(&[text])).unwrap();
    crate::support::assert_binomial(outcome.kappas()[1] as usize, 1000, 0.5);
}
