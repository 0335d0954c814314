//! From the stored runs to the tables and the report, with one setting's runs in memory at a time.

use ergonet_report::{
    KeyValues, MetricMean, Progress, Setting, SweepView, SweptMetric, VariedKey, write_sweep_report,
};
use ergonet_results::{EXPERIMENT_FILE, Metric, TrafficRow, write_result};
use ergonet_text::counted;

use super::manifest::{Column, Manifest};
use super::metrics::{EARLIEST_TIME, Measured, column_of};
use super::point::{Point, Totals};
use super::{POINTS_FILE, RUNS_FILE, RunId, Store, tables};
use crate::config::Seconds;
use crate::experiment::keys;
use crate::output::results_error;
use crate::{Control, Error};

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
                if let Some(record) = record {
                    table.add(run, &record)?;
                    records.push(record);
                }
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
    let view = view(manifest, &measured, points, experiment, control.program_name());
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

/// The keys whose plain numbers are seconds.
const DURATIONS: [&str; 4] = ["observe.every", "network.delay", "stop.time", "clocks.offset"];

/// A sweep as its report wants it.
fn view(
    manifest: &Manifest,
    measured: &Measured,
    points: Vec<Point>,
    experiment: String,
    program: &str,
) -> SweepView {
    let first_with_curve = points.iter().find(|point| !point.curve.is_empty());
    let progress = first_with_curve.map_or_else(Progress::default, |point| point.progress);
    let missing = points.iter().map(|point| point.totals.missing).sum();
    let is_shown = |name: &str| Metric::is_own(name) || name == TrafficRow::METRICS[2];
    let metrics: Vec<_> = measured.metrics().iter().filter(|(name, _)| is_shown(name)).collect();
    let setting = |point: Point| Setting {
        metrics: metrics
            .iter()
            .map(|(name, _)| point.measured.get(&column_of(name)).copied())
            .collect(),
        time: point
            .time
            .filter(|_| point.reached > 0)
            .map(|mean| MetricMean { mean, runs: point.reached }),
        earliest_time: point.measured.get(EARLIEST_TIME).map(|earliest| earliest.mean.value),
        values: manifest.places(point.setting),
        runs: point.totals.runs,
        failed: point.totals.failed,
        verdicts: point.totals.verdicts,
        error: point.error,
        predicted_error: point.predicted_error,
        curve: if point.progress == progress { point.curve } else { Vec::new() },
    };
    let key = |column: &Column| VariedKey { name: column.key.clone(), values: values(column) };
    SweepView {
        protocol: manifest.protocol.clone(),
        keys: manifest.varied.iter().map(key).collect(),
        settings: points.into_iter().map(setting).collect(),
        metrics: metrics
            .iter()
            .map(|&(name, form)| SweptMetric {
                name: name.clone(),
                is_distribution: matches!(form, Metric::Distribution(_)),
                is_between_readings: measured.metrics().contains_key(&format!("{name}.earliest")),
                counts_down_nodes: measured.counts_down_nodes.contains(name),
            })
            .collect(),
        missing,
        progress,
        experiment,
        command: format!("{program} sweep {EXPERIMENT_FILE} --out again/all"),
    }
}

fn values(column: &Column) -> KeyValues {
    let labels = || column.values.iter().map(|choice| &choice.label);
    let seconds = || "s".to_owned();
    if let Ok(values) = labels().map(|label| label.parse()).collect() {
        let is_duration = DURATIONS.iter().any(|key| keys::parts(key) == keys::parts(&column.key));
        KeyValues::Numbers { values, unit: is_duration.then(seconds) }
    } else if let Ok(values) = labels().map(|label| label.parse().map(Seconds::get)).collect() {
        KeyValues::Numbers { values, unit: Some(seconds()) }
    } else {
        KeyValues::Text(labels().cloned().collect())
    }
}
