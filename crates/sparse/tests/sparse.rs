//! The solvers against closed forms and against plain dense elimination.

use ergonet_sparse::{Matrix, is_contraction, solve, solve_laplacian, spectral_radius_bounds};
use rand::{Rng, SeedableRng};
use rand_xoshiro::Xoshiro256PlusPlus;

type Entries = Vec<(u32, u32, f64)>;

fn seeded(seed: u64) -> Xoshiro256PlusPlus {
    Xoshiro256PlusPlus::seed_from_u64(seed)
}

fn matrix(n: u32, entries: &[(u32, u32, f64)]) -> Matrix {
    Matrix::from_entries(n as usize, entries.iter().copied())
}

fn identity_minus(n: u32, p: &[(u32, u32, f64)]) -> Entries {
    (0..n).map(|i| (i, i, 1.0)).chain(p.iter().map(|&(i, j, value)| (i, j, -value))).collect()
}

fn noise(n: u32, seed: u64) -> Vec<f64> {
    let mut random = seeded(seed);
    (0..n).map(|_| random.random_range(-1.0..1.0)).collect()
}

fn random_links(n: u32, count: u32, seed: u64) -> Entries {
    let mut random = seeded(seed);
    let link = |_| (random.random_range(0..n), random.random_range(0..n), random.random());
    (0..count).map(link).collect()
}

/// Links to the right and downwards, wrapping round.
fn torus(side: u32) -> Entries {
    let n = side * side;
    let links = |i| [(i, i / side * side + (i + 1) % side, 1.0), (i, (i + side) % n, 1.0)];
    (0..n).flat_map(links).collect()
}

/// A fair walk on a path, reflected at the far end. Node 0 passes on only the share `kept`.
fn walk(n: u32, kept: f64) -> Entries {
    let inner = (1..n - 1).flat_map(|i| [(i, i - 1, 0.5), (i, i + 1, 0.5)]);
    inner.chain([(0, 1, kept), (n - 1, n - 2, 1.0)]).collect()
}

fn gauss_jordan(entries: &[(u32, u32, f64)], b: &[f64]) -> Vec<f64> {
    let n = b.len();
    let mut rows: Vec<Vec<f64>> = b.iter().map(|&b| [vec![0.0; n], vec![b]].concat()).collect();
    for &(i, j, value) in entries {
        rows[i as usize][j as usize] += value;
    }
    for k in 0..n {
        rows[k..].sort_by(|a, b| b[k].abs().total_cmp(&a[k].abs()));
        let unit: Vec<f64> = rows[k].iter().map(|value| value / rows[k][k]).collect();
        for row in &mut rows {
            let factor = row[k];
            row.iter_mut().zip(&unit).for_each(|(value, unit)| *value -= factor * unit);
        }
        rows[k] = unit;
    }
    rows.iter().map(|row| row[n]).collect()
}

#[track_caller]
fn assert_close(found: &[f64], expected: &[f64], tolerance: f64) {
    assert_eq!(found.len(), expected.len());
    let scale = expected.iter().fold(0.0, |most, value| value.abs().max(most));
    for (index, (found, expected)) in found.iter().zip(expected).enumerate() {
        assert!((found - expected).abs() <= tolerance * scale, "{index}: {found} ≠ {expected}");
    }
}

#[test]
fn repeated_entries_are_summed() {
    let a = matrix(3, &[(2, 0, 1.0), (0, 1, 2.0), (2, 0, 3.0), (0, 0, 1.0), (0, 1, -2.0)]);
    let mut product = [9.0; 3];
    a.multiply(&[1.0, 10.0, 100.0], &mut product);
    assert_eq!(product, [1.0, 0.0, 4.0]);
}

#[test]
fn pagerank_and_its_transpose_match_dense_elimination() {
    for (n, damping) in [(1, 0.85), (7, 0.85), (90, 0.9999), (260, 0.85), (260, 0.9999)] {
        let links = random_links(n, 4 * n, n.into());
        let mut totals = vec![0.0; n as usize];
        links.iter().for_each(|&(i, _, weight)| totals[i as usize] += weight);
        let by_rows: Entries =
            links.iter().map(|&(i, j, w)| (i, j, damping * w / totals[i as usize])).collect();
        let by_columns = by_rows.iter().map(|&(i, j, value)| (j, i, value)).collect();
        for p in [by_rows, by_columns] {
            let (a, b) = (identity_minus(n, &p), noise(n, 1));
            assert_close(&solve(&matrix(n, &a), &b).unwrap(), &gauss_jordan(&a, &b), 1e-10);
        }
    }
}

#[test]
fn indefinite_systems_with_an_empty_diagonal_match_dense_elimination() {
    for n in [2, 30, 120, 260] {
        let mut a: Entries = (0..n).map(|i| (i, (i + 1) % n, 1.0)).collect();
        let others = random_links(n, 3 * n, 2).into_iter().filter(|(i, j, _)| i != j);
        a.extend(others.map(|(i, j, value)| (i, j, 2.0 * value - 1.0)));
        let b = noise(n, 3);
        assert_close(&solve(&matrix(n, &a), &b).unwrap(), &gauss_jordan(&a, &b), 1e-9);
    }
}

#[test]
fn a_long_path_with_one_stubborn_end_is_exact_to_rounding() {
    let n = 100_000;
    let a = matrix(n, &identity_minus(n, &walk(n, 0.0)));
    let mut b = vec![0.1; n as usize];
    b[0] = 0.0;
    let hitting_times = (0..n).map(|i| f64::from(i) * f64::from(2 * (n - 1) - i));
    let expected: Vec<f64> = hitting_times.map(|time| 0.1 * time).collect();
    assert_close(&solve(&a, &b).unwrap(), &expected, 1e-15);
}

#[test]
fn a_solution_that_dwarfs_the_right_hand_side_is_still_found() {
    // A walk that steps away from its only exit three times in four takes about 3ⁿ steps to leave.
    let n = 46;
    let inner = (1..n - 1).flat_map(|i| [(i, i - 1, 0.25), (i, i + 1, 0.75)]);
    let p: Entries = inner.chain([(n - 1, n - 2, 1.0)]).collect();
    let mut rises = vec![0.1; n as usize];
    for i in (1..n as usize - 1).rev() {
        rises[i] = 0.4 + 3.0 * rises[i + 1];
    }
    let expected: Vec<f64> = (1..=rises.len()).map(|end| rises[..end].iter().sum()).collect();
    let x = solve(&matrix(n, &identity_minus(n, &p)), &vec![0.1; n as usize]);
    assert_close(&x.unwrap(), &expected, 1e-10);
}

#[test]
fn a_barely_damped_directed_torus_meets_the_residual_and_repeats_exactly() {
    let n = 60 * 60;
    let p: Entries = torus(60).iter().map(|&(i, j, _)| (j, i, 0.9999 / 2.0)).collect();
    let (a, b) = (matrix(n, &identity_minus(n, &p)), noise(n, 4));
    let x = solve(&a, &b).unwrap();
    let mut product = vec![0.0; n as usize];
    a.multiply(&x, &mut product);
    assert_close(&product, &b, 1e-12);
    assert_eq!(solve(&a, &b).unwrap(), x);
}

#[test]
fn the_size_of_the_right_hand_side_does_not_matter() {
    let a = matrix(2, &[(0, 0, 2.0), (0, 1, -1.0), (1, 0, -1.0), (1, 1, 2.0)]);
    for size in [0.0, 1e-290, 1e290] {
        assert_close(&solve(&a, &[size, size]).unwrap(), &[size, size], 1e-15);
    }
    assert_eq!(solve(&matrix(0, &[]), &[]), Ok(vec![]));
}

#[test]
fn a_system_with_no_solution_is_refused() {
    for n in [3, 300] {
        let singular = matrix(n, &identity_minus(n, &walk(n, 1.0)));
        let unsolved = solve(&singular, &vec![1.0; n as usize]).unwrap_err();
        assert!(unsolved.residual > 0.1 && unsolved.to_string().contains("residual"));
    }
    assert!(solve(&matrix(1, &[]), &[1.0]).is_err());
    assert!(solve(&matrix(1, &[(0, 0, f64::NAN)]), &[1.0]).is_err());
    assert!(solve(&matrix(1, &[(0, 0, 1.0)]), &[f64::INFINITY]).is_err());
}

#[test]
fn each_component_is_anchored_or_sums_to_zero() {
    let edges = [(0, 1, 1.0), (1, 0, 1.0), (1, 1, 5.0), (2, 3, 4.0)];
    let rhs = [5.0, -3.0, 9.0, 2.0, 7.0, 1.0];
    let x = solve_laplacian(6, edges.into_iter(), &rhs, &[(2, 437.596), (5, -1.0)]).unwrap();
    assert_eq!(x, [1.0, -1.0, 437.596, 438.096, 0.0, -1.0]);
}

#[test]
fn anchored_laplacians_match_dense_elimination() {
    for n in [5, 100, 260] {
        let mut edges = random_links(n, 2 * n, 5);
        edges.extend((1..n).map(|i| (i - 1, i, 0.1)));
        let stencil = |&(i, j, w): &(u32, u32, f64)| [(i, i, w), (j, j, w), (i, j, -w), (j, i, -w)];
        let free_rows = edges.iter().flat_map(stencil).filter(|entry| entry.0 > 1);
        let a: Entries = free_rows.chain([(0, 0, 1.0), (1, 1, 1.0)]).collect();
        let b = noise(n, 6);
        let x = solve_laplacian(n as usize, edges.into_iter(), &b, &[(0, b[0]), (1, b[1])]);
        assert_close(&x.unwrap(), &gauss_jordan(&a, &b), 1e-11);
    }
}

#[test]
fn weights_that_span_eight_orders_leave_the_answer_exact() {
    let path = (1..20_000).map(|i| (i - 1, i, 1.0)).collect();
    let expander = [torus(30), random_links(900, 2_000, 7)].concat();
    for (n, mut edges) in [(20_000, path), (3_600, torus(60)), (900, expander)] {
        // Whole numbers and powers of two make the right-hand side exact.
        let mut random = seeded(8);
        let truth: Vec<f64> = (0..n).map(|_| random.random_range(-999..1_000).into()).collect();
        let mut rhs = vec![0.0; n];
        for (i, j, weight) in &mut edges {
            *weight = 0.5f64.powi(random.random_range(0..28));
            let flow = *weight * (truth[*i as usize] - truth[*j as usize]);
            rhs[*i as usize] += flow;
            rhs[*j as usize] -= flow;
        }
        let mean = truth.iter().sum::<f64>() / n as f64;
        let centred: Vec<f64> = truth.iter().map(|value| value - mean).collect();
        assert_close(&solve_laplacian(n, edges.into_iter(), &rhs, &[]).unwrap(), &centred, 1e-10);
    }
}

#[test]
fn radius_bounds_close_in_on_periodic_and_reducible_matrices() {
    let cycle = [(0, 1, 8.0), (1, 2, -0.5), (2, 0, 2.0)];
    let two_blocks = [(0, 0, 0.3), (0, 1, 50.0), (1, 2, 0.9), (2, 1, 0.4), (3, 0, 7.0)];
    let nilpotent = [(0, 1, 9.0), (1, 2, 9.0)];
    for (entries, radius) in [(&cycle[..], 2.0), (&two_blocks, 0.6), (&nilpotent, 0.0)] {
        let (lower, upper) = spectral_radius_bounds(&matrix(4, entries));
        assert!(lower <= radius && radius <= upper && upper - lower < 1e-9, "{lower} {upper}");
        assert_eq!(is_contraction(&matrix(4, entries)), Some(radius < 1.0));
    }
}

#[test]
fn contraction_is_decided_at_the_boundary() {
    let n = 50_000;
    assert_eq!(is_contraction(&matrix(n, &walk(n, 0.5))), Some(true));
    assert_eq!(is_contraction(&matrix(n, &walk(n, 1.0))), Some(false));
    let thirds: Entries = (0..9).map(|k| (k / 3, k % 3, 1.0 / 3.0)).collect();
    assert_eq!(is_contraction(&matrix(3, &thirds)), Some(false));
    assert_eq!(is_contraction(&matrix(1, &[(0, 0, f64::NAN)])), None);
}

#[test]
fn contraction_is_decided_where_sums_say_nothing() {
    let n = 2_000;
    let scales: Vec<f64> = noise(n, 9).into_iter().map(f64::exp).collect();
    let path_radius = 2.0 * (std::f64::consts::PI / f64::from(n + 1)).cos();
    for radius in [1.0 - 1e-9, 1.0 + 1e-9] {
        let entry = |(i, j): (u32, u32)| {
            (i, j, radius / path_radius * scales[i as usize] / scales[j as usize])
        };
        let p: Entries = (1..n).flat_map(|i| [(i - 1, i), (i, i - 1)]).map(entry).collect();
        assert_eq!(is_contraction(&matrix(n, &p)), Some(radius < 1.0));
    }
}
