//! A worker's share of the activations, as the workers that have drawn them hand it over.
//!
//! Whatever crosses between cores costs by the byte. So activations cross in a short form, stay in
//! the lists that they came in, and are written out only a block before they fire.

use std::collections::VecDeque;

use super::{Activation, BLOCK, Dealt};
use crate::base::memory::{prefetch_address, span};
use crate::{Now, Wiring};

/// How many bytes ahead a list is fetched.
const READ_AHEAD: usize = 1024;

/// What one worker has drawn for another.
struct Batch {
    start: Now,
    dealt: Vec<Dealt>,
}

#[derive(Default)]
pub(crate) struct Hand {
    batches: VecDeque<Batch>,
    /// So many of the first batch have been written out.
    played: usize,
    /// Emptied lists, to be given back for new ones.
    spare: Vec<Vec<Dealt>>,
}

impl Hand {
    /// Takes over a list whose blocks follow `start`, and leaves an empty one in its place.
    pub fn add(&mut self, start: Now, dealt: &mut Vec<Dealt>) {
        let dealt = std::mem::replace(dealt, self.spare.pop().unwrap_or_default());
        self.batches.push_back(Batch { start, dealt });
    }

    /// Adds the next block to `drawn`, or as much as is left, and then one that never fires.
    pub(super) fn play(&mut self, wiring: &Wiring, drawn: &mut Vec<Activation>) {
        let mut wanted = BLOCK;
        while let Some(Batch { start, dealt }) = self.batches.front() {
            let next = &dealt[self.played..dealt.len().min(self.played + wanted)];
            write_out(*start, next, wiring, drawn);
            (self.played, wanted) = (self.played + next.len(), wanted - next.len());
            if self.played < dealt.len() {
                return;
            }
            self.played = 0;
            self.spare.extend(self.batches.pop_front().map(|Batch { mut dealt, .. }| {
                dealt.clear();
                dealt
            }));
        }
        drawn.push(Activation::NONE);
    }

    /// Adds all that are left to `drawn`.
    pub(super) fn show(&self, wiring: &Wiring, drawn: &mut Vec<Activation>) {
        let played = [self.played].into_iter().chain(std::iter::repeat(0));
        for (Batch { start, dealt }, played) in self.batches.iter().zip(played) {
            write_out(*start, &dealt[played..], wiring, drawn);
        }
    }
}

fn write_out(start: Now, dealt: &[Dealt], wiring: &Wiring, drawn: &mut Vec<Activation>) {
    wiring.prefetch_values(dealt.iter().map(|dealt| dealt.link));
    let unpack = wiring.unpacker();
    drawn.extend(dealt.iter().map(|dealt| {
        prefetch_address(span(dealt).start + READ_AHEAD);
        let activations = start.activations + u64::from(dealt.link.number());
        Activation {
            now: Now { time: start.time + dealt.time, activations },
            link: unpack(dealt.link),
        }
    }));
}
