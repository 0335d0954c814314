//! How a run went: the watched nodes and the error, from start to end.

use ergonet_results::{ForecastRow, PathRow, SeriesRow, Summary, Verdict};
use ergonet_text::counted;

use super::nodes::{Nodes, label};
use super::timeline::Timeline;
use crate::draw::palette::{BLUE, GREEN, INK, ORANGE, SERIES, VERMILION};
use crate::draw::{
    Axis, Mark, Pen, Point, ROUNDING, Scale, Swatch, Symbol, is_drawable, spans_decades,
};
use crate::page::{Figure, LEAST_FLOOR, Page};
use crate::words::shown;

pub(super) struct Course<'a> {
    pub summary: &'a Summary,
    pub series: &'a [SeriesRow],
    pub paths: &'a [PathRow],
    pub forecast: Vec<ForecastRow>,
}

impl<'a> Course<'a> {
    /// The first row of each path that is drawn.
    pub fn watched(&self) -> Vec<&'a PathRow> {
        let mut firsts: Vec<&PathRow> = Vec::new();
        for row in self.paths {
            if firsts.len() < SERIES.len() && !firsts.iter().any(|first| is_same_path(first, row)) {
                firsts.push(row);
            }
        }
        firsts
    }

    pub fn add_to(&self, page: &mut Page, nodes: &Nodes, population: Option<Figure>) {
        if !nodes.has_values() && self.paths.iter().all(|row| row.value.is_none()) {
            return;
        }
        page.heading("The course of the run");
        if self.series.iter().all(|row| row.time == 0.0 && row.activations == 0) {
            return page
                .remark("The run ended before anything happened, so it has no course to draw.");
        }
        let error = self.error();
        match self.series.iter().filter_map(|row| row.error).reduce(f64::max) {
            _ if error.is_some() => {}
            Some(0.0) => page.remark("The error was exactly 0 throughout."),
            Some(..ROUNDING) => page.remark("The error was no more than rounding throughout."),
            _ => {}
        }
        // The mean is worth a look where it wanders, or where there is little else to go by.
        let mean = (error.is_none() || !nodes.has_exact() || self.summary.offset.is_some())
            .then(|| self.mean(nodes));
        // Beside the whole population, a few nodes' paths add only how they oscillate.
        let paths = if population.is_none() || self.has_averages() {
            self.node_paths(nodes)
        } else {
            Vec::new()
        };
        page.figures(population.into_iter().chain(paths).chain(error).chain(mean.flatten()));
    }

    fn has_averages(&self) -> bool {
        let bits = |value: Option<f64>| value.map(f64::to_bits);
        self.paths.iter().any(|row| bits(row.value) != bits(row.estimate))
    }

    fn timeline(&self, shows_a_rate: bool) -> Timeline<'a> {
        let new = if shows_a_rate { Timeline::logarithmic } else { Timeline::linear };
        new(self.summary, self.series)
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
        let timeline = self.timeline(self.has_averages() && !is_diverged);
        let exact = |first: &PathRow| nodes.named(&first.node.0, first.component.as_ref())?.exact;
        let heights = self.paths.iter().flat_map(|row| [row.value, row.estimate]);
        let heights = heights.chain(watched.iter().map(|first| exact(first))).flatten();
        let y = Axis::covering("", scale, heights.map(height));
        let draw = |title: &str, cell: fn(&PathRow) -> Option<f64>, width: f64| {
            let mut chart = timeline.chart(y.titled(&format!("{prefix}{title}")));
            for (first, colour) in watched.iter().zip(SERIES) {
                let path = self.paths.iter().filter(|row| is_same_path(first, row)).map(|row| {
                    (
                        timeline.position(row.time, row.activations),
                        cell(row).map_or(f64::NAN, height),
                    )
                });
                let name = shown(&label(&first.node, first.component.as_ref()), 24);
                chart.line(&name, path.collect(), Pen::solid(colour, width));
            }
            let (_, right) = chart.x.ends();
            for (first, colour) in watched.iter().zip(SERIES) {
                if let Some(exact) = exact(first).map(height) {
                    chart.marks.push(Mark::dot((right, exact), Symbol::Diamond, 4.0, colour));
                    chart.legend.add(Swatch::Symbol(Symbol::Diamond, INK), "exact answer");
                }
            }
            chart.picture()
        };
        let whose = match watched.len() < nodes.count {
            true => format!("{} of the {}", watched.len(), counted(nodes.count, nodes.noun)),
            false => format!("every {}", nodes.noun),
        };
        let instants = counted(self.series.len(), "instant");
        let mut caption = format!("The raw value of {whose}, sampled at {instants}.");
        if self.paths.iter().filter_map(|row| row.value).any(|value| !is_drawable(value)) {
            caption += " A line ends where its value overflowed.";
        }
        let values = |caption, width| {
            Figure::new("values", "Raw values", caption, draw("raw value", |row| row.value, width))
        };
        if !self.has_averages() {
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
        let positive = self.series.iter().filter_map(|row| row.error).filter(|error| *error > 0.0);
        let shows_a_rate =
            self.has_averages() || spans_decades(positive.map(|it| it.max(ROUNDING)));
        let timeline = self.timeline(shows_a_rate);
        let (error, noise) = (timeline.column(|row| row.error), timeline.column(|row| row.noise));
        let mut raw = timeline.column(|row| row.raw_error);
        if self.series.iter().all(|row| row.raw_error == row.error) {
            raw.clear();
        }
        let is_shown =
            |curve: &[Point]| curve.iter().any(|&(_, y)| y >= ROUNDING && is_drawable(y));
        let (title, main) = match (is_shown(&error), is_shown(&noise)) {
            (true, _) => ("Error", &error),
            (false, true) => ("Sampling noise", &noise),
            (false, false) => return None,
        };
        let floor = self.summary.predicted_error.filter(|&floor| floor > LEAST_FLOOR);
        let point = |row: &ForecastRow| (timeline.position(row.time, row.activations), row.error);
        let forecast: Vec<Point> = self.forecast.iter().map(point).collect();
        let heights =
            [&error, &noise, &raw, &forecast].into_iter().flatten().map(|&(_, y)| y).chain(floor);
        let mut chart = timeline.chart(match shows_a_rate {
            true => Axis::above_rounding("relative error", Scale::Log, heights, ROUNDING),
            false => Axis::covering("relative error", Scale::Linear, heights.chain([0.0])),
        });
        chart.line("raw values", raw, Pen::solid(ORANGE, 0.8));
        chart.line("sampling noise", noise.clone(), Pen::solid(GREEN, 1.2));
        chart.line("estimates", error.clone(), Pen::solid(BLUE, 2.0));
        chart.line("forecast", forecast.clone(), Pen::solid(INK, 1.2).dashed());
        if let Some(floor) = floor {
            chart.line("predicted error", chart.level(floor), Pen::solid(VERMILION, 1.8).dotted());
        }
        if self.summary.verdict != Some(Verdict::Diverged)
            && self.has_averages()
            && !is_shown(&forecast)
        {
            chart
                .square_root_guide(if is_shown(&noise) { &noise } else { main }, timeline.progress);
        }
        let sentences = [
            (
                is_shown(&error),
                "The error is ‖estimate − exact‖₂ / ‖exact‖₂, or absolute if the exact answer is 0.",
            ),
            (
                is_shown(&noise),
                "Sampling noise is what chance alone would cause, by batch means; early on it is rough.",
            ),
            (
                is_shown(&forecast),
                "The forecast is the root mean square over all seeds, worked out from the equations.",
            ),
            (floor.is_some(), "The predicted error is where the network's faults should leave it."),
            (
                error.iter().any(|&(_, y)| y == 0.0 && !chart.y.admits(y)),
                "The line breaks off where the error is exactly 0.",
            ),
        ];
        let caption: Vec<&str> = sentences.iter().filter(|s| s.0).map(|s| s.1).collect();
        Some(Figure::new("error", title, caption.join(" ") + &chart.y.remark(), chart.picture()))
    }

    fn mean(&self, nodes: &Nodes) -> Option<Figure> {
        let timeline = self.timeline(false);
        let mean = timeline.column(|row| row.mean);
        let first = mean.iter().find(|&&(_, y)| is_drawable(y))?.1;
        // A mean that only rounding moves is no picture. It may be 0, so the values set the scale.
        let values = self.paths.iter().map(|row| row.estimate);
        let values = values.chain(nodes.shown.iter().map(|row| row.estimate)).flatten();
        let size =
            values.filter(|&it| is_drawable(it)).fold(first.abs(), |size, it| size.max(it.abs()));
        mean.iter().find(|&&(_, y)| (y - first).abs() > 10.0 * ROUNDING * size)?;
        let y = Axis::covering("mean estimate", Scale::Linear, mean.iter().map(|&(_, y)| y));
        let mut chart = timeline.chart(y);
        chart.marks.push(Mark::Line(mean, Pen::solid(BLUE, 1.5)));
        let caption = "The mean over all nodes. A shift that they share shows here.";
        Some(Figure::new("mean", "Mean of the estimates", caption, chart.picture()))
    }
}

fn is_same_path(one: &PathRow, other: &PathRow) -> bool {
    (&one.node, &one.component) == (&other.node, &other.component)
}
