//! A map by pairs of nodes whose entries can be prefetched, which those of a hash map cannot.

use std::hint::select_unpredictable;

use rustc_hash::FxHashMap;

use crate::NodeId;
use crate::base::memory::prefetch;

type Pair = (NodeId, NodeId);

/// A pair has one home in a table. If that is taken, it goes into a hash map.
#[derive(Clone)]
pub(super) struct PairMap<T> {
    homes: Vec<Option<(Pair, T)>>,
    others: FxHashMap<Pair, T>,
    len: usize,
    /// A bit for each of several places a pair, set if the map has any pair of that place. They
    /// stay in the cache, as the homes do not.
    marks: Vec<u64>,
    /// How many pairs each mark stands for.
    counts: Vec<u8>,
}

const MARKS_A_PAIR: usize = 8;
const MOST_MARKS: usize = 1 << 21;

/// Pairs whose nodes are equally far apart keep their order, and so do not collide.
#[inline(always)]
fn hash((low, high): Pair) -> usize {
    low.0.wrapping_add(high.0.wrapping_sub(low.0).wrapping_mul(0x9e37_79b1)) as usize
}

/// Follows one of the things that `count` stands for, unless it is full.
pub(super) fn recount(count: &mut u8, was_there: bool, is_there: bool) {
    if *count < u8::MAX {
        *count = *count + u8::from(is_there) - u8::from(was_there);
    }
}

impl<T: Copy> PairMap<T> {
    /// For at most about so many pairs at once.
    pub fn new(most: usize) -> Self {
        let marks = (MARKS_A_PAIR * most).next_power_of_two().clamp(64, MOST_MARKS);
        Self {
            homes: vec![None; (2 * most).next_power_of_two()],
            others: FxHashMap::default(),
            len: 0,
            marks: vec![0; marks / 64],
            counts: vec![0; marks],
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn home(&self, pair: Pair) -> usize {
        hash(pair) & (self.homes.len() - 1)
    }

    /// It never denies a pair that it has.
    #[inline(always)]
    pub fn may_have(&self, pair: Pair) -> bool {
        self.marks[(hash(pair) / 64) & (self.marks.len() - 1)] >> (hash(pair) % 64) & 1 == 1
    }

    #[inline(always)]
    pub fn prefetch(&self, pair: Pair) {
        prefetch(&self.homes[select_unpredictable(self.may_have(pair), self.home(pair), 0)]);
    }

    #[inline]
    pub fn get(&self, pair: Pair) -> Option<&T> {
        match &self.homes[self.home(pair)] {
            Some((own, value)) if *own == pair => Some(value),
            _ => self.others.get(&pair),
        }
    }

    /// Gives what the pair had.
    pub fn set(&mut self, pair: Pair, value: Option<T>) -> Option<T> {
        let place = self.home(pair);
        let home = &mut self.homes[place];
        let old = home
            .take_if(|(own, _)| *own == pair)
            .map(|(_, old)| old)
            .or_else(|| self.others.remove(&pair));
        match (value, &home) {
            (Some(value), None) => *home = Some((pair, value)),
            (Some(value), Some(_)) => drop(self.others.insert(pair, value)),
            (None, _) => {}
        }
        self.len = self.len + usize::from(value.is_some()) - usize::from(old.is_some());
        let mark = hash(pair) & (self.counts.len() - 1);
        recount(&mut self.counts[mark], old.is_some(), value.is_some());
        let word = &mut self.marks[mark / 64];
        *word = *word & !(1 << (mark % 64)) | u64::from(self.counts[mark] > 0) << (mark % 64);
        old
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn it_agrees_with_a_hash_map_however_crowded_it_is() {
        for (most, nodes) in [(0, 400), (50, 12), (5000, 100)] {
            let (mut map, mut plain) = (PairMap::new(most), FxHashMap::default());
            let mut random = Random::from_seed(1);
            let mut pair = || (NodeId::new(random.below(nodes)), NodeId::new(random.below(nodes)));
            for step in 0..100_000 {
                let (changed, asked, value) = (pair(), pair(), (step % 3 > 0).then_some(step));
                let old = plain.remove(&changed);
                plain.extend(value.map(|value| (changed, value)));
                assert_eq!(map.set(changed, value), old);
                assert_eq!(map.get(asked), plain.get(&asked));
                assert!(map.may_have(asked) || !plain.contains_key(&asked));
            }
        }
    }
}
