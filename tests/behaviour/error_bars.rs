//! Two standard errors cover the limit as often as they should, or there are none.

use ergonet::{Outcome, Verdict};

use crate::support::{
    IRREGULAR, Sandbox, assert_mentions, barbell, coverage, experiment, run, run_for,
};

const PROTOCOLS: [&str; 4] = [
    "name = 'localization', noise = 0.3",
    "name = 'pagerank'",
    "name = 'pagerank', clock = 'local'",
    "name = 'opinions', susceptibility = 'degree'",
];

#[track_caller]
fn assert_honest(what: &str, outcomes: &[Outcome]) {
    let with_bars = outcomes.iter().filter(|outcome| outcome.stderr().is_some()).count();
    let share = coverage(outcomes);
    println!("{what}: {with_bars} of {} have bars, which cover {share:.3}", outcomes.len());
    assert!(
        (0.90..=0.99).contains(&share) && 10 * with_bars >= 8 * outcomes.len(),
        "{what}: {share}"
    );
}

#[test]
fn on_stars_rings_trees_and_barbells() {
    let shape = |name| format!("graph = {{ generator = '{name}', nodes = 15 }}");
    for (name, graph) in [
        ("star", shape("star")),
        ("ring", shape("ring")),
        ("tree", shape("tree")),
        ("barbell", barbell(5)),
    ] {
        // On a tree the measurements fit exactly, and there is no noise.
        for protocol in &PROTOCOLS[usize::from(["star", "tree"].contains(&name))..] {
            let experiment = experiment(&[
                &graph,
                &format!("protocol = {{ {protocol}, warmup = 'auto' }}\nstop.activations = 6e4"),
            ]);
            let outcomes: Vec<_> =
                (0..60).map(|seed| run(&experiment.clone().seed(seed))).collect();
            assert_honest(&format!("{name}, {protocol}"), &outcomes);
        }
    }
}

#[test]
fn from_the_model_where_a_run_is_too_short_for_batches() {
    let graph = "graph = { generator = 'barabasi-albert', nodes = 80, seed = 1 }";
    for protocol in &PROTOCOLS[1..] {
        for more in ["", "network = { loss = 0.2, delay = 0.05 }"] {
            let experiment = experiment(&[
                graph,
                &format!("protocol = {{ {protocol} }}\nstop.time = 300"),
                more,
            ]);
            let outcomes: Vec<_> =
                (0..20).map(|seed| run(&experiment.clone().seed(seed))).collect();
            assert_honest(&format!("short, {protocol} {more}"), &outcomes);
        }
    }
}

#[test]
fn there_are_none_where_the_error_is_no_matter_of_chance() {
    let sandbox = Sandbox::new();
    for (keys, verdict, why) in [
        ("graph.generator = 'star'", "converged", "start"),
        (
            "graph.generator = 'complete'\nprotocol.anchors = { 0 = 1e4 }\nstop.time = 900",
            "unsettled",
            "start",
        ),
        ("graph.generator = 'ring'\nstop.time = 50", "unsettled", "too short"),
        ("graph.generator = 'ring'\nnetwork.loss = 0.1\nstop.time = 900", "unsettled", "no limit"),
    ] {
        sandbox
            .write("e.toml", format!("engine = 'inline'\nprotocol.name = 'localization'\n{keys}"));
        let summary = sandbox.json(&["run", "e.toml", "--out", "o", "--force"]);
        assert_eq!(summary["verdict"], verdict, "{summary}");
        assert_mentions(summary["no_stderr"].as_str().unwrap(), &[why]);
        assert!(sandbox.table("o/nodes.csv").iter().all(|row| row["stderr"].is_empty()));
    }
}

#[test]
fn an_automatic_warm_up_changes_no_raw_value_and_forgets_a_distant_start() {
    for clock in ["local", "global"] {
        let [plain, automatic] = ["0", "'auto'"].map(|warmup| {
            let keys = format!("name = 'localization', anchors = {{ a = 1e6 }}, clock = '{clock}', warmup = {warmup}");
            run_for(&[IRREGULAR, &format!("protocol = {{ {keys} }}")], 50_000)
        });
        assert_eq!((plain.values(), plain.kappas()), (automatic.values(), automatic.kappas()));
        assert_eq!(
            (plain.verdict(), automatic.verdict()),
            (Some(Verdict::Unsettled), Some(Verdict::Converged))
        );
        assert!(automatic.error().unwrap() < plain.error().unwrap() / 1000.0);
    }
}

#[test]
fn an_automatic_warm_up_is_the_fixed_one_that_it_has_come_to() {
    // Of the 1,200 values x(0) … x(1199), it leaves out 128.
    for protocol in
        ["name = 'pagerank'", "name = 'opinions', susceptibility = 0.5, clock = 'global'"]
    {
        let [fixed, automatic] = ["127", "'auto'"].map(|warmup| {
            run_for(&[IRREGULAR, &format!("protocol = {{ {protocol}, warmup = {warmup} }}")], 1199)
        });
        crate::support::assert_close(automatic.estimates(), fixed.estimates(), 1e-13);
    }
}

#[test]
fn a_warm_up_is_a_count_or_the_word() {
    for warmup in ["'automatic'", "-1", "0.125", "true"] {
        let parts = [IRREGULAR, &format!("protocol = {{ name = 'pagerank', warmup = {warmup} }}")];
        let error = ergonet::App::new().run(&experiment(&parts)).unwrap_err();
        assert_mentions(&error.to_string(), &["protocol.warmup", "\"auto\""]);
    }
}
