//! What a protocol says must hold across its nodes.
//!
//! No check touches a node. Each node's host takes a small view of it after each event, and the
//! checks see those. So they work wherever the nodes live, and run only when a view has changed.

mod referee;
mod rules;

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;

pub use referee::{Calm, Referee, Ruling, Violation};
use rules::Sight;
pub use rules::{Holds, Rules, Views};

use crate::Message;
use crate::interface::measure::Outages;

/// Takes a protocol's invariants, over nodes whose state is an `N`.
///
/// ```
/// # use std::time::Duration;
/// # struct Node { leads: bool }
/// # fn invariants(invariants: &mut ergonet_sim::invariants::Invariants<Node>) {
/// invariants
///     .over(|node| node.leads)
///     .always("at most one leader", |views| views.up().filter(|(_, leads)| **leads).count() <= 1)
///     .eventually("a leader", Duration::from_secs(5), |views| views.up().any(|(_, leads)| *leads));
/// # }
/// ```
pub struct Invariants<N> {
    /// They take any type, so that the referee is compiled once.
    sights: Vec<Sight>,
    node: PhantomData<fn(&N)>,
}

/// Shows some part of a node, if the node has it, and passes the answer on.
type Visit<N> = fn(&N, &mut dyn FnMut(Option<&dyn Any>) -> bool) -> bool;

fn rules_of<V: 'static>(rules: &mut dyn Any) -> &mut Rules<V> {
    rules.downcast_mut().expect("a view is made together with its rules")
}

/// Only an async node can be the wrong type, through what it shows.
fn node_of<N: 'static>(node: &dyn Any) -> &N {
    node.downcast_ref().unwrap_or_else(|| {
        let wanted = std::any::type_name::<N>();
        panic!("the invariants are over {wanted}, and it showed another type; show that one")
    })
}

impl<N: 'static> Invariants<N> {
    pub(crate) fn new() -> Self {
        Self { sights: Vec::new(), node: PhantomData }
    }

    /// Says what some invariants need to see of each node. Keep it small: it is taken after each
    /// event, and they are checked whenever it has changed. A failure shows each node's view.
    pub fn over<V: Message + PartialEq>(
        &mut self,
        view: impl Fn(&N) -> V + Send + 'static,
    ) -> &mut Rules<V> {
        let look = move |rules: &mut dyn Any, id, node: Option<&dyn Any>| {
            rules_of::<V>(rules).set(id, node.map(node_of).map(&view))
        };
        let sight = Sight { look: Box::new(look), rules: Box::new(Rules::<V>::new()) };
        rules_of(&mut *self.sights.push_mut(sight).rules)
    }

    /// Takes in invariants over some part of a node.
    pub(crate) fn adopt<Part>(&mut self, of_part: Invariants<Part>, visit: Visit<N>) {
        for Sight { mut look, rules } in of_part.sights {
            let look = move |rules: &mut dyn Any, id, node: Option<&dyn Any>| match node {
                Some(node) => visit(node_of(node), &mut |part| look(rules, id, part)),
                None => look(rules, id, None),
            };
            self.sights.push(Sight { look: Box::new(look), rules });
        }
    }

    /// None if there is nothing to check.
    pub(crate) fn referee(self, outages: Arc<Outages>) -> Option<Referee> {
        Referee::new(self.sights, outages)
    }
}
