//! Sparse linear systems on graphs, solved to the last digits or not at all. For statistics, which
//! need many solves and few digits, there is [`RoughSolver`].
//!
//! Internal to `ergonet`, with no stable interface.
//!
//! ```
//! // Three nodes in a row, with the ends held at 0 and 6.
//! let edges = [(0, 1, 1.0), (1, 2, 2.0)];
//! let x = ergonet_sparse::solve_laplacian(3, edges.into_iter(), &[0.0; 3], &[(0, 0.0), (2, 6.0)]);
//! assert_eq!(x.unwrap(), [0.0, 4.0, 6.0]);
//! ```
//!
//! # What an answer is
//!
//! The solution is held in twice the precision of `f64` and refined until its residual, recomputed
//! from the caller's own entries, is below 10⁻¹³ of the right-hand side (or at the limit of that
//! precision) and the corrections have died down. It is then rounded once. So an answer has a
//! relative residual below 10⁻¹², or else only the residual that this one rounding causes.
//!
//! # Method
//!
//! Each correction comes from BiCGSTAB, under the cheapest preconditioner that makes progress:
//!
//! | preconditioner | suits |
//! |---|---|
//! | the diagonal | expanders, and well-damped systems |
//! | elimination in order of degree, each clique of fill sampled down to a tree | paths, trees, meshes, wild weights |
//! | the same with cliques kept whole, while memory stays linear | meshes with a strong drift |
//! | dense LU with pivoting | tiny systems, and small ones with no structure |
//!
//! A direct sparse solver such as faer's would not do alone: the factors of a random graph with 10⁶
//! nodes are dense, and it is a large crate to compile. Everything here is single-threaded and
//! uses fixed seeds, so an answer repeats bit for bit.

mod bicgstab;
mod compensated;
mod components;
mod dense;
mod elimination;
mod flows;
mod general;
mod laplacian;
mod matrix;
mod modes;
mod radius;
mod refinement;
mod remainder;
mod rough;
mod vectors;

pub use general::solve;
pub use laplacian::solve_laplacian;
pub use matrix::Matrix;
pub use modes::Mode;
pub use radius::{is_contraction, spectral_radius_bounds};
pub use refinement::Unsolved;
pub use rough::RoughSolver;
