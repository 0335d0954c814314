//! Reads the nodes now and then, and keeps what the results and the verdict need.

use ergonet_results::{Offset, SeriesRow};
use ergonet_sim::engine::{Engine, Snapshot};
use ergonet_sim::{DropReason, Limit, Now};

use super::batches::Batches;
use super::engine_error;
use super::metrics::Latest;
use super::readings::Kept;
use super::ruler::{Ruler, finite, largest};
use super::verdict::{Drift, Evidence, Expectation};
use crate::Error;
use crate::prepare::ReadyRun;

const WATCHED_NODES: usize = 8;
/// Values this many times larger than any in the problem have blown up.
const BLOW_UP: f64 = 1e6;
/// The same, where nothing says how large values should be.
const HUGE: f64 = 1e100;

pub(super) struct Observer<'a> {
    ready: &'a ReadyRun,
    pub ruler: Option<Ruler<'a>>,
    pub prediction: Limit,
    pub snapshot: Snapshot,
    pub batches: Batches,
    /// The places among the values of the few that are drawn.
    pub watched: Vec<usize>,
    pub metrics: Latest,
    pub last: Kept,
    /// The time of the reading before that.
    pub earlier: f64,
    first_error: Option<f64>,
    /// The protocol has said that the run is over.
    pub is_over: bool,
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
            watched: watched(ready.scenario.graph.node_count() * ready.problem.width(), ruler),
            metrics: Latest::default(),
            last: Kept::default(),
            earlier: 0.0,
            first_error: None,
            is_over: false,
            slowest_delay: ready.scenario.network.slowest_delay(),
            now: Now::default(),
            ceiling: None,
            is_idle: false,
        }
    }

    /// Only a reading that `is_batch` counts towards the standard errors.
    pub fn observe(&mut self, engine: &mut dyn Engine, is_batch: bool) -> Result<(), Error> {
        let protocol = &self.ready.problem.protocol;
        engine.read(&mut self.snapshot).map_err(engine_error)?;
        protocol.normalize(&mut self.snapshot.estimates);
        self.now = engine.now();
        let Snapshot { values, estimates, samples, .. } = &self.snapshot;
        let (time, activations) = (self.now.time.seconds(), self.now.activations);
        let error = self.ruler.and_then(|ruler| ruler.error(estimates));
        if self.ceiling.is_none() {
            (self.ceiling, self.first_error) = (Some(self.ceiling_from_start()), error);
        }
        if is_batch {
            let fires = self.ready.scenario.rates.total() > 0.0;
            let progress = if fires { activations as f64 } else { time };
            self.batches.add(estimates, samples.unwrap_or(progress), samples.is_some());
        }

        let figures = protocol.survey(&self.snapshot, self.now.time);
        self.is_over = figures.ends_run || self.snapshot.meters.are_all_done();
        self.earlier = self.last.row.time;
        let mean = || finite(estimates.iter().sum::<f64>() / estimates.len() as f64);
        self.last = Kept {
            row: SeriesRow {
                time,
                activations,
                error,
                raw_error: samples.map_or(error, |_| self.ruler?.error(values)),
                noise: self.ruler.and(self.batches.noise()).and_then(finite),
                mean: self.ready.problem.components.is_empty().then(mean).flatten(),
            },
            watched: self.watched.iter().map(|&place| [values[place], estimates[place]]).collect(),
            metrics: self.metrics.update(&self.snapshot, &figures, self.earlier, time)?,
        };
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
        self.last.row.error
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
        let last = self.last.row;
        let estimates = &self.snapshot.estimates;
        let drift =
            self.ruler.zip(self.batches.earlier()).map(|(ruler, (earlier, per_noise))| Drift {
                actual: ruler.distance(estimates, earlier),
                expected: per_noise * last.noise.unwrap_or_default(),
            });
        let meetings =
            self.snapshot.kappas.iter().sum::<u64>() as f64 / self.snapshot.kappas.len() as f64;
        Evidence {
            diverged: self.has_diverged(),
            has_reference: self.ruler.is_some(),
            error: last.error,
            first_error: self.first_error.map_or(1.0, |error| error.min(1.0)),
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
