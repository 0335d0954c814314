//! The search finds planted bugs, shrinks them, and leaves what repeats them.

use std::num::NonZeroUsize;
use std::ops::ControlFlow;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ergonet::{
    App, Context, Control, Destination, EventKind, Experiment, Exploration, Link, NoParameters,
    NodeId, Protocol, Search, Trace,
};

use crate::examples::{app, election, example};
use crate::support::{ENGINES, Sandbox, assert_mentions, experiment};

fn explore(app: &App, experiment: Experiment) -> Exploration {
    app.explore(&Search::new(experiment), &Control::new()).unwrap()
}

fn forgetful() -> Experiment {
    example("election")
        .set("protocol.persist_vote", false)
        .unwrap()
        .set("explore.seeds", 10_000)
        .unwrap()
}

#[test]
fn the_election_passes_ten_thousand_seeds() {
    let exploration = explore(&app(), example("election").set("explore.seeds", 10_000).unwrap());
    exploration.passed().unwrap();
    assert_eq!(exploration.seeds(), 10_000);
    assert_eq!(exploration.to_string().matches("held in every run").count(), 2);
}

#[test]
fn a_vote_that_is_not_persisted_gives_two_leaders_with_a_few_faults() {
    for seed in [1, 20_000, 40_000] {
        let exploration = explore(&app(), forgetful().seed(seed));
        let failure = exploration.failure().unwrap();
        assert_eq!(failure.invariant(), "one leader a term");
        assert!(
            failure.fault_count() <= 5 && failure.time() < Duration::from_secs(2),
            "{exploration}"
        );
        for engine in &ENGINES[..2] {
            let again = app().run(&failure.experiment().clone().engine(*engine)).unwrap();
            assert_eq!(
                (again.broken_invariant(), again.time()),
                (Some(failure.invariant()), failure.time())
            );
        }
        let mended = failure.experiment().clone().set("protocol.persist_vote", true).unwrap();
        assert_eq!(app().run(&mended).unwrap().broken_invariant(), None);
    }
}

#[test]
fn the_number_of_cores_changes_nothing() {
    let found = [1, 3].map(|jobs| {
        let mut search = Search::new(forgetful());
        search.jobs = NonZeroUsize::new(jobs);
        let mut summary =
            serde_json::to_value(app().explore(&search, &Control::new()).unwrap()).unwrap();
        summary["wall_seconds"].take();
        summary
    });
    assert_eq!(found[0], found[1]);
}

#[test]
fn a_test_fails_with_the_experiment_that_shows_the_bug() {
    let error = forgetful().explore(election::election).unwrap_err().to_string();
    let file = &error[error.find("# This run breaks").unwrap()..];
    let outcome = app().run(&Experiment::parse(file).unwrap()).unwrap();
    assert_eq!(outcome.broken_invariant(), Some("one leader a term"));
    example("election").set("explore.seeds", 50).unwrap().explore(election::election).unwrap();
}

#[test]
fn the_trace_leads_back_from_the_failure_to_a_start() {
    let (sandbox, mut search) = (Sandbox::new(), Search::new(forgetful()));
    search.destination = Some(Destination::Folder(sandbox.path("out")));
    app().explore(&search, &Control::new()).unwrap();
    let summary: serde_json::Value =
        serde_json::from_str(&sandbox.read("out/summary.json")).unwrap();
    let (mut trace, mut events) = (Trace::new(sandbox.path("out")), Vec::new());
    trace.why = summary["broken"]["cause"].as_u64();
    let each = |event: &ergonet::TraceEvent| {
        events
            .push((event.kind(), serde_json::from_str::<serde_json::Value>(event.json()).unwrap()));
        ControlFlow::Continue(())
    };
    trace.read(&Control::new(), each).unwrap();
    let struck = |fault: &str| events.iter().any(|it| it.1["fault"] == fault);
    assert!(struck("crash"), "{events:?}");
    assert_mentions(&sandbox.read("out/report.html"), &["{ crash = [&quot;"]);
    events.retain(|it| it.0 != EventKind::Fault);
    assert_eq!((events[0].0, events[events.len() - 1].0), (EventKind::Start, EventKind::Broken));
    let made = events.iter().filter(|it| matches!(it.0, EventKind::Send | EventKind::SetTimer));
    let made: Vec<_> = made.map(|it| &it.1).collect();
    assert!(made.windows(2).all(|pair| pair[1]["cause"] == pair[0]["id"]), "{made:?}");
    let last = |back: usize| made[made.len() - back]["message"].to_string();
    assert!(last(1).contains("Vote") && last(2).contains("Ask"));
}

/// Takes every message to come once, and in order.
struct Trusting;

impl Protocol for Trusting {
    type Node = (u32, u32);
    type Message = u32;

    fn init(&self, _: NodeId) -> (u32, u32) {
        (0, 0)
    }

    fn on_activation(&self, (sent, _): &mut (u32, u32), context: &mut Context<u32>, link: Link) {
        *sent += 1;
        context.send(link.peer(), *sent);
    }

    fn on_message(&self, (_, last): &mut (u32, u32), _: &mut Context<u32>, _: NodeId, number: u32) {
        assert!(number != *last, "number {number} came twice");
        *last = number;
    }
}

#[test]
fn a_panic_is_a_failure_with_a_report_too() {
    let (sandbox, app) =
        (Sandbox::new(), App::new().protocol("own", |_: NoParameters, _| Ok(Trusting)));
    let keys = "graph.edges = [['a', 'b']]\nprotocol.name = 'own'\nexplore.state = 'kept'";
    let mut search = Search::new(Experiment::parse(keys).unwrap());
    search.destination = Some(Destination::Folder(sandbox.path("out")));
    let exploration = app.explore(&search, &Control::new()).unwrap();
    let failure = exploration.failure().unwrap();
    assert_eq!((failure.invariant(), failure.fault_count()), ("no node panics", 1));
    assert_mentions(&sandbox.read("out/failure.toml"), &["duplicate = "]);
    assert_mentions(&sandbox.read("out/report.html"), &["came twice", "Sequence diagram"]);
    let again = app.run(&Experiment::from_file(sandbox.path("out/failure.toml")).unwrap());
    assert_mentions(&again.unwrap_err().to_string(), &["node \"b\" panicked", "came twice"]);
}

/// Reports how many nodes are out, to a test that holds it against the bounds.
struct Census(Arc<Mutex<Vec<TimeAndNodesOut>>>);

type TimeAndNodesOut = (f64, Vec<usize>);

impl Protocol for Census {
    type Node = ();
    type Message = ();

    fn init(&self, _: NodeId) {}

    fn invariants(&self, invariants: &mut ergonet::Invariants<()>) {
        let seen = self.0.clone();
        invariants.over(|()| ()).always("anything", move |views| {
            let is_out = |id: &NodeId| views.is_paused(*id) || views.up().all(|(up, ())| up != *id);
            let out = views.all().map(|(id, ())| id).filter(is_out).map(NodeId::index).collect();
            seen.lock().unwrap().push((views.time(), out));
            true
        });
    }
}

#[test]
fn the_faults_stay_within_their_bounds() {
    let seen = Arc::new(Mutex::new(Vec::new()));
    let keys = "graph = { generator = 'complete', nodes = 7 }\nactivation.rate = 0\nstop.time = 50
        explore = { seeds = 200, until = 20, nodes = [0, 1, 2, 3], down_at_once = 2, kinds = ['crash', 'pause'] }";
    let shared = seen.clone();
    experiment(&[keys]).explore(move |_: NoParameters, _| Ok(Census(shared.clone()))).unwrap();
    let seen = seen.lock().unwrap();
    assert!(seen.iter().all(|(time, out)| *time <= 20.0 && out.iter().all(|node| *node < 4)));
    assert_eq!(seen.iter().map(|(_, out)| out.len()).max(), Some(2));
}

const AVERAGE: &str = "graph = { generator = 'ring', nodes = 5 }\nprotocol.name = 'push-sum'
    invariants = { error = 1e-6, after = 200 }\nexplore = { until = 20, state = 'kept' }\n";

#[test]
fn the_command_shows_that_loss_breaks_push_sum_and_reliable_delivery_mends_it() {
    let sandbox = Sandbox::new();
    sandbox.write("sum.toml", AVERAGE);
    let (out, _) = sandbox.expect(3, &["explore", "sum.toml", "--out", "out"]);
    assert_mentions(
        &out,
        &["shrunk to 1 fault", "\"the error is at most 1e-6\" broke", "run out/failure.toml"],
    );
    assert_mentions(
        &sandbox.expect(3, &["run", "out/failure.toml"]).0,
        &["\"the error is at most 1e-6\" broke"],
    );
    sandbox.refuses(&["explore", "sum.toml", "--out", "out"], &["already holds"]);

    let reliable = ["--set", "network.reliable=true", "--seeds", "40", "--out", "out", "--force"];
    let summary = sandbox.json(&[&["explore", "sum.toml"][..], &reliable].concat());
    assert_eq!((&summary["seeds"], &summary["invariants"][0]["held"]), (&40.into(), &40.into()));
    assert!(summary["failure"].is_null() && !sandbox.path("out/failure.toml").exists());
}

#[test]
fn a_search_that_shows_nothing_says_so() {
    let sandbox = Sandbox::new();
    sandbox.write("sum.toml", AVERAGE);
    let explore = |setting: &'static str| ["explore", "sum.toml", "--seeds", "3", "--set", setting];
    assert_mentions(&sandbox.expect(0, &explore("invariants={}")).1, &["states no invariants"]);
    let churn = explore("faults=[{ churn = { up = 1e6, down = 1 } }]");
    assert_mentions(&sandbox.expect(1, &churn).0, &["incomplete", "held in 0 runs"]);
    sandbox.refuses(&explore("stop.time=100"), &["stop.time", "raise it"]);
    sandbox.refuses(&explore("explore.nodes=['x']"), &["explore.nodes", "no node"]);
    sandbox.refuses(&explore("explore.shortest=99"), &["explore.shortest"]);
    sandbox.refuses(&explore("explore.kinds=['crush']"), &["did you mean \"crash\""]);
    sandbox.refuses(&explore("invariants={ error = 0.1 }"), &["`after`"]);

    let flood =
        experiment(&[AVERAGE, "activation.rate = 1e6"]).set("explore.events", 1000).unwrap();
    let cut = self::explore(&App::new(), flood.set("explore.seeds", 2).unwrap());
    assert_mentions(
        &cut.passed().unwrap_err().to_string(),
        &["2 runs had more events than explore.events"],
    );
}

#[test]
fn why_shows_the_faults_of_the_network_that_held_when_its_chain_began() {
    let sandbox = Sandbox::new();
    sandbox.write(
        "e.toml",
        "graph.edges = [['a', 'b'], ['b', 'c']]\nprotocol.name = 'averaging'\nstop.time = 30
        faults = [
            { at = 1, until = 2, partition = [['c']] },
            { at = 3, until = 4, delay = 0.1 },
            { at = 5, until = 8, partition = [['c']] },
            { at = 7, until = 40, partition = [['c']] },
        ]",
    );
    let times_of_faults = |out: &str, from: &str| {
        sandbox.succeeds(&["run", "e.toml", "--trace", "--set", from, "--out", out]);
        let lines = crate::support::json_lines(&sandbox.read(&format!("{out}/trace.jsonl")));
        let last = lines.iter().rfind(|it| it["event"] == "send").unwrap()["id"].to_string();
        let why = sandbox.succeeds(&["trace", out, "--json", "--why", &last]);
        let why = crate::support::json_lines(&why);
        let faults = why.iter().filter(|it| it["event"] == "fault");
        Vec::from_iter(faults.map(|it| it["t"].as_f64().unwrap()))
    };
    assert_eq!(times_of_faults("whole", "trace.from=0"), [5.0, 7.0, 8.0]);
    // The end at 8 s is not that of the partition that is seen to start.
    assert_eq!(times_of_faults("late", "trace.from=6"), [7.0, 8.0]);
}

#[test]
fn why_goes_back_to_an_activation_or_says_where_it_stops() {
    let sandbox = Sandbox::new();
    sandbox.write("e.toml", "graph.edges = [['a', 'b']]\nprotocol.name = 'averaging'\nstop.activations = 9\nnetwork.delay = 0.01");
    sandbox.succeeds(&["run", "e.toml", "--trace", "--out", "out"]);
    let lines = crate::support::json_lines(&sandbox.read("out/trace.jsonl"));
    let reply =
        lines.iter().filter(|it| it["event"] == "send" && it["cause"].is_u64()).nth(4).unwrap();
    let why = sandbox.succeeds(&["trace", "out", "--json", "--why", &format!("#{}", reply["id"])]);
    let why = crate::support::json_lines(&why);
    let kinds: Vec<_> =
        why.iter().map(|it| it["event"].as_str().unwrap()).filter(|it| *it != "state").collect();
    assert_eq!(kinds, ["activate", "send", "deliver", "send", "deliver"]);
    assert_eq!((&why[1]["id"], &why[0]["t"]), (&reply["cause"], &why[1]["t"]));
    sandbox.refuses(&["trace", "out", "--why", "99999"], &["no message or timer #99999"]);

    app()
        .run_into(&example("election").set("trace.enabled", true).unwrap(), sandbox.path("timers"))
        .unwrap();
    let lines = crate::support::json_lines(&sandbox.read("timers/trace.jsonl"));
    let first = lines.iter().find(|it| it["event"] == "send").unwrap()["id"].to_string();
    assert_mentions(
        &sandbox.expect(0, &["trace", "timers", "--why", &first]).1,
        &["trace.timers=true"],
    );
}
