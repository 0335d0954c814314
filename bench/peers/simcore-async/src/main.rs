//! The workload on simcore's async mode: a task a node.
//!
//! Each task awaits one event type in a loop. That needs no `select!`, no task an exchange and no
//! timeout for lost replies, all of which would be slower.

use std::cell::{Cell, RefCell};
use std::error::Error;
use std::rc::Rc;

use simcore::{Simulation, SimulationContext, TypedEvent};
use workload::{Event, Job, Model, NodeId, Outbox, Peer, Work};

/// Nodes are registered first and in order, so a node's place is its component's id.
struct Node {
    value: Cell<f64>,
    context: SimulationContext,
}

impl Outbox for Node {
    fn schedule(&self, node: NodeId, after: f64, event: Event) {
        self.context.emit(event, node, after);
    }

    /// Ordered events bypass simcore's heap.
    fn schedule_in_order(&self, node: NodeId, after: f64, event: Event) {
        self.context.emit_ordered(event, node, after);
    }
}

async fn serve(node: Rc<Node>, model: Rc<RefCell<Model>>) {
    loop {
        let TypedEvent { dst, time, data, .. } = node.context.recv_event().await;
        let mut value = node.value.get();
        model.borrow_mut().handle(dst, &mut value, time, data, &*node);
        node.value.set(value);
    }
}

struct Tasks {
    simulation: Simulation,
    nodes: Vec<Rc<Node>>,
    model: Rc<RefCell<Model>>,
}

impl Peer for Tasks {
    fn set_up(job: Job) -> Self {
        let mut simulation = Simulation::new(job.seed);
        let model = Rc::new(RefCell::new(Model::new(job)));
        let add_node = |id: NodeId| {
            let context = simulation.create_context(id.to_string());
            let value = Cell::new(model.borrow_mut().initial_value());
            let node = Rc::new(Node { value, context });
            simulation.spawn(serve(node.clone(), model.clone()));
            // A task's first poll belongs to the set-up.
            simulation.step_until_no_events();
            node
        };
        let nodes: Vec<_> = (0..job.nodes).map(add_node).collect();
        model.borrow_mut().schedule_activation(&*nodes[0]);
        Self { simulation, nodes, model }
    }

    fn run(&mut self, time: f64) -> Work {
        // Faster than `step_until_time`, which looks at each event twice.
        while self.simulation.time() < time && self.simulation.step() {}
        self.model.borrow().work(self.simulation.time())
    }

    fn values(&self) -> Vec<f64> {
        self.nodes.iter().map(|node| node.value.get()).collect()
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    workload::run_peer::<Tasks>()
}
