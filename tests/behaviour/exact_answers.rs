//! Exact answers against closed forms and their own equations.

use crate::support::{assert_close, assert_reaches, run_for};

#[test]
fn a_long_path_recovers_noise_free_positions() {
    let nodes = 100_000;
    let truth: Vec<f64> = (0..nodes).map(|node| (node as f64 / 1000.0).sin()).collect();
    let protocol = format!(
        "protocol = {{ name = 'localization', noise = 0, truth = {truth:?}, anchors = {{ 0 = 0 }} }}"
    );
    let outcome =
        run_for(&[&format!("graph = {{ generator = 'path', nodes = {nodes} }}"), &protocol], 0);
    assert!(
        outcome
            .exact()
            .unwrap()
            .iter()
            .zip(truth)
            .all(|(exact, truth)| (exact - truth).abs() < 1e-11)
    );
}

#[test]
fn repeated_measurements_are_averaged() {
    let outcome = run_for(
        &[
            "graph.edges = [['a', 'b', 1], ['b', 'a', -5], ['a', 'a', 9]]",
            "protocol.name = 'localization'",
        ],
        100_000,
    );
    assert_close(outcome.exact().unwrap(), &[1.5, -1.5], 1e-12);
    assert_reaches(&outcome, &[1.5, -1.5]);
}

#[test]
fn pagerank_handles_weights_repeats_self_links_dangling_pages_and_personalization() {
    let edges =
        [(0, 1, 2.0), (0, 1, 1.0), (0, 2, 1.0), (1, 1, 1.0), (1, 0, 3.0), (1, 3, 0.5), (2, 0, 1.0)];
    let (p, damping) = ([0.5, 0.0, 0.25, 0.25], 0.8);
    let mut rank = p;
    for _ in 0..300 {
        let jumping = 1.0 - damping + damping * rank[3];
        let mut next = p.map(|p| jumping * p);
        for (i, j, weight) in edges {
            let total: f64 = edges.iter().filter(|edge| edge.0 == i).map(|edge| edge.2).sum();
            next[j] += damping * rank[i] * weight / total;
        }
        rank = next;
    }
    let graph =
        format!("graph.edges = {:?}", edges.map(|(i, j, weight)| [i as f64, j as f64, weight]));
    for clock in ["global", "local"] {
        let protocol = format!(
            "protocol = {{ name = 'pagerank', damping = 0.8, personalization = [2, 0, 1, 1], clock = '{clock}' }}"
        );
        let outcome = run_for(&[&graph, &protocol], 300_000);
        assert_close(outcome.exact().unwrap(), &rank, 1e-12);
        assert_reaches(&outcome, &rank);
    }
}

#[test]
fn each_form_of_susceptibility_solves_its_equation() {
    let graph =
        "graph = { edges = [['a', 'b', 3], ['b', 'c', 1], ['a', 'a', 1]], directed = false }";
    let (w, v) = ([[0.25, 0.75, 0.0], [0.75, 0.0, 0.25], [0.0, 1.0, 0.0]], [1.0, 4.0, 10.0]);
    let forms = [
        ("'coupled'", [0.75, 1.0, 1.0]),
        ("'degree'", [0.8, 0.8, 0.5]),
        ("0.6", [0.6; 3]),
        ("{ a = 1, b = 0.5, c = 0 }", [1.0, 0.5, 0.0]),
    ];
    for (form, lambda) in forms {
        let outcome = run_for(
            &[
                graph,
                &format!(
                    "protocol = {{ name = 'opinions', initial = {v:?}, susceptibility = {form} }}"
                ),
            ],
            0,
        );
        let x = outcome.exact().unwrap();
        let next = [0, 1, 2].map(|i| {
            lambda[i] * (0..3).map(|j| w[i][j] * x[j]).sum::<f64>() + (1.0 - lambda[i]) * v[i]
        });
        assert_close(x, &next, 1e-12);
    }
}
