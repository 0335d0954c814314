//! What reliable delivery keeps at one node. A message's sequence number is that of its first
//! attempt, so numbers go on rising even after a crash that loses this state.
//!
//! Most nodes have a few peers and next to nothing unacknowledged. That lies in a few cache lines
//! with no pointer to follow, and the rest in hash maps.

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::NodeId;
use crate::base::memory::{prefetch, prefetch_all};
use crate::network::Lane;

const FIRST_PEERS: usize = 8;
/// With more, they are kept by peer.
const FEW_UNACKNOWLEDGED: usize = 16;
/// Set in a peer's floor if something above it has arrived.
const HAS_ARRIVALS: u64 = 1 << 63;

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
    is_crowded: bool,
    /// For all peers, unless they are so many that it `is_crowded`.
    few: List<M>,
    first: FirstPeers,
    more: Option<Box<More<M>>>,
}

struct FirstPeers {
    peers: [u32; FIRST_PEERS],
    /// Everything from a peer below its floor has arrived.
    floors: [u64; FIRST_PEERS],
}

struct More<M> {
    floors: FxHashMap<NodeId, u64>,
    /// What has arrived above a peer's floor, in order.
    arrivals: FxHashMap<NodeId, SmallVec<[u64; 2]>>,
    by_peer: FxHashMap<NodeId, List<M>>,
}

impl<M> Default for Acknowledgements<M> {
    fn default() -> Self {
        let first = FirstPeers { peers: [u32::MAX; FIRST_PEERS], floors: [0; FIRST_PEERS] };
        Self { first, few: List::new(), is_crowded: false, more: None }
    }
}

impl<M> Acknowledgements<M> {
    fn more(&mut self) -> &mut More<M> {
        self.more.get_or_insert_with(|| {
            let (floors, arrivals, by_peer) = Default::default();
            Box::new(More { floors, arrivals, by_peer })
        })
    }

    #[inline(always)]
    pub fn prefetch_unacknowledged(&self) {
        prefetch(&self.is_crowded);
        prefetch_all(&self.few);
    }

    #[inline(always)]
    pub fn prefetch_arrivals(&self) {
        prefetch_all(&self.first);
    }

    #[inline(always)]
    pub fn is_any_unacknowledged(&self, test: impl Fn(&Unacknowledged<M>) -> bool) -> bool {
        let lists = self.more.as_ref().filter(|_| self.is_crowded).map(|more| &more.by_peer);
        self.few.iter().any(&test) || lists.is_some_and(|it| it.values().flatten().any(&test))
    }

    #[inline(always)]
    pub fn backlog(&mut self, peer: NodeId) -> Backlog {
        if self.is_crowded {
            let list = self.more().by_peer.get(&peer).map_or(&[][..], |list| list);
            return Backlog { count: list.len(), first: list.first().map(|first| first.sequence) };
        }
        let own = self.few.iter().filter(|kept| kept.peer == peer);
        Backlog { count: own.clone().count(), first: own.map(|kept| kept.sequence).next() }
    }

    #[inline(always)]
    pub fn keep(&mut self, message: Unacknowledged<M>) {
        self.few.push(message);
        if self.is_crowded || self.few.len() > FEW_UNACKNOWLEDGED {
            self.sort_by_peer();
        }
    }

    #[inline(never)]
    fn sort_by_peer(&mut self) {
        self.is_crowded = true;
        for kept in std::mem::take(&mut self.few) {
            self.more().by_peer.entry(kept.peer).or_default().push(kept);
        }
    }

    #[inline(always)]
    fn place_of(&mut self, peer: NodeId, sequence: u64) -> Option<(&mut List<M>, usize)> {
        if self.is_crowded {
            let list = self.more().by_peer.get_mut(&peer)?;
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
        if place + 1 == list.len() {
            list.pop();
        } else {
            list.remove(place);
        }
        if list.is_empty() && list.spilled() {
            *list = List::new();
        }
        if list.is_empty() && self.is_crowded {
            let by_peer = &mut self.more().by_peer;
            by_peer.remove(&peer);
            self.is_crowded = !by_peer.is_empty();
        }
    }

    #[inline]
    fn floor_of(&mut self, peer: NodeId) -> &mut u64 {
        // The free places are the last, so the first that fits is its own if it has one.
        let fits = |(place, other): (usize, &u32)| {
            u32::from(*other == peer.0 || *other == u32::MAX) << place
        };
        let place =
            self.first.peers.iter().enumerate().map(fits).sum::<u32>().trailing_zeros() as usize;
        if place >= FIRST_PEERS {
            return self.more().floors.entry(peer).or_default();
        }
        self.first.peers[place] = peer.0;
        &mut self.first.floors[place]
    }

    /// Notes an arrival, and says whether it is the first of that message. The sender needs
    /// nothing below `floor` acknowledged any more.
    #[inline]
    pub fn is_new(&mut self, peer: NodeId, sequence: u64, floor: u64) -> bool {
        let known = self.floor_of(peer);
        if sequence == floor && *known <= floor {
            *known = floor + 1;
            return true;
        }
        self.is_new_among_others(peer, sequence, floor)
    }

    #[inline(never)]
    fn is_new_among_others(&mut self, peer: NodeId, sequence: u64, floor: u64) -> bool {
        let known = *self.floor_of(peer);
        let floor = floor.max(known & !HAS_ARRIVALS);
        let arrivals = &mut self.more().arrivals;
        let mut arrived = arrivals.remove(&peer).unwrap_or_default();
        arrived.drain(..arrived.partition_point(|old| *old < floor));
        let place = arrived.binary_search(&sequence).err().filter(|_| sequence >= floor);
        if let Some(place) = place {
            arrived.insert(place, sequence);
        }
        *self.floor_of(peer) = match arrived[..] {
            [] => floor,
            [only] if only == floor => floor + 1,
            _ => {
                self.more().arrivals.insert(peer, arrived);
                floor | HAS_ARRIVALS
            }
        };
        place.is_some()
    }
}
