//! The field's usual protocols, each against what is known of it.

use ergonet::{App, Engine, Experiment, Outcome, Verdict};

use crate::support::{
    ENGINES, IRREGULAR, Sandbox, assert_balanced, assert_binomial, assert_close, assert_mentions,
    experiment, in_repository, mean, run,
};

fn complete(nodes: usize, keys: &str) -> Experiment {
    let graph = format!(
        "format = 2\ngraph = {{ generator = 'complete', nodes = {nodes} }}\nactivation.per = 'node'"
    );
    experiment(&[&graph, keys])
}

fn over_seeds(experiment: &Experiment, runs: u64, metric: &str) -> Vec<f64> {
    let of = |seed| run(&experiment.clone().seed(seed)).metric(metric).unwrap();
    (0..runs).map(of).collect()
}

/// Within four standard errors, which are under `precision` of the expected value.
#[track_caller]
fn assert_mean(samples: &[f64], expected: f64, precision: f64) {
    let squares: Vec<f64> = samples.iter().map(|sample| (sample - mean(samples)).powi(2)).collect();
    let error = (mean(&squares) / (samples.len() - 1) as f64).sqrt();
    let is_met = (mean(samples) - expected).abs() <= 4.0 * error && error < precision * expected;
    assert!(is_met, "{} ± {error} for {expected}", mean(samples));
}

#[test]
fn a_rumour_takes_the_known_time_on_a_complete_graph() {
    let push = 2.0 * 99.0 * (1..100).map(|k| 1.0 / f64::from(k)).sum::<f64>() / 100.0;
    assert!((push - 10.251).abs() < 1e-3);
    // A pull needs its question and its answer to arrive.
    let cases = [
        ("push", 0.0, push),
        ("pull", 0.0, push),
        ("push-pull", 0.0, push / 2.0),
        ("push", 0.3, push / 0.7),
        ("pull", 0.3, push / 0.49),
    ];
    for (mode, loss, expected) in cases {
        let keys = format!(
            "protocol = {{ name = 'rumour', mode = '{mode}' }}\nnetwork.loss = {loss}\nreference = false"
        );
        assert_mean(&over_seeds(&complete(100, &keys), 250, "time_to_all"), expected, 0.015);
    }
}

#[test]
fn a_rumour_reports_its_times_hops_and_waste() {
    let path = "graph = { directed = false, edges = [['a', 'b'], ['b', 'c'], ['c', 'd']] }";
    for mode in ["push", "pull", "push-pull", "flood"] {
        let keys = format!(
            "protocol = {{ name = 'rumour', mode = '{mode}', sources = ['b'] }}\nnetwork.delay = 0.25"
        );
        let outcome = run(&experiment(&[path, &keys]));
        assert_eq!(outcome.node_metric("hops").unwrap(), [1.0, 0.0, 1.0, 2.0]);
        let times = outcome.node_metric("informed_at").unwrap();
        assert!(times[1] == 0.0 && times[3] >= times[2] + 0.25, "{times:?}");
        assert_eq!(outcome.metric("time_to_all"), Some(outcome.time().as_secs_f64()));
        assert_eq!(
            (outcome.verdict(), outcome.metric("coverage")),
            (Some(Verdict::Converged), Some(1.0))
        );
    }
    let pushed = run(&complete(30, "protocol.name = 'rumour'"));
    assert_eq!(pushed.metric("old_news"), Some(pushed.messages().delivered as f64 - 29.0));
}

#[test]
fn a_rumour_ends_once_it_has_reached_all_that_it_can() {
    let chain = "graph.edges = [['a', 'b'], ['b', 'c'], ['d', 'b']]\nprotocol.name = 'rumour'";
    for (more, knowing) in [
        ("", [1.0, 1.0, 1.0, 0.0]),
        ("protocol.mode = 'pull'\nprotocol.sources = ['b']", [1.0, 1.0, 0.0, 1.0]),
        ("faults = [{ crash = ['c'] }]", [1.0, 1.0, 0.0, 0.0]),
        ("nodes.join = { c = 500 }", [1.0, 1.0, 1.0, 0.0]),
        // Its last words are still on their way when the source leaves.
        ("faults = [{ at = 20, crash = ['a'] }]\nnetwork.delay = 50", [1.0, 1.0, 1.0, 0.0]),
    ] {
        let outcome = run(&experiment(&[chain, more]));
        assert!(outcome.values() == knowing && outcome.activations() < 2000, "{more}: {outcome}");
    }
}

#[test]
fn an_epidemic_dies_out_or_reaches_the_known_share() {
    let keys =
        "format = 2\ngraph = { generator = 'complete', nodes = 300 }\nactivation.per = 'node'
        protocol = { name = 'sir', infection = 0.5, recovery = 0.25 }";
    let sizes = over_seeds(&experiment(&[keys]), 300, "final_size");
    let large: Vec<f64> = sizes.iter().copied().filter(|size| *size > 0.3).collect();
    assert_binomial(sizes.len() - large.len(), sizes.len(), 0.5);
    assert_mean(&large, 0.7968, 0.007);
}

#[test]
fn an_epidemic_is_not_over_while_an_infection_is_under_way() {
    let keys = "graph.edges = [['a', 'b'], ['b', 'c']]\nactivation.rate = 100
        protocol = { name = 'sir', infection = 1, recovery = 0.5 }";
    for hindrance in [
        "network.delay = 60",
        "faults = [{ until = 60, pause = ['b'] }]",
        "faults = [{ until = 60, partition = [['a']] }]\nnetwork.reliable = true",
    ] {
        for engine in ENGINES {
            let outcome = run(&experiment(&[keys, hindrance]).engine(engine));
            let shares = ["susceptible", "infected", "recovered", "final_size"]
                .map(|it| outcome.metric(it).unwrap());
            assert!(
                shares == [0.0, 0.0, 1.0, 1.0] && outcome.time().as_secs() < 200,
                "{hindrance}: {outcome}"
            );
        }
    }
}

#[test]
fn an_opinion_wins_with_its_share_of_the_nodes_or_of_the_degrees() {
    let star = "format = 2\ngraph = { generator = 'star', nodes = 6 }\nprotocol = { name = 'voter', initial = [1, 0, 0, 0, 0, 0] }";
    for (per, chance) in [("edge", 1.0 / 6.0), ("node", 0.5)] {
        let winners =
            over_seeds(&experiment(&[star]).set("activation.per", per).unwrap(), 600, "winner");
        assert_binomial(winners.iter().filter(|winner| **winner == 1.0).count(), 600, chance);
    }
    // Of two nodes that disagree, one copies the other after an exponential time of mean ½.
    let pair = complete(2, "protocol = { name = 'voter', initial = [3, 7] }");
    assert_mean(&over_seeds(&pair, 600, "time_to_consensus"), 0.5, 0.05);
}

#[test]
fn a_consensus_that_a_late_reply_could_undo_does_not_count() {
    let late = complete(
        3,
        "protocol = { name = 'voter', initial = [0, 1, 1] }\nnetwork.delay = { kind = 'exponential', mean = 1 }",
    );
    for seed in 0..60 {
        let outcome = run(&late.clone().seed(seed));
        let mut simulation = App::new().simulate(&late.clone().seed(seed)).unwrap();
        simulation.run_until(outcome.time() + std::time::Duration::from_secs(99)).unwrap();
        for name in ["winner", "time_to_consensus"] {
            assert!(
                outcome.metric(name).is_some() && simulation.metric(name) == outcome.metric(name)
            );
        }
    }
}

#[test]
fn bounded_confidence_keeps_the_mean_and_forms_the_known_clusters() {
    let at = |confidence: f64, seed| {
        let keys = format!("protocol = {{ name = 'deffuant', confidence = {confidence} }}");
        let experiment = complete(200, &keys).seed(seed);
        let [start, end] =
            [0, 150].map(|time| run(&experiment.clone().set("stop.time", time).unwrap()));
        assert!((mean(start.values()) - mean(end.values())).abs() < 1e-14);
        end
    };
    for seed in 0..5 {
        assert_eq!(at(0.55, seed).metric("clusters"), Some(1.0));
        let outcome = at(0.1, seed);
        assert!((4.0..=6.0).contains(&outcome.metric("major_clusters").unwrap()), "{outcome}");
        let mut sorted = outcome.values().to_vec();
        sorted.sort_by(f64::total_cmp);
        let gaps = sorted.windows(2).filter(|pair| pair[1] - pair[0] > 0.1).count();
        assert_eq!(outcome.metric("clusters"), Some(gaps as f64 + 1.0));
    }
}

#[test]
fn running_sums_reach_the_mean_under_loss_duplicates_and_reordering() {
    let cycle =
        "graph.edges = [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2], [3, 3]]\nstop.activations = 3e5";
    for network in [
        "network = { loss = 0.95 }",
        "network = { loss = 0.3, duplicate = 0.3, delay = { kind = 'exponential', mean = 3 } }",
        "network.loss = { kind = 'bursty', rate = 0.5, burst = 200 }",
        "faults = [{ at = 1, until = 999, partition = [[0, 1]] }, { at = 2, until = 50, crash = [2], state = 'kept' }]",
        "faults = [{ until = 500, churn = { up = 50, down = 5 } }]\nnetwork.delay = 9",
    ] {
        for scale in [1e-200, 1.0, 1e200] {
            let initial = [1.0, -2.0, 4.0, 9.0].map(|x| x * scale);
            let sums = experiment(&[cycle, network, "protocol.name = 'running-sums'"]);
            let outcome = run(&sums.set("protocol.initial", initial).unwrap());
            assert_close(outcome.values(), &[3.0 * scale; 4], 1e-13 * scale);
            assert_eq!(
                (outcome.verdict(), outcome.predicted()),
                (Some(Verdict::Converged), outcome.exact())
            );
        }
    }
    let plain = run(&experiment(&[cycle, "protocol.name = 'push-sum'\nnetwork.loss = 0.3"]));
    assert_mentions(plain.explanation(), &["running-sums"]);
}

const NEW: [&str; 6] = ["rumour", "sir", "voter", "deffuant", "running-sums", "regression"];

#[test]
fn each_runs_with_its_defaults_on_any_graph_engine_and_fault() {
    let graphs = [
        IRREGULAR,
        "graph.edges = [['a', 'a']]",
        "graph.edges = [['a', 'b', -1], ['a', 'b', 2], ['c', 'd', 0], ['d', 'd', 1]]",
        "graph = { generator = 'waypoint', nodes = 8, radius = 0.3, speed = 0.1 }\nnodes = { join = { 1 = 3 }, leave = { 2 = 9 } }",
        "graph = { generator = 'star', nodes = 8, link_churn = { up = 1, down = 1 } }",
    ];
    let trouble = "network = { delay = { kind = 'exponential', mean = 0.05 }, loss = 0.1, duplicate = 0.1 }
        faults = [{ churn = { up = 5, down = 1 } }, { at = 2, until = 4, processing = 0.1 }, { at = 6, until = 7, loss = 1 }]";
    for (name, graph) in NEW.into_iter().flat_map(|name| graphs.map(|graph| (name, graph))) {
        for more in ["", trouble] {
            let base = experiment(&[graph, more, "stop.time = 20\nformat = 2"])
                .set("protocol.name", name)
                .unwrap();
            let [actors, inline, live] = ENGINES.map(|engine| run(&base.clone().engine(engine)));
            let figures = |it: &Outcome| {
                format!("{:?}", (it.values(), Vec::from_iter(it.metrics()), it.messages()))
            };
            assert_eq!(figures(&actors), figures(&inline), "{name} on {graph}");
            assert_balanced(live.messages());
            assert_ne!(actors.verdict(), Some(Verdict::Diverged), "{name} on {graph}");
        }
    }
}

#[test]
fn opinion_models_keep_and_draw_the_whole_population() {
    for protocol in [
        "name = 'voter'",
        "name = 'deffuant'",
        "name = 'opinions', susceptibility = 'degree'",
        "name = 'opinions', susceptibility = 'degree', method = 'memory'",
    ] {
        let sandbox = Sandbox::new();
        let keys = format!("protocol = {{ {protocol} }}\nstop.time = 30");
        App::new().run_into(&complete(150, &keys), sandbox.path("out")).unwrap();
        let rows = sandbox.table("out/population.csv");
        let readings = rows.chunk_by(|one, other| one["activations"] == other["activations"]);
        assert!(readings.clone().count() > 5);
        assert!(readings.into_iter().all(|it| {
            it.iter().map(|row| row["count"].parse::<u32>().unwrap()).sum::<u32>() == 150
        }));
        assert_mentions(
            &sandbox.read("out/report.html"),
            &["All 150 nodes", "plots/population.svg"],
        );
    }
}

/// y = 2·a − 3·b + 10 but for residuals that no weights can reduce, since each row has a twin.
fn table() -> String {
    let row = |k: i32, sign: f64| {
        let (a, b) = (f64::from(k), f64::from(k * k % 7) * 100.0);
        format!("{k},n{},{a},{b},{},ok\n", k / 3, 2.0 * a - 3.0 * b + 10.0 + sign * a)
    };
    "id,site,a,b,y,remark\n".to_owned()
        + &(0..12).flat_map(|k| [row(k, 1.0), row(k, -1.0)]).collect::<String>()
}

fn learning(sandbox: &Sandbox, table: &str, keys: &str) -> Experiment {
    sandbox.write("data.csv", table);
    let graph = "graph.edges = [['n0', 'n1'], ['n0', 'n2'], ['n0', 'n3'], ['n3', 'spare']]";
    let protocol =
        format!("protocol.name = 'regression'\nprotocol.data = {:?}", sandbox.path("data.csv"));
    experiment(&[graph, &protocol, keys])
}

#[test]
fn regression_finds_the_fit_however_the_rows_are_dealt() {
    let sandbox = Sandbox::new();
    let spreadsheet = table().replace(',', ";").replace("00;", "00,0;");
    for (table, keys) in [
        (table(), ""),
        (table(), "protocol.node = 'site'\nnetwork.delay = 0.1"),
        (spreadsheet, "protocol.target = 'y'"),
    ] {
        let outcome = run(&learning(&sandbox, &table, keys).set("stop.error", 1e-10).unwrap());
        assert_eq!(outcome.components(), ["a", "b", "intercept"]);
        assert_close(&outcome.exact().unwrap()[..3], &[2.0, -3.0, 10.0], 1e-9);
        assert_close(&outcome.values()[12..], &[2.0, -3.0, 10.0], 1e-8);
        // The mean of k² for k below 12.
        assert!(
            (outcome.metric("loss").unwrap() - 506.0 / 12.0).abs() < 1e-6
                && outcome.metric("disagreement") < Some(1e-8)
        );
    }
}

#[test]
fn a_row_can_belong_to_a_node_called_na() {
    let sandbox = Sandbox::new();
    let regions = learning(&sandbox, "at,a,y\nNA,1,3\nEU,2,5\nNA,4,9", "protocol.node = 'at'");
    let outcome = run(&regions.clone().set("graph.edges", [["NA", "EU"]]).unwrap());
    assert_close(&outcome.exact().unwrap()[..2], &[2.0, 1.0], 1e-9);
    let no_such_node = App::new().run(&regions).unwrap_err().to_string();
    assert_mentions(&no_such_node, &["data.csv:2", "\"at\" is missing"]);
}

#[test]
fn regression_says_what_is_wrong_with_a_table() {
    let sandbox = Sandbox::new();
    for (table, keys, words) in [
        ("a,y\n1,2\n,3\n4,5", "", &["data.csv:3", "\"a\" is missing"][..]),
        ("a,y\n1,2\n2,3\nx,5", "", &["data.csv:4", "\"x\" is not a number"]),
        ("a,b,y\n1,2,3\n2,4,1\n3,6,7\n4,8,0", "", &["\"b\" follows from"]),
        ("a,b,y\n1,0.1,3\n2,0.1,1\n3,0.1,7", "", &["\"b\" is the same in every row"]),
        ("a,b,y\n1,2,3\n2,5,1", "", &["2 rows cannot settle 3 weights"]),
        ("a,a,y\n1,2,3", "", &["two columns"]),
        (
            "age,y\n1,2\n2,3",
            "protocol.target = 'agee'",
            &["protocol.target", "did you mean \"age\""],
        ),
        ("at,a,y\nn1,1,2\nn7,2,3", "protocol.node = 'at'", &["data.csv:3", "no node \"n7\""]),
        ("a,y\n1,2\n2,3", "protocol.features = ['y']", &["is the target"]),
    ] {
        assert_mentions(
            &App::new().run(&learning(&sandbox, table, keys)).unwrap_err().to_string(),
            words,
        );
    }
    let reckless = run(&learning(&sandbox, &table(), "protocol.step = 50"));
    assert!(
        reckless.verdict() == Some(Verdict::Diverged)
            && reckless.explanation().contains("protocol.step")
    );
}

#[test]
fn the_usual_step_is_safe_on_graphs_of_every_shape() {
    for (generator, nodes) in
        [("ring", 30), ("star", 30), ("complete", 12), ("tree", 31), ("path", 2)]
    {
        let keys = format!(
            "graph = {{ generator = '{generator}', nodes = {nodes} }}\nprotocol.name = 'regression'"
        );
        let outcome = run(&experiment(&[
            &keys,
            "network.delay = 0.01\nstop = { activations = 2e6, settled = true }",
        ]));
        assert_eq!(outcome.verdict(), Some(Verdict::Converged), "{generator}: {outcome}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn gradient_tracking_reaches_the_diabetes_fit_and_plain_steps_do_not() {
    let data = in_repository("../shared/data/learning/diabetes.csv");
    let keys = format!(
        "graph = {{ generator = 'ring', nodes = 13 }}\nnetwork.delay = 0.05
        protocol = {{ name = 'regression', data = {data:?}, target = 'progression' }}"
    );
    for more in ["", "network.loss = 0.2\nnetwork.reliable = true"] {
        let outcome = run(&experiment(&[&keys, more]).engine(Engine::Actors));
        assert!(
            outcome.verdict() == Some(Verdict::Converged) && outcome.error() <= Some(1e-6),
            "{outcome}"
        );
        let exact = outcome.exact().unwrap();
        assert_close(&[exact[10], exact[2], exact[8]], &[-334.5671, 5.602962, 68.48312], 5e-5);
        assert!((outcome.metric("loss").unwrap() - 2859.696).abs() < 1e-3);
    }
    let plain = run(&experiment(&[&keys]).set("protocol.method", "sgd").unwrap());
    assert!(plain.verdict() == Some(Verdict::Biased) && plain.error() > Some(1e-3), "{plain}");
    assert_mentions(plain.explanation(), &["short of the fit", "gradient-tracking"]);
}
