//! The `foca` crate's SWIM, unmodified. It does no I/O of its own, so its datagrams and timers only
//! have to be passed on.
//!
//!     cargo run --release --example swim -- sweep crates/ergonet/examples/swim.toml

use std::num::NonZeroU32;
use std::time::Duration;

use ergonet::{App, Context, Error, NoParameters, NodeId, NodeMetrics, Protocol, Random, Setup};
use foca::{Config, Foca, NoCustomBroadcast, Notification, PostcardCodec};
use serde::{Deserialize, Serialize};

/// SWIM never takes back a member that it has declared down, so each comeback is a new one.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub struct Member {
    node: NodeId,
    generation: u32,
}

impl foca::Identity for Member {
    type Addr = NodeId;

    fn renew(&self) -> Option<Self> {
        Some(Self { generation: self.generation + 1, ..*self })
    }

    fn addr(&self) -> NodeId {
        self.node
    }

    fn win_addr_conflict(&self, other: &Self) -> bool {
        self.generation > other.generation
    }
}

/// What foca sends, and what it asks to be reminded of.
#[derive(Clone, Deserialize, Serialize)]
#[allow(missing_docs)]
pub enum Message {
    Datagram(Vec<u8>),
    Timer(foca::Timer<Member>),
}

struct Runtime<'a, 'b>(&'a mut Context<'b, Message>);

impl foca::Runtime<Member> for Runtime<'_, '_> {
    fn send_to(&mut self, to: Member, data: &[u8]) {
        self.0.send(to.node, Message::Datagram(data.to_vec()));
    }

    fn submit_after(&mut self, timer: foca::Timer<Member>, after: Duration) {
        self.0.start_timer(after, Message::Timer(timer));
    }

    fn notify(&mut self, notification: Notification<'_, Member>) {
        if let Notification::MemberDown(&Member { node, .. }) = notification {
            self.0.witness(move |truth| match truth.down_for(node) {
                Some(seconds) => truth.record("detection_time", seconds),
                None => truth.count("false_suspicions"),
            });
        }
    }
}

/// A node's state.
#[derive(Default)]
pub struct Node {
    generation: u32,
    foca: Option<Foca<Member, PostcardCodec, Random, NoCustomBroadcast>>,
}

/// foca's settings for a local network.
pub struct Swim(Config);

impl Protocol for Swim {
    type Node = Node;
    type Message = Message;

    fn init(&self, _: NodeId) -> Node {
        Node::default()
    }

    fn recover(&self, node: &mut Node, crashed: Node) {
        node.generation = crashed.next_generation();
    }

    fn on_start(&self, node: &mut Node, context: &mut Context<Message>) {
        context.count_by("false_suspicions", 0);
        let own = Member { node: context.id(), generation: node.next_generation() };
        let foca = node.foca.insert(Foca::new(
            own,
            self.0.clone(),
            context.random().fork(),
            PostcardCodec,
        ));
        for link in context.links() {
            let neighbour = Member { node: link.peer(), generation: 0 };
            foca.announce(neighbour, Runtime(context)).expect("an announcement fits a datagram");
        }
    }

    fn on_message(
        &self,
        node: &mut Node,
        context: &mut Context<Message>,
        _: NodeId,
        message: Message,
    ) {
        let Some(foca) = &mut node.foca else { return };
        let outcome = match message {
            Message::Datagram(bytes) => foca.handle_data(&bytes, Runtime(context)),
            Message::Timer(timer) => foca.handle_timer(timer, Runtime(context)),
        };
        if let Err(error) = outcome {
            ergonet::tracing::warn!("{error}");
        }
    }

    fn measure(&self, node: &Node, metrics: &mut NodeMetrics) {
        if let Some(foca) = node.foca.as_ref().filter(|_| !metrics.is_down(metrics.id())) {
            metrics.set("members", foca.num_members() as f64 + 1.0);
        }
    }
}

impl Node {
    fn next_generation(&self) -> u32 {
        self.foca.as_ref().map_or(self.generation, |foca| foca.identity().generation + 1)
    }
}

/// Sets the protocol up.
pub fn swim(_: NoParameters, setup: &mut Setup) -> Result<Swim, Error> {
    Ok(Swim(Config::new_lan(NonZeroU32::new(setup.node_count() as u32).unwrap_or(NonZeroU32::MIN))))
}

fn main() -> std::process::ExitCode {
    App::new().protocol("swim", swim).main()
}
