//! The verdict in plain words, with advice.

use ergonet_results::Offset;
use ergonet_sim::internal::{conditions_of, irregularity};
use ergonet_sim::network::{Effect, Network, StateAtRestart};
use ergonet_sim::{Limit, Time};
use ergonet_text::{number, percent};

use super::verdict::{Evidence, Expectation, Reason};
use crate::Verdict;
use crate::config::Per;
use crate::prepare::ReadyRun;

const RELIABLE: &str = "network.reliable removes this";

fn size(share: f64) -> String {
    if share < 1e-4 { number(share, 2) } else { percent(share) }
}

pub(super) fn explain(
    ready: &ReadyRun,
    evidence: &Evidence,
    prediction: &Limit,
    offset: Option<Offset>,
) -> String {
    let (error, noise) =
        (size(evidence.error.unwrap_or_default()), size(evidence.noise.unwrap_or_default()));
    let floor = match evidence.expectation {
        Expectation::Limit { floor, .. } if floor > 1e-9 => Some(size(floor)),
        _ => None,
    };
    let why = match prediction {
        Limit::Unknown(why) | Limit::Never(why) => why.as_str(),
        Limit::Values(_) | Limit::Exact => "",
    };
    let (trouble, reason) = (Trouble::of(ready), evidence.reason());
    let (cause, cure) = (trouble.cause(), trouble.cure());
    let mut text = match reason {
        Reason::Diverged if ready.config.protocol.contains_key("gamma") => {
            "the values blew up, as they do when γ · degree · rate · delay is large and exchanges \
             overlap; lower protocol.gamma, activation.rate or the delay"
                .to_owned()
        }
        Reason::Diverged => {
            "the values blew up; the updates are unstable under these conditions".to_owned()
        }
        Reason::NoReference => format!("there is no exact answer to compare with: {why}"),
        Reason::Exact if evidence.error == Some(0.0) => {
            "the estimates equal the exact answer".to_owned()
        }
        Reason::Exact => format!("the estimates are within {error} of the exact answer"),
        Reason::RawExact => format!(
            "the raw values have reached the exact answer; their averages remember the start, and trail by {error}"
        ),
        Reason::WithinNoise => {
            let hidden = floor.map(|floor| {
                format!("; a longer run would show that {cause} moves the limit by {floor}")
            });
            let hidden = hidden.unwrap_or_default();
            format!(
                "the estimates are {error} from the exact answer, as near as sampling noise of {noise} allows{hidden}"
            )
        }
        Reason::AsPredicted => {
            format!(
                "{cause} moves the limit {} from the exact answer, as predicted{cure}",
                floor.unwrap_or(error)
            )
        }
        Reason::Elsewhere if trouble.causes.is_empty() => {
            format!(
                "the estimates have settled {error} from the exact answer, on a network that loses nothing"
            )
        }
        Reason::Elsewhere => {
            format!("the estimates have settled {error} from the exact answer under {cause}{cure}")
        }
        Reason::NoLimit => format!("there is no limit: {why}"),
        _ if evidence.is_idle => {
            format!("nothing is left to happen, with the estimates {error} from the exact answer")
        }
        Reason::TooShort if evidence.error.is_none() => {
            "some nodes have published no value yet; run longer".to_owned()
        }
        Reason::TooShort => {
            let warms_up =
                ready.config.protocol.get("warmup").and_then(toml::Value::as_integer) > Some(0);
            let shorten = if warms_up { ", or shorten protocol.warmup" } else { "" };
            format!(
                "the run is too short to tell, with the estimates {error} from the exact answer; run longer{shorten}"
            )
        }
        Reason::StillMoving if evidence.fault_pending => {
            format!(
                "the estimates are {error} from the exact answer, and a fault has yet to start or end; run longer"
            )
        }
        Reason::StillMoving => {
            let heading =
                floor.map(|floor| format!(" towards a limit {floor} from it")).unwrap_or_default();
            let advice = if evidence.remembers_the_past()
                && ready.config.protocol.contains_key("warmup")
            {
                "the averages still carry their early values, so set protocol.warmup or run longer"
            } else {
                "run longer"
            };
            format!(
                "the estimates are {error} from the exact answer and still moving{heading}; {advice}"
            )
        }
    };
    let is_amiss = matches!(reason.verdict(), Some(Verdict::Biased | Verdict::Unsettled));
    let dominates =
        |offset: &Offset| evidence.error.is_some_and(|error| offset.remaining_error < error / 2.0);
    if let Some(offset) = offset.filter(|offset| is_amiss && dominates(offset)) {
        let (common, rest) = (number(offset.common, 3), size(offset.remaining_error));
        text += &format!(
            ". Most of the error is a common offset of {common}; without it the error is {rest}"
        );
        if reason.verdict() == Some(Verdict::Biased)
            && !ready.config.protocol.contains_key("anchors")
        {
            text += ", and an anchor would pin it";
        }
    }
    text
}

/// What sets a run apart from an ideal one, and what would undo that.
#[derive(Default)]
struct Trouble {
    causes: Vec<String>,
    cures: Vec<&'static str>,
}

impl Trouble {
    fn of(ready: &ReadyRun) -> Self {
        let (scenario, network) = (&ready.scenario, &ready.scenario.network);
        let mut trouble = Self::default();
        // With memory, a lost message is made up for by the next.
        let has_memory =
            ready.config.protocol.get("method").and_then(toml::Value::as_str) == Some("memory");
        let could_resend = network.reliable.is_none() && !has_memory;
        if !conditions_of(scenario).is_lossless() {
            let rate = network.base.loss.rate();
            let is_uneven = network.any_link(|link| link.loss.rate() != rate);
            trouble.causes.push(if is_uneven {
                "loss on some links".to_owned()
            } else {
                format!("{} loss", percent(rate))
            });
            let is_total = network.any_link(|link| link.loss.rate() == 1.0);
            trouble.cures.extend((could_resend && !is_total).then_some(RELIABLE));
        } else if let Some(what) = irregularity(scenario).filter(|_| network.faults.is_empty()) {
            trouble.causes.push(what.to_owned());
            trouble.cures.extend(
                (could_resend && network.any_link(|link| link.duplicate > 0.0)).then_some(RELIABLE),
            );
        }
        trouble.add_faults(network, could_resend);
        if !scenario.rates.are_equal() {
            trouble.causes.push("firing links at unequal rates".to_owned());
            let is_per_node = ready.config.activation.per == Per::Node;
            trouble.cures.push(if is_per_node {
                "activation.per = \"edge\" evens the rates"
            } else {
                "give all edges one rate"
            });
        }
        if trouble.causes.is_empty()
            && (network.latency.is_some() || !network.exceptions.is_empty())
        {
            trouble
                .causes
                .push("delay that differs between the two directions of a link".to_owned());
        }
        if trouble.causes.len() > 1 {
            let partial = |cure| {
                if cure == RELIABLE { "network.reliable makes up for the loss" } else { cure }
            };
            trouble.cures = trouble.cures.into_iter().map(partial).collect();
        }
        trouble
    }

    fn add_faults(&mut self, network: &Network, could_resend: bool) {
        let mut kinds: Vec<&str> = network.faults.iter().map(|fault| fault.effect.kind()).collect();
        kinds.sort_unstable();
        kinds.dedup();
        if kinds.is_empty() {
            return;
        }
        self.causes.push(format!("faults ({})", kinds.join(", ")));
        let heals = |effect: &Effect| matches!(effect, Effect::Churn { .. } | Effect::Spell { .. });
        if network.faults.iter().any(|fault| fault.until == Time::NEVER && !heals(&fault.effect)) {
            self.cures.push("a fault with no `until` lasts for ever");
        } else if could_resend && self.cures.is_empty() {
            self.cures.push("network.reliable resends the messages that they drop");
        }
        if network
            .faults
            .iter()
            .any(|fault| fault.effect.state_at_restart() == Some(StateAtRestart::Lost))
        {
            self.cures.push("with state = \"kept\" a restarted node keeps its value");
        }
    }

    fn cause(&self) -> String {
        if self.causes.is_empty() {
            "the protocol itself".to_owned()
        } else {
            self.causes.join(" together with ")
        }
    }

    fn cure(&self) -> String {
        self.cures.iter().flat_map(|cure| ["; ", cure]).collect()
    }
}
