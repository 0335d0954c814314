//! The examples work under loss and faults, on every engine.

use std::time::Duration;

use ergonet::{App, Control, Engine, Experiment, Sweep, Verdict};

use crate::support::{ENGINES, Sandbox, assert_mentions, in_repository, traced};

#[allow(dead_code)]
#[path = "../../crates/ergonet/examples/election.rs"]
pub mod election;
#[allow(dead_code)]
#[path = "../../crates/ergonet/examples/heartbeat.rs"]
mod heartbeat;
#[allow(dead_code)]
#[path = "../../crates/ergonet/examples/phold.rs"]
mod phold;
#[allow(dead_code)]
#[path = "../../crates/ergonet/examples/rumour.rs"]
mod rumour;
#[allow(dead_code)]
#[path = "../../crates/ergonet/examples/swim.rs"]
mod swim;

pub fn app() -> App {
    App::new()
        .protocol("my-rumour", rumour::rumour)
        .protocol("heartbeat", heartbeat::heartbeat)
        .protocol("election", election::election)
        .protocol("phold", phold::phold)
        .protocol("swim", swim::swim)
}

pub fn example(name: &str) -> Experiment {
    Experiment::from_file(in_repository(&format!("crates/ergonet/examples/{name}.toml"))).unwrap()
}

#[test]
fn the_rumour_waits_out_the_partition() {
    for engine in ENGINES {
        let experiment = example("rumour").engine(engine);
        let whole = app().run(&experiment).unwrap();
        assert_eq!(whole.verdict(), Some(Verdict::Converged), "{whole:?}");
        let dropped = &whole.messages().dropped_by;
        assert!(dropped["loss"] > 0 && dropped["partition"] > 0);
        assert!((30.0..70.0).contains(&whole.metric("time_to_all").unwrap()));
        let cut = app().run(&experiment.set("stop.time", 29).unwrap()).unwrap();
        assert_eq!(cut.values(), [[1.0; 12], [0.0; 12]].concat());
        assert_eq!((cut.metric("coverage"), cut.metric("time_to_all")), (Some(0.5), None));
    }
}

#[test]
fn the_detector_suspects_exactly_the_far_side_and_wrongly_so() {
    let text = "graph = { generator = 'complete', nodes = 5 }\nactivation.rate = 0
        protocol = { name = 'heartbeat', patience = 10 }\nnetwork = { delay = 0.02, loss = 0.1 }
        faults = [{ at = 10, until = 30, partition = [[0, 1]] }]";
    for engine in ENGINES {
        let at = |time: u32| {
            let experiment = Experiment::parse(text).unwrap().engine(engine);
            app().run(&experiment.set("stop.time", time).unwrap()).unwrap()
        };
        assert_eq!(at(29).node_metric("suspects").unwrap(), [3.0, 3.0, 2.0, 2.0, 2.0]);
        let healed = at(45);
        assert_eq!(healed.metric("suspects.max"), Some(0.0));
        assert_eq!(
            (healed.metric("false_suspicions"), healed.metric("detection_time")),
            (Some(12.0), None)
        );
    }
}

#[test]
fn one_sweep_plots_detection_time_and_false_suspicions_against_loss() {
    let sandbox = Sandbox::new();
    app().sweep(&Sweep::new(example("heartbeat"), sandbox.path("out")), &Control::new()).unwrap();
    for metric in ["detection-time", "false-suspicions"] {
        assert!(sandbox.path(&format!("out/plots/metric-{metric}-by-network-loss.svg")).exists());
    }
    let page = sandbox.read("out/report.html");
    assert_mentions(&page, &["<h1>detection_time "]);
    assert!(!page.contains("converged") && !page.to_lowercase().contains("no verdict"));

    let points = sandbox.table("out/points.csv");
    let number = |row: usize, column: &str| points[row][column].parse::<f64>().unwrap();
    // Pings go out every 0.5 s, and the fourth with no answer raises the suspicion. So the crash
    // at 20.2 s is found by 7 nodes at 22.5 s, and the one at 45.4 s by 7 nodes at 47.5 s.
    assert!((number(0, "metrics.detection_time_mean") - 2.2).abs() < 1e-6);
    assert_eq!(number(0, "metrics.detection_time.count_mean"), 14.0);
    // A ping fails with q = 1 − 0.7², and a suspicion starts with four failures after a success.
    // Pairs of live nodes: 56 for 30.6 s, and 42 for the other 29.4 s.
    let (q, pings): (f64, f64) = (0.51, 2.0 * (56.0 * 30.6 + 42.0 * 29.4));
    let expected = pings * (1.0 - q) * q.powi(4);
    // The 4 pings at each start and end of a pair's life, about 5% of all, count differently.
    let mean = number(5, "metrics.false_suspicions_mean");
    assert!(
        (mean - expected).abs() < 0.05 * expected + 4.0 * (expected / 20.0).sqrt(),
        "{mean} for {expected}"
    );
}

#[test]
fn foca_repeats_bit_for_bit() {
    let experiment = example("swim").set("stop.time", 150).unwrap();
    let experiment = experiment.set("faults[0].churn.up", 200).unwrap();
    experiment.check_determinism(swim::swim, Duration::from_secs(150)).unwrap();
    let [(outcome, actors), (_, inline)] =
        [Engine::Actors, Engine::Inline].map(|it| traced(&app(), &experiment.clone().engine(it)));
    assert!(actors == inline && outcome.metric("detection_time.count") > Some(20.0));
}

#[test]
fn foca_finds_a_crash_as_its_settings_say_and_takes_the_member_back() {
    let text = "format = 2\ngraph = { generator = 'ring', nodes = 10 }\nactivation.rate = 0
        protocol.name = 'swim'\nnetwork.delay = 0.01\nstop.time = 200
        faults = [{ at = 100, until = 150, crash = [3] }]";
    let outcome = app().run(&Experiment::parse(text).unwrap()).unwrap();
    let metric = |name| outcome.metric(name).unwrap();
    assert_eq!((metric("detection_time.count"), metric("false_suspicions")), (9.0, 0.0));
    // A probe takes up to 1 s, and a suspect has 4·log₁₀(10) s to object. Each member probes all
    // nine in a round, so two probes of one are at most 17 s apart.
    assert!(metric("detection_time.min") >= 4.0 && metric("detection_time.max") < 23.0);
    assert_eq!(metric("members.min"), 10.0);
}

#[test]
fn a_sweep_plots_swim_under_churn_and_loss() {
    let (sandbox, swim) = (Sandbox::new(), example("swim").set("stop.time", 200).unwrap());
    let swim = swim.set("sweep.replications", 2).unwrap();
    let swim = swim.set("sweep.vary.\"network.loss\"", [0.0, 0.3]).unwrap();
    app().sweep(&Sweep::new(swim, sandbox.path("out")), &Control::new()).unwrap();
    for metric in ["detection-time", "false-suspicions"] {
        for key in ["network-loss", "faults-0--churn-up"] {
            assert!(sandbox.path(&format!("out/plots/metric-{metric}-by-{key}.svg")).exists());
        }
    }
    let points = sandbox.table("out/points.csv");
    let false_at = |loss: &str| {
        let alike = points.iter().filter(|row| row["network.loss"].parse::<f64>() == loss.parse());
        alike.map(|row| row["metrics.false_suspicions_mean"].parse::<f64>().unwrap()).sum::<f64>()
    };
    assert!(false_at("0.3") > 10.0 * (false_at("0") + 1.0));
}

#[test]
fn a_users_protocol_takes_the_place_of_a_built_in_one_with_its_name() {
    let named = example("rumour").set("protocol.name", "rumour").unwrap();
    let outcome = App::new().protocol("rumour", rumour::rumour).run(&named).unwrap();
    assert_eq!(outcome.time(), app().run(&example("rumour")).unwrap().time());
}
