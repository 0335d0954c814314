//! What sets a run apart from an ideal one, and what would undo that.

use ergonet_results::Advice;
use ergonet_sim::network::{Harm, Network};
use ergonet_sim::{DropReason, Limit, Nature, Time};
use ergonet_text::percent;

use super::judge::Judge;
use crate::config::Per;

#[derive(Default)]
pub(super) struct Trouble {
    causes: Vec<String>,
    cures: Vec<&'static str>,
    pub advice: Vec<Advice>,
    /// Some of the causes are messages that a resend would make up for.
    wants_resends: bool,
}

impl Trouble {
    pub fn of(judge: &Judge<'_>, now: f64, error: f64) -> Self {
        let (scenario, prediction) = (&judge.analysis.subject.scenario, &judge.prediction);
        let (network, mut trouble) = (&scenario.network, Self::default());
        let mishaps = judge.overflows.mishaps(judge.history.calm_since, now);
        trouble.add_outages(network);
        if prediction.nature == Nature::SelfCorrecting {
            trouble.add_loss(network, |rate| rate == 1.0);
            return trouble;
        }
        trouble.add_loss(network, |rate| rate == 1.0 || (rate > 0.0 && network.reliable.is_none()));
        let is_averaged =
            judge.ready.problem.has_averages() || prediction.nature == Nature::Unknown;
        if let Some(irregularity) = network.irregularity().filter(|it| it.harm != Harm::Halts)
            && (irregularity.harm == Harm::Loses || is_averaged)
        {
            trouble.causes.push(irregularity.what.to_owned());
            // One lost message spoils a sum for good. Other protocols err by about the share lost.
            let least = if prediction.nature == Nature::Forgetful { error / 10.0 } else { 0.0 };
            let loses_enough = judge.overflows.lost_share.is_none_or(|share| share > least);
            trouble.wants_resends |= irregularity.harm == Harm::Loses && loses_enough;
            if network.horizon().is_some() && !trouble.wants_resends {
                trouble.cures.push("the exact answer counts every link as always there");
            }
        }
        if let Some(reason) = mishaps
            .overflow
            .filter(|_| mishaps.still_overflows || prediction.nature != Nature::Forgetful)
        {
            trouble.add_overflow(network, reason);
        }
        if prediction.nature != Nature::Forgetful {
            trouble.add_past_faults(network, mishaps.has_lost);
        }
        trouble.add_lost_states(network, prediction.nature);
        if !scenario.rates.are_equal() && (is_averaged || prediction.limit.values().is_some()) {
            trouble.add_rates(judge.ready.config.activation.per);
        }
        if trouble.wants_resends && network.reliable.is_none() {
            let is_bunched = is_averaged
                && network.irregularity().is_some()
                && !network.any_lasting_link(|it| it.duplicate > 0.0);
            trouble.cures.insert(
                0,
                match trouble.cures.is_empty() && !is_bunched {
                    true => "network.reliable removes this",
                    false => {
                        "network.reliable makes up for the lost messages, though some bias may stay"
                    }
                },
            );
            trouble.advice.push(Advice::new("network.reliable", true));
            if judge.ready.config.protocol_name() == Some("push-sum") {
                trouble.cures.push("the protocol running-sums reaches the mean with no resends");
            }
        }
        match prediction.limit {
            _ if !trouble.causes.is_empty() => {}
            Limit::Values(_) => trouble
                .causes
                .push("delay that differs between the two directions of a link".to_owned()),
            Limit::Elsewhere(_)
                if prediction.nature == Nature::Conserving && scenario.graph.is_directed() =>
            {
                trouble.cures.push("graph.directed = false gives every edge both directions");
                trouble.advice.push(Advice::new("graph.directed", false));
            }
            _ => {}
        }
        trouble
    }

    fn add_loss(&mut self, network: &Network, counts: impl Fn(f64) -> bool) {
        let (least, most) = network.lasting_loss_range();
        if counts(most) && !network.any_lasting_link(|link| link.loss.is_bursty()) {
            self.causes.push(if least < most {
                "loss on some links".to_owned()
            } else {
                format!("{} loss", percent(most))
            });
            self.wants_resends |=
                network.any_lasting_link(|link| link.loss.rate() > 0.0 && link.loss.rate() < 1.0);
        }
    }

    fn add_outages(&mut self, network: &Network) {
        let halts = network.irregularity().filter(|irregularity| irregularity.harm == Harm::Halts);
        let cut = network.has_endless_cut().then_some("links that stay cut");
        self.causes.extend([halts.map(|it| it.what), cut].into_iter().flatten().map(str::to_owned));
        if network.has_leavers() {
            self.cures.push("the exact answer counts the nodes that have left");
        } else if !self.causes.is_empty() {
            self.cures.push("a fault with no `until` lasts for ever");
        }
    }

    fn add_overflow(&mut self, network: &Network, reason: DropReason) {
        self.causes.push(format!("drops by {}", reason.name()));
        match reason {
            _ if network.has_endless_cut() => {}
            // Resends would only add to the load.
            _ if network.any_lasting_link(|link| link.bandwidth.is_some()) => {
                self.cures.push(
                    "the links are overloaded, so raise their bandwidth or lower activation.rate",
                );
            }
            DropReason::MailboxFull if network.lasting_processing().next().is_some() => {
                self.cures.push(
                    "the nodes are overloaded, so lower their processing time or activation.rate",
                );
            }
            DropReason::WindowFull => {
                self.cures.push("a larger network.window holds more messages for resending")
            }
            _ => self.wants_resends = true,
        }
    }

    fn add_past_faults(&mut self, network: &Network, has_lost: bool) {
        let ended = network.faults.iter().filter(|fault| fault.until != Time::NEVER);
        let harmful = ended.filter(|fault| has_lost || fault.effect.loses_state());
        let mut kinds: Vec<&str> = harmful.map(|fault| fault.effect.kind()).collect();
        kinds.sort_unstable();
        kinds.dedup();
        if !kinds.is_empty() {
            self.causes.push(format!("past faults ({})", kinds.join(", ")));
            self.wants_resends |= has_lost;
        }
    }

    fn add_lost_states(&mut self, network: &Network, nature: Nature) {
        let before = self.advice.len();
        for (position, fault) in network.faults.iter().enumerate() {
            let matters = match fault.until {
                Time::NEVER => fault.effect.kind() == "churn",
                _ => nature != Nature::Forgetful,
            };
            if matters && fault.effect.loses_state() {
                self.advice.push(Advice::new(format!("faults[{position}].state"), "kept"));
            }
        }
        self.cures.extend(
            (self.advice.len() > before)
                .then_some("with state = \"kept\" a restarted node keeps its value"),
        );
    }

    fn add_rates(&mut self, per: Per) {
        self.causes.push("firing links at unequal rates".to_owned());
        if per == Per::Node {
            self.cures.push("activation.per = \"edge\" evens the rates");
            self.advice.push(Advice::new("activation.per", "edge"));
        } else {
            self.cures.push("give all edges one rate");
        }
    }

    pub fn cause(&self) -> Option<String> {
        (!self.causes.is_empty()).then(|| self.causes.join(" together with "))
    }

    pub fn cure(&self) -> String {
        self.cures.iter().flat_map(|cure| ["; ", cure]).collect()
    }
}
