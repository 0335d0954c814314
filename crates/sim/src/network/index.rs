//! The faults by node, link and time, so that nobody has to go through them all.

use std::ops::Range;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use super::timelines::Timelines;
use super::{Effect, Fault, NodeSet, Scope};
use crate::{NodeId, Time};

/// The places of some faults in the network's list, in order.
pub(crate) type Holding = SmallVec<[u32; 4]>;

/// Which faults each node keeps the time for.
#[derive(Debug, Default)]
pub(crate) struct NodeFaults {
    of_all: Vec<u32>,
    of_some: Vec<(NodeId, u32)>,
}

impl NodeFaults {
    pub fn new(faults: &[Fault]) -> Self {
        let mut index = Self::default();
        for (place, fault) in (0..).zip(faults) {
            match fault.effect.timekeepers() {
                None => index.of_all.push(place),
                Some(nodes) => index.of_some.extend(nodes.into_iter().map(|node| (node, place))),
            }
        }
        index.of_some.sort_unstable();
        index
    }

    pub fn of(&self, node: NodeId) -> Holding {
        let later = &self.of_some[self.of_some.partition_point(|(other, _)| *other < node)..];
        let own = later.iter().take_while(|(other, _)| *other == node).map(|(_, place)| *place);
        let mut places: Holding = own.chain(self.of_all.iter().copied()).collect();
        places.sort_unstable();
        places
    }
}

/// Where a fault of the network can strike a message.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub(super) enum Site {
    Everywhere,
    /// On the way to or from a node.
    Node(NodeId),
    /// Between two nodes, the lower first.
    Pair(NodeId, NodeId),
}

impl Site {
    fn pair(one: NodeId, other: NodeId) -> Self {
        Self::Pair(one.min(other), one.max(other))
    }

    fn all_of(effect: &Effect) -> Vec<Self> {
        match effect {
            // Two nodes in no group are in the same one.
            Effect::Partition { group_of, .. } => {
                group_of.keys().copied().map(Self::Node).collect()
            }
            Effect::LinksDown(scope) | Effect::Spell { scope, .. } => match scope {
                Scope::Touching(NodeSet::All) => vec![Self::Everywhere],
                Scope::Touching(NodeSet::Only(nodes)) => {
                    nodes.iter().copied().map(Self::Node).collect()
                }
                Scope::Pairs(pairs) => pairs
                    .iter()
                    .filter(|(from, to)| from <= to || !pairs.contains(&(*to, *from)))
                    .map(|(from, to)| Self::pair(*from, *to))
                    .collect(),
            },
            _ => Vec::new(),
        }
    }
}

/// Some faults of the network, by site and time.
#[derive(Debug, Default)]
pub(crate) struct LinkFaults {
    /// Their places in the network's list.
    pub places: Vec<u32>,
    groups: FxHashMap<Site, u32>,
    timelines: Timelines,
}

impl LinkFaults {
    /// Of the faults at these places, those that strike messages and are not over by `now`.
    pub fn new(faults: &[Fault], places: impl Iterator<Item = u32>, now: Time) -> Self {
        let matters = |place: &u32| {
            let fault = &faults[*place as usize];
            fault.until > now && fault.effect.nodes().is_none()
        };
        let places: Vec<u32> = places.filter(matters).collect();
        let (mut groups, mut listed) = (FxHashMap::default(), Vec::new());
        for &place in &places {
            let Fault { at, until, ref effect } = faults[place as usize];
            for site in Site::all_of(effect) {
                let fresh = groups.len() as u32;
                listed.push((*groups.entry(site).or_insert(fresh), at..until, place));
            }
        }
        Self { places, timelines: Timelines::new(groups.len(), listed), groups }
    }

    /// Those that hold at `time` and may strike a message between the two.
    pub fn between(&self, from: NodeId, to: NodeId, time: Time) -> Holding {
        let sites = [Site::Everywhere, Site::Node(from), Site::Node(to), Site::pair(from, to)];
        let mut holding: Holding = sites.into_iter().flat_map(|site| self.at(site, time)).collect();
        holding.sort_unstable();
        holding.dedup();
        holding
    }

    pub(super) fn at(&self, site: Site, time: Time) -> impl Iterator<Item = u32> {
        let group = self.groups.get(&site).into_iter();
        group.flat_map(move |group| self.timelines.at(*group as usize, time))
    }

    /// Each site with each span in which it is struck, in no particular order.
    pub(super) fn spans(&self) -> impl Iterator<Item = (Site, Range<Time>)> {
        self.groups.iter().flat_map(|(site, group)| {
            self.timelines.from(*group as usize, Time::ZERO).map(|(span, _)| (*site, span))
        })
    }
}
