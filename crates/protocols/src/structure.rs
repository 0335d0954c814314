//! Questions about a wiring's shape.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::ops::Range;
use std::time::Duration;

use ergonet_sim::{Link, NodeId, Wiring};

/// For each node, the sum of `term` over the links that it is the source of.
pub(crate) fn sum_by_source(wiring: &Wiring, term: impl Fn(Link) -> f64) -> Vec<f64> {
    let mut sums = vec![0.0; wiring.node_count()];
    wiring.links().for_each(|link| sums[link.node().index()] += term(link));
    sums
}

/// Which nodes are `reached` already, or can be reached from one that is by these steps.
pub(crate) fn reachable(mut reached: Vec<bool>, steps: impl Iterator<Item = Link>) -> Vec<bool> {
    const END: u32 = u32::MAX;
    // Each node's steps as a chain through one array.
    let mut first = vec![END; reached.len()];
    let mut chained: Vec<(NodeId, u32)> = Vec::new();
    for link in steps {
        let next = std::mem::replace(&mut first[link.node().index()], chained.len() as u32);
        chained.push((link.peer(), next));
    }
    let mut pending: Vec<usize> = (0..reached.len()).filter(|&node| reached[node]).collect();
    while let Some(node) = pending.pop() {
        let mut step = first[node];
        while let Some(&(peer, next)) = chained.get(step as usize) {
            if !std::mem::replace(&mut reached[peer.index()], true) {
                pending.push(peer.index());
            }
            step = next;
        }
    }
    reached
}

/// A step, in one span of time in which it can be taken.
pub(crate) struct Contact {
    pub step: Link,
    pub span: Range<Duration>,
}

/// Like [`reachable`], by contacts that follow each other in time. A step takes none.
pub(crate) fn reachable_in_order(
    is_source: &[bool],
    contacts: impl Iterator<Item = Contact>,
) -> Vec<bool> {
    let mut contacts = Vec::from_iter(contacts);
    contacts.sort_unstable_by_key(|contact| contact.step.node());
    let sources = (0..is_source.len()).filter(|node| is_source[*node]).map(NodeId::new);
    let mut arrivals = BinaryHeap::from_iter(sources.map(|node| Reverse((Duration::ZERO, node))));
    let mut reached = vec![false; is_source.len()];
    while let Some(Reverse((time, node))) = arrivals.pop() {
        if !std::mem::replace(&mut reached[node.index()], true) {
            let first = contacts.partition_point(|contact| contact.step.node() < node);
            let own = contacts[first..].iter().take_while(|contact| contact.step.node() == node);
            let later = own.filter(|contact| contact.span.end > time);
            arrivals.extend(later.map(|it| Reverse((it.span.start.max(time), it.step.peer()))));
        }
    }
    reached
}

/// Gives each node the mean of `values` over its group.
pub(crate) fn group_means(groups: &[usize], values: &[f64]) -> Vec<f64> {
    let count = groups.iter().max().map_or(0, |last| last + 1);
    let (mut sizes, mut means) = (vec![0.0; count], vec![0.0; count]);
    groups.iter().for_each(|&group| sizes[group] += 1.0);
    // The second pass takes out the rounding of the first.
    for _ in 0..2 {
        let mut corrections = vec![0.0; count];
        for (&group, value) in groups.iter().zip(values) {
            corrections[group] += (value - means[group]) / sizes[group];
        }
        means.iter_mut().zip(corrections).for_each(|(mean, correction)| *mean += correction);
    }
    // A mean that is only the rounding of its terms is 0, and errors are then absolute.
    let mut noise = vec![0.0; count];
    for (&group, value) in groups.iter().zip(values) {
        noise[group] += 2.0 * f64::EPSILON * value.abs() / sizes[group];
    }
    groups
        .iter()
        .map(|&group| if means[group].abs() <= noise[group] { 0.0 } else { means[group] })
        .collect()
}
