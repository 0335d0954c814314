//! When the nodes and links of a changing graph exist. It is a function of time alone.

use std::borrow::Cow;
use std::ops::Range;

use ergonet_graph::{Contacts, Graph};
use rustc_hash::FxHashMap;

use super::timelines::Timelines;
use crate::{Link, NodeId, Time, Wiring};

const ALWAYS: Range<Time> = Time::ZERO..Time::NEVER;

/// When each node and each link exists.
#[derive(Debug)]
pub struct Presence {
    /// From each node's joining to its leaving; empty if all are there throughout.
    lifetimes: Vec<Range<Time>>,
    /// The spans of the arcs that each node starts.
    arcs: Timelines,
    /// The same, as instants at which they end.
    endings: Timelines,
    /// None if any two nodes that exist can reach each other.
    pairs: Option<Pairs>,
    /// The same without the ways back, where links have directions.
    onward: Option<Pairs>,
    /// The share of the time to the horizon in which each arc exists; empty with no horizon.
    shares: Vec<f64>,
    longest_gap: Time,
}

/// Which contacts can carry a message between two nodes.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub(crate) enum Lane {
    /// Those from its sender to its receiver.
    Onward,
    /// Those of both directions, since an answer goes back over the link that brought the question.
    Either,
}

/// The contacts from one node to another, whichever edges they are of.
#[derive(Debug)]
struct Pairs {
    places: FxHashMap<(u32, u32), u32>,
    contacts: Contacts,
}

impl Pairs {
    fn new(graph: &Graph, contacts: &Contacts, goes_back: impl Fn(usize) -> bool) -> Self {
        let (mut places, mut listed) = (FxHashMap::default(), Vec::new());
        for (index, edge) in graph.edges().iter().enumerate() {
            let back = goes_back(index).then_some((edge.target, edge.source));
            for ends in back.into_iter().chain([(edge.source, edge.target)]) {
                let fresh = places.len() as u32;
                let place = *places.entry(ends).or_insert(fresh);
                listed.extend(contacts.of(index).iter().map(|span| (place, span.clone())));
            }
        }
        Self { contacts: Contacts::new(places.len(), listed, contacts.horizon()), places }
    }

    fn of(&self, from: NodeId, to: NodeId) -> &[Range<u64>] {
        self.places.get(&(from.0, to.0)).map_or(&[], |place| self.contacts.of(*place as usize))
    }
}

fn overlap(one: Range<Time>, other: Range<Time>) -> Range<Time> {
    one.start.max(other.start)..one.end.min(other.end)
}

fn times(span: &Range<u64>) -> Range<Time> {
    Time(span.start)..Time(span.end)
}

impl Presence {
    /// None if nothing ever changes. `lifetimes` has a span for each node, or is empty.
    pub fn new(graph: &Graph, wiring: &Wiring, lifetimes: Vec<Range<Time>>) -> Option<Self> {
        let contacts = graph.contacts();
        if contacts.is_none() && lifetimes.iter().all(|life| *life == ALWAYS) {
            return None;
        }
        let (arcs, endings, shares, longest_gap) = Default::default();
        let pairs = contacts.map(|contacts| Pairs::new(graph, contacts, |_| true));
        let has_directions = !wiring.starts_at_either_end()
            && (0..graph.edges().len()).any(|edge| graph.is_edge_directed(edge));
        let onward = contacts
            .filter(|_| wiring.is_merged || has_directions)
            .map(|contacts| Pairs::new(graph, contacts, |edge| !graph.is_edge_directed(edge)));
        let mut presence =
            Self { lifetimes, arcs, endings, pairs, onward: None, shares, longest_gap };
        let merged = onward.as_ref().filter(|_| wiring.is_merged);
        let (mut spans, mut endings) = (Vec::new(), Vec::new());
        for (arc, link) in (0..).zip(wiring.arcs()) {
            let (node, peer, first) = (link.node(), link.peer(), spans.len());
            let own = match (contacts.zip(wiring.edge_of(link)), merged) {
                (Some(_), Some(merged)) => merged.of(node, peer),
                (Some((contacts, edge)), None) => contacts.of(edge),
                (None, _) => std::slice::from_ref(&(0..Contacts::NEVER)),
            };
            let both = presence.common_lifetime(node, peer);
            for span in own.iter().map(|span| overlap(times(span), both.clone())) {
                if !span.is_empty() {
                    endings.push((node.0, span.end..span.end, arc));
                    spans.push((node.0, span, arc));
                }
            }
            presence.note_share(spans[first..].iter().map(|(_, span, _)| span.clone()));
        }
        presence.onward = onward.filter(|_| has_directions);
        presence.arcs = Timelines::new(wiring.node_count(), spans);
        presence.endings = Timelines::new(wiring.node_count(), endings);
        Some(presence)
    }

    /// Takes the next arc's spans.
    fn note_share(&mut self, spans: impl Iterator<Item = Range<Time>>) {
        let Some(horizon) = self.horizon() else { return };
        let (mut present, mut last) = (Time::ZERO, Time::ZERO);
        for span in spans.chain([horizon..horizon]).map(|span| overlap(span, Time::ZERO..horizon)) {
            self.longest_gap = self.longest_gap.max(span.start.min(horizon).since(last));
            (present, last) = (present + span.end.since(span.start), span.end);
        }
        self.shares.push(present.0 as f64 / horizon.0.max(1) as f64);
    }

    /// The time up to which the graph's contacts are known, if it has any.
    pub fn horizon(&self) -> Option<Time> {
        self.pairs.as_ref().map(|pairs| Time(pairs.contacts.horizon()))
    }

    /// From a node's joining to its leaving.
    pub fn lifetime(&self, node: NodeId) -> Range<Time> {
        self.lifetimes.get(node.index()).cloned().unwrap_or(ALWAYS)
    }

    /// For so many equal stretches up to `end`: the mean number of nodes, and of arcs, that exist.
    pub(crate) fn census(&self, nodes: usize, end: Time, stretches: usize) -> Vec<[f64; 2]> {
        // Steps of whole stretches are summed afterwards, so that a long span costs no more.
        let (mut parts, mut steps) = (vec![[0.0; 2]; stretches + 1], vec![[0.0; 2]; stretches + 1]);
        let mut add = |kind: usize, span: Range<Time>| {
            for (time, sign) in [(span.start, 1.0), (span.end, -1.0)] {
                let place = time.min(end).0 as f64 / end.0.max(1) as f64 * stretches as f64;
                parts[place as usize][kind] -= sign * place.fract();
                steps[place as usize][kind] += sign;
            }
        };
        for node in (0..nodes).map(NodeId::new) {
            add(0, self.lifetime(node));
            self.spans_of(node).for_each(|(span, _)| add(1, span));
        }
        let level = |level: &mut [f64; 2], (part, step): ([f64; 2], [f64; 2])| {
            *level = [level[0] + step[0], level[1] + step[1]];
            Some([0, 1].map(|kind| (level[kind] + part[kind]).max(0.0)))
        };
        parts.into_iter().zip(steps).scan([0.0; 2], level).take(stretches).collect()
    }

    fn common_lifetime(&self, one: NodeId, other: NodeId) -> Range<Time> {
        overlap(self.lifetime(one), self.lifetime(other))
    }

    /// Every instant at which a node joins or leaves, in no order.
    pub fn changes(&self) -> impl Iterator<Item = Time> {
        let ends = self.lifetimes.iter().flat_map(|life| [life.start, life.end]);
        ends.filter(|time| *time != Time::NEVER)
    }

    pub(super) fn has_leavers(&self) -> bool {
        self.lifetimes.iter().any(|life| life.end != Time::NEVER)
    }

    /// The longest time for which any link is missing before the horizon.
    pub(super) fn longest_gap(&self) -> Time {
        self.longest_gap
    }

    /// The share of the time in which an arc exists.
    pub(crate) fn share(&self, arc: usize) -> f64 {
        self.shares.get(arc).copied().unwrap_or(1.0)
    }

    /// The spans of a node's arcs, in the order of their starts.
    pub(crate) fn spans_of(&self, node: NodeId) -> impl Iterator<Item = (Range<Time>, u32)> {
        self.arcs.from(node.index(), Time::ZERO)
    }

    pub(crate) fn arcs_at(&self, node: NodeId, time: Time) -> impl Iterator<Item = usize> + Clone {
        self.arcs.at(node.index(), time).map(|arc| arc as usize)
    }

    /// The first span that is not over by `time` in which messages can pass between the two.
    pub(crate) fn contact(
        &self,
        from: NodeId,
        to: NodeId,
        lane: Lane,
        time: Time,
    ) -> Option<Range<Time>> {
        let both = self.common_lifetime(from, to);
        let time = time.max(both.start);
        let onward = self.onward.as_ref().filter(|_| lane == Lane::Onward);
        let span = match onward.or(self.pairs.as_ref()) {
            None => both,
            Some(pairs) => {
                let spans = pairs.of(from, to);
                overlap(times(spans.get(spans.partition_point(|span| span.end <= time.0))?), both)
            }
        };
        (span.end > time.max(span.start)).then_some(span)
    }

    /// When the contact that holds at `time` ends, if one does.
    pub(crate) fn end_of_contact(
        &self,
        from: NodeId,
        to: NodeId,
        lane: Lane,
        time: Time,
    ) -> Option<Time> {
        self.contact(from, to, lane, time).filter(|it| it.start <= time).map(|it| it.end)
    }

    /// The first instant after `time` at which the node or one of its links comes or goes.
    pub(crate) fn next_change(&self, node: NodeId, time: Time) -> Time {
        let (life, after) = (self.lifetime(node), time + Time(1));
        let of_links = [&self.arcs, &self.endings]
            .into_iter()
            .filter_map(|instants| Some(instants.from(node.index(), after).next()?.0.start));
        of_links.chain([life.start, life.end]).filter(|it| *it > time).min().unwrap_or(Time::NEVER)
    }

    /// The node's arcs that go at `time`, and then those that come, with whether they come.
    pub(crate) fn link_changes(
        &self,
        node: NodeId,
        time: Time,
    ) -> impl Iterator<Item = (u32, bool)> {
        [(&self.endings, false), (&self.arcs, true)].into_iter().flat_map(
            move |(instants, comes)| {
                let now =
                    instants.from(node.index(), time).take_while(move |(at, _)| at.start == time);
                now.map(move |(_, arc)| (arc, comes))
            },
        )
    }
}

/// The links that a node can start at `time`, in the wiring's order.
pub(crate) fn present_links<'a>(
    wiring: &'a Wiring,
    presence: Option<&Presence>,
    node: NodeId,
    time: Time,
) -> impl ExactSizeIterator<Item = Link> + Clone + use<'a> {
    let arcs = presence.map_or_else(
        || Cow::Borrowed(wiring.arcs_of(node)),
        |presence| {
            let mut arcs: Vec<usize> = presence.arcs_at(node, time).collect();
            arcs.sort_unstable();
            Cow::Owned(arcs)
        },
    );
    (0..arcs.len()).map(move |place| wiring.arc(arcs[place]))
}
