//! Many solves with one matrix, to a few digits each.

use crate::Matrix;
use crate::bicgstab::{Preconditioner, bicgstab};
use crate::components::Components;
use crate::flows::Flows;
use crate::refinement::Method;

/// Small enough to resolve one slow mode among 10⁶.
const TOLERANCE: f64 = 3e-5;

/// Solves `leakᵢ·xᵢ + Σⱼ weightᵢⱼ·(xᵢ − xⱼ) = rhsᵢ`.
///
/// A group of rows with no leak and no weight to the outside fixes x only up to a constant. There
/// the right-hand side loses its mean, and the solution has none.
pub struct RoughSolver {
    flows: Flows,
    floating: Vec<Vec<u32>>,
    preconditioner: Option<(Box<dyn Preconditioner>, usize)>,
    methods_tried: usize,
}

impl RoughSolver {
    /// `weights` has nothing on its diagonal.
    pub fn new(weights: Matrix, leaks: Vec<f64>) -> Self {
        let mut flows = Flows { weights, leaks };
        let floating = floating_groups(&flows);
        for group in &floating {
            let diagonals = group.iter().map(|&row| (flows.divisor(row as usize), row as usize));
            if let Some((diagonal, row)) = diagonals.max_by(|a, b| a.0.total_cmp(&b.0)) {
                flows.leaks[row] = diagonal;
            }
        }
        Self { flows, floating, preconditioner: None, methods_tried: 0 }
    }

    /// Takes the mean out of each group that floats.
    pub fn centre(&self, values: &mut [f64]) {
        for group in &self.floating {
            let total: f64 = group.iter().map(|&row| values[row as usize]).sum();
            group.iter().for_each(|&row| values[row as usize] -= total / group.len() as f64);
        }
    }

    /// None if no method converges.
    pub fn solve(&mut self, mut rhs: Vec<f64>) -> Option<Vec<f64>> {
        self.centre(&mut rhs);
        if rhs.iter().all(|value| *value == 0.0) {
            return Some(rhs);
        }
        loop {
            if let Some((inverse, patience)) = &self.preconditioner
                && let Some(mut x) = bicgstab(&self.flows, &**inverse, &rhs, TOLERANCE, *patience)
            {
                self.centre(&mut x);
                return Some(x);
            }
            let (method, patience) = Method::ladder(rhs.len()).nth(self.methods_tried)?;
            self.methods_tried += 1;
            self.preconditioner = Some((method.prepare(&self.flows), patience));
        }
    }
}

fn floating_groups(flows: &Flows) -> Vec<Vec<u32>> {
    let is_tight = |row: usize| flows.leaks[row].abs() <= 1e-14 * flows.divisor(row);
    if !(0..flows.size()).any(is_tight) {
        return Vec::new();
    }
    let components = Components::of(&flows.weights);
    let mut group_of = vec![0; flows.size()];
    for (group, rows) in (0_u32..).zip(components.iter()) {
        rows.iter().for_each(|&row| group_of[row as usize] = group);
    }
    let is_closed = |&row: &u32| {
        let stays = |&column: &u32| group_of[column as usize] == group_of[row as usize];
        is_tight(row as usize) && flows.weights.columns_of(row as usize).iter().all(stays)
    };
    components.iter().filter(|rows| rows.iter().all(is_closed)).map(Vec::from).collect()
}
