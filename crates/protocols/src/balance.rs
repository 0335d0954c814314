//! The point at which mean flows balance. On an ideal network that is the exact answer, and on a
//! faulty one the predicted limit.

use ergonet_sim::{Answer, Conditions, Link, NodeId};
use ergonet_sparse::{Matrix, Unsolved, solve};

/// For each node i, the equation `input_i + Σ_j c_ij·x_j = 0`.
pub(crate) struct Balance {
    /// Of −c.
    entries: Vec<(u32, u32, f64)>,
    inputs: Vec<f64>,
}

impl Balance {
    pub fn new(nodes: usize) -> Self {
        let diagonal = (0..nodes as u32).map(|node| (node, node, 0.0));
        Self { entries: diagonal.collect(), inputs: vec![0.0; nodes] }
    }

    /// Node `i` gains `rate · x_j`.
    pub fn gain(&mut self, i: NodeId, rate: f64, j: NodeId) {
        if i == j {
            self.entries[i.index()].2 -= rate;
        } else if rate != 0.0 {
            self.entries.push((i.index() as u32, j.index() as u32, -rate));
        }
    }

    /// Node `i` gains `input`.
    pub fn input(&mut self, i: NodeId, input: f64) {
        self.inputs[i.index()] += input;
    }

    /// Node `i` gains `rate · (target − x_i)`.
    pub fn attract(&mut self, i: NodeId, rate: f64, target: f64) {
        self.gain(i, -rate, i);
        self.input(i, rate * target);
    }

    /// Node `i` gains `rate · (x_j − x_i)`.
    pub fn follow(&mut self, i: NodeId, rate: f64, j: NodeId) {
        if i != j {
            self.gain(i, rate, j);
            self.gain(i, -rate, i);
        }
    }

    pub fn solve(self) -> Result<Vec<f64>, Unsolved> {
        let matrix = Matrix::from_entries(self.inputs.len(), self.entries.iter().copied());
        drop(self.entries);
        solve(&matrix, &self.inputs)
    }
}

pub(crate) fn answer(solution: Result<Vec<f64>, Unsolved>) -> Answer {
    solution.map_or_else(Answer::unknown, Answer::values)
}

/// How often an update happens that needs a question and its answer to arrive.
pub(crate) fn round_trip_rate(conditions: &Conditions<'_>, link: Link) -> f64 {
    let (i, j) = (link.node(), link.peer());
    conditions.rate(link) * conditions.arrival(i, j) * conditions.arrival(j, i)
}
