//! Laplacian systems, solved from the edges themselves.

use crate::Matrix;
use crate::compensated::{Wide, norm};
use crate::components::Components;
use crate::flows::Flows;
use crate::refinement::{System, Unsolved};

/// Solves `L x = rhs` for the graph with these (end, end, positive weight) edges.
///
/// Anchored nodes are held at their values, and their part of `rhs` is ignored. A component with no
/// anchor gets the least-squares solution that sums to zero.
///
/// # Panics
///
/// If a node is `n` or more, or `rhs` does not have one value a node.
pub fn solve_laplacian(
    n: usize,
    edges: impl Iterator<Item = (u32, u32, f64)> + Clone,
    rhs: &[f64],
    anchors: &[(u32, f64)],
) -> Result<Vec<f64>, Unsolved> {
    assert_eq!(n, rhs.len(), "the right-hand side needs one value a node");
    let edges = edges.filter(|(i, j, _)| i != j);
    let both_ways = edges.clone().flat_map(|(i, j, weight)| [(i, j, weight), (j, i, weight)]);
    let adjacency = Matrix::from_entries(n, both_ways);

    let (mut start, mut held) = (vec![0.0; n], vec![false; n]);
    let mut rhs = rhs.to_vec();
    for &(node, value) in anchors {
        (start[node as usize], held[node as usize], rhs[node as usize]) = (value, true, 0.0);
    }
    let components = Components::of(&adjacency);
    let floating: Vec<&[u32]> =
        components.iter().filter(|nodes| nodes.iter().all(|&node| !held[node as usize])).collect();
    // Holding one node makes a floating component regular. Its own equation follows from the rest.
    for nodes in &floating {
        held[best_connected(&adjacency, nodes)] = true;
    }
    let mut balanced: Vec<Wide> = rhs.iter().map(|&value| value.into()).collect();
    centre(&mut balanced, &floating);

    let residual = |x: &[Wide], residual: &mut [f64]| {
        let mut left = balanced.clone();
        edges.clone().for_each(|(i, j, weight)| {
            let (i, j) = (i as usize, j as usize);
            let flow = x[i].minus(x[j]).times(weight);
            (left[i], left[j]) = (left[i].minus(flow), left[j].minus(flow.times(-1.0)));
        });
        residual.iter_mut().zip(left).for_each(|(rounded, left)| *rounded = left.rounded());
        anchors.iter().for_each(|&(node, _)| residual[node as usize] = 0.0);
        let size = norm(residual);
        residual.iter_mut().zip(&held).filter(|(_, held)| **held).for_each(|(left, _)| *left = 0.0);
        size
    };
    let first_guess: Vec<Wide> = start.iter().map(|&value| value.into()).collect();
    let scale = residual(&first_guess, &mut vec![0.0; n]).max(norm(&rhs));
    drop(first_guess);
    let flows = free_flows(adjacency, &held);
    let mut x = System { flows, start, scale, residual }.solve()?;
    centre(&mut x, &floating);
    Ok(x.into_iter().map(Wide::rounded).collect())
}

fn best_connected(adjacency: &Matrix, nodes: &[u32]) -> usize {
    let degree = |node: usize| adjacency.row(node).map(|(_, weight)| weight).sum::<f64>();
    let degrees = nodes.iter().map(|&node| (degree(node as usize), node as usize));
    degrees.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(0, |(_, node)| node)
}

/// The Laplacian of the nodes that may move. A held node keeps a row of the identity.
fn free_flows(adjacency: Matrix, held: &[bool]) -> Flows {
    let leak = |node: usize| {
        let to_held = adjacency.row(node).filter(|&(peer, _)| held[peer]);
        if held[node] { 1.0 } else { to_held.map(|(_, weight)| weight).sum() }
    };
    let free = adjacency.entries().filter(|&(i, j, _)| !held[i as usize] && !held[j as usize]);
    let n = held.len();
    Flows { weights: Matrix::from_entries(n, free), leaks: (0..n).map(leak).collect() }
}

/// Takes each group's mean out of its values.
fn centre(values: &mut [Wide], groups: &[&[u32]]) {
    for nodes in groups {
        // The second pass takes out what the first one's division rounded away.
        for _ in 0..2 {
            let terms = nodes.iter().map(|&node| values[node as usize]);
            let excess = -terms.fold(Wide::default(), Wide::minus).rounded() / nodes.len() as f64;
            for &node in *nodes {
                values[node as usize] = values[node as usize].plus(-excess).normalized();
            }
        }
    }
}
