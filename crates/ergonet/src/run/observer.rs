//! Reads the nodes now and then, and keeps what the results and the verdict need.

use ergonet_results::{Name, Offset, PathRow, SeriesRow};
use ergonet_sim::engine::{Engine, Snapshot};
use ergonet_sim::{DropReason, Failure, Limit, Now};

use super::batches::Batches;
use super::verdict::{Drift, Evidence, Expectation};
use crate::prepare::ReadyRun;

const WATCHED_NODES: usize = 8;
/// Values this many times larger than any in the problem have blown up.
const BLOW_UP: f64 = 1e6;
/// The same, where nothing says how large values should be.
const HUGE: f64 = 1e100;

/// The exact answer, as a ruler.
#[derive(Clone, Copy)]
pub(crate) struct Ruler<'a> {
    exact: &'a [f64],
    /// 1/‖exact‖₂, or 1 where that is 0.
    unit: f64,
}

fn largest(values: impl Iterator<Item = f64>) -> f64 {
    values.fold(0.0, |largest, value| largest.max(value.abs()))
}

fn finite(value: f64) -> Option<f64> {
    value.is_finite().then_some(value)
}

impl<'a> Ruler<'a> {
    pub fn new(exact: &'a [f64]) -> Self {
        let scale = largest(exact.iter().copied());
        let norm = scale * exact.iter().map(|value| (value / scale).powi(2)).sum::<f64>().sqrt();
        Self { exact, unit: finite(1.0 / norm).unwrap_or(1.0) }
    }

    /// ‖one − other‖₂, in the error's unit.
    fn distance(&self, one: &[f64], other: &[f64]) -> f64 {
        // Separate sums let the additions overlap.
        let mut sums = [0.0; 4];
        for (ones, others) in one.chunks(4).zip(other.chunks(4)) {
            for ((sum, one), other) in sums.iter_mut().zip(ones).zip(others) {
                *sum += ((one - other) * self.unit).powi(2);
            }
        }
        sums.iter().sum::<f64>().sqrt()
    }

    pub fn error(&self, values: &[f64]) -> Option<f64> {
        finite(self.distance(values, self.exact))
    }

    pub fn error_l1(&self, values: &[f64]) -> Option<f64> {
        let distance: f64 =
            values.iter().zip(self.exact).map(|(value, exact)| (value - exact).abs()).sum();
        let norm: f64 = self.exact.iter().map(|exact| exact.abs()).sum();
        finite(if norm > 0.0 { distance / norm } else { distance })
    }

    fn offset(&self, estimates: &[f64], groups: &[usize]) -> Option<Offset> {
        let mut totals = vec![(0.0, 0.0); groups.iter().max()? + 1];
        for ((estimate, exact), &group) in estimates.iter().zip(self.exact).zip(groups) {
            totals[group] = (totals[group].0 + (estimate - exact), totals[group].1 + 1.0);
        }
        let centred = estimates
            .iter()
            .zip(groups)
            .map(|(estimate, &group)| estimate - totals[group].0 / totals[group].1);
        Some(Offset {
            common: finite(
                totals.iter().map(|total| total.0).sum::<f64>() / estimates.len() as f64,
            )?,
            remaining_error: self.error(&centred.collect::<Vec<_>>())?,
        })
    }
}

pub(super) struct Observer<'a> {
    ready: &'a ReadyRun,
    pub ruler: Option<Ruler<'a>>,
    pub prediction: Limit,
    pub snapshot: Snapshot,
    pub batches: Batches,
    pub series: Vec<SeriesRow>,
    pub paths: Vec<PathRow>,
    watched: Vec<usize>,
    slowest_delay: f64,
    now: Now,
    /// Values beyond this have blown up. It is known once the initial ones are.
    ceiling: Option<f64>,
    /// Nothing will ever happen again.
    pub is_idle: bool,
}

impl<'a> Observer<'a> {
    pub fn new(ready: &'a ReadyRun, prediction: Limit) -> Self {
        let ruler = ready.problem.exact.as_deref().ok().map(Ruler::new);
        Self {
            ready,
            ruler,
            prediction,
            snapshot: Snapshot::default(),
            batches: Batches::new(ruler.map_or(1.0, |ruler| ruler.unit)),
            series: Vec::new(),
            paths: Vec::new(),
            watched: watched(ready.scenario.graph.node_count(), ruler),
            slowest_delay: ready.scenario.network.slowest_delay(),
            now: Now::default(),
            ceiling: None,
            is_idle: false,
        }
    }

    pub fn observe(&mut self, engine: &mut dyn Engine) -> Result<(), Failure> {
        engine.read(&mut self.snapshot)?;
        self.ready.problem.protocol.normalize(&mut self.snapshot.estimates);
        self.now = engine.now();
        self.ceiling = self.ceiling.or_else(|| Some(self.ceiling_from_start()));
        let Snapshot { values, estimates, samples, .. } = &self.snapshot;
        let (time, activations) = (self.now.time.seconds(), self.now.activations);
        let progress =
            if self.ready.scenario.rates.total() > 0.0 { activations as f64 } else { time };
        self.batches.add(estimates, samples.unwrap_or(progress), samples.is_some());

        let error = self.ruler.and_then(|ruler| ruler.error(estimates));
        self.series.push(SeriesRow {
            time,
            activations,
            error,
            raw_error: if samples.is_some() {
                self.ruler.and_then(|ruler| ruler.error(values))
            } else {
                error
            },
            noise: self.ruler.and(self.batches.noise()).and_then(finite),
            mean: finite(estimates.iter().sum::<f64>() / estimates.len() as f64),
        });
        self.paths.extend(self.watched.iter().map(|&node| PathRow {
            time,
            activations,
            node: Name(self.ready.scenario.graph.name(node as u32).into_owned()),
            value: finite(values[node]),
            estimate: finite(estimates[node]),
        }));
        Ok(())
    }

    fn ceiling_from_start(&self) -> f64 {
        let Some(ruler) = self.ruler else { return HUGE.max(BLOW_UP * self.snapshot.largest) };
        let of_links = self.ready.scenario.wiring.links().map(|link| link.value());
        match largest(ruler.exact.iter().copied().chain(of_links).chain([self.snapshot.largest])) {
            0.0 => HUGE,
            scale => BLOW_UP * scale,
        }
    }

    pub fn error(&self) -> Option<f64> {
        self.series.last()?.error
    }

    pub fn has_diverged(&self) -> bool {
        self.snapshot.largest.is_infinite()
            || self.ceiling.is_some_and(|ceiling| self.snapshot.largest > ceiling)
    }

    pub fn offset(&self) -> Option<Offset> {
        let groups = self.ready.problem.protocol.offset_groups()?;
        self.ruler?.offset(&self.snapshot.estimates, &groups)
    }

    /// Withdraws a prediction that rests on every message having had its fair chance.
    pub fn heed_drops(&mut self, mut reasons: impl Iterator<Item = DropReason>) {
        if let Limit::Values(_) | Limit::Exact = self.prediction
            && let Some(reason) = reasons.find(|reason| *reason != DropReason::Loss)
        {
            let why = format!("the model of mean flows does not cover drops by {}", reason.name());
            self.prediction = Limit::Unknown(why);
        }
    }

    pub fn evidence(&self) -> Evidence {
        let last = self.series.last().copied().unwrap_or_default();
        let estimates = &self.snapshot.estimates;
        let drift =
            self.ruler.zip(self.batches.earlier()).map(|(ruler, (earlier, per_noise))| Drift {
                actual: ruler.distance(estimates, earlier),
                expected: per_noise * last.noise.unwrap_or_default(),
            });
        let meetings = self.snapshot.kappas.iter().sum::<u64>() as f64 / estimates.len() as f64;
        Evidence {
            diverged: self.has_diverged(),
            has_reference: self.ruler.is_some(),
            error: last.error,
            first_error: self
                .series
                .first()
                .and_then(|first| first.error)
                .map_or(1.0, |error| error.min(1.0)),
            raw_error: last.raw_error,
            noise: last.noise.filter(|_| !self.has_diverged()),
            modes: self.batches.modes(),
            is_idle: self.is_idle,
            drift: if self.is_idle { Some(Drift { actual: 0.0, expected: 0.0 }) } else { drift },
            are_averages: self.snapshot.samples.is_some(),
            is_long_enough: self.is_idle
                || (self.batches.count() >= 10
                    && (meetings >= 50.0 || self.now.activations == 0)
                    && last.time >= 50.0 * self.slowest_delay),
            fault_pending: self.now.time < self.ready.limits.last_change,
            target: self.ready.limits.error,
            expectation: match (&self.prediction, self.ruler) {
                (Limit::Values(predicted), Some(ruler)) => Expectation::Limit {
                    floor: ruler.distance(predicted, ruler.exact),
                    distance: ruler.distance(estimates, predicted),
                },
                (Limit::Exact, _) => {
                    Expectation::Limit { floor: 0.0, distance: last.error.unwrap_or(f64::INFINITY) }
                }
                (Limit::Never(_), _) => Expectation::NoLimit,
                _ => Expectation::Unknown,
            },
        }
    }
}

/// A few nodes to draw, spread over the range of the exact values so that their lines lie apart.
fn watched(nodes: usize, ruler: Option<Ruler<'_>>) -> Vec<usize> {
    if nodes <= WATCHED_NODES + 2 {
        return (0..nodes.min(WATCHED_NODES)).collect();
    }
    let in_order = || (0..WATCHED_NODES).map(|place| place * nodes / WATCHED_NODES).collect();
    let Some(Ruler { exact, .. }) = ruler else { return in_order() };
    let (low, high) =
        exact.iter().fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)));
    let mut bands = [None; WATCHED_NODES];
    for (node, value) in exact.iter().enumerate() {
        let band = ((value - low) / (high - low) * (WATCHED_NODES - 1) as f64 + 0.5) as usize;
        bands[band.min(WATCHED_NODES - 1)].get_or_insert(node);
    }
    let spread: Vec<usize> = bands.into_iter().rev().flatten().collect();
    if spread.len() < 3 { in_order() } else { spread }
}
