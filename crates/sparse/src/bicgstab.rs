//! Van der Vorst's BiCGSTAB, which finds one correction.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::compensated::largest;
use crate::flows::Flows;
use crate::vectors::{add_scaled, dot, length};

/// A cheap approximation of a matrix's inverse.
pub(crate) trait Preconditioner {
    fn apply(&self, x: &mut [f64]);
}

/// The inverse of the diagonal.
pub(crate) struct Diagonal(Vec<f64>);

impl Diagonal {
    pub fn of(flows: &Flows) -> Self {
        Self((0..flows.size()).map(|i| flows.divisor(i).recip()).collect())
    }
}

impl Preconditioner for Diagonal {
    fn apply(&self, x: &mut [f64]) {
        x.iter_mut().zip(&self.0).for_each(|(x, inverse)| *x *= inverse);
    }
}

/// Solves until the preconditioned residual has shrunk by the factor `tolerance`.
/// Gives up once `patience` iterations in a row have not gained a digit.
///
/// The preconditioner acts on the left, so that the residual stands for the error and takes no
/// notice of how the rows are scaled.
pub(crate) fn bicgstab(
    flows: &Flows,
    preconditioner: &dyn Preconditioner,
    rhs: &[f64],
    tolerance: f64,
    patience: usize,
) -> Option<Vec<f64>> {
    let n = rhs.len();
    let operator = |x: &[f64], image: &mut [f64]| {
        flows.multiply(x, image);
        preconditioner.apply(image);
    };
    let mut residual = rhs.to_vec();
    preconditioner.apply(&mut residual);
    let scale = Some(largest(residual.iter().copied())).filter(|&s| s > 0.0 && s.is_finite())?;
    residual.iter_mut().for_each(|value| *value /= scale);
    // The usual shadow, the residual itself, breaks down on the regular structure of graphs.
    let mut random = Xoshiro256PlusPlus::seed_from_u64(1);
    let shadow: Vec<f64> = (0..n).map(|_| random.random::<f64>() - 0.5).collect();

    let mut x = vec![0.0; n];
    let mut direction = residual.clone();
    let (mut direction_image, mut residual_image) = (vec![0.0; n], vec![0.0; n]);
    let mut rho = dot(&shadow, &residual);
    let mut milestone = length(&residual);
    let goal = tolerance * milestone;
    let mut waited = 0;
    while waited < patience {
        operator(&direction, &mut direction_image);
        let alpha = rho / dot(&shadow, &direction_image);
        add_scaled(&mut x, alpha, &direction);
        add_scaled(&mut residual, -alpha, &direction_image);
        let mut size = length(&residual);
        if size > goal {
            operator(&residual, &mut residual_image);
            let omega = smoothing_step(&residual, size, &residual_image);
            add_scaled(&mut x, omega, &residual);
            add_scaled(&mut residual, -omega, &residual_image);
            size = length(&residual);
            let previous_rho = std::mem::replace(&mut rho, dot(&shadow, &residual));
            let beta = (rho / previous_rho) * (alpha / omega);
            for ((p, r), image) in direction.iter_mut().zip(&residual).zip(&direction_image) {
                *p = r + beta * (*p - omega * image);
            }
        }
        if size <= goal {
            x.iter_mut().for_each(|value| *value *= scale);
            return Some(x);
        } else if !size.is_finite() {
            return None;
        } else if size <= 0.1 * milestone {
            (milestone, waited) = (size, 0);
        } else {
            waited += 1;
        }
    }
    None
}

/// The step that minimises the residual, kept away from zero, where the recurrence would stall.
/// Directed cycles lead there.
fn smoothing_step(residual: &[f64], size: f64, image: &[f64]) -> f64 {
    const LEAST_COSINE: f64 = 0.3;
    let image_size = length(image);
    let cosine = dot(residual, image) / (size * image_size);
    cosine.abs().max(LEAST_COSINE).copysign(cosine) * size / image_size
}
