//! Changes the number of workers, between two windows or any two events.

use std::ops::Range;

use super::{Divisible, Shares};
use crate::Failure;
use crate::activations::{Activation, Activations, Times, Timetable};
use crate::engine::schedule::Agenda;
use crate::journal::Journal;
use crate::measure::Meters;

/// All that a new worker starts with, but for its pending events.
pub(crate) struct Seat {
    pub worker: usize,
    pub agenda: Agenda,
    pub meters: Meters,
    pub journal: Option<Box<Journal>>,
}

/// `seated` are the workers that this process is to have.
pub(super) fn reseat(
    run: &mut dyn Divisible,
    shares: &Shares,
    seated: Range<usize>,
) -> Result<(), Failure> {
    let mut parts = run.parts();
    let (mut left, mut meters) = (Vec::<Activation>::new(), None::<Meters>);
    let mut first_unstarted = usize::MAX;
    for desk in parts.iter_mut().map(|part| part.desk()) {
        first_unstarted = desk.agenda.unstarted.clone().take(1).fold(first_unstarted, usize::min);
        desk.agenda.activations.add_left_to(&mut left);
        match &mut meters {
            Some(meters) => meters.merge(desk.meters).map_err(Failure::new)?,
            None => meters = Some(std::mem::take(desk.meters)),
        }
    }
    left.sort_unstable_by_key(|activation| activation.now.activations);
    let (desk, meters) = (parts[0].desk(), meters.unwrap_or_default());
    let source = &desk.agenda.activations.source;
    let times = Times::from_iter(left.iter().map(|activation| activation.now.time));
    let mut lists = vec![Vec::new(); shares.len()];
    left.into_iter().for_each(|it| lists[shares.owner(it.link.node())].push(it));
    let seat = |worker| {
        let nodes = shares.of(worker);
        let (mut own, mut journal) = (std::mem::take(&mut lists[worker]), None);
        if shares.len() > 1 {
            own.push(Activation::NONE);
            let timetable = Timetable::new(source, times.clone());
            journal = Some(Box::new(Journal::new(desk.scenario, timetable)));
        }
        let unstarted = first_unstarted.clamp(nodes.start, nodes.end)..nodes.end;
        let agenda = desk.agenda.alike(unstarted, Activations::resume(source.clone(), own));
        Seat { worker, agenda, meters: meters.part(nodes), journal }
    };
    let seats = seated.map(seat).collect();
    drop(parts);
    run.reseat(shares, seats);
    Ok(())
}
