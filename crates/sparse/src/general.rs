//! The general system.

use crate::Matrix;
use crate::compensated::{Wide, norm};
use crate::flows::Flows;
use crate::refinement::{System, Unsolved};

/// Solves `a x = b` for a nonsingular `a`. It is quickest where `a` is diagonally dominant.
///
/// # Panics
///
/// If `b` does not have one value a row.
pub fn solve(a: &Matrix, b: &[f64]) -> Result<Vec<f64>, Unsolved> {
    assert_eq!(a.size(), b.len(), "the right-hand side needs one value a row");
    // A row that stands alone, such as an anchor's, starts at its answer and so keeps it exactly.
    let start = (0..a.size()).map(|row| match a.row(row).next() {
        Some((_, diagonal)) if a.columns_of(row) == [row as u32] => b[row] / diagonal,
        _ => 0.0,
    });
    let residual = |x: &[Wide], residual: &mut [f64]| {
        for (row, left) in residual.iter_mut().enumerate() {
            let terms = a.row(row).map(|(column, value)| x[column].times(value));
            *left = terms.fold(Wide::from(b[row]), Wide::minus).rounded();
        }
        norm(residual)
    };
    let system = System { flows: Flows::of(a), start: start.collect(), scale: norm(b), residual };
    Ok(system.solve()?.into_iter().map(Wide::rounded).collect())
}
