//! Link churn and moving nodes.

use std::ops::Range;

use ergonet_graph::{Contacts, Generator, LinkChurn, Recipe, Shape};

use crate::*;

const SECOND: u64 = 1_000_000_000;

fn churned(seconds: u64) -> Graph {
    let ring = Recipe::new(Generator::Ring, &Shape { nodes: Some(4000), ..Shape::default() });
    let churn = LinkChurn::new(10 * SECOND, 5 * SECOND, seconds * SECOND).unwrap();
    churn.apply(ring.unwrap().generate(1), 1)
}

fn waypoint(nodes: u64, radius: f64, seconds: u64) -> Recipe {
    let (nodes, radius, duration) = (Some(nodes), Some(radius), seconds * SECOND);
    let shape = Shape { nodes, radius, duration, pause: Some(5.0), ..Shape::default() };
    Recipe::new(Generator::Waypoint, &shape).unwrap()
}

#[test]
fn churned_edges_are_up_for_their_share_of_the_time_from_the_start() {
    let graph = churned(600);
    let contacts = graph.contacts().unwrap();
    let spans = || (0..4000).flat_map(|edge| contacts.of(edge));
    for time in [0, SECOND, 300 * SECOND, 600 * SECOND] {
        let share = spans().filter(|span| span.contains(&time)).count() as f64 / 4000.0;
        assert!((share - 2.0 / 3.0).abs() < 4.0 * (2.0_f64 / 9.0 / 4000.0).sqrt(), "{share}");
    }
    assert!((contacts.stats().mean_present / 4000.0 - 2.0 / 3.0).abs() < 0.003);
    let early = spans().filter(|span| span.start < 400 * SECOND);
    let lengths: Vec<f64> = early.map(|span| (span.end - span.start) as f64 / 1e9).collect();
    let count = lengths.len() as f64;
    assert!((lengths.iter().sum::<f64>() / count - 10.0).abs() < 4.0 * 10.0 / count.sqrt());
    let long = lengths.iter().filter(|&&length| length > 20.0).count() as f64 / count;
    assert!((long - libm::exp(-2.0)).abs() < 0.005, "{long}");
}

#[test]
fn a_longer_duration_extends_the_same_history() {
    let moved = |seconds| waypoint(200, 0.03, seconds).generate(1);
    for [short, long] in [[0, 100].map(churned), [31, 100].map(churned), [77, 300].map(moved)] {
        assert!(long.edges().starts_with(short.edges()));
        let (early, all) = (short.contacts().unwrap(), long.contacts().unwrap());
        let cut = |span: &Range<u64>| {
            let end = if span.end < early.horizon() { span.end } else { Contacts::NEVER };
            (span.start < early.horizon().max(1)).then_some(span.start..end)
        };
        for edge in 0..long.edges().len() {
            let known = if edge < short.edges().len() { early.of(edge) } else { &[] };
            assert_eq!(all.of(edge).iter().filter_map(cut).collect::<Vec<_>>(), known);
        }
    }
}

#[test]
fn moving_nodes_meet_about_as_often_as_estimated_and_edges_come_in_that_order() {
    for (nodes, radius) in [(2000, 0.002), (200, 0.05), (30, 1.5)] {
        let recipe = waypoint(nodes, radius, 300);
        let graph = recipe.generate(2);
        let contacts = graph.contacts().unwrap();
        let ratio = contacts.count() as f64 / recipe.expected_contacts();
        assert!((0.7..1.3).contains(&ratio), "{radius}: {ratio}");
        assert!((0..graph.edges().len()).map(|edge| contacts.of(edge)[0].start).is_sorted());
    }
}
