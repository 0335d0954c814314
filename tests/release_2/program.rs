//! Uses every new public item that `protocols` does not.

use std::fmt::{Debug, Display};
use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::sync::atomic::AtomicBool;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ergonet::{
    AnyProtocol, App, Control, Counterexample, DataTable, Destination, Engine, Error, Estimator,
    EventKind, Experiment, Exploration, Fault, Forecast, GraphDescription, Link, Nature, NodeId,
    NodeName, NodeValues, Notice, Observation, Outcome, Progress, Random, Reading, RecentAverage,
    Recording, Report, Search, Setup, Shard, Simulation, Slurm, Solution, Sweep, SweepOutcome,
    TableFile, Timer, Trace, TraceEvent, TraceStyle, Verdict,
};
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use crate::protocols::{app, handlers};

const SECOND: Duration = Duration::from_secs(1);

macro_rules! implements {
    ($($kind:ty),+ => $($bounds:tt)+) => {{
        fn check<T: $($bounds)+>() {}
        $(check::<$kind>();)+
    }};
}

#[test]
fn types_keep_their_traits() {
    implements!(Timer, Nature, Observation, EventKind, TraceStyle => Copy + Debug + Eq);
    implements!(Estimator, RecentAverage, Shard => Copy + Debug);
    implements!(Nature, Observation, Estimator, RecentAverage, Control, Slurm => Default);
    implements!(Notice, NodeName, TableFile, Estimator => Clone + Debug + PartialEq);
    implements!(NodeName => Ord);
    implements!(NodeName, TableFile, EventKind => Serialize + DeserializeOwned);
    implements!(Progress, Destination, Search, Sweep, Slurm, Trace, Report => Clone + Debug);
    implements!(Counterexample, Forecast, SweepOutcome => Clone + Debug + Serialize);
    implements!(Exploration, Solution, DataTable => Debug);
    implements!(Outcome, Solution, Forecast, Exploration, SweepOutcome, GraphDescription => Display + Serialize);
    implements!(Notice, Progress, EventKind, TraceEvent<'static> => Display);
    implements!(Experiment => Serialize);
    implements!(Shard => std::str::FromStr);
    implements!(Random => rand::RngCore);
    implements!(
        Control, Notice, Progress, Destination, Search, Exploration, Counterexample, Forecast,
        Solution, Sweep, SweepOutcome, Slurm, Shard, Trace, Report, GraphDescription, Timer,
        Nature, Estimator, Observation, RecentAverage, NodeName, TableFile, DataTable
        => Send + Sync + Unpin + 'static
    );
    implements!(Simulation, Recording => Send);
    #[cfg(feature = "mpi")]
    let _ = |app: &App| -> Result<Option<Outcome>, Error> {
        app.run_on_ranks(Ok(Experiment::new()), None, &Control::new())
    };
}

#[test]
fn enums_keep_their_variants() {
    let natures = [Nature::Unknown, Nature::Forgetful, Nature::Conserving, Nature::SelfCorrecting];
    let gain = Estimator::DecreasingGain { seconds: 1.0, power: 1.0 };
    let estimators =
        [Estimator::Raw, Estimator::Average { warmup: 0 }, Estimator::RecentAverage, gain];
    assert_eq!((natures[0], estimators[0]), Default::default());
    let kinds = {
        use EventKind::*;
        [
            Start, Activate, Send, Duplicate, Deliver, Drop, Timer, Fault, State, Log, SetTimer,
            Link, Broken,
        ]
    };
    let names =
        "start activate send duplicate deliver drop timer fault state log set_timer link broken";
    assert_eq!(kinds.map(|kind| kind.to_string()).join(" "), names);
    for notice in [Notice::Note, Notice::Warning, Notice::Log].map(|kind| kind("a".to_owned())) {
        assert!(notice.to_string().ends_with('a'));
    }
    let observation = Observation::default().with_close_readings();
    assert!(observation.reads_closely && !observation.shows_population);
    let mut average = RecentAverage::new();
    average.catch_up(4, |samples| samples.count() as f64);
    assert_eq!(average.samples(), 4);
    assert_eq!(Reading::vector([Reading::new(1.0)]).components(), [Reading::new(1.0)]);
}

fn ring(keys: &str) -> Experiment {
    Experiment::parse(&format!("format = 2\ngraph = {{ generator = 'ring', nodes = 6 }}\n{keys}"))
        .unwrap()
}

#[test]
fn a_run_is_followed_stored_and_read() -> Result<(), Error> {
    let (folder, heard) = (tempfile::tempdir().unwrap(), Arc::new(Mutex::new(0)));
    let (path, listener) = (|name: &str| folder.path().join(name), heard.clone());
    let control = Control::new()
        .on_progress(move |progress: &Progress| {
            *listener.lock().unwrap() +=
                usize::from(progress.share() <= 1.0 && !progress.is_setting_up());
        })
        .on_notice(|_: &Notice| ())
        .cancelled_by(Arc::new(AtomicBool::new(false)))
        .log_filter("warn")
        .program("mine");
    let experiment = ring("protocol.name = 'handlers'\nstop.time = 9\nnetwork.delay = 0.1")
        .fault(Fault::processing(["1"], SECOND / 10).lasting(SECOND))?
        .set("trace.timers", true)?
        .threads(2);
    let outcome = app().run_with(&experiment, Some(Destination::Folder(path("a"))), &control)?;
    assert!(*heard.lock().unwrap() > 0 && !outcome.was_interrupted());
    assert_eq!(outcome.folder(), Some(&*path("a")));
    assert_eq!(outcome.components(), ["raw", "averaged"]);
    assert_eq!((outcome.broken_invariant(), outcome.earliest_time()), (None, None));
    assert_eq!(outcome.metric("heard"), outcome.node_metric("heard").map(|it| it.iter().sum()));
    assert!(outcome.metrics().any(|(name, value): (String, f64)| name == "x.p50" && value > 0.0));

    let copy: PathBuf = Destination::Numbered(path("a")).copy_from(path("a"))?;
    assert_eq!(Destination::Replace(copy.clone()).copy_from(path("a"))?, path("a-2"));
    let mut report = Report::new(&copy);
    (report.nodes, report.from, report.to) = (vec!["1".to_owned()], None, Some(SECOND));
    assert!(report.draw(&control)?.starts_with(&report.folder));

    let (mut trace, mut events) = (Trace::new(&copy), 0);
    (trace.nodes, trace.events) = (vec!["1".to_owned()], vec![EventKind::Send]);
    (trace.from, trace.to, trace.message, trace.why) = (Some(SECOND), None, None, None);
    trace.read(&control, |event: &TraceEvent| {
        assert!(event.time() >= 1.0 && event.node() == "1" && event.kind() == EventKind::Send);
        events += usize::from(event.json().starts_with('{'));
        ControlFlow::Continue(())
    })?;
    assert!(events > 0 && trace.file.is_file());
    assert_eq!(trace.split(path("text"), TraceStyle::Text, &control)?, 1);
    assert_eq!(trace.split(path("json"), TraceStyle::Json, &control)?, 1);

    let live = experiment.engine(Engine::Live).threads(1);
    let live = app().run_into(&live, path("live"))?;
    let mut recording = Recording::open(path("live"))?;
    recording.experiment = recording.experiment.set("trace.enabled", false)?;
    assert_eq!(app().replay(recording, None, &control)?.values(), live.values());
    Ok(())
}

#[test]
fn advice_is_followed_and_answers_are_solved_for_and_forecast() -> Result<(), Error> {
    let (app, control) = (App::new(), Control::new());
    let lossy =
        ring("protocol = { name = 'opinions', susceptibility = 0.5 }\nstop.activations = 4e4");
    let lossy = lossy.set("network.loss", 0.5)?.engine(Engine::Inline);
    let outcome = app.run(&lossy)?;
    assert!(outcome.verdict() == Some(Verdict::Biased) && outcome.noise() > Some(0.0));
    let cured = outcome.advice().try_fold(lossy, |it, (key, value)| {
        assert!(!value.to_string().is_empty());
        it.set(key, value)
    })?;

    let forecast = app.forecast(&cured.set("network.loss", 0)?, 0.01, &control)?;
    assert!(forecast.activations() > Some(0) && forecast.time() > Some(Duration::ZERO));
    assert!(forecast.wall_time().is_some() && forecast.reason().is_none());
    let _: &[String] = forecast.assumptions();

    let solution = app.solve(&ring("protocol.name = 'averaging'"), Some(9), None, &control)?;
    assert_eq!((solution.names().len(), solution.values().len(), solution.steps()), (6, 6, 9));
    assert!(
        solution.exact().is_some() && solution.error() > Some(0.0) && solution.rate() < Some(1.0)
    );
    assert!(solution.components().is_empty() && !solution.was_interrupted());
    assert_eq!(solution.folder(), None::<&Path>);
    Ok(())
}

#[test]
fn a_sweep_is_shared_out() -> Result<(), Error> {
    let folder = tempfile::tempdir().unwrap();
    let mut sweep = Sweep::new(ring("protocol.name = 'rumour'\nsweep.replications = 4"), &folder);
    (sweep.replace, sweep.jobs, sweep.among) = (false, NonZeroUsize::new(1), None::<PathBuf>);
    sweep.shard = "0/2".parse().ok();
    let outcome = App::new().sweep(&sweep, &Control::new())?;
    assert_eq!((outcome.runs(), outcome.missing(), outcome.was_interrupted()), (4, 2, false));
    assert_eq!(outcome.folder(), sweep.folder);

    let mut slurm = Slurm::default();
    (slurm.shards, slurm.shards_at_once) = (NonZeroUsize::new(2), NonZeroUsize::new(1));
    slurm.options.push("--array=1".to_owned());
    (sweep.slurm, sweep.experiment) = (Some(slurm), ring("protocol.name = 'voter'"));
    assert!(App::new().sweep(&sweep, &Control::new()).unwrap_err().is_bad_input());
    Ok(())
}

#[test]
fn a_search_finds_a_failure() -> Result<(), Error> {
    let keys =
        "protocol = { name = 'handlers', most_restarts = 0 }\nstop.time = 3\nexplore.seeds = 20";
    let mut search = Search::new(ring(keys));
    (search.jobs, search.destination) = (NonZeroUsize::new(1), None);
    let exploration = app().explore(&search, &Control::new())?;
    assert!(
        exploration.seeds() > 0 && !exploration.was_interrupted() && exploration.passed().is_err()
    );
    let failure: &Counterexample = exploration.failure().unwrap();
    assert_eq!(
        (failure.invariant(), failure.fault_count(), failure.folder()),
        ("few restarts", 1, None)
    );
    let again = app().run(failure.experiment())?;
    assert_eq!((again.broken_invariant(), again.time()), (Some("few restarts"), failure.time()));
    search.experiment.set("protocol.most_restarts", 99)?.explore(handlers)
}

#[test]
fn any_protocol_is_stepped() -> Result<(), Error> {
    let mut simulation: Simulation = App::new().simulate(&ring("protocol.name = 'rumour'"))?;
    simulation.inject(Fault::pause(["3"]).lasting(SECOND))?;
    simulation.run_for(SECOND / 2)?;
    assert!(simulation.is_paused(NodeId::new(3)) && !simulation.is_down(NodeId::new(3)));
    let all_know = |now: &Simulation| now.metric("coverage") == Some(1.0);
    assert!(simulation.run_until_holds(99 * SECOND, all_know)? >= Some(SECOND));
    assert_eq!(simulation.error(), Some(0.0));
    let _: bool = simulation.is_done();
    Ok(())
}

#[derive(Deserialize, Serialize)]
struct Inputs {
    data: TableFile,
    column: NodeName,
    vectors: NodeValues,
    names: NodeValues,
}

fn read_inputs(inputs: Inputs, setup: &mut Setup) -> Result<AnyProtocol, Error> {
    let table: DataTable = setup.table("protocol.data", &inputs.data)?;
    let NodeName(name) = &inputs.column;
    let column = table.find("protocol.column", name)?;
    assert_eq!((table.row_count(), &*table.columns()[column]), (2, "size"));
    assert!(table.has_quantities(column) && table.numbers(column)? == [1.5, 4.5]);
    assert_eq!(table.nodes(0, setup)?, [1, 0].map(NodeId::new));
    assert_eq!((inputs.vectors.components().len(), inputs.vectors.split("k", 2)?.len()), (2, 2));
    assert_eq!(inputs.names.as_names(), Some(vec!["a"]));
    assert_eq!(setup.measured_components(), ["dx", "dy"]);
    assert_eq!(setup.component_measurements(1)?, Some(vec![2.5]));
    assert_eq!(setup.component_weights(1)?, None);
    let _: Vec<&str> = setup.unused_edge_numbers();
    let link: Link = setup.undirected_wiring(None).link(0);
    assert_eq!(link.peer(), NodeId::new(1));
    Err(Error::new("all read"))
}

#[test]
fn inputs_are_read() -> Result<(), Error> {
    let experiment = Experiment::parse(
        r#"graph.columns.measurement = ["dx", "dy"]
        [protocol]
        name = "reader"
        data = { text = "node,size\nb,1.5\na,4.5" }
        column = "size"
        vectors = [[1, 2], [3, 4]]
        names = ["a"]"#,
    )?
    .graph_from_memory("survey", "source,target,dx,dy\na,b,1.5,2.5\n")?;
    let error = App::new().protocol("reader", read_inputs).run(&experiment).unwrap_err();
    assert_eq!(error.to_string(), "all read");

    let (graph, folder) = (experiment.describe_graph()?, tempfile::tempdir().unwrap());
    assert_eq!((graph.node_count(), graph.edge_count()), (2, 1));
    graph.write(folder.path().join("graph.csv"), &Control::new())?;
    assert!(
        Experiment::examples().any(|(name, text)| name == "moving" && text.contains("waypoint"))
    );
    assert!(Experiment::schema().contains("link_churn"));
    Ok(())
}
