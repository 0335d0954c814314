//! Generated graphs.

use ergonet_graph::Generator::{self, *};
use ergonet_graph::{Recipe, Shape};

use crate::*;

const EXACT: [Generator; 9] =
    [Complete, Ring, Path, Star, Grid, Torus, Tree, BarabasiAlbert, WattsStrogatz];

fn nodes(nodes: u64) -> Shape {
    Shape { nodes: Some(nodes), ..Shape::default() }
}

fn generate(generator: Generator, shape: &Shape) -> Graph {
    Recipe::new(generator, shape).unwrap().generate(1)
}

#[test]
fn small_graphs_have_their_edges() {
    let ring = Shape { reach: Some(2), ..nodes(5) };
    assert_eq!(drawn(&generate(Ring, &ring)), "0-1 0-2 1-2 1-3 2-3 2-4 3-4 3-0 4-0 4-1");
    assert_eq!(drawn(&generate(Complete, &nodes(3))), "0-1 0-2 1-2");
    assert_eq!(drawn(&generate(Path, &nodes(3))), "0-1 1-2");
    assert_eq!(drawn(&generate(Star, &nodes(4))), "0-1 0-2 0-3");
    assert_eq!(drawn(&generate(Tree, &nodes(5))), "0-1 0-2 1-3 1-4");
    assert_eq!(drawn(&generate(Grid, &nodes(6))), "0-1 0-3 1-2 1-4 2-5 3-4 4-5");
}

#[test]
fn defaults_give_simple_connected_graphs_of_the_stated_size() {
    for generator in EXACT.into_iter().chain([ErdosRenyi, Geometric]) {
        let recipe = Recipe::new(generator, &Shape::default()).unwrap();
        assert_eq!(Recipe::new(generator, &recipe.shape()).as_ref(), Ok(&recipe));
        let stats = recipe.generate(1).stats();
        assert_eq!(
            (stats.self_loops, stats.duplicates, stats.components),
            (0, 0, 1),
            "{generator}"
        );
        if EXACT.contains(&generator) {
            assert_eq!(recipe.size(), (100, stats.edges as u64), "{generator}");
        }
    }
}

#[test]
fn random_graphs_have_their_mean_degree_and_follow_the_seed() {
    for generator in [ErdosRenyi, Geometric] {
        let recipe = Recipe::new(generator, &Shape { degree: Some(8.0), ..nodes(20_000) }).unwrap();
        assert_eq!(recipe.size(), (20_000, 80_000));
        let graph = recipe.generate(1);
        assert!(graph.edges().len().abs_diff(80_000) < 1500, "{}", graph.edges().len());
        assert_eq!(graph.edges(), recipe.generate(1).edges());
        assert_ne!(graph.edges(), recipe.generate(2).edges());
    }
}

#[test]
fn extreme_keys_give_empty_or_complete_graphs() {
    for (generator, shape, edges) in [
        (ErdosRenyi, Shape { probability: Some(0.0), ..nodes(9) }, 0),
        (ErdosRenyi, Shape { probability: Some(1e-300), ..nodes(9) }, 0),
        (ErdosRenyi, Shape { probability: Some(1.0), ..nodes(9) }, 36),
        (Geometric, Shape { radius: Some(0.0), ..nodes(9) }, 0),
        (Geometric, Shape { degree: Some(8.0), ..nodes(9) }, 36),
        (WattsStrogatz, Shape { reach: Some(4), rewire: Some(1.0), ..nodes(9) }, 36),
        (WattsStrogatz, Shape { reach: Some(3), rewire: Some(1.0), ..nodes(9) }, 27),
        (BarabasiAlbert, Shape { attach: Some(7), ..nodes(9) }, 14),
    ] {
        let stats = generate(generator, &shape).stats();
        assert_eq!((stats.edges, stats.duplicates, stats.self_loops), (edges, 0, 0), "{shape:?}");
    }
}

#[test]
fn attachment_makes_hubs_and_rewiring_moves_its_share() {
    let graph = generate(BarabasiAlbert, &nodes(10_000));
    assert!(graph.edges().iter().filter(|edge| edge.target < 10).count() > 500);
    let (ring, rewired) = (Shape { reach: Some(2), ..nodes(10_000) }, nodes(10_000));
    let (ring, rewired) = (generate(Ring, &ring), generate(WattsStrogatz, &rewired));
    let moved = ring.edges().iter().zip(rewired.edges()).filter(|(a, b)| a != b).count();
    assert!(moved.abs_diff(2000) < 200, "{moved}");
}

#[test]
fn bad_keys_are_named() {
    for (generator, shape, key) in [
        (Path, Shape { reach: Some(1), ..nodes(9) }, "graph.reach"),
        (Ring, Shape { reach: Some(5), ..nodes(10) }, "graph.reach"),
        (Star, nodes(0), "graph.nodes"),
        (Torus, nodes(7), "graph.nodes"),
        (Grid, Shape { rows: Some(2), ..nodes(u64::MAX) }, "graph.nodes"),
        (ErdosRenyi, Shape { probability: Some(f64::NAN), ..nodes(9) }, "graph.probability"),
        (Geometric, Shape { radius: Some(0.1), degree: Some(2.0), ..nodes(9) }, "graph.degree"),
    ] {
        assert_eq!(Recipe::new(generator, &shape).unwrap_err().key(), Some(key));
    }
}

#[test]
fn a_size_is_known_without_building() {
    assert_eq!(Recipe::new(Complete, &nodes(1_000_000)).unwrap().size().1, 499_999_500_000);
}
