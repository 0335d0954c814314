//! The metrics of some nodes, a column for each.

use std::ops::Range;
use std::sync::Arc;

use ergonet_text::listed;

use super::{Flow, Histogram, Outages, Part, Traffic};
use crate::NodeId;

/// Names that hold a number or a node's name would otherwise take memory without bound.
const MOST_METRICS: usize = 256;
const LONGEST_NAME: usize = 60;
/// A metric is a column of nodes.csv, beside these.
const TAKEN_NAMES: [&str; 8] =
    ["node", "value", "kappa", "estimate", "stderr", "exact", "predicted", "anchor"];

/// What a metric holds for each node.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
pub enum Kind {
    /// How often something happened.
    Count,
    /// Samples of a distribution.
    Samples,
    /// When something first happened.
    Mark,
    /// A number, as of the last reading.
    Value,
}

#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
struct Tally {
    count: u64,
    sum: f64,
}

/// One metric.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
pub struct Meter {
    /// Its name.
    pub name: Box<str>,
    /// What it holds.
    pub kind: Kind,
    /// All nodes' samples.
    pub histogram: Histogram,
    /// The numbers that were left out for being infinite, or as samples for being no number.
    pub left_out: u64,
    /// From the first node on, as far as any has been touched.
    tallies: Vec<Tally>,
}

impl Meter {
    /// A node's count, the mean of its samples, its time or its value. The meter must start at node 0.
    pub fn of_node(&self, node: usize) -> Option<f64> {
        let Tally { count, sum } = self.tallies.get(node).copied().unwrap_or_default();
        match self.kind {
            Kind::Count => Some(count as f64),
            _ => (count > 0).then(|| sum / count as f64),
        }
    }

    /// The counts, or else how many numbers there are, over all nodes.
    pub fn count(&self) -> u64 {
        self.tallies.iter().fold(0, |total, tally| total.saturating_add(tally.count))
    }

    /// The sum of those numbers, in node order.
    pub fn sum(&self) -> f64 {
        self.tallies.iter().map(|tally| tally.sum).sum()
    }

    fn tally(&mut self, place: usize) -> &mut Tally {
        if place >= self.tallies.len() {
            self.tallies.resize(place + 1, Tally::default());
        }
        &mut self.tallies[place]
    }
}

/// All that has been measured at a range of nodes.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
pub struct Meters {
    first_node: usize,
    /// So many nodes must be done for all to be.
    nodes: usize,
    /// In the order of first use, which depends on who handles which node.
    meters: Vec<Meter>,
    is_done: Vec<bool>,
    done: usize,
    /// At a reading: whether any message that is news is under way.
    pub(crate) has_news: bool,
    /// The messages by kind, if they are counted.
    pub traffic: Traffic,
    /// Of the whole network.
    #[cfg_attr(feature = "mpi", serde(skip))]
    pub outages: Arc<Outages>,
}

impl Meters {
    /// For the nodes from `first` on.
    pub(crate) fn new(first: NodeId, outages: Arc<Outages>) -> Self {
        Self { first_node: first.index(), nodes: outages.node_count(), outages, ..Self::default() }
    }

    /// Of the whole network's meters, those of some nodes, with a table of outages of their own.
    /// What belongs to no node goes with the first.
    pub(crate) fn part(&self, nodes: Range<usize>) -> Self {
        fn of<T: Clone>(all: &[T], nodes: &Range<usize>) -> Vec<T> {
            all[nodes.start.min(all.len())..nodes.end.min(all.len())].to_vec()
        }
        let is_first = nodes.start == 0;
        let part = |meter: &Meter| Meter {
            name: meter.name.clone(),
            kind: meter.kind,
            histogram: if is_first { meter.histogram.clone() } else { Histogram::default() },
            left_out: if is_first { meter.left_out } else { 0 },
            tallies: of(&meter.tallies, &nodes),
        };
        let is_done = of(&self.is_done, &nodes);
        Self {
            first_node: nodes.start,
            nodes: nodes.len(),
            meters: self.meters.iter().map(part).collect(),
            done: is_done.iter().filter(|it| **it).count(),
            is_done,
            has_news: false,
            traffic: if is_first { self.traffic.clone() } else { Traffic::default() },
            outages: Arc::new((*self.outages).clone()),
        }
    }

    /// Makes the first part stand for the whole network, as it [takes in](Self::merge) the others.
    pub(crate) fn widen(&mut self) {
        self.nodes = self.outages.node_count();
    }

    /// The metrics, in no particular order.
    pub fn iter(&self) -> impl Iterator<Item = &Meter> {
        self.meters.iter()
    }

    /// Whether every node has said that it is done. For one worker's meters, it is its own nodes.
    pub fn are_all_done(&self) -> bool {
        self.done == self.nodes
    }

    /// Says whether that has changed [`are_all_done`](Self::are_all_done).
    pub(crate) fn set_done(&mut self, node: NodeId, is_done: bool) -> bool {
        let (place, were_done) = (node.index() - self.first_node, self.are_all_done());
        if self.is_done.get(place).copied().unwrap_or_default() != is_done {
            self.is_done.resize(self.is_done.len().max(place + 1), false);
            self.is_done[place] = is_done;
            self.done = if is_done { self.done + 1 } else { self.done - 1 };
        }
        self.are_all_done() != were_done
    }

    /// # Panics
    /// If the name is unfit, or is that of another kind of metric. The host names the node.
    pub(super) fn add(&mut self, node: NodeId, name: &str, kind: Kind, count: u64, number: f64) {
        let place = node.index() - self.first_node;
        let meter = self.find(name, kind, check_name).unwrap_or_else(|why| panic!("{why}"));
        if !number.is_finite() {
            return meter.left_out += u64::from(kind == Kind::Samples || number.is_infinite());
        }
        let tally = meter.tally(place);
        match kind {
            Kind::Mark if tally.count > 0 => {}
            Kind::Mark | Kind::Value => *tally = Tally { count, sum: number },
            Kind::Count => tally.count = tally.count.saturating_add(count),
            Kind::Samples => {
                *tally = Tally { count: tally.count + count, sum: tally.sum + number };
                meter.histogram.add(number);
            }
        }
    }

    /// Lets the node make a mark anew.
    pub(super) fn forget_mark(&mut self, node: NodeId, name: &str) {
        let place = node.index() - self.first_node;
        let is_it = |meter: &&mut Meter| meter.kind == Kind::Mark && *meter.name == *name;
        self.meters
            .iter_mut()
            .filter(is_it)
            .for_each(|meter| *meter.tally(place) = Tally::default());
    }

    /// Counts what happened to a message at `node`.
    pub(crate) fn add_traffic(&mut self, node: NodeId, part: Part, flow: Flow) {
        self.traffic.add(part, flow);
        let place = node.index() - self.first_node;
        for (name, count) in [
            (Traffic::SENT, flow.sent),
            (Traffic::RECEIVED, flow.delivered),
            (Traffic::BYTES, flow.bytes),
        ] {
            let meter = self.find(name, Kind::Count, |_| Ok(()));
            meter.unwrap_or_else(|why| panic!("{why}")).tally(place).count += count;
        }
    }

    /// Takes in the meters of other nodes, none of them before this one's first.
    pub(crate) fn merge(&mut self, other: &Self) -> Result<(), String> {
        let offset = other.first_node - self.first_node;
        for theirs in &other.meters {
            let meter = self.find(&theirs.name, theirs.kind, |_| Ok(()))?;
            meter.histogram.merge(&theirs.histogram);
            meter.left_out += theirs.left_out;
            for (place, tally) in theirs.tallies.iter().enumerate() {
                *meter.tally(offset + place) = *tally;
            }
        }
        other.traffic.0.iter().for_each(|(part, flow)| self.traffic.add(*part, *flow));
        if other.done > 0 {
            let end = offset + other.is_done.len();
            self.is_done.resize(self.is_done.len().max(end), false);
            self.is_done[offset..end].copy_from_slice(&other.is_done);
        }
        self.done += other.done;
        self.has_news |= other.has_news;
        Ok(())
    }

    fn find(
        &mut self,
        name: &str,
        kind: Kind,
        check: fn(&str) -> Result<(), String>,
    ) -> Result<&mut Meter, String> {
        let known = self.meters.iter().position(|meter| *meter.name == *name);
        if known.is_none() {
            check(name)?;
            check_room(name, self.meters.len())?;
            let (histogram, tallies) = Default::default();
            self.meters.push(Meter { name: name.into(), kind, histogram, left_out: 0, tallies });
        }
        let place = known.unwrap_or(self.meters.len() - 1);
        Some(&mut self.meters[place]).filter(|meter| meter.kind == kind).ok_or_else(|| {
            format!(
                "the metric {} is used in two ways; give each count, sample, mark and value a name of its own",
                listed([name])
            )
        })
    }
}

pub(super) fn check_name(name: &str) -> Result<(), String> {
    let is_fit = name.starts_with(char::is_alphabetic)
        && name.chars().all(|c| c.is_alphanumeric() || "_- ".contains(c))
        && name.chars().count() <= LONGEST_NAME;
    let cure = match TAKEN_NAMES.contains(&name) {
        true => "nodes.csv has such a column already, so choose another".to_owned(),
        false if is_fit => return Ok(()),
        false => format!(
            "use up to {LONGEST_NAME} letters, digits, spaces, _ and -, and start with a letter"
        ),
    };
    Err(format!("{} cannot name a metric; {cure}", listed([name])))
}

/// Whether there is room for a new metric beside so many others.
pub fn check_room(name: &str, others: usize) -> Result<(), String> {
    if others < MOST_METRICS {
        return Ok(());
    }
    Err(format!(
        "the metric {} is one more than the {MOST_METRICS} that a run may have; keep numbers and \
         nodes out of metrics' names",
        listed([name])
    ))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    /// What a run that is split over threads or machines rests on.
    #[test]
    fn any_split_of_the_nodes_merges_into_the_same_bits() {
        let mut random = Random::from_seed(7);
        let events: Vec<(usize, f64)> =
            (0..3000).map(|_| (random.below(12), libm::exp(9.0 * random.normal()))).collect();
        let measure = |share: usize| {
            let mut whole = Meters::default();
            // Last worker first, and each with all of its own events at once.
            for first in (0..12).step_by(share).rev() {
                let mut part = Meters::new(NodeId::new(first), Arc::default());
                for &(node, sample) in
                    events.iter().filter(|(node, _)| node / share * share == first)
                {
                    part.add(NodeId::new(node), "latency", Kind::Samples, 1, sample);
                    part.add(NodeId::new(node), "first", Kind::Mark, 1, sample);
                }
                whole.merge(&part).unwrap();
            }
            let bits =
                |meter: &Meter| (meter.count(), meter.sum().to_bits(), meter.histogram.clone());
            whole.iter().map(bits).collect::<Vec<_>>()
        };
        assert_eq!(measure(12)[0].0, 3000);
        assert!([1, 2, 5].into_iter().all(|share| measure(share) == measure(12)));
    }
}
