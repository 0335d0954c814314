//! Changes of workers at seeded moments. In a real run they follow the real time, which no test
//! can count on.

use super::Shares;
use crate::Random;

pub(super) struct Restless {
    most: usize,
    random: Random,
}

impl Restless {
    pub fn new(most: usize, seed: u64) -> Self {
        Self { most, random: Random::from_seed(seed) }
    }

    /// How many windows the next call has, or on one thread how many events.
    pub fn steps(&mut self) -> usize {
        1 << self.random.below(8)
    }

    pub fn shares(&mut self, balanced: impl FnOnce(usize) -> Shares) -> Shares {
        let count = 1 + self.random.below(self.most);
        let times: Vec<f64> = (0..count).map(|_| (1 + self.random.below(4)) as f64).collect();
        balanced(count).evened(&times)
    }
}
