//! Nodes whose values are vectors, and the map of those in the plane.

use std::collections::{HashMap, HashSet};
use std::path::Path;

use ergonet_results::{ComponentRow, EdgeRow, Error, Name, NodeRow, Summary, read_rows};
use ergonet_text::{count, number};

use super::estimates::CRASHED;
use super::nodes::Nodes;
use crate::draw::palette::{BLUE, GREY, INK, SILVER, VERMILION};
use crate::draw::{Axis, Chart, Mark, Pen, Point, Scale, Swatch, Symbol, is_drawable};
use crate::page::Figure;
use crate::words::{NAME_LENGTH, cell, shown};

const MOST_DRAWN: usize = 2_000;
/// The longest error is drawn about this share of the map's size.
const VISIBLE: f64 = 0.08;

pub(super) struct Vector {
    node: NodeRow,
    components: Vec<ComponentRow>,
}

impl Vector {
    /// Every node's, or else evenly spread ones and the anchors; none for single numbers.
    pub fn read_all(
        folder: &Path,
        summary: &Summary,
        crashed: &HashSet<Name>,
    ) -> Result<Vec<Self>, Error> {
        let mut vectors = Vec::new();
        if summary.components.is_empty() {
            return Ok(vectors);
        }
        let (mut rows, stride) = (read_rows(folder)?, summary.nodes.div_ceil(MOST_DRAWN));
        for (place, node) in read_rows::<NodeRow>(folder)?.enumerate() {
            let components =
                rows.by_ref().take(summary.components.len()).collect::<Result<_, _>>()?;
            let mut vector = Self { node: node?, components };
            vector.node.has_crashed = crashed.contains(&vector.node.node);
            if place.is_multiple_of(stride)
                || (vector.is_anchor() && vectors.len() < 2 * MOST_DRAWN)
            {
                vectors.push(vector);
            }
        }
        Ok(vectors)
    }

    fn is_anchor(&self) -> bool {
        self.node.anchor == Some(true)
    }

    /// The distance from the estimate to the exact answer.
    pub fn error(&self) -> Option<f64> {
        let mut components = self.components.iter();
        components.try_fold(0.0, |length: f64, row| Some(length.hypot(row.estimate? - row.exact?)))
    }

    fn point(&self, coordinate: fn(&ComponentRow) -> Option<f64>) -> Option<Point> {
        let [x, y] = self.components.as_slice() else { return None };
        coordinate(x).zip(coordinate(y)).filter(|&(x, y)| is_drawable(x) && is_drawable(y))
    }

    fn estimate(&self) -> Option<Point> {
        self.point(|row| row.estimate)
    }

    fn exact(&self) -> Option<Point> {
        self.point(|row| row.exact)
    }

    fn describe(&self) -> String {
        let numbers: Vec<String> =
            self.components.iter().map(|row| cell(row.estimate, 9)).collect();
        let error = self.error().map(|error| format!(", off by {}", number(error, 3)));
        format!(
            "{}: ({}){}",
            shown(&self.node.node.0, NAME_LENGTH),
            numbers.join(", "),
            error.unwrap_or_default()
        )
    }
}

/// The round number by which errors must be magnified to show, which is 1 if they do anyway.
fn magnification(vectors: &[Vector]) -> f64 {
    let size = |coordinate: fn(Point) -> f64| {
        let exact = vectors.iter().filter_map(Vector::exact).map(coordinate);
        Axis::covering("", Scale::Linear, exact).span()
    };
    let longest = vectors.iter().filter_map(Vector::error).fold(0.0, f64::max);
    let factor = VISIBLE * size(|at| at.0).max(size(|at| at.1)) / longest;
    // Beyond this, the errors are rounding.
    if !(1.0..1e11).contains(&factor) {
        return 1.0;
    }
    let decade = 10f64.powf(factor.log10().floor());
    [5.0, 2.0]
        .map(|step| step * decade)
        .into_iter()
        .find(|round| *round <= factor)
        .unwrap_or(decade)
}

/// The nodes at their estimates, each with a line to its exact place.
pub(super) fn map(
    summary: &Summary,
    vectors: &[Vector],
    components: &Nodes,
    edges: &[EdgeRow],
) -> Option<Figure> {
    let [across, up] = summary.components.as_slice() else { return None };
    let are_exact = components.are_exact();
    let factor = if are_exact { 1.0 } else { magnification(vectors) };
    let drawn = |vector: &Vector| match (vector.estimate()?, vector.exact()) {
        ((x, y), Some((true_x, true_y))) => {
            Some((true_x + factor * (x - true_x), true_y + factor * (y - true_y)))
        }
        (at, None) => Some(at),
    };
    let points: Vec<Point> =
        vectors.iter().flat_map(|it| [drawn(it), it.exact()]).flatten().collect();
    points.first()?;
    let title = |name: &str| {
        if name.parse::<u8>().is_ok() { format!("component {name}") } else { name.to_owned() }
    };
    let mut chart = Chart::new(
        Axis::covering(&title(across), Scale::Linear, points.iter().map(|at| at.0)),
        Axis::covering(&title(up), Scale::Linear, points.iter().map(|at| at.1)),
    );
    chart.make_undistorted();

    let place: HashMap<_, _> =
        vectors.iter().map(|it| (&it.node.node, it.exact().or(drawn(it)))).collect();
    let ends = |edge: &EdgeRow| Some([(*place.get(&edge.source)?)?, (*place.get(&edge.target)?)?]);
    chart
        .marks
        .push(Mark::Segments(edges.iter().filter_map(ends).collect(), Pen::solid(SILVER, 0.6)));
    let radius = (20.0 / (vectors.len() as f64).sqrt()).clamp(1.2, 3.2);
    let errors: Vec<[Point; 2]> = vectors
        .iter()
        .filter(|it| !are_exact && !it.is_anchor())
        .filter_map(|it| Some([it.exact()?, drawn(it)?]))
        .collect();
    let mut caption = "Each node at its estimate.".to_owned();
    if !errors.is_empty() {
        let pen = Pen::solid(VERMILION, 1.4);
        chart.marks.extend(
            errors.iter().map(|[exact, _]| Mark::dot(*exact, Symbol::Ring, 1.4 * radius, GREY)),
        );
        chart.marks.push(Mark::Segments(errors, pen));
        chart.legend.add(Swatch::Symbol(Symbol::Ring, GREY), "exact answer");
        let longest = number(vectors.iter().filter_map(Vector::error).fold(0.0, f64::max), 3);
        caption = format!(
            "A line leads from each node's exact answer to its estimate. The longest is {longest}."
        );
        if factor > 1.0 {
            chart.legend.add(Swatch::Line(pen), &format!("error × {}", count(factor as u64)));
            caption += &format!(
                " To be seen, the errors are drawn {} times as long.",
                count(factor as u64)
            );
        } else {
            chart.legend.add(Swatch::Line(pen), "error");
        }
    }
    for vector in vectors {
        let Some(at) = drawn(vector) else { continue };
        let ((symbol, colour), radius, meaning) = match vector.is_anchor() {
            _ if vector.node.has_crashed => (CRASHED, radius.max(3.0), "crashed"),
            true => ((Symbol::Triangle, INK), 5.0, "anchor"),
            false => ((Symbol::Disc, BLUE), radius, "estimate"),
        };
        chart.marks.push(Mark::Dot { at, symbol, radius, colour, tip: Some(vector.describe()) });
        chart.legend.add(Swatch::Symbol(symbol, colour), meaning);
    }
    if vectors.len() < summary.nodes {
        caption += &format!(
            " Shown are {} of the {} nodes.",
            count(vectors.len() as u64),
            count(summary.nodes as u64)
        );
    }
    Some(Figure::new("map", "Map", caption, chart.picture()))
}
