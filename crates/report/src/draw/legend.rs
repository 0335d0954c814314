//! The key to a picture. It goes underneath, where it covers no data.

use maud::{Markup, html};

use super::palette::Colour;
use super::svg::{Anchor, Pen, Picture, Point, Symbol, block, text};
use crate::words::{fitted, width};

const ROW: f64 = 18.0;
const SWATCH: f64 = 22.0;
const GAP: f64 = 6.0;

#[derive(Clone, Copy)]
pub(crate) enum Swatch {
    Line(Pen),
    Symbol(Symbol, Colour),
    /// A colour and its opacity.
    Area(Colour, f64),
}

impl Swatch {
    /// Draws the swatch so that it ends at this point.
    fn draw(self, (x, y): Point) -> Markup {
        match self {
            Self::Line(pen) => pen.line((x - SWATCH, y), (x, y)),
            Self::Symbol(symbol, colour) => symbol.draw((x - 6.0, y), 4.0, colour),
            Self::Area(colour, opacity) => {
                block((x - 16.0, y - 6.0), (x, y + 6.0), colour, opacity)
            }
        }
    }
}

#[derive(Default)]
pub(crate) struct Legend {
    entries: Vec<(Swatch, String)>,
}

impl Legend {
    /// Adds an entry, unless one has that label already.
    pub fn add(&mut self, swatch: Swatch, label: &str) {
        if self.entries.iter().all(|(_, known)| known != label) {
            self.entries.push((swatch, label.to_owned()));
        }
    }

    /// The picture with the entries beneath it, in rows that start at `left`.
    pub fn beneath(&self, picture: Picture, left: f64) -> Picture {
        let right = picture.width - 6.0;
        let lengths = self.entries.iter().map(|(_, label)| SWATCH + GAP + width(label));
        let mut lengths: Vec<f64> = lengths.collect();
        lengths.sort_by(f64::total_cmp);
        // Columns suit most of the entries, and a longer one takes several.
        let usual = lengths.get(lengths.len() * 2 / 3).map_or(SWATCH, |length| length + 2.0 * GAP);
        let column = (right - left) / ((right - left) / usual).floor().max(1.0);
        let (mut x, mut bottom) = (f64::INFINITY, picture.height);
        let mut body = picture.body;
        for (swatch, label) in &self.entries {
            let label = fitted(label, right - left - SWATCH - GAP);
            let length = SWATCH + GAP + width(&label);
            if x + length > right {
                (x, bottom) = (left, bottom + ROW);
            }
            let y = bottom - ROW / 2.0;
            let entry = html! {
                (swatch.draw((x + SWATCH, y))) (text((x + SWATCH + GAP, y), Anchor::Start, label))
            };
            body.0.push_str(&entry.0);
            x += ((length + GAP) / column).ceil() * column;
        }
        Picture { width: picture.width, height: bottom + 4.0, body }
    }
}
