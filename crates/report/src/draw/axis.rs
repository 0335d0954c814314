//! An axis: its title, and the map from values to places along it.

use ergonet_text::number;

use super::ticks::{self, Label, Tick};
use crate::words::{fitted, width};

/// A difference below this share of a number's size is what rounding alone may leave.
pub(crate) const ROUNDING: f64 = 1e-13;

/// What the course of a run is measured in.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
pub enum Progress {
    /// Activations in the whole network.
    #[default]
    Activations,
    /// Simulated seconds, for a protocol that is driven by timers.
    Time,
}

impl Progress {
    pub(crate) fn title(self) -> &'static str {
        match self {
            Self::Activations => "activations, k",
            Self::Time => "simulated time, t (s)",
        }
    }

    pub(crate) fn guide(self) -> &'static str {
        match self {
            Self::Activations => "slope of 1/√k",
            Self::Time => "slope of 1/√t",
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Scale {
    Linear,
    Log,
    /// Named places at 0, 1, 2 and so on.
    Categories(Vec<String>),
}

impl Scale {
    fn admits(&self, value: f64) -> bool {
        is_drawable(value) && (!matches!(self, Self::Log) || value >= 1e-300)
    }

    fn straightened(&self, value: f64) -> f64 {
        if matches!(self, Self::Log) { value.max(1e-307).log10() } else { value }
    }
}

/// Whether sums and differences of such values stay finite.
pub(crate) fn is_drawable(value: f64) -> bool {
    value.abs() <= 1e305
}

/// Whether the values are positive, and so far apart that they call for a logarithmic axis.
pub(crate) fn spans_decades(values: impl IntoIterator<Item = f64>) -> bool {
    extent(values.into_iter().filter(|&value| is_drawable(value)))
        .is_some_and(|(low, high)| low > 0.0 && high >= 30.0 * low)
}

fn extent(values: impl Iterator<Item = f64>) -> Option<(f64, f64)> {
    values.map(|value| (value, value)).reduce(|a, b| (a.0.min(b.0), a.1.max(b.1)))
}

#[derive(Clone, Debug)]
pub(crate) struct Axis {
    pub title: String,
    pub scale: Scale,
    /// The ends, as logarithms on a logarithmic scale.
    low: f64,
    high: f64,
    /// The size below which values are not told apart, if any are that small.
    rounding: Option<f64>,
}

impl Axis {
    /// An axis with a little room around all the values that it can show.
    pub fn covering(title: &str, scale: Scale, values: impl IntoIterator<Item = f64>) -> Self {
        let admitted = values.into_iter().filter(|&value| scale.admits(value));
        let (low, high) = extent(admitted.map(|v| scale.straightened(v))).unwrap_or((0.0, 1.0));
        let size = low.abs().max(high.abs());
        let (low, high) = match &scale {
            Scale::Categories(names) => (-0.5, names.len().max(1) as f64 - 0.5),
            Scale::Log => {
                let margin = (0.04 * (high - low)).clamp(0.05, 2.0);
                (low - margin, high + margin)
            }
            Scale::Linear if size < 1e-280 => (-1.0, 1.0),
            Scale::Linear if high - low <= 1e-9 * size => (low - 0.1 * size, high + 0.1 * size),
            Scale::Linear => (low - 0.05 * (high - low), high + 0.05 * (high - low)),
        };
        Self { title: title.to_owned(), scale, low, high, rounding: None }
    }

    /// The same for values that are only noise below the size `rounding`. A logarithmic axis draws
    /// those at that size. A linear one that has no others draws them at 0.
    pub fn above_rounding(
        title: &str,
        scale: Scale,
        values: impl IntoIterator<Item = f64>,
        rounding: f64,
    ) -> Self {
        let values: Vec<f64> = values.into_iter().filter(|&value| is_drawable(value)).collect();
        let is_small = |value: &f64| value.abs() < rounding;
        let shows_noise = values.iter().any(|value| *value != 0.0 && is_small(value));
        let axis = match scale {
            _ if shows_noise && values.iter().all(is_small) => {
                Self::covering(title, Scale::Linear, [0.0])
            }
            Scale::Log if shows_noise => {
                Self::covering(title, scale, values.iter().map(|value| value.max(rounding)))
            }
            _ => return Self::covering(title, scale, values),
        };
        Self { rounding: Some(rounding), ..axis }
    }

    /// A sentence for the caption, if some values are drawn as rounding.
    pub fn remark(&self) -> String {
        let Some(rounding) = self.rounding else { return String::new() };
        let place = if matches!(self.scale, Scale::Log) { "that level" } else { "0" };
        format!(
            " Values below {} may be only rounding, and are drawn at {place}.",
            number(rounding, 1)
        )
    }

    fn drawn(&self, value: f64) -> f64 {
        match (self.rounding, &self.scale) {
            (Some(rounding), Scale::Log) if value.abs() < rounding => rounding,
            _ => value,
        }
    }

    pub fn categories(title: &str, names: Vec<String>) -> Self {
        Self::covering(title, Scale::Categories(names), [])
    }

    pub fn titled(&self, title: &str) -> Self {
        Self { title: title.to_owned(), ..self.clone() }
    }

    pub fn ends(&self) -> (f64, f64) {
        match self.scale {
            Scale::Log => (10f64.powf(self.low), 10f64.powf(self.high)),
            _ => (self.low, self.high),
        }
    }

    pub fn span(&self) -> f64 {
        self.high - self.low
    }

    /// Makes the axis so long, about its middle.
    pub fn widen_to(&mut self, span: f64) {
        let more = (span - self.span()) / 2.0;
        (self.low, self.high) = (self.low - more, self.high + more);
    }

    /// The value that lies this share of the axis's length beyond `value`.
    pub fn nudged(&self, value: f64, share: f64) -> f64 {
        let shift = share * (self.high - self.low);
        if matches!(self.scale, Scale::Log) { value * 10f64.powf(shift) } else { value + shift }
    }

    pub fn admits(&self, value: f64) -> bool {
        self.scale.admits(self.drawn(value))
    }

    /// From 0 at the low end to 1 at the high end. A value beyond an end is put on it.
    pub fn share(&self, value: f64) -> f64 {
        let share =
            (self.scale.straightened(self.drawn(value)) - self.low) / (self.high - self.low);
        if share.is_nan() { 0.0 } else { share.clamp(0.0, 1.0) }
    }

    /// Ticks whose labels stand side by side in `length` pixels.
    pub fn ticks_across(&self, length: f64) -> Vec<Tick> {
        if let Scale::Categories(names) = &self.scale {
            let widest = names.iter().map(|name| width(name)).fold(1.0, f64::max);
            let most = (length / (widest.min(44.0) + 6.0)) as usize;
            return named_ticks(names, most, length / names.len().clamp(1, most) as f64 - 6.0);
        }
        let fits = |ticks: &Vec<Tick>| {
            let widths = ticks.iter().filter_map(|tick| tick.label.as_ref().map(Label::width));
            widths.clone().count() as f64 * (widths.fold(0.0, f64::max) + 16.0) <= length
        };
        (3..=8).rev().map(|most| self.ticks(most)).find(fits).unwrap_or_else(|| self.ticks(2))
    }

    /// Ticks whose labels stand one above another in `length` pixels.
    pub fn ticks_up(&self, length: f64) -> Vec<Tick> {
        match &self.scale {
            Scale::Categories(names) => named_ticks(names, (length / 15.0) as usize, 130.0),
            _ => self.ticks((length / 29.0) as usize),
        }
    }

    fn ticks(&self, most: usize) -> Vec<Tick> {
        let (low, high) = self.ends();
        match self.scale {
            Scale::Log => ticks::logarithmic(low, high, most),
            _ => ticks::linear(low, high, most),
        }
    }
}

fn named_ticks(names: &[String], most: usize, room: f64) -> Vec<Tick> {
    let tick = |(index, name): (usize, &String)| Tick {
        value: index as f64,
        label: Some(Label::plain(fitted(name, room))),
    };
    names.iter().enumerate().step_by(names.len().div_ceil(most.max(1)).max(1)).map(tick).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_has_no_height() {
        for (scale, values) in
            [(Scale::Log, [1.0, 1e-15, 3e-17]), (Scale::Linear, [0.0, 2e-16, -4e-16])]
        {
            let axis = Axis::above_rounding("", scale, values, ROUNDING);
            assert!((axis.share(values[1]) - axis.share(values[2])).abs() < 1e-9);
            assert!(axis.admits(0.0) && !axis.remark().is_empty());
        }
        assert_eq!(Axis::above_rounding("", Scale::Log, [1.0, 1e-12], ROUNDING).remark(), "");
    }

    #[test]
    fn any_values_get_an_axis_with_labels() {
        let extremes =
            [0.0, 5e-324, 1e-300, -1.0, 1.0, 1.0 + 1e-15, 1e305, -1e305, f64::MAX, f64::NAN];
        for scale in [Scale::Linear, Scale::Log] {
            for (a, b) in extremes.iter().flat_map(|&a| extremes.map(|b| (a, b))) {
                let axis = Axis::covering("", scale.clone(), [a, b]);
                assert!((0.0..=1.0).contains(&axis.share(a)));
                for ticks in [axis.ticks_across(400.0), axis.ticks_up(260.0)] {
                    let labelled = ticks.iter().filter(|tick| tick.label.is_some()).count();
                    assert!((1..=10).contains(&labelled), "{axis:?} has {labelled} labels");
                }
            }
        }
    }
}
