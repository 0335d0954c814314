//! Format 2's times between activations. They are drawn a block at once, with no branch and with
//! nothing but the four basic operations, so vector instructions give the same bits everywhere.

use rand::RngCore;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::BLOCK;
use crate::Time;

/// The times of a block that begins at `start`. Its fraction of a nanosecond is drawn afresh, so
/// that rounding gathers no bias, and a block's length does not depend on the one before.
#[inline(always)]
pub(super) fn fill(
    times: &mut [Time; BLOCK],
    random: &mut Xoshiro256PlusPlus,
    start: Time,
    mean_nanos: f64,
) {
    /// From here to twice this, floats are the whole numbers. So a sum there is rounded to one.
    const WHOLE: f64 = (1_u64 << 52) as f64;
    let mut bits = [[0; 2]; BLOCK / 2];
    for pair in &mut bits {
        let word = random.next_u64();
        *pair = [word as u32, (word >> 32) as u32];
    }
    let mut gaps = [0.0; BLOCK];
    gaps.iter_mut().zip(bits.as_flattened()).for_each(|(gap, bits)| *gap = exponential(*bits));
    let mut nanos = (random.next_u64() >> 11) as f64 / (1_u64 << 53) as f64 - 0.5;
    let sums = gaps.map(|gap| {
        nanos += mean_nanos * f64::from(gap);
        nanos
    });
    if nanos < WHOLE / 4.0 && start < Time::END {
        let whole = |sum: f64| (sum + 1.5 * WHOLE).to_bits() - (1.5 * WHOLE).to_bits();
        times.iter_mut().zip(sums).for_each(|(time, sum)| time.0 = start.0 + whole(sum));
    } else {
        times.iter_mut().zip(sums).for_each(|(time, sum)| *time = start + Time::from_nanos(sum));
    }
}

/// −ln u, for the u in (0, 1] that the upper 30 bits give.
#[inline(always)]
fn exponential(bits: u32) -> f32 {
    const ROOT_OF_HALF: i32 = std::f32::consts::FRAC_1_SQRT_2.to_bits().cast_signed();
    let scaled = ((bits >> 1 | 1).cast_signed() as f32).to_bits().cast_signed();
    // It is 2^power times a number between √½ and √2, whose logarithm is 2·artanh s.
    let power = (scaled - ROOT_OF_HALF) >> 23;
    let near_one = f32::from_bits((scaled - (power << 23)).cast_unsigned());
    let s = (near_one - 1.0) / (near_one + 1.0);
    let square = s * s;
    let series =
        2.0 + square * (2.0 / 3.0 + square * (0.4 + square * (2.0 / 7.0 + square * (2.0 / 9.0))));
    (31 - power) as f32 * std::f32::consts::LN_2 - s * series
}

#[cfg(test)]
mod tests {
    use rand::SeedableRng;

    use super::*;

    #[test]
    fn the_logarithm_is_right_to_seven_digits_and_has_no_bias() {
        let (mut bias, places) = (0.0, (0..=u32::MAX).step_by(4099).chain([u32::MAX]));
        for bits in places.clone() {
            let exact = -libm::log(f64::from(bits >> 1 | 1) / f64::from(1_u32 << 31));
            let error = f64::from(exponential(bits)) - exact;
            assert!(exponential(bits) >= 0.0 && error.abs() < 2e-7 * exact.max(1.0), "{bits}");
            bias += error;
        }
        assert!((bias / places.count() as f64).abs() < 1e-8);
    }

    #[test]
    fn gaps_far_below_a_nanosecond_keep_their_mean() {
        let (mut random, blocks) = (Xoshiro256PlusPlus::seed_from_u64(1), 10_000);
        let mut times = [Time::ZERO; BLOCK];
        let next = |start, _| {
            fill(&mut times, &mut random, start, 0.001);
            times[BLOCK - 1]
        };
        let Time(end) = (0..blocks).fold(Time::ZERO, next);
        // Each block moves on by a nanosecond with the chance 0.256.
        assert!((end as f64 - 2560.0).abs() < 4.0 * (10_000.0_f64 * 0.256 * 0.744).sqrt());
    }
}
