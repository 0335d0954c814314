//! Whatever the command line does, a library user can do.

use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ergonet::{
    App, Control, Destination, Engine, EventKind, Experiment, Notice, Recording, Report, Sweep,
    Trace, TraceStyle,
};

use crate::support::{
    IRREGULAR, Sandbox, THREE_PROTOCOLS, assert_close, assert_mentions, experiment,
};

/// Cancels once so much of the work is done.
fn cancelling_at(share: f64) -> Control {
    let flag = Arc::new(AtomicBool::new(false));
    Control::new().cancelled_by(flag.clone()).on_progress(move |progress| {
        flag.fetch_or(!progress.is_setting_up() && progress.share() >= share, Ordering::SeqCst);
    })
}

#[test]
fn results_display_and_serialize_as_the_commands_print_them() {
    let (sandbox, app, control) = (Sandbox::new(), App::new(), Control::new());
    let text = [IRREGULAR, THREE_PROTOCOLS[1], "stop.activations = 500"].concat();
    sandbox.write("e.toml", &text);
    let experiment = Experiment::parse(&text).unwrap();

    let graph = experiment.describe_graph().unwrap();
    assert_eq!((graph.node_count(), graph.edge_count()), (6, 8));
    assert_eq!(format!("{graph}\n"), sandbox.succeeds(&["graph", "e.toml"]));
    graph.write(sandbox.path("copy.csv"), &control).unwrap();
    assert_eq!(sandbox.json(&["graph", "copy.csv"])["edges"], 8);

    let solution = app.solve(&experiment, None, None, &control).unwrap();
    assert_close(solution.values(), solution.exact().unwrap(), 1e-11);
    assert_eq!(serde_json::json!(solution), sandbox.json(&["solve", "e.toml"]));

    let outcome = app.run_with(&experiment, None, &control).unwrap();
    let [mut ours, mut printed] = [serde_json::json!(outcome), sandbox.json(&["run", "e.toml"])];
    assert_ne!(ours["wall_seconds"].take(), printed["wall_seconds"].take());
    assert_eq!(ours, printed);
    assert_eq!(format!("{}\n", Experiment::schema()), sandbox.succeeds(&["schema"]));
}

#[test]
fn a_cancelled_run_keeps_what_it_has_reached() {
    let sandbox = Sandbox::new();
    let long = experiment(&[IRREGULAR, THREE_PROTOCOLS[0], "stop.activations = 1e6"]);
    let destination = Some(Destination::Numbered(sandbox.path("run")));
    let outcome = App::new().run_with(&long, destination, &cancelling_at(0.1)).unwrap();
    assert!(outcome.was_interrupted() && (100_000..200_000).contains(&outcome.activations()));
    assert!(outcome.folder().unwrap().join("report.html").exists());

    let solution = App::new().solve(&long, Some(1000), None, &cancelling_at(0.1)).unwrap();
    assert_eq!((solution.was_interrupted(), solution.steps()), (true, 100));
}

#[test]
fn a_cancelled_sweep_goes_on_where_it_was() {
    let sandbox = Sandbox::new();
    let grid = "stop.activations = 200\nsweep = { replications = 4, vary.network.loss = [0, 0.1] }";
    let mut sweep =
        Sweep::new(experiment(&[IRREGULAR, THREE_PROTOCOLS[1], grid]), sandbox.path("s"));
    sweep.jobs = Some(1.try_into().unwrap());
    let outcome = App::new().sweep(&sweep, &cancelling_at(0.25)).unwrap();
    assert_eq!((outcome.was_interrupted(), outcome.runs(), outcome.missing()), (true, 8, 6));
    let outcome = App::new().sweep(&sweep, &Control::new().program("mine")).unwrap();
    assert_eq!((outcome.missing(), &serde_json::json!(outcome)["ran"]), (0, &6.into()));
    assert_eq!(sandbox.read("s/runs.csv").matches("mine run experiment.toml").count(), 8);
}

#[test]
fn notes_and_log_lines_go_to_the_listener() {
    let heard = Arc::new(Mutex::new(Vec::new()));
    let sink = heard.clone();
    let control = Control::new().log_filter("debug");
    let control = control.on_notice(move |notice| sink.lock().unwrap().push(notice.clone()));
    let text = "graph.generator = 'ring'\nprotocol.name = 'localization'\nstop.activations = 1";
    App::new().run_with(&experiment(&[text]), None, &control).unwrap();
    let heard = heard.lock().unwrap();
    assert!(matches!(heard[..], [Notice::Note(_), Notice::Log(_), Notice::Log(_)]), "{heard:?}");
}

#[test]
fn a_traced_live_run_is_read_redrawn_and_replayed() {
    let (sandbox, app, control) = (Sandbox::new(), App::new(), Control::new());
    let keys = "trace.enabled = true\nstop.time = 9";
    let live = experiment(&[IRREGULAR, THREE_PROTOCOLS[0], keys]).engine(Engine::Live);
    let folder = sandbox.path("run");
    let outcome = app.run_into(&live, &folder).unwrap();

    let (mut trace, mut sends) = (Trace::new(&folder), 0);
    trace.events.push(EventKind::Send);
    let count = |event: &ergonet::TraceEvent| {
        assert!(event.kind() == EventKind::Send && event.time() <= 9.0);
        assert_mentions(event.json(), &[&format!(r#""node":"{}""#, event.node())]);
        sends += 1;
        ControlFlow::Continue(())
    };
    trace.read(&control, count).unwrap();
    assert_eq!(sends, outcome.messages().sent);
    assert_eq!(trace.split(sandbox.path("logs"), TraceStyle::Text, &control).unwrap(), 6);

    let mut report = Report::new(&folder);
    report.from = Some(Duration::from_secs(5));
    assert_mentions(&crate::support::read(report.draw(&control).unwrap()), &["from 5."]);

    let replayed = app.replay(Recording::open(&folder).unwrap(), None, &control).unwrap();
    assert_eq!(replayed.estimates(), outcome.estimates());
}

#[test]
fn a_graph_from_memory_stays_with_the_results_and_with_their_copy() {
    let (sandbox, app) = (Sandbox::new(), App::new());
    let keys =
        experiment(&["protocol.name = 'pagerank'\nstop.activations = 500\ngraph.first_node = 7"]);
    let from = |content: &str| keys.clone().graph_from_memory("<mine>", content).unwrap();
    let matrix = "%%MatrixMarket matrix coordinate real general\n3 3 2\n1 2 1\n2 1 5\n";
    let outcome = app.run_into(&from(matrix), sandbox.path("first")).unwrap();
    assert_eq!(Vec::from_iter(outcome.names()), ["7", "8", "9"]);

    sandbox.write("first/notes.txt", "mine");
    let copy = |destination: Destination| destination.copy_from(sandbox.path("first"));
    copy(Destination::Folder(sandbox.path("copy"))).unwrap();
    assert!(copy(Destination::Folder(sandbox.path("copy"))).is_err());
    assert!(copy(Destination::Replace(sandbox.path("first"))).is_err());
    copy(Destination::Replace(sandbox.path("copy"))).unwrap();
    assert!(!sandbox.path("copy/notes.txt").exists());
    std::fs::remove_dir_all(sandbox.path("first")).unwrap();
    let again = Experiment::from_file(sandbox.path("copy/experiment.toml")).unwrap();
    assert_eq!(app.run(&again).unwrap().estimates(), outcome.estimates());

    let refusal = |content: &str| app.run(&from(content)).unwrap_err().to_string();
    assert_mentions(&refusal(&matrix.replace("1 5", "1 -5")), &["<mine>:4", "negative"]);
    assert_mentions(&refusal("a b\nb c\n"), &["graph.first_node", "names of their own"]);
}

#[test]
fn a_table_can_stand_in_the_experiment_itself() {
    let keys = "graph = { generator = 'ring', nodes = 3 }\nstop.activations = 1
        protocol = { name = 'regression', target = 'y' }";
    let run = |text| App::new().run(&experiment(&[keys]).set("protocol.data.text", text)?);
    let line = run("x,y\n0,1\n1,3\n2,5\n4,9\n").unwrap();
    assert_eq!(line.components(), ["x", "intercept"]);
    assert_close(&line.exact().unwrap()[..2], &[2.0, 1.0], 1e-9);
    assert_mentions(&run("x,y\n0,1\n1,3\n2,?\n").unwrap_err().to_string(), &["protocol.data:4"]);
}
