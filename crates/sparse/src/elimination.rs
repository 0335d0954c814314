//! Gaussian elimination whose fill is sampled, as a preconditioner.
//!
//! Eliminating a node joins all its neighbours. Where that clique would be too large, a random tree
//! with the same expected weights stands in for it, so the graph never gains links. The idea is
//! Kyng and Sachdeva's, for Laplacians. Here both directions of a link are sampled together, which
//! carries it over to scaled rows and unequal weights.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::Matrix;
use crate::bicgstab::Preconditioner;
use crate::flows::Flows;
use crate::remainder::{Link, Remainder};

/// Whole cliques may take this many entries for each one of the input, on top of a fixed allowance.
const FILL_RATIO: usize = 8;
const FILL_ALLOWANCE: usize = 1 << 22;

/// An approximate LDU factorisation.
pub(crate) struct Factors {
    steps: Vec<Step>,
    /// Each step's neighbours in turn, with their entries in L and in U, negated.
    peers: Vec<u32>,
    lower: Vec<f64>,
    upper: Vec<f64>,
}

struct Step {
    node: u32,
    neighbours: u32,
    pivot: f64,
}

impl Factors {
    /// Factors `flows`, keeping the cliques of up to `exact_degree` nodes whole.
    pub fn of(flows: &Flows, exact_degree: usize) -> Self {
        let rows = &flows.weights;
        let columns = Matrix::from_entries(rows.size(), rows.entries().map(|(i, j, w)| (j, i, w)));
        let column_sums = flows.column_sums();
        // Sampling keeps row sums, which is safe only where the rows are dominant.
        if flows.shortfall(&flows.leaks) <= flows.shortfall(&column_sums) {
            Elimination::new(rows, &columns, flows.leaks.clone(), exact_degree).finish()
        } else {
            let transposed = Elimination::new(&columns, rows, column_sums, exact_degree).finish();
            Self { lower: transposed.upper, upper: transposed.lower, ..transposed }
        }
    }
}

impl Preconditioner for Factors {
    fn apply(&self, x: &mut [f64]) {
        let mut at = 0;
        for step in &self.steps {
            let span = at..at + step.neighbours as usize;
            at = span.end;
            let own = x[step.node as usize];
            for (&peer, share) in self.peers[span.clone()].iter().zip(&self.lower[span]) {
                x[peer as usize] += share * own;
            }
        }
        for step in self.steps.iter().rev() {
            let span = at - step.neighbours as usize..at;
            at = span.start;
            let shares = self.peers[span.clone()].iter().zip(&self.upper[span]);
            let pull: f64 = shares.map(|(&peer, share)| share * x[peer as usize]).sum();
            x[step.node as usize] = x[step.node as usize] / step.pivot + pull;
        }
    }
}

struct Elimination {
    graph: Remainder,
    leaks: Vec<f64>,
    factors: Factors,
    exact_degree: usize,
    fill_limit: usize,
    random: Xoshiro256PlusPlus,
    /// For each link of a star, the outward weight of it and all later ones.
    tails: Vec<f64>,
}

impl Elimination {
    fn new(rows: &Matrix, columns: &Matrix, leaks: Vec<f64>, exact_degree: usize) -> Self {
        let n = rows.size();
        let steps = Vec::with_capacity(n);
        let mut elimination = Self {
            graph: Remainder::new(rows, columns),
            leaks,
            factors: Factors { steps, peers: Vec::new(), lower: Vec::new(), upper: Vec::new() },
            exact_degree,
            fill_limit: FILL_ALLOWANCE + FILL_RATIO * (n + rows.entry_count()),
            random: Xoshiro256PlusPlus::seed_from_u64(1),
            tails: Vec::new(),
        };
        // An empty row, such as an anchor's, causes no fill whatever its degree.
        for node in (0..n).filter(|&node| rows.columns_of(node).is_empty()) {
            let star = elimination.graph.remove(node);
            elimination.eliminate(node, star);
        }
        elimination
    }

    fn finish(mut self) -> Factors {
        while let Some((node, star)) = self.graph.remove_next() {
            self.eliminate(node, star);
        }
        self.factors
    }

    fn eliminate(&mut self, node: usize, mut star: Vec<Link>) {
        let pivot = self.pivot(node, &star);
        self.factors.steps.push(Step { node: node as u32, neighbours: star.len() as u32, pivot });
        for link in &star {
            self.factors.peers.push(link.peer);
            self.factors.lower.push(link.inward / pivot);
            self.factors.upper.push(link.outward / pivot);
            self.leaks[link.peer as usize] += link.inward / pivot * self.leaks[node];
        }
        let stored = self.factors.peers.len() + self.graph.total_degree();
        let mut affordable = 16;
        if star.iter().any(|link| link.outward != 0.0) {
            if star.len() <= self.exact_degree && stored < self.fill_limit {
                self.join_all(&star, pivot);
                affordable += 4 * star.len();
            } else {
                self.join_by_tree(&mut star, pivot);
            }
        }
        for link in &star {
            self.graph.review(link.peer as usize, affordable);
        }
    }

    /// With dominant rows this is a sum of positive terms, and so exact to rounding. Otherwise it
    /// may vanish, and the node is given a leak: an error of rank one, which the iteration mends.
    fn pivot(&mut self, node: usize, star: &[Link]) -> f64 {
        let leak = &mut self.leaks[node];
        let outward: f64 = star.iter().map(|link| link.outward).sum();
        let size = leak.abs() + star.iter().map(|link| link.outward.abs()).sum::<f64>();
        if (*leak + outward).abs() <= 1e-10 * size {
            *leak += if size > 0.0 { size } else { 1.0 };
        }
        *leak + outward
    }

    fn join_all(&mut self, star: &[Link], pivot: f64) {
        for (index, from) in star.iter().enumerate() {
            for to in &star[index + 1..] {
                self.graph.join(from.peer, bypass(from, to, pivot));
            }
        }
    }

    /// Joins each neighbour to one heavier neighbour, drawn by weight.
    fn join_by_tree(&mut self, star: &mut [Link], pivot: f64) {
        star.sort_by(|a, b| a.outward.abs().total_cmp(&b.outward.abs()));
        self.tails.clear();
        self.tails.extend(star.iter().rev().scan(0.0, |tail, link| {
            *tail += link.outward.abs();
            Some(*tail)
        }));
        self.tails.reverse();
        for next in 1..star.len() {
            let (from, tail) = (&star[next - 1], self.tails[next]);
            let drawn = tail * self.random.random::<f64>();
            let to = &star[next + self.tails[next + 1..].partition_point(|&later| later > drawn)];
            let chance = to.outward.abs() / tail;
            self.graph.join(from.peer, bypass(from, to, pivot * chance));
        }
    }
}

/// The link that replaces the way from one neighbour to another through the eliminated node.
fn bypass(from: &Link, to: &Link, pivot: f64) -> Link {
    Link {
        peer: to.peer,
        outward: from.inward * (to.outward / pivot),
        inward: to.inward * (from.outward / pivot),
    }
}
