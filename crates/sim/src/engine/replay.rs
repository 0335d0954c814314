//! Repeats a live run. A node is a function of its inputs, so a recording needs only their order
//! and times; the messages themselves are made anew.

use std::sync::Arc;

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{EVENTS_PER_CALL, Engine, Progress, Snapshot};
use crate::host::{AnyHost, AnyMessage, AnyWorld, Input, Pending};
use crate::interface::invariants::Referee;
use crate::{Counts, DropReason, Failure, NodeId, Now, Wiring};

/// One entry of a recording. Stored recordings depend on this layout: add variants at the end only.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
#[allow(missing_docs)]
pub enum Step {
    Start {
        node: NodeId,
        now: Now,
    },
    Activation {
        arc: u64,
        now: Now,
    },
    Due {
        id: u64,
        now: Now,
    },
    Lost {
        id: u64,
        reason: DropReason,
        now: Now,
    },
    /// The run stood still here, and was read.
    Pause {
        now: Now,
        progress: Progress,
    },
}

impl Step {
    pub(super) fn of<M>(wiring: &Wiring, node: NodeId, now: Now, input: &Input<M>) -> Option<Self> {
        Some(match *input {
            Input::Start => Self::Start { node, now },
            Input::Activation(link) => Self::Activation { arc: wiring.arc_of(link) as u64, now },
            Input::Due(id, _) => Self::Due { id, now },
            Input::Lost { id, reason, .. } => Self::Lost { id, reason, now },
            Input::Fault(_) => return None,
        })
    }
}

/// Takes a live run's steps, from any thread. A step is given before anything that it causes.
pub trait Recorder: Send + Sync {
    /// Takes one step.
    fn record(&self, step: Step);
}

/// A recording, as it is read.
pub type Steps = Box<dyn Iterator<Item = Result<Step, Failure>> + Send>;

pub(super) struct Replay {
    world: Arc<dyn AnyWorld>,
    hosts: Vec<Box<dyn AnyHost>>,
    pending: FxHashMap<u64, Pending<AnyMessage>>,
    steps: Steps,
    now: Now,
}

impl Replay {
    pub fn new(world: Arc<dyn AnyWorld>, steps: Steps) -> Result<Self, Failure> {
        let hosts = world.clone().hosts()?;
        Ok(Self { world, hosts, pending: FxHashMap::default(), steps, now: Now::default() })
    }

    /// Who handles what; none if this run has no such event.
    fn resolve(&mut self, step: Step) -> Option<(NodeId, Now, Input<AnyMessage>)> {
        let wiring = &self.world.scenario().wiring;
        match step {
            Step::Start { node, now } => {
                (node.index() < self.hosts.len()).then_some((node, now, Input::Start))
            }
            Step::Activation { arc, now } => {
                let link = (arc < wiring.arc_count() as u64).then(|| wiring.arc(arc as usize))?;
                Some((link.node(), now, Input::Activation(link)))
            }
            Step::Due { id, now } => {
                let Pending { to, payload, .. } = self.pending.remove(&id)?;
                Some((to, now, Input::Due(id, payload)))
            }
            Step::Lost { id, reason, now } => {
                let Pending { to, payload, .. } = self.pending.remove(&id)?;
                Some((payload.sender()?, now, Input::Lost { id, peer: to, reason }))
            }
            Step::Pause { .. } => None,
        }
    }
}

impl Engine for Replay {
    fn advance(&mut self, _: Now) -> Result<Progress, Failure> {
        let mut posted = Vec::new();
        for _ in 0..EVENTS_PER_CALL {
            let Some(step) = self.steps.next().transpose()? else { return Ok(Progress::CutOff) };
            if let Step::Pause { now, progress } = step {
                self.now = now;
                return Ok(progress);
            }
            let (node, now, input) = self.resolve(step).ok_or_else(|| {
                Failure::bad_input(format!(
                    "the recording does not fit the experiment after t = {} s: its files or its \
                     protocol have changed since, or the protocol is not deterministic",
                    self.now.time.seconds()
                ))
            })?;
            self.now = self.now.latest(now);
            self.hosts[node.index()].handle(now, input, &mut posted)?;
            self.pending.extend(posted.drain(..).map(|pending| (pending.id, pending)));
        }
        Ok(Progress::Busy)
    }

    fn now(&self) -> Now {
        self.now
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        snapshot.clear(self.hosts.len(), self.world.components(), Default::default());
        snapshot.meters.has_news = self.pending.values().any(|it| self.world.is_news(&it.payload));
        self.hosts.iter().try_for_each(|host| snapshot.add(&host.read(self.now)?))
    }

    fn referee(&self) -> Option<&Referee> {
        self.world.referee()
    }

    fn counts(&self) -> Counts {
        let mut counts = Counts::default();
        self.hosts.iter().for_each(|host| counts.add(&host.counts()));
        let messages = self.pending.values().filter(|pending| pending.payload.sender().is_some());
        counts.with_in_flight(messages.count())
    }
}
