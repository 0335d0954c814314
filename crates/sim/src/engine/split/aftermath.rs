//! What is left when a window's events are handled: the workers' journals are gone through in the
//! order that one worker would have had.

use std::panic::{AssertUnwindSafe, catch_unwind};

use super::parcel::Report;
use super::windows::Member;
use super::{Desk, Exchange, Part};
use crate::journal::{Entry, Notice, Place};
use crate::{Failure, LogCapture, Time, Witness};

impl Member {
    /// Gives the time at which all nodes were done, if they were. `at_work` workers began the
    /// window with a node that was not.
    pub(super) async fn settle(
        &mut self,
        part: &mut dyn Part,
        exchange: &mut impl Exchange,
        all: &Report,
        mut at_work: usize,
    ) -> Result<Option<Time>, Failure> {
        // Each worker's are in order, and no two workers have the same place.
        self.notices.sort_by_key(|(place, ..)| *place);
        self.go_through_journal(part.desk());
        if all.has_aftermath || all.failed_at.is_some() {
            self.write_lines(part.desk(), exchange).await?;
        }
        Ok(self.notices.iter().find_map(|(Place(time, ..), _, notice)| {
            if let Notice::AllDone(are_done) = notice {
                at_work = at_work.wrapping_add_signed(if *are_done { -1 } else { 1 });
            }
            (at_work == 0).then_some(*time)
        }))
    }

    /// Brings the table of outages up to date, and calls each witness when it is as it was then.
    fn go_through_journal(&mut self, mut desk: Desk<'_>) {
        let others = self.notices.iter().filter(|(_, worker, _)| *worker != self.worker);
        let mut others =
            others.map(|(place, _, notice)| (*place, Entry::Notice(*notice))).peekable();
        let mut own = desk.journal().take_entries().into_iter().peekable();
        loop {
            let own_place = own.peek().map(|(place, _)| *place);
            let other = others.next_if(|(place, _)| own_place.is_none_or(|own| *place < own));
            let Some((place, entry)) = other.or_else(|| own.next()) else { return };
            match entry {
                Entry::Notice(Notice::Health(node, change)) => {
                    desk.meters.outages.note(node, change)
                }
                Entry::Notice(Notice::AllDone(_)) => {}
                Entry::Witness { node, occasion, measure } => {
                    let mut witness = Witness { meters: desk.meters, node, now: place.0 };
                    let call = AssertUnwindSafe(|| LogCapture::ignoring(|| measure(&mut witness)));
                    if let Err(panic) = catch_unwind(call) {
                        let event = occasion.describe(desk.scenario);
                        let failure = Failure::panic(desk.scenario, node, place.0, &event, &*panic);
                        return self.failure = Some((place, failure.caused_by(occasion.cause())));
                    }
                }
            }
        }
    }

    /// The first worker writes everybody's lines, up to the first failure, and has that failure.
    async fn write_lines(
        &mut self,
        mut desk: Desk<'_>,
        exchange: &mut impl Exchange,
    ) -> Result<(), Failure> {
        let (failed_at, failure) = self.failure.take().unzip();
        self.parcels.iter_mut().for_each(|parcel| parcel.letter.report.failed_at = failed_at);
        let letter = &mut self.parcels[0].letter;
        letter.failure = failure;
        std::mem::swap(&mut letter.lines, desk.journal().lines());
        exchange.swap(&mut self.parcels).await;

        let letters = self.parcels.iter().map(|parcel| &parcel.letter);
        let failed_at = letters.clone().filter_map(|letter| letter.report.failed_at).min();
        let mut lines: Vec<_> = letters.flat_map(|letter| letter.lines.iter()).collect();
        lines.sort_by_key(|(place, ..)| *place);
        lines.retain(|(place, ..)| failed_at.is_none_or(|last| *place <= last));
        for (_, which, line) in lines {
            desk.scenario.listener(which).iter().for_each(|listener| listener.append(line));
        }
        self.parcels.iter_mut().for_each(|parcel| parcel.letter.lines.clear());
        if failed_at.is_none() {
            return Ok(());
        }
        let first =
            self.parcels.iter_mut().find(|parcel| parcel.letter.report.failed_at == failed_at);
        let failure = first.and_then(|parcel| parcel.letter.failure.take());
        Err(failure
            .unwrap_or_else(|| Failure::new("the run has failed, as the first worker tells")))
    }
}
