//! A run on any number of threads leaves the files of a run on one.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering::SeqCst};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ergonet::{
    App, Context, Control, Destination, Engine, Experiment, Link, Moment, NodeId, NodeMetrics,
    Notice, Protocol, Reading, tracing,
};
use proptest::prelude::*;
use proptest::sample::{select, subsequence};
use proptest::test_runner::RngSeed;
use serde::{Deserialize, Serialize};
use serde_json::Value;

use crate::engines_agree::{EXTRAS, FAULTS, GRAPHS, LOSSES, PROTOCOLS};
use crate::examples::example;
use crate::support::tree::tree;
use crate::support::{Sandbox, assert_mentions, experiment};

/// It does all that depends on the order of events across nodes.
#[derive(Default, Deserialize, Serialize)]
#[serde(default)]
pub struct Busybody {
    /// The chance that a handler panics.
    panics: f64,
    /// The same for a witness.
    witness_panics: f64,
    /// The chance that a node is done after an event.
    done: f64,
    /// So many timers ring in one instant at every fourth node, first at the last of those.
    rings: u64,
    /// The first node panics then.
    panics_at: Option<f64>,
}

/// A timer with this token or more has so many more to follow it.
const LAST_RING: u64 = 3;
const DOOM: u64 = 2;

impl Busybody {
    fn fidget(&self, x: &mut f64, context: &mut Context<f64>) {
        *x = 0.5 * *x + context.moment().activations() as f64;
        let other = NodeId::new(context.random().below(9));
        let (x, is_fatal) = (*x, context.random().chance(self.witness_panics));
        if context.random().chance(0.5) {
            context.witness(move |truth| {
                assert!(!is_fatal, "seen too much");
                truth.record(
                    "seen",
                    truth.down_for(other).unwrap_or(x) + f64::from(truth.is_paused(other)),
                );
            });
        }
        context.record("seen", x.sqrt());
        context.mark_latest("last");
        if context.random().chance(0.2) {
            tracing::info!(x, "fidgets");
        }
        assert!(!context.random().chance(self.panics), "unlucky at {x}");
        let is_done = context.random().chance(self.done);
        context.set_done(is_done);
        // A timer that is started early, and due at once, has a lower number than what follows.
        match context.random().below(8) {
            0 => context.set_timer(Duration::ZERO, 0),
            1 => context.send(context.id(), x),
            2 => context.send(other, x),
            3 => context.set_timer(Duration::from_millis(250), 1),
            _ => {}
        }
    }
}

impl Protocol for Busybody {
    type Node = f64;
    type Message = f64;

    fn init(&self, id: NodeId) -> f64 {
        id.index() as f64
    }

    fn on_start(&self, x: &mut f64, context: &mut Context<f64>) {
        context.links().for_each(|link| context.send(link.peer(), *x));
        let id = context.id().index();
        if self.rings > 0 && id % 4 == 3 {
            context.set_timer(
                Duration::from_micros(1_100_000 - id as u64),
                LAST_RING + self.rings - 1,
            );
        }
        if let Some(seconds) = self.panics_at.filter(|_| id == 0) {
            context.set_timer(Duration::from_secs_f64(seconds), DOOM);
        }
        self.fidget(x, context);
    }

    fn on_activation(&self, x: &mut f64, context: &mut Context<f64>, link: Link) {
        context.send(link.peer(), *x);
        self.fidget(x, context);
    }

    fn on_message(&self, x: &mut f64, context: &mut Context<f64>, _: NodeId, theirs: f64) {
        *x += theirs.sin();
        self.fidget(x, context);
    }

    fn on_timer(&self, x: &mut f64, context: &mut Context<f64>, token: u64) {
        assert!(token != DOOM, "doomed");
        if token > LAST_RING {
            context.set_timer(Duration::ZERO, token - 1);
        }
        if token <= LAST_RING || token.is_multiple_of(20_000) {
            self.fidget(x, context);
        }
    }

    fn read(&self, x: &f64, moment: Moment) -> Reading {
        Reading::new(x + moment.activations() as f64)
    }

    fn measure(&self, _: &f64, metrics: &mut NodeMetrics) {
        metrics.set("first_is_down", metrics.is_down(NodeId::new(0)).into());
    }
}

pub fn app() -> App {
    crate::examples::app().protocol("busybody", |keys: Busybody, _| Ok(keys))
}

/// A run's files, but for what tells how long it took and on how many cores.
pub fn results(folder: &Path) -> BTreeMap<String, Vec<u8>> {
    let mut files = if folder.exists() { tree(folder) } else { BTreeMap::new() };
    files.remove("report.html");
    if let Some(bytes) = files.get_mut("summary.json") {
        let mut summary: BTreeMap<String, Value> = serde_json::from_slice(bytes).unwrap();
        summary.retain(|key, _| !["threads", "ranks", "wall_seconds", "command"].contains(&&**key));
        *bytes = serde_json::to_vec_pretty(&summary).unwrap();
    }
    files
}

#[track_caller]
pub fn assert_same_files(one: &BTreeMap<String, Vec<u8>>, other: &BTreeMap<String, Vec<u8>>) {
    assert!(one.keys().eq(other.keys()), "{:?} against {:?}", one.keys(), other.keys());
    if let Some((name, bytes)) = one.iter().rfind(|(name, bytes)| other[*name] != **bytes) {
        let [one, other] = [bytes, &other[name]].map(|bytes| String::from_utf8_lossy(bytes));
        let first = one.lines().zip(other.lines()).find(|(one, other)| one != other);
        panic!("{name} differs: {first:?}");
    }
}

#[derive(Clone, Copy)]
enum Threads {
    AsManyAsPay,
    Exactly(usize),
    /// Their number and their nodes keep changing, as the real time makes them do now and then.
    Restless(usize),
}

/// The files, the log and the error.
fn leavings(experiment: &Experiment, threads: Threads) -> BTreeMap<String, Vec<u8>> {
    let (sandbox, log) = (Sandbox::new(), Arc::new(Mutex::new(String::new())));
    let heard = log.clone();
    let control = Control::new().log_filter("info").on_notice(move |notice| {
        if let Notice::Log(line) = notice {
            *heard.lock().unwrap() += &format!("{line}\n");
        }
    });
    let experiment = experiment.clone().engine(Engine::Inline);
    let (experiment, control) = match threads {
        Threads::AsManyAsPay => (experiment, control),
        Threads::Exactly(count) => (experiment.threads(count), control),
        Threads::Restless(most) => (experiment.threads(most), control.with_restless_threads()),
    };
    let outcome =
        app().run_with(&experiment, Some(Destination::Folder(sandbox.path("out"))), &control);
    let error = match outcome {
        Ok(outcome) => {
            let taken = serde_json::to_value(&outcome).unwrap()["threads"].as_u64().unwrap();
            if let Threads::Exactly(asked) = threads {
                assert_eq!(taken as usize, asked.min(outcome.names().len()));
            }
            String::new()
        }
        Err(error) if error.to_string().contains("panicked") => error.to_string(),
        Err(error) => panic!("{error}"),
    };
    let mut files = results(&sandbox.path("out"));
    files.extend([
        ("~error".into(), error.into()),
        ("~log".into(), log.lock().unwrap().clone().into()),
    ]);
    files
}

#[track_caller]
fn assert_splits(experiment: &Experiment, threads: &[usize]) -> BTreeMap<String, Vec<u8>> {
    let alone = leavings(experiment, Threads::Exactly(1));
    for threads in threads.iter().copied().map(Threads::Exactly).chain([Threads::Restless(4)]) {
        assert_same_files(&alone, &leavings(experiment, threads));
    }
    alone
}

const MORE_PROTOCOLS: &[&str] = &[
    "'rumour', mode = 'push-pull'",
    "'sir'",
    "'voter'",
    "'regression'",
    "'localization', truth = { uniform = [[0, 1], [0, 5]] }",
    "'busybody'",
    "'busybody', done = 0.7",
    "'busybody', done = 0.9",
];
const DELAYS: &[&str] = &[
    "0.25",
    "'1ns'",
    "{ kind = 'uniform', min = 0.01, max = 0.5 }",
    "{ kind = 'exponential', mean = 0.3, min = 0.2 }",
    "{ kind = 'normal', mean = 0.1, stdev = 0.2, min = 0.05 }",
    "{ kind = 'log-normal', median = 3, sigma = 1, min = 2 }",
    "{ kind = 'pareto', min = 0.01, shape = 0.9 }",
];
const MORE_EXTRAS: &[&str] = &[
    "observe.traffic = true",
    "observe.every = 0.75",
    "nodes.processing = { kind = 'exponential', mean = 0.02 }",
    "nodes.join = { 2 = 3 }\nnodes.leave = { 7 = 9 }",
    "graph.link_churn = { up = 3, down = 1 }",
];
const STOPS: &[&str] = &["time = 20", "activations = 300", "activations = 256"];

fn mix() -> impl Strategy<Value = String> {
    let some = |all: Vec<&'static str>| prop_oneof![Just(Vec::new()), subsequence(all, 0..5)];
    let protocols = prop_oneof![select(PROTOCOLS), select(MORE_PROTOCOLS)];
    let network = (select(DELAYS), select(LOSSES), some([EXTRAS, MORE_EXTRAS].concat()));
    let rest = (any::<u32>(), 1..3, select(STOPS), any::<bool>());
    (select(GRAPHS), protocols, network, some(FAULTS.to_vec()), rest).prop_map(
        |(graph, protocol, (delay, loss, extras), faults, (seed, format, stop, is_traced))| {
            format!(
                "seed = {seed}\nformat = {format}\ngraph.nodes = 9\ngraph.generator = '{}\n\
                 protocol = {{ name = {protocol} }}\nnetwork.delay = {delay}\nnetwork.loss = {loss}\n\
                 faults = [{}]\nstop.{stop}\ntrace.enabled = {is_traced}\ntrace.timers = true\n{}",
                graph.replace(", ", "\ngraph."),
                faults.join(", "),
                extras.join("\n")
            )
        },
    )
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 200, rng_seed: RngSeed::Fixed(1), failure_persistence: None, max_shrink_iters: 50, ..Default::default() })]

    #[test]
    fn under_any_mix_of_protocol_network_and_faults(text in mix(), threads in 2..6_usize) {
        assert_splits(&experiment(&[&text]), &[threads]);
    }
}

const BUSY: &str =
    "graph = { generator = 'ring', nodes = 9, reach = 2 }\nprotocol.name = 'busybody'";

#[test]
fn when_many_events_share_an_instant() {
    // There are several activations a nanosecond, and more of them than are dealt at once.
    for (format, traced) in [(1, "30ns"), (2, "30ns"), (2, "0ns")] {
        let keys = format!(
            "format = {format}\nactivation.rate = 3e8\nnetwork.delay = '3ns'\nstop.activations = 14_000
            trace.to = '{traced}'\nfaults = [{{ at = '9ns', until = '20ns', crash = [1, 7] }}]"
        );
        assert_splits(&experiment(&[BUSY, &keys]), &[2, 3]);
    }
}

#[test]
fn when_an_instant_has_more_events_than_a_worker_handles_at_once() {
    let keys = "format = 2\nnetwork.delay = 2\nprotocol.rings = 200_000\nstop.time = 6";
    for (seed, more) in (0..).zip([
        "faults = [{ churn = { up = 3, down = 1 } }]\ntrace.nodes = [0, 4, 6, 8]",
        "protocol.done = 0.6",
        "protocol.done = 0.7",
        "protocol.done = 0.8",
        "protocol.panics_at = 1.099995",
        "protocol.panics_at = 1.2",
    ]) {
        assert_splits(&experiment(&[BUSY, keys, more]).seed(seed), &[2, 3]);
    }
}

/// Cancels a run at its first warning, and keeps them all.
pub fn cancelling_when_warned() -> (Control, Arc<Mutex<Vec<String>>>) {
    let (cancel, warnings) = (Arc::new(AtomicBool::new(false)), Arc::<Mutex<Vec<_>>>::default());
    let heard = warnings.clone();
    let control = Control::new().cancelled_by(cancel.clone()).on_notice(move |notice| {
        if let Notice::Warning(text) = notice {
            heard.lock().unwrap().push(text.clone());
            cancel.store(true, SeqCst);
        }
    });
    (control, warnings)
}

const ENDLESS: &str = "format = 2\nnetwork.delay = 2\nprotocol.rings = 1_000_000_000_000";

#[test]
fn an_endless_instant_is_warned_of_and_can_be_interrupted() {
    let mut traces = Vec::new();
    for threads in [1, 2, 3, 9] {
        let ((control, warnings), sandbox) = (cancelling_when_warned(), Sandbox::new());
        let folder = Some(Destination::Folder(sandbox.path("out")));
        let endless = experiment(&[BUSY, ENDLESS, "trace.to = 1.05"]).threads(threads);
        assert!(app().run_with(&endless, folder, &control).unwrap().was_interrupted());
        let warnings = warnings.lock().unwrap();
        assert_eq!(warnings.len(), 1, "{warnings:?}");
        assert_mentions(&warnings[0], &["has stood at 1.1 s"]);
        assert_eq!(sandbox.table("out/nodes.csv").len(), 9);
        traces.push(sandbox.read("out/trace.jsonl"));
    }
    assert!(traces[0].lines().count() > 50 && traces.iter().all(|trace| *trace == traces[0]));
}

#[test]
fn long_instants_of_several_workers_do_not_add_up_to_an_endless_one() {
    let (control, warnings) = cancelling_when_warned();
    let keys = "network.delay = 2\nprotocol.rings = 1_500_000\nstop.time = 2";
    app().run_with(&experiment(&[BUSY, keys]).threads(2), None, &control).unwrap();
    assert_eq!(*warnings.lock().unwrap(), [""; 0]);
}

#[test]
fn a_panic_before_an_endless_instant_ends_the_run() {
    let keys = "protocol.panics_at = 1.05\ntrace.to = 1.06";
    let files = assert_splits(&experiment(&[BUSY, ENDLESS, keys]), &[2, 3]);
    assert_mentions(&String::from_utf8_lossy(&files["~error"]), &["doomed"]);
}

#[test]
fn a_run_ends_in_the_instant_in_which_all_are_done() {
    for seed in 0..20 {
        let keys = "format = 2\nnetwork.delay = 4\nprotocol.done = 0.6\nstop.time = 999";
        let files = assert_splits(&experiment(&[BUSY, keys]).seed(seed), &[2, 20]);
        assert_mentions(
            std::str::from_utf8(&files["summary.json"]).unwrap(),
            &["\"stopped_by\": \"protocol\""],
        );
    }
}

#[test]
fn a_panic_names_the_same_first_failure() {
    let faults = "format = 2\nnetwork.delay = 2\nfaults = [{ churn = { up = 3, down = 1 } }]";
    for seed in 0..15 {
        for keys in [
            "protocol.panics = 0.02",
            "protocol.panics = 0.02\ntrace.enabled = true\nprotocol.done = 0.6",
            "protocol.panics = 0.3",
        ] {
            let files = assert_splits(&experiment(&[BUSY, faults, keys]).seed(seed), &[3]);
            // Some runs are over before their panic would come.
            assert!(
                keys.contains("done")
                    || String::from_utf8_lossy(&files["~error"]).contains("unlucky")
            );
        }
        // A witness that has waited cannot cut its own handler short, so only the error is the same.
        let witnessed = experiment(&[BUSY, faults, "protocol.witness_panics = 0.05"]).seed(seed);
        let [alone, split] = [1, 3].map(|threads| {
            leavings(&witnessed, Threads::Exactly(threads)).remove("~error").unwrap()
        });
        assert!(alone == split && !alone.is_empty());
    }
}

#[test]
fn async_nodes_and_hosted_libraries_split_too() {
    for name in ["heartbeat", "swim"] {
        let delay = toml::toml! { kind = "uniform" min = "1ms" max = "20ms" };
        let experiment = example(name).set("network.delay", delay).unwrap();
        assert_splits(&experiment.set("trace.to", 5).unwrap(), &[3]);
    }
}

#[test]
fn a_run_that_falls_idle_ends_at_its_last_event() {
    let keys = "graph = { generator = 'grid', nodes = 25 }\nprotocol = { name = 'rumour', mode = 'flood' }
        activation.rate = 0\nnetwork.delay = { kind = 'exponential', mean = 1, min = '1us' }\nnetwork.loss = 0.5";
    for more in ["", "network.reliable = true\nfaults = [{ crash = [24] }]\nstop.time = 1e3"] {
        assert_splits(&experiment(&[keys, more]), &[2, 7]);
    }
}

#[test]
fn a_run_gets_past_a_long_start_and_empty_windows() {
    let keys = "format = 2\nreference = false\ngraph = { generator = 'star', nodes = 150_000 }
        protocol.name = 'averaging'\nnetwork.delay = '2ms'\nactivation.rate = 2e-5\nstop.time = 5";
    let [alone, split] =
        [1, 2].map(|threads| app().run(&experiment(&[keys]).threads(threads)).unwrap());
    assert!(alone.activations() > 0 && alone.values() == split.values());
}

#[test]
fn on_large_graphs_with_any_number_or_as_many_as_pay() {
    let keys = "format = 2\nreference = false\ngraph.nodes = 12_000\nstop.activations = 3e5
        network = { loss = 0.05, delay = { kind = 'exponential', mean = 0.1, min = 0.05 } }";
    for more in [
        "graph.generator = 'barabasi-albert'\nprotocol.name = 'pagerank'",
        "graph.generator = 'star'\nprotocol.name = 'push-sum'",
        "graph.generator = 'ring'\nprotocol.name = 'voter'",
    ] {
        for reliable in [false, true] {
            let experiment = experiment(&[keys, more]).set("network.reliable", reliable).unwrap();
            assert_same_files(
                &assert_splits(&experiment, &[3]),
                &leavings(&experiment, Threads::AsManyAsPay),
            );
        }
    }
}

#[test]
fn a_run_that_cannot_be_split_says_what_to_change() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "e.toml",
        "graph = { generator = 'ring', nodes = 9 }\nprotocol.name = 'averaging'\nstop.time = 3",
    );
    let run = |more: &[&str]| {
        let (out, errors) =
            sandbox.expect(0, &[&["run", "e.toml", "--threads", "2", "--json"], more].concat());
        (serde_json::from_str::<Value>(&out).unwrap()["threads"].as_u64().unwrap(), errors)
    };
    assert_eq!(run(&["--set", "network.delay=1"]), (2, String::new()));
    for (more, words) in [
        (&["--set", "network.delay={kind='exponential',mean=1}"][..], "`min`"),
        (&["--set", "network.delay=1", "--set", "faults=[{at=1,delay=0}]"], "`min`"),
        (&["--set", "network.delay=1", "--engine", "actors"], "engine = \"inline\""),
    ] {
        let (threads, errors) = run(more);
        assert!(threads == 1 && errors.contains(words), "{errors}");
    }
    sandbox.refuses(&["run", "e.toml", "--threads", "0"], &["threads"]);
    let late = "network.delay={kind='exponential',mean=1,min=2}";
    sandbox.refuses(&["run", "e.toml", "--set", late], &["network.delay.min", "above the mean"]);

    let warnings = Arc::new(Mutex::new(String::new()));
    let heard = warnings.clone();
    let control =
        Control::new().on_notice(move |notice| *heard.lock().unwrap() += &notice.to_string());
    app().run_with(&example("election").threads(2), None, &control).unwrap();
    assert_mentions(&warnings.lock().unwrap(), &["invariants.enabled = false"]);
}
