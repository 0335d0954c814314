//! What reliable delivery keeps at one node. A message's sequence number is that of its first
//! attempt, so numbers go on rising even after a crash that loses this state.
//!
//! Most nodes have next to nothing unacknowledged. That lies in a few cache lines with no pointer to
//! follow, and only more in a hash map.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::NodeId;
use crate::network::Lane;

/// With more, they are kept by peer.
const FEW_UNACKNOWLEDGED: usize = 16;

pub(super) struct Unacknowledged<M> {
    pub sequence: u64,
    pub peer: NodeId,
    pub attempt: u16,
    pub lane: Lane,
    pub message: M,
}

/// The unacknowledged messages to one peer.
pub(super) struct Backlog {
    pub count: usize,
    /// The lowest sequence number.
    pub first: Option<u64>,
}

/// By sequence number.
type List<M> = SmallVec<[Unacknowledged<M>; 2]>;

/// What sending needs comes first, and lies together.
#[repr(C)]
pub(super) struct Acknowledgements<M> {
    /// For all peers, unless there are so many that they are kept `by_peer`.
    few: List<M>,
    by_peer: FxHashMap<NodeId, List<M>>,
    pub arrivals: FxHashMap<NodeId, Arrivals>,
}

/// What has come from one peer.
#[derive(Default)]
pub(super) struct Arrivals {
    /// Everything below this has.
    floor: u64,
    /// In order.
    above: Vec<u64>,
}

impl Arrivals {
    /// Notes an arrival, and says whether it is the first of that message. The sender needs
    /// nothing below `floor` acknowledged any more.
    pub fn is_new(&mut self, sequence: u64, floor: u64) -> bool {
        self.floor = self.floor.max(floor);
        self.above.drain(..self.above.partition_point(|old| *old < self.floor));
        match self.above.binary_search(&sequence) {
            Err(_) if sequence == self.floor => self.floor += 1,
            Err(place) if sequence > self.floor => self.above.insert(place, sequence),
            _ => return false,
        }
        true
    }
}

impl<M> Default for Acknowledgements<M> {
    fn default() -> Self {
        Self { few: List::new(), by_peer: FxHashMap::default(), arrivals: FxHashMap::default() }
    }
}

impl<M> Acknowledgements<M> {
    #[inline(always)]
    fn is_crowded(&self) -> bool {
        !self.by_peer.is_empty()
    }

    #[inline(always)]
    pub fn is_any_unacknowledged(&self, test: impl Fn(&Unacknowledged<M>) -> bool) -> bool {
        self.few.iter().any(&test) || self.by_peer.values().flatten().any(&test)
    }

    #[inline(always)]
    pub fn backlog(&self, peer: NodeId) -> Backlog {
        if self.is_crowded() {
            let list = self.by_peer.get(&peer).map_or(&[][..], |list| list);
            return Backlog { count: list.len(), first: list.first().map(|first| first.sequence) };
        }
        let own = self.few.iter().filter(|kept| kept.peer == peer);
        Backlog { count: own.clone().count(), first: own.map(|kept| kept.sequence).next() }
    }

    #[inline(always)]
    pub fn keep(&mut self, message: Unacknowledged<M>) {
        self.few.push(message);
        if self.is_crowded() || self.few.len() > FEW_UNACKNOWLEDGED {
            self.sort_by_peer();
        }
    }

    #[inline(never)]
    fn sort_by_peer(&mut self) {
        for kept in std::mem::take(&mut self.few) {
            self.by_peer.entry(kept.peer).or_default().push(kept);
        }
    }

    #[inline(always)]
    fn place_of(&mut self, peer: NodeId, sequence: u64) -> Option<(&mut List<M>, usize)> {
        if self.is_crowded() {
            let list = self.by_peer.get_mut(&peer)?;
            let place = list.binary_search_by_key(&sequence, |kept| kept.sequence).ok()?;
            return Some((list, place));
        }
        let place = self.few.iter().position(|kept| kept.sequence == sequence)?;
        Some((&mut self.few, place))
    }

    #[inline]
    pub fn find(&mut self, peer: NodeId, sequence: u64) -> Option<&mut Unacknowledged<M>> {
        self.place_of(peer, sequence).map(|(list, place)| &mut list[place])
    }

    #[inline(always)]
    pub fn acknowledge(&mut self, peer: NodeId, sequence: u64) {
        if !self.few.spilled() && self.few.last().is_some_and(|last| last.sequence == sequence) {
            self.few.pop();
        } else {
            self.acknowledge_any(peer, sequence);
        }
    }

    #[inline(never)]
    fn acknowledge_any(&mut self, peer: NodeId, sequence: u64) {
        let Some((list, place)) = self.place_of(peer, sequence) else { return };
        list.remove(place);
        if list.is_empty() && list.spilled() {
            *list = List::new();
        }
        if list.is_empty() {
            self.by_peer.remove(&peer);
        }
    }
}
