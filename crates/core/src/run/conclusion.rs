//! From a run that has stopped to its outcome.

use std::time::Instant;

use ergonet_results::{
    EXPERIMENT_FILE, FaultSpan, ForecastRow, Live, RESULTS_FORMAT, Spread, Summary, down_nodes_note,
};
use ergonet_sim::Time;
use ergonet_sim::engine::{LiveStatistics, Spans};
use ergonet_sim::network::Fault;
use ergonet_text::{count, counted, seconds};

use super::course::{Course, Ended, Stop};
use super::outcome::{Outcome, messages};
use super::readings::{Kept, MOST_KEPT};
use super::{broken, metrics};
use crate::config::Seconds;
use crate::prepare::ReadyRun;

/// A live run that trails its speed by more real seconds than this has fallen behind.
const NOTICEABLE_LAG: f64 = 0.25;
/// The forecast is a smooth curve, and needs no more points than this.
const FORECAST_ROWS: usize = 1000;

impl Ended<'_> {
    pub fn conclude(self) -> Result<Outcome, crate::Error> {
        // The protocol may log as it is asked for its limit.
        self.logs.clone().capture(|| self.outcome())
    }

    fn outcome(self) -> Result<Outcome, crate::Error> {
        let Self { course, stop, rulings, .. } = self;
        let Course {
            engine,
            ready,
            folder,
            control,
            mut observer,
            readings,
            wall: mut wall_seconds,
            ..
        } = course;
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
        Ok(Outcome {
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
