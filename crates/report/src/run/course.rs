//! How a run went: the watched nodes and the error, from start to end.

use ergonet_results::{PathRow, SeriesRow, Summary, Verdict};
use ergonet_text::{count, counted};

use super::nodes::Nodes;
use crate::draw::palette::{
    BLUE, GREEN, GREY, INK, ORANGE, PURPLE, SERIES, SKY, VERMILION, YELLOW,
};
use crate::draw::{Axis, Chart, Mark, Pen, Point, Progress, Scale, Swatch, Symbol, is_drawable};
use crate::page::{Figure, LEAST_FLOOR, Page};
use crate::words::shown;

const MOST_FAULTS: usize = 200;
const FAULT_OPACITY: f64 = 0.2;

pub(super) struct Course<'a> {
    summary: &'a Summary,
    series: &'a [SeriesRow],
    paths: &'a [PathRow],
    progress: Progress,
}

impl<'a> Course<'a> {
    pub fn new(summary: &'a Summary, series: &'a [SeriesRow], paths: &'a [PathRow]) -> Self {
        let is_activated = series.iter().any(|row| row.activations > 0);
        let progress = if is_activated { Progress::Activations } else { Progress::Time };
        Self { summary, series, paths, progress }
    }

    /// The nodes whose paths are drawn.
    pub fn watched(&self) -> Vec<&'a str> {
        let mut names = Vec::new();
        for row in self.paths {
            if names.len() < SERIES.len() && !names.contains(&row.node.0.as_str()) {
                names.push(&row.node.0);
            }
        }
        names
    }

    pub fn add_to(&self, page: &mut Page, nodes: &Nodes) {
        page.heading("The course of the run");
        if self.instants().all(|x| x <= 0.0) {
            return page
                .remark("The run ended before anything happened, so it has no course to draw.");
        }
        let error = self.error();
        if error.is_none() && self.series.iter().any(|row| row.error == Some(0.0)) {
            page.remark("The error was exactly 0, which logarithmic axes cannot show.");
        }
        // The mean is worth a look where it wanders, or where there is little else to go by.
        let mean = (error.is_none() || !nodes.has_exact() || self.summary.offset.is_some())
            .then(|| self.mean());
        page.figures(self.node_paths(nodes).into_iter().chain(error).chain(mean.flatten()));
    }

    fn position(&self, time: f64, activations: u64) -> f64 {
        match self.progress {
            Progress::Activations => activations as f64,
            Progress::Time => time,
        }
    }

    fn instants(&self) -> impl Iterator<Item = f64> {
        self.series.iter().map(|row| self.position(row.time, row.activations))
    }

    /// One column of the series. The start is left out, since it has no logarithm.
    fn column(&self, cell: fn(&SeriesRow) -> Option<f64>) -> Vec<Point> {
        let values = self.series.iter().map(|row| cell(row).unwrap_or(f64::NAN));
        self.instants().zip(values).filter(|&(x, _)| x > 0.0).collect()
    }

    fn path(&self, name: &str, cell: fn(&PathRow) -> Option<f64>) -> Vec<Point> {
        let point = |row: &PathRow| {
            (self.position(row.time, row.activations), cell(row).unwrap_or(f64::NAN))
        };
        self.paths.iter().filter(|row| row.node.0 == name).map(point).collect()
    }

    /// A chart over the whole run, with its faults shaded.
    fn chart(&self, y: Axis) -> Chart {
        let mut chart =
            Chart::new(Axis::covering(self.progress.title(), Scale::Log, self.instants()), y);
        let mut kinds = Vec::new();
        let begun = self.summary.faults.iter().filter(|fault| fault.at <= self.summary.time);
        for fault in begun.take(MOST_FAULTS) {
            let kind = kinds.iter().position(|&kind| kind == &fault.kind).unwrap_or_else(|| {
                kinds.push(&fault.kind);
                kinds.len() - 1
            });
            let colour = [GREY, YELLOW, PURPLE, SKY, ORANGE][kind % 5];
            let until = fault.until.unwrap_or(f64::INFINITY);
            let corners = [(self.reached(fault.at), f64::MIN), (self.reached(until), f64::MAX)];
            chart.marks.push(Mark::Block { corners, colour, opacity: FAULT_OPACITY });
            chart.legend.add(Swatch::Area(colour, FAULT_OPACITY), &shown(&fault.kind, 24));
        }
        chart
    }

    /// Where the run stood at `time`, between the instants of the series.
    fn reached(&self, time: f64) -> f64 {
        let at = |row: &SeriesRow| self.position(row.time, row.activations);
        let (earlier, later) =
            self.series.split_at(self.series.partition_point(|r| r.time <= time));
        match (earlier.last(), later.first()) {
            (Some(a), Some(b)) => at(a) + (at(b) - at(a)) * (time - a.time) / (b.time - a.time),
            (Some(only), None) | (None, Some(only)) => at(only),
            (None, None) => 0.0,
        }
    }

    /// The raw values, and beside them their time averages on the same scale.
    fn node_paths(&self, nodes: &Nodes) -> Vec<Figure> {
        let watched = self.watched();
        if watched.is_empty() {
            return Vec::new();
        }
        // On a linear axis, exponential growth is a flat line and one spike.
        let is_diverged = self.summary.verdict == Some(Verdict::Diverged);
        let (scale, height, prefix): (_, fn(f64) -> f64, _) = match is_diverged {
            true => (Scale::Log, f64::abs, "magnitude of "),
            false => (Scale::Linear, |value| value, ""),
        };
        let exact = |name: &str| nodes.named(name)?.exact;
        let heights = self.paths.iter().flat_map(|row| [row.value, row.estimate]);
        let heights = heights.chain(watched.iter().map(|name| exact(name))).flatten();
        let y = Axis::covering("", scale, heights.map(height));
        let draw = |title: &str, cell: fn(&PathRow) -> Option<f64>, width: f64| {
            let mut chart = self.chart(y.titled(&format!("{prefix}{title}")));
            for (name, colour) in watched.iter().zip(SERIES) {
                let path = self.path(name, cell).into_iter().map(|(x, y)| (x, height(y)));
                chart.line(&shown(name, 24), path.collect(), Pen::solid(colour, width));
            }
            let (_, right) = chart.x.ends();
            for (name, colour) in watched.iter().zip(SERIES) {
                if let Some(exact) = exact(name).map(height) {
                    chart.marks.push(Mark::dot((right, exact), Symbol::Diamond, 4.0, colour));
                    chart.legend.add(Swatch::Symbol(Symbol::Diamond, INK), "exact answer");
                }
            }
            chart.picture()
        };
        let whose = match watched.len() < nodes.count {
            true => format!("{} of the {} nodes", watched.len(), count(nodes.count as u64)),
            false => "every node".to_owned(),
        };
        let instants = counted(self.series.len(), "instant");
        let mut caption = format!("The raw value of {whose}, sampled at {instants}.");
        if self.paths.iter().filter_map(|row| row.value).any(|value| !is_drawable(value)) {
            caption += " A line ends where its value overflowed.";
        }
        let values = |caption, width| {
            Figure::new("values", "Raw values", caption, draw("raw value", |row| row.value, width))
        };
        let bits = |value: Option<f64>| value.map(f64::to_bits);
        if self.paths.iter().all(|row| bits(row.value) == bits(row.estimate)) {
            return vec![values(caption + " Here the raw value is the estimate.", 1.5)];
        }
        let averages = draw("time average", |row| row.estimate, 1.5);
        let beside = if self.summary.protocol == "pagerank" {
            "The same nodes' averages, scaled to sum to 1. Raw values sum to less where rank leaks or is lost."
        } else {
            "The same nodes' estimates, on the same scale."
        };
        vec![values(caption, 0.8), Figure::new("averages", "Time averages", beside, averages)]
    }

    fn error(&self) -> Option<Figure> {
        let (error, noise) = (self.column(|row| row.error), self.column(|row| row.noise));
        let mut raw = self.column(|row| row.raw_error);
        if self.series.iter().all(|row| row.raw_error == row.error) {
            raw.clear();
        }
        let is_shown = |curve: &[Point]| curve.iter().any(|&(_, y)| y > 0.0 && is_drawable(y));
        let (title, main) = match (is_shown(&error), is_shown(&noise)) {
            (true, _) => ("Error", &error),
            (false, true) => ("Sampling noise", &noise),
            (false, false) => return None,
        };
        let floor = self.summary.predicted_error.filter(|&floor| floor > LEAST_FLOOR);
        let heights = [&error, &noise, &raw].into_iter().flatten().map(|&(_, y)| y).chain(floor);
        let mut chart = self.chart(Axis::covering("relative error", Scale::Log, heights));
        chart.line("raw values", raw, Pen::solid(ORANGE, 0.8));
        chart.line("sampling noise", noise.clone(), Pen::solid(GREEN, 1.2));
        chart.line("estimates", error.clone(), Pen::solid(BLUE, 2.0));
        if let Some(floor) = floor {
            chart.line("predicted floor", chart.level(floor), Pen::solid(VERMILION, 1.8).dotted());
        }
        if self.summary.verdict != Some(Verdict::Diverged) {
            chart.square_root_guide(if is_shown(&noise) { &noise } else { main }, self.progress);
        }
        let sentences = [
            (
                is_shown(&error),
                "The error is ‖estimate − exact‖₂ / ‖exact‖₂, or absolute if the exact answer is 0.",
            ),
            (
                is_shown(&noise),
                "Sampling noise is the error that the standard errors alone would cause.",
            ),
            (floor.is_some(), "The floor is where the network's faults should leave the error."),
            (
                error.iter().any(|&(_, y)| y == 0.0),
                "The line breaks off where the error is exactly 0.",
            ),
        ];
        let caption: Vec<&str> = sentences.iter().filter(|s| s.0).map(|s| s.1).collect();
        Some(Figure::new("error", title, caption.join(" "), chart.picture()))
    }

    fn mean(&self) -> Option<Figure> {
        let mean = self.column(|row| row.mean);
        let first = mean.iter().find(|&&(_, y)| is_drawable(y))?.1;
        // A mean that only rounding moves is no picture.
        mean.iter().find(|&&(_, y)| (y - first).abs() > 1e-12 * first.abs())?;
        let y = Axis::covering("mean estimate", Scale::Linear, mean.iter().map(|&(_, y)| y));
        let mut chart = self.chart(y);
        chart.marks.push(Mark::Line(mean, Pen::solid(BLUE, 1.5)));
        let caption = "The mean over all nodes. A shift that they share shows here.";
        Some(Figure::new("mean", "Mean of the estimates", caption, chart.picture()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn fault_times_are_turned_into_activations() {
        let series = [(0.0, 0), (1.0, 10), (3.0, 50)].map(|(time, activations)| SeriesRow {
            time,
            activations,
            ..SeriesRow::default()
        });
        let summary = Summary::default();
        let course = Course::new(&summary, &series, &[]);
        assert_eq!([0.0, 2.0, f64::INFINITY].map(|t| course.reached(t)), [0.0, 30.0, 50.0]);
    }
}
