//! The network as a whole: its links, their exceptions and its faults.

use std::borrow::Cow;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{Delay, Effect, Fault, LinkChange, LinkModel, Presence};
use crate::{DropReason, NodeId, Time};

/// The whole network.
#[derive(Clone, Debug, Default)]
pub struct Network {
    /// Every link, but for the exceptions.
    pub base: LinkModel,
    /// Measured one-way times, added to each link's delay.
    pub latency: Option<Arc<Latency>>,
    /// Links that differ. A change for a pair comes after one for its receiver, and that after
    /// one for its sender.
    pub exceptions: Arc<FxHashMap<Route, LinkChange>>,
    /// Bytes that each message takes beyond its content, for bandwidth.
    pub header_bytes: usize,
    /// Acknowledgements and resends beneath the protocol.
    pub reliable: Option<Reliable>,
    /// What goes wrong, and when.
    pub faults: Arc<Vec<Fault>>,
    /// How long every node takes to handle an event; none is no time.
    pub processing: Option<Delay>,
    /// When nodes and links exist, if that changes.
    pub presence: Option<Arc<Presence>>,
}

/// Some of the directed links.
#[derive(Clone, Copy, Debug, Eq, Hash, PartialEq)]
pub enum Route {
    /// All that leave a node.
    From(NodeId),
    /// All that reach a node.
    To(NodeId),
    /// One, from the first node to the second.
    Pair(NodeId, NodeId),
}

/// One-way times between sites.
#[derive(Debug)]
pub struct Latency {
    /// Each node's site.
    pub site_of: Vec<u32>,
    /// How many sites there are.
    pub sites: usize,
    /// Row by row, from each site to each site.
    pub times: Vec<Time>,
}

impl Latency {
    /// The least time between two nodes.
    fn least(&self) -> Option<Time> {
        let mut nodes_at = vec![0; self.sites];
        self.site_of.iter().for_each(|site| nodes_at[*site as usize] += 1);
        let is_used = |place: &usize| {
            let (from, to) = (place / self.sites, place % self.sites);
            nodes_at[from] > 0 && nodes_at[to] > usize::from(from == to)
        };
        (0..self.times.len()).filter(is_used).map(|place| self.times[place]).min()
    }
}

/// Reliable delivery's settings.
#[derive(Clone, Copy, Debug)]
pub struct Reliable {
    /// The most unacknowledged messages that a node keeps for one peer.
    pub window: usize,
}

impl Network {
    /// Whether `base` describes every link while no fault holds, and needs no state.
    pub(crate) fn has_plain_links(&self) -> bool {
        self.latency.is_none()
            && self.exceptions.is_empty()
            && self.presence.is_none()
            && self.base.duplicate == 0.0
            && !self.base.needs_state()
    }

    /// Whether any link remembers anything, now or in a spell.
    pub(crate) fn links_have_state(&self) -> bool {
        self.any_link(LinkModel::needs_state)
            || self.faults.iter().any(|fault| fault.effect.gives_links_state())
    }

    /// The link while no fault holds.
    pub(crate) fn link(&self, from: NodeId, to: NodeId) -> Cow<'_, LinkModel> {
        let mut link = Cow::Borrowed(&self.base);
        if !self.exceptions.is_empty() {
            for route in [Route::From(from), Route::To(to), Route::Pair(from, to)] {
                if let Some(change) = self.exceptions.get(&route) {
                    change.apply(link.to_mut());
                }
            }
        }
        link
    }

    /// The link while the faults at these places hold.
    pub(crate) fn link_under(
        &self,
        from: NodeId,
        to: NodeId,
        holding: &[u32],
    ) -> Cow<'_, LinkModel> {
        let mut link = self.link(from, to);
        for effect in self.effects(holding) {
            if let Effect::Spell { scope, change } = effect
                && scope.covers(from, to)
            {
                change.apply(link.to_mut());
            }
        }
        link
    }

    /// Why nothing gets through under them, if that is so.
    #[inline]
    pub(crate) fn cut(&self, from: NodeId, to: NodeId, holding: &[u32]) -> Option<DropReason> {
        self.effects(holding).find_map(|effect| effect.cuts(from, to))
    }

    #[inline]
    fn effects(&self, places: &[u32]) -> impl Iterator<Item = &Effect> {
        places.iter().map(|place| &self.faults[*place as usize].effect)
    }

    /// Every instant at which a fault starts or ends, or a node joins or leaves, in no order.
    pub fn changes(&self) -> impl Iterator<Item = Time> {
        let of_faults = self.faults.iter().flat_map(|fault| [fault.at, fault.until]);
        let of_nodes = self.presence.iter().flat_map(|presence| presence.changes());
        of_faults.filter(|time| *time != Time::NEVER).chain(of_nodes)
    }

    /// The time up to which the graph's contacts are known, if its links come and go.
    pub fn horizon(&self) -> Option<Time> {
        self.presence.as_ref()?.horizon()
    }

    pub(crate) fn latency(&self, from: NodeId, to: NodeId) -> Time {
        self.latency.as_ref().map_or(Time::ZERO, |latency| {
            let site = |node: NodeId| latency.site_of[node.index()] as usize;
            latency.times[site(from) * latency.sites + site(to)]
        })
    }

    /// Seconds that a message typically takes on the slowest link.
    pub(crate) fn slowest_delay(&self) -> f64 {
        let changed = self.exceptions.values().filter_map(|change| change.delay);
        let delay =
            changed.chain([self.base.delay]).map(|delay| delay.typical()).fold(0.0, f64::max);
        delay
            + self
                .latency
                .iter()
                .flat_map(|latency| &latency.times)
                .max()
                .map_or(0.0, |time| time.seconds())
    }

    /// No message reaches another node sooner.
    pub(crate) fn least_delay(&self) -> Time {
        let of_spells = self.faults.iter().filter_map(|fault| match &fault.effect {
            Effect::Spell { change, .. } => change.delay,
            _ => None,
        });
        let changed = self.exceptions.values().filter_map(|change| change.delay).chain(of_spells);
        changed.map(|delay| delay.least()).fold(self.base.delay.least(), Time::min)
            + self.latency.as_deref().and_then(Latency::least).unwrap_or_default()
    }

    /// Whether the base, or the base with any one exception, passes `test`.
    pub fn any_link(&self, test: impl Fn(&LinkModel) -> bool) -> bool {
        test(&self.base)
            || self.exceptions.values().any(|change| test(&change.applied_to(&self.base)))
    }

    /// How long reliable delivery waits after each attempt, for a message of so many bytes.
    ///
    /// It follows the round trip that the link is set to have. An estimate from earlier messages
    /// would make one message's delay depend on another's, which biases time averages.
    pub(crate) fn timeouts(&self, from: NodeId, to: NodeId, bytes: impl Fn() -> usize) -> Timeouts {
        let one_way = |from, to| {
            let link = self.link(from, to);
            // With a few others ahead of it in the queue.
            let sending = link.bandwidth.map_or(Time::ZERO, |_| link.sending_time(4 * bytes()));
            self.latency(from, to).seconds() + link.delay.high() + sending.seconds()
        };
        Timeouts { first: 1.1 * (one_way(from, to) + one_way(to, from)) + 1e-3 }
    }

    /// The mean seconds until a message that gets through `link` does so.
    pub(crate) fn mean_delay(&self, from: NodeId, to: NodeId, link: &LinkModel) -> f64 {
        let (travel, loss) =
            (self.latency(from, to).seconds() + link.delay.mean(), link.loss.rate());
        if self.reliable.is_none() || loss == 0.0 {
            return travel;
        }
        let timeouts = self.timeouts(from, to, || 0);
        let waits = (0..Timeouts::LAST_GROWTH).map(|k| loss.powi(k + 1) * timeouts.after(k));
        let capped = loss.powi(Timeouts::LAST_GROWTH + 1) / (1.0 - loss);
        travel + waits.sum::<f64>() + capped * timeouts.after(Timeouts::LAST_GROWTH)
    }
}

/// A capped back-off.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Timeouts {
    first: f64,
}

impl Timeouts {
    /// Even the shortest timeout has reached the cap by this attempt.
    const LAST_GROWTH: i32 = 18;

    /// The seconds to wait after the `attempt`th, counting from 0.
    pub fn after(self, attempt: i32) -> f64 {
        // Doubling would leave the delay without a finite mean at 50% loss, but for the cap.
        let cap = (16.0 * self.first).max(1.0);
        (self.first * 1.5_f64.powi(attempt.min(Self::LAST_GROWTH))).min(cap)
    }
}
