//! Deals the next activations to the workers that own their nodes.

use std::ops::Range;

use super::WorkerState;
use super::parcel::{Exchange, Parcel};
use crate::base::memory::{prefetch_address, span};
use crate::engine::shares::Shares;
use crate::network::activations::{Activation, BLOCK, Source, Timetable};
use crate::{Now, Time};

/// So many blocks are dealt at once for each worker.
const BLOCKS_EACH: usize = 16;
/// The lists are too many and too short for the processor to see that each is used in sequence.
const WRITE_AHEAD: usize = 256;
const READ_AHEAD: usize = 1024;

pub(super) fn deal(
    state: &mut WorkerState<'_>,
    worker: usize,
    shares: &Shares,
    exchange: &mut dyn Exchange,
    parcels: &mut [Parcel],
) {
    let (Some(journal), activations) = (&mut state.journal, &mut state.agenda.activations) else {
        return;
    };
    let timetable = &mut journal.timetable;
    activations.take_listed(|source, own| {
        if source.can_skip() {
            draw_own_blocks(source, worker, shares, parcels);
            exchange.swap(parcels);
            gather(source, parcels, own, timetable);
        } else {
            draw_all_blocks(source, BLOCKS_EACH * shares.len(), shares.of(worker), own, timetable);
        }
    });
}

fn draw_own_blocks(source: &mut Source, worker: usize, shares: &Shares, parcels: &mut [Parcel]) {
    let activations = source.last().activations + (worker * BLOCKS_EACH * BLOCK) as u64;
    source.skip_to(Now { time: Time::ZERO, activations });
    source.deal(BLOCKS_EACH, &mut |block| {
        for dealt in block {
            let list = &mut parcels[shares.owner(dealt.link.node())].activations;
            list.push(*dealt);
            prefetch_address(span(&list[..]).end + WRITE_AHEAD);
        }
        parcels.iter_mut().for_each(|parcel| parcel.block_ends.push(block[BLOCK - 1].time));
    });
}

/// Each worker's blocks start when those of the one before end.
fn gather(
    source: &mut Source,
    parcels: &mut [Parcel],
    own: &mut Vec<Activation>,
    timetable: &mut Timetable,
) {
    let mut start = timetable.last();
    for Parcel { activations, block_ends, .. } in &mut *parcels {
        if source.knows_true_times() {
            start.time = Time::ZERO;
        }
        source.wiring().prefetch_values(activations.iter().map(|dealt| dealt.link));
        let unpack = source.wiring().unpacker();
        own.extend(activations.iter().map(|dealt| {
            prefetch_address(span(dealt).start + READ_AHEAD);
            let activations = start.activations + u64::from(dealt.link.number());
            Activation {
                now: Now { time: start.time + dealt.time, activations },
                link: unpack(dealt.link),
            }
        }));
        activations.clear();
        block_ends.iter_mut().for_each(|end| *end = start.time + *end);
        start.time = block_ends.last().copied().unwrap_or(start.time);
        start.activations += (block_ends.len() * BLOCK) as u64;
    }
    timetable.set_blocks(parcels.iter_mut().flat_map(|parcel| parcel.block_ends.drain(..)));
    source.skip_to(timetable.last());
}

/// Where each activation depends on the one before, every worker draws them all.
fn draw_all_blocks(
    source: &mut Source,
    blocks: usize,
    nodes: Range<usize>,
    own: &mut Vec<Activation>,
    timetable: &mut Timetable,
) {
    let (mut block, mut times) = ([Activation::NONE; BLOCK], Vec::with_capacity(blocks * BLOCK));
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
