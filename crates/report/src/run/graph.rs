//! The graph, with each node coloured by its error.

use std::collections::HashMap;

use ergonet_results::{EdgeRow, NodeRow};
use maud::{Markup, html};

use super::estimates::{CRASHED, describe, residual};
use super::layout::layout;
use super::nodes::Nodes;
use super::vectors::Vector;
use crate::draw::palette::{GREY, INK, SILVER, SKY, VERMILION, viridis};
use crate::draw::svg::{Anchor, WIDTH, block, haloed, text, with_tip};
use crate::draw::{Axis, Legend, Pen, Picture, Point, Scale, Swatch, Symbol, is_drawable};
use crate::page::Figure;
use crate::words::{NAME_LENGTH, fitted, shown, width};

/// Beyond these, names and arrowheads would hide the graph.
const MOST_NAMED: usize = 40;
const MOST_ARROWS: usize = 300;
const MARGIN: Point = (44.0, 26.0);
const TALLEST: f64 = 300.0;

/// A number for each node of the drawing, to colour it by.
pub(super) struct Shading {
    title: String,
    quantity: String,
    values: Vec<Option<f64>>,
    /// A value that the scale must hold.
    origin: Option<f64>,
}

impl Shading {
    fn by_error(quantity: &str, values: Vec<Option<f64>>) -> Self {
        Self {
            title: "The graph, by error".into(),
            quantity: quantity.into(),
            values,
            origin: Some(0.0),
        }
    }

    pub fn by(quantity: &str, values: Vec<Option<f64>>) -> Self {
        let quantity = shown(quantity, NAME_LENGTH);
        Self { title: format!("The graph, by {quantity}"), quantity, values, origin: None }
    }

    /// By error, or else by estimate. `nodes` has a row for each number.
    pub fn of_values(nodes: &Nodes, vectors: &[Vector]) -> Option<Self> {
        let each = |measure: fn(&NodeRow) -> Option<f64>| nodes.shown.iter().map(measure).collect();
        if nodes.are_exact() {
            None
        } else if vectors.iter().any(|vector| vector.error().is_some()) {
            Some(Self::by_error("‖estimate − exact‖", vectors.iter().map(Vector::error).collect()))
        } else if !vectors.is_empty() {
            None
        } else if nodes.has_exact() {
            Some(Self::by_error("|estimate − exact|", each(|row| residual(row).map(f64::abs))))
        } else {
            nodes.has_values().then(|| Self::by("estimate", each(|row| row.estimate)))
        }
    }
}

pub(super) fn figure(nodes: &Nodes, edges: &[EdgeRow], shading: Option<Shading>) -> Option<Figure> {
    let rows = &nodes.shown;
    if rows.is_empty() || !EdgeRow::is_drawable(nodes.count, edges.len()) {
        return None;
    }
    let index: HashMap<_, _> = rows.iter().map(|row| &row.node).zip(0..).collect();
    let ends = |edge: &EdgeRow| Some((*index.get(&edge.source)?, *index.get(&edge.target)?));
    let links: Vec<((usize, usize), bool)> = edges
        .iter()
        .filter_map(|edge| Some((ends(edge).filter(|(a, b)| a != b)?, edge.directed)))
        .collect();
    let pairs: Vec<_> = links.iter().map(|&(ends, _)| ends).collect();
    let (places, height) = fit(layout(rows.len(), &pairs));

    let colours = shading.as_ref().map(|Shading { quantity, values, origin, .. }| {
        Axis::covering(quantity, Scale::Linear, values.iter().chain([origin]).flatten().copied())
    });
    let colour = |node: usize| match shading.as_ref().zip(colours.as_ref()) {
        Some((shading, colours)) => {
            let value =
                shading.values.get(node).copied().flatten().filter(|&value| is_drawable(value));
            value.map(|value| viridis(colours.share(value)))
        }
        None => Some(SKY),
    };
    let radius = (55.0 / (rows.len() as f64).sqrt()).clamp(3.0, 9.0);
    let mut legend = Legend::default();
    let mut shape = |node: usize, at: Point| match colour(node) {
        _ if rows[node].has_crashed => {
            legend.add(Swatch::Symbol(CRASHED.0, CRASHED.1), "crashed");
            CRASHED.0.draw(at, 0.7 * radius, CRASHED.1)
        }
        Some(colour) => {
            html! { g stroke=(INK) stroke-width="0.5" { (Symbol::Disc.draw(at, radius, colour)) } }
        }
        None => {
            legend.add(Swatch::Symbol(Symbol::Ring, VERMILION), "no finite value");
            Symbol::Ring.draw(at, 0.7 * radius, VERMILION)
        }
    };
    let body = html! {
        (draw_links(&links, &places, radius))
        @for (node, (row, &at)) in rows.iter().zip(&places).enumerate() {
            (with_tip(&describe(row), shape(node, at)))
        }
        @if rows.len() <= MOST_NAMED { (draw_names(rows, &places, radius, height)) }
        @if let Some(colours) = &colours { (colour_bar(colours, height + 4.0)) }
    };
    let height = height + if colours.is_some() { 58.0 } else { 0.0 };
    let mut caption = "Nodes that are few hops apart are drawn close together.".to_owned();
    if links.len() > MOST_ARROWS && links.iter().any(|&(_, directed)| directed) {
        caption += " The edges' directions are not shown.";
    }
    let title = shading.map_or("The graph".to_owned(), |shading| shading.title);
    let picture = legend.beneath(Picture { width: WIDTH, height, body }, MARGIN.0);
    Some(Figure::new("graph", &title, caption, picture))
}

/// The places in pixels, and the height that they take.
fn fit(places: Vec<Point>) -> (Vec<Point>, f64) {
    let corner = |pick: fn(f64, f64) -> f64| {
        let picked = places.iter().copied().reduce(|a, b| (pick(a.0, b.0), pick(a.1, b.1)));
        picked.unwrap_or_default()
    };
    let (low, high) = (corner(f64::min), corner(f64::max));
    let zoom =
        ((WIDTH - 2.0 * MARGIN.0) / (high.0 - low.0)).min(TALLEST / (high.1 - low.1)).min(150.0);
    let middle = (low.0 + high.0) / 2.0;
    let place =
        |&(x, y): &Point| (WIDTH / 2.0 + zoom * (x - middle), MARGIN.1 + zoom * (high.1 - y));
    (places.iter().map(place).collect(), zoom * (high.1 - low.1) + 2.0 * MARGIN.1)
}

fn draw_links(links: &[((usize, usize), bool)], places: &[Point], radius: f64) -> Markup {
    let is_sparse = links.len() <= MOST_ARROWS;
    let pen = if is_sparse { Pen::solid(GREY, 0.8) } else { Pen::solid(SILVER, 0.7) };
    let (arrows, lines): (Vec<_>, Vec<_>) = links.iter().partition(|link| is_sparse && link.1);
    html! {
        (pen.lines(lines.iter().map(|&&((a, b), _)| [places[a], places[b]])))
        @for &((a, b), _) in arrows {
            @let (from, to) = (places[a], places[b]);
            @let short = radius / (to.0 - from.0).hypot(to.1 - from.1).max(radius);
            (pen.arrow(from, (to.0 + short * (from.0 - to.0), to.1 + short * (from.1 - to.1))))
        }
    }
}

/// Each name goes on the side away from the middle if it can, and is left out if no side is free.
fn draw_names(rows: &[NodeRow], places: &[Point], radius: f64, height: f64) -> Markup {
    let mut taken: Vec<(Point, f64)> = places.iter().map(|&at| (at, radius)).collect();
    let mut names = Vec::new();
    for (row, &(x, y)) in rows.iter().zip(places) {
        let name = fitted(&row.node.0, 2.0 * MARGIN.0 - 4.0);
        let half = width(&name) / 2.0;
        let outwards = (radius + 8.0) * if y <= height / 2.0 + 1.0 { -1.0 } else { 1.0 };
        let is_free = |at: &Point| {
            let clear = |(other, reach): &(Point, f64)| {
                (at.0 - other.0).abs() > half + reach || (at.1 - other.1).abs() >= radius.max(12.0)
            };
            taken.iter().all(clear)
        };
        let x = x.clamp(half + 1.0, WIDTH - half - 1.0);
        if let Some(at) = [(x, y + outwards), (x, y - outwards)].into_iter().find(is_free) {
            taken.push((at, half + 2.0));
            names.push(haloed(at, Anchor::Middle, &name));
        }
    }
    html! { @for name in names { (name) } }
}

fn colour_bar(axis: &Axis, top: f64) -> Markup {
    const LENGTH: f64 = 320.0;
    const STRIPES: u32 = 64;
    let across = |share: f64| (WIDTH - LENGTH) / 2.0 + share * LENGTH;
    html! {
        @for stripe in 0..STRIPES {
            @let share = f64::from(stripe) / f64::from(STRIPES);
            // Each stripe runs on under the next ones, so that no seam shows.
            (block((across(share), top), (across((share + 0.03).min(1.0)), top + 10.0), viridis(share), 1.0))
        }
        @for tick in axis.ticks_across(LENGTH) {
            @if let Some(label) = tick.label {
                @let x = across(axis.share(tick.value));
                (Pen::solid(INK, 0.8).line((x, top + 10.0), (x, top + 14.0)))
                (text((x, top + 24.0), Anchor::Middle, label))
            }
        }
        g font-size="13" { (text((WIDTH / 2.0, top + 44.0), Anchor::Middle, fitted(&axis.title, 400.0))) }
    }
}
