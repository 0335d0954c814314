//! The time scales of `dx/dt = −Mx`.

use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::RoughSolver;
use crate::vectors::{add_scaled, dot, length};

/// A part of a vector that fades as e^(−t/`time`).
#[derive(Clone, Copy, Debug)]
pub struct Mode {
    /// Its squared length.
    pub weight: f64,
    /// The inverse of its eigenvalue.
    pub time: f64,
}

impl RoughSolver {
    /// The time of the slowest mode, and its shape with length 1, by inverse iteration. Where
    /// several are nearly as slow, it is a mixture of them. The time is 0 if nothing can move.
    pub fn slowest_mode(&mut self, size: usize, steps: usize) -> Option<(f64, Vec<f64>)> {
        let mut random = Xoshiro256PlusPlus::seed_from_u64(2);
        let mut shape: Vec<f64> = (0..size).map(|_| random.random()).collect();
        let mut time = 0.0;
        for _ in 0..steps {
            shape = self.solve(shape)?;
            time = length(&shape);
            if time == 0.0 {
                break;
            }
            shape.iter_mut().for_each(|value| *value /= time);
        }
        Some((time, shape))
    }

    /// M⁻¹·`vector`, and at most `steps` modes that stand in for `vector`, from as many solves.
    ///
    /// They are the singular values of Arnoldi's matrix for M⁻¹. For a symmetric M they tend to its
    /// own modes. For any M, Σ weight is ‖vector‖² and Σ weight·time² is ‖M⁻¹·vector‖².
    pub fn modes(&mut self, mut vector: Vec<f64>, steps: usize) -> Option<(Vec<f64>, Vec<Mode>)> {
        self.centre(&mut vector);
        let size = length(&vector);
        if size == 0.0 {
            return Some((vector, Vec::new()));
        }
        vector.iter_mut().for_each(|value| *value /= size);
        let (mut basis, mut columns, mut image) = (vec![vector], Vec::new(), Vec::new());
        for step in 0..steps {
            let mut next = self.solve(basis[step].clone())?;
            if step == 0 {
                image = next.iter().map(|value| value * size).collect();
            }
            let (whole, mut column) = (length(&next), vec![0.0; steps + 1]);
            for (known, entry) in basis.iter().zip(&mut column) {
                *entry = dot(known, &next);
                add_scaled(&mut next, -*entry, known);
            }
            let rest = length(&next);
            column[step + 1] = rest;
            columns.push(column);
            // What is left beyond this is the solver's own error.
            if rest <= 1e-3 * whole {
                break;
            }
            next.iter_mut().for_each(|value| *value /= rest);
            basis.push(next);
        }
        let mode = |(time, share): (f64, f64)| Mode { weight: (share * size).powi(2), time };
        Some((image, singular_values(columns).into_iter().map(mode).collect()))
    }
}

/// Each singular value, with the first entry of its right vector, by one-sided Jacobi rotations.
fn singular_values(mut columns: Vec<Vec<f64>>) -> Vec<(f64, f64)> {
    let mut firsts: Vec<f64> = (0..columns.len()).map(|place| f64::from(place == 0)).collect();
    for _ in 0..12 {
        for (i, j) in (0..firsts.len()).flat_map(|j| (0..j).map(move |i| (i, j))) {
            let Ok([one, other]) = columns.get_disjoint_mut([i, j]) else { continue };
            let angle = libm::atan2(2.0 * dot(one, other), dot(one, one) - dot(other, other)) / 2.0;
            let (sine, cosine) = libm::sincos(angle);
            let rotated = |a: f64, b: f64| (cosine * a + sine * b, cosine * b - sine * a);
            one.iter_mut().zip(other).for_each(|(a, b)| (*a, *b) = rotated(*a, *b));
            (firsts[i], firsts[j]) = rotated(firsts[i], firsts[j]);
        }
    }
    columns.iter().map(|column| length(column)).zip(firsts).collect()
}

#[cfg(test)]
mod tests {
    use std::f64::consts::PI;

    use crate::{Matrix, RoughSolver};

    /// A path's Laplacian has the eigenvalues 2 − 2·cos(kπ/n), and cosines as its vectors.
    fn path(n: u32) -> RoughSolver {
        let links = (1..n).flat_map(|i| [(i - 1, i, 1.0), (i, i - 1, 1.0)]);
        RoughSolver::new(Matrix::from_entries(n as usize, links), vec![0.0; n as usize])
    }

    fn time(k: f64, n: f64) -> f64 {
        1.0 / (2.0 - 2.0 * (k * PI / n).cos())
    }

    #[test]
    fn the_slowest_mode_of_a_path() {
        for n in [2, 30, 3000] {
            let (found, _) = path(n).slowest_mode(n as usize, 8).unwrap();
            assert!((found / time(1.0, n.into()) - 1.0).abs() < 1e-3, "{n}: {found}");
        }
    }

    #[test]
    fn a_sum_of_two_modes_and_a_constant_is_taken_apart() {
        let wave = |k: f64, i: usize| (k * PI * (i as f64 + 0.5) / 300.0).cos();
        let vector = (0..300).map(|i| 7.0 + wave(2.0, i) + 3.0 * wave(9.0, i)).collect();
        let (_, mut modes) = path(300).modes(vector, 8).unwrap();
        modes.retain(|mode| mode.weight > 1e-3);
        modes.sort_by(|a, b| b.time.total_cmp(&a.time));
        assert_eq!(modes.len(), 2, "{modes:?}");
        for (mode, (k, weight)) in modes.iter().zip([(2.0, 150.0), (9.0, 1350.0)]) {
            assert!((mode.time / time(k, 300.0) - 1.0).abs() < 1e-2, "{mode:?}");
            assert!((mode.weight / weight - 1.0).abs() < 1e-2, "{mode:?}");
        }
    }
}
