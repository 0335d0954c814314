//! Spans of time in numbered groups, from which those that hold at an instant are found quickly.

use std::ops::Range;

use crate::Time;

#[derive(Debug)]
struct Entry {
    span: Range<Time>,
    item: u32,
    /// How far back the nearest entry of the group lies that ends later, or else past its first.
    skip: u32,
}

/// Each group's spans are in the order of their starts, and each has a number as its item.
#[derive(Debug, Default)]
pub(super) struct Timelines {
    firsts: Vec<usize>,
    entries: Vec<Entry>,
}

impl Timelines {
    /// From `(group, span, item)` in any order.
    pub fn new(groups: usize, mut listed: Vec<(u32, Range<Time>, u32)>) -> Self {
        listed.sort_unstable_by_key(|(group, span, item)| (*group, span.start, *item));
        let mut firsts = vec![0; groups + 1];
        listed.iter().for_each(|(group, ..)| firsts[*group as usize + 1] += 1);
        (0..groups).for_each(|group| firsts[group + 1] += firsts[group]);
        let mut entries: Vec<Entry> = Vec::with_capacity(listed.len());
        for (group, span, item) in listed {
            let earlier = &entries[firsts[group as usize]..];
            let skip = (earlier.len() + 1 - outlasting(earlier, span.end)) as u32;
            entries.push(Entry { span, item, skip });
        }
        Self { firsts, entries }
    }

    fn entries(&self, group: usize) -> &[Entry] {
        &self.entries[self.firsts[group]..self.firsts[group + 1]]
    }

    /// A group's spans and items, from the first that starts at `time` or later.
    pub fn from(&self, group: usize, time: Time) -> impl Iterator<Item = (Range<Time>, u32)> {
        let entries = self.entries(group);
        let later = &entries[entries.partition_point(|entry| entry.span.start < time)..];
        later.iter().map(|entry| (entry.span.clone(), entry.item))
    }

    /// The items whose spans hold at `time`, from the latest start.
    pub fn at(&self, group: usize, time: Time) -> impl Iterator<Item = u32> + Clone {
        let entries = self.entries(group);
        let mut left = &entries[..entries.partition_point(|entry| entry.span.start <= time)];
        std::iter::from_fn(move || {
            let (found, earlier) = left[..outlasting(left, time)].split_last()?;
            left = earlier;
            Some(found.item)
        })
    }
}

/// How many of a group's first entries are left without those at the back that are over by `time`.
fn outlasting(entries: &[Entry], time: Time) -> usize {
    let mut count = entries.len();
    while let Some(last) = entries[..count].last().filter(|last| last.span.end <= time) {
        count -= last.skip as usize;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn it_finds_what_a_scan_finds() {
        let mut random = Random::from_seed(3);
        let span = |item| {
            let (start, longest) = (random.below(200) as u64, 1 << random.below(8));
            let end = Time(start + 1 + random.below(longest) as u64);
            (random.below(3) as u32, Time(start)..end, item)
        };
        let listed: Vec<_> = (0..300).map(span).collect();
        let timelines = Timelines::new(4, listed.clone());
        for (group, time) in (0..4).flat_map(|group| (0..350).map(move |t| (group, Time(t)))) {
            let mut found: Vec<u32> = timelines.at(group as usize, time).collect();
            found.sort_unstable();
            let holding = listed.iter().filter(|it| it.0 == group && it.1.contains(&time));
            assert_eq!(found, holding.map(|it| it.2).collect::<Vec<_>>());
        }
    }
}
