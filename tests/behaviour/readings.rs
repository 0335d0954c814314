//! When the nodes are read, when a protocol ends its run, and how well those times are known.

use std::time::Duration;

use ergonet::{
    Actor, App, AsyncProtocol, Control, Engine, Fault, NoParameters, NodeId, Outcome, Simulation,
    Sweep,
};

use crate::examples::app;
use crate::support::probe::ONE_LINK;
use crate::support::{
    ENGINES, IRREGULAR, Sandbox, THREE_PROTOCOLS, assert_mentions, experiment, mean, run, traced,
};

const RUMOUR: &str = "graph = { generator = 'complete', nodes = 100 }\nactivation.per = 'node'
    protocol = { name = 'my-rumour', source = '0' }";

#[test]
fn a_run_ends_at_the_instant_at_which_the_last_node_is_done() {
    let experiment = experiment(&[RUMOUR, "network.delay = { kind = 'exponential', mean = 0.2 }"]);
    let (outcome, trace) = traced(&app(), &experiment);
    let last = trace.iter().rfind(|line| line["event"] == "state").unwrap()["t"].as_f64();
    assert_eq!((outcome.metric("time_to_all"), outcome.earliest_time()), (last, None));
    assert_eq!(trace.last().unwrap()["t"].as_f64(), last);
    assert_eq!(serde_json::json!(outcome)["stopped_by"], "protocol");
    for engine in [Engine::Inline, Engine::Actors] {
        assert_eq!(app().run(&experiment.clone().engine(engine)).unwrap().time(), outcome.time());
    }

    let mut simulation = app().simulate(&experiment).unwrap();
    let all_know = |now: &Simulation| now.ids().all(|id| now.reading(id).value() == Some(1.0));
    assert_eq!(simulation.run_until_holds(Duration::from_secs(2), all_know).unwrap(), None);
    assert_eq!((simulation.time(), simulation.is_done()), (Duration::from_secs(2), false));
    assert_eq!(
        simulation.run_until_holds(Duration::from_secs(99), all_know).unwrap(),
        Some(outcome.time())
    );
    simulation.run_until(Duration::from_secs(99)).unwrap();
    assert!(simulation.is_done() && simulation.activations() > 9000);

    let live = app().run(&experiment.engine(Engine::Live)).unwrap();
    let done = Duration::from_secs_f64(live.metric("time_to_all").unwrap());
    assert!(live.earliest_time().unwrap() <= done && done <= live.time() + Duration::from_nanos(1));
}

#[test]
fn the_mean_time_to_all_is_the_known_one() {
    let times: Vec<f64> = (0..400)
        .map(|seed| app().run(&experiment(&[RUMOUR]).seed(seed)).unwrap().time().as_secs_f64())
        .collect();
    // With k nodes informed, the next is after an exponential time of rate k(100 − k)/99.
    let waits = (1..100).map(|k| 99.0 / f64::from(k * (100 - k)));
    let (known, variance): (f64, f64) = (waits.clone().sum(), waits.map(|wait| wait * wait).sum());
    assert!(
        (mean(&times) - known).abs() < 4.0 * (variance / 400.0).sqrt(),
        "{} for {known}",
        mean(&times)
    );
}

#[test]
fn a_crash_that_loses_its_state_undoes_a_node() {
    let node = |actor: Actor<()>| async move {
        actor.sleep(Duration::from_secs(1 + 4 * actor.id().index() as u64)).await;
        actor.set_done(true);
    };
    let app = App::new().protocol("nap", move |_: NoParameters, _| Ok(AsyncProtocol::new(node)));
    let end = |state: &str| {
        let crash = format!("faults = [{{ at = 2, until = 7, crash = ['a'], state = '{state}' }}]");
        app.run(&experiment(&[ONE_LINK, "protocol.name = 'nap'", &crash]))
            .unwrap()
            .time()
            .as_secs_f64()
    };
    assert_eq!([end("kept"), end("lost")], [5.0, 8.0]);
}

#[test]
fn an_end_that_is_seen_at_a_reading_says_between_which_two_it_came() {
    let keys = "graph = { generator = 'ring', nodes = 200, reach = 20 }\nprotocol.name = 'averaging'\nstop.error = 0.01";
    let mut simulation = App::new().simulate(&experiment(&[keys])).unwrap();
    let truth = simulation
        .run_until_holds(Duration::from_secs(99), |now| now.error() <= Some(0.01))
        .unwrap();
    let gap = |outcome: Outcome| {
        assert!(outcome.earliest_time() < truth && truth <= Some(outcome.time()));
        assert_mentions(&outcome.to_string(), &["between the readings", "observe.every"]);
        outcome.time() - outcome.earliest_time().unwrap()
    };
    assert!(gap(run(&experiment(&[keys]))) > Duration::from_millis(100));
    assert!(gap(run(&experiment(&[keys, "observe.every = '5ms'"]))) <= Duration::from_millis(5));

    let sandbox = Sandbox::new();
    let sweep =
        experiment(&[keys, "sweep = { replications = 2, vary.protocol.gamma = [0.3, 0.5] }"]);
    App::new().sweep(&Sweep::new(sweep, sandbox.path("out")), &Control::new()).unwrap();
    let number = |row: &std::collections::HashMap<String, String>, column: &str| {
        row[column].parse::<f64>().unwrap()
    };
    assert!(
        sandbox
            .table("out/runs.csv")
            .iter()
            .all(|run| number(run, "earliest_time") < number(run, "time"))
    );
    assert_mentions(&sandbox.read("out/report.html"), &["only seen at readings"]);

    let surveyed = App::new().protocol("wait", |_: NoParameters, _| {
        let survey = |network: &mut ergonet::Survey| {
            if network.time() > 2.5 {
                network.end_run()
            }
        };
        Ok(AsyncProtocol::new(|_: Actor<()>| async {}).with_survey(survey))
    });
    let outcome = surveyed.run(&experiment(&[ONE_LINK, "protocol.name = 'wait'"])).unwrap();
    let middle = Duration::from_secs_f64(2.5);
    assert!(outcome.earliest_time().unwrap() <= middle && middle < outcome.time());
}

#[test]
fn readings_at_even_times_change_nothing_else() {
    let keys = [IRREGULAR, THREE_PROTOCOLS[0], "network.delay = 0.05\nstop.time = 100.1"];
    for engine in ENGINES {
        let (sandbox, plain) = (Sandbox::new(), experiment(&keys).engine(engine));
        let even = plain.clone().set("observe.every", "250ms").unwrap();
        let outcome = App::new().run_into(&even, sandbox.path("out")).unwrap();
        let times: Vec<f64> = sandbox
            .table("out/series.csv")
            .iter()
            .map(|row| row["time"].parse().unwrap())
            .collect();
        assert_eq!(
            times,
            (0..=400).map(|step| 0.25 * f64::from(step)).chain([100.1]).collect::<Vec<_>>()
        );
        if engine != Engine::Live {
            let plain = run(&plain);
            assert_eq!(
                (plain.estimates(), plain.stderr()),
                (outcome.estimates(), outcome.stderr())
            );
            assert_eq!(plain.explanation(), outcome.explanation());
        }
    }
    let error = App::new().run(&experiment(&keys).set("observe.every", 0).unwrap()).unwrap_err();
    assert_mentions(&error.to_string(), &["observe.every", "100ms"]);
}

#[test]
fn too_many_readings_are_thinned_and_stay_even() {
    let sandbox = Sandbox::new();
    let keys = "protocol.name = 'averaging'\nstop.time = 0.25\nobserve.every = '1us'";
    let outcome = App::new().run_into(&experiment(&[ONE_LINK, keys]), sandbox.path("out")).unwrap();
    assert_mentions(&format!("{outcome:?}"), &["so they are 4 µs apart"]);
    let series = sandbox.read("out/series.csv");
    let nanos = series
        .lines()
        .skip(1)
        .map(|line| (line.split(',').next().unwrap().parse::<f64>().unwrap() * 1e9).round());
    assert!(nanos.eq((0..=62_500).map(|step| 4000.0 * f64::from(step))));
}

#[test]
fn a_built_in_protocol_is_stepped_as_it_runs() {
    let experiment =
        experiment(&[IRREGULAR, THREE_PROTOCOLS[1], "network.loss = 0.1\nstop.time = 50"]);
    let (outcome, mut simulation) = (run(&experiment), App::new().simulate(&experiment).unwrap());
    simulation.run_until(Duration::from_secs(50)).unwrap();
    let values: Vec<f64> =
        simulation.ids().map(|id| simulation.reading(id).value().unwrap()).collect();
    assert_eq!((&values[..], simulation.error()), (outcome.values(), outcome.error()));

    simulation.inject(Fault::crash(["c"]).lasting(Duration::from_secs(2))).unwrap();
    simulation.inject(Fault::pause(["d"])).unwrap();
    let [c, d] = ["c", "d"].map(|name| simulation.find(name).unwrap());
    let down: Vec<NodeId> = simulation.ids().filter(|id| simulation.is_down(*id)).collect();
    assert_eq!((down, simulation.is_paused(d)), (vec![c], true));
    let back = simulation.run_until_holds(Duration::MAX, |now| !now.is_down(c)).unwrap();
    assert_eq!(back, Some(Duration::from_secs(52)));
}
