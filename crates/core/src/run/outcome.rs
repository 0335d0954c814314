//! A finished run.

use std::path::{Path, PathBuf};
use std::time::Duration;

use ergonet_results::{ForecastRow, Messages, StoppedBy, Summary, Verdict};
use ergonet_sim::engine::Snapshot;
use ergonet_sim::{Counts, Limit, Time};

use super::metrics;
use super::readings::Kept;
use crate::prepare::Problem;

/// How a run ended. Slices are in node order, with NaN for a node that publishes nothing. If the
/// values are vectors, each node's [components](Self::components) follow each other.
///
/// It displays as the command line's closing summary, and serializes as `summary.json`.
pub struct Outcome {
    pub(crate) summary: Summary,
    pub(crate) readings: Vec<Kept>,
    /// The places among the values of those whose paths are kept.
    pub(super) watched: Vec<usize>,
    pub(crate) problem: std::sync::Arc<Problem>,
    pub(crate) folder: Option<PathBuf>,
    /// What came to light only at the end. It is among the summary's notes too.
    pub(crate) late_warnings: Vec<String>,
    pub(super) snapshot: Snapshot,
    /// The error that was to be expected at the readings. Only a run with a folder has it.
    pub(super) forecast: Vec<ForecastRow>,
    pub(super) standard_errors: Option<Vec<f64>>,
    pub(super) prediction: Limit,
    pub(super) time: Time,
}

impl Outcome {
    /// Whether the run reached the exact answer; none if there is none and it did not diverge.
    pub fn verdict(&self) -> Option<Verdict> {
        self.summary.verdict
    }

    /// The name of the first invariant that broke, if one did.
    pub fn broken_invariant(&self) -> Option<&str> {
        self.summary.broken.as_ref().map(|broken| broken.invariant.as_str())
    }

    /// The verdict in plain words, with advice. The wording may change between releases.
    pub fn explanation(&self) -> &str {
        &self.summary.explanation
    }

    /// The explanation's advice as keys and their values, each fit for [`Experiment::set`](crate::Experiment::set).
    pub fn advice(
        &self,
    ) -> impl Iterator<Item = (&str, impl serde::Serialize + std::fmt::Display)> {
        self.summary.advice.iter().map(|advice| (advice.key.as_str(), &advice.value))
    }

    /// The error that sampling alone would cause, if the estimates are time averages.
    pub fn noise(&self) -> Option<f64> {
        self.summary.noise
    }

    /// ‖estimates − exact‖₂ / ‖exact‖₂, absolute where the exact answer is 0.
    pub fn error(&self) -> Option<f64> {
        self.summary.error
    }

    /// The activations that fired.
    pub fn activations(&self) -> u64 {
        self.summary.activations
    }

    /// The simulated time at the end.
    pub fn time(&self) -> Duration {
        Duration::from_nanos(self.time.0)
    }

    /// If the run ended on something that is only seen at readings, such as `stop.error`: the time
    /// of the reading before. It came true at some time between this and [`time`](Self::time).
    pub fn earliest_time(&self) -> Option<Duration> {
        self.summary
            .earliest_time
            .map(|seconds| Duration::from_nanos(Time::from_seconds(seconds).0))
    }

    /// The last value of a metric. For a distribution, `name` is its mean, and the rest are
    /// `name.count`, `name.min`, `name.p50`, `name.p90`, `name.p99` and `name.max`.
    ///
    /// A metric that is read from the nodes counts those that are down, with their last state.
    pub fn metric(&self, name: &str) -> Option<f64> {
        metrics::look_up(&self.summary.metrics, name)
    }

    /// All that [`metric`](Self::metric) knows, by name.
    pub fn metrics(&self) -> impl Iterator<Item = (String, f64)> {
        self.summary.metrics.iter().flat_map(|(name, metric)| metric.parts(name))
    }

    /// For a metric that nodes have: each one's count, the mean of its samples, the time of its
    /// mark, or its value. There is one number a node, and NaN is none.
    pub fn node_metric(&self, name: &str) -> Option<Vec<f64>> {
        let meter = self.snapshot.meters.iter().find(|meter| *meter.name == *name)?;
        Some((0..self.summary.nodes).map(|node| meter.of_node(node).unwrap_or(f64::NAN)).collect())
    }

    /// The names of the components, if the values are vectors.
    pub fn components(&self) -> &[String] {
        &self.summary.components
    }

    /// What happened to the messages.
    pub fn messages(&self) -> &Messages {
        &self.summary.messages
    }

    /// The nodes' names.
    pub fn names(&self) -> impl ExactSizeIterator<Item = std::borrow::Cow<'_, str>> {
        self.problem.names()
    }

    /// The raw values.
    pub fn values(&self) -> &[f64] {
        &self.snapshot.values
    }

    /// Each node's κ: one number a node, even for vectors.
    pub fn kappas(&self) -> &[u64] {
        &self.snapshot.kappas
    }

    /// The estimates.
    pub fn estimates(&self) -> &[f64] {
        &self.snapshot.estimates
    }

    /// Their standard errors, if they are time averages and two of these can be trusted to cover
    /// the limit. Otherwise the summary says why there are none.
    pub fn stderr(&self) -> Option<&[f64]> {
        self.standard_errors.as_deref()
    }

    /// The exact answer.
    pub fn exact(&self) -> Option<&[f64]> {
        self.problem.exact.as_deref().ok()
    }

    /// Where the estimates should settle under the run's conditions, if that is known.
    pub fn predicted(&self) -> Option<&[f64]> {
        match &self.prediction {
            Limit::Values(values) => Some(values),
            Limit::Exact => self.exact(),
            _ => None,
        }
    }

    /// Whether the run was cancelled, or its recording cut short, before it reached its end.
    pub fn was_interrupted(&self) -> bool {
        self.summary.stopped_by == StoppedBy::Interrupted
    }

    /// Where the result files are, if any were written.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }
}

impl serde::Serialize for Outcome {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.summary.serialize(serializer)
    }
}

impl std::fmt::Debug for Outcome {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.summary.fmt(out)
    }
}

pub(crate) fn messages(counts: &Counts) -> Messages {
    let mut messages = Messages::default();
    (messages.sent, messages.duplicated) = (counts.sent, counts.duplicated);
    (messages.delivered, messages.in_flight) = (counts.delivered, counts.in_flight);
    messages.dropped = counts.drops().map(|(_, count)| count).sum();
    messages.dropped_by =
        counts.drops().map(|(reason, count)| (reason.name().to_owned(), count)).collect();
    (messages.resent, messages.repeats) = (counts.resent, counts.repeats);
    messages.acknowledgements = counts.acknowledgements;
    messages
}
