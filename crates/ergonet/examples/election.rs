//! Raft's leader election, with its invariants, and with a bug that can be switched on.
//!
//!     cargo run --release --example election -- explore crates/ergonet/examples/election.toml
//!     cargo run --release --example election -- explore crates/ergonet/examples/election.toml --set protocol.persist_vote=false

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use ergonet::{App, Context, Error, Invariants, NodeId, Protocol, Setup, Timer, Views, tracing};
use serde::{Deserialize, Serialize};

const HEARTBEAT: Duration = Duration::from_millis(50);
/// A node waits between this and twice this for a leader.
const PATIENCE: Duration = Duration::from_millis(150);

/// The keys of `[protocol]`.
#[derive(Deserialize, Serialize)]
pub struct Election {
    /// Whether a node's vote survives a crash, as it must.
    persist_vote: bool,
}

/// What nodes send each other, and what their timers carry.
#[derive(Clone, Deserialize, Serialize)]
#[allow(missing_docs)]
pub enum Message {
    Ask {
        term: u64,
    },
    Vote {
        term: u64,
    },
    Beat {
        term: u64,
    },
    /// The answer to anything from an earlier term.
    Stale {
        term: u64,
    },
    Timeout,
}

/// A node's state.
#[derive(Default)]
pub struct Node {
    term: u64,
    voted_for: Option<NodeId>,
    /// Empty unless it is a candidate or the leader.
    voters: BTreeSet<NodeId>,
    leads: bool,
    timer: Option<Timer>,
}

impl Node {
    /// A leader waits to send its next heartbeat, and any other node to hear one.
    fn wait(&mut self, context: &mut Context<Message>) {
        let wait =
            if self.leads { HEARTBEAT } else { PATIENCE.mul_f64(1.0 + context.random().uniform()) };
        if let Some(earlier) = self.timer.replace(context.start_timer(wait, Message::Timeout)) {
            context.cancel_timer(earlier);
        }
    }

    fn enter(&mut self, term: u64) {
        *self = Self { term, timer: self.timer, ..Self::default() };
    }

    /// A candidate asks for votes, and a leader says that it is there.
    fn announce(&mut self, context: &mut Context<Message>) {
        let term = self.term;
        for link in context.links() {
            context.send(
                link.peer(),
                if self.leads { Message::Beat { term } } else { Message::Ask { term } },
            );
        }
        self.wait(context);
    }
}

impl Protocol for Election {
    type Node = Node;
    type Message = Message;

    fn init(&self, _: NodeId) -> Node {
        Node::default()
    }

    fn recover(&self, node: &mut Node, crashed: Node) {
        node.term = crashed.term;
        if self.persist_vote {
            node.voted_for = crashed.voted_for;
        }
    }

    fn on_start(&self, node: &mut Node, context: &mut Context<Message>) {
        node.wait(context);
    }

    fn on_message(
        &self,
        node: &mut Node,
        context: &mut Context<Message>,
        from: NodeId,
        message: Message,
    ) {
        use Message::{Ask, Beat, Stale, Timeout, Vote};
        if let Ask { term } | Vote { term } | Beat { term } | Stale { term } = message {
            if term < node.term {
                return context.send(from, Stale { term: node.term });
            } else if term > node.term {
                node.enter(term);
            }
        }
        match message {
            Timeout if node.leads => node.announce(context),
            Timeout => {
                node.enter(node.term + 1);
                (node.voted_for, node.voters) = (Some(from), BTreeSet::from([from]));
                context.count("candidacies");
                node.announce(context);
            }
            Ask { term } if node.voted_for.is_none_or(|candidate| candidate == from) => {
                node.voted_for = Some(from);
                context.send(from, Vote { term });
                node.wait(context);
            }
            Vote { term } if !node.leads && !node.voters.is_empty() => {
                node.voters.insert(from);
                if 2 * node.voters.len() > context.node_count() {
                    tracing::info!(term, "leads");
                    node.leads = true;
                    node.announce(context);
                }
            }
            Beat { .. } => node.wait(context),
            Ask { .. } | Vote { .. } | Stale { .. } => {}
        }
    }

    fn invariants(&self, invariants: &mut Invariants<Node>) {
        let mut leader_of = BTreeMap::new();
        invariants
            .over(|node| View { term: node.term, leads: node.leads })
            .always("one leader a term", move |views| {
                for (id, view) in views.up().filter(|(_, view)| view.leads) {
                    if *leader_of.entry(view.term).or_insert(id) != id {
                        return Err(format!("term {} has had two leaders", view.term));
                    }
                }
                Ok(())
            })
            .eventually("all follow one leader", Duration::from_secs(3), all_follow_one_leader);
    }
}

/// What the invariants see of a node.
#[derive(Clone, Deserialize, PartialEq, Serialize)]
struct View {
    term: u64,
    leads: bool,
}

fn all_follow_one_leader(views: &Views<View>) -> bool {
    let leader = views.up().find(|(_, view)| view.leads);
    leader.is_some_and(|(_, leader)| views.up().all(|(_, view)| view.term == leader.term))
}

/// Sets the protocol up.
pub fn election(election: Election, _: &mut Setup) -> Result<Election, Error> {
    Ok(election)
}

fn main() -> std::process::ExitCode {
    App::new().protocol("election", election).main()
}
