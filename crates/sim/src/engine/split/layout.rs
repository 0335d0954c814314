//! How many workers a run has, and how they are spread over its threads.

use std::ops::Range;

/// The workers of one thread.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Grain {
    /// Just one.
    Whole,
    /// A few, ever smaller, so that a thread that is ahead can take the last of another.
    Coarse,
    /// More of them, which leave less to wait for.
    Fine,
}

impl Grain {
    pub const ALL: [Self; 3] = [Self::Whole, Self::Coarse, Self::Fine];

    /// For each worker, how many blocks of activations it draws at once. Its work is in proportion.
    fn weights(self) -> &'static [usize] {
        match self {
            Self::Whole => &[16],
            Self::Coarse => &[22, 7, 3],
            Self::Fine => &[16, 8, 4, 2, 1, 1],
        }
    }
}

/// Each thread, or rank, has the same number of workers, which follow each other.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) struct Layout {
    pub threads: usize,
    pub grain: Grain,
}

impl Layout {
    pub fn whole(threads: usize) -> Self {
        Self { threads, grain: Grain::Whole }
    }

    /// Those for so many threads that leave each worker a node.
    pub fn choices(threads: usize, nodes: usize) -> impl Iterator<Item = Self> {
        let fits =
            move |it: &Self| it.grain == Grain::Whole || (threads > 1 && it.workers() <= nodes);
        Grain::ALL.into_iter().map(move |grain| Self { threads, grain }).filter(fits)
    }

    pub fn workers_each(self) -> usize {
        self.grain.weights().len()
    }

    pub fn workers(self) -> usize {
        self.threads * self.workers_each()
    }

    pub fn workers_of(self, thread: usize) -> Range<usize> {
        thread * self.workers_each()..(thread + 1) * self.workers_each()
    }

    /// The weight of all workers before this one.
    pub fn weight_before(self, worker: usize) -> usize {
        let (weights, each) = (self.grain.weights(), self.workers_each());
        worker / each * weights.iter().sum::<usize>()
            + weights[..worker % each].iter().sum::<usize>()
    }

    pub fn weight(self) -> usize {
        self.weight_before(self.workers())
    }
}
