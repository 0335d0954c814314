//! PHOLD, the usual benchmark of parallel simulators: each node starts with one message, and
//! passes each that it gets to a random other node.
//!
//!     cargo run --release --example phold -- run crates/ergonet/examples/phold.toml

use std::hint::black_box;

use ergonet::{App, Context, Error, NodeId, Protocol, Setup};
use serde::{Deserialize, Serialize};

/// The keys of `[protocol]`.
#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub struct Phold {
    /// How many random numbers a handler draws in vain, to stand for a protocol with work to do.
    work: u32,
}

impl Protocol for Phold {
    type Node = ();
    type Message = ();

    fn init(&self, _: NodeId) {}

    #[inline]
    fn on_start(&self, (): &mut (), context: &mut Context<()>) {
        let others = context.node_count() - 1;
        let drawn = context.random().below(others);
        context.send(NodeId::new(drawn + usize::from(drawn >= context.id().index())), ());
    }

    #[inline]
    fn on_message(&self, node: &mut (), context: &mut Context<()>, _: NodeId, (): ()) {
        for _ in 0..self.work {
            black_box(context.random().bits());
        }
        self.on_start(node, context);
    }
}

/// Sets the protocol up.
pub fn phold(phold: Phold, setup: &mut Setup) -> Result<Phold, Error> {
    match setup.node_count() {
        2.. => Ok(phold),
        _ => Err(Error::at("graph", "a message needs another node to go to; use two or more")),
    }
}

fn main() -> std::process::ExitCode {
    App::new().protocol("phold", phold).main()
}
