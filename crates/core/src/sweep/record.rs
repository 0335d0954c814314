//! What a sweep keeps of one run. Nothing in it depends on the machine or the wall clock.

use ergonet_report::Progress;
use ergonet_results::{Metrics, StoppedBy, Summary, Verdict};
use serde::{Deserialize, Serialize};

use crate::Outcome;

/// Readings kept for each tenfold of progress.
const POINTS_A_DECADE: f64 = 20.0;

#[derive(Debug, Deserialize, Serialize)]
pub(super) struct Record {
    pub seed: u64,
    pub graph_seed: u64,
    #[serde(flatten)]
    pub ending: Ending,
}

#[derive(Debug, Deserialize, Serialize)]
#[serde(rename_all = "snake_case")]
pub(super) enum Ending {
    Measures(Box<Measures>),
    Failure(String),
}

/// The fields mean what they do in a run's summary.
#[derive(Debug, Deserialize, Serialize)]
pub(super) struct Measures {
    pub error: Option<f64>,
    pub verdict: Option<Verdict>,
    pub error_l1: Option<f64>,
    pub noise: Option<f64>,
    pub predicted_error: Option<f64>,
    pub stopped_by: StoppedBy,
    pub activations: u64,
    pub time: f64,
    pub nodes: usize,
    pub edges: usize,
    pub sent: u64,
    pub duplicated: u64,
    pub delivered: u64,
    pub dropped: u64,
    pub in_flight: u64,
    pub resent: u64,
    /// Progress, and the error then.
    pub curve: Vec<(f64, f64)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub earliest_time: Option<f64>,
    #[serde(default, skip_serializing_if = "Metrics::is_empty")]
    pub metrics: Metrics,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub counts_down_nodes: Vec<String>,
}

impl Record {
    pub fn measures(&self) -> Option<&Measures> {
        match &self.ending {
            Ending::Measures(measures) => Some(measures),
            Ending::Failure(_) => None,
        }
    }

    pub fn failure(&self) -> Option<&str> {
        match &self.ending {
            Ending::Measures(_) => None,
            Ending::Failure(why) => Some(why),
        }
    }
}

impl Measures {
    pub fn of(outcome: &Outcome) -> Self {
        let Summary { error, verdict, error_l1, noise, predicted_error, stopped_by, .. } =
            outcome.summary;
        let Summary { activations, time, nodes, edges, ref messages, .. } = outcome.summary;
        let mut measures = Self {
            error,
            verdict,
            error_l1,
            noise,
            predicted_error,
            stopped_by,
            activations,
            time,
            nodes,
            edges,
            sent: messages.sent,
            duplicated: messages.duplicated,
            delivered: messages.delivered,
            dropped: messages.dropped,
            in_flight: messages.in_flight,
            resent: messages.resent,
            curve: Vec::new(),
            earliest_time: outcome.summary.earliest_time,
            metrics: outcome.summary.metrics.clone(),
            counts_down_nodes: outcome.summary.counts_down_nodes.clone(),
        };
        let readings =
            outcome.readings.iter().map(|kept| kept.row).filter_map(|row| {
                match measures.progress() {
                    Progress::Activations => Some((row.activations as f64, row.error?)),
                    Progress::Time => Some((row.time, row.error?)),
                }
            });
        measures.curve = thinned(readings.filter(|(at, _)| *at > 0.0).collect());
        measures
    }

    /// What the curve runs over.
    pub fn progress(&self) -> Progress {
        if self.activations > 0 { Progress::Activations } else { Progress::Time }
    }
}

/// Readings that lie evenly on a logarithmic axis, and the last one.
fn thinned(mut readings: Vec<(f64, f64)>) -> Vec<(f64, f64)> {
    let last = readings.pop();
    readings.dedup_by_key(|(at, _)| (at.log10() * POINTS_A_DECADE).floor());
    readings.retain(|(at, _)| last.is_some_and(|(end, _)| *at < end));
    readings.extend(last);
    readings
}
