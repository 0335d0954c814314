//! From what the nodes and the survey have measured to the run's metrics.

use std::collections::BTreeSet;

use ergonet_results::{BucketRow, Distribution, Metric, Metrics, Name, Population, TrafficRow};
use ergonet_setup::internal::failed;
use ergonet_sim::NodeId;
use ergonet_sim::engine::Snapshot;
use ergonet_sim::measure::{Bucket, Figures, Flow, Histogram, Kind, Meter, Part, check_room};
use ergonet_text::{counted, listed};

use crate::Error;

/// The metrics that a reading has, given what the survey made of it.
pub(crate) fn at_reading(snapshot: &Snapshot, figures: &Figures) -> Metrics {
    let nodes = snapshot.kappas.len();
    let of_nodes = snapshot.meters.iter();
    let of_nodes =
        of_nodes.filter_map(|meter| Some((meter.name.to_string(), summed_up(meter, nodes)?)));
    let surveyed =
        figures.numbers.iter().map(|(name, value)| (name.clone(), Metric::Number(*value)));
    of_nodes.chain(surveyed).collect()
}

/// The number that tables call `name`.
pub(crate) fn look_up(metrics: &Metrics, name: &str) -> Option<f64> {
    let mut parts = metrics.iter().flat_map(|(own, metric)| metric.parts(own));
    parts.find(|(part, _)| part == name).map(|(_, value)| value)
}

fn summed_up(meter: &Meter, nodes: usize) -> Option<Metric> {
    let count = meter.count();
    let distribution = match meter.kind {
        Kind::Count => return Some(Metric::Count(count)),
        Kind::Samples => distribution(count, meter.sum(), |rank| meter.histogram.nth(rank)),
        Kind::Mark | Kind::Value => {
            let mut values: Vec<f64> = (0..nodes).filter_map(|node| meter.of_node(node)).collect();
            let nth = |rank| Some(*values.select_nth_unstable_by(rank as usize, f64::total_cmp).1);
            distribution(count, meter.sum(), nth)
        }
    };
    distribution.map(Metric::Distribution)
}

/// `nth` gives the number that has so many others below it.
fn distribution(
    count: u64,
    sum: f64,
    mut nth: impl FnMut(u64) -> Option<f64>,
) -> Option<Distribution> {
    let (max, min) = (nth(count.checked_sub(1)?)?, nth(0)?);
    let mut percentile =
        |percent: u128| nth((u128::from(count) * percent).div_ceil(100) as u64 - 1);
    // Rounding can put the mean of equal numbers beside them, and their sum can overflow.
    let mean = (sum / count as f64).max(min).min(max);
    Some(Distribution {
        count,
        mean,
        min,
        max,
        p50: percentile(50)?,
        p90: percentile(90)?,
        p99: percentile(99)?,
    })
}

/// Each metric's last value, over the readings of a run.
#[derive(Default)]
pub(super) struct Latest {
    pub metrics: Metrics,
    /// The names of the conditions that have come true.
    held: Vec<String>,
    /// The names of those that have been read from a node that was down.
    pub counts_down_nodes: BTreeSet<String>,
}

impl Latest {
    /// Counts, samples and marks are of events, which a node that is down does not have.
    pub fn note_down_nodes(&mut self, snapshot: &Snapshot, figures: &Figures) {
        let is_down =
            |node: &usize| snapshot.meters.outages.down_since(NodeId::new(*node)).is_some();
        let down = || (0..snapshot.kappas.len()).filter(is_down);
        let known = &mut self.counts_down_nodes;
        for meter in snapshot.meters.iter().filter(|meter| meter.kind == Kind::Value) {
            if !known.contains(&*meter.name) && down().any(|node| meter.of_node(node).is_some()) {
                known.insert(meter.name.to_string());
            }
        }
        let surveyed = figures.numbers.iter().map(|(name, _)| name).chain(&figures.holding);
        let new: Vec<String> = surveyed.filter(|name| !known.contains(*name)).cloned().collect();
        if !new.is_empty() && down().next().is_some() {
            known.extend(new);
        }
    }

    /// Takes a reading at `time`, and gives its metrics. `earlier` is the time of the one before.
    pub fn update(
        &mut self,
        snapshot: &Snapshot,
        figures: &Figures,
        earlier: f64,
        time: f64,
    ) -> Result<Metrics, Error> {
        let present = at_reading(snapshot, figures);
        let mut changes = present.clone();
        for name in &figures.holding {
            if !self.held.contains(name) {
                self.held.push(name.clone());
                changes.insert(name.clone(), Metric::Number(time));
                changes.insert(format!("{name}.earliest"), Metric::Number(earlier));
            }
        }
        for (name, metric) in &changes {
            if self.metrics.insert(name.clone(), *metric).is_none() {
                check_room(name, self.metrics.len() - 1).map_err(failed)?;
            }
        }
        let is_held =
            |name: &str| self.held.iter().any(|held| held == name.trim_end_matches(".earliest"));
        let times = self.metrics.iter().filter(|(name, _)| is_held(name));
        Ok(present.into_iter().chain(times.map(|(name, time)| (name.clone(), *time))).collect())
    }
}

/// The metrics that nodes have, in the order of their names.
pub(super) fn meters(snapshot: &Snapshot) -> Vec<&Meter> {
    let mut meters: Vec<&Meter> = snapshot.meters.iter().collect();
    meters.sort_by_key(|meter| &meter.name);
    meters
}

pub(super) fn warnings(snapshot: &Snapshot) -> impl Iterator<Item = String> {
    meters(snapshot).into_iter().filter(|meter| meter.left_out > 0).map(|meter| {
        let numbers = counted(meter.left_out as usize, "number");
        format!("the metric {} leaves out {numbers} for not being finite", listed([&meter.name]))
    })
}

/// Every distribution, from its lowest numbers to its highest.
pub(super) fn buckets(snapshot: &Snapshot) -> Vec<BucketRow> {
    let mut rows = Vec::new();
    for meter in meters(snapshot) {
        let mut of_nodes = Histogram::default();
        let (of, histogram) = match meter.kind {
            Kind::Count => continue,
            Kind::Samples => (Population::Samples, &meter.histogram),
            Kind::Mark | Kind::Value => {
                let values = (0..snapshot.kappas.len()).filter_map(|node| meter.of_node(node));
                values.for_each(|value| of_nodes.add(value));
                (
                    if meter.kind == Kind::Mark { Population::Marks } else { Population::Nodes },
                    &of_nodes,
                )
            }
        };
        let row = |Bucket { low, high, count }| BucketRow {
            metric: meter.name.to_string(),
            of,
            low,
            high,
            count,
        };
        rows.extend(histogram.buckets().map(row));
    }
    rows
}

pub(super) fn traffic(snapshot: &Snapshot) -> Vec<TrafficRow> {
    let row = |(part, flow): (&Part, &Flow)| {
        let Flow { sent, delivered, dropped, duplicated, bytes } = *flow;
        let kind = Name(match part {
            Part::Own(kind) => (*kind).to_owned(),
            Part::Resend(kind) => format!("{kind} (resend)"),
            Part::Acknowledgement => "(acknowledgement)".to_owned(),
            Part::Unknown => "(unknown)".to_owned(),
        });
        TrafficRow { kind, sent, delivered, dropped, bytes, duplicated }
    };
    snapshot.meters.traffic.0.iter().map(row).collect()
}
