//! How long a run must be to reach an error, worked out before it starts.

use std::fmt;
use std::time::{Duration, Instant};

use ergonet_results::RESULTS_FORMAT;
use ergonet_sim::engine::{Choice, Threads};
use ergonet_sim::internal::{conditions_of, limit_of};
use ergonet_sim::network::{Effect, Harm};
use ergonet_sim::{Estimator, Limit, LogCapture, Now, Time};
use ergonet_text::{count, counted, number, seconds, terminal};
use serde::Serialize;

use crate::control::Position;
use crate::drive::{drive_while, engine_error, on_own_thread};
use crate::model::{Model, Subject};
use crate::prepare::ReadyRun;
use crate::registry::Registry;
use crate::ruler::Ruler;
use crate::verdict::{HARMLESS_OVERLAP, why_nothing_fires};
use crate::{Allowed, Control, Engine, Error, Experiment, in_range};

/// A forecast visits about so many links, in a second or two, and on a huge graph each just once.
const USUAL_VISITS: f64 = 2e7;
/// Starting more tasks than this for a pilot would take longer than the rest of the forecast.
const MOST_ACTORS: usize = 200_000;

/// How long a run takes to reach an error, from `App::forecast`.
///
/// It displays as the command line's summary, and serializes as it does with `--json`.
#[derive(Clone, Debug, Default, Serialize)]
pub struct Forecast {
    format: u32,
    version: &'static str,
    protocol: String,
    engine: String,
    nodes: usize,
    edges: usize,
    error: f64,
    activations: Option<u64>,
    time: Option<f64>,
    wall_seconds: Option<f64>,
    reason: Option<String>,
    predicted_error: Option<f64>,
    /// The other two parts of the error, at the end of such a run.
    noise: Option<f64>,
    memory: Option<f64>,
    assumptions: Vec<String>,
    notes: Vec<String>,
}

/// Works out how long a run must be to reach `error`.
pub fn forecast(
    registry: &Registry,
    experiment: &Experiment,
    error: f64,
    control: &Control,
) -> Result<Forecast, Error> {
    let error = in_range("--error", error, Allowed::POSITIVE)?;
    on_own_thread(|| {
        let began = Instant::now();
        control.report(0.0, Position::SettingUp);
        let ready = ReadyRun::load(registry, experiment, experiment.config()?)?;
        let set_up = began.elapsed().as_secs_f64();
        control.tell_findings(&ready.findings);
        let is_huge = ready.scenario.graph.node_count() > MOST_ACTORS;
        let engine = match ready.config.engine {
            Engine::Actors if is_huge => Engine::Inline,
            engine => engine,
        };
        let mut forecast = Forecast {
            format: RESULTS_FORMAT,
            version: env!("CARGO_PKG_VERSION"),
            protocol: ready.config.protocol_name().unwrap_or_default().to_owned(),
            engine: engine.to_string(),
            nodes: ready.scenario.graph.node_count(),
            edges: ready.scenario.graph.edges().len(),
            error,
            ..Forecast::default()
        };
        forecast.reason = forecast.work_out(&ready).err();
        if let Some((activations, time)) = forecast.activations.zip(forecast.time) {
            forecast.wall_seconds =
                run_time(&ready, engine, activations, time)?.map(|run| set_up + run);
            if engine != ready.config.engine {
                forecast.notes.push(
                    "that is with --engine inline; at this size actors is several times slower"
                        .to_owned(),
                );
            }
        }
        Ok(forecast)
    })
    .map_err(|error| experiment.place(error))
}

/// Real seconds for so long a run, from a pilot of a fraction of a second.
fn run_time(
    ready: &ReadyRun,
    engine: Engine,
    activations: u64,
    time: f64,
) -> Result<Option<f64>, Error> {
    const PILOT: Duration = Duration::from_millis(250);
    let choice = match engine {
        Engine::Actors => Choice::Actors,
        Engine::Inline => Choice::Inline(Threads::ONE),
        _ => return Ok(ready.config.live.speed.map(|speed| time / speed)),
    };
    LogCapture::ignoring(|| {
        let began = Instant::now();
        let mut engine = ready
            .problem
            .protocol
            .clone()
            .start(ready.scenario.clone(), choice)
            .map_err(engine_error)?;
        let mut run_to = |activations: u64, patience: Duration| {
            let (began, limit) = (Instant::now(), Now { activations, time: Time::END });
            drive_while(&mut *engine, limit, || began.elapsed() < patience)?.stopped_by()?;
            Ok::<_, Error>((engine.now().activations, began.elapsed().as_secs_f64()))
        };
        run_to(1, Duration::MAX)?;
        let started = began.elapsed().as_secs_f64();
        let (done, taken) = run_to(activations.max(1), PILOT)?;
        Ok(Some(started + taken * activations as f64 / done.max(1) as f64))
    })
}

impl Forecast {
    /// Fills in the length, or says why there is none.
    fn work_out(&mut self, ready: &ReadyRun) -> Result<(), String> {
        let subject = Subject::of(ready);
        let exact = ready
            .problem
            .exact
            .as_ref()
            .map_err(|why| format!("there is no exact answer to measure it from: {why}"))?;
        let (ruler, rate) = (Ruler::new(exact), ready.scenario.rates.total());
        if !ready.problem.has_averages() {
            return Err(
                "a forecast covers time averages, and these estimates are raw values".to_owned()
            );
        }
        if ready.scenario.network.presence.is_some() {
            return Err("a forecast covers graphs that do not change".to_owned());
        }
        if !subject.has_moderate_values() {
            return Err(
                "the values are too large or too small to square; scale them towards 1".to_owned()
            );
        }
        self.assumptions = assumptions(&subject)?;
        let floor = match limit_of(ready.problem.protocol.predict(&conditions_of(&ready.scenario)))
        {
            Limit::Exact => 0.0,
            Limit::Values(values) => ruler.distance(&values, exact),
            Limit::Never(why) => return Err(format!("there is no limit: {why}")),
            Limit::Unknown(why) | Limit::Elsewhere(why) => {
                return Err(format!("the limit is not known: {why}"));
            }
        };
        self.predicted_error = Some(floor);
        if floor >= self.error {
            return Err(format!(
                "it is out of reach, since the limit itself is {} from the exact answer",
                number(floor, 3)
            ));
        }
        let solves = USUAL_VISITS / subject.size();
        let mut model = Model::new(subject, (solves / 6.0).clamp(1.0, 12.0) as usize)
            .and_then(|model| if solves >= 48.0 { model.with_slowest_mode(8) } else { Some(model) })
            .ok_or("the protocol gives no linear dynamics that could be solved")?;
        model.probe_until((solves / 2.0).clamp(1.0, 2000.0) as usize, 0.03);
        if model.probe_count() == 0 {
            return Err("the raw values have no finite variance".to_owned());
        }
        if solves >= 48.0 {
            model.probe_the_start((solves / 12.0).min(200.0) as usize);
        }
        let (outlook, goal) =
            (model.outlook(ruler.unit), (self.error.powi(2) - floor.powi(2)).sqrt());
        let horizon = Time::END.seconds().min(1e18 / rate);
        let needed = outlook.time_to(goal, horizon);
        if let Some(quicker) = outlook.with(Estimator::RecentAverage).time_to(goal, horizon)
            && needed.is_none_or(|needed| needed > 2.0 * quicker && quicker > 0.0)
            && ready.config.protocol.contains_key("warmup")
        {
            let activations = count((quicker * rate).ceil() as u64);
            self.notes.push(format!(
                "with protocol.warmup = \"auto\" it takes about {activations} activations"
            ));
        }
        let time = needed.ok_or("it would take more time or activations than a run can have")?;
        (self.time, self.activations) = (Some(time), Some((time * rate).ceil() as u64));
        if time < 3.0 * model.slowest_time() && outlook.noise(time) > goal / 2.0 {
            self.notes.push(
                "so short a run is far from its steady state, and the forecast is rough".to_owned(),
            );
        }
        if model.estimator == Estimator::RecentAverage && outlook.start(time) > goal / 2.0 {
            self.notes.push(
                "the averages drop their start in steps, which may come a third sooner or later"
                    .to_owned(),
            );
        }
        if time < 1.5 * outlook.warm_up() {
            self.notes.push(
                "some nodes are then hardly past protocol.warmup, so the forecast is rough"
                    .to_owned(),
            );
        }
        (self.noise, self.memory) = (Some(outlook.noise(time)), Some(outlook.start(time)));
        Ok(())
    }

    /// The activations after which the root-mean-square error is the one asked for.
    pub fn activations(&self) -> Option<u64> {
        self.activations
    }

    /// The simulated time that they take.
    pub fn time(&self) -> Option<Duration> {
        self.time.map(Duration::from_secs_f64)
    }

    /// Roughly the real time that they take on this machine, set-up included.
    pub fn wall_time(&self) -> Option<Duration> {
        self.wall_seconds.map(Duration::from_secs_f64)
    }

    /// Why the error is out of reach, or cannot be forecast.
    pub fn reason(&self) -> Option<&str> {
        self.reason.as_deref()
    }

    /// What the forecast takes for granted about this experiment.
    pub fn assumptions(&self) -> &[String] {
        &self.assumptions
    }
}

/// What the model leaves out of this experiment; or why too much is left out.
fn assumptions(subject: &Subject) -> Result<Vec<String>, String> {
    let (network, mut assumed) = (&subject.scenario.network, Vec::new());
    if subject.scenario.rates.total() == 0.0 {
        return Err(why_nothing_fires(&subject.scenario).to_owned());
    }
    if network.endless_churn().any(Effect::loses_state) {
        return Err("there is no limit: nodes keep crashing and losing their state".to_owned());
    }
    match network.irregularity() {
        Some(it) if it.harm > Harm::Holds => {
            return Err(format!("the limit is not known under {}", it.what));
        }
        Some(it) => assumed.push(format!("{} change nothing", it.what)),
        None => {}
    }
    match subject.overlap().unwrap_or_default() {
        overlap @ 1.0.. => {
            return Err(format!(
                "γ · degree · rate · delay is {} at the busiest node, so the run may be unstable; lower protocol.gamma",
                number(overlap, 2)
            ));
        }
        overlap @ HARMLESS_OVERLAP.. => assumed.push(format!(
            "exchanges do not overlap; but γ · degree · rate · delay is {}, so the run will take longer",
            number(overlap, 2)
        )),
        _ if network.slowest_lasting_delay() > 0.0 => {
            assumed.push("the delay adds no noise, which holds while it is well below 1/activation.rate".to_owned());
        }
        _ => {}
    }
    if network.faults.iter().any(|fault| (fault.at, fault.until) != (Time::ZERO, Time::NEVER)) {
        assumed.push(
            "faults that end leave nothing in the averages, and the others hold from the start"
                .to_owned(),
        );
    }
    Ok(assumed)
}

impl fmt::Display for Forecast {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (nodes, edges) = (counted(self.nodes, "node"), counted(self.edges, "edge"));
        writeln!(out, "{} on {nodes} and {edges}", terminal(&self.protocol))?;
        write!(out, "an error of {} ", number(self.error, 3))?;
        if let Some((activations, time)) = self.activations.zip(self.time) {
            write!(
                out,
                "takes about {}, {} of simulated time",
                counted(activations as usize, "activation"),
                seconds(time)
            )?;
            if let Some(wall) = self.wall_seconds {
                write!(out, ", and roughly {} on the {} engine", seconds(wall), self.engine)?;
            }
            let [noise, memory, bias] = [self.noise, self.memory, self.predicted_error]
                .map(|part| number(part.unwrap_or_default(), 2));
            write!(
                out,
                "\nits parts are then sampling noise {noise}, memory of the start {memory} and bias {bias}"
            )?;
        }
        if let Some(reason) = &self.reason {
            write!(out, "has no forecast: {}", terminal(reason))?;
        }
        self.notes.iter().try_for_each(|note| write!(out, "\n{note}"))?;
        self.assumptions.iter().try_for_each(|assumed| write!(out, "\nassumed: {assumed}"))
    }
}
