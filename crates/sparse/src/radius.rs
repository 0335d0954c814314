//! The spectral radius of |P|, which is the largest among its irreducible blocks.

use crate::compensated::{Wide, largest};
use crate::components::Components;
use crate::{Matrix, solve};

/// The entries that power iteration may visit: the larger of a fixed number and so many passes.
const WORK: usize = 30_000_000;
const LEAST_PASSES: usize = 50;
const MOST_PASSES: usize = 20_000;
/// Bounds this close need no more work.
const TIGHT: f64 = 1e-10;
/// A sum this near to 1 is taken to be 1: ten weights of 0.1 are meant to be stochastic.
const ROUNDING: f64 = 4.0 * f64::EPSILON;

/// Lower and upper bounds on the spectral radius of |P|, which hold in spite of rounding.
///
/// The work is limited, so they may stay apart on a large graph that mixes slowly.
pub fn spectral_radius_bounds(p: &Matrix) -> (f64, f64) {
    if !is_finite(p) {
        return (0.0, f64::INFINITY);
    }
    let passes = passes(p);
    blocks(p).iter().fold((0.0, 0.0), |(lower, upper), block| {
        let (least, most) = narrow(block, passes, |_, most| most <= lower);
        (least.max(lower), most.max(upper))
    })
}

/// Whether the spectral radius of |P| is below 1; none if that cannot be told.
///
/// A row or column that sums to 1 within rounding is taken to sum to exactly 1.
pub fn is_contraction(p: &Matrix) -> Option<bool> {
    if !is_finite(p) {
        return None;
    }
    let mut answer = Some(true);
    for block in blocks(p) {
        let by_bounds = || match narrow(&block, passes(p), |least, most| least > 1.0 || most < 1.0)
        {
            (least, _) if least >= 1.0 => Some(false),
            (_, most) => (most < 1.0).then_some(true),
        };
        match judge_by_sums(&block).or_else(by_bounds).or_else(|| judge_by_solving(&block)) {
            Some(true) => {}
            Some(false) => return Some(false),
            None => answer = None,
        }
    }
    answer
}

fn is_finite(p: &Matrix) -> bool {
    p.entries().all(|(_, _, value)| value.is_finite())
}

fn passes(p: &Matrix) -> usize {
    (WORK / p.entry_count().max(1)).clamp(LEAST_PASSES, MOST_PASSES)
}

/// The irreducible diagonal blocks of |P|, without those that are zero.
fn blocks(p: &Matrix) -> Vec<Matrix> {
    let components = Components::of(p);
    let mut places = vec![(0, 0); p.size()];
    for (component, nodes) in components.iter().enumerate() {
        for (index, &node) in nodes.iter().enumerate() {
            places[node as usize] = (component, index as u32);
        }
    }
    let block = |(component, nodes): (usize, &[u32])| {
        let places = &places;
        let entries = nodes.iter().zip(0..).flat_map(|(&node, row)| {
            let inside = p.row(node as usize).filter(|&(peer, _)| places[peer].0 == component);
            inside.map(move |(peer, value)| (row, places[peer].1, value.abs()))
        });
        entries.clone().next().map(|_| Matrix::from_entries(nodes.len(), entries))
    };
    components.iter().enumerate().filter_map(block).collect()
}

/// For any positive x, the radius lies between the least and the greatest (P x)ᵢ / xᵢ.
/// Power iteration brings those together, until `enough` says so.
fn narrow(block: &Matrix, passes: usize, enough: impl Fn(f64, f64) -> bool) -> (f64, f64) {
    let n = block.size();
    let longest_row = (0..n).map(|row| block.columns_of(row).len()).max().unwrap_or(0);
    let slack = (longest_row + 2) as f64 * f64::EPSILON;
    let (mut lower, mut upper) = (0.0, f64::INFINITY);
    let (mut x, mut image) = (vec![1.0; n], vec![0.0; n]);
    for _ in 0..passes {
        block.multiply(&x, &mut image);
        // Past overflow or underflow, rounding errors are no longer relative.
        if !image.iter().all(|value| value.is_normal()) {
            break;
        }
        let ratios = image.iter().zip(&x).map(|(image, x)| image / x);
        lower = (ratios.clone().fold(f64::MAX, f64::min) * (1.0 - slack)).max(lower);
        upper = (largest(ratios) * (1.0 + slack)).min(upper);
        if upper - lower <= (TIGHT + 2.0 * slack) * lower || enough(lower, upper) {
            break;
        }
        // Keeping a part of x stops a periodic matrix from cycling.
        let scale = largest(image.iter().copied());
        x.iter_mut().zip(&image).for_each(|(x, image)| *x = 0.25 * *x + 0.75 * image / scale);
    }
    (lower, upper)
}

/// An irreducible block's radius lies strictly between its least and greatest row sum, unless
/// they are equal. The same holds for columns.
fn judge_by_sums(block: &Matrix) -> Option<bool> {
    let mut rows = vec![Wide::from(-1.0); block.size()];
    let mut columns = rows.clone();
    for (i, j, value) in block.entries() {
        rows[i as usize] = rows[i as usize].plus(value);
        columns[j as usize] = columns[j as usize].plus(value);
    }
    [rows, columns].iter().find_map(|excesses| {
        if !excesses.iter().any(|excess| excess.rounded() < -ROUNDING) {
            return Some(false);
        }
        excesses.iter().all(|excess| excess.rounded() <= ROUNDING).then_some(true)
    })
}

/// The solution of x = P x + 1 is positive exactly when the radius is below 1.
fn judge_by_solving(block: &Matrix) -> Option<bool> {
    let n = block.size();
    let identity = (0..n as u32).map(|i| (i, i, 1.0));
    let negated = block.entries().map(|(i, j, value)| (i, j, -value));
    let x = solve(&Matrix::from_entries(n, identity.chain(negated)), &vec![1.0; n]).ok()?;
    // Beyond this, the rounding of 1 − Pᵢᵢ could have turned the answer.
    (largest(x.iter().copied()) < 1e15).then(|| x.iter().all(|&value| value > 0.0))
}
