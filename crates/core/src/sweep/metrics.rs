//! The columns that a sweep's tables have only if its runs have measured something.

use std::collections::{BTreeMap, BTreeSet};

use ergonet_results::{Metric, Metrics};

use super::record::Measures;

pub(super) const EARLIEST_TIME: &str = "earliest_time";

/// All that any run has measured.
#[derive(Default)]
pub(super) struct Measured {
    has_earliest_time: bool,
    /// One run's value of each metric, which shows its form.
    forms: Metrics,
    /// The metrics that any run has read from a node that was down.
    pub counts_down_nodes: BTreeSet<String>,
}

impl Measured {
    pub fn add(&mut self, run: &Measures) {
        self.has_earliest_time |= run.earliest_time.is_some();
        self.counts_down_nodes.extend(run.counts_down_nodes.iter().cloned());
        for (name, metric) in &run.metrics {
            let form = self.forms.entry(name.clone()).or_insert(*metric);
            if let Metric::Distribution(_) = metric {
                *form = *metric;
            }
        }
    }

    pub fn columns(&self) -> Vec<String> {
        let parts = self.forms.iter().flat_map(|(name, form)| form.parts(&column_of(name)));
        let earliest = self.has_earliest_time.then(|| EARLIEST_TIME.to_owned());
        earliest.into_iter().chain(parts.map(|(column, _)| column)).collect()
    }

    /// The metrics, each with its form.
    pub fn metrics(&self) -> &Metrics {
        &self.forms
    }

    /// A run's numbers, by column. What it never counted or sampled has a count of 0, so that the
    /// mean over runs is not that of the eventful ones.
    pub fn cells(&self, run: &Measures) -> BTreeMap<String, f64> {
        let mut cells = BTreeMap::new();
        if self.has_earliest_time {
            cells.insert(EARLIEST_TIME.to_owned(), run.earliest_time.unwrap_or(run.time));
        }
        for (name, form) in &self.forms {
            let column = column_of(name);
            cells.extend(match (run.metrics.get(name), form) {
                (Some(metric), _) => metric.parts(&column),
                (None, Metric::Count(_)) => vec![(column, 0.0)],
                (None, Metric::Distribution(_)) => vec![(format!("{column}.count"), 0.0)],
                (None, Metric::Number(_)) => Vec::new(),
            });
        }
        cells
    }
}

pub(super) fn column_of(metric: &str) -> String {
    format!("metrics.{metric}")
}
