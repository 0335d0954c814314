//! A map by pairs of nodes whose entries can be prefetched, which those of a hash map cannot.

use rustc_hash::FxHashMap;

use crate::NodeId;
use crate::memory::prefetch;

type Pair = (NodeId, NodeId);

/// A pair has one home in a table. If that is taken, it goes into a hash map.
#[derive(Clone)]
pub(super) struct PairMap<T> {
    homes: Vec<Option<(Pair, T)>>,
    others: FxHashMap<Pair, T>,
    len: usize,
}

impl<T: Copy> PairMap<T> {
    /// For at most about so many pairs at once.
    pub fn new(most: usize) -> Self {
        Self {
            homes: vec![None; (2 * most).next_power_of_two()],
            others: FxHashMap::default(),
            len: 0,
        }
    }

    pub fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn home(&self, (low, high): Pair) -> usize {
        low.0.wrapping_add(high.0.wrapping_sub(low.0).wrapping_mul(0x9e37_79b1)) as usize
            & (self.homes.len() - 1)
    }

    #[inline(always)]
    pub fn prefetch(&self, pair: Pair) {
        prefetch(&self.homes[self.home(pair)]);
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
        old
    }
}
