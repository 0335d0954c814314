//! When the edges of a changing graph exist.

use std::ops::Range;

/// For each edge, the spans in which it exists, in nanoseconds from the start of a run.
#[derive(Clone, Debug, Eq, PartialEq)]
pub struct Contacts {
    /// Where each edge's spans begin, and then where the last one's end.
    firsts: Vec<usize>,
    spans: Vec<Range<u64>>,
    horizon: u64,
}

impl Contacts {
    /// The end of a span that has none.
    pub const NEVER: u64 = u64::MAX;
    /// A file whose numbers all come later than this holds Unix times.
    pub(crate) const LEAST_UNIX_TIME: u64 = 100_000_000_000_000_000;

    /// From `(edge, span)` in any order, for so many edges. Spans of one edge that overlap or touch
    /// become one, and empty ones are left out.
    pub fn new(edges: usize, mut listed: Vec<(u32, Range<u64>)>, horizon: u64) -> Self {
        listed.retain(|(_, span)| !span.is_empty());
        listed.sort_unstable_by_key(|(edge, span)| (*edge, span.start));
        listed.dedup_by(|(edge, later), (earlier_edge, earlier)| {
            let joins = edge == earlier_edge && later.start <= earlier.end;
            if joins {
                earlier.end = earlier.end.max(later.end);
            }
            joins
        });
        let mut firsts = vec![0; edges + 1];
        listed.iter().for_each(|(edge, _)| firsts[*edge as usize + 1] += 1);
        (0..edges).for_each(|edge| firsts[edge + 1] += firsts[edge]);
        Self { firsts, spans: listed.into_iter().map(|(_, span)| span).collect(), horizon }
    }

    /// An edge's spans, in order and apart from each other.
    pub fn of(&self, edge: usize) -> &[Range<u64>] {
        &self.spans[self.firsts[edge]..self.firsts[edge + 1]]
    }

    /// How many spans all edges have.
    pub fn count(&self) -> usize {
        self.spans.len()
    }

    /// The time up to which the graph is known. Nothing changes after it.
    pub fn horizon(&self) -> u64 {
        self.horizon
    }

    pub(crate) fn spans(&self) -> std::slice::Iter<'_, Range<u64>> {
        self.spans.iter()
    }

    /// Gives each edge's spans to its new number among so many edges, or drops them if it has none.
    pub(crate) fn renumber(&mut self, edges: usize, new_edge: impl Fn(usize) -> Option<u32>) {
        let mut listed = Vec::with_capacity(self.count());
        for edge in 0..self.firsts.len() - 1 {
            if let Some(new) = new_edge(edge) {
                listed.extend(self.of(edge).iter().map(|span| (new, span.clone())));
            }
        }
        *self = Self::new(edges, listed, self.horizon);
    }
}
