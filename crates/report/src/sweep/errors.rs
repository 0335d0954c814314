//! The error against each varied key, and on the way there.

use ergonet_text::count;

use super::quantity::{Quantity, Ring, reach};
use super::spread::spread;
use super::{Mean, Setting, SweepView};
use crate::draw::palette::{GREY, SERIES};
use crate::draw::{Axis, Chart, Mark, Pen, Point, ROUNDING, Scale, Swatch, is_drawable};
use crate::page::{Figure, LEAST_FLOOR};

const ERROR_TITLE: &str = "mean relative error";
/// How far below the middle curve's end the others are followed. One that falls to rounding error
/// would flatten the rest.
const DEEPEST: f64 = 1e-3;

/// The mean error, unless a diverged run has made it meaningless.
pub(super) fn stable_error(setting: &Setting) -> Option<Mean> {
    setting.error.filter(|error| setting.verdicts.diverged == 0 && is_drawable(error.value))
}

fn floor(setting: &Setting) -> Option<f64> {
    setting.predicted_error.filter(|&floor| floor > LEAST_FLOOR && setting.verdicts.diverged == 0)
}

pub(super) fn against_key(sweep: &SweepView, index: usize) -> Option<Figure> {
    let error = Quantity {
        name: "Error".into(),
        file: "error".into(),
        axis: ERROR_TITLE.into(),
        mean: &stable_error,
        ring: Some(Ring {
            height: floor,
            label: "predicted",
            meaning: "A ring is the error that would remain after an endless run.",
        }),
        remarks: String::new(),
    };
    error.against_key(sweep, index)
}

pub(super) fn convergence(sweep: &SweepView) -> Option<Figure> {
    let has_curve = |setting: &&Setting| {
        setting.verdicts.diverged == 0
            && setting.curve.iter().any(|point| point.at > 0.0 && point.error.value >= ROUNDING)
    };
    let last = |setting: &Setting| setting.curve.last().map_or(f64::NAN, |point| point.error.value);
    let mut settings: Vec<&Setting> = sweep.settings.iter().filter(has_curve).collect();
    settings.sort_by(|a, b| last(a).total_cmp(&last(b)));
    let mut settings = spread(settings, SERIES.len());
    let lowest = last(settings.get(settings.len() / 2)?) * DEEPEST;
    settings.sort_by_key(|setting| &setting.values);
    let points = || settings.iter().flat_map(|setting| &setting.curve).filter(|p| p.at > 0.0);
    let heights = points().flat_map(|point| reach(point.error));
    let mut chart = Chart::new(
        Axis::covering(sweep.progress.title(), Scale::Log, points().map(|point| point.at)),
        Axis::above_rounding(
            ERROR_TITLE,
            Scale::Log,
            heights.map(|height| height.max(lowest)),
            ROUNDING,
        ),
    );
    let line = |setting: &Setting| -> Vec<Point> {
        setting.curve.iter().map(|point| (point.at, point.error.value)).collect()
    };
    for (setting, colour) in settings.iter().zip(SERIES) {
        let band = setting.curve.iter().filter_map(|p| Some((p.at, p.error.interval?)));
        chart.marks.push(Mark::Band(band.collect(), colour));
    }
    for (setting, colour) in settings.iter().zip(SERIES) {
        let label = Some(sweep.describe(setting, &[])).filter(|label| !label.is_empty());
        chart.line(label.as_deref().unwrap_or("mean"), line(setting), Pen::solid(colour, 1.5));
    }
    if points().any(|point| point.error.interval.is_some()) {
        chart.legend.add(Swatch::Area(GREY, 2.0 * Mark::BAND_OPACITY), "95% interval");
    }
    // The guide goes beside the curve that follows it best, and not beside one that plunges.
    let misfit = |curve: &[Point]| (late_slope(curve) + 0.5).abs();
    let curves = settings.iter().map(|setting| line(setting));
    let guided = curves.min_by(|a, b| misfit(a).total_cmp(&misfit(b)))?;
    if guided.last().is_some_and(|&(_, error)| error >= ROUNDING) {
        chart.square_root_guide(&guided, sweep.progress);
    }
    let mut caption = "The mean error as the runs went on.".to_owned() + &chart.y.remark();
    if lowest >= ROUNDING && settings.iter().any(|setting| last(setting) < lowest) {
        caption += " A curve that reaches the bottom falls further; the table says how far.";
    }
    if settings.len() < sweep.settings.len() {
        let (drawn, all) = (settings.len(), count(sweep.settings.len() as u64));
        caption += &format!(
            " Shown are {drawn} of the {all} settings, from the best to the worst stable one."
        );
    }
    Some(Figure::new("convergence", "Convergence", caption, chart.picture()))
}

/// The slope of a curve's last quarter, on logarithmic axes.
fn late_slope(curve: &[Point]) -> f64 {
    match curve[curve.len() * 3 / 4..] {
        [(from, before), .., (to, after)] => (after / before).ln() / (to / from).ln(),
        _ => f64::NAN,
    }
}
