//! Deals the next activations to the workers that own their nodes.

use super::parcel::{Letter, Parcel};
use super::windows::Member;
use super::{Exchange, Part};
use crate::activations::{Activation, BLOCK, Hand, Source, Timetable};
use crate::memory::{prefetch_address, span};
use crate::{Now, Time};

/// The lists are too many and too short for the processor to see that each is filled in sequence.
const WRITE_AHEAD: usize = 256;

impl Member {
    pub(super) async fn deal(&mut self, part: &mut dyn Part, exchange: &mut impl Exchange) {
        let desk = part.desk();
        let (Some(journal), activations) = (desk.journal, &mut desk.agenda.activations) else {
            return;
        };
        let timetable = &mut journal.timetable;
        if activations.source.can_skip() {
            self.draw_own_blocks(&mut activations.source);
            exchange.swap(&mut self.parcels).await;
            let has_true_times = activations.source.knows_true_times();
            activations.take_dealt(|hand| self.gather(hand, timetable, has_true_times));
            activations.source.skip_to(timetable.last());
        } else {
            activations.take_listed(|source, own| self.draw_all_blocks(source, own, timetable));
        }
    }

    fn draw_own_blocks(&mut self, source: &mut Source) {
        let [first, end] = [0, 1].map(|more| self.shares.layout.weight_before(self.worker + more));
        let activations = source.last().activations + (first * BLOCK) as u64;
        source.skip_to(Now { time: Time::ZERO, activations });
        let (parcels, owner_of) = (&mut self.parcels[..], self.shares.owner_finder());
        source.deal(end - first, &mut |block| {
            for dealt in block {
                let list = &mut parcels[owner_of(dealt.link.node())].activations;
                list.push(*dealt);
                prefetch_address(span(&list[..]).end + WRITE_AHEAD);
            }
            parcels.iter_mut().for_each(|it| it.letter.block_ends.push(block[BLOCK - 1].time));
        });
    }

    /// Each worker's blocks start when those of the one before end.
    fn gather(&mut self, hand: &mut Hand, timetable: &mut Timetable, has_true_times: bool) {
        let mut start = timetable.last();
        for Parcel { activations, letter: Letter { block_ends, .. }, .. } in &mut self.parcels {
            if has_true_times {
                start.time = Time::ZERO;
            }
            hand.add(start, activations);
            block_ends.iter_mut().for_each(|end| *end = start.time + *end);
            start.time = block_ends.last().copied().unwrap_or(start.time);
            start.activations += (block_ends.len() * BLOCK) as u64;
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
        let (nodes, blocks) = (self.shares.of(self.worker), self.shares.layout.weight());
        let mut block = [Activation::NONE; BLOCK];
        let mut times = Vec::with_capacity(blocks * BLOCK);
        for _ in 0..blocks {
            source.draw(&mut block);
            times.extend(block.iter().map(|activation| activation.now.time));
            // No branch could foresee which are its own.
            let mut kept = 0;
            for place in 0..BLOCK {
                block[kept] = block[place];
                kept += usize::from(
                    block[place].link.node().index().wrapping_sub(nodes.start) < nodes.len(),
                );
            }
            own.extend(&block[..kept]);
        }
        timetable.set_times(source.last(), times.into_iter().collect());
    }
}
