//! Round numbers along an axis.

use maud::{Markup, Render, html};

use crate::words::width;

pub(crate) struct Tick {
    pub value: f64,
    /// None for a minor tick.
    pub label: Option<Label>,
}

/// Text, perhaps with a raised exponent.
#[derive(Debug, PartialEq)]
pub(crate) struct Label {
    text: String,
    exponent: Option<i32>,
}

impl Label {
    pub fn plain(text: String) -> Self {
        Self { text, exponent: None }
    }

    fn power(mantissa: &str, exponent: i32) -> Self {
        Self { text: format!("{}×10", minus(mantissa)), exponent: Some(exponent) }
    }

    pub fn width(&self) -> f64 {
        width(&self.text) + self.exponent.map_or(0.0, |power| 7.0 * power.to_string().len() as f64)
    }
}

impl Render for Label {
    fn render(&self) -> Markup {
        html! {
            (self.text)
            @if let Some(power) = self.exponent {
                tspan dy="-5" font-size="9" { (minus(&power.to_string())) }
            }
        }
    }
}

fn minus(number: &str) -> String {
    number.replace('-', "−")
}

/// At most `most` + 1 ticks, a step of 1, 2 or 5 times a power of ten apart.
pub(crate) fn linear(low: f64, high: f64, most: usize) -> Vec<Tick> {
    let least_step = (high - low) / most.max(2) as f64;
    let decade = least_step.log10().floor() as i32;
    let (multiple, decade) = [(1.0, decade), (2.0, decade), (5.0, decade)]
        .into_iter()
        .find(|&(multiple, decade)| multiple * power_of_ten(decade) >= least_step)
        .unwrap_or((1.0, decade + 1));
    let step = multiple * power_of_ten(decade);
    let magnitude = low.abs().max(high.abs()).log10().floor() as i32;
    let label = |value: f64| {
        if value == 0.0 {
            Label::plain("0".into())
        } else if (-3..6).contains(&magnitude) {
            Label::plain(minus(&format!("{value:.*}", (-decade).max(0) as usize)))
        } else {
            let digits = (magnitude - decade).max(0) as usize;
            Label::power(&format!("{:.digits$}", value / power_of_ten(magnitude)), magnitude)
        }
    };
    let steps = (low / step - 1e-9).ceil() as i64..=(high / step + 1e-9).floor() as i64;
    steps.map(|k| k as f64 * step).map(|value| Tick { value, label: Some(label(value)) }).collect()
}

/// Ticks at powers of ten: thinned out on a long axis, and filled in on a short one.
pub(crate) fn logarithmic(low: f64, high: f64, most: usize) -> Vec<Tick> {
    let decades = high.log10() - low.log10();
    if decades < 0.8 {
        return linear(low, high, most.min(5));
    }
    let stride = [1, 2, 3, 5, 10, 20, 50, 100]
        .into_iter()
        .find(|&stride| decades / f64::from(stride) <= most as f64)
        .unwrap_or(200);
    let in_full = low >= 5e-4 && high <= 2e4;
    let mut ticks = Vec::new();
    for decade in low.log10().floor() as i32..=high.log10().ceil() as i32 {
        for multiple in 1..=if decades <= 8.0 { 9 } else { 1 } {
            let value = f64::from(multiple) * power_of_ten(decade);
            let labelled = match multiple {
                1 => decade % stride == 0,
                2 | 5 => decades < 2.0 && 3.0 * decades <= most as f64 + 1.0,
                _ => false,
            };
            let label = labelled.then(|| match in_full {
                true => Label::plain(format!("{value:.*}", (-decade).max(0) as usize)),
                false if multiple == 1 => Label { text: "10".into(), exponent: Some(decade) },
                false => Label::power(&multiple.to_string(), decade),
            });
            if (low..=high).contains(&value) && (labelled || decades <= 40.0) {
                ticks.push(Tick { value, label });
            }
        }
    }
    ticks
}

fn power_of_ten(exponent: i32) -> f64 {
    10f64.powf(exponent.into())
}

#[cfg(test)]
mod tests {
    use super::*;

    fn labels(ticks: Vec<Tick>) -> String {
        let written = |Label { text, exponent }| match exponent {
            Some(power) => format!("{text}^{power}"),
            None => text,
        };
        ticks.into_iter().filter_map(|tick| tick.label).map(written).collect::<Vec<_>>().join(" ")
    }

    #[test]
    fn linear_labels_have_just_enough_digits() {
        assert_eq!(labels(linear(-0.25, 0.45, 5)), "−0.2 0 0.2 0.4");
        assert_eq!(labels(linear(437.5951, 437.5979, 3)), "437.596 437.597");
        assert_eq!(labels(linear(0.0, 5e299, 3)), "0 2×10^299 4×10^299");
    }

    #[test]
    fn logarithmic_labels_suit_the_span() {
        assert_eq!(labels(logarithmic(0.09, 1.1, 6)), "0.1 0.2 0.5 1");
        assert_eq!(labels(logarithmic(0.5, 2e6, 4)), "10^0 10^2 10^4 10^6");
        assert_eq!(labels(logarithmic(1e-3, 1e250, 4)), "10^0 10^100 10^200");
    }
}
