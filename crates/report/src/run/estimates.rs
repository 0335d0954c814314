//! Where each node ended, beside where it should have.

use ergonet_results::NodeRow;
use ergonet_text::{count, counted, percent};

use super::nodes::{INTERVAL, Nodes, label};
use crate::draw::palette::{BLUE, Colour, INK, SKY, VERMILION};
use crate::draw::{
    Axis, Chart, Mark, Pen, Point, ROUNDING, Scale, Swatch, Symbol, is_drawable, spans_decades,
};
use crate::page::{Figure, LEAST_FLOOR, Page};
use crate::words::{NAME_LENGTH, cell, shown};

pub(super) const CRASHED: (Symbol, Colour) = (Symbol::Cross, INK);

pub(super) fn add_to(page: &mut Page, nodes: &Nodes) {
    if !nodes.has_values() {
        return;
    }
    if nodes.are_exact() {
        return page.remark("At the end, every estimate is the exact answer but for rounding.");
    }
    page.heading("The nodes at the end");
    if nodes.shown.len() < nodes.count {
        page.remark(&format!(
            "The pictures show a sample of {} of the {}: drawn at random, with the largest \
             and those in the table added. {}s.csv has them all.",
            count(nodes.shown.len() as u64),
            counted(nodes.count, nodes.noun),
            nodes.noun,
        ));
    }
    if nodes.undrawable > 0 {
        let how_many = counted(nodes.undrawable, nodes.noun);
        page.remark(&format!("The pictures leave out {how_many} with no finite estimate."));
    }
    let drawable = |row: &&NodeRow| row.estimate.is_some_and(is_drawable);
    let rows: Vec<&NodeRow> = nodes.shown.iter().filter(drawable).collect();
    let rounding = nodes.rounding();
    let is_as_first = |row: &&NodeRow| {
        row.exact.zip(rows[0].exact).is_some_and(|(own, first)| (own - first).abs() <= rounding)
    };
    match (rows.is_empty(), nodes.has_exact()) {
        (true, _) => {}
        // Against one common answer, the first picture would only repeat the second.
        (false, true) if rows.iter().all(is_as_first) => {
            page.figures([residuals(&rows, nodes)]);
        }
        (false, true) => page.figures([against_exact(&rows), residuals(&rows, nodes)]),
        (false, false) => page.figures([ranked(rows)]),
    }
    if !nodes.notable.is_empty() {
        add_table(page, nodes);
    }
}

/// A node's name and numbers, for a tooltip.
pub(super) fn describe(row: &NodeRow) -> String {
    let exact = row.exact.map(|_| format!(", exact {}", cell(row.exact, 6))).unwrap_or_default();
    let name = shown(&label(&row.node, row.component.as_ref()), NAME_LENGTH);
    let crashed = if row.has_crashed { " (crashed)" } else { "" };
    let estimate = row.estimate.map(|_| format!(": estimate {}", cell(row.estimate, 6)));
    format!("{name}{crashed}{}{exact}", estimate.unwrap_or_default())
}

pub(super) fn residual(row: &NodeRow) -> Option<f64> {
    Some(row.estimate? - row.exact?)
}

/// Nodes placed on a chart, each with the interval of its estimate.
struct Scatter<'a>(Vec<Placed<'a>>);

struct Placed<'a> {
    at: Point,
    /// The standard error, in the chart's unit.
    stderr: Option<f64>,
    row: &'a NodeRow,
}

impl<'a> Scatter<'a> {
    fn against_exact(rows: &[&'a NodeRow], height: fn(&NodeRow) -> Option<f64>) -> Self {
        let place = |&row: &&'a NodeRow| {
            Some(Placed { at: (row.exact?, height(row)?), stderr: row.stderr, row })
        };
        Self(rows.iter().filter_map(place).collect())
    }

    /// Turns the heights into percentages of the exact values.
    fn make_relative(&mut self) {
        for Placed { at: (exact, height), stderr, .. } in &mut self.0 {
            *height *= 100.0 / *exact;
            *stderr = stderr.map(|stderr| 100.0 * stderr / *exact);
        }
    }

    fn xs(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|node| node.at.0)
    }

    fn ys(&self) -> impl Iterator<Item = f64> {
        self.0.iter().map(|node| node.at.1)
    }

    fn bars(&self) -> impl Iterator<Item = (f64, (f64, f64))> {
        let bar = |&Placed { at: (x, y), stderr, .. }: &Placed| {
            stderr.map(|stderr| (x, (y - INTERVAL * stderr, y + INTERVAL * stderr)))
        };
        self.0.iter().filter_map(bar)
    }

    fn heights(&self) -> impl Iterator<Item = f64> {
        self.ys().chain(self.bars().flat_map(|(_, (low, high))| [low, high]))
    }

    fn radius(&self) -> f64 {
        (20.0 / (self.0.len() as f64).sqrt()).clamp(1.4, 3.2)
    }

    fn add_to(&self, chart: &mut Chart) {
        let (symbol, radius) = (Symbol::Disc, self.radius());
        chart.legend.add(
            Swatch::Symbol(symbol, BLUE),
            if self.0.iter().any(|it| it.row.component.is_some()) { "component" } else { "node" },
        );
        if self.bars().next().is_some() {
            let pen = Pen::solid(SKY, if radius > 2.0 { 1.4 } else { 0.5 });
            chart.marks.push(Mark::Bars(self.bars().collect(), pen));
            chart.legend.add(Swatch::Line(pen), "95% interval");
        }
        for &Placed { at, row, .. } in &self.0 {
            let (symbol, colour) = if row.has_crashed { CRASHED } else { (symbol, BLUE) };
            if row.has_crashed {
                chart.legend.add(Swatch::Symbol(symbol, colour), "crashed");
            }
            chart.marks.push(Mark::Dot { at, symbol, radius, colour, tip: Some(describe(row)) });
        }
    }
}

/// A value that is only rounding beside the largest is as good as 0, which has no logarithm.
fn scale_for(values: impl Iterator<Item = f64>) -> Scale {
    let values: Vec<f64> = values.collect();
    let rounding = ROUNDING * values.iter().copied().fold(0.0, f64::max);
    let has_zero = values.iter().any(|value| *value < rounding);
    if !has_zero && spans_decades(values) { Scale::Log } else { Scale::Linear }
}

fn against_exact(rows: &[&NodeRow]) -> Figure {
    let scatter = Scatter::against_exact(rows, |row| row.estimate);
    let scale = scale_for(scatter.xs().chain(scatter.ys()));
    let x = Axis::covering("exact answer", scale.clone(), scatter.xs());
    let (low, high) = x.ends();
    // On a logarithmic axis, an interval that nearly reaches 0 would squeeze all else.
    let is_log = matches!(scale, Scale::Log);
    let heights = scatter.heights().filter(|&height| !is_log || height > low).chain(scatter.ys());
    let mut chart = Chart::new(x, Axis::covering("estimate", scale, heights.chain([low, high])));
    scatter.add_to(&mut chart);
    chart.line("estimate = exact", vec![(low, low), (high, high)], Pen::solid(INK, 0.8).dashed());
    let caption = "A node that has found its exact value lies on the dashed line.";
    Figure::new("estimates", "Estimate against exact answer", caption, chart.picture())
}

fn residuals(rows: &[&NodeRow], nodes: &Nodes) -> Figure {
    let mut scatter = Scatter::against_exact(rows, residual);
    let mut predicted = Scatter::against_exact(rows, |row| Some(row.predicted? - row.exact?));
    let rounding = nodes.rounding();
    if predicted.0.iter().all(|&Placed { at: (exact, shift), .. }| {
        shift.abs() <= rounding.max(LEAST_FLOOR * exact.abs())
    }) {
        predicted.0.clear();
    }
    // Among values of very different sizes, absolute errors would show only the largest.
    let mut title = "estimate − exact";
    if matches!(scale_for(scatter.xs()), Scale::Log) {
        scatter.make_relative();
        predicted.make_relative();
        title = "estimate − exact (% of exact)";
    }
    let heights = scatter.heights().chain(predicted.ys()).chain([0.0]);
    let mut chart = Chart::new(
        Axis::covering("exact answer", scale_for(scatter.xs()), scatter.xs()),
        Axis::covering(title, Scale::Linear, heights),
    );
    for &Placed { at, .. } in &predicted.0 {
        chart.marks.push(Mark::dot(at, Symbol::Ring, 1.6 * scatter.radius(), VERMILION));
        chart.legend.add(Swatch::Symbol(Symbol::Ring, VERMILION), "predicted limit");
    }
    scatter.add_to(&mut chart);
    chart.marks.push(Mark::Line(chart.level(0.0), Pen::solid(INK, 0.8).dashed()));
    let mut caption = "Each estimate, with the exact answer taken away.".to_owned();
    if nodes.with_interval > 0 {
        caption += &format!(
            " The interval of ±{INTERVAL} standard errors holds the exact value for {} of {} ({}).",
            count(nodes.covered as u64),
            counted(nodes.with_interval, nodes.noun),
            percent(nodes.covered as f64 / nodes.with_interval as f64),
        );
    }
    Figure::new("residuals", "Each node's error", caption, chart.picture())
}

fn ranked(mut rows: Vec<&NodeRow>) -> Figure {
    let estimate = |row: &NodeRow| row.estimate.unwrap_or(f64::NAN);
    rows.sort_by(|a, b| estimate(a).total_cmp(&estimate(b)));
    let place = |rank: usize| 100.0 * (rank as f64 + 0.5) / rows.len() as f64;
    let points = rows.iter().enumerate().map(|(rank, &row)| Placed {
        at: (place(rank), estimate(row)),
        stderr: row.stderr,
        row,
    });
    let scatter = Scatter(points.collect());
    let mut chart = Chart::new(
        Axis::covering("rank among the nodes shown (%)", Scale::Linear, [0.0, 100.0]),
        Axis::covering("estimate", scale_for(scatter.ys()), scatter.heights()),
    );
    scatter.add_to(&mut chart);
    let caption = "From the lowest to the highest. There is no exact answer to compare them with.";
    Figure::new("estimates", "Estimates in order", caption, chart.picture())
}

fn add_table(page: &mut Page, nodes: &Nodes) {
    type Column = (&'static str, fn(&NodeRow) -> Option<String>);
    fn rounded(value: Option<f64>, digits: usize) -> Option<String> {
        value.map(|_| cell(value, digits))
    }
    /// Enough to show the error, which for coordinates can be a tiny share.
    fn digits(row: &NodeRow) -> usize {
        let share = residual(row).zip(row.exact).map(|(error, exact)| (error / exact).abs());
        share
            .filter(|share| *share > ROUNDING)
            .map_or(7.0, |share| 2.0 - share.log10())
            .clamp(7.0, 12.0) as usize
    }
    let mut columns: Vec<Column> = vec![
        ("node", |row| Some(shown(&label(&row.node, row.component.as_ref()), 40))),
        ("estimate", |row| rounded(row.estimate, digits(row))),
        ("exact", |row| rounded(row.exact, digits(row))),
        ("error", |row| rounded(residual(row), 3)),
        ("standard error", |row| rounded(row.stderr, 3)),
        ("predicted", |row| rounded(row.predicted.filter(|_| row.predicted != row.exact), 7)),
        ("raw value", |row| rounded(row.value, 7)),
        ("meetings, κ", |row| row.kappa.map(count)),
        ("at the end", |row| row.has_crashed.then(|| "crashed".into())),
    ];
    columns.retain(|(_, cell)| nodes.notable.iter().any(|row| cell(row).is_some()));
    let header: Vec<&str> = columns.iter().map(|&(title, _)| title).collect();
    let cells = |row| columns.iter().map(|(_, cell)| cell(row).unwrap_or("–".into())).collect();
    let rows: Vec<Vec<String>> = nodes.notable.iter().map(cells).collect();
    let title = if nodes.has_exact() { "The worst nodes" } else { "The largest estimates" };
    page.table(title, 1, &header, &rows);
}
