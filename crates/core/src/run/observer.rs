//! Reads the nodes now and then, and keeps what the results and the verdict need.

use ergonet_results::{SeriesRow, StoppedBy};
use ergonet_sim::Now;
use ergonet_sim::engine::{Engine, Snapshot};
use ergonet_sim::measure::Bucket;

use super::metrics::Latest;
use super::readings::Kept;
use crate::Error;
use crate::drive::engine_error;
use crate::prepare::ReadyRun;
use crate::ruler::{Ruler, finite, largest};
use crate::verdict::{Judge, Judgement, Sighting};

const WATCHED_NODES: usize = 8;
/// Values this many times larger than any in the problem have blown up.
const BLOW_UP: f64 = 1e6;
/// The same, where nothing says how large values should be.
const HUGE: f64 = 1e100;
const BANDS: usize = 64;
/// Up to so many different values, each has a band of its own, however close they are.
const FEW: usize = 8;

pub(super) struct Observer<'a> {
    ready: &'a ReadyRun,
    pub ruler: Option<Ruler<'a>>,
    pub judge: Judge<'a>,
    pub snapshot: Snapshot,
    /// The places among the values of the few that are drawn.
    pub watched: Vec<usize>,
    pub metrics: Latest,
    pub last: Kept,
    /// The time of the reading before that.
    pub earlier: f64,
    /// The protocol has said that the run is over.
    pub is_over: bool,
    now: Now,
    /// Values beyond this have blown up. It is known once the initial ones are.
    ceiling: Option<f64>,
}

impl<'a> Observer<'a> {
    pub fn new(ready: &'a ReadyRun) -> Result<Self, Error> {
        let ruler = ready.problem.exact.as_deref().ok().map(Ruler::new);
        Ok(Self {
            ready,
            ruler,
            judge: Judge::new(ready)?,
            snapshot: Snapshot::default(),
            watched: watched(ready.scenario.graph.node_count() * ready.problem.width(), ruler),
            metrics: Latest::default(),
            last: Kept::default(),
            earlier: 0.0,
            is_over: false,
            now: Now::default(),
            ceiling: None,
        })
    }

    /// Only a reading that `is_usual` counts towards the standard errors and the verdict.
    pub fn observe(&mut self, engine: &mut dyn Engine, is_usual: bool) -> Result<(), Error> {
        let protocol = &self.ready.problem.protocol;
        engine.read(&mut self.snapshot).map_err(engine_error)?;
        protocol.normalize(&mut self.snapshot.estimates);
        self.now = engine.now();
        let Snapshot { values, estimates, samples, .. } = &self.snapshot;
        let (time, activations) = (self.now.time.seconds(), self.now.activations);
        let error = self.ruler.and_then(|ruler| ruler.error(estimates));
        if self.ceiling.is_none() {
            self.ceiling = Some(self.ceiling_from_start());
        }

        let figures = protocol.survey(&self.snapshot, self.now.time);
        self.is_over = figures.ends_run || self.snapshot.meters.are_all_done();
        let network = &self.ready.scenario.network;
        if !network.faults.is_empty() || network.presence.is_some() {
            self.metrics.note_down_nodes(&self.snapshot, &figures);
        }
        self.earlier = self.last.row.time;
        let mean = || finite(estimates.iter().sum::<f64>() / estimates.len() as f64);
        self.last = Kept {
            row: SeriesRow {
                time,
                activations,
                error,
                raw_error: samples.map_or(error, |_| self.ruler?.error(values)),
                noise: None,
                mean: self.ready.problem.components.is_empty().then(mean).flatten(),
            },
            watched: self.watched.iter().map(|&place| [values[place], estimates[place]]).collect(),
            metrics: self.metrics.update(&self.snapshot, &figures, self.earlier, time)?,
            population: match protocol.observation().shows_population
                && self.ready.problem.components.is_empty()
            {
                true => bands(estimates),
                false => Vec::new(),
            },
        };
        if is_usual {
            let (judge, sighting) = self.sighting();
            judge.take(sighting, || engine.counts());
        }
        self.last.row.noise = self.judge.batch_noise(self.now).and_then(finite);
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

    /// The judge, and the last reading as it sees it.
    fn sighting(&mut self) -> (&mut Judge<'a>, Sighting<'_>) {
        let (SeriesRow { error, raw_error, .. }, has_diverged) =
            (self.last.row, self.has_diverged());
        let sighting =
            Sighting { snapshot: &self.snapshot, now: self.now, error, raw_error, has_diverged };
        (&mut self.judge, sighting)
    }

    pub fn is_clear(&mut self) -> bool {
        let (judge, sighting) = self.sighting();
        judge.is_clear(sighting)
    }

    pub fn conclude(&mut self, stopped_by: StoppedBy) -> Result<Judgement, Error> {
        let (judge, sighting) = self.sighting();
        judge.conclude(sighting, stopped_by)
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

/// The finite values in bands, from the lowest to the highest. Empty bands are left out.
fn bands(values: &[f64]) -> Vec<Bucket> {
    let finite = || values.iter().copied().filter(|value| value.is_finite());
    let mut distinct = Vec::new();
    let are_few = finite().all(|value| {
        distinct.extend((!distinct.contains(&value)).then_some(value));
        distinct.len() <= FEW
    });
    let (least, most) =
        finite().fold((f64::MAX, f64::MIN), |(low, high), x| (x.min(low), x.max(high)));
    let mut bands = [Bucket { low: f64::MAX, high: f64::MIN, count: 0 }; BANDS];
    for value in finite() {
        let place = match are_few {
            true => distinct.iter().filter(|other| **other < value).count(),
            false => ((value - least) / (most - least) * BANDS as f64) as usize,
        };
        let Bucket { low, high, count } = &mut bands[place.min(BANDS - 1)];
        (*low, *high, *count) = (low.min(value), high.max(value), *count + 1);
    }
    bands.into_iter().filter(|band| band.count > 0).collect()
}
