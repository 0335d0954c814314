//! What to change about a run that has not settled, where the network is not to blame.

use ergonet_results::{Advice, StoppedBy, Verdict};
use ergonet_sim::Estimator;
use ergonet_text::{count, seconds};

use super::evidence::Evidence;
use super::explanation::Case;
use super::length::Plan;
use super::reason::Reason;

/// More activations than this would take days.
const PRACTICAL: f64 = 1e12;

/// Words that follow a diagnosis, and the same as settings.
type Cure = (String, Vec<Advice>);

/// To so many significant digits.
fn rounded(value: f64, digits: i32, round: fn(f64) -> f64) -> f64 {
    let exponent = libm::log10(value).floor() as i32 + 1 - digits;
    // Parsing gives the nearest number to a decimal, which multiplying does not.
    format!("{}e{exponent}", round(value / libm::exp10(exponent.into()))).parse().unwrap_or(value)
}

impl Case<'_> {
    pub fn cure(&self) -> Cure {
        match (self.reason, &self.evidence) {
            (Reason::Diverged | Reason::NearInstability, _) => {
                self.lower_gamma().unwrap_or_default()
            }
            (Reason::WithinNoise, Some(Evidence { instability: Some(_), .. })) => {
                let (cure, advice) = self.lower_gamma().unwrap_or_default();
                (format!("; but the run is near instability{cure}"), advice)
            }
            (Reason::NoVariance, _) if self.has_key("method") => (
                "; protocol.method = \"memory\" has no such trouble".to_owned(),
                vec![Advice::new("protocol.method", "memory")],
            ),
            (Reason::NothingFires, _) if self.judge.ready.scenario.wiring.is_empty() => {
                ("; give it an edge between two nodes".to_owned(), Vec::new())
            }
            (Reason::NothingFires, _) => {
                ("; set it above 0".to_owned(), vec![Advice::new("activation.rate", 1)])
            }
            (Reason::HeavyTail | Reason::Stalled | Reason::NoVariance, _) => Cure::default(),
            _ if self.reason.verdict() != Some(Verdict::Unsettled)
                || self.stopped_by == StoppedBy::Idle =>
            {
                Cure::default()
            }
            _ if self.stopped_by == StoppedBy::Protocol => {
                ("; the protocol ended the run".to_owned(), Vec::new())
            }
            _ if self.stopped_by == StoppedBy::Invariant => {
                ("; a broken invariant ended the run".to_owned(), Vec::new())
            }
            // How long a run needs depends on contacts that nobody has seen.
            _ if self.judge.ready.scenario.network.horizon().is_some() => {
                let cure = match self.has_run_out_of_contacts() {
                    true => "; more contacts, or a higher activation.rate, may settle it",
                    false => "; without a limit in [stop], the run goes on to the last contact",
                };
                (cure.to_owned(), Vec::new())
            }
            (_, Some(evidence)) => self.plan(evidence),
            (_, None) => Cure::default(),
        }
    }

    /// An overlap of a half is well inside what is stable.
    fn lower_gamma(&self) -> Option<Cure> {
        let (gamma, overlap) = (self.judge.analysis.subject.gamma()?, self.judge.overlap());
        let gamma = rounded(gamma * (0.5 / overlap).min(0.5), 1, f64::floor);
        let text =
            format!("; lower protocol.gamma to {gamma}, or else activation.rate or the delay");
        (overlap > 0.0).then(|| (text, vec![Advice::new("protocol.gamma", gamma)]))
    }

    /// A longer run, or another estimator where that is much quicker.
    fn plan(&self, evidence: &Evidence) -> Cure {
        let plan = Plan::as_it_is(evidence, self.outlook.as_ref());
        let needed = plan.seconds();
        let quicker = self.other_estimator(evidence).and_then(|(estimator, words, advice)| {
            let other = plan.with(estimator).seconds()?;
            let is_worth_it =
                needed.is_none_or(|needed| needed > 3.0 * other.max(evidence.age.now));
            (is_worth_it || self.reason == Reason::WarmingUp).then_some((other, words, advice))
        });
        let (text, mut advice) = match quicker {
            Some((other, words, setting)) => {
                let (length, advice) = self.longer(Some(other), plan.is_modelled());
                let length =
                    if advice.is_empty() { String::new() } else { format!(", and {length}") };
                (format!("; {words}{length}"), [vec![setting], advice].concat())
            }
            None => {
                let (length, advice) = self.longer(needed, plan.is_modelled());
                (format!("; {length}"), advice)
            }
        };
        if self.stopped_by != StoppedBy::Error {
            return (text, advice);
        }
        advice.retain(|advice| !advice.key.starts_with("stop."));
        (
            format!(
                "; stop.error ended the run before that could be told, so for a verdict leave it out{text}"
            ),
            advice,
        )
    }

    fn other_estimator(&self, evidence: &Evidence) -> Option<(Estimator, String, Advice)> {
        match evidence.age.estimator {
            Estimator::Average { .. } | Estimator::Raw
                if self.glance.are_averages
                    && self.has_key("warmup")
                    && !self.judge.has_forgotten =>
            {
                let words = "set protocol.warmup = \"auto\", which forgets the first eighth of each node's samples";
                Some((
                    Estimator::RecentAverage,
                    words.to_owned(),
                    Advice::new("protocol.warmup", "auto"),
                ))
            }
            Estimator::DecreasingGain { seconds, power } => {
                // The start then fades as t⁻⁴.
                let factor = Some(4.0 * evidence.age.slowest_mode.seconds()? / seconds)
                    .filter(|it| *it > 2.0)?;
                let scale = rounded(
                    factor * self.judge.ready.config.protocol.get("gain_scale")?.as_float()?,
                    2,
                    f64::ceil,
                );
                let words = format!(
                    "the gain runs out before the slowest mode has faded, so raise protocol.gain_scale to {scale}"
                );
                Some((
                    Estimator::DecreasingGain { seconds: factor * seconds, power },
                    words,
                    Advice::new("protocol.gain_scale", scale),
                ))
            }
            _ => None,
        }
    }

    /// The words for a run of so many seconds, and the limits that must be raised for it.
    fn longer(&self, needed: Option<f64>, is_modelled: bool) -> Cure {
        let (rate, stop) = (self.judge.ready.scenario.rates.total(), &self.judge.ready.config.stop);
        let Some(needed) = needed.filter(|needed| needed * rate <= PRACTICAL) else {
            return ("no run of a practical length would settle this".to_owned(), Vec::new());
        };
        let [time, activations] =
            [needed, (needed * rate).max(100.0)].map(|it| rounded(it, 2, f64::ceil));
        let mut advice = Vec::new();
        if stop.activations.is_some_and(|limit| (limit as f64) < activations) {
            advice.push(Advice::new("stop.activations", activations as u64));
        }
        if stop.time.is_some_and(|limit| limit.0.seconds() < time) {
            advice.push(Advice::new("stop.time", time));
        }
        let about = if is_modelled { "about" } else { "perhaps" };
        let length = match stop.time {
            Some(_) => seconds(time),
            None => format!("{} activations", count(activations as u64)),
        };
        let times =
            Some(time / self.now.time.seconds()).filter(|times| times.is_finite() && *times >= 1.5);
        let times = times.map(|times| count(rounded(times, 2, f64::round).round() as u64));
        let times = times.map(|times| format!(", {times} times as long")).unwrap_or_default();
        (format!("run for {about} {length}{times}"), advice)
    }
}
