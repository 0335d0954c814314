//! A generator with every key settled.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::encounters::Encounters;
use super::{random, regular};
use crate::contacts::Contacts;
use crate::graph::Edge;

/// A path is a tree that branches once, and a star one that branches without limit.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Plan {
    Complete,
    Ring { reach: u32 },
    Grid { columns: u32 },
    Torus { columns: u32 },
    Tree { branching: u32 },
    ErdosRenyi { probability: f64 },
    Geometric { radius: f64 },
    BarabasiAlbert { attach: u32 },
    WattsStrogatz { reach: u32, rewire: f64 },
    Waypoint(Encounters),
}

impl Plan {
    pub fn expected_edges(self, nodes: u64) -> u64 {
        let pairs = nodes * (nodes - 1) / 2;
        let share = |share: f64| (pairs as f64 * share).round() as u64;
        match self {
            Self::Complete => pairs,
            Self::Ring { reach } | Self::WattsStrogatz { reach, .. } => nodes * u64::from(reach),
            Self::Grid { columns } => 2 * nodes - u64::from(columns) - nodes / u64::from(columns),
            Self::Torus { .. } => 2 * nodes,
            Self::Tree { .. } => nodes - 1,
            Self::ErdosRenyi { probability } => share(probability),
            Self::Geometric { radius } => share(random::share_within(radius)),
            Self::BarabasiAlbert { attach } => u64::from(attach) * (nodes - u64::from(attach)),
            Self::Waypoint(encounters) => pairs.min(encounters.expected_contacts() as u64),
        }
    }

    pub fn build(self, nodes: u32, seed: u64) -> (Vec<Edge>, Option<Contacts>) {
        let rng = &mut Xoshiro256PlusPlus::seed_from_u64(seed);
        // Room for a random count to pass its mean, so that the vector does not double.
        let expected = self.expected_edges(nodes.into()) as usize;
        let mut edges = Vec::with_capacity(expected + 16 * expected.isqrt());
        let mut contacts = None;
        match self {
            Self::Complete => edges.extend(regular::complete(nodes)),
            Self::Ring { reach } => edges.extend(regular::ring(nodes, reach)),
            Self::Grid { columns } => edges.extend(regular::grid(nodes, columns)),
            Self::Torus { columns } => edges.extend(regular::torus(nodes, columns)),
            Self::Tree { branching } => edges.extend(regular::tree(nodes, branching)),
            Self::ErdosRenyi { probability } => {
                random::erdos_renyi(&mut edges, nodes, probability, rng);
            }
            Self::Geometric { radius } => random::geometric(&mut edges, nodes, radius, rng),
            Self::BarabasiAlbert { attach } => {
                random::barabasi_albert(&mut edges, nodes, attach, rng);
            }
            Self::WattsStrogatz { reach, rewire } => {
                edges.extend(regular::ring(nodes, reach));
                random::rewire(&mut edges, nodes, rewire, rng);
            }
            Self::Waypoint(encounters) => contacts = Some(encounters.find(&mut edges, seed)),
        }
        edges.shrink_to_fit();
        (edges, contacts)
    }
}
