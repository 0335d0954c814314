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

/// What a node gives on every engine, and in a simulation with each kind of runtime around it.
fn everywhere<F>(node: fn(Actor<u32>) -> F) -> Vec<Result<Vec<f64>, String>>
where
    F: Future<Output = ()> + Send + 'static,
{
    let on_engine = |engine| Ok(run(node, engine, "")?.values()[..2].to_vec());
    let simulated = move || {
        let pair = experiment(&["graph.edges = [[0, 1]]\nactivation.rate = 0"]);
        let mut simulation = pair.simulate(|_: NoParameters, _| Ok(AsyncProtocol::new(node)))?;
        simulation.run_until(9 * SECOND)?;
        Ok([0, 1].map(|it| simulation.reading(NodeId::new(it)).value().unwrap()).to_vec())
    };
    let in_task = |mut builder: tokio::runtime::Builder| {
        let runtime = builder.enable_time().build().unwrap();
        runtime.block_on(runtime.spawn(async move { simulated() })).unwrap()
    };
    let runtimes = [
        tokio::runtime::Builder::new_current_thread(),
        tokio::runtime::Builder::new_multi_thread(),
    ];
    let all = ENGINES.map(on_engine).into_iter().chain([simulated()]).chain(runtimes.map(in_task));
    all.map(|outcome: Result<_, Error>| outcome.map_err(|error| error.to_string())).collect()
}

#[test]
fn a_spawned_task_is_the_same_error_everywhere() {
    async fn later(actor: Actor<u32>) {
        actor.sleep(SECOND).await;
        tokio::spawn(actor.sleep(SECOND));
        actor.next().await;
    }
    let outcomes = [
        everywhere(later),
        everywhere(|_| async { tokio::spawn(async {}).await.unwrap() }),
        everywhere(|_| async { drop(tokio::task::spawn_local(async {})) }),
        everywhere(|_| async { drop(tokio::task::spawn_blocking(|| ())) }),
        everywhere(|_| {
            tokio::spawn(async {});
            async {}
        }),
    ];
    for outcome in outcomes.concat() {
        assert_mentions(&outcome.unwrap_err(), &["spawned a tokio task", "FuturesUnordered"]);
    }
}

#[test]
fn busy_channels_and_yields_finish_in_their_instant_everywhere() {
    async fn node(actor: Actor<u32>) {
        actor.sleep(SECOND).await;
        let (sender, mut receiver) = tokio::sync::mpsc::channel(200);
        let senders: FuturesUnordered<_> = (0..2)
            .map(|_| async {
                for item in 1..=500 {
                    sender.send(item).await.unwrap();
                    if item % 250 == 0 {
                        tokio::task::yield_now().await;
                    }
                }
            })
            .collect();
        let sum = async {
            let mut sum = 0;
            for _ in 0..1000 {
                sum += receiver.recv().await.unwrap();
            }
            sum
        };
        let (_, sum) = ergonet::futures::join!(senders.count(), sum);
        tokio::task::yield_now().await;
        actor.publish(Reading::new(f64::from(sum) + actor.clock()));
    }
    for outcome in everywhere(node) {
        assert_eq!(outcome, Ok(vec![250_501.0; 2]));
    }
}

#[test]
fn dead_timers_take_none_of_a_slow_node_s_time() {
    /// Fifteen timers die, and would all have rung just before the last sleep ends.
    async fn node(actor: Actor<u32>) {
        if actor.id().index() > 0 {
            while let Event::Request { request, .. } = actor.next().await {
                actor.reply(request, 0);
            }
        }
        let until = |time: f64| Duration::from_secs_f64(time - actor.clock());
        for _ in 0..5 {
            actor.cancel_timer(actor.start_timer(until(9.0), 0));
            drop(actor.sleep(until(9.0)));
            actor.request(NodeId::new(1), 0, until(9.0)).await.unwrap();
        }
        actor.sleep(until(9.125)).await;
        actor.publish(Reading::new(actor.clock()));
    }
    for engine in ENGINES {
        assert_eq!(run(node, engine, "nodes.processing = 0.25").unwrap().values()[0], 9.375);
    }
}

#[test]
fn an_async_protocol_can_register_features() {
    let app = App::new().protocol("async", |_: NoParameters, _| {
        let protocol = AsyncProtocol::new(async |actor: Actor<()>| actor.sleep(SECOND).await);
        Ok(protocol.with_features(|features| {
            features.ignores_activations();
        }))
    });
    let keys = "graph.edges = [[0, 1]]\nprotocol.name = 'async'\nstop.time = 1e9";
    assert_eq!(app.run(&experiment(&[keys])).unwrap().kappas(), [0, 0]);
}
