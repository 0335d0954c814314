//! The links' Poisson processes, merged into one.

mod changing;

use rand::{Rng, RngCore, SeedableRng};
use rand_distr::Exp1;
use rand_distr::weighted::WeightedAliasIndex;
use rand_xoshiro::Xoshiro256PlusPlus;

use self::changing::Changing;
use crate::{Format, Link, Scenario, Stream, Time, Wiring};

/// One firing of a link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Activation {
    pub time: Time,
    pub link: Link,
}

impl Activation {
    const NONE: Self = Self { time: Time::NEVER, link: Link::NONE };
}

enum Picker {
    Uniform(u64),
    Weighted(WeightedAliasIndex<f64>),
    Changing(Box<Changing>),
}

/// Activations are drawn a block ahead, so that their links and nodes can be prefetched. Its size
/// is part of what a seed gives.
const BLOCK: usize = 256;

/// The sequence of a run's activations.
pub(crate) struct Activations {
    wiring: Wiring,
    /// None if nothing ever fires.
    picker: Option<Picker>,
    random: Xoshiro256PlusPlus,
    format: Format,
    seed: u64,
    blocks_drawn: u64,
    /// In units of 2^−`fraction_bits` ns, of which it has about 2⁵⁰.
    mean_gap: f64,
    fraction_bits: u32,
    /// The time of the last one drawn. Its fraction of a nanosecond is carried over to the next,
    /// so that rounding gathers no bias.
    last: (Time, u64),
    block: [Activation; BLOCK],
    next: usize,
}

impl Activations {
    pub fn new(scenario: &Scenario) -> Self {
        let picker = match (&scenario.network.presence, &scenario.rates.of_arc) {
            _ if scenario.rates.total() == 0.0 => None,
            (Some(presence), _) => {
                Some(Picker::Changing(Box::new(Changing::new(scenario, presence))))
            }
            (None, Some(rates)) => {
                WeightedAliasIndex::new(rates.to_vec()).ok().map(Picker::Weighted)
            }
            (None, None) => Some(Picker::Uniform(scenario.wiring.arc_count() as u64)),
        };
        let mean_nanos = 1e9 / scenario.rates.total();
        let fraction_bits = (50.0 - libm::log2(mean_nanos)).clamp(0.0, 62.0) as u32;
        scenario.wiring.use_huge_pages();
        let mut activations = Self {
            wiring: scenario.wiring.clone(),
            picker,
            random: Xoshiro256PlusPlus::seed_from_u64(Stream::Activations.seed(scenario.seed)),
            format: scenario.format,
            seed: scenario.seed,
            blocks_drawn: 0,
            mean_gap: mean_nanos * (1_u64 << fraction_bits) as f64,
            fraction_bits,
            last: (Time::ZERO, 0),
            block: [Activation::NONE; BLOCK],
            next: 0,
        };
        activations.draw_block();
        activations
    }

    /// When the next one fires.
    #[inline]
    pub fn next_time(&self) -> Time {
        self.block[self.next % BLOCK].time
    }

    /// The one that fires `distance` after the next, if it has been drawn.
    #[inline]
    pub fn ahead(&self, distance: usize) -> Option<&Activation> {
        self.block.get(self.next + distance)
    }

    /// Takes the next one. There is one unless [`Self::next_time`] is never.
    #[inline]
    pub fn take(&mut self) -> Activation {
        let activation = self.block[self.next % BLOCK];
        self.next += 1;
        if self.next == BLOCK {
            self.draw_block();
        }
        activation
    }

    #[inline(never)]
    fn draw_block(&mut self) {
        let Some(picker) = &mut self.picker else { return };
        self.format.start_block(&mut self.random, self.seed, self.blocks_drawn);
        self.blocks_drawn += 1;
        // A copy stays in registers.
        let mut random = self.random.clone();
        let mut arcs = [0; BLOCK];
        match picker {
            // With under 2³² arcs, this favours none by more than a part in 2³².
            Picker::Uniform(count) => {
                arcs.fill_with(|| {
                    ((u128::from(random.next_u64()) * u128::from(*count)) >> 64) as usize
                });
            }
            Picker::Weighted(weighted) => arcs.fill_with(|| random.sample(&*weighted)),
            Picker::Changing(changing) => {
                self.block.fill_with(|| changing.next().unwrap_or(Activation::NONE));
                return self.next = 0;
            }
        }
        if self.wiring.is_large() {
            arcs.iter().for_each(|&arc| self.wiring.prefetch_arc(arc));
        }
        let (mut time, mut fraction) = self.last;
        for activation in &mut self.block {
            // Through a signed number, which converts in one instruction, and ends after any run.
            let gap =
                fraction + ((self.mean_gap * random.sample::<f64, _>(Exp1)) as i64).cast_unsigned();
            (time, fraction) =
                (time + Time(gap >> self.fraction_bits), gap & ((1 << self.fraction_bits) - 1));
            activation.time = time;
        }
        for (activation, arc) in self.block.iter_mut().zip(arcs) {
            activation.link = self.wiring.arc(arc);
        }
        (self.random, self.last, self.next) = (random, (time, fraction), 0);
    }
}
