//! The invariants over one kind of view, and what they see.

use std::any::Any;
use std::time::Duration;

use crate::interface::measure::Outages;
use crate::{Message, NodeId, Time};

/// What an invariant gives: a `bool`, or a `Result<(), E>` whose error says what is wrong.
pub trait Holds {
    /// Nothing if it holds, and otherwise the words on what is wrong, which may be empty.
    fn objection(self) -> Option<String>;
}

impl Holds for bool {
    fn objection(self) -> Option<String> {
        (!self).then(String::new)
    }
}

impl<E: ToString> Holds for Result<(), E> {
    fn objection(self) -> Option<String> {
        self.err().map(|why| why.to_string())
    }
}

/// Each node's view at one instant. An async node has none until it
/// [shows](crate::Actor::show) something.
pub struct Views<'a, V> {
    views: &'a [Option<V>],
    outages: &'a Outages,
    now: Time,
}

impl<'a, V> Views<'a, V> {
    /// Every node with its view. One that is down has the view that it had when it crashed.
    pub fn all(&self) -> impl Iterator<Item = (NodeId, &'a V)> + Clone + use<'a, V> {
        (0..).zip(self.views).filter_map(|(id, view)| Some((NodeId(id), view.as_ref()?)))
    }

    /// Those that are not down: they have joined, and have neither crashed nor left.
    pub fn up(&self) -> impl Iterator<Item = (NodeId, &'a V)> + Clone + use<'a, V> {
        let outages = self.outages;
        self.all().filter(move |(id, _)| outages.down_since(*id).is_none())
    }

    /// One node's view.
    pub fn of(&self, node: NodeId) -> Option<&'a V> {
        self.views.get(node.index())?.as_ref()
    }

    /// Whether a node is paused, which is not to be down.
    pub fn is_paused(&self, node: NodeId) -> bool {
        self.outages.is_paused(node)
    }

    /// The true simulated time in seconds.
    pub fn time(&self) -> f64 {
        self.now.seconds()
    }
}

/// An invariant, but for its check.
#[derive(Clone)]
pub(super) struct Statement {
    pub name: String,
    /// How long after the faults it must hold; none if always.
    pub after: Option<Time>,
    pub has_broken: bool,
}

type Check<V> = Box<dyn FnMut(&Views<'_, V>) -> Option<String> + Send>;

/// Takes invariants over views of the type `V`. See [`Invariants::over`](super::Invariants::over).
pub struct Rules<V> {
    views: Vec<Option<V>>,
    has_had_views: bool,
    statements: Vec<Statement>,
    checks: Vec<Check<V>>,
}

impl<V: Message + PartialEq> Rules<V> {
    pub(super) fn new() -> Self {
        Self { views: Vec::new(), has_had_views: false, statements: Vec::new(), checks: Vec::new() }
    }

    /// What must hold at every instant. A run ends at the event that breaks it. `holds` may
    /// remember what it has seen, such as who has led each term.
    pub fn always<H: Holds>(
        &mut self,
        name: &str,
        holds: impl FnMut(&Views<'_, V>) -> H + Send + 'static,
    ) -> &mut Self {
        self.add(name, None, holds)
    }

    /// What must hold once the faults have been over for `after`. It is checked as a run ends, if
    /// that is so late or if nothing is left to happen.
    pub fn eventually<H: Holds>(
        &mut self,
        name: &str,
        after: Duration,
        holds: impl FnMut(&Views<'_, V>) -> H + Send + 'static,
    ) -> &mut Self {
        self.add(name, Some(after.into()), holds)
    }

    fn add<H: Holds>(
        &mut self,
        name: &str,
        after: Option<Time>,
        mut holds: impl FnMut(&Views<'_, V>) -> H + Send + 'static,
    ) -> &mut Self {
        self.statements.push(Statement { name: name.to_owned(), after, has_broken: false });
        self.checks.push(Box::new(move |views| holds(views).objection()));
        self
    }

    /// Whether this changes the node's view.
    pub(super) fn set(&mut self, node: NodeId, view: Option<V>) -> bool {
        self.has_had_views |= view.is_some();
        self.views.resize(self.views.len().max(node.index() + 1), None);
        let old = std::mem::replace(&mut self.views[node.index()], view);
        old != self.views[node.index()]
    }
}

/// [`Rules`], whatever their views.
pub(super) trait Checks: Any + Send {
    fn statements(&self) -> &[Statement];
    fn has_had_views(&self) -> bool;
    fn objection(&mut self, rule: usize, outages: &Outages, now: Time) -> Option<String>;
    /// A node's view, as JSON.
    fn shown(&self, node: NodeId) -> Option<String>;
}

impl<V: Message> Checks for Rules<V> {
    fn statements(&self) -> &[Statement] {
        &self.statements
    }

    fn has_had_views(&self) -> bool {
        self.has_had_views
    }

    fn objection(&mut self, rule: usize, outages: &Outages, now: Time) -> Option<String> {
        let objection = self.checks[rule](&Views { views: &self.views, outages, now });
        self.statements[rule].has_broken |= objection.is_some();
        objection
    }

    fn shown(&self, node: NodeId) -> Option<String> {
        let view: &dyn erased_serde::Serialize = self.views.get(node.index())?.as_ref()?;
        Some(serde_json::to_string(view).unwrap_or_else(|cause| format!("not shown: {cause}")))
    }
}

/// Takes a node's view, or takes it away, and says whether that changed it.
pub(super) type Look = Box<dyn FnMut(&mut dyn Any, NodeId, Option<&dyn Any>) -> bool + Send>;
/// One kind of view, and the rules over it.
pub(super) struct Sight {
    pub look: Look,
    pub rules: Box<dyn Checks>,
}
