//! A sweep as its report wants it.

use ergonet_report::{KeyValues, Progress, Setting, SweepView, VariedKey};
use ergonet_results::EXPERIMENT_FILE;

use super::combine::Point;
use super::manifest::{Column, Manifest};
use crate::config::Seconds;
use crate::experiment::keys;

/// The keys whose plain numbers are seconds.
const DURATIONS: [&str; 3] = ["network.delay", "stop.time", "clocks.offset"];

pub(super) fn view(
    manifest: &Manifest,
    points: Vec<Point>,
    experiment: String,
    program: &str,
) -> SweepView {
    let first_with_curve = points.iter().find(|point| !point.curve.is_empty());
    let progress = first_with_curve.map_or_else(Progress::default, |point| point.progress);
    let missing = points.iter().map(|point| point.totals.missing).sum();
    let setting = |point: Point| Setting {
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
