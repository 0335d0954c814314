//! What is left when a window's events are handled: the workers' journals are gone through in the
//! order that one worker would have had.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::WorkerState;
use super::parcel::{Exchange, Parcel};
use crate::interface::journal::{Entry, Notice, Place};
use crate::{Failure, LogCapture, Time, Witness};

/// What some worker has given notice of in this window.
pub(super) struct Noticed {
    pub place: Place,
    pub worker: usize,
    pub notice: Notice,
}

pub(super) struct Failed {
    pub place: Place,
    pub failure: Failure,
}

/// `at_work` workers began the window with a node that was not done.
pub(super) fn time_when_all_were_done(notices: &[Noticed], mut at_work: usize) -> Option<Time> {
    notices.iter().find_map(|noticed| {
        if let Notice::AllDone(are_done) = noticed.notice {
            at_work = at_work.wrapping_add_signed(if are_done { -1 } else { 1 });
        }
        (at_work == 0).then_some(noticed.place.time)
    })
}

/// Brings the table of outages up to date, and calls each witness when it is as it was then, until
/// one panics.
pub(super) fn go_through_journal(
    state: &mut WorkerState<'_>,
    worker: usize,
    notices: &[Noticed],
) -> Option<Failed> {
    let others = notices.iter().filter(|noticed| noticed.worker != worker);
    let mut others = others.map(|it| (it.place, Entry::Notice(it.notice))).peekable();
    let mut own = state.journal().take_entries().into_iter().peekable();
    loop {
        let own_place = own.peek().map(|(place, _)| *place);
        let other = others.next_if(|(place, _)| own_place.is_none_or(|own| *place < own));
        let (place, entry) = other.or_else(|| own.next())?;
        match entry {
            Entry::Notice(Notice::Health(node, change)) => state.meters.outages.note(node, change),
            Entry::Notice(Notice::AllDone(_)) => {}
            Entry::Witness { node, occasion, measure } => {
                let mut witness = Witness { meters: state.meters, node, now: place.time };
                let call = AssertUnwindSafe(|| LogCapture::ignoring(|| measure(&mut witness)));
                if let Err(panic) = catch_unwind(call) {
                    let event = occasion.describe(state.scenario);
                    let failure = Failure::panic(state.scenario, node, place.time, &event, &*panic);
                    return Some(Failed { place, failure: failure.caused_by(occasion.cause()) });
                }
            }
        }
    }
}

/// The first worker writes everybody's lines, up to the first failure, and has that failure.
pub(super) fn write_lines(
    state: &mut WorkerState<'_>,
    failed: Option<Failed>,
    exchange: &mut dyn Exchange,
    parcels: &mut [Parcel],
) -> Result<(), Failure> {
    let (failed_at, failure) = failed.map(|failed| (failed.place, failed.failure)).unzip();
    parcels.iter_mut().for_each(|parcel| parcel.report.failed_at = failed_at);
    (parcels[0].failure, parcels[0].lines) = (failure, std::mem::take(state.journal().lines()));
    exchange.swap(parcels);

    let failed_at = parcels.iter().filter_map(|parcel| parcel.report.failed_at).min();
    let mut lines = Vec::from_iter(parcels.iter_mut().flat_map(|parcel| parcel.lines.drain(..)));
    lines.sort_by_key(|line| line.place);
    for line in lines.iter().take_while(|line| failed_at.is_none_or(|last| line.place <= last)) {
        if let Some(listener) = state.scenario.listener(line.listener) {
            listener.append(&line.text);
        }
    }
    if failed_at.is_none() {
        return Ok(());
    }
    let first = parcels.iter_mut().find(|parcel| parcel.report.failed_at == failed_at);
    let failure = first.and_then(|parcel| parcel.failure.take());
    Err(failure.unwrap_or_else(|| Failure::new("the run has failed, as the first worker tells")))
}
