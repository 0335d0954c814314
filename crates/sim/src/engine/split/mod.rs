//! One run on several workers, each of which owns some nodes in a row. A rank has one worker, and
//! a thread has one or several.
//!
//! Nothing that a node sends reaches another sooner than the network's least delay. So the workers
//! run a window of that length alone, swap what crosses, and go on. Each node then has the events
//! that it would have on one worker, in the same order.

mod aftermath;
mod balancer;
mod crew;
mod dealing;
mod gate;
mod grain_picker;
mod helpers;
mod layout;
mod office;
mod pacer;
mod parcel;
#[cfg(feature = "mpi")]
pub mod ranks;
mod restless;
mod seating;
mod shares;
mod standstill;
mod team;
mod threads;
mod windows;

use self::layout::Layout;
pub(super) use self::parcel::Parcel;
pub(super) use self::seating::Seat;
pub(super) use self::shares::Shares;
pub(super) use self::threads::OnThreads;
pub use self::threads::Threads;
use super::Stepped;
use super::schedule::Agenda;
use super::snapshot::Sheet;
use crate::journal::Journal;
use crate::measure::Meters;
use crate::{Failure, Now, Scenario, Time};

/// Why a run must stay on one worker.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Obstacle {
    /// Some message may arrive in the instant in which it is sent.
    NoLeastDelay,
    /// They are checked after each event, and one that breaks ends the run right there.
    Invariants,
}

impl Obstacle {
    /// The first that there is, for a protocol that `has_invariants` or has none.
    pub fn find(scenario: &Scenario, has_invariants: bool) -> Option<Self> {
        if scenario.network.least_delay() == Time::ZERO {
            Some(Self::NoLeastDelay)
        } else {
            (has_invariants && scenario.checks_invariants).then_some(Self::Invariants)
        }
    }
}

/// A run whose nodes can be dealt to workers, whatever its protocol.
pub(super) trait Divisible: Stepped {
    fn components(&self) -> usize;
    fn parts(&mut self) -> Vec<Box<dyn Part + '_>>;
    /// Puts new workers in place of the present ones, and hands them the pending events.
    fn reseat(&mut self, shares: &Shares, seats: Vec<Seat>);
}

/// One worker with its nodes, whatever their protocol.
pub(super) trait Part: Send {
    /// Handles events up to `limit`, and takes them off `events` until that is 0.
    fn run(&mut self, limit: Now, events: &mut usize) -> Result<(), Failure>;
    fn desk(&mut self) -> Desk<'_>;
    /// No pending event is due sooner. None if there are none.
    fn earliest(&self) -> Option<Time>;
    /// Puts what is posted to each worker into its parcel, and says whether there is anything.
    fn send_mail(&mut self, parcels: &mut [Parcel]) -> bool;
    fn receive_mail(&mut self, parcels: &mut [Parcel]);
    fn read(&mut self, sheet: &mut Sheet<'_>) -> Result<(), Failure>;
}

/// What a worker has that is the same for every protocol.
pub(super) struct Desk<'a> {
    pub scenario: &'a Scenario,
    pub agenda: &'a mut Agenda,
    pub meters: &'a mut Meters,
    pub journal: &'a mut Option<Box<Journal>>,
}

impl Desk<'_> {
    fn journal(&mut self) -> &mut Journal {
        self.journal.as_deref_mut().expect("each worker of a split run is seated with a journal")
    }

    /// Whether some of its work is for the whole network, and so is repeated by every worker.
    fn follows_all(&mut self) -> bool {
        let Scenario { network, rates, .. } = self.scenario;
        let follows_activations = rates.total() > 0.0 && self.journal().timetable.follows_all();
        follows_activations || network.presence.is_some() || !network.faults.is_empty()
    }
}

/// How workers reach each other.
trait Exchange {
    /// Sends each parcel to the worker with its number.
    fn send(&mut self, parcels: &mut [Parcel]);
    /// Puts that worker's in its place, once all have sent.
    fn receive(&mut self, parcels: &mut [Parcel]);

    /// It pauses halfway, and must not be resumed until all workers have come so far.
    async fn swap(&mut self, parcels: &mut [Parcel]) {
        self.send(parcels);
        futures::pending!();
        self.receive(parcels);
    }
}
