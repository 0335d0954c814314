//! Reversing, merging, components and counts.

use ergonet_graph::{Merge, Role};

use crate::*;

#[test]
fn reversing_swaps_the_ends() {
    assert_eq!(drawn(&load("a b 1\nb c 2\n").reversed()), "b>a=1 c>b=2");
}

#[test]
fn repeats_merge_at_the_first_of_them() {
    let graph = load("a b 1\nb a 7\na b 2\n");
    let merged = |graph: &Graph, merge| drawn(&graph.clone().merged(merge).unwrap());
    assert_eq!(merged(&graph, Merge::Sum), "a>b=3 b>a=7");
    assert_eq!(merged(&graph, Merge::Mean), "a>b=1.5 b>a=7");
    assert_eq!(merged(&graph, Merge::First), "a>b=1 b>a=7");
    assert_eq!(merged(&graph.with_direction(false), Merge::Sum), "a-b=10");
    assert_eq!(merged(&load("a b\nb c\na b\n"), Merge::Sum), "a>b=2 b>c=1");
}

#[test]
fn measurements_merge_with_their_sign_and_stdev() {
    let graph = load("source,target,measurement,stdev\na,b,1,3\nb,a,-2,4\n");
    let graph = graph.with_direction(false).merged(Merge::Mean).unwrap();
    assert_eq!(drawn(&graph), "a-b=1.5");
    assert_eq!(graph.edge_values(Role::Stdev), Ok(Some(vec![2.5])));
}

#[test]
fn the_largest_component_keeps_lines_and_attributes() {
    let graph = load("digraph { x -> y [weight=1]\na -> b [weight=2]\nc -> b; c [start=4] }");
    assert_eq!(graph.components().of_node, [0, 0, 1, 1, 1]);
    let graph = graph.largest_component();
    assert_eq!((drawn(&graph).as_str(), graph.edge_place(1).as_str()), ("a>b=2 c>b", "g:3"));
    assert_eq!(graph.node_numbers("start"), Ok(Some(vec![None, None, Some(4.0)])));
    assert!(graph.require("x").unwrap_err().cure().contains("largest_component"));
}

#[test]
fn stats_count_each_oddity() {
    let stats = load("digraph { a -> b; a -> b; b -> a; a -> a; a -> c; d }").stats();
    assert_eq!((stats.nodes, stats.edges, stats.self_loops, stats.duplicates), (4, 5, 1, 1));
    assert_eq!((stats.dangling, stats.isolated, stats.components), (2, 1, 2));
    assert_eq!(load("graph { a -- b; b -- a }").stats().dangling, 0);
}
