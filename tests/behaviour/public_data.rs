//! Published answers, by the exact solver and by gossip.

use std::collections::HashMap;

use ergonet::{App, Engine, Outcome, Verdict};

use crate::support::{
    Sandbox, assert_reaches, by_name, coverage, experiment, forecast_ratio, in_repository, read,
    run, run_for,
};

fn data(file: &str) -> String {
    in_repository(&format!("../shared/data/{file}"))
}

fn graph(file: &str) -> String {
    format!("graph.file = {:?}", data(file))
}

fn table(file: &str) -> HashMap<String, f64> {
    let row = |line: &str| {
        line.split_once(' ').map(|(name, value)| (name.to_owned(), value.parse().unwrap()))
    };
    read(data(file)).lines().filter_map(row).collect()
}

/// The exact answer has the published values, and gossip has reached it.
#[track_caller]
fn assert_published<'a>(
    outcome: &Outcome,
    published: impl IntoIterator<Item = (&'a str, f64)>,
    tolerance: f64,
) {
    let exact = by_name(outcome, outcome.exact().unwrap());
    for (name, value) in published {
        assert!((exact[name] - value).abs() <= tolerance, "{name}: {} for {value}", exact[name]);
    }
    assert_reaches(outcome, outcome.exact().unwrap());
}

#[test]
#[ignore = "needs ../shared/data"]
fn ldbc_ranks() {
    let ranks = table("pagerank/ldbc-directed.ranks");
    for clock in ["global", "local"] {
        let protocol = format!("protocol = {{ name = 'pagerank', clock = '{clock}' }}");
        let outcome = run_for(&[&graph("pagerank/ldbc-directed.adjlist"), &protocol], 3_000_000);
        assert_published(&outcome, ranks.iter().map(|(name, rank)| (name.as_str(), *rank)), 1e-9);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn ldbc_ranks_after_two_synchronous_steps() {
    let (sandbox, ranks) = (Sandbox::new(), table("pagerank/ldbc-example.ranks-after-2-steps"));
    sandbox.succeeds(&[
        "solve",
        "--graph",
        &data("pagerank/ldbc-example.adjlist"),
        "--protocol",
        "pagerank",
        "--steps",
        "2",
        "--out",
        "o",
    ]);
    let nodes = sandbox.read("o/nodes.csv");
    assert_eq!(nodes.lines().count(), 11);
    for cells in nodes.lines().skip(1).map(|row| row.split(',').collect::<Vec<_>>()) {
        assert!((cells[1].parse::<f64>().unwrap() - ranks[cells[0]]).abs() < 1e-14);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn ncaa_ratings() {
    let outcome = run_for(
        &[&graph("localization/ncaa2005.csv"), "protocol.name = 'localization'"],
        1_000_000,
    );
    assert_published(
        &outcome,
        [("Duke", -24.8), ("Miami", 18.2), ("UNC", -8.0), ("UVA", -3.4), ("VT", 18.0)],
        1e-10,
    );
}

#[test]
#[ignore = "needs ../shared/data"]
fn premier_league_ratings_are_goal_differences_over_40() {
    let file = "localization/premier-league-2018.csv";
    let (text, mut ratings) = (read(data(file)), HashMap::new());
    for cells in text.lines().skip(1).map(|row| row.split(',').collect::<Vec<_>>()) {
        let goals: f64 = cells[2].parse().unwrap();
        *ratings.entry(cells[0]).or_insert(0.0) += goals / 40.0;
        *ratings.entry(cells[1]).or_insert(0.0) -= goals / 40.0;
    }
    let outcome = run_for(&[&graph(file), "protocol.name = 'localization'"], 3_000_000);
    assert_published(&outcome, ratings.into_iter().chain([("Manchester City FC", 1.8)]), 1e-10);
}

#[test]
#[ignore = "needs ../shared/data"]
fn levelling_heights_to_a_tenth_of_a_millimetre() {
    let protocol = "protocol = { name = 'localization', anchors = { A = 437.596 }, warmup = 1000 }";
    let outcome = run_for(&[&graph("localization/levelling-ghilani.csv"), protocol], 2_000_000);
    let heights = [("A", 437.596), ("B", 448.1087), ("C", 453.4685), ("D", 444.9436)];
    assert_published(&outcome, heights, 5e-5);
    let estimates = by_name(&outcome, outcome.estimates());
    assert!(
        heights.iter().all(|(name, height)| (estimates[*name] - height).abs() < 1e-4),
        "{estimates:?}"
    );
}

#[test]
#[ignore = "needs ../shared/data"]
fn wiki_vote_on_both_engines() {
    let experiment = experiment(&[
        &graph("pagerank/wiki-Vote.txt"),
        "protocol.name = 'pagerank'\nstop.activations = 1e7",
    ]);
    let (inline, actors) = (run(&experiment), run(&experiment.engine(Engine::Actors)));
    assert_eq!(inline.estimates(), actors.estimates());
    let l1: f64 = inline
        .estimates()
        .iter()
        .zip(inline.exact().unwrap())
        .map(|(x, exact)| (x - exact).abs())
        .sum();
    assert!((0.05..0.06).contains(&l1), "{l1}");
}

#[test]
#[ignore = "needs ../shared/data"]
fn reddit_opinions_keep_their_mean() {
    let file = "opinions/reddit-opinions.txt";
    let protocol = format!(
        "protocol = {{ name = 'opinions', susceptibility = 'degree', initial = {:?} }}",
        data(file)
    );
    let outcome = run_for(&[&graph("opinions/reddit.mtx"), &protocol], 10_000_000);
    // (I + L)⁻¹ is doubly stochastic.
    assert!(
        (outcome.exact().unwrap().iter().sum::<f64>() - table(file).values().sum::<f64>()).abs()
            < 1e-9
    );
    assert_reaches(&outcome, outcome.exact().unwrap());
}

#[test]
#[ignore = "needs ../shared/data"]
fn measured_latencies_leave_pagerank_exact() {
    for (file, unit) in [("latency/aws-rtt-ms.csv", "ms"), ("latency/seattle-rtt.txt", "s")] {
        let network = format!(
            "network.latency = {{ file = {:?}, unit = '{unit}', kind = 'round-trip' }}",
            data(file)
        );
        let outcome = run_for(
            &[&graph("latency/Abilene.gml"), "protocol.name = 'pagerank'", &network],
            1_000_000,
        );
        assert_reaches(&outcome, outcome.exact().unwrap());
        assert!(outcome.messages().in_flight > 0);
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn gnss_coordinates_to_a_tenth_of_a_millimetre_under_delay() {
    let keys = "graph.columns = { measurement = ['dx', 'dy', 'dz'], stdev = ['sx', 'sy', 'sz'] }
        protocol = { name = 'localization', warmup = 2000 }
        network.delay = { kind = 'uniform', min = '10ms', max = '50ms' }";
    let anchored = experiment(&[&graph("localization/gnss-ghilani.csv"), keys])
        .set("protocol.anchors.A", [402.35087, -4652995.30109, 4349760.77753])
        .and_then(|it| it.set("protocol.anchors.B", [8086.03178, -4642712.84739, 4360439.08326]));
    let outcome = run(&anchored.unwrap().set("stop.activations", 10_000_000).unwrap());
    println!("{outcome}");
    for (name, published) in [
        ("C", [12046.5808, -4649394.0826, 4353160.0644]),
        ("F", [1518.8012, -4648399.1453, 4354116.6914]),
    ] {
        let node = outcome.names().position(|own| own == name).unwrap();
        crate::support::assert_close(&outcome.estimates()[3 * node..][..3], &published, 1e-4);
    }
}

/// Each data set as an experiment, with an error to forecast and how many runs it is worth.
fn problems() -> Vec<(String, f64, u64)> {
    let opinions = data("opinions/reddit-opinions.txt");
    let reddit = format!("name = 'opinions', susceptibility = 'degree', initial = {opinions:?}");
    [
        (
            "localization/levelling-ghilani.csv",
            "name = 'localization', anchors = { A = 437.596 }",
            1e-3,
            60,
        ),
        ("localization/ncaa2005.csv", "name = 'localization'", 0.01, 60),
        ("localization/premier-league-2018.csv", "name = 'localization'", 0.02, 20),
        ("opinions/reddit.mtx", &reddit, 1e-3, 12),
        ("pagerank/ldbc-directed.adjlist", "name = 'pagerank'", 0.02, 20),
        ("pagerank/email-Eu-core.txt", "name = 'pagerank'", 0.03, 6),
        ("pagerank/polblogs.gml", "name = 'pagerank', clock = 'local'", 0.03, 6),
        ("pagerank/wiki-Vote.txt", "name = 'pagerank'", 0.1, 3),
        ("pagerank/wiki-Vote.txt", "name = 'pagerank', clock = 'local'", 0.1, 3),
    ]
    .map(|(file, protocol, error, runs)| {
        (format!("{}\nprotocol = {{ {protocol} }}", graph(file)), error, runs)
    })
    .into()
}

#[test]
#[ignore = "needs ../shared/data"]
fn forecasts_come_true() {
    for (text, error, runs) in problems() {
        let ratio = forecast_ratio(&App::new(), &experiment(&[&text]), error, runs);
        println!("{ratio:.2} at {error} for {text}");
        assert!((0.8..=1.25).contains(&ratio), "{text}: {ratio}");
    }
}

#[test]
#[ignore = "needs ../shared/data"]
fn the_default_stop_gives_honest_error_bars_under_an_automatic_warm_up() {
    for (text, _, runs) in problems() {
        let experiment = experiment(&[&text]).set("protocol.warmup", "auto").unwrap();
        let outcomes: Vec<_> = (0..runs).map(|seed| run(&experiment.clone().seed(seed))).collect();
        let converged =
            outcomes.iter().filter(|it| it.verdict() == Some(Verdict::Converged)).count();
        let with_bars = outcomes.iter().filter(|outcome| outcome.stderr().is_some()).count();
        let share = coverage(&outcomes);
        println!(
            "of {runs}, {converged} converged and {with_bars} have bars, which cover {share:.3}: {text}"
        );
        // The usual budget leaves wiki-Vote 7% off.
        let expected = if text.contains("wiki-Vote") { 0 } else { runs as usize };
        assert!(
            converged.abs_diff(expected) <= runs as usize / 20 && (0.90..=0.99).contains(&share)
        );
    }
}
