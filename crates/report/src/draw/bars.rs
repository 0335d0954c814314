//! Labelled bars, one above another.

use maud::html;

use super::Legend;
use super::palette::{Colour, INK};
use super::svg::{Anchor, Pen, Picture, WIDTH, block, text};
use crate::words::{fitted, width};

const ROW: f64 = 28.0;

pub(crate) struct Bar {
    pub label: String,
    /// Lengths, laid end to end.
    pub parts: Vec<(f64, Colour)>,
    /// What stands at its end.
    pub amount: String,
}

pub(crate) fn picture(bars: &[Bar], title: &str, legend: &Legend) -> Picture {
    let labels: Vec<String> = bars.iter().map(|bar| fitted(&bar.label, 160.0)).collect();
    let left = 14.0 + labels.iter().map(|label| width(label)).fold(0.0, f64::max);
    let room = WIDTH - left - 14.0 - bars.iter().map(|bar| width(&bar.amount)).fold(0.0, f64::max);
    let length = |parts: &[(f64, Colour)]| parts.iter().map(|part| part.0).sum::<f64>();
    let longest = bars.iter().map(|bar| length(&bar.parts)).fold(1.0, f64::max);
    let end = |parts: &[(f64, Colour)]| left + room * length(parts) / longest;
    let bottom = 8.0 + ROW * bars.len() as f64;
    let body = html! {
        @for (row, (Bar { parts, amount, .. }, label)) in bars.iter().zip(&labels).enumerate() {
            @let y = 8.0 + ROW * (row as f64 + 0.5);
            (text((left - 8.0, y), Anchor::End, label))
            @for (place, (_, colour)) in parts.iter().enumerate() {
                (block((end(&parts[..place]), y - 9.0), (end(&parts[..=place]), y + 9.0), *colour, 1.0))
            }
            (text((end(parts) + 6.0, y), Anchor::Start, amount))
        }
        (Pen::solid(INK, 0.8).line((left, 8.0), (left, bottom)))
        g font-size="13" { (text((left + room / 2.0, bottom + 14.0), Anchor::Middle, title)) }
    };
    legend.beneath(Picture { width: WIDTH, height: bottom + 28.0, body }, left.min(58.0))
}
