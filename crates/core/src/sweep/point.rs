//! The runs of one setting, taken together.

use std::collections::BTreeMap;

use ergonet_report::{CurvePoint, Mean, MetricMean, Progress, VerdictCounts};
use ergonet_results::{StoppedBy, Verdict};
use serde::Serialize;

use super::metrics::Measured;
use super::record::{Measures, Record};
use super::statistics::{mean, mean_curve};

/// How many runs are stored, and how they ended.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Totals {
    pub runs: usize,
    #[serde(flatten)]
    pub verdicts: VerdictCounts,
    pub failed: usize,
    /// Those that are still to do, and so are not among `runs`.
    pub missing: usize,
}

impl Totals {
    pub(super) fn add(&mut self, record: Option<&Record>) {
        let Some(record) = record else { return self.missing += 1 };
        self.runs += 1;
        match record.measures().map(|measures| measures.verdict) {
            None => self.failed += 1,
            Some(Some(Verdict::Converged)) => self.verdicts.converged += 1,
            Some(Some(Verdict::Biased)) => self.verdicts.biased += 1,
            Some(Some(Verdict::Unsettled)) => self.verdicts.unsettled += 1,
            Some(Some(Verdict::Diverged)) => self.verdicts.diverged += 1,
            Some(_) => {}
        }
    }
}

/// A setting over its replications. The means leave out the runs that failed or diverged.
pub(super) struct Point {
    pub setting: usize,
    pub totals: Totals,
    pub error: Option<Mean>,
    pub activations: Option<Mean>,
    pub time: Option<Mean>,
    pub sent: Option<Mean>,
    pub predicted_error: Option<f64>,
    pub progress: Progress,
    pub curve: Vec<CurvePoint>,
    /// By column, over the runs that have it.
    pub measured: BTreeMap<String, MetricMean>,
    /// The runs that ended on reaching something, so that their length is a result.
    pub reached: usize,
}

impl Point {
    pub fn new(setting: usize, totals: Totals, records: &[Record], measured: &Measured) -> Self {
        let stable = records.iter().filter_map(Record::measures);
        let stable: Vec<_> = stable.filter(|run| run.verdict != Some(Verdict::Diverged)).collect();
        let mean_of = |measure: fn(&Measures) -> Option<f64>| {
            mean(&stable.iter().copied().filter_map(measure).collect::<Vec<_>>())
        };
        let progress = stable.first().map_or_else(Progress::default, |run| run.progress());
        let curves =
            stable.iter().filter(|run| run.progress() == progress && !run.curve.is_empty());
        let mut columns: BTreeMap<String, Vec<f64>> = BTreeMap::new();
        for (column, value) in stable.iter().flat_map(|run| measured.cells(run)) {
            columns.entry(column).or_default().push(value);
        }
        let summed_up = |(column, values): (String, Vec<f64>)| {
            Some((column, MetricMean { mean: mean(&values)?, runs: values.len() }))
        };
        let has_reached =
            |run: &&&Measures| matches!(run.stopped_by, StoppedBy::Error | StoppedBy::Protocol);
        Self {
            measured: columns.into_iter().filter_map(summed_up).collect(),
            reached: stable.iter().filter(has_reached).count(),
            setting,
            totals,
            error: mean_of(|run| run.error),
            activations: mean_of(|run| Some(run.activations as f64)),
            time: mean_of(|run| Some(run.time)),
            sent: mean_of(|run| Some(run.sent as f64)),
            predicted_error: mean_of(|run| run.predicted_error).map(|mean| mean.value),
            progress,
            curve: mean_curve(&curves.map(|run| run.curve.as_slice()).collect::<Vec<_>>()),
        }
    }
}
