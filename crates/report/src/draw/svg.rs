//! Shapes in pixels. They use no ids and no style sheet, so that many pictures can share a page
//! and any editor can open one.

use std::fmt::{self, Write};

use maud::{Markup, html};

use super::palette::{Colour, INK};

/// The width of a picture that fills one column of a paper.
pub(crate) const WIDTH: f64 = 480.0;

pub(crate) type Point = (f64, f64);

/// A coordinate, written with no more digits than the eye needs.
pub(crate) struct Px(pub f64);

impl fmt::Display for Px {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        // Integers are several times quicker to write than floats.
        let tenths = (self.0 * 10.0).round() as i64;
        let sign = if tenths < 0 { "-" } else { "" };
        write!(out, "{sign}{}.{}", tenths.unsigned_abs() / 10, tenths.unsigned_abs() % 10)
    }
}

pub(crate) struct Picture {
    pub width: f64,
    pub height: f64,
    pub body: Markup,
}

impl Picture {
    /// The `svg` element. A file of its own needs the `namespace`, and a page does not.
    pub fn element(&self, title: &str, namespace: Option<&str>) -> Markup {
        let (width, height) = (self.width.ceil(), self.height.ceil());
        html! {
            svg xmlns=[namespace] width=(width) height=(height) viewBox={ "0 0 " (width) " " (height) }
                role="img" aria-label=(title) font-family="Helvetica, Arial, sans-serif"
                font-size="12" fill=(INK) {
                rect width=(width) height=(height) fill="white" {}
                (self.body)
            }
        }
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Pen {
    pub colour: Colour,
    width: f64,
    dashes: Option<&'static str>,
}

impl Pen {
    pub const fn solid(colour: Colour, width: f64) -> Self {
        Self { colour, width, dashes: None }
    }

    pub const fn dashed(self) -> Self {
        Self { dashes: Some("6 4"), ..self }
    }

    pub const fn dotted(self) -> Self {
        Self { dashes: Some("1.5 3"), ..self }
    }

    pub fn line(self, from: Point, to: Point) -> Markup {
        self.lines([[from, to]])
    }

    /// Any number of polylines, as one element.
    pub fn lines(self, lines: impl IntoIterator<Item = impl IntoIterator<Item = Point>>) -> Markup {
        html! {
            path d=(outline(lines)) fill="none" stroke=(self.colour) stroke-width=(self.width)
                stroke-dasharray=[self.dashes] stroke-linejoin="round" {}
        }
    }

    pub fn arrow(self, from: Point, to: Point) -> Markup {
        let length = (to.0 - from.0).hypot(to.1 - from.1).max(1e-9);
        let (dx, dy) = ((to.0 - from.0) / length, (to.1 - from.1) / length);
        let base = (to.0 - 7.0 * dx, to.1 - 7.0 * dy);
        let barb = |side: f64| (base.0 + side * dy, base.1 - side * dx);
        html! { (self.line(from, base)) (polygon([to, barb(2.8), barb(-2.8)], self.colour, 1.0)) }
    }
}

fn outline(lines: impl IntoIterator<Item = impl IntoIterator<Item = Point>>) -> String {
    let mut path = String::new();
    for line in lines {
        for (index, (x, y)) in line.into_iter().enumerate() {
            let command = if index == 0 { 'M' } else { 'L' };
            // Writing to a string cannot fail.
            let _ = write!(path, "{command}{} {}", Px(x), Px(y));
        }
    }
    path
}

pub(crate) fn polygon(
    corners: impl IntoIterator<Item = Point>,
    colour: Colour,
    opacity: f64,
) -> Markup {
    let opacity = (opacity < 1.0).then_some(opacity);
    html! { path d={ (outline([corners])) "Z" } fill=(colour) fill-opacity=[opacity] {} }
}

/// The rectangle with these opposite corners.
pub(crate) fn block(from: Point, to: Point, colour: Colour, opacity: f64) -> Markup {
    polygon([from, (to.0, from.1), to, (from.0, to.1)], colour, opacity)
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Symbol {
    Disc,
    Square,
    Triangle,
    Diamond,
    Ring,
    Cross,
}

impl Symbol {
    /// Symbols that keep series apart when printed in grey.
    pub const SERIES: [Self; 4] = [Self::Disc, Self::Square, Self::Triangle, Self::Diamond];

    pub fn draw(self, (x, y): Point, radius: f64, colour: Colour) -> Markup {
        let at = |(dx, dy): Point| (x + dx * radius, y + dy * radius);
        let filled = |corners: &[Point]| polygon(corners.iter().copied().map(at), colour, 1.0);
        match self {
            Self::Disc => html! { circle cx=(Px(x)) cy=(Px(y)) r=(Px(radius)) fill=(colour) {} },
            Self::Ring => html! {
                circle cx=(Px(x)) cy=(Px(y)) r=(Px(radius)) fill="none" stroke=(colour) {}
            },
            Self::Square => block(at((-0.9, -0.9)), at((0.9, 0.9)), colour, 1.0),
            Self::Triangle => filled(&[(0.0, -1.3), (1.2, 0.9), (-1.2, 0.9)]),
            Self::Diamond => filled(&[(0.0, -1.3), (1.3, 0.0), (0.0, 1.3), (-1.3, 0.0)]),
            Self::Cross => Pen::solid(colour, 2.0)
                .lines([[(-1.0, -1.0), (1.0, 1.0)].map(at), [(-1.0, 1.0), (1.0, -1.0)].map(at)]),
        }
    }
}

/// Which part of a text sits on its point.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Anchor {
    Start,
    Middle,
    End,
}

/// A line of text whose middle height is at `y`.
pub(crate) fn text((x, y): Point, anchor: Anchor, content: impl maud::Render) -> Markup {
    let anchor = match anchor {
        Anchor::Start => None,
        Anchor::Middle => Some("middle"),
        Anchor::End => Some("end"),
    };
    html! { text x=(Px(x)) y=(Px(y + 4.2)) text-anchor=[anchor] { (content) } }
}

/// Text on a white outline, which stays legible over lines.
pub(crate) fn haloed(at: Point, anchor: Anchor, content: &str) -> Markup {
    html! {
        g stroke="white" stroke-width="3" stroke-linejoin="round" paint-order="stroke" {
            (text(at, anchor, content))
        }
    }
}

/// Shapes that show `tip` under the pointer.
pub(crate) fn with_tip(tip: &str, shapes: Markup) -> Markup {
    html! { g { title { (tip) } (shapes) } }
}
