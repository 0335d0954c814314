//! What a chart can show, in the units of its axes.

use maud::{Markup, html};

use super::frame::Frame;
use super::palette::Colour;
use super::svg::{Anchor, Pen, Point, Symbol, block, polygon, text, with_tip};

/// More points than this add bytes to a line, but no detail.
const MOST_POINTS: usize = 1_500;

pub(crate) enum Mark {
    /// A line, broken wherever a point has no place on the axes.
    Line(Vec<Point>, Pen),
    /// Separate straight lines.
    Segments(Vec<[Point; 2]>, Pen),
    /// The area between two values at each x.
    Band(Vec<(f64, (f64, f64))>, Colour),
    /// A vertical stroke between two values at each x.
    Bars(Vec<(f64, (f64, f64))>, Pen),
    Dot {
        at: Point,
        symbol: Symbol,
        radius: f64,
        colour: Colour,
        tip: Option<String>,
    },
    /// The rectangle with two opposite corners, cut to the frame.
    Block {
        corners: [Point; 2],
        colour: Colour,
        opacity: f64,
    },
    Text(Point, String),
}

impl Mark {
    pub const BAND_OPACITY: f64 = 0.18;

    pub fn dot(at: Point, symbol: Symbol, radius: f64, colour: Colour) -> Self {
        Self::Dot { at, symbol, radius, colour, tip: None }
    }

    pub(super) fn draw(&self, frame: &Frame) -> Markup {
        let ends = |&(x, (low, high)): &(f64, (f64, f64))| {
            (frame.admits((x, high)) && !low.is_nan())
                .then(|| [frame.place((x, low)), frame.place((x, high))])
        };
        match self {
            Self::Line(points, pen) => {
                let points: Vec<Point> = thinned(points).copied().collect();
                let pieces = points.split(|&point| !frame.admits(point));
                html! {
                    (pen.lines(pieces.clone().map(|piece| piece.iter().map(|&at| frame.place(at)))))
                    @for lone in pieces.filter(|piece| piece.len() == 1) {
                        (Symbol::Disc.draw(frame.place(lone[0]), 2.0, pen.colour))
                    }
                }
            }
            Self::Segments(segments, pen) => {
                let shown =
                    segments.iter().filter(|ends| ends.iter().all(|&end| frame.admits(end)));
                pen.lines(shown.map(|ends| ends.map(|end| frame.place(end))))
            }
            Self::Band(spans, colour) => {
                let spans: Vec<[Point; 2]> = thinned(spans).filter_map(ends).collect();
                let (lower, upper) = (spans.iter().map(|s| s[0]), spans.iter().map(|s| s[1]));
                html! {
                    @if spans.len() > 1 {
                        (polygon(lower.chain(upper.rev()), *colour, Self::BAND_OPACITY))
                    }
                }
            }
            Self::Bars(spans, pen) => pen.lines(spans.iter().filter_map(ends)),
            Self::Dot { at, .. } if !frame.admits(*at) => Markup::default(),
            Self::Dot { at, symbol, radius, colour, tip } => {
                let shape = symbol.draw(frame.place(*at), *radius, *colour);
                match tip {
                    Some(tip) => with_tip(tip, shape),
                    None => shape,
                }
            }
            Self::Block { corners: [from, to], colour, opacity } => {
                let (from, to) = (frame.place(*from), frame.place(*to));
                // However brief, it stays visible.
                block(from, (to.0.max(from.0 + 1.0), to.1), *colour, *opacity)
            }
            Self::Text(at, content) => text(frame.place(*at), Anchor::Middle, content),
        }
    }
}

/// Evenly spaced items, the last one among them.
fn thinned<T>(items: &[T]) -> impl Iterator<Item = &T> {
    items.iter().rev().step_by(items.len().div_ceil(MOST_POINTS).max(1)).rev()
}
