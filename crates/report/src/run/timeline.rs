//! The axis along which a run goes, with its faults.

use ergonet_results::{SeriesRow, Summary};

use crate::draw::palette::{GREY, ORANGE, PURPLE, SKY, YELLOW};
use crate::draw::{Axis, Chart, Mark, Progress, Scale, Swatch};
use crate::words::shown;

const MOST_FAULTS: usize = 200;
const FAULT_OPACITY: f64 = 0.2;

pub(super) struct Timeline<'a> {
    summary: &'a Summary,
    series: &'a [SeriesRow],
    pub progress: Progress,
    scale: Scale,
}

impl<'a> Timeline<'a> {
    /// Simulated time, evenly.
    pub fn linear(summary: &'a Summary, series: &'a [SeriesRow]) -> Self {
        Self { summary, series, progress: Progress::Time, scale: Scale::Linear }
    }

    /// For a rate of convergence: the logarithm of the activations, if there are any.
    pub fn logarithmic(summary: &'a Summary, series: &'a [SeriesRow]) -> Self {
        let is_activated = series.iter().any(|row| row.activations > 0);
        let progress = if is_activated { Progress::Activations } else { Progress::Time };
        Self { summary, series, progress, scale: Scale::Log }
    }

    pub fn position(&self, time: f64, activations: u64) -> f64 {
        match self.progress {
            Progress::Activations => activations as f64,
            Progress::Time => time,
        }
    }

    fn instants(&self) -> impl Iterator<Item = f64> {
        self.series.iter().map(|row| self.position(row.time, row.activations))
    }

    /// One column of the series, but for a start that has no logarithm.
    pub fn column(&self, cell: fn(&SeriesRow) -> Option<f64>) -> Vec<(f64, f64)> {
        let values = self.series.iter().map(|row| cell(row).unwrap_or(f64::NAN));
        let is_linear = matches!(self.scale, Scale::Linear);
        self.instants().zip(values).filter(|&(x, _)| is_linear || x > 0.0).collect()
    }

    /// A chart over the whole run, with its faults shaded.
    pub fn chart(&self, y: Axis) -> Chart {
        let mut chart = Chart::new(
            Axis::covering(self.progress.title(), self.scale.clone(), self.instants()),
            y,
        );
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
        let timeline = Timeline::logarithmic(&summary, &series);
        assert_eq!([0.0, 2.0, f64::INFINITY].map(|t| timeline.reached(t)), [0.0, 30.0, 50.0]);
    }
}
