//! A power of a uniform number from two small tables, for format 2's Pareto delays. It has nothing
//! but the four basic operations, and so gives the same bits everywhere.

use std::f64::consts::{LN_2, LOG2_E};

const BITS: u32 = 7;
const CELLS: usize = 1 << BITS;
const FRACTION: u64 = (1 << 52) - 1;

/// For the middle m of each cell of [1, 2): 1/m, and log₂ m.
static LOGARITHMS: [(f64, f64); CELLS] = {
    let (mut table, mut cell) = ([(0.0, 0.0); CELLS], 0);
    while cell < CELLS {
        let middle = 1.0 + (cell as f64 + 0.5) / CELLS as f64;
        let s = (middle - 1.0) / (middle + 1.0);
        let (mut series, mut term) = (0.0, 20);
        while term > 0 {
            (series, term) = (1.0 / (2 * term - 1) as f64 + s * s * series, term - 1);
        }
        (table[cell], cell) = ((1.0 / middle, 2.0 * s * series * LOG2_E), cell + 1);
    }
    table
};

/// 2 to the power of each cell's start in [0, 1).
static POWERS: [f64; CELLS] = {
    let (mut table, mut cell) = ([0.0; CELLS], 0);
    while cell < CELLS {
        let (mut series, mut term) = (1.0, 20);
        while term > 0 {
            (series, term) =
                (1.0 + series * (LN_2 * cell as f64 / CELLS as f64) / term as f64, term - 1);
        }
        (table[cell], cell) = (series, cell + 1);
    }
    table
};

/// u^−`exponent`, for the u in (0, 1] that `bits` give. It is at least 1, and stops at 2¹⁰⁰⁰.
#[inline(always)]
pub(super) fn inverse_power(bits: u64, exponent: f64) -> f64 {
    /// From here to twice this, floats are the whole numbers.
    const WHOLE: f64 = (1_u64 << 52) as f64;
    let scaled = ((bits >> 1 | 1).cast_signed() as f64).to_bits();
    let (inverse, of_middle) = LOGARITHMS[(scaled >> (52 - BITS)) as usize % CELLS];
    let r = f64::from_bits(scaled & FRACTION | 1_f64.to_bits()) * inverse - 1.0;
    let of_rest = r * LOG2_E + r * r * (r * (LOG2_E / 3.0) - LOG2_E / 2.0);
    let halvings = f64::from(1023 + 63 - (scaled >> 52) as i32) - of_middle - of_rest;

    let cells = (halvings * (exponent * CELLS as f64)).clamp(0.0, 1000.0 * CELLS as f64);
    let rounded = cells + WHOLE;
    let (whole, r) =
        (rounded.to_bits() & FRACTION, (cells - (rounded - WHOLE)) * (LN_2 / CELLS as f64));
    let power = f64::from_bits(POWERS[whole as usize % CELLS].to_bits() + (whole >> BITS << 52));
    power * (1.0 + r + r * r * (0.5 + r * (1.0 / 6.0)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Random;

    #[test]
    fn it_is_right_to_nine_digits() {
        let mut random = Random::from_seed(1);
        let drawn: Vec<u64> = (0..100_000).map(|shift| random.bits() >> (shift % 64)).collect();
        for bits in drawn.into_iter().chain([0, u64::MAX]) {
            for exponent in [0.01, 0.8, 1.0, 7.0] {
                let exact = libm::pow((bits >> 1 | 1) as f64 / 2_f64.powi(63), -exponent);
                let power = inverse_power(bits, exponent);
                assert!(power >= 1.0 && (power / exact - 1.0).abs() < 1e-9, "{bits} {exponent}");
            }
        }
        assert_eq!(inverse_power(0, 1e9), 2_f64.powi(1000));
    }
}
