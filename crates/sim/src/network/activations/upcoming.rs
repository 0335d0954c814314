//! The activations that are next.

use super::{Activation, BLOCK, Source};
use crate::{Now, Scenario, Time};

/// The activations that a worker is to fire. They are drawn ahead, so that their links and nodes
/// can be prefetched.
pub(crate) struct Activations {
    pub source: Source,
    /// More are drawn when the last is taken. A worker's share ends with one that never fires.
    drawn: Vec<Activation>,
    next: usize,
    /// So many of them are known to come before the run's limit.
    within_limit: usize,
}

impl Activations {
    /// All of a run's.
    pub fn new(scenario: &Scenario) -> Self {
        Self::resume(Source::new(scenario), Vec::new())
    }

    /// These, and then what `source` draws.
    pub fn resume(source: Source, drawn: Vec<Activation>) -> Self {
        let mut activations = Self { source, drawn, next: 0, within_limit: 0 };
        if activations.drawn.is_empty() {
            activations.draw();
        }
        activations
    }

    /// The next one. If there is none, its time is never.
    #[inline(always)]
    pub fn peek(&self) -> &Activation {
        &self.drawn[self.next]
    }

    /// The one that fires `distance` after the next, if it has been drawn.
    #[inline]
    pub fn ahead(&self, distance: usize) -> Option<&Activation> {
        self.drawn.get(self.next + distance)
    }

    /// Whether the next one comes before `limit`. Call it again after each [`take`](Self::take).
    pub fn set_limit(&mut self, limit: Now) -> bool {
        let fires =
            |it: &Activation| it.now.time <= limit.time && it.now.activations <= limit.activations;
        self.within_limit = match self.drawn.last() {
            Some(last) if fires(last) => self.drawn.len(),
            _ => self.next + self.drawn[self.next..].partition_point(fires),
        };
        self.within_limit > self.next
    }

    /// Takes the next one, if the one after it is known to come before the limit too. It gives the
    /// time of that one as well.
    #[inline(always)]
    pub fn take_quickly(&mut self) -> Option<(&Activation, Time)> {
        let [taken, after] = self.drawn.get(self.next..self.within_limit)?.first_chunk()?;
        self.next += 1;
        Some((taken, after.now.time))
    }

    /// Takes the next one, and gives its time and count.
    pub fn take(&mut self) -> Now {
        self.next += 1;
        if self.next >= self.drawn.len() {
            self.draw();
        }
        self.taken().now
    }

    /// The one that was taken last.
    #[inline(always)]
    pub fn taken(&self) -> &Activation {
        &self.drawn[self.next - 1]
    }

    #[cold]
    fn draw(&mut self) {
        let taken = self.drawn.last().copied().unwrap_or(Activation::NONE);
        self.drawn.resize(1 + BLOCK, Activation::NONE);
        self.drawn[0] = taken;
        self.source.draw(&mut self.drawn[1..]);
        self.next = 1;
    }

    /// Adds those that have been drawn and not taken to `left`.
    pub fn add_left_to(&self, left: &mut Vec<Activation>) {
        left.extend(self.drawn[self.next..].iter().take_while(|it| it.now != Activation::NONE.now));
    }

    /// Has `list` give a worker's next share, once none of the last is left.
    pub fn take_listed(&mut self, list: impl FnOnce(&mut Source, &mut Vec<Activation>)) {
        self.drawn.clear();
        list(&mut self.source, &mut self.drawn);
        self.drawn.push(Activation::NONE);
        (self.next, self.within_limit) = (0, 0);
    }
}
