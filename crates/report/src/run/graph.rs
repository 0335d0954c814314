//! The graph, with each node coloured by its error.

use std::collections::HashMap;

use ergonet_results::{EdgeRow, NodeRow};
use maud::{Markup, html};

use super::estimates::{describe, residual};
use super::layout::layout;
use super::nodes::Nodes;
use crate::draw::palette::{GREY, INK, SILVER, VERMILION, viridis};
use crate::draw::svg::{Anchor, WIDTH, block, haloed, text, with_tip};
use crate::draw::{Axis, Pen, Picture, Point, Scale, Symbol, is_drawable};
use crate::page::Figure;
use crate::words::{fitted, width};

/// Beyond these, names and arrowheads would hide the graph.
const MOST_NAMED: usize = 40;
const MOST_ARROWS: usize = 300;
const MARGIN: Point = (44.0, 26.0);
const TALLEST: f64 = 300.0;

pub(super) fn figure(nodes: &Nodes, edges: &[EdgeRow]) -> Option<Figure> {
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

    let (title, quantity, measure): (_, _, fn(&NodeRow) -> Option<f64>) = match nodes.has_exact() {
        true => ("The graph, by error", "|estimate − exact|", |row| residual(row).map(f64::abs)),
        false => ("The graph, by estimate", "estimate", |row| row.estimate),
    };
    let origin = nodes.has_exact().then_some(0.0);
    let values = rows.iter().filter_map(measure).chain(origin);
    let colours = Axis::covering(quantity, Scale::Linear, values);
    let radius = (55.0 / (rows.len() as f64).sqrt()).clamp(3.0, 9.0);
    let body = html! {
        (draw_links(&links, &places, radius))
        @for (row, &at) in rows.iter().zip(&places) {
            (with_tip(&describe(row), match measure(row).filter(|&value| is_drawable(value)) {
                Some(value) => html! {
                    g stroke=(INK) stroke-width="0.5" {
                        (Symbol::Disc.draw(at, radius, viridis(colours.share(value))))
                    }
                },
                None => Symbol::Cross.draw(at, 0.7 * radius, VERMILION),
            }))
        }
        @if rows.len() <= MOST_NAMED { (draw_names(rows, &places, radius, height)) }
        (colour_bar(&colours, height + 4.0))
    };
    let mut caption = "Nodes that are few hops apart are drawn close together.".to_owned();
    if nodes.undrawable > 0 {
        caption += " A cross is a node with no finite estimate.";
    }
    if links.len() > MOST_ARROWS && links.iter().any(|&(_, directed)| directed) {
        caption += " The edges' directions are not shown.";
    }
    Some(Figure::new(
        "graph",
        title,
        caption,
        Picture { width: WIDTH, height: height + 62.0, body },
    ))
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
        g font-size="13" { (text((WIDTH / 2.0, top + 44.0), Anchor::Middle, &axis.title)) }
    }
}
