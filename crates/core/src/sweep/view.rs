//! A sweep as its report wants it.

use ergonet_report::{KeyValues, MetricMean, Progress, Setting, SweepView, SweptMetric, VariedKey};
use ergonet_results::{EXPERIMENT_FILE, Metric, TrafficRow};

use super::manifest::{Column, Manifest};
use super::metrics::{EARLIEST_TIME, Measured, column_of};
use super::point::Point;
use crate::config::Seconds;
use crate::experiment::keys;

/// The keys whose plain numbers are seconds.
const DURATIONS: [&str; 4] = ["observe.every", "network.delay", "stop.time", "clocks.offset"];

pub(super) fn view(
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
        verdicts: point.totals.verdicts(),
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
