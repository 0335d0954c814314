//! Places a small graph's nodes so that distance on the page follows distance in hops.

use std::collections::VecDeque;
use std::f64::consts::TAU;

use rand::seq::SliceRandom;
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::draw::Point;

const SWEEPS: i32 = 24;

struct Pair {
    a: usize,
    b: usize,
    hops: f64,
}

/// A place for each node, in hops, with the graph's longest direction along x.
pub(super) fn layout(n: usize, edges: &[(usize, usize)]) -> Vec<Point> {
    let mut pairs = hops(n, edges);
    let diameter = pairs.iter().map(|pair| pair.hops).filter(|d| d.is_finite()).fold(1.0, f64::max);
    if pairs.iter().all(|pair| pair.hops == pairs[0].hops) {
        return (0..n).map(|node| (TAU * node as f64 / n as f64).sin_cos()).collect();
    }
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let mut places: Vec<Point> = (0..n).map(|_| (random.random(), random.random())).collect();
    pairs.shuffle(&mut random);
    // Stochastic descent on the stress: each pair in turn moves towards its proper distance.
    let first_step = diameter * diameter + 1.0;
    let cooling = (0.05 / first_step).powf(1.0 / f64::from(SWEEPS - 1));
    for sweep in 0..SWEEPS {
        let step = first_step * cooling.powi(sweep);
        for &Pair { a, b, hops } in &pairs {
            let (dx, dy) = (places[a].0 - places[b].0, places[a].1 - places[b].1);
            let distance = (dx * dx + dy * dy).sqrt().max(1e-9);
            // Separate components only keep out of each other's way.
            let proper = if hops.is_finite() { hops } else { distance.max(1.0 + 0.25 * diameter) };
            let pull = (step / (proper * proper)).min(1.0) * (distance - proper) / (2.0 * distance);
            places[a] = (places[a].0 - pull * dx, places[a].1 - pull * dy);
            places[b] = (places[b].0 + pull * dx, places[b].1 + pull * dy);
        }
    }
    turn_level(&mut places);
    places
}

/// Every pair of nodes and the hops between them, whatever the edges' direction.
fn hops(n: usize, edges: &[(usize, usize)]) -> Vec<Pair> {
    let mut neighbours = vec![Vec::new(); n];
    for &(a, b) in edges {
        neighbours[a].push(b);
        neighbours[b].push(a);
    }
    let mut pairs = Vec::new();
    for source in 0..n {
        let mut distances = vec![f64::INFINITY; n];
        distances[source] = 0.0;
        let mut frontier = VecDeque::from([source]);
        while let Some(node) = frontier.pop_front() {
            for &next in &neighbours[node] {
                if distances[next].is_infinite() {
                    distances[next] = distances[node] + 1.0;
                    frontier.push_back(next);
                }
            }
        }
        pairs.extend((0..source).map(|b| Pair { a: source, b, hops: distances[b] }));
    }
    pairs
}

/// Rotates the places onto their principal axes.
fn turn_level(places: &mut [Point]) {
    let n = places.len() as f64;
    let centre = places.iter().fold((0.0, 0.0), |sum, (x, y)| (sum.0 + x / n, sum.1 + y / n));
    let centred = |&(x, y): &Point| (x - centre.0, y - centre.1);
    let skew: f64 = places.iter().map(centred).map(|(x, y)| 2.0 * x * y).sum();
    let stretch: f64 = places.iter().map(centred).map(|(x, y)| x * x - y * y).sum();
    let (sin, cos) = (skew.atan2(stretch) / 2.0).sin_cos();
    for place in places {
        let (x, y) = centred(place);
        *place = (x * cos + y * sin, y * cos - x * sin);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_ring_comes_out_round() {
        let edges: Vec<_> = (0..40).map(|node| (node, (node + 1) % 40)).collect();
        let radii: Vec<f64> = layout(40, &edges).iter().map(|(x, y)| x.hypot(*y)).collect();
        assert!(radii.iter().all(|radius| (radius / radii[0] - 1.0).abs() < 0.1), "{radii:?}");
    }
}
