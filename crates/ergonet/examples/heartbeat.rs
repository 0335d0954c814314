//! A heartbeat failure detector, written as one `async fn` a node.
//!
//!     cargo run --release --example heartbeat -- run crates/ergonet/examples/heartbeat.toml --log info
//!     cargo run --release --example heartbeat -- sweep crates/ergonet/examples/heartbeat.toml

use std::sync::atomic::{AtomicU32, Ordering::Relaxed};
use std::time::Duration;

use ergonet::futures::future::{join, join_all};
use ergonet::{Actor, App, AsyncProtocol, Error, Event, NodeId, Setup, in_range, tracing};
use serde::{Deserialize, Serialize};

/// The keys of `[protocol]`.
#[derive(Clone, Copy, Deserialize, Serialize)]
#[serde(default)]
pub struct Parameters {
    /// Seconds between two pings to a neighbour, and the time that it has to answer.
    period: f64,
    /// Unanswered pings in a row after which it is suspected.
    patience: u32,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { period: 0.5, patience: 4 }
    }
}

/// What nodes send each other.
#[derive(Clone, Deserialize, Serialize)]
pub enum Beat {
    /// Are you there?
    Ping,
    /// Yes.
    Pong,
}

/// Answers pings, and watches each neighbour.
async fn node(actor: Actor<Beat>, parameters: Parameters) {
    // Adding 0 puts the count in the results of a run that has none.
    actor.count_by("false_suspicions", 0);
    actor.publish_metric("suspects", 0.0);
    let suspects = AtomicU32::new(0);
    let watchers = actor.links().map(|link| watch(&actor, link.peer(), parameters, &suspects));
    join(answer(&actor), join_all(watchers)).await;
}

async fn answer(actor: &Actor<Beat>) {
    loop {
        if let Event::Request { request, .. } = actor.next().await {
            actor.reply(request, Beat::Pong);
        }
    }
}

async fn watch(actor: &Actor<Beat>, peer: NodeId, parameters: Parameters, suspects: &AtomicU32) {
    let period = Duration::from_secs_f64(parameters.period);
    let mut misses = 0;
    loop {
        let (reply, ()) = join(actor.request(peer, Beat::Ping, period), actor.sleep(period)).await;
        let was_suspected = misses >= parameters.patience;
        misses = if reply.is_ok() { 0 } else { misses + 1 };
        match (was_suspected, misses >= parameters.patience) {
            (false, true) => {
                tracing::info!("suspects {}", actor.name(peer));
                suspects.fetch_add(1, Relaxed);
                // The node cannot know whether it is right. A witness can.
                actor.witness(move |truth| match truth.down_for(peer) {
                    Some(seconds) => truth.record("detection_time", seconds),
                    None => truth.count("false_suspicions"),
                });
            }
            (true, false) => {
                tracing::info!("trusts {} again", actor.name(peer));
                suspects.fetch_sub(1, Relaxed);
            }
            _ => {}
        }
        actor.publish_metric("suspects", suspects.load(Relaxed).into());
    }
}

/// Sets the protocol up.
pub fn heartbeat(parameters: Parameters, _: &mut Setup) -> Result<AsyncProtocol<Beat>, Error> {
    in_range("protocol.period", parameters.period, 1e-6..=1e6)?;
    Ok(AsyncProtocol::new(move |actor| node(actor, parameters)))
}

fn main() -> std::process::ExitCode {
    App::new().protocol("heartbeat", heartbeat).main()
}
