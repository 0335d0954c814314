//! Changes of workers at seeded moments. In a real run they follow the real time, which no test
//! can count on.

use super::{Layout, Shares};
use crate::{Random, Scenario};

pub(super) struct Restless {
    most: usize,
    random: Random,
}

impl Restless {
    pub fn new(most: usize, seed: u64) -> Self {
        Self { most, random: Random::from_seed(seed) }
    }

    /// How many windows the next call has, or how many events a batch or a call on one thread.
    pub fn steps(&mut self) -> usize {
        1 << self.random.below(8)
    }

    pub fn shares(&mut self, scenario: &Scenario) -> Shares {
        let threads = 1 + self.random.below(self.most);
        let choices = Vec::from_iter(Layout::choices(threads, scenario.graph.node_count()));
        let layout = choices[self.random.below(choices.len())];
        let times = (0..layout.workers()).map(|_| (1 + self.random.below(4)) as f64);
        Shares::balanced(scenario, layout).evened(&Vec::from_iter(times))
    }
}
