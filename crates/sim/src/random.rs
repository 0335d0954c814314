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
    Contacts = 9,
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
    SplitMix64::seed_from_u64(value).next_u64()
}

/// Seeded random numbers (SplitMix64): the same seed gives the same run.
///
/// It is a generator for the `rand` crate too, in its versions 0.8, 0.9 and 0.10.
#[derive(Clone, Debug)]
pub struct Random(pub(crate) SplitMix64);

impl Random {
    #[inline]
    pub(crate) fn from_seed(seed: u64) -> Self {
        Self(SplitMix64::from_seed(seed.to_le_bytes()))
    }

    /// The draws that decide one message's fate. They depend on nothing but its number.
    #[inline]
    pub(crate) fn for_message(stream_seed: u64, id: u64) -> Self {
        const SPACING: u64 = 0xd1b5_4a32_d192_ed03;
        Self::from_seed(stream_seed.wrapping_add(id.wrapping_mul(SPACING)))
    }

    /// 64 random bits, to seed a generator of your own for example.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.0.next_u64()
    }

    /// A generator of its own, seeded from this one, for code that wants to keep one.
    pub fn fork(&mut self) -> Self {
        Self::from_seed(self.bits())
    }

    /// Uniform on [0, 1).
    #[inline]
    pub fn uniform(&mut self) -> f64 {
        self.0.random()
    }

    /// True with this probability.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        self.bits_below(Self::threshold(probability))
    }

    /// A probability in units of 2⁻⁵³.
    #[inline]
    pub(crate) fn threshold(probability: f64) -> i64 {
        (probability * (1_u64 << 53) as f64) as i64
    }

    #[inline]
    pub(crate) fn bits_below(&mut self, threshold: i64) -> bool {
        (self.bits() >> 11).cast_signed() < threshold
    }

    /// Uniform on `0..count`.
    ///
    /// # Panics
    /// If `count` is 0.
    pub fn below(&mut self, count: usize) -> usize {
        self.0.random_range(0..count as u64) as usize
    }

    /// Normal, with mean 0 and variance 1.
    pub fn normal(&mut self) -> f64 {
        self.0.sample(StandardNormal)
    }

    /// Exponential, with mean 1.
    pub fn exponential(&mut self) -> f64 {
        self.0.sample(Exp1)
    }
}

impl RngCore for Random {
    fn next_u32(&mut self) -> u32 {
        self.0.next_u32()
    }

    fn next_u64(&mut self) -> u64 {
        self.bits()
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }
}

impl rand_core_6::RngCore for Random {
    fn next_u32(&mut self) -> u32 {
        self.0.next_u32()
    }

    fn next_u64(&mut self) -> u64 {
        self.bits()
    }

    fn fill_bytes(&mut self, bytes: &mut [u8]) {
        self.0.fill_bytes(bytes);
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), rand_core_6::Error> {
        self.0.fill_bytes(bytes);
        Ok(())
    }
}

impl rand_core_10::TryRng for Random {
    type Error = std::convert::Infallible;

    fn try_next_u32(&mut self) -> Result<u32, Self::Error> {
        Ok(self.0.next_u32())
    }

    fn try_next_u64(&mut self) -> Result<u64, Self::Error> {
        Ok(self.bits())
    }

    fn try_fill_bytes(&mut self, bytes: &mut [u8]) -> Result<(), Self::Error> {
        self.0.fill_bytes(bytes);
        Ok(())
    }
}
