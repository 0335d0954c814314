//! Rumour spreading, written as handlers.
//!
//!     cargo run --release --example rumour -- run crates/ergonet/examples/rumour.toml

use ergonet::{
    Answer, App, Context, Error, Link, Moment, NodeId, Protocol, Reading, Setup, Survey, tracing,
};
use serde::{Deserialize, Serialize};

/// The keys of `[protocol]`.
#[derive(Deserialize, Serialize)]
pub struct Parameters {
    /// The node that knows the rumour at the start.
    source: String,
}

/// A node that knows the rumour tells each neighbour that it meets.
pub struct Rumour {
    source: NodeId,
    nodes: usize,
}

/// The rumour, with the number of nodes that have passed it on.
#[derive(Clone, Deserialize, Serialize)]
pub struct News {
    hops: u32,
}

impl Protocol for Rumour {
    type Node = Option<News>;
    type Message = News;

    fn init(&self, id: NodeId) -> Option<News> {
        (id == self.source).then_some(News { hops: 0 })
    }

    fn on_start(&self, known: &mut Option<News>, context: &mut Context<News>) {
        if known.is_some() {
            learn(context, 0);
        }
    }

    fn on_activation(&self, known: &mut Option<News>, context: &mut Context<News>, link: Link) {
        if let Some(News { hops }) = known {
            context.send(link.peer(), News { hops: *hops + 1 });
        }
    }

    fn on_message(
        &self,
        known: &mut Option<News>,
        context: &mut Context<News>,
        from: NodeId,
        news: News,
    ) {
        if known.is_none() {
            tracing::info!(hops = news.hops, "heard it from {}", context.name(from));
            learn(context, news.hops);
            *known = Some(news);
        } else {
            context.count("old_news");
        }
    }

    fn read(&self, known: &Option<News>, _: Moment) -> Reading {
        Reading::new(f64::from(known.is_some()))
    }

    fn survey(&self, network: &mut Survey) {
        let times: Vec<f64> = network.metric("informed_at").map(|(_, time)| time).collect();
        network.set("coverage", times.len() as f64 / self.nodes as f64);
        if times.len() == self.nodes {
            network.set("time_to_all", times.into_iter().fold(0.0, f64::max));
        }
    }

    fn exact(&self) -> Answer {
        Answer::values(vec![1.0; self.nodes])
    }
}

/// The run is over once every node has come here.
fn learn(context: &mut Context<News>, hops: u32) {
    context.mark("informed_at");
    context.record("hops", hops.into());
    context.set_done(true);
}

/// Sets the protocol up.
pub fn rumour(parameters: Parameters, setup: &mut Setup) -> Result<Rumour, Error> {
    let source = setup.find("protocol.source", &parameters.source)?;
    Ok(Rumour { source, nodes: setup.node_count() })
}

fn main() -> std::process::ExitCode {
    App::new().protocol("my-rumour", rumour).main()
}
