//! Checks the invariants during a run, and keeps the first that breaks.

use std::any::Any;
use std::sync::{Arc, Mutex, OnceLock};

use super::rules::{Checks, Sight, Statement};
use crate::base::locking::lock;
use crate::interface::measure::Outages;
use crate::interface::occasion::At;
use crate::network::trace::{TraceEvent, What};
use crate::{Failure, LogCapture, NodeId, Scenario, Time};

/// The most nodes whose views are kept with a violation.
const MOST_VIEWS: usize = 50;

/// An invariant that broke.
#[derive(Clone, Debug, PartialEq)]
pub struct Violation {
    /// Its name.
    pub invariant: String,
    /// What was wrong, if the invariant said.
    pub detail: Option<String>,
    /// When.
    pub time: Time,
    /// The node whose event broke it; none for one that had to hold at the end.
    pub node: Option<NodeId>,
    /// The message or timer that the node was handling.
    pub cause: Option<u64>,
    /// The views of the first nodes and of that one, as JSON.
    pub views: Vec<(NodeId, String)>,
}

impl Violation {
    /// The name under which a node's panic is a violation.
    pub const PANIC: &str = "no node panics";

    /// A node's panic, if that is what the failure is.
    pub fn of_panic(failure: &Failure) -> Option<Self> {
        let panic = failure.as_panic()?;
        Some(Self {
            invariant: Self::PANIC.to_owned(),
            detail: Some(panic.text.clone()),
            time: panic.time,
            node: Some(panic.node),
            cause: panic.cause,
            views: Vec::new(),
        })
    }

    /// Tells the run's tracer. `kappa` is that of its node.
    pub fn trace(&self, scenario: &Scenario, kappa: u64) {
        let what = What::Broken { invariant: &self.invariant, detail: self.detail.as_deref() };
        let place = self.node.map(|node| (node, kappa));
        let event = TraceEvent { time: self.time, place, cause: self.cause, what };
        if let Some(tracer) = &scenario.tracer {
            tracer.record(&event);
        }
    }
}

/// How a run ends, as far as that decides what must hold by then.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Calm {
    /// A fault still holds, or the run was cut short.
    None,
    /// The faults have been over for so long.
    For(Time),
    /// They are over, and nothing is left to happen or every node is done.
    ForGood,
}

impl Calm {
    /// Whether what must hold so long `after` the faults is due.
    pub fn has_lasted(self, after: Time) -> bool {
        match self {
            Self::None => false,
            Self::For(span) => span >= after,
            Self::ForGood => true,
        }
    }
}

/// What a run says of one invariant.
#[derive(Clone, Debug)]
pub struct Ruling {
    /// Its name.
    pub name: String,
    /// How long after the faults it must hold; none if always.
    pub after: Option<Time>,
    /// None if the run did not come far enough to tell, or it had nothing to see.
    pub has_held: Option<bool>,
    /// It was not checked, because no node ever showed anything.
    pub saw_nothing: bool,
}

/// The invariants of a run in progress.
pub struct Referee {
    sights: Mutex<Vec<Sight>>,
    outages: Arc<Outages>,
    violation: OnceLock<Violation>,
}

impl Referee {
    pub(super) fn new(mut sights: Vec<Sight>, outages: Arc<Outages>) -> Option<Self> {
        sights.retain(|sight| !sight.rules.statements().is_empty());
        let is_needed = !sights.is_empty();
        is_needed.then(|| Self { sights: sights.into(), outages, violation: OnceLock::new() })
    }

    /// The first invariant that has broken.
    pub fn violation(&self) -> Option<&Violation> {
        self.violation.get()
    }

    /// How long after the faults the last invariant must hold; none if all must always hold.
    pub fn patience(&self) -> Option<Time> {
        let sights = lock(&self.sights);
        let statements = sights.iter().flat_map(|sight| sight.rules.statements());
        statements.filter_map(|statement| statement.after).max()
    }

    /// Takes a node's first views, before the others have theirs.
    pub(crate) fn introduce(&self, id: NodeId, node: &dyn Any) {
        for sight in lock(&self.sights).iter_mut() {
            (sight.look)(&mut *sight.rules, id, Some(node));
        }
    }

    /// Takes a node's views after an event, and gives the violation if this is the first.
    /// `is_forced` checks even if they are unchanged, as when the node has crashed.
    pub(crate) fn inspect(
        &self,
        At { node: id, now, cause }: At,
        node: &dyn Any,
        is_forced: bool,
    ) -> Option<&Violation> {
        let mut sights = lock(&self.sights);
        if self.violation.get().is_some() {
            return None;
        }
        // All are checked, so that none that breaks beside the first counts as held.
        let mut first = None;
        LogCapture::ignoring(|| {
            for Sight { look, rules } in sights.iter_mut() {
                if !(look(&mut **rules, id, Some(node)) || is_forced) {
                    continue;
                }
                for rule in 0..rules.statements().len() {
                    if rules.statements()[rule].after.is_none()
                        && let Some(found) = self.check(&mut **rules, rule, now.time, Some(id))
                    {
                        first.get_or_insert(found);
                    }
                }
            }
        });
        let violation = first?;
        Some(self.violation.get_or_init(|| Violation { cause, ..violation }))
    }

    fn check(
        &self,
        rules: &mut dyn Checks,
        rule: usize,
        time: Time,
        node: Option<NodeId>,
    ) -> Option<Violation> {
        let detail = rules.objection(rule, &self.outages, time)?;
        let first = (0..MOST_VIEWS).map(NodeId::new);
        let shown = first.chain(node.filter(|node| node.index() >= MOST_VIEWS));
        Some(Violation {
            invariant: rules.statements()[rule].name.clone(),
            detail: Some(detail).filter(|detail| !detail.is_empty()),
            time,
            node,
            cause: None,
            views: shown.filter_map(|node| Some((node, rules.shown(node)?))).collect(),
        })
    }

    /// Checks what is due as the run ends, and rules on every invariant.
    pub fn conclude(&self, now: Time, calm: Calm) -> Vec<Ruling> {
        let was_cut_short = self.violation.get().is_some();
        let mut rulings = Vec::new();
        for Sight { rules, .. } in lock(&self.sights).iter_mut() {
            for (rule, Statement { name, after, has_broken }) in
                rules.statements().to_vec().into_iter().enumerate()
            {
                let has_held = match after {
                    None => Some(!has_broken),
                    Some(after) if was_cut_short || !calm.has_lasted(after) => None,
                    Some(_) => {
                        let found =
                            LogCapture::ignoring(|| self.check(&mut **rules, rule, now, None));
                        Some(found.map(|found| self.violation.set(found)).is_none())
                    }
                };
                let saw_nothing = !rules.has_had_views() && has_held != Some(false);
                let has_held = has_held.filter(|_| !saw_nothing);
                rulings.push(Ruling { name, after, has_held, saw_nothing });
            }
        }
        rulings
    }
}
