//! From the stored runs to the tables and the report, with one setting's runs in memory at a time.

use std::collections::BTreeMap;

use ergonet_report::{CurvePoint, Mean, MetricMean, Progress, VerdictCounts, write_sweep_report};
use ergonet_results::{EXPERIMENT_FILE, StoppedBy, Verdict, write_result};
use ergonet_text::counted;
use serde::Serialize;

use super::metrics::Measured;
use super::record::{Measures, Record};
use super::statistics::{mean, mean_curve};
use super::{POINTS_FILE, RUNS_FILE, RunId, Store, tables, view};
use crate::output::results_error;
use crate::{Control, Error};

/// How many runs are stored, and how they ended.
#[derive(Clone, Copy, Debug, Default, Serialize)]
pub(crate) struct Totals {
    pub runs: usize,
    pub converged: usize,
    pub biased: usize,
    pub unsettled: usize,
    pub diverged: usize,
    pub failed: usize,
    /// Those that are still to do, and so are not among `runs`.
    pub missing: usize,
}

impl Totals {
    fn add(&mut self, record: Option<&Record>) {
        let Some(record) = record else { return self.missing += 1 };
        self.runs += 1;
        match record.measures().map(|measures| measures.verdict) {
            None => self.failed += 1,
            Some(Some(Verdict::Converged)) => self.converged += 1,
            Some(Some(Verdict::Biased)) => self.biased += 1,
            Some(Some(Verdict::Unsettled)) => self.unsettled += 1,
            Some(Some(Verdict::Diverged)) => self.diverged += 1,
            Some(_) => {}
        }
    }

    pub(super) fn verdicts(self) -> VerdictCounts {
        let Self { converged, biased, unsettled, diverged, .. } = self;
        VerdictCounts { converged, biased, unsettled, diverged }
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
    fn new(setting: usize, totals: Totals, records: &[Record], measured: &Measured) -> Self {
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

/// What is said of all stored runs together.
#[derive(Clone, Debug)]
pub(crate) struct Combined {
    pub totals: Totals,
    pub counts_down_nodes: Vec<String>,
}

/// Writes runs.csv, points.csv and the report, from the runs that are stored.
pub(crate) fn combine(store: &Store, control: &Control) -> Result<Combined, Error> {
    let _lock = store.lock()?;
    let (folder, manifest) = (store.folder(), &store.manifest);
    let (mut points, mut all) = (Vec::new(), Totals::default());
    // The header needs the metrics of all runs.
    let (mut measured, mut between_readings) = (Measured::default(), 0);
    for setting in 0..manifest.settings() {
        let runs = (0..manifest.replications).map(|replication| RunId { setting, replication });
        for record in runs.filter_map(|run| store.load(run)) {
            if let Some(run) = record.measures() {
                measured.add(run);
                between_readings += usize::from(run.earliest_time.is_some());
            }
        }
    }
    let runs = write_result(folder, RUNS_FILE, |out| {
        let mut table = tables::RunsTable::new(manifest, &measured, control.program_name(), out)?;
        for setting in 0..manifest.settings() {
            let (mut records, mut totals) = (Vec::new(), Totals::default());
            for replication in 0..manifest.replications {
                let run = RunId { setting, replication };
                let record = store.load(run);
                totals.add(record.as_ref());
                all.add(record.as_ref());
                record.iter().try_for_each(|record| table.add(run, record))?;
                records.extend(record);
            }
            points.push(Point::new(setting, totals, &records, &measured));
        }
        table.finish()
    });
    runs.map_err(results_error)?;
    write_result(folder, POINTS_FILE, |out| {
        tables::write_points(manifest, &measured, &points, out)
    })
    .map_err(results_error)?;
    let experiment = std::fs::read_to_string(folder.join(EXPERIMENT_FILE)).unwrap_or_default();
    let view = view::view(manifest, &measured, points, experiment, control.program_name());
    write_sweep_report(folder, &view).map_err(results_error)?;
    if between_readings > 0 {
        control.note(format!(
            "{} ended on something that is only seen at readings, so it came true between \
             `earliest_time` and `time`; observe.every sets the readings closer",
            counted(between_readings, "run")
        ));
    }
    if all.failed > 0 {
        let failed = counted(all.failed, "run");
        control.warn(format!("{failed} failed; the failure column of {RUNS_FILE} says why"));
    }
    if all.missing > 0 {
        let missing = counted(all.missing, "run");
        control.warn(format!("the sweep is short of {missing}; run it again to finish it"));
    }
    Ok(Combined {
        totals: all,
        counts_down_nodes: measured.counts_down_nodes.into_iter().collect(),
    })
}
