//! Random numbers: one seed, and a separate stream for each use, so that no use disturbs another.

use rand::{Rng, RngCore, SeedableRng};
use rand_distr::{Exp1, StandardNormal};
use rand_xoshiro::SplitMix64;

/// What a stream is for. The numbers are part of every stored result: never change one.
#[derive(Clone, Copy, Debug)]
#[allow(missing_docs)]
pub enum Stream {
    Graph = 1,
    Problem = 2,
    Activations = 3,
    Node = 4,
    Message = 5,
    Churn = 6,
    Clocks = 7,
    Processing = 8,
    Search = 10,
    Lifetimes = 11,
}

impl Stream {
    /// This stream's own seed in a run with `seed`.
    pub fn seed(self, seed: u64) -> u64 {
        scramble(scramble(seed) ^ self as u64)
    }

    /// The generator of whatever these numbers name together.
    pub(crate) fn named(self, seed: u64, name: &[u64]) -> Random {
        Random::from_seed(name.iter().fold(self.seed(seed), |hash, part| scramble(hash ^ part)))
    }

    /// The generator of this stream's `member`th user.
    pub fn random(self, seed: u64, member: u64) -> Random {
        Random::from_seed(scramble(self.seed(seed) ^ member))
    }
}

fn scramble(value: u64) -> u64 {
    Random(value).bits()
}

/// Seeded random numbers (SplitMix64): the same seed gives the same run.
///
/// It is a generator for the `rand` crate too, in its versions 0.8, 0.9 and 0.10.
#[derive(Clone, Debug)]
pub struct Random(u64);

/// What the state grows by at each draw.
const STEP: u64 = 0x9e37_79b9_7f4a_7c15;

impl Random {
    #[inline]
    pub(crate) fn from_seed(seed: u64) -> Self {
        Self(seed)
    }

    /// That of one message.
    #[inline]
    pub(crate) fn for_message(stream_seed: u64, id: u64) -> Self {
        const SPACING: u64 = 0xd1b5_4a32_d192_ed03;
        Self::from_seed(stream_seed.wrapping_add(id.wrapping_mul(SPACING)))
    }

    /// 64 random bits, to seed a generator of your own for example.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        // Written out, since the crate's cannot be seeded inline, and each message seeds one.
        self.0 = self.0.wrapping_add(STEP);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
        mixed ^ mixed >> 31
    }

    /// A generator of its own, seeded from this one, for code that wants to keep one.
    pub fn fork(&mut self) -> Self {
        Self::from_seed(self.bits())
    }

    /// Uniform on [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.random()
    }

    /// True with this probability.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        Self::is_below(self.bits(), Self::threshold(probability))
    }

    /// A probability in units of 2⁻⁵³.
    #[inline]
    pub(crate) fn threshold(probability: f64) -> i64 {
        (probability * (1_u64 << 53) as f64) as i64
    }

    #[inline]
    pub(crate) fn is_below(bits: u64, threshold: i64) -> bool {
        (bits >> 11).cast_signed() < threshold
    }

    /// Uniform on `0..count`.
    ///
    /// # Panics
    /// If `count` is 0.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        self.random_range(0..count as u64) as usize
    }

    /// Normal, with mean 0 and variance 1.
    pub fn normal(&mut self) -> f64 {
        self.sample(StandardNormal)
    }

    /// Exponential, with mean 1.
    #[inline]
    pub fn exponential(&mut self) -> f64 {
        self.sample(Exp1)
    }
}

impl RngCore for Random {
    fn next_u32(&mut self) -> u32 {
        let state = self.0;
        self.0 = state.wrapping_add(STEP);
        SplitMix64::seed_from_u64(state).next_u32()
    }

    #[inline]
    fn next_u64(&mut self) -> u64 {
        self.bits()
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        rand::rand_core::impls::fill_bytes_via_next(self, bytes);
    }
}

impl rand_core_6::RngCore for Random {
    fn next_u32(&mut self) -> u32 {
        RngCore::next_u32(self)
    }

    fn next_u64(&mut self) -> u64 {
        self.bits()
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        RngCore::fill_bytes(self, bytes);
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), rand_core_6::Error> {
        RngCore::fill_bytes(self, bytes);
        Ok(())
    }
}

impl rand_core_10::TryRng for Random {
    type Error = std::convert::Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Self::Error> {
        Ok(RngCore::next_u32(self))
    }

    fn try_next_u64(&mut self) -> Result<u64, Self::Error> {
        Ok(self.bits())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
        RngCore::fill_bytes(self, bytes);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_draws_as_the_crate_does() {
        let draws = |random: &mut dyn RngCore| {
            let mut bytes = [0; 19];
            random.fill_bytes(&mut bytes);
            (bytes, random.next_u64(), random.next_u32(), random.next_u64())
        };
        for seed in [0, 1, u64::MAX] {
            assert_eq!(draws(&mut Random(seed)), draws(&mut SplitMix64::seed_from_u64(seed)));
        }
    }
}
