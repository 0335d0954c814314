//! The network that is left once every fault that ends has ended.

use super::{Delay, Effect, Fault, LinkChange, LinkModel, Loss, Network, NodeSet, Scope};
use crate::Time;

/// What mean flows do not describe.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Irregularity {
    /// In words.
    pub what: &'static str,
    /// What it does to messages.
    pub harm: Harm,
}

/// What an [`Irregularity`] does, from the mildest.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Harm {
    /// Every message arrives, after a wait that depends on other messages or has no mean.
    Holds,
    /// Messages are lost in bursts, and resent after waits that depend on each other.
    Bunches,
    /// Messages are lost in some pattern, or arrive twice.
    Loses,
    /// Some nodes never run again.
    Halts,
}

impl Network {
    /// The faults that never end.
    fn endless_effects(&self) -> impl Iterator<Item = &Effect> {
        self.faults.iter().filter(|fault| fault.until == Time::NEVER).map(|fault| &fault.effect)
    }

    /// The churn that never ends.
    pub fn endless_churn(&self) -> impl Iterator<Item = &Effect> {
        self.endless_effects().filter(|effect| matches!(effect, Effect::Churn { .. }))
    }

    /// How long nothing has come or gone by `now`; none while a fault holds that will end, or any
    /// churn does. What starts later has no part in it.
    pub fn calm_for(&self, now: Time) -> Option<Time> {
        let is_restless = |fault: &Fault| {
            (fault.at..fault.until).contains(&now)
                && (fault.until != Time::NEVER || matches!(fault.effect, Effect::Churn { .. }))
        };
        let last = self.changes().filter(|time| *time <= now).max().unwrap_or_default();
        (!self.faults.iter().any(is_restless)).then(|| now.since(last))
    }

    /// Whether some links are cut for ever.
    pub fn has_endless_cut(&self) -> bool {
        let cuts = |effect| matches!(effect, &Effect::Partition { .. } | &Effect::LinksDown(_));
        self.endless_effects().any(cuts)
    }

    /// Like [`any_link`](Self::any_link), under the spells that never end.
    pub fn any_lasting_link(&self, test: impl Fn(&LinkModel) -> bool) -> bool {
        let (mut everywhere, mut somewhere) = (LinkChange::default(), Vec::new());
        for effect in self.endless_effects() {
            match effect {
                Effect::Spell { scope: Scope::Touching(NodeSet::All), change } => {
                    everywhere = everywhere.then(change);
                }
                Effect::Spell { change, .. } => somewhere.push(change),
                _ => {}
            }
        }
        self.any_link(|link| {
            let link = everywhere.applied_to(link);
            test(&link) || somewhere.iter().any(|change| test(&change.applied_to(&link)))
        })
    }

    /// The least and the most that any link loses in the end.
    pub fn lasting_loss_range(&self) -> (f64, f64) {
        (
            -self.most_on_a_link(|link| -link.loss.rate()),
            self.most_on_a_link(|link| link.loss.rate()),
        )
    }

    /// Seconds that a message typically takes in the end, on the slowest link.
    pub fn slowest_lasting_delay(&self) -> f64 {
        self.slowest_delay_under(self.endless_effects())
            + self.lasting_processing().map(|time| time.typical()).fold(0.0, f64::max)
    }

    /// Seconds for which the network can stay in one mood, if a link carries `rate` messages a
    /// second: its longest delay at any time, a burst of loss, much of a cycle of churn, or the
    /// longest absence of a link.
    pub fn longest_mood(&self, rate: f64) -> f64 {
        let burst = self.most_on_a_link(|link| match link.loss {
            Loss::Bursty { burst, .. } if link.loss.is_bursty() && rate > 0.0 => burst / rate,
            _ => 0.0,
        });
        let cycles = self.endless_churn().map(|churn| match churn {
            Effect::Churn { up, down, .. } => 0.4 * (up + down),
            _ => 0.0,
        });
        cycles
            .chain(self.presence.as_ref().map(|presence| presence.longest_gap().seconds()))
            .fold(burst, f64::max)
            .max(self.slowest_delay_under(self.faults.iter().map(|fault| &fault.effect)))
    }

    /// Seconds for which a small message can keep the next one on its link waiting.
    pub fn longest_hold_up(&self) -> f64 {
        self.lasting_processing().map(|time| time.mean()).fold(0.0, f64::max)
            + self.most_on_a_link(|link| {
                let is_overtaken = link.ordered && (link.delay.varies() || self.reliable.is_some());
                let in_order = if is_overtaken { link.delay.mean() } else { 0.0 };
                in_order + link.sending_time(self.header_bytes + 16).seconds()
            })
    }

    /// The times that nodes take to handle an event in the end.
    pub fn lasting_processing(&self) -> impl Iterator<Item = Delay> {
        let of_faults = self.endless_effects().filter_map(|effect| match effect {
            Effect::Processing { processing, .. } => Some(*processing),
            _ => None,
        });
        self.processing.into_iter().chain(of_faults)
    }

    /// Whether some node leaves for good.
    pub fn has_leavers(&self) -> bool {
        self.presence.as_ref().is_some_and(|presence| presence.has_leavers())
    }

    fn most_on_a_link(&self, measure: impl Fn(&LinkModel) -> f64) -> f64 {
        let most = std::cell::Cell::new(f64::NEG_INFINITY);
        self.any_lasting_link(|link| {
            most.update(|most| most.max(measure(link)));
            false
        });
        most.get()
    }

    fn slowest_delay_under<'a>(&self, effects: impl Iterator<Item = &'a Effect>) -> f64 {
        let delays = effects.filter_map(|effect| match effect {
            Effect::Spell { change, .. } => change.delay,
            _ => None,
        });
        delays.map(|delay| delay.typical()).fold(self.slowest_delay(), f64::max)
    }

    /// Whether some delays have no finite mean.
    pub fn has_heavy_tail(&self) -> bool {
        self.any_lasting_link(|link| link.delay.mean().is_infinite())
    }

    /// The worst thing that keeps mean flows from describing the network in the end.
    pub fn irregularity(&self) -> Option<Irregularity> {
        let halts = |effect| matches!(effect, &Effect::Pause(_) | &Effect::Crash { .. });
        let best_effort = self.reliable.is_none();
        let dropping = if best_effort { Harm::Loses } else { Harm::Bunches };
        let (what, harm) = if self.endless_effects().any(halts) {
            ("nodes that never come back", Harm::Halts)
        } else if self.has_leavers() {
            ("nodes that leave", Harm::Halts)
        } else if self.horizon().is_some() {
            ("links that come and go", dropping)
        } else if self.endless_churn().next().is_some() {
            ("churn", dropping)
        } else if self.any_lasting_link(|link| link.loss.is_bursty()) {
            ("bursty loss", dropping)
        } else if best_effort && self.any_lasting_link(|link| link.duplicate > 0.0) {
            ("duplicated messages", Harm::Loses)
        } else if self.any_lasting_link(|link| link.bandwidth.is_some()) {
            ("queues at links of limited bandwidth", Harm::Holds)
        } else if self.lasting_processing().next().is_some() {
            ("queues at nodes that take time", Harm::Holds)
        } else if self.has_heavy_tail() {
            ("delays with no finite mean", Harm::Holds)
        } else if self.any_lasting_link(|link| link.ordered)
            && self.any_lasting_link(|link| {
                link.delay.varies() || link.loss.rate() > 0.0 && !best_effort
            })
        {
            ("messages that wait for each other to keep order", Harm::Holds)
        } else {
            return None;
        };
        Some(Irregularity { what, harm })
    }
}
