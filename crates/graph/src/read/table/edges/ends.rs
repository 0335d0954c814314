//! Weighs the pairs of columns that could be the two ends of an edge.
//!
//! The first two columns are the ends by custom. Another pair replaces them only if something
//! speaks against them and something else for it. One of these alone makes a question.

use super::profile::{Content, Ends, Profile};
use crate::headings::{Pairing, Topic, has_any, pairing, placeholder_number, topic, words};
use crate::read::time_columns::TimeColumns;

/// The overlap from which two columns are taken to draw on the same names.
const LINKED: f64 = 0.3;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Verdict {
    /// The customary reading stands.
    Stands,
    /// It stands, but the user should hear of this one.
    StandsDespite(Ends),
    Replaced(Ends),
    /// These are as likely.
    Open(Vec<Ends>),
}

/// The pair with its source first, if its headings say which that is.
pub(super) fn oriented(headings: &[&str], (a, b): Ends) -> Ends {
    let named = headings.get(a).zip(headings.get(b)).and_then(|(a, b)| pairing(a, b));
    if named == Some(Pairing::Reversed) { (b, a) } else { (a, b) }
}

pub(super) struct Evidence<'a> {
    pub profile: &'a Profile<'a>,
    /// The header's name for each column, if there is one.
    pub headings: &'a [&'a str],
    pub times: Option<TimeColumns<usize>>,
}

impl Evidence<'_> {
    pub fn weigh(&self, usual: Ends) -> Verdict {
        let width = self.profile.columns.len();
        if usual.0.max(usual.1) >= width {
            return Verdict::Stands;
        }
        let eligible: Vec<usize> = (0..width).filter(|&at| self.may_be_end(at)).collect();
        let pairs = eligible.iter().flat_map(|&a| eligible.iter().map(move |&b| (a, b)));
        let is_rival = |&(a, b): &Ends| {
            let has_gaps = self.profile.columns[a].has_gaps || self.profile.columns[b].has_gaps;
            a < b
                && (a, b) != usual
                && (b, a) != usual
                && 2 * self.profile.loops((a, b)) <= self.profile.sample.len()
                && (!has_gaps || self.is_named((a, b)))
        };
        let rivals: Vec<Ends> = pairs.filter(is_rival).collect();
        if rivals.is_empty() {
            Verdict::Stands
        } else if self.is_unfit(usual.0, usual) || self.is_unfit(usual.1, usual) {
            self.replace(usual, &rivals)
        } else if self.is_named(usual) && !self.are_both(usual, Content::Dates) {
            Verdict::Stands
        } else {
            self.challenge(usual, &rivals)
        }
    }

    /// Chooses among the rivals of a customary pair that cannot be right.
    fn replace(&self, usual: Ends, rivals: &[Ends]) -> Verdict {
        let among = |holds: &dyn Fn(Ends) -> bool| -> Option<Vec<Ends>> {
            Some(rivals.iter().copied().filter(|&pair| holds(pair)).collect::<Vec<_>>())
                .filter(|pairs| !pairs.is_empty())
        };
        let best = among(&|pair| self.is_named(pair))
            .or_else(|| among(&|pair| self.is_linked(pair)))
            .or_else(|| among(&|pair| self.are_alike(pair)))
            .unwrap_or_else(|| rivals.to_vec());
        let &[only] = best.as_slice() else { return Verdict::Open(best) };
        let is_dated =
            |at: usize| self.content(at) == Content::Dates || self.topic(at) == Some(Topic::Time);
        let is_wordy = self.are_both(only, Content::Words);
        // Small numbers of any kind overlap, so that alone convinces only beside a date.
        let is_clear = if self.is_named(only) {
            is_wordy || self.shared(only) > 0
        } else {
            (is_wordy && self.is_linked(only))
                || ((is_dated(usual.0) || is_dated(usual.1))
                    && rivals.len() == 1
                    && self.are_alike(only))
        };
        // A table of nodes with their parents looks so: `id,parent,floor`.
        let may_be_parents = self.topic(usual.0) == Some(Topic::Serial)
            && (self.is_tree(usual) || self.is_chain(usual));
        if is_clear {
            Verdict::Replaced(only)
        } else if may_be_parents && self.shared(usual) > 0 && self.shared(only) == 0 {
            Verdict::StandsDespite(only)
        } else {
            Verdict::Open(best)
        }
    }

    /// Looks for rivals that fit better than a customary pair against which nothing is known.
    fn challenge(&self, usual: Ends, rivals: &[Ends]) -> Verdict {
        let columns = &self.profile.columns;
        let fewest = columns[usual.0].distinct.min(columns[usual.1].distinct);
        let is_apart = 4 * self.shared(usual) <= fewest || self.are_both(usual, Content::Dates);
        let next = (usual.0 + 1, usual.1 + 1);
        let fits_better = |&rival: &Ends| {
            let is_wordy = self.are_both(rival, Content::Words);
            // Less will do beside a column that never repeats, as ids and times do not.
            let is_linked = self.is_linked(rival)
                || (rival == next
                    && columns[usual.0].distinct == self.profile.rows
                    && self.shared(usual) == 0
                    && self.profile.overlap(rival) >= LINKED / 3.0);
            if usual.0 == 0 && rival == next && self.is_index(usual, rival) {
                true
            } else if self.is_named(rival) && !is_wordy && self.are_both(usual, Content::Words) {
                // Two numbers after two names are scores or coordinates, unless they say otherwise.
                is_apart && has_any(&words(self.heading(rival.0)), "node vertex id")
            } else if self.is_named(rival) {
                is_apart
                    || rival.0 == usual.1
                    || self.topic(usual.0) == Some(Topic::Serial)
                    || (is_wordy && !self.are_both(usual, Content::Words))
            } else if is_wordy {
                is_apart && (is_linked || !self.are_alike(usual))
            } else {
                is_apart
                    && is_linked
                    && !self.may_be_weighted(usual, rival)
                    && self.leaves_out_strangers(usual, rival)
            }
        };
        let better: Vec<Ends> = rivals.iter().copied().filter(fits_better).collect();
        match better[..] {
            [] if rivals.contains(&next) && self.is_suspicious(usual, next) => {
                Verdict::StandsDespite(next)
            }
            [] => Verdict::Stands,
            [only]
                if !self.are_alike(usual)
                    && self.is_linked(only)
                    && (self.is_named(only)
                        || (columns[usual.0].is_counter
                            && self.are_both(only, Content::Words))) =>
            {
                Verdict::Replaced(only)
            }
            _ => Verdict::Open(better),
        }
    }

    /// Whether the first column counts rows, rather than nodes that each have one edge.
    pub fn is_index(&self, usual: Ends, next: Ends) -> bool {
        let profile = self.profile;
        if !profile.columns[0].is_counter || !self.are_alike(next) || self.shared(next) == 0 {
            return false;
        }
        if profile.loops(next) < profile.loops(usual) {
            return true;
        }
        let [first, second] = [next.0, next.1].map(|at| profile.columns[at].range.1);
        let is_as_large = first.min(second) >= first.max(second) / 2;
        !self.is_chain(usual)
            && !self.may_be_weighted(usual, next)
            && ((self.is_linked(next) && profile.overlap(next) >= profile.overlap(usual))
                || (!self.is_tree(usual) && is_as_large && profile.rows > 5))
    }

    /// Whether a pair looks like a node and a weight: one never varies, or they often coincide.
    fn may_be_weighted(&self, usual: Ends, pair: Ends) -> bool {
        let profile = self.profile;
        let extra_loops = profile.loops(pair).saturating_sub(profile.loops(usual));
        let is_constant = |at: usize| profile.rows > 2 && profile.columns[at].distinct == 1;
        is_constant(pair.0) || is_constant(pair.1) || 20 * extra_loops > profile.sample.len()
    }

    /// Whether each node links to the next, as in a path or a ring.
    fn is_chain(&self, pair: Ends) -> bool {
        self.profile.exceptions(pair, |node, next| node.checked_add(1) == Some(next)) <= 1
    }

    /// Whether each node links to an earlier one.
    fn is_tree(&self, pair: Ends) -> bool {
        self.profile.exceptions(pair, |child, parent| parent < child) == 0
    }

    /// Whether there is too little evidence for a question, but enough for a note.
    fn is_suspicious(&self, usual: Ends, next: Ends) -> bool {
        self.is_linked(next)
            && !self.are_both(usual, Content::Words)
            && (self.shared(usual) == 0
                || self.profile.columns[usual.0].distinct == self.profile.rows)
            && self.profile.overlap(next) >= self.profile.overlap(usual)
    }

    /// Whether what a pair of numbers would leave out of the customary pair is plainly another
    /// thing: a word, or numbers of another size such as times.
    fn leaves_out_strangers(&self, usual: Ends, rival: Ends) -> bool {
        let columns = &self.profile.columns;
        let (a, b) = (columns[rival.0].range, columns[rival.1].range);
        let (least, most) = (a.0.min(b.0), a.1.max(b.1));
        let is_stranger = |at: usize| match (columns[at].content, columns[at].range) {
            (Content::Wholes, (low, high)) => {
                at < rival.0
                    && columns[at].distinct > 1
                    && (low.saturating_sub(1) > most
                        || high.saturating_add(1) < least
                        || high / 2 > most)
            }
            _ => true,
        };
        let mut left_out =
            [usual.0, usual.1].into_iter().filter(|&at| at != rival.0 && at != rival.1);
        !self.are_both(usual, Content::Words) && left_out.all(is_stranger)
    }

    /// Whether a column of the customary pair shows that it holds no nodes.
    fn is_unfit(&self, at: usize, usual: Ends) -> bool {
        let column = &self.profile.columns[at];
        match (self.topic(at), column.content) {
            (Some(Topic::Serial), _) if self.shared(usual) == 0 || column.is_counter => {
                !self.is_named(usual)
            }
            (Some(Topic::Time | Topic::Amount), _) => true,
            (_, Content::Dates | Content::OtherNumbers) => !self.are_alike(usual),
            _ => false,
        }
    }

    fn may_be_end(&self, at: usize) -> bool {
        matches!(self.content(at), Content::Words | Content::Wholes)
            && self.topic(at).is_none()
            && !self.times.is_some_and(|times| times.contains(at))
    }

    fn topic(&self, at: usize) -> Option<Topic> {
        let column = &self.profile.columns[at];
        match self.headings.get(at)? {
            &"" | &"#" => (column.content == Content::Wholes
                && column.distinct == self.profile.rows)
                .then_some(Topic::Serial),
            heading => topic(heading)
                .filter(|&topic| topic != Topic::Amount || column.content != Content::Words),
        }
    }

    /// Whether the headings belong together. A bare `start` and `end` over numbers may be times.
    fn is_named(&self, pair: Ends) -> bool {
        let (a, b) = (self.heading(pair.0), self.heading(pair.1));
        let is_span = pair.0 > 0 && [a, b].iter().any(|name| name.eq_ignore_ascii_case("start"));
        pairing(a, b).is_some()
            && placeholder_number(a).is_none()
            && (!is_span || self.are_both(pair, Content::Words))
    }

    pub fn is_linked(&self, pair: Ends) -> bool {
        self.profile.overlap(pair) >= LINKED
    }

    pub fn are_alike(&self, pair: Ends) -> bool {
        self.content(pair.0) == self.content(pair.1) || self.shared(pair) > 0
    }

    pub fn are_both(&self, (a, b): Ends, content: Content) -> bool {
        self.content(a) == content && self.content(b) == content
    }

    pub fn shared(&self, pair: Ends) -> usize {
        self.profile.shared(pair)
    }

    fn content(&self, at: usize) -> Content {
        self.profile.columns[at].content
    }

    fn heading(&self, at: usize) -> &str {
        self.headings.get(at).copied().unwrap_or_default()
    }
}
