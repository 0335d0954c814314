//! The sweeps in configs/ show what they say they do.

use crate::{Project, Row, assert_mentions, column, numbers, parse_json};

fn points(example: &str) -> Vec<Row> {
    let project = Project::new("");
    project.succeed(&format!("init {example} --out sweep.toml --force"));
    project.sweep("--out out --set sweep.replications=1");
    assert_mentions(&project.read("out/plots/convergence.svg"), &["1/√k"]);
    project.rows("out/points.csv")
}

#[test]
fn loss_biases_best_effort_and_not_reliable_delivery() {
    let (reliable, best_effort): (Vec<_>, Vec<_>) =
        points("sweep-loss").into_iter().partition(|point| point["network.reliable"] == "true");
    assert_eq!(column(&reliable, "converged"), ["1"; 4]);
    assert_eq!(column(&best_effort, "biased"), ["0", "1", "1", "1"]);
    assert!(numbers(&best_effort, "error_mean").is_sorted());
}

#[test]
fn a_longer_delay_needs_a_smaller_step() {
    let diverged = numbers(&points("sweep-stability"), "diverged");
    assert!(diverged.chunks(6).all(<[f64]>::is_sorted));
    let by_gamma: Vec<f64> = diverged.chunks(6).map(|delays| delays.iter().sum()).collect();
    assert!(by_gamma.is_sorted() && by_gamma[0] == 0.0 && by_gamma[5] >= 4.0, "{by_gamma:?}");
}

#[test]
fn memory_leaves_the_other_methods_far_behind() {
    let errors = numbers(&points("sweep-methods"), "error_mean");
    assert!(errors[0] > 1e-4 && errors[1] > 1e-4 && errors[2] < 1e-10, "{errors:?}");
}

#[test]
fn loss_slows_a_pull_more_than_a_push() {
    let project = Project::new("");
    project.succeed("init sweep-rumour --out sweep.toml --force");
    project.sweep("--out out --set sweep.replications=20 --set sweep.vary.network.loss=[0.5]");
    let times = numbers(&project.rows("out/points.csv"), "metrics.time_to_all_mean");
    // One run scatters by 18% of its mean, so the mean of 20 is within 16% of the known time.
    for (time, known) in times.iter().zip([10.251 / 0.5, 10.251 / 0.25, 10.251 / 0.75]) {
        assert!((time / known - 1.0).abs() < 0.16, "{times:?}");
    }
}

#[test]
fn both_cures_for_push_sum_work_and_resends_cost_more() {
    let points = points("sweep-sums");
    let lossy = |name: &str, reliable: &str| {
        let is_it = |point: &&Row| {
            [&point["network.loss"], &point["protocol.name"], &point["network.reliable"]]
                == ["0.3", name, reliable]
        };
        let point = points.iter().find(is_it).unwrap();
        (point["converged"] == "1", point["metrics.traffic.bytes_mean"].parse::<f64>().unwrap())
    };
    let [plain, sums, resent] =
        [lossy("push-sum", "false"), lossy("running-sums", "false"), lossy("push-sum", "true")];
    assert!(!plain.0 && sums.0 && resent.0 && sums.1 < resent.1, "{plain:?} {sums:?} {resent:?}");
}

#[test]
fn the_schema_describes_the_keys_of_a_sweep() {
    let schema = parse_json(&Project::new("").succeed("schema").out);
    let keys = &schema["definitions"]["SweepConfig"]["properties"];
    assert!(
        ["replications", "fresh_graph", "vary"]
            .iter()
            .all(|key| keys[key]["description"].is_string())
    );
}
