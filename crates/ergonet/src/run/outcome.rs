//! A finished run.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use ergonet_results::{
    EXPERIMENT_FILE, FaultSpan, ForecastRow, Live, Messages, RESULTS_FORMAT, Spread, StoppedBy,
    Summary, Verdict, down_nodes_note,
};
use ergonet_sim::engine::{LiveStatistics, Snapshot, Spans};
use ergonet_sim::network::Fault;
use ergonet_sim::{Counts, Limit, Time};
use ergonet_text::{count, counted, seconds};

use super::readings::{Kept, MOST_KEPT};
use super::stop::Stop;
use super::{Driver, Rulings, broken, metrics};
use crate::config::Seconds;
use crate::prepare::{Problem, ReadyRun};

/// A live run that trails its speed by more real seconds than this has fallen behind.
const NOTICEABLE_LAG: f64 = 0.25;
/// The forecast is a smooth curve, and needs no more points than this.
const FORECAST_ROWS: usize = 1000;

/// How a run ended. Slices are in node order, with NaN for a node that publishes nothing. If the
/// values are vectors, each node's [components](Self::components) follow each other.
///
/// It displays as the command line's closing summary, and serializes as `summary.json`.
pub struct Outcome {
    pub(crate) summary: Summary,
    pub(crate) readings: Vec<Kept>,
    /// The places among the values of those whose paths are kept.
    pub(super) watched: Vec<usize>,
    pub(crate) problem: std::sync::Arc<Problem>,
    pub(crate) folder: Option<PathBuf>,
    /// What came to light only at the end. It is among the summary's notes too.
    pub(crate) late_warnings: Vec<String>,
    pub(super) snapshot: Snapshot,
    /// The error that was to be expected at the readings. Only a run with a folder has it.
    pub(super) forecast: Vec<ForecastRow>,
    standard_errors: Option<Vec<f64>>,
    prediction: Limit,
    pub(super) time: Time,
}

impl Outcome {
    pub(super) fn new(
        driver: Driver<'_>,
        stop: Stop,
        rulings: &Rulings,
    ) -> Result<Self, crate::Error> {
        let Driver {
            engine,
            ready,
            folder,
            control,
            mut observer,
            readings,
            wall: mut wall_seconds,
            ..
        } = driver;
        let Stop { by: stopped_by, earliest_time } = stop;
        let (now, counts, scenario) = (engine.now(), engine.counts(), &ready.scenario);
        let (threads, ranks, measured) =
            (engine.threads(), engine.ranks(), engine.live_statistics());
        // The nodes' memory is free for what follows.
        drop(engine);
        let began = Instant::now();
        let judgement = observer.conclude(stopped_by)?;
        let forecast =
            folder.and_then(|_| observer.judge.forecast(now)).map_or(Vec::new(), |outlook| {
                let row = |&Kept { row, .. }: &Kept| {
                    let (noise, memory) = (outlook.noise(row.time), outlook.start(row.time));
                    let error = libm::hypot(
                        outlook.distance(row.time),
                        judgement.floor.unwrap_or_default(),
                    );
                    ForecastRow {
                        time: row.time,
                        activations: row.activations,
                        error,
                        noise,
                        memory,
                    }
                };
                readings
                    .kept
                    .iter()
                    .step_by(1 + readings.kept.len() / FORECAST_ROWS)
                    .map(row)
                    .collect()
            });
        wall_seconds.judge = began.elapsed().as_secs_f64();
        let live =
            measured.map(|measured| live(ready, &measured, now.activations, wall_seconds.run));
        let mut late_warnings = late_warnings(ready, now.time, live.as_ref());
        late_warnings.extend(metrics::warnings(&observer.snapshot));
        if let Some(every) =
            readings.every.filter(|every| Some(Seconds(*every)) != ready.config.observe.every)
        {
            late_warnings.push(format!(
                "observe.every would make more than {} readings, so they are {} apart",
                count(MOST_KEPT as u64),
                seconds(every.seconds())
            ));
        }
        let findings = &ready.findings;
        let counts_down_nodes = Vec::from_iter(observer.metrics.counts_down_nodes.iter().cloned());
        let on_down_nodes = down_nodes_note(&counts_down_nodes);
        let summary = Summary {
            format: RESULTS_FORMAT,
            version: env!("CARGO_PKG_VERSION").to_owned(),
            protocol: ready.config.protocol_name().unwrap_or_default().to_owned(),
            engine: ready.config.engine.to_string(),
            threads,
            ranks,
            seed: scenario.seed,
            nodes: scenario.graph.node_count(),
            edges: scenario.graph.edges().len(),
            links: scenario.wiring.len(),
            activations: now.activations,
            time: now.time.seconds(),
            stopped_by,
            error: observer.error(),
            error_l1: observer.ruler.and_then(|ruler| ruler.error_l1(&observer.snapshot.estimates)),
            noise: judgement.noise,
            predicted_error: judgement.floor,
            no_prediction: judgement.limit.why_not().map(str::to_owned),
            offset: judgement.offset,
            verdict: judgement.verdict,
            explanation: judgement.explanation,
            messages: messages(&counts),
            faults: fault_spans(ready, rulings.violation.is_some()),
            notes: [
                &findings.warnings[..],
                &late_warnings,
                on_down_nodes.as_slice(),
                &findings.notes,
            ]
            .concat(),
            live,
            wall_seconds,
            command: format!("{} run {EXPERIMENT_FILE} --out again", control.program_name()),
            metrics: std::mem::take(&mut observer.metrics.metrics),
            earliest_time,
            components: ready.problem.components.clone(),
            advice: judgement.advice,
            no_stderr: judgement.no_standard_errors.map(str::to_owned),
            slowest_mode: judgement.slowest_mode,
            invariants: rulings.stored(),
            broken: (rulings.violation.as_ref())
                .map(|violation| broken(violation, scenario, &observer.snapshot.meters.outages)),
            counts_down_nodes,
        };
        Ok(Self {
            summary,
            standard_errors: judgement.standard_errors,
            forecast,
            readings: readings.kept,
            watched: observer.watched,
            problem: ready.problem.clone(),
            folder: None,
            late_warnings,
            snapshot: observer.snapshot,
            prediction: judgement.limit,
            time: now.time,
        })
    }

    /// Whether the run reached the exact answer; none if there is none and it did not diverge.
    pub fn verdict(&self) -> Option<Verdict> {
        self.summary.verdict
    }

    /// The name of the first invariant that broke, if one did.
    pub fn broken_invariant(&self) -> Option<&str> {
        self.summary.broken.as_ref().map(|broken| broken.invariant.as_str())
    }

    /// The verdict in plain words, with advice. The wording may change between releases.
    pub fn explanation(&self) -> &str {
        &self.summary.explanation
    }

    /// The explanation's advice as keys and their values, each fit for [`Experiment::set`](crate::Experiment::set).
    pub fn advice(
        &self,
    ) -> impl Iterator<Item = (&str, impl serde::Serialize + std::fmt::Display)> {
        self.summary.advice.iter().map(|advice| (advice.key.as_str(), &advice.value))
    }

    /// The error that sampling alone would cause, if the estimates are time averages.
    pub fn noise(&self) -> Option<f64> {
        self.summary.noise
    }

    /// ‖estimates − exact‖₂ / ‖exact‖₂, absolute where the exact answer is 0.
    pub fn error(&self) -> Option<f64> {
        self.summary.error
    }

    /// The activations that fired.
    pub fn activations(&self) -> u64 {
        self.summary.activations
    }

    /// The simulated time at the end.
    pub fn time(&self) -> Duration {
        Duration::from_nanos(self.time.0)
    }

    /// If the run ended on something that is only seen at readings, such as `stop.error`: the time
    /// of the reading before. It came true at some time between this and [`time`](Self::time).
    pub fn earliest_time(&self) -> Option<Duration> {
        self.summary
            .earliest_time
            .map(|seconds| Duration::from_nanos(Time::from_seconds(seconds).0))
    }

    /// The last value of a metric. For a distribution, `name` is its mean, and the rest are
    /// `name.count`, `name.min`, `name.p50`, `name.p90`, `name.p99` and `name.max`.
    ///
    /// A metric that is read from the nodes counts those that are down, with their last state.
    pub fn metric(&self, name: &str) -> Option<f64> {
        metrics::look_up(&self.summary.metrics, name)
    }

    /// All that [`metric`](Self::metric) knows, by name.
    pub fn metrics(&self) -> impl Iterator<Item = (String, f64)> {
        self.summary.metrics.iter().flat_map(|(name, metric)| metric.parts(name))
    }

    /// For a metric that nodes have: each one's count, the mean of its samples, the time of its
    /// mark, or its value. There is one number a node, and NaN is none.
    pub fn node_metric(&self, name: &str) -> Option<Vec<f64>> {
        let meter = self.snapshot.meters.iter().find(|meter| *meter.name == *name)?;
        Some((0..self.summary.nodes).map(|node| meter.of_node(node).unwrap_or(f64::NAN)).collect())
    }

    /// The names of the components, if the values are vectors.
    pub fn components(&self) -> &[String] {
        &self.summary.components
    }

    /// What happened to the messages.
    pub fn messages(&self) -> &Messages {
        &self.summary.messages
    }

    /// The nodes' names.
    pub fn names(&self) -> impl ExactSizeIterator<Item = std::borrow::Cow<'_, str>> {
        self.problem.names()
    }

    /// The raw values.
    pub fn values(&self) -> &[f64] {
        &self.snapshot.values
    }

    /// Each node's κ: one number a node, even for vectors.
    pub fn kappas(&self) -> &[u64] {
        &self.snapshot.kappas
    }

    /// The estimates.
    pub fn estimates(&self) -> &[f64] {
        &self.snapshot.estimates
    }

    /// Their standard errors, if they are time averages and two of these can be trusted to cover
    /// the limit. Otherwise the summary says why there are none.
    pub fn stderr(&self) -> Option<&[f64]> {
        self.standard_errors.as_deref()
    }

    /// The exact answer.
    pub fn exact(&self) -> Option<&[f64]> {
        self.problem.exact.as_deref().ok()
    }

    /// Where the estimates should settle under the run's conditions, if that is known.
    pub fn predicted(&self) -> Option<&[f64]> {
        match &self.prediction {
            Limit::Values(values) => Some(values),
            Limit::Exact => self.exact(),
            _ => None,
        }
    }

    /// Whether the run was cancelled, or its recording cut short, before it reached its end.
    pub fn was_interrupted(&self) -> bool {
        self.summary.stopped_by == StoppedBy::Interrupted
    }

    /// Where the result files are, if any were written.
    pub fn folder(&self) -> Option<&Path> {
        self.folder.as_deref()
    }
}

impl serde::Serialize for Outcome {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        self.summary.serialize(serializer)
    }
}

impl std::fmt::Debug for Outcome {
    fn fmt(&self, out: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        self.summary.fmt(out)
    }
}

pub(crate) fn messages(counts: &Counts) -> Messages {
    let mut messages = Messages::default();
    (messages.sent, messages.duplicated) = (counts.sent, counts.duplicated);
    (messages.delivered, messages.in_flight) = (counts.delivered, counts.in_flight);
    messages.dropped = counts.drops().map(|(_, count)| count).sum();
    messages.dropped_by =
        counts.drops().map(|(reason, count)| (reason.name().to_owned(), count)).collect();
    (messages.resent, messages.repeats) = (counts.resent, counts.repeats);
    messages.acknowledgements = counts.acknowledgements;
    messages
}

fn live(ready: &ReadyRun, measured: &LiveStatistics, activations: u64, wall: f64) -> Live {
    let spread = |spans: Spans| Spread { mean: spans.mean(), max: spans.max };
    let config = ready.config.live;
    Live {
        transport: config.transport.to_string(),
        achieved_rate: activations as f64 / wall.max(1e-9),
        configured_rate: config.speed.map(|speed| speed * ready.scenario.rates.total()),
        delay: spread(measured.delay),
        transit: spread(measured.transit),
        overlapped: measured.overlapped,
        lag: measured.lag,
        ignored_datagrams: measured.ignored_datagrams,
    }
}

fn fault_spans(ready: &ReadyRun, with_keys: bool) -> Vec<FaultSpan> {
    let keys = |place: usize| {
        let mut keys = toml::Table::try_from(ready.config.faults.get(place)?).ok()?;
        keys.retain(|key, _| key != "at" && key != "until");
        Some(toml::Value::Table(keys).to_string())
    };
    let span = |(place, fault): (usize, &Fault)| FaultSpan {
        kind: fault.effect.kind().to_owned(),
        at: fault.at.seconds(),
        until: (fault.until != Time::NEVER).then(|| fault.until.seconds()),
        keys: with_keys.then(|| keys(place)).flatten(),
    };
    ready.scenario.network.faults.iter().enumerate().map(span).collect()
}

fn late_warnings(ready: &ReadyRun, end: Time, live: Option<&Live>) -> Vec<String> {
    let mut warnings = Vec::new();
    if let unborn @ 1.. =
        ready.scenario.network.faults.iter().filter(|fault| fault.at > end).count()
    {
        warnings.push(format!("the run ended before the start of {}", counted(unborn, "fault")));
    }
    if end == Time::END {
        warnings.push(
            "simulated time ends after 9·10⁹ s; raise activation.rate to fit more into it"
                .to_owned(),
        );
    }
    if let Some(live) = live.filter(|live| live.lag > NOTICEABLE_LAG) {
        let lag = seconds(live.lag);
        warnings.push(format!(
            "the machine fell behind live.speed by up to {lag}; lower it or activation.rate"
        ));
    }
    warnings
}
