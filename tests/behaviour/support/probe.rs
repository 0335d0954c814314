//! A protocol that only takes notes, to measure the network with.

use std::time::Duration;

use ergonet::{Context, Link, NoParameters, NodeId, Protocol, Simulation};

use super::experiment;

/// Sends a numbered message at each activation, and ticks once a second.
pub struct Probe;

#[derive(Default)]
pub struct Notes {
    pub starts: Vec<f64>,
    pub ticks: Vec<f64>,
    /// When, and to whom.
    pub sent: Vec<(f64, usize)>,
    pub received: Vec<Arrival>,
}

#[derive(Clone, Copy, Debug)]
pub struct Arrival {
    pub from: usize,
    pub number: usize,
    pub sent: f64,
    pub at: f64,
}

impl Notes {
    pub fn delays(&self) -> Vec<f64> {
        self.received.iter().map(|arrival| arrival.at - arrival.sent).collect()
    }

    pub fn numbers(&self) -> Vec<usize> {
        self.received.iter().map(|arrival| arrival.number).collect()
    }
}

impl Protocol for Probe {
    type Node = Notes;
    type Message = (usize, f64);

    fn init(&self, _: NodeId) -> Notes {
        Notes::default()
    }

    fn on_start(&self, notes: &mut Notes, context: &mut Context<Self::Message>) {
        notes.starts.push(context.clock());
        context.set_timer(Duration::from_secs(1), 0);
    }

    fn on_timer(&self, notes: &mut Notes, context: &mut Context<Self::Message>, _: u64) {
        notes.ticks.push(context.clock());
        if notes.ticks.len() < 1000 {
            context.set_timer(Duration::from_secs(1), 0);
        }
    }

    fn on_activation(&self, notes: &mut Notes, context: &mut Context<Self::Message>, link: Link) {
        context.send(link.peer(), (notes.sent.len(), context.clock()));
        notes.sent.push((context.clock(), link.peer().index()));
    }

    fn on_message(
        &self,
        notes: &mut Notes,
        context: &mut Context<Self::Message>,
        from: NodeId,
        (number, sent): Self::Message,
    ) {
        notes.received.push(Arrival { from: from.index(), number, sent, at: context.clock() });
    }
}

/// Node 0 sends to node 1, a hundred times a second.
pub const ONE_LINK: &str = "graph.edges = [['a', 'b']]\nactivation.rate = 100\n";

pub fn probe(parts: &[&str], seconds: f64) -> Simulation<Probe> {
    let mut simulation = experiment(parts).simulate(|_: NoParameters, _| Ok(Probe)).unwrap();
    simulation.run_until(Duration::from_secs_f64(seconds)).unwrap();
    super::assert_balanced(&simulation.messages());
    simulation
}

pub fn notes(simulation: &Simulation<Probe>, node: usize) -> &Notes {
    simulation.node(NodeId::new(node))
}
