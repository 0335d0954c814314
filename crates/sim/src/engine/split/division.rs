//! A run as workers, whatever its protocol, and how its nodes are divided among them.

use std::ops::Range;

use super::Parcel;
use crate::engine::Stepped;
use crate::engine::agenda::Agenda;
use crate::engine::shares::Shares;
use crate::engine::snapshot::Sheet;
use crate::interface::journal::Journal;
use crate::interface::measure::Meters;
use crate::network::activations::{Activation, Activations, Times, Timetable};
use crate::{Failure, Now, Scenario, Time};

pub(in crate::engine) trait Divisible: Stepped {
    fn components(&self) -> usize;
    fn workers(&mut self) -> Vec<Box<dyn AnyWorker + '_>>;
    /// Puts new workers in place of the present ones, and hands them the pending events.
    fn replace_workers(&mut self, shares: &Shares, workers: Vec<NewWorker>);
}

/// One worker with its nodes.
pub(in crate::engine) trait AnyWorker: Send {
    /// Handles events up to `limit`, and takes them off `events` until that is 0.
    fn run(&mut self, limit: Now, events: &mut usize) -> Result<(), Failure>;
    fn state(&mut self) -> WorkerState<'_>;
    /// No pending event is due sooner. None if there are none.
    fn earliest(&self) -> Option<Time>;
    /// Puts what is posted to each worker into its parcel, and says whether there is anything.
    fn send_mail(&mut self, parcels: &mut [Parcel]) -> bool;
    /// After a window that has ended at `closed`.
    fn receive_mail(&mut self, parcels: &mut [Parcel], closed: Time);
    fn read(&mut self, sheet: &mut Sheet<'_>) -> Result<(), Failure>;
}

/// What a worker has that is the same for every protocol.
pub(in crate::engine) struct WorkerState<'a> {
    pub scenario: &'a Scenario,
    pub agenda: &'a mut Agenda,
    pub meters: &'a mut Meters,
    pub journal: &'a mut Option<Box<Journal>>,
}

impl WorkerState<'_> {
    pub(super) fn journal(&mut self) -> &mut Journal {
        self.journal.as_deref_mut().expect("each of several workers has a journal")
    }
}

/// All that a worker starts with, but for its pending events.
pub(in crate::engine) struct NewWorker {
    pub number: usize,
    pub agenda: Agenda,
    pub meters: Meters,
    pub journal: Option<Box<Journal>>,
}

/// Divides the run anew, between two windows or any two events. This process is to have the
/// workers with the `own` numbers.
pub(super) fn divide(
    run: &mut dyn Divisible,
    shares: &Shares,
    own: Range<usize>,
) -> Result<(), Failure> {
    let mut old = run.workers();
    let (mut left, mut meters) = (Vec::<Activation>::new(), None::<Meters>);
    let mut first_unstarted = usize::MAX;
    for state in old.iter_mut().map(|worker| worker.state()) {
        first_unstarted = state.agenda.unstarted.clone().take(1).fold(first_unstarted, usize::min);
        state.agenda.activations.add_left_to(&mut left);
        match &mut meters {
            Some(meters) => meters.merge(state.meters).map_err(Failure::new)?,
            None => meters = Some(std::mem::take(state.meters)),
        }
    }
    left.sort_unstable_by_key(|activation| activation.now.activations);
    let (state, meters) = (old[0].state(), meters.unwrap_or_default());
    let source = &state.agenda.activations.source;
    let times = Times::from_iter(left.iter().map(|activation| activation.now.time));
    let mut lists = vec![Vec::new(); shares.len()];
    left.into_iter().for_each(|it| lists[shares.owner(it.link.node())].push(it));
    let worker = |number| {
        let nodes = shares.of(number);
        let (mut drawn, mut journal) = (std::mem::take(&mut lists[number]), None);
        if shares.len() > 1 {
            drawn.push(Activation::NONE);
            let timetable = Timetable::new(source, times.clone());
            journal = Some(Box::new(Journal::new(state.scenario, timetable)));
        }
        let unstarted = first_unstarted.clamp(nodes.start, nodes.end)..nodes.end;
        let agenda = state.agenda.alike(unstarted, Activations::resume(source.clone(), drawn));
        NewWorker { number, agenda, meters: meters.part(nodes), journal }
    };
    let workers = own.map(worker).collect();
    drop(old);
    run.replace_workers(shares, workers);
    Ok(())
}
