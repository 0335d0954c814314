//! Where the values of a chart lie in its picture.

use maud::{Markup, html};

use super::axis::{Axis, Scale};
use super::palette::{FAINT, INK};
use super::svg::{Anchor, Pen, Point, Px, WIDTH, text};
use super::ticks::Tick;
use crate::words::fitted;

pub(super) const TOP: f64 = 10.0;
pub(super) const BOTTOM: f64 = 280.0;
pub(super) const RIGHT: f64 = WIDTH - 18.0;

/// The axes, laid out in pixels.
pub(super) struct Frame<'a> {
    pub x: &'a Axis,
    pub y: &'a Axis,
    pub left: f64,
}

impl Frame<'_> {
    pub fn admits(&self, (x, y): Point) -> bool {
        self.x.admits(x) && self.y.admits(y)
    }

    pub fn place(&self, (x, y): Point) -> Point {
        (self.across(x), self.up(y))
    }

    fn across(&self, x: f64) -> f64 {
        self.left + self.x.share(x) * (RIGHT - self.left)
    }

    fn up(&self, y: f64) -> f64 {
        BOTTOM - self.y.share(y) * (BOTTOM - TOP)
    }

    pub fn grid(&self, across: &[Tick], up: &[Tick]) -> Markup {
        let ruled = |axis: &Axis, tick: &Tick| {
            tick.label.is_some() && !matches!(axis.scale, Scale::Categories(_))
        };
        let xs = across.iter().filter(|tick| ruled(self.x, tick)).map(|t| self.across(t.value));
        let ys = up.iter().filter(|tick| ruled(self.y, tick)).map(|tick| self.up(tick.value));
        let verticals = xs.map(|x| [(x, TOP), (x, BOTTOM)]);
        Pen::solid(FAINT, 1.0).lines(verticals.chain(ys.map(|y| [(self.left, y), (RIGHT, y)])))
    }

    pub fn axes(&self, across: &[Tick], up: &[Tick]) -> Markup {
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
