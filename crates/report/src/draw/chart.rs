//! Two axes, the marks between them, and a legend.

use maud::html;

use super::axis::{Axis, Progress};
use super::frame::{BOTTOM, Frame, RIGHT, TOP};
use super::legend::{Legend, Swatch};
use super::mark::Mark;
use super::palette::INK;
use super::svg::{Pen, Picture, Point, WIDTH};
use super::ticks::Label;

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
