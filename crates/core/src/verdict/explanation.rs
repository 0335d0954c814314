//! The verdict in plain words.

use ergonet_results::{Advice, Offset, StoppedBy, Verdict};
use ergonet_sim::{Limit, Now, Scenario};
use ergonet_text::{counted, number, percent, seconds};

use super::evidence::Evidence;
use super::glance::{Expectation, Glance};
use super::judge::Judge;
use super::reason::Reason;
use super::trouble::Trouble;
use crate::model::Outlook;

pub(super) struct Case<'a> {
    pub judge: &'a Judge<'a>,
    pub glance: Glance,
    pub evidence: Option<Evidence>,
    pub reason: Reason,
    pub offset: Option<Offset>,
    pub outlook: Option<Outlook>,
    pub stopped_by: StoppedBy,
    pub now: Now,
}

fn size(share: f64) -> String {
    if share < 1e-4 { number(share, 2) } else { percent(share) }
}

pub(crate) fn why_nothing_fires(scenario: &Scenario) -> &'static str {
    if scenario.wiring.is_empty() {
        "nothing ever fires, since the graph has no links"
    } else {
        "nothing ever fires, since activation.rate is 0"
    }
}

impl Case<'_> {
    pub fn explain(&self) -> (String, Vec<Advice>) {
        let trouble =
            Trouble::of(self.judge, self.now.time.seconds(), self.glance.error.unwrap_or_default());
        let (cure, advice) = match self.reason {
            Reason::AsPredicted | Reason::Elsewhere | Reason::NoLimit | Reason::Overflows => {
                (trouble.cure(), trouble.advice.clone())
            }
            Reason::Diverged if self.judge.ready.config.protocol_name() == Some("regression") => {
                ("; lower protocol.step, or under delay protocol.gamma".to_owned(), Vec::new())
            }
            Reason::Diverged if self.judge.overlap() == 0.0 => {
                (trouble.cure(), trouble.advice.clone())
            }
            _ => self.cure(),
        };
        (self.diagnosis(&trouble) + &cure + &self.remark_on_offset(), advice)
    }

    pub fn has_key(&self, key: &str) -> bool {
        self.judge.ready.config.protocol.contains_key(key)
    }

    pub fn has_run_out_of_contacts(&self) -> bool {
        let horizon = self.judge.ready.scenario.network.horizon();
        horizon.is_some_and(|it| self.now.time >= it || self.stopped_by == StoppedBy::Idle)
    }

    fn diagnosis(&self, trouble: &Trouble) -> String {
        let error = size(self.glance.error.unwrap_or_default());
        let off = format!("the estimates are {error} from the exact answer");
        let why = self.judge.prediction.limit.why_not().unwrap_or_default();
        let cause = trouble.cause().unwrap_or_else(|| "these conditions".to_owned());
        let evidence = self.evidence.as_ref();
        let noise = size(evidence.and_then(|it| it.noise).map_or(0.0, |noise| noise.size));
        let floor = evidence.and_then(Evidence::floor).map(size);
        let heading = match (&floor, self.glance.expectation) {
            (Some(floor), _) => format!(", on their way to a limit {floor} from it"),
            (None, Expectation::Limit { .. }) => ", on their way to it".to_owned(),
            (None, _) => String::new(),
        };
        match self.reason {
            Reason::Diverged if self.judge.overlap() > 0.0 => format!(
                "the values blew up, as they do when exchanges overlap: γ · degree · rate · delay is {} at the busiest node",
                number(self.judge.overlap(), 2)
            ),
            Reason::Diverged => {
                format!("the values blew up; the updates are unstable under {cause}")
            }
            Reason::NoReference => format!("there is no exact answer to compare with: {why}"),
            Reason::Exact if self.glance.error == Some(0.0) => {
                "the estimates equal the exact answer".to_owned()
            }
            Reason::Exact => format!("the estimates are within {error} of the exact answer"),
            Reason::RawExact => format!(
                "the raw values have reached the exact answer; their averages remember the start, and trail by {error}"
            ),
            Reason::WithinNoise if !self.glance.are_averages => {
                format!("{off}, and waver about it by {noise}, less as the gain falls")
            }
            Reason::WithinNoise
                if evidence.is_some_and(|it| {
                    it.noise.is_some_and(|noise| it.memory.size() > noise.size)
                }) =>
            {
                format!(
                    "{off}, which is sampling noise of {noise} and what the averages carry of their past"
                )
            }
            Reason::WithinNoise => format!("{off}, as near as sampling noise of {noise} allows"),
            Reason::AsPredicted => {
                format!(
                    "under {cause} the limit is {} from the exact answer, as predicted",
                    floor.unwrap_or(error)
                )
            }
            Reason::Elsewhere if matches!(self.judge.prediction.limit, Limit::Elsewhere(_)) => {
                format!("the estimates stay {error} from the exact answer: {why}")
            }
            Reason::Elsewhere => match trouble.cause() {
                Some(cause) => format!(
                    "the estimates have settled {error} from the exact answer under {cause}"
                ),
                None => format!(
                    "the estimates have settled {error} from the exact answer, and the network has lost nothing"
                ),
            },
            Reason::NoValues => "some nodes have published no value".to_owned(),
            Reason::NothingFires => {
                format!("{}, so {off}", why_nothing_fires(&self.judge.ready.scenario))
            }
            Reason::NoLimit => format!("there is no limit: {why}"),
            _ if self.has_run_out_of_contacts() => format!(
                "the contacts are over, and {off}, which takes every node to be there, and every \
                 contact to be long enough"
            ),
            _ if self.stopped_by == StoppedBy::Idle => {
                format!("nothing is left to happen, and {off}")
            }
            Reason::NearInstability => format!(
                "the run is near instability: {off}, and the raw values swing by {}, because exchanges overlap; \
                 γ · degree · rate · delay is {} at the busiest node",
                size(evidence.and_then(|it| it.instability).map_or(0.0, |it| it.swing)),
                number(self.judge.overlap(), 2)
            ),
            Reason::FaultHolds => {
                let until =
                    seconds(evidence.and_then(|it| it.age.fault_holds_until).unwrap_or_default());
                format!("{off}{heading}, and a fault holds until {until}")
            }
            Reason::WarmingUp => {
                let nodes = counted(evidence.map_or(0, |it| it.warming), "node");
                format!("{off}{heading}, and the warm-up leaves {nodes} few samples or none")
            }
            Reason::TooNoisy
                if matches!(
                    self.glance.expectation,
                    Expectation::Unknown { suspects_bias: true }
                ) =>
            {
                format!("{off}, and sampling noise of {noise} could hide a bias from {cause}")
            }
            Reason::TooNoisy => format!("{off}, and sampling noise is still {noise}"),
            Reason::BiasHidden => format!(
                "under {cause} the limit should be {} from the exact answer, which sampling noise of {noise} still hides",
                floor.unwrap_or_default()
            ),
            Reason::Remembers => {
                let is_fault = evidence.is_some_and(|it| {
                    it.age.calm_since > 0.0 && it.memory.measured > 2.0 * it.memory.modelled
                });
                format!(
                    "{off}{heading}, because the averages still carry {}",
                    if is_fault { "the time of the faults" } else { "their start" }
                )
            }
            Reason::HeavyTail => format!(
                "{off}, and delays with no finite mean keep some messages under way for any length of time; \
                 no length of run is sure to be enough, but with a Pareto shape above 1 it is"
            ),
            Reason::Overflows => format!("{off}, and do not settle under {cause}"),
            Reason::NoVariance => format!(
                "{off}, and the raw values have no finite variance, so their averages come nearer only very slowly"
            ),
            Reason::Stalled => format!(
                "{off}{heading}, and come no nearer; nothing shows that more time would change that"
            ),
            Reason::TooShort => {
                let age = evidence.map(|it| it.age);
                let since = if age.is_some_and(|age| age.calm_since > 0.0) {
                    " since its last fault"
                } else {
                    ""
                };
                let mode = age.and_then(|age| {
                    age.slowest_mode.seconds().filter(|mode| 10.0 * mode > age.calm())
                });
                let mode = mode.map(|mode| format!(", beside a slowest mode of {}", seconds(mode)));
                let mode = mode.unwrap_or_default();
                format!("{off}{heading}, and the run is too short{since} to tell{mode}")
            }
            Reason::StillMoving if evidence.is_some_and(Evidence::is_steady) => {
                format!(
                    "{off}{heading}, which is more than noise of {noise} makes likely, but too little to be sure of"
                )
            }
            Reason::StillMoving => format!("{off}{heading}, and still moving"),
        }
    }

    fn remark_on_offset(&self) -> String {
        let is_amiss = matches!(self.reason.verdict(), Some(Verdict::Biased | Verdict::Unsettled));
        let dominates = |offset: &Offset| {
            self.glance.error.is_some_and(|error| offset.remaining_error < error / 2.0)
        };
        let Some(offset) = self.offset.filter(|offset| is_amiss && dominates(offset)) else {
            return String::new();
        };
        let (common, rest) = (number(offset.common, 3), size(offset.remaining_error));
        let pin = match self.reason.verdict() {
            Some(Verdict::Biased) if !self.has_key("anchors") => ", and an anchor would pin it",
            _ => "",
        };
        let of = if self.judge.ready.problem.components.is_empty() {
            format!(" of {common}")
        } else {
            String::new()
        };
        format!(". Most of the error is a common offset{of}; without it the error is {rest}{pin}")
    }
}
