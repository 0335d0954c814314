//! The judge's last word.

use ergonet_results::{Advice, Offset, StoppedBy, Verdict};
use ergonet_sim::{Limit, Time};

use super::bars::{self, Missing};
use super::evidence::Evidence;
use super::explanation::Case;
use super::glance::Expectation;
use super::judge::{Judge, Sighting};
use super::reason::Reason;
use crate::Error;
use crate::model::Analysis;
use crate::prepare::Prediction;

/// What is said of a run at its end.
pub(crate) struct Judgement {
    pub verdict: Option<Verdict>,
    pub explanation: String,
    pub advice: Vec<Advice>,
    pub noise: Option<f64>,
    pub standard_errors: Option<Vec<f64>>,
    /// Why time averages have none.
    pub no_standard_errors: Option<Missing>,
    pub limit: Limit,
    /// The limit's own error.
    pub floor: Option<f64>,
    pub offset: Option<Offset>,
    pub slowest_mode: Option<f64>,
}

impl Judge<'_> {
    /// Takes out the faults that the run never came to.
    fn forget_unborn_faults(&mut self, end: Time) -> Result<(), Error> {
        let faults = &self.ready.scenario.network.faults;
        if faults.iter().any(|fault| fault.at > end) {
            let mut subject = self.analysis.subject.clone();
            let born = faults.iter().filter(|fault| fault.at <= end).cloned();
            subject.scenario.network.faults = Vec::from_iter(born).into();
            self.prediction = Prediction::new(&subject.problem, &subject.scenario)?;
            (self.analysis, self.overlap) = (Analysis::new(subject), std::cell::OnceCell::new());
            self.history.forget_distances();
        }
        Ok(())
    }

    pub fn conclude(
        &mut self,
        sighting: Sighting<'_>,
        stopped_by: StoppedBy,
    ) -> Result<Judgement, Error> {
        self.forget_unborn_faults(sighting.now.time)?;
        if let Some(revised) = self.revised(sighting.now) {
            self.prediction = revised;
        }
        let glance = self.glance(sighting);
        // Values that have run out of contacts have not settled.
        let is_idle =
            stopped_by == StoppedBy::Idle && self.ready.scenario.network.horizon().is_none();
        let evidence = matches!(glance.reason(), None | Some(Reason::NoReference))
            .then(|| self.weigh(sighting, glance, is_idle));
        let reason =
            glance.reason().or(evidence.as_ref().map(Evidence::reason)).unwrap_or(Reason::TooShort);
        let bars = match (reason, &evidence) {
            (_, Some(evidence)) => self.bars(evidence, sighting),
            (Reason::Exact | Reason::RawExact, _) => Err(bars::ONLY_THE_START),
            (Reason::NoLimit | Reason::Diverged, _) => Err("the averages have no limit to be near"),
            _ => Err(bars::TOO_SHORT),
        };
        let groups = self.ready.problem.protocol.offset_groups();
        let offset = self
            .ruler
            .zip(groups)
            .and_then(|(ruler, groups)| ruler.offset(&sighting.snapshot.estimates, &groups));
        let is_short = evidence.is_some() && reason.verdict() == Some(Verdict::Unsettled);
        let outlook = is_short.then(|| self.outlook(sighting.now)).flatten();
        let rough_noise =
            outlook.as_ref().map(|outlook| outlook.noise(sighting.now.time.seconds()));
        let noise = evidence.and_then(|it| it.noise).map(|noise| noise.size).or(rough_noise);
        let has_noise = glance.are_averages && glance.has_reference && !glance.has_diverged;
        let (explanation, advice) = Case {
            judge: self,
            glance,
            evidence,
            reason,
            offset,
            outlook,
            stopped_by,
            now: sighting.now,
        }
        .explain();
        Ok(Judgement {
            verdict: reason.verdict(),
            explanation,
            advice,
            noise: noise
                .or(self.batch_noise(sighting.now))
                .filter(|noise| has_noise && noise.is_finite()),
            no_standard_errors: bars
                .as_ref()
                .err()
                .copied()
                .filter(|_| glance.are_averages && reason != Reason::Exact),
            standard_errors: bars.ok().filter(|_| glance.are_averages),
            limit: self.prediction.limit.clone(),
            floor: match glance.expectation {
                Expectation::Limit { floor, .. } => Some(floor),
                _ => None,
            },
            offset,
            slowest_mode: evidence.and_then(|it| it.age.slowest_mode.seconds()),
        })
    }
}
