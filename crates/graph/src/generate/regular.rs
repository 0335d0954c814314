//! Graphs with no chance in them.

use crate::graph::Edge;

pub(super) fn complete(nodes: u32) -> impl Iterator<Item = Edge> {
    (0..nodes)
        .flat_map(move |source| (source + 1..nodes).map(move |target| Edge { source, target }))
}

pub(super) fn ring(nodes: u32, reach: u32) -> impl Iterator<Item = Edge> {
    (0..nodes).flat_map(move |source| {
        (1..=reach).map(move |step| Edge { source, target: (source + step) % nodes })
    })
}

pub(super) fn grid(nodes: u32, columns: u32) -> impl Iterator<Item = Edge> {
    (0..nodes).flat_map(move |source| {
        let right = Some(source + 1).filter(|right| !right.is_multiple_of(columns));
        let below = Some(source + columns).filter(|&below| below < nodes);
        right.into_iter().chain(below).map(move |target| Edge { source, target })
    })
}

pub(super) fn torus(nodes: u32, columns: u32) -> impl Iterator<Item = Edge> {
    (0..nodes).flat_map(move |source| {
        let right = source - source % columns + (source + 1) % columns;
        [right, (source + columns) % nodes].map(|target| Edge { source, target })
    })
}

pub(super) fn tree(nodes: u32, branching: u32) -> impl Iterator<Item = Edge> {
    (1..nodes).map(move |child| Edge { source: (child - 1) / branching, target: child })
}
