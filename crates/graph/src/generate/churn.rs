//! Edges that come and go independently of each other.

use rand::Rng;

use super::random::Stream;
use crate::contacts::Contacts;
use crate::error::Error;
use crate::graph::Graph;

/// Each edge is up and down in turn, for exponential times.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct LinkChurn {
    up: f64,
    down: f64,
    duration: u64,
}

impl LinkChurn {
    /// From the two mean times and the horizon, all in nanoseconds.
    ///
    /// # Errors
    /// If a mean is 0.
    pub fn new(up: u64, down: u64, duration: u64) -> Result<Self, Error> {
        if up.min(down) == 0 {
            let key = if up == 0 { "graph.link_churn.up" } else { "graph.link_churn.down" };
            return Err(
                Error::new(format!("{key} is 0"), "use a time such as \"10s\"").for_key(key)
            );
        }
        Ok(Self { up: up as f64, down: down as f64, duration })
    }

    /// How many contacts so many edges have on average.
    pub fn expected_contacts(&self, edges: usize) -> f64 {
        edges as f64 * (self.up + self.duration as f64) / (self.up + self.down)
    }

    /// The graph with these contacts in place of any that it had.
    #[must_use]
    pub fn apply(&self, mut graph: Graph, seed: u64) -> Graph {
        let mut listed = Vec::new();
        for edge in 0..graph.edges.len() as u32 {
            let mut rng = Stream::LinkChurn.of(seed, edge);
            // With no memory in the times, this alone makes the start stationary.
            let mut is_up = rng.random::<f64>() * (self.up + self.down) < self.up;
            let mut now = 0_u64;
            while now < self.duration.max(1) {
                let mean = if is_up { self.up } else { self.down };
                let length = -mean * libm::log(1.0 - rng.random::<f64>());
                let next = now.saturating_add((length.round() as u64).max(1));
                if is_up {
                    let end = if next < self.duration { next } else { Contacts::NEVER };
                    listed.push((edge, now..end));
                }
                (now, is_up) = (next, !is_up);
            }
        }
        graph.contacts = Some(Contacts::new(graph.edges.len(), listed, self.duration));
        graph
    }
}
