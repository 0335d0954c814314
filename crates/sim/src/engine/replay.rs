//! Repeats a live run. A node is a function of its inputs, so a recording needs only their order
//! and times; the messages themselves are made anew.

use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

use super::{EVENTS_PER_CALL, Engine, Failure, Now, Progress, Snapshot};
use crate::host::{Desk, Envelope, Host, Input, Port, World};
use crate::{Counts, DropReason, NodeId, Protocol, Wiring};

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
    Parcel {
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
            Input::Parcel(id, _) => Self::Parcel { id, now },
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

struct Posted<M>(FxHashMap<u64, Envelope<M>>);

impl<M> Port<M> for Posted<M> {
    fn post(&mut self, envelope: Envelope<M>) {
        self.0.insert(envelope.id, envelope);
    }
}

pub(super) struct Replay<P: Protocol> {
    world: World<P>,
    hosts: Vec<Host<P>>,
    desk: Desk<P::Message>,
    posted: Posted<P::Message>,
    steps: Steps,
    now: Now,
}

impl<P: Protocol> Replay<P> {
    pub fn new(world: World<P>, steps: Steps) -> Result<Self, Failure> {
        let (hosts, posted) = (Host::all(&world)?, Posted(FxHashMap::default()));
        Ok(Self { world, hosts, desk: Desk::new(), posted, steps, now: Now::default() })
    }

    /// Who handles what; none if this run has no such event.
    fn resolve(&mut self, step: Step) -> Option<(NodeId, Now, Input<P::Message>)> {
        let wiring = &self.world.stage.wiring;
        match step {
            Step::Start { node, now } => {
                (node.index() < self.hosts.len()).then_some((node, now, Input::Start))
            }
            Step::Activation { arc, now } => {
                let link = (arc < wiring.arc_count() as u64).then(|| wiring.arc(arc as usize))?;
                Some((link.node(), now, Input::Activation(link)))
            }
            Step::Parcel { id, now } => {
                let Envelope { to, parcel, .. } = self.posted.0.remove(&id)?;
                Some((to, now, Input::Parcel(id, parcel)))
            }
            Step::Lost { id, reason, now } => {
                let Envelope { to, parcel, .. } = self.posted.0.remove(&id)?;
                Some((parcel.sender()?, now, Input::Lost { id, peer: to, reason }))
            }
            Step::Pause { .. } => None,
        }
    }
}

impl<P: Protocol> Engine for Replay<P> {
    fn advance(&mut self, _: Now) -> Result<Progress, Failure> {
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
            let host = &mut self.hosts[node.index()];
            host.handle(&self.world, &mut self.desk, &mut self.posted, (node, now), input)?;
        }
        Ok(Progress::Busy)
    }

    fn now(&self) -> Now {
        self.now
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        Host::read_all(&self.hosts, &self.world, self.now, snapshot)
    }

    fn counts(&self) -> Counts {
        let messages = self.posted.0.values().filter(|envelope| envelope.parcel.sender().is_some());
        self.desk.counts.with_in_flight(messages.count())
    }
}
