//! What the protocol measured, against each varied key.

use ergonet_text::{counted, number};

use super::quantity::{Quantity, Ring};
use super::{Mean, MetricMean, Setting, SweepView, SweptMetric};
use crate::page::{COUNTS_DOWN_NODES, Figure, Page};
use crate::words::{NAME_LENGTH, shown, slug};

const MOST_METRICS: usize = 16;
const MOST_KEYS: usize = 4;

/// The runs that a mean could be over.
fn sound_runs(setting: &Setting) -> usize {
    setting.runs.saturating_sub(setting.failed + setting.verdicts.diverged)
}

pub(super) fn mean_of(setting: &Setting, metric: usize) -> Option<MetricMean> {
    setting.metrics.get(metric).copied().flatten()
}

pub(super) fn add_to(page: &mut Page, sweep: &SweepView) {
    let keys: Vec<usize> = sweep.varying().into_iter().take(MOST_KEYS).collect();
    let against_keys = |quantity: Quantity<'_>| -> Vec<Figure> {
        keys.iter().filter_map(|&key| quantity.against_key(sweep, key)).collect()
    };
    let mut figures = Vec::new();
    for (place, metric) in sweep.metrics.iter().enumerate().take(MOST_METRICS) {
        let lacking = |setting| {
            sound_runs(setting).saturating_sub(mean_of(setting, place).map_or(0, |it| it.runs))
        };
        let name = shown(&metric.name, NAME_LENGTH);
        figures.extend(against_keys(Quantity {
            file: format!("metric-{}", slug(&metric.name)),
            axis: name.clone(),
            name,
            mean: &|setting| Some(mean_of(setting, place)?.mean),
            ring: None,
            remarks: remarks(metric, sweep.settings.iter().map(lacking).sum()),
        }));
    }
    let unreached =
        |setting| sound_runs(setting).saturating_sub(setting.time.map_or(0, |time| time.runs));
    figures.extend(against_keys(Quantity {
        name: "Time to the end".into(),
        file: "time".into(),
        axis: "simulated time (s)".into(),
        mean: &|setting| Some(setting.time?.mean),
        ring: Some(Ring {
            height: |setting| setting.time.and(setting.earliest_time),
            label: "reading before",
            meaning: "The end was only seen at readings, so its true time lies between a ring and its point.",
        }),
        remarks: match sweep.settings.iter().map(unreached).sum() {
            0 => String::new(),
            runs => format!(" Times are too low where runs met a limit first, as {} did.", counted(runs, "run")),
        },
    }));
    if !figures.is_empty() {
        page.heading("Metrics");
        if sweep.metrics.len() > MOST_METRICS {
            page.remark(&format!(
                "Only the first {MOST_METRICS} are drawn. points.csv has them all."
            ));
        }
        page.figures(figures);
    }
}

fn remarks(metric: &SweptMetric, lacking: usize) -> String {
    let lacks = format!(" The means leave out {} with no value.", counted(lacking, "run"));
    let remarks = [
        (metric.is_distribution, " Each run counts with the mean of its distribution."),
        (
            metric.is_between_readings,
            " It is the time of the first reading at which it held, so it is too high.",
        ),
        (metric.counts_down_nodes, COUNTS_DOWN_NODES),
        (lacking > 0, &lacks),
    ];
    remarks.into_iter().filter(|remark| remark.0).map(|remark| remark.1).collect()
}

/// `2.5 ± 0.13`.
pub(super) fn told(Mean { value, interval }: Mean) -> String {
    let half = interval.map(|(low, high)| (high - low) / 2.0).filter(|half| *half > 0.0);
    number(value, 4) + &half.map(|half| format!(" ± {}", number(half, 2))).unwrap_or_default()
}

/// The first few metrics, each from its lowest mean to its highest.
pub(super) fn ranges(sweep: &SweepView, most: usize) -> Vec<String> {
    let range = |(place, metric): (usize, &SweptMetric)| {
        let means =
            sweep.settings.iter().filter_map(|setting| Some(mean_of(setting, place)?.mean.value));
        let [low, high] =
            [means.clone().reduce(f64::min)?, means.reduce(f64::max)?].map(|end| number(end, 3));
        let name = shown(&metric.name, NAME_LENGTH);
        Some(if low == high { format!("{name} {low}") } else { format!("{name} {low} to {high}") })
    };
    sweep.metrics.iter().enumerate().filter_map(range).take(most).collect()
}
