//! The faults of the network that hold right now, for a worker whose time only goes forward.
//!
//! It says what they do to a message from a few words for each site, with no visit to the faults
//! themselves. Where that is not enough, it leaves the answer to the index.

use std::cmp::Reverse;

use rustc_hash::FxHashMap;

use super::index::{LinkFaults, Site};
use super::pair_map::{PairMap, recount};
use super::{Delay, Effect, Loss, Network, Scope};
use crate::{DropReason, NodeId, Random, Time};

/// What a message meets on a plain network.
#[derive(Clone, Copy)]
pub(crate) enum Way<'a> {
    /// No fault.
    Clear,
    Cut(DropReason),
    /// Another threshold of loss, another delay, or both.
    Spell(Option<i64>, Option<&'a Delay>),
    /// Something that only the index can tell.
    Unknown,
}

/// The one fault that holds at a site.
#[derive(Clone, Copy)]
struct Strike {
    /// Its place in the network's list.
    place: u32,
    /// For a partition the node's group, and for a spell its place in `spells`.
    detail: u32,
    kind: Kind,
    /// At a pair: whether it strikes messages from the lower node, and from the higher.
    directions: [bool; 2],
}

#[derive(Clone, Copy, Eq, PartialEq)]
enum Kind {
    Down,
    Partition,
    OneWayPartition,
    Spell,
    /// A spell of more than loss and delay.
    OtherSpell,
    Several,
}

/// So few pairs stay in the cache by themselves.
const CACHED_PAIRS: usize = 500;
const MOST_SUSPECTS: usize = 1 << 17;

#[derive(Clone)]
pub(crate) struct FaultFilter {
    /// When a fault next starts or ends.
    next_change: Time,
    /// Each such instant to come with its site, the earliest last.
    changes: Vec<(Time, Site)>,
    everywhere: Option<Strike>,
    at_nodes: FxHashMap<NodeId, Strike>,
    at_pairs: PairMap<Strike>,
    /// How many of the nodes with the same last bits are struck. They are few enough to stay in the
    /// cache, and spare most messages the map.
    suspects: Vec<u8>,
    /// How many sites are struck, and how many of them may be cut.
    struck: usize,
    cut: usize,
    spells: Vec<(Option<i64>, Option<Delay>)>,
}

impl FaultFilter {
    pub fn new(faults: &LinkFaults) -> Self {
        let both =
            |(site, span): (Site, std::ops::Range<Time>)| [(span.start, site), (span.end, site)];
        let mut changes: Vec<_> = faults.spans().flat_map(both).collect();
        changes.sort_unstable_by_key(|(time, _)| Reverse(*time));
        let pairs = changes.iter().filter(|(_, site)| matches!(site, Site::Pair(..))).count() / 2;
        let (everywhere, at_nodes, struck, cut, spells) = Default::default();
        Self {
            next_change: Time::ZERO,
            suspects: vec![
                0;
                (16 * (changes.len() / 2 - pairs)).next_power_of_two().min(MOST_SUSPECTS)
            ],
            changes,
            everywhere,
            at_nodes,
            at_pairs: PairMap::new(pairs),
            struck,
            cut,
            spells,
        }
    }

    /// One that rules nothing out, for a worker that sees only its own node's time.
    pub fn blind(faults: &LinkFaults) -> Self {
        let mut filter = Self { next_change: Time::NEVER, ..Self::new(&LinkFaults::default()) };
        let several = Strike { place: 0, detail: 0, kind: Kind::Several, directions: [true; 2] };
        filter.set(Site::Everywhere, (!faults.places.is_empty()).then_some(several));
        filter
    }

    #[inline(always)]
    pub fn advance(&mut self, network: &Network, faults: &LinkFaults, now: Time) {
        if now >= self.next_change {
            self.catch_up(network, faults, now);
        }
    }

    #[inline(never)]
    fn catch_up(&mut self, network: &Network, faults: &LinkFaults, now: Time) {
        while let Some((_, site)) = self.changes.pop_if(|(time, _)| *time <= now) {
            let mut holding = faults.at(site, now);
            let strike = holding.next().map(|place| {
                let strike = self.strike(site, place, &network.faults[place as usize].effect);
                holding.next().map_or(strike, |_| Strike {
                    kind: Kind::Several,
                    directions: [true; 2],
                    ..strike
                })
            });
            self.set(site, strike);
        }
        self.next_change = self.changes.last().map_or(Time::NEVER, |(time, _)| *time);
    }

    fn strike(&mut self, site: Site, place: u32, effect: &Effect) -> Strike {
        let directions = |scope: &Scope| match site {
            Site::Pair(low, high) => [scope.covers(low, high), scope.covers(high, low)],
            _ => [true; 2],
        };
        let (kind, detail, directions) = match (effect, site) {
            (Effect::Partition { group_of, one_way }, Site::Node(node)) => {
                let kind = if *one_way { Kind::OneWayPartition } else { Kind::Partition };
                (kind, group_of[&node], [true; 2])
            }
            (Effect::LinksDown(scope), _) => (Kind::Down, 0, directions(scope)),
            (Effect::Spell { scope, change }, _) if change.is_plain() => {
                let threshold = change.loss.as_ref().map(Loss::rate).map(Random::threshold);
                (Kind::Spell, self.place_of_spell((threshold, change.delay)), directions(scope))
            }
            _ => (Kind::OtherSpell, 0, [true; 2]),
        };
        Strike { place, detail: detail as u32, kind, directions }
    }

    /// Spells that are alike share their place, so that it stays in the cache.
    fn place_of_spell(&mut self, spell: (Option<i64>, Option<Delay>)) -> usize {
        let recent = self.spells.len().saturating_sub(16)..self.spells.len();
        recent.rev().find(|place| self.spells[*place] == spell).unwrap_or_else(|| {
            self.spells.push(spell);
            self.spells.len() - 1
        })
    }

    fn set(&mut self, site: Site, strike: Option<Strike>) {
        let old = match (site, strike) {
            (Site::Everywhere, _) => std::mem::replace(&mut self.everywhere, strike),
            (Site::Node(node), Some(strike)) => self.at_nodes.insert(node, strike),
            (Site::Node(node), None) => self.at_nodes.remove(&node),
            (Site::Pair(low, high), _) => self.at_pairs.set((low, high), strike),
        };
        if let Site::Node(node) = site {
            let place = node.index() & (self.suspects.len() - 1);
            recount(&mut self.suspects[place], old.is_some(), strike.is_some());
        }
        let may_cut = |strike: Option<Strike>| {
            usize::from(strike.is_some_and(|it| !matches!(it.kind, Kind::Spell | Kind::OtherSpell)))
        };
        self.struck = self.struck + usize::from(strike.is_some()) - usize::from(old.is_some());
        self.cut = self.cut + may_cut(strike) - may_cut(old);
    }

    /// Whether no fault holds.
    #[inline(always)]
    pub fn is_calm(&self) -> bool {
        self.struck == 0
    }

    /// Whether it is plain to see that no fault strikes between the two.
    #[inline(always)]
    pub fn is_clear(&self, from: NodeId, to: NodeId) -> bool {
        self.is_calm() || {
            let of = |node: NodeId| self.suspects[node.index() & (self.suspects.len() - 1)];
            let of_pair = u8::from(self.at_pairs.may_have((from.min(to), from.max(to))));
            self.everywhere.is_none() && of_pair | of(from) | of(to) == 0
        }
    }

    /// Brings into the cache what a message between the two will need.
    #[inline(always)]
    pub fn expect(&self, from: NodeId, to: impl FnOnce() -> NodeId) {
        if self.at_pairs.len() > CACHED_PAIRS {
            let to = to();
            self.at_pairs.prefetch((from.min(to), from.max(to)));
        }
    }

    /// Whether any message may be cut off now.
    #[inline(always)]
    pub fn has_cuts(&self) -> bool {
        self.cut > 0
    }

    /// Whether a message that is due now is sure to get through.
    #[inline(always)]
    pub fn lets_through(&self, from: NodeId, to: NodeId) -> bool {
        !self.has_cuts() || matches!(self.way(from, to), Way::Clear | Way::Spell(..))
    }

    /// What a message that is sent now meets.
    #[inline(always)]
    pub fn way(&self, from: NodeId, to: NodeId) -> Way<'_> {
        if self.is_clear(from, to) { Way::Clear } else { self.way_under_faults(from, to) }
    }

    #[inline(never)]
    fn way_under_faults(&self, from: NodeId, to: NodeId) -> Way<'_> {
        let (at_from, at_to) = (self.at_nodes.get(&from), self.at_nodes.get(&to));
        let at_pair = self.at_pairs.get((from.min(to), from.max(to)));
        let at_pair = at_pair.filter(|strike| strike.directions[usize::from(from > to)]);
        let strikes = [self.everywhere.as_ref(), at_from, at_to, at_pair];
        if from == to {
            return Way::Clear;
        }
        // A pair's own fault, and no other, is the usual case.
        match strikes {
            [None, None, None, None] => return Way::Clear,
            [None, None, None, Some(Strike { kind: Kind::Down, .. })] => {
                return Way::Cut(DropReason::LinkDown);
            }
            [None, None, None, Some(Strike { kind: Kind::Spell, detail, .. })] => {
                let (threshold, delay) = &self.spells[*detail as usize];
                return Way::Spell(*threshold, delay.as_ref());
            }
            _ => {}
        }
        // Of two cuts the earlier in the list gives the reason, and of two spells the later counts.
        let (mut cut, mut loss, mut delay) = (None, None, None::<(u32, &Delay)>);
        for &Strike { place, detail, kind, .. } in strikes.into_iter().flatten() {
            let group = |strike: Option<&Strike>| {
                strike.filter(|it| it.place == place).map_or(u32::MAX, |it| it.detail)
            };
            let reason = match kind {
                Kind::Several | Kind::OtherSpell => return Way::Unknown,
                Kind::Down => DropReason::LinkDown,
                Kind::Partition if group(at_from) != group(at_to) => DropReason::Partition,
                Kind::OneWayPartition if group(at_from) < group(at_to) => DropReason::Partition,
                Kind::Partition | Kind::OneWayPartition => continue,
                Kind::Spell => {
                    let (threshold, own_delay) = &self.spells[detail as usize];
                    loss = loss.max(threshold.map(|threshold| (place, threshold)));
                    if own_delay.is_some() && delay.is_none_or(|(other, _)| other < place) {
                        delay = own_delay.as_ref().map(|own| (place, own));
                    }
                    continue;
                }
            };
            cut = cut.filter(|(other, _)| *other < place).or(Some((place, reason)));
        }
        match cut {
            Some((_, reason)) => Way::Cut(reason),
            None => Way::Spell(loss.map(|(_, it)| it), delay.map(|(_, it)| it)),
        }
    }
}
