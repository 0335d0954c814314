//! The open bucket's slots: which are in use, and where in the bucket their events lie.

use std::hint::select_unpredictable;

pub(super) const SLOT_BITS: u32 = 12;
pub(super) const SLOTS: usize = 1 << SLOT_BITS;

pub(super) struct Slots {
    /// A bit for each of `words` that is not zero.
    used_words: u64,
    words: [u64; 64],
    places: [u32; SLOTS],
    /// The places of the events for which [`Self::claim_all`] has found no slot.
    pub crowded: Vec<u32>,
}

impl Slots {
    pub fn new() -> Self {
        Self { used_words: 0, words: [0; 64], places: [0; SLOTS], crowded: Vec::new() }
    }

    #[inline(always)]
    pub fn is_empty(&self) -> bool {
        self.used_words == 0
    }

    /// The first that is in use.
    #[inline(always)]
    pub fn first(&self) -> Option<usize> {
        let word = std::num::NonZero::new(self.used_words)?.trailing_zeros() as usize;
        Some(word * 64 + self.words[word].trailing_zeros() as usize)
    }

    /// The first that is in use, from this one on.
    #[inline]
    pub fn first_from(&self, slot: usize) -> Option<usize> {
        let rest = self.words.get(slot / 64)? >> (slot % 64);
        if rest != 0 {
            return Some(slot + rest.trailing_zeros() as usize);
        }
        let later = std::num::NonZero::new(self.used_words & !1 << (slot / 64))?;
        let word = later.trailing_zeros() as usize;
        Some(word * 64 + self.words[word].trailing_zeros() as usize)
    }

    #[inline(always)]
    pub fn place(&self, slot: usize) -> usize {
        self.places[slot % SLOTS] as usize
    }

    /// Gives the place that the slot had.
    pub fn replace(&mut self, slot: usize, place: usize) -> usize {
        std::mem::replace(&mut self.places[slot], place as u32) as usize
    }

    /// Whether the slot was free.
    #[inline(always)]
    pub fn claim(&mut self, slot: usize, place: usize) -> bool {
        let (word, bit) = (slot / 64, 1 << (slot % 64));
        let is_free = self.words[word] & bit == 0;
        if is_free {
            self.words[word] |= bit;
            self.used_words |= 1 << word;
            self.places[slot] = place as u32;
        }
        is_free
    }

    /// Claims a slot for each place in turn, with no branch. Gives how many were taken already.
    #[inline(always)]
    pub fn claim_all(&mut self, slots: impl ExactSizeIterator<Item = usize>) -> usize {
        self.crowded.resize(self.crowded.len().max(slots.len()), 0);
        let (mut used_words, mut count, crowded) = (self.used_words, 0, &mut self.crowded[..]);
        for (place, slot) in (0..).zip(slots) {
            let (word, bit) = (slot / 64, 1 << (slot % 64));
            let is_taken = self.words[word] & bit != 0;
            self.words[word] |= bit;
            used_words |= 1 << word;
            *select_unpredictable(is_taken, &mut crowded[count], &mut self.places[slot]) = place;
            count += usize::from(is_taken);
        }
        self.used_words = used_words;
        count
    }

    /// `first` is the first that is in use.
    #[inline(always)]
    pub fn free(&mut self, first: usize) {
        let word = &mut self.words[first / 64 % 64];
        *word &= word.wrapping_sub(1);
        self.used_words &= self.used_words.wrapping_sub(u64::from(*word == 0));
    }
}
