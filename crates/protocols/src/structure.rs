//! Questions about a wiring's shape.

use ergonet_setup::{Error, NodeName, Setup};
use ergonet_sim::{Link, NodeId, Wiring};
use ergonet_text::{counted, listed};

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

/// `2 nodes ("a", "b")`, for those that fail a test; none if all pass.
pub(crate) fn name_failures(setup: &Setup<'_>, passes: &[bool]) -> Option<String> {
    let failures = (0..passes.len()).filter(|&node| !passes[node]);
    let count = failures.clone().count();
    let names = failures.map(|node| setup.name(NodeId::new(node)));
    (count > 0).then(|| format!("{} ({})", counted(count, "node"), listed(names)))
}

/// For each node, whether `protocol.sources` names it. By default the first node is the one source.
pub(crate) fn sources(
    names: Option<Vec<NodeName>>,
    setup: &mut Setup<'_>,
) -> Result<Vec<bool>, Error> {
    const KEY: &str = "protocol.sources";
    let names = names.unwrap_or_else(|| vec![NodeName(setup.name(NodeId::new(0)).into_owned())]);
    if names.is_empty() {
        return Err(Error::at(KEY, "the list is empty; name a node, or remove it for the first"));
    }
    let mut is_source = vec![false; setup.node_count()];
    for NodeName(name) in &names {
        is_source[setup.find(KEY, name)?.index()] = true;
    }
    setup.fill_in(KEY, names).map(|()| is_source)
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

/// One step of `x ← x − τ·Aᵀ(w·(Ax − b))`, with τ just below 1/d_max. `edge` gives w and b.
pub(crate) fn gradient_step(
    wiring: &Wiring,
    x: &[f64],
    edge: impl Fn(Link) -> (f64, f64),
) -> Vec<f64> {
    let (mut degrees, mut gradient) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    for link in wiring.links().filter(|link| link.node() != link.peer()) {
        let ((w, b), i, j) = (edge(link), link.node().index(), link.peer().index());
        for (node, sign) in [(i, 1.0), (j, -1.0)] {
            degrees[node] += w;
            gradient[node] += sign * w * (x[i] - x[j] - b);
        }
    }
    let tau = 1.0 / (1.0 + degrees.into_iter().fold(0.0, f64::max));
    x.iter().zip(gradient).map(|(x, gradient)| x - tau * gradient).collect()
}

/// One component of vectors that follow each other.
pub(crate) fn component(vectors: &[f64], component: usize, length: usize) -> Vec<f64> {
    vectors.iter().skip(component).step_by(length).copied().collect()
}

/// Vectors that follow each other, from each component's values.
pub(crate) fn interleaved<T: Copy>(components: &[Vec<T>]) -> Vec<T> {
    let nodes = components.first().map_or(0, Vec::len);
    (0..nodes).flat_map(|node| components.iter().map(move |values| values[node])).collect()
}
