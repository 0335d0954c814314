//! Random graphs, each built in time linear in its nodes and edges.

use std::f64::consts::{PI, SQRT_2};

use rand::{Rng, RngCore, SeedableRng};
use rand_xoshiro::{SplitMix64, Xoshiro256PlusPlus};
use rustc_hash::FxHashSet;

use crate::graph::Edge;

/// What random numbers are for. The numbers are part of every stored result: never change one.
#[derive(Clone, Copy)]
pub(super) enum Stream {
    LinkChurn = 1,
    Waypoint = 2,
}

impl Stream {
    /// One edge's or node's own numbers, so that a longer duration extends the same history.
    pub fn of(self, seed: u64, member: u32) -> Xoshiro256PlusPlus {
        let scramble = |value| SplitMix64::seed_from_u64(value).next_u64();
        let own = scramble(scramble(seed) ^ self as u64);
        Xoshiro256PlusPlus::seed_from_u64(scramble(own ^ u64::from(member)))
    }
}

/// Leaps from one linked pair to the next, since the gaps between them are geometric.
#[expect(clippy::disallowed_methods, reason = "libm rounds otherwise, which changes a few seeds")]
pub(super) fn erdos_renyi(edges: &mut Vec<Edge>, nodes: u32, probability: f64, rng: &mut impl Rng) {
    if probability <= 0.0 {
        return;
    }
    let log_miss = (-probability).ln_1p();
    let (mut source, mut target) = (0_u64, 1_u32);
    loop {
        let gap = (1.0 - rng.random::<f64>()).ln() / log_miss;
        source = source.saturating_add(gap as u64);
        while target < nodes && source >= u64::from(target) {
            source -= u64::from(target);
            target += 1;
        }
        if target == nodes {
            return;
        }
        edges.push(Edge { source: source as u32, target });
        source += 1;
    }
}

/// Sorts the points into squares no narrower than the radius, and compares only adjacent squares.
pub(super) fn geometric(edges: &mut Vec<Edge>, nodes: u32, radius: f64, rng: &mut impl Rng) {
    let side = (radius.recip() as usize).clamp(1, nodes.isqrt() as usize);
    let band = |coordinate: f64| ((coordinate * side as f64) as usize).min(side - 1);
    let square = |[x, y]: [f64; 2]| band(y) * side + band(x);

    let drawn: Vec<[f64; 2]> = (0..nodes).map(|_| [rng.random(), rng.random()]).collect();
    let mut starts = vec![0_u32; side * side + 1];
    drawn.iter().for_each(|&point| starts[square(point)] += 1);
    for index in 1..starts.len() {
        starts[index] += starts[index - 1];
    }
    // Nodes are numbered square by square, which also keeps neighbours close in memory.
    let mut points = vec![[0.0; 2]; drawn.len()];
    for point in drawn {
        starts[square(point)] -= 1;
        points[starts[square(point)] as usize] = point;
    }

    for (source, &[x, y]) in (0_u32..).zip(&points) {
        let (left, right) = (band(x).saturating_sub(1), (band(x) + 2).min(side));
        for row in band(y)..(band(y) + 2).min(side) {
            for target in starts[row * side + left].max(source + 1)..starts[row * side + right] {
                let [dx, dy] = [points[target as usize][0] - x, points[target as usize][1] - y];
                if dx * dx + dy * dy <= radius * radius {
                    edges.push(Edge { source, target });
                }
            }
        }
    }
}

/// The chance that two uniform points of the unit square lie within this distance.
#[expect(clippy::disallowed_methods, reason = "libm rounds otherwise, which changes a few seeds")]
pub(super) fn share_within(radius: f64) -> f64 {
    let squared = radius * radius;
    if radius <= 1.0 {
        squared * (PI - 8.0 / 3.0 * radius + squared / 2.0)
    } else if radius < SQRT_2 {
        let beyond = (squared - 1.0).sqrt();
        1.0 / 3.0 + 4.0 / 3.0 * (2.0 * squared + 1.0) * beyond
            - squared * (2.0 - PI + squared / 2.0 + 4.0 * beyond.atan())
    } else {
        1.0
    }
}

/// The inverse of [`share_within`], by bisection.
pub(super) fn radius_linking(share: f64) -> f64 {
    let (mut low, mut high) = (0.0, SQRT_2);
    for _ in 0..64 {
        let middle = f64::midpoint(low, high);
        if share < 1.0 && share_within(middle) >= share {
            high = middle;
        } else {
            low = middle;
        }
    }
    high
}

/// Starts from a star. A uniform end of a uniform edge is a node drawn in proportion to its degree.
pub(super) fn barabasi_albert(edges: &mut Vec<Edge>, nodes: u32, attach: u32, rng: &mut impl Rng) {
    edges.extend((0..attach).map(|target| Edge { source: attach, target }));
    let mut last_chosen_by = vec![0; nodes as usize];
    for source in attach + 1..nodes {
        let earlier = edges.len();
        while edges.len() < earlier + attach as usize {
            let edge = edges[rng.random_range(0..earlier as u64) as usize];
            let target = if rng.random() { edge.source } else { edge.target };
            if std::mem::replace(&mut last_chosen_by[target as usize], source) != source {
                edges.push(Edge { source, target });
            }
        }
    }
}

/// Moves each edge's target with this probability, making no loop and no repeat.
pub(super) fn rewire(edges: &mut [Edge], nodes: u32, probability: f64, rng: &mut impl Rng) {
    // In a nearly complete graph a free target is rare. The edge then stays, to keep time linear.
    const ATTEMPTS: usize = 64;
    let reach = (edges.len() / nodes as usize) as u32;
    let pair = |a: u32, b: u32| (a.min(b), a.max(b));
    let on_ring = |a: u32, b: u32| a.abs_diff(b).min(nodes - a.abs_diff(b)) <= reach;
    // Holding only the pairs that differ from the ring keeps the set small.
    let mut changed = FxHashSet::default();
    for edge in edges {
        if !rng.random_bool(probability) {
            continue;
        }
        let source = edge.source;
        let is_free = |&node: &u32| on_ring(source, node) == changed.contains(&pair(source, node));
        if let Some(target) = (0..ATTEMPTS).map(|_| rng.random_range(0..nodes)).find(is_free) {
            for toggled in [pair(source, edge.target), pair(source, target)] {
                if !changed.remove(&toggled) {
                    changed.insert(toggled);
                }
            }
            edge.target = target;
        }
    }
}
