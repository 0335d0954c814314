//! A mean over the replications, against a varied key.

use ergonet_text::{count, number};

use super::spread::spread;
use super::{KeyValues, Mean, Setting, SweepView, VariedKey};
use crate::draw::palette::{Colour, INK, SERIES};
use crate::draw::{
    Axis, Chart, Mark, Pen, ROUNDING, Scale, Swatch, Symbol, is_drawable, spans_decades,
};
use crate::page::Figure;
use crate::words::{NAME_LENGTH, shown, slug};

/// Beyond this many, symbols and bars merge into the line.
const MOST_SYMBOLS: usize = 200;

/// Something that each setting has a mean of.
pub(super) struct Quantity<'a> {
    pub name: String,
    /// How its pictures' files begin.
    pub file: String,
    pub axis: String,
    pub mean: &'a dyn Fn(&Setting) -> Option<Mean>,
    pub ring: Option<Ring>,
    /// Further sentences for the caption.
    pub remarks: String,
}

/// A second number, to compare the mean with.
pub(super) struct Ring {
    pub height: fn(&Setting) -> Option<f64>,
    pub label: &'static str,
    pub meaning: &'static str,
}

/// The heights that an axis should cover. The low end of a wide interval may be 0 or nearly so,
/// and would squeeze all else on a logarithmic axis.
pub(super) fn reach(mean: Mean) -> [f64; 3] {
    let (low, high) = mean.interval.unwrap_or((mean.value, mean.value));
    [low.max(mean.value / 3.0), mean.value, high]
}

/// The value, or the level of rounding for one that is only that.
fn above_rounding(Mean { value, .. }: Mean) -> f64 {
    if value != 0.0 && value.abs() < ROUNDING { ROUNDING } else { value }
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

impl Quantity<'_> {
    fn ring_at(&self, setting: &Setting) -> Option<f64> {
        (self.ring.as_ref()?.height)(setting)
    }

    pub fn against_key(&self, sweep: &SweepView, index: usize) -> Option<Figure> {
        let key = &sweep.keys[index];
        let groups = sweep.groups(&[index]);
        let group_count = groups.len();
        let groups = spread(groups, SERIES.len());
        let settings = || groups.iter().flatten().copied();
        let means = || settings().filter_map(self.mean);
        means().next()?;

        let rings = || settings().filter_map(|setting| self.ring_at(setting));
        let ends = means()
            .flat_map(|mean| <[f64; 2]>::from(mean.interval.unwrap_or((mean.value, mean.value))));
        // An interval of something that cannot be negative is cut off at 0.
        let least = if means().all(|mean| mean.value >= 0.0) { 0.0 } else { f64::MIN };
        let (scale, heights): (_, Vec<f64>) = if spans_decades(means().map(above_rounding)) {
            (Scale::Log, means().flat_map(reach).collect())
        } else {
            (Scale::Linear, ends.map(|end| end.max(least)).chain([0.0]).collect())
        };
        let y =
            Axis::above_rounding(&self.axis, scale, heights.into_iter().chain(rings()), ROUNDING);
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
            let series = Series { quantity: self, points, rank, offset };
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
        if let Some(ring) = self.ring.as_ref().filter(|_| rings().next().is_some()) {
            chart.legend.add(Swatch::Symbol(Symbol::Ring, INK), ring.label);
            caption += &format!(" {}", ring.meaning);
        }
        if settings().any(|setting| setting.verdicts.diverged > 0) {
            chart.legend.add(Swatch::Symbol(Symbol::Cross, INK), "diverged");
            caption += " A cross at the top is a setting where runs diverged.";
        }
        if groups.len() < group_count {
            let all = count(group_count as u64);
            caption +=
                &format!(" Shown are {} of the {all} settings of the other keys.", groups.len());
        }
        caption += &(chart.y.remark() + &self.remarks);
        let title = format!("{} against {}", self.name, shown(&key.name, NAME_LENGTH));
        let file = format!("{}-by-{}", self.file, slug(&key.name));
        Some(Figure::new(&file, &title, caption, chart.picture()))
    }
}

/// Settings that differ in one key, each at its place along that key's axis.
struct Series<'a> {
    quantity: &'a Quantity<'a>,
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
        let height = |setting| (self.quantity.mean)(setting).map_or(f64::NAN, |mean| mean.value);
        let line = self.points.iter().map(|&(x, setting)| (x, height(setting))).collect();
        chart.marks.push(Mark::Line(line, Pen::solid(self.colour(), 1.5)));
    }

    fn add_points(&self, chart: &mut Chart, sweep: &SweepView) {
        let (symbol, colour) = (self.symbol(), self.colour());
        let points = spread(self.points.clone(), MOST_SYMBOLS);
        let bars =
            points.iter().filter_map(|&(x, s)| Some((x, (self.quantity.mean)(s)?.interval?)));
        chart.marks.push(Mark::Bars(bars.collect(), Pen::solid(colour, 1.2)));
        for (x, setting) in points {
            if let Some(Mean { value, .. }) = (self.quantity.mean)(setting) {
                let tip = Some(format!("{}: {}", sweep.describe(setting, &[]), number(value, 3)));
                chart.marks.push(Mark::Dot { at: (x, value), symbol, radius: 3.2, colour, tip });
            }
            if let Some(ring) = self.quantity.ring_at(setting) {
                chart.marks.push(Mark::dot((x, ring), Symbol::Ring, 6.0, colour));
            }
            if setting.verdicts.diverged > 0 {
                let at = (chart.x.nudged(x, 0.02 * self.offset), chart.y.ends().1);
                chart.marks.push(Mark::dot(at, Symbol::Cross, 3.2, colour));
            }
        }
    }
}
