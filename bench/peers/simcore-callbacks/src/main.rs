//! The workload on simcore's callbacks: a component a node.
//!
//! It is built without `async_mode`, which would add a promise look-up to every event.

use std::cell::RefCell;
use std::error::Error;
use std::rc::Rc;

use simcore::{EventHandler, Simulation, SimulationContext};
use workload::{Event, Job, Model, NodeId, Outbox, Peer, Work};

/// Nodes are registered first and in order, so a node's place is its component's id.
struct Context(SimulationContext);

impl Outbox for Context {
    fn schedule(&self, node: NodeId, after: f64, event: Event) {
        self.0.emit(event, node, after);
    }

    /// Ordered events bypass simcore's heap.
    fn schedule_in_order(&self, node: NodeId, after: f64, event: Event) {
        self.0.emit_ordered(event, node, after);
    }
}

struct Node {
    value: f64,
    context: Context,
    model: Rc<RefCell<Model>>,
}

impl EventHandler for Node {
    fn on(&mut self, event: simcore::Event) {
        let simcore::TypedEvent { dst, time, data, .. } = simcore::Event::downcast(event);
        self.model.borrow_mut().handle(dst, &mut self.value, time, data, &self.context);
    }
}

struct Callbacks {
    simulation: Simulation,
    nodes: Vec<Rc<RefCell<Node>>>,
    model: Rc<RefCell<Model>>,
}

impl Peer for Callbacks {
    fn set_up(job: Job) -> Self {
        let mut simulation = Simulation::new(job.seed);
        let model = Rc::new(RefCell::new(Model::new(job)));
        let add_node = |id: NodeId| {
            let name = id.to_string();
            let context = Context(simulation.create_context(&name));
            let value = model.borrow_mut().initial_value();
            let node = Rc::new(RefCell::new(Node { value, context, model: model.clone() }));
            simulation.add_handler(&name, node.clone());
            node
        };
        let nodes: Vec<_> = (0..job.nodes).map(add_node).collect();
        model.borrow_mut().schedule_activation(&nodes[0].borrow().context);
        Self { simulation, nodes, model }
    }

    fn run(&mut self, time: f64) -> Work {
        // Faster than `step_until_time`, which looks at each event twice.
        while self.simulation.time() < time && self.simulation.step() {}
        self.model.borrow().work(self.simulation.time())
    }

    fn values(&self) -> Vec<f64> {
        self.nodes.iter().map(|node| node.borrow().value).collect()
    }
}

fn main() -> Result<(), Box<dyn Error>> {
    workload::run_peer::<Callbacks>()
}
