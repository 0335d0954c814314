//! The error against each varied key, and on the way there.

use ergonet_text::{count, number};

use super::{KeyValues, Mean, Setting, SweepView, VariedKey, spread};
use crate::draw::palette::{Colour, GREY, INK, SERIES};
use crate::draw::{
    Axis, Chart, Mark, Pen, Point, Scale, Swatch, Symbol, is_drawable, spans_decades,
};
use crate::page::{Figure, LEAST_FLOOR};
use crate::words::{NAME_LENGTH, shown};

const ERROR_TITLE: &str = "mean relative error";
/// Beyond this many, symbols and bars merge into the line.
const MOST_SYMBOLS: usize = 200;
/// How far below the middle curve's end the others are followed. One that falls to rounding error
/// would flatten the rest.
const DEEPEST: f64 = 1e-3;

/// The mean error, unless a diverged run has made it meaningless.
pub(super) fn stable_error(setting: &Setting) -> Option<Mean> {
    setting.error.filter(|error| setting.verdicts.diverged == 0 && is_drawable(error.value))
}

/// The heights that an axis should cover. The low end of a wide interval may be 0 or nearly so,
/// and would squeeze all else on a logarithmic axis.
fn reach(mean: Mean) -> [f64; 3] {
    let (low, high) = mean.interval.unwrap_or((mean.value, mean.value));
    [low.max(mean.value / 3.0), mean.value, high]
}

fn floor(setting: &Setting) -> Option<f64> {
    setting.predicted_error.filter(|&floor| floor > LEAST_FLOOR && setting.verdicts.diverged == 0)
}

/// An axis that keeps the key's values apart, and where each of them lies on it.
fn key_axis(key: &VariedKey) -> (Axis, Vec<f64>) {
    let in_turn = || {
        (Axis::categories(&key.title(), key.labels()), (0..key.count()).map(|i| i as f64).collect())
    };
    let KeyValues::Numbers { values, .. } = &key.values else { return in_turn() };
    let mut sorted = values.clone();
    sorted.sort_by(f64::total_cmp);
    let (low, middle, high) = (sorted[0], sorted[(sorted.len() - 1) / 2], sorted[sorted.len() - 1]);
    let is_bunched = sorted.len() > 2 && middle - low < 0.15 * (high - low);
    let scale = match is_bunched {
        _ if !values.iter().all(|&value| is_drawable(value)) => return in_turn(),
        false => Scale::Linear,
        true if low > 0.0 => Scale::Log,
        true => return in_turn(),
    };
    (Axis::covering(&key.title(), scale, sorted), values.clone())
}

pub(super) fn against_key(sweep: &SweepView, index: usize) -> Option<Figure> {
    let key = &sweep.keys[index];
    let groups = sweep.groups(&[index]);
    let group_count = groups.len();
    let groups = spread(groups, SERIES.len());
    let settings = || groups.iter().flatten().copied();
    let means = || settings().filter_map(stable_error);
    means().next()?;

    let heights = means().flat_map(reach).chain(settings().filter_map(floor));
    let y = match spans_decades(means().map(|mean| mean.value)) {
        true => Axis::covering(ERROR_TITLE, Scale::Log, heights),
        false => Axis::covering(ERROR_TITLE, Scale::Linear, heights.chain([0.0])),
    };
    let (x, places) = key_axis(key);
    let is_text = matches!(key.values, KeyValues::Text(_));
    let mut chart = Chart::new(x, y);
    for (rank, group) in groups.iter().enumerate() {
        // Text has no order to draw a line along, so its groups stand side by side.
        let offset = rank as f64 - (groups.len() - 1) as f64 / 2.0;
        let aside = if is_text { 0.08 * offset } else { 0.0 };
        let mut points: Vec<_> =
            group.iter().map(|&s| (places[s.values[index]] + aside, s)).collect();
        points.sort_by(|a, b| a.0.total_cmp(&b.0));
        let series = Series { points, rank, offset };
        if !is_text {
            series.add_line(&mut chart);
        }
        series.add_points(&mut chart, sweep);
        if group_count > 1 {
            let swatch = Swatch::Symbol(series.symbol(), series.colour());
            chart.legend.add(swatch, &sweep.describe(group[0], &[index]));
        }
    }
    let mut caption = match means().any(|mean| mean.interval.is_some()) {
        true => "Means over the replications, with their 95% intervals.".to_owned(),
        false => "One run of each setting; more replications give intervals.".to_owned(),
    };
    if settings().any(|setting| floor(setting).is_some()) {
        chart.legend.add(Swatch::Symbol(Symbol::Ring, INK), "predicted");
        caption += " A ring is the error that would remain after an endless run.";
    }
    if settings().any(|setting| setting.verdicts.diverged > 0) {
        chart.legend.add(Swatch::Symbol(Symbol::Cross, INK), "diverged");
        caption += " A cross at the top is a setting where runs diverged.";
    }
    if groups.len() < group_count {
        let all = count(group_count as u64);
        caption += &format!(" Shown are {} of the {all} settings of the other keys.", groups.len());
    }
    let title = format!("Error against {}", shown(&key.name, NAME_LENGTH));
    Some(Figure::new(&file_name(sweep, index), &title, caption, chart.picture()))
}

/// `error-by-network-loss`, with a number added if an earlier key gives the same name.
fn file_name(sweep: &SweepView, index: usize) -> String {
    let slug = |key: &VariedKey| -> String {
        let safe = |c: char| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' };
        key.name.chars().take(60).map(safe).collect()
    };
    let own = slug(&sweep.keys[index]);
    match sweep.keys[..index].iter().any(|earlier| slug(earlier) == own) {
        true => format!("error-by-{own}_{index}"),
        false => format!("error-by-{own}"),
    }
}

/// Settings that differ in one key, each at its place along that key's axis.
struct Series<'a> {
    points: Vec<(f64, &'a Setting)>,
    rank: usize,
    /// Its distance from the middle series, which keeps their crosses apart.
    offset: f64,
}

impl Series<'_> {
    fn colour(&self) -> Colour {
        SERIES[self.rank]
    }

    fn symbol(&self) -> Symbol {
        Symbol::SERIES[self.rank % Symbol::SERIES.len()]
    }

    fn add_line(&self, chart: &mut Chart) {
        let height = |setting| stable_error(setting).map_or(f64::NAN, |mean| mean.value);
        let line = self.points.iter().map(|&(x, setting)| (x, height(setting))).collect();
        chart.marks.push(Mark::Line(line, Pen::solid(self.colour(), 1.5)));
    }

    fn add_points(&self, chart: &mut Chart, sweep: &SweepView) {
        let (symbol, colour) = (self.symbol(), self.colour());
        let points = spread(self.points.clone(), MOST_SYMBOLS);
        let bars = points.iter().filter_map(|&(x, s)| Some((x, stable_error(s)?.interval?)));
        chart.marks.push(Mark::Bars(bars.collect(), Pen::solid(colour, 1.2)));
        for (x, setting) in points {
            if let Some(Mean { value, .. }) = stable_error(setting) {
                let tip = Some(format!("{}: {}", sweep.describe(setting, &[]), number(value, 3)));
                chart.marks.push(Mark::Dot { at: (x, value), symbol, radius: 3.2, colour, tip });
            }
            if let Some(floor) = floor(setting) {
                chart.marks.push(Mark::dot((x, floor), Symbol::Ring, 6.0, colour));
            }
            if setting.verdicts.diverged > 0 {
                let at = (chart.x.nudged(x, 0.02 * self.offset), chart.y.ends().1);
                chart.marks.push(Mark::dot(at, Symbol::Cross, 3.2, colour));
            }
        }
    }
}

pub(super) fn convergence(sweep: &SweepView) -> Option<Figure> {
    let has_curve = |setting: &&Setting| {
        setting.verdicts.diverged == 0
            && setting.curve.iter().any(|point| point.at > 0.0 && point.error.value > 0.0)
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
        Axis::covering(ERROR_TITLE, Scale::Log, heights.map(|height| height.max(lowest))),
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
    chart
        .square_root_guide(&curves.min_by(|a, b| misfit(a).total_cmp(&misfit(b)))?, sweep.progress);
    let mut caption = "The mean error as the runs went on.".to_owned();
    if settings.iter().any(|setting| last(setting) < lowest) {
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
