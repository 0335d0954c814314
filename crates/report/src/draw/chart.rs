//! Two axes, the marks between them, and a legend.

use maud::{Markup, html};

use super::axis::{Axis, Progress, Scale};
use super::legend::{Legend, Swatch};
use super::palette::{Colour, FAINT, INK};
use super::svg::{Anchor, Pen, Picture, Point, Px, Symbol, WIDTH, block, polygon, text, with_tip};
use super::ticks::{Label, Tick};
use crate::words::fitted;

/// More points than this add bytes to a line, but no detail.
const MOST_POINTS: usize = 1_500;
const TOP: f64 = 10.0;
const BOTTOM: f64 = 280.0;
const RIGHT: f64 = WIDTH - 18.0;

pub(crate) struct Chart {
    pub x: Axis,
    pub y: Axis,
    /// From back to front.
    pub marks: Vec<Mark>,
    pub legend: Legend,
}

impl Chart {
    pub fn new(x: Axis, y: Axis) -> Self {
        Self { x, y, marks: Vec::new(), legend: Legend::default() }
    }

    /// Adds a line and its entry in the legend, if any of it can be shown.
    pub fn line(&mut self, label: &str, points: Vec<Point>, pen: Pen) {
        if points.iter().any(|&(x, y)| self.x.admits(x) && self.y.admits(y)) {
            self.marks.push(Mark::Line(points, pen));
            self.legend.add(Swatch::Line(pen), label);
        }
    }

    /// The ends of a line right across the chart.
    pub fn level(&self, y: f64) -> Vec<Point> {
        let (left, right) = self.x.ends();
        vec![(left, y), (right, y)]
    }

    /// Adds a line of slope −½ to logarithmic axes, a little above the later part of `curve`.
    pub fn square_root_guide(&mut self, curve: &[Point], progress: Progress) {
        let shown = curve[curve.len() / 2..].iter().filter(|&&(x, y)| x > 0.0 && self.y.admits(y));
        let mut heights: Vec<f64> = shown.map(|(x, y)| y * x.sqrt()).collect();
        heights.sort_by(f64::total_cmp);
        let Some(height) = heights.get(heights.len() / 2).map(|median| 2.5 * median) else {
            return;
        };
        let ((left, right), (low, high)) = (self.x.ends(), self.y.ends());
        let (from, to) = (left.max((height / high).powi(2)), right.min((height / low).powi(2)));
        if from < to {
            let ends = [from, to].map(|x| (x, height / x.sqrt()));
            self.line(progress.guide(), ends.into(), Pen::solid(INK, 1.0).dashed());
        }
    }

    /// Widens one of two linear axes, so that a unit is as long on both.
    pub fn make_undistorted(&mut self) {
        // The margin follows the labels, which follow the axis.
        for _ in 0..2 {
            let (across, up) = (RIGHT - self.left(), BOTTOM - TOP);
            let unit = (self.x.span() / across).max(self.y.span() / up);
            self.x.widen_to(unit * across);
            self.y.widen_to(unit * up);
        }
    }

    fn left(&self) -> f64 {
        let up = self.y.ticks_up(BOTTOM - TOP);
        let widths = up.iter().filter_map(|tick| tick.label.as_ref().map(Label::width));
        32.0 + widths.fold(26.0, f64::max)
    }

    pub fn picture(&self) -> Picture {
        let (up, left) = (self.y.ticks_up(BOTTOM - TOP), self.left());
        let across = self.x.ticks_across(RIGHT - left);
        let frame = Frame { x: &self.x, y: &self.y, left };
        let body = html! {
            (frame.grid(&across, &up))
            @for mark in &self.marks { (mark.draw(&frame)) }
            (frame.axes(&across, &up))
        };
        self.legend.beneath(Picture { width: WIDTH, height: BOTTOM + 48.0, body }, left.min(58.0))
    }
}

/// What a chart can show, in the units of its axes.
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

    fn draw(&self, frame: &Frame) -> Markup {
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

/// The axes, laid out in pixels.
struct Frame<'a> {
    x: &'a Axis,
    y: &'a Axis,
    left: f64,
}

impl Frame<'_> {
    fn admits(&self, (x, y): Point) -> bool {
        self.x.admits(x) && self.y.admits(y)
    }

    fn place(&self, (x, y): Point) -> Point {
        (self.across(x), self.up(y))
    }

    fn across(&self, x: f64) -> f64 {
        self.left + self.x.share(x) * (RIGHT - self.left)
    }

    fn up(&self, y: f64) -> f64 {
        BOTTOM - self.y.share(y) * (BOTTOM - TOP)
    }

    fn grid(&self, across: &[Tick], up: &[Tick]) -> Markup {
        let ruled = |axis: &Axis, tick: &Tick| {
            tick.label.is_some() && !matches!(axis.scale, Scale::Categories(_))
        };
        let xs = across.iter().filter(|tick| ruled(self.x, tick)).map(|t| self.across(t.value));
        let ys = up.iter().filter(|tick| ruled(self.y, tick)).map(|tick| self.up(tick.value));
        let verticals = xs.map(|x| [(x, TOP), (x, BOTTOM)]);
        Pen::solid(FAINT, 1.0).lines(verticals.chain(ys.map(|y| [(self.left, y), (RIGHT, y)])))
    }

    fn axes(&self, across: &[Tick], up: &[Tick]) -> Markup {
        let (left, pen) = (self.left, Pen::solid(INK, 0.8));
        let length = |tick: &Tick| if tick.label.is_some() { 5.0 } else { 2.5 };
        let below = |tick| [0.0, length(tick)].map(|d| (self.across(tick.value), BOTTOM + d));
        let beside = |tick| [0.0, length(tick)].map(|d| (left - d, self.up(tick.value)));
        let middle = (TOP + BOTTOM) / 2.0;
        html! {
            (pen.lines([[(left, TOP), (left, BOTTOM), (RIGHT, BOTTOM), (RIGHT, TOP), (left, TOP)]]))
            (pen.lines(across.iter().map(below).chain(up.iter().map(beside))))
            @for tick in across {
                @if let Some(label) = &tick.label {
                    @let x = self.across(tick.value).min(WIDTH - label.width() / 2.0 - 1.0).max(label.width() / 2.0);
                    (text((x, BOTTOM + 15.0), Anchor::Middle, label))
                }
            }
            @for tick in up {
                @if let Some(label) = &tick.label {
                    (text((left - 8.0, self.up(tick.value)), Anchor::End, label))
                }
            }
            g font-size="13" {
                (text(((left + RIGHT) / 2.0, BOTTOM + 35.0), Anchor::Middle, fitted(&self.x.title, 0.9 * (RIGHT - left))))
                g transform={ "translate(11 " (Px(middle)) ") rotate(-90)" } {
                    (text((0.0, 0.0), Anchor::Middle, fitted(&self.y.title, 250.0)))
                }
            }
        }
    }
}
