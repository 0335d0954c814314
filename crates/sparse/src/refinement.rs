//! Iterative refinement, which alone decides whether a system is solved.

use crate::bicgstab::{Diagonal, Preconditioner, bicgstab};
use crate::compensated::{Wide, largest, norm};
use crate::dense::DenseLu;
use crate::elimination::Factors;
use crate::flows::Flows;

/// A tenth of the promised residual, which leaves room for the final rounding.
const TARGET: f64 = 1e-13;
/// The backward error that the wide solution's own rounding can cause.
const WIDE_ROUNDING: f64 = 100.0 * f64::EPSILON * f64::EPSILON;
/// A last correction this small, relative to the solution, leaves a far smaller error behind.
const SETTLED: f64 = 1e-5;
/// The most that one correction is asked to gain, and the least.
const TIGHTEST: f64 = 1e-7;
const LOOSEST: f64 = 1e-3;

/// The solver did not converge: the system is singular, or too nearly so.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error(
    "the solver reached a relative residual of {residual:.1e}, and an exact answer needs 1e-12"
)]
pub struct Unsolved {
    /// The least relative residual reached; NaN if the input was not finite.
    pub residual: f64,
}

/// A system to be solved.
pub(crate) struct System<R> {
    /// The matrix, to working precision.
    pub flows: Flows,
    /// The first guess.
    pub start: Vec<f64>,
    /// The norm that the residual is relative to.
    pub scale: f64,
    /// Writes the residual of a solution, from the original entries, and returns its norm.
    pub residual: R,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Method {
    Diagonal,
    Elimination { exact_degree: usize },
    Dense,
}

impl Method {
    /// The methods to try on `n` unknowns, cheapest first, each with its patience.
    pub fn ladder(n: usize) -> impl Iterator<Item = (Self, usize)> {
        [
            (n <= 40, Self::Dense, 5),
            (n > 200, Self::Diagonal, 15),
            (true, Self::Elimination { exact_degree: 3 }, 30),
            (true, Self::Elimination { exact_degree: 32 }, 60),
            (true, Self::Elimination { exact_degree: 1_000 }, 200),
            (n <= 2_500, Self::Dense, 20),
            (true, Self::Diagonal, 1_000),
        ]
        .into_iter()
        .filter_map(|(suits, method, patience)| suits.then_some((method, patience)))
    }

    pub fn prepare(self, flows: &Flows) -> Box<dyn Preconditioner> {
        match self {
            Self::Diagonal => Box::new(Diagonal::of(flows)),
            Self::Elimination { exact_degree } => Box::new(Factors::of(flows, exact_degree)),
            Self::Dense => Box::new(DenseLu::of(flows)),
        }
    }
}

/// A solution under way.
struct Iterate {
    x: Vec<Wide>,
    residual: Vec<f64>,
    /// The residual's relative norm.
    misfit: f64,
}

impl<R: Fn(&[Wide], &mut [f64]) -> f64> System<R> {
    pub fn solve(&self) -> Result<Vec<Wide>, Unsolved> {
        let mut iterate = self.first_iterate();
        if iterate.misfit == 0.0 {
            return Ok(iterate.x);
        }
        if !iterate.misfit.is_finite() {
            return Err(Unsolved { residual: f64::NAN });
        }
        let mut least = iterate.misfit;
        for (method, patience) in Method::ladder(self.flows.size()) {
            let preconditioner = method.prepare(&self.flows);
            if self.refine(&mut iterate, preconditioner.as_ref(), patience) {
                return Ok(iterate.x);
            }
            if iterate.misfit <= least {
                least = iterate.misfit;
            } else {
                iterate = self.first_iterate();
            }
        }
        Err(Unsolved { residual: least })
    }

    fn first_iterate(&self) -> Iterate {
        let x = self.start.iter().map(|&value| value.into()).collect();
        let mut iterate = Iterate { x, residual: vec![0.0; self.start.len()], misfit: 0.0 };
        self.measure(&mut iterate);
        iterate
    }

    fn measure(&self, iterate: &mut Iterate) {
        let size = (self.residual)(&iterate.x, &mut iterate.residual);
        iterate.misfit = if size == 0.0 { 0.0 } else { size / self.scale };
    }

    /// The target gives way only where |A||x| is so far above |b| that even the wide solution's
    /// rounding exceeds it. The cap keeps out the huge "solutions" of a singular system.
    fn target(&self, iterate: &Iterate) -> f64 {
        let term = |(i, x): (usize, &Wide)| self.flows.divisor(i) * x.rounded();
        let terms: Vec<f64> = iterate.x.iter().enumerate().map(term).collect();
        (WIDE_ROUNDING * norm(&terms) / self.scale).clamp(TARGET, 1e-8)
    }

    /// Corrects the iterate for as long as the corrections shrink, and says whether it is solved.
    fn refine(&self, iterate: &mut Iterate, inverse: &dyn Preconditioner, patience: usize) -> bool {
        let mut previous_step = f64::INFINITY;
        loop {
            let tolerance = (0.1 * TARGET / iterate.misfit).clamp(TIGHTEST, LOOSEST);
            let Some(correction) =
                bicgstab(&self.flows, inverse, &iterate.residual, tolerance, patience)
            else {
                return false;
            };
            for (x, &change) in iterate.x.iter_mut().zip(&correction) {
                *x = x.plus(change).normalized();
            }
            self.measure(iterate);
            let step = largest(correction);
            let settled = step <= SETTLED * largest(iterate.x.iter().map(|x| x.rounded()));
            if iterate.misfit == 0.0 || (settled && iterate.misfit <= self.target(iterate)) {
                return true;
            }
            if !iterate.misfit.is_finite() || step >= 0.5 * previous_step {
                return false;
            }
            previous_step = step;
        }
    }
}
