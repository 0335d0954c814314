//! Deals the next activations to the workers that own their nodes.

use super::windows::Member;
use super::{Exchange, Part};
use crate::activations::{Activation, BLOCK, Source, Timetable};
use crate::{Failure, Now, Time};

/// How many blocks are drawn for each worker at once. Its share should stay in its own cache.
const BLOCKS_EACH: usize = 16;

impl Member {
    pub(super) fn deal(
        &mut self,
        part: &mut dyn Part,
        exchange: &mut dyn Exchange,
    ) -> Result<(), Failure> {
        let desk = part.desk();
        let Some(journal) = desk.journal else { return Ok(()) };
        desk.agenda.activations.replace(|source, own| {
            if source.can_skip() {
                self.draw_own_blocks(source);
                exchange.swap(&mut self.parcels)?;
                self.gather(source, own, &mut journal.timetable);
                source.skip_to(journal.timetable.last());
            } else {
                self.draw_all_blocks(source, own, &mut journal.timetable);
            }
            Ok(())
        })
    }

    fn draw_own_blocks(&mut self, source: &mut Source) {
        let activations = source.last().activations + (self.worker * BLOCKS_EACH * BLOCK) as u64;
        source.skip_to(Now { time: Time::ZERO, activations });
        let mut ends = [Time::ZERO; BLOCKS_EACH];
        for end in &mut ends {
            source.draw(&mut self.block);
            *end = source.last().time;
            for activation in &self.block {
                self.parcels[self.shares.owner(activation.link.node())]
                    .activations
                    .push(*activation);
            }
        }
        self.parcels.iter_mut().for_each(|parcel| parcel.letter.block_ends.extend(ends));
    }

    /// Each worker's blocks start when those of the one before end.
    fn gather(&mut self, source: &Source, own: &mut Vec<Activation>, timetable: &mut Timetable) {
        let mut start = timetable.last().time;
        for parcel in &mut self.parcels {
            if source.knows_true_times() {
                start = Time::ZERO;
            }
            let timed = |Activation { now, link }| Activation {
                now: Now { time: start + now.time, ..now },
                link,
            };
            own.extend(parcel.activations.drain(..).map(timed));
            parcel.letter.block_ends.iter_mut().for_each(|end| *end = start + *end);
            start = parcel.letter.block_ends.last().copied().unwrap_or(start);
        }
        timetable.set_blocks(
            self.parcels.iter_mut().flat_map(|parcel| parcel.letter.block_ends.drain(..)),
        );
    }

    /// Where each activation depends on the one before, every worker draws them all.
    fn draw_all_blocks(
        &mut self,
        source: &mut Source,
        own: &mut Vec<Activation>,
        timetable: &mut Timetable,
    ) {
        let (nodes, blocks) = (self.shares.of(self.worker), BLOCKS_EACH * self.shares.len());
        let mut times = Vec::with_capacity(blocks * BLOCK);
        for _ in 0..blocks {
            source.draw(&mut self.block);
            times.extend(self.block.iter().map(|activation| activation.now.time));
            // No branch could foresee which are its own.
            let mut kept = 0;
            for place in 0..BLOCK {
                self.block[kept] = self.block[place];
                kept += usize::from(
                    self.block[place].link.node().index().wrapping_sub(nodes.start) < nodes.len(),
                );
            }
            own.extend(&self.block[..kept]);
        }
        timetable.set_times(source.last(), times);
    }
}
