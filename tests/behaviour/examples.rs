//! The examples work under loss and a partition, on every engine.

use ergonet::{App, Experiment, Verdict};

use crate::support::{ENGINES, in_repository};

#[allow(dead_code)]
#[path = "../../crates/ergonet/examples/heartbeat.rs"]
mod heartbeat;
#[allow(dead_code)]
#[path = "../../crates/ergonet/examples/rumour.rs"]
mod rumour;

/// The values just before the partition heals, after a check that all is well in the end.
fn during_the_partition(example: &str) -> impl Iterator<Item = Vec<f64>> {
    let app =
        App::new().protocol("rumour", rumour::rumour).protocol("heartbeat", heartbeat::heartbeat);
    let experiment =
        Experiment::from_file(in_repository(&format!("crates/ergonet/examples/{example}.toml")))
            .unwrap();
    ENGINES.into_iter().map(move |engine| {
        let experiment = experiment.clone().engine(engine);
        let whole = app.run(&experiment).unwrap();
        assert_eq!(whole.verdict(), Some(Verdict::Converged), "{whole:?}");
        assert!(
            whole.messages().dropped_by["loss"] > 0 && whole.messages().dropped_by["partition"] > 0
        );
        app.run(&experiment.set("stop.time", 29).unwrap()).unwrap().values().to_vec()
    })
}

#[test]
fn the_rumour_waits_out_the_partition() {
    for values in during_the_partition("rumour") {
        assert_eq!(values, [[1.0; 12], [0.0; 12]].concat());
    }
}

#[test]
fn the_detector_suspects_exactly_the_far_side() {
    for values in during_the_partition("heartbeat") {
        assert_eq!(values, [3.0, 3.0, 2.0, 2.0, 2.0]);
    }
}
