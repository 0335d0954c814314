//! Draws the activations, a block at a time.

use std::sync::Arc;

use rand::{Rng, RngCore, SeedableRng};
use rand_distr::Exp1;
use rand_distr::weighted::WeightedAliasIndex;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::changing::Changing;
use super::{Activation, BLOCK, Dealt, gaps};
use crate::network::wiring::PackedLink;
use crate::{Format, Now, Scenario, Stream, Time, Wiring};

fn block_after(last: Now) -> u64 {
    last.activations / BLOCK as u64
}

#[derive(Clone)]
enum Picker {
    /// Nothing ever fires.
    None,
    Uniform(u64),
    Weighted(Arc<WeightedAliasIndex<f64>>),
    Changing(Box<Changing>),
}

#[derive(Clone)]
pub(crate) struct Source {
    wiring: Wiring,
    picker: Picker,
    format: Format,
    seed: u64,
    mean_nanos: f64,
    /// The last one drawn.
    last: Now,
    /// In format 1: the generator of all blocks, and the fraction of a nanosecond that is carried
    /// from each activation to the next, so that rounding gathers no bias.
    random: Xoshiro256PlusPlus,
    fraction: u64,
    fraction_bits: u32,
}

impl Source {
    pub fn new(scenario: &Scenario) -> Self {
        let picker = match (&scenario.network.presence, &scenario.rates.of_arc) {
            _ if scenario.rates.total() == 0.0 => Picker::None,
            (Some(presence), _) => Picker::Changing(Box::new(Changing::new(scenario, presence))),
            (None, Some(rates)) => WeightedAliasIndex::new(rates.to_vec())
                .map_or(Picker::None, |weighted| Picker::Weighted(Arc::new(weighted))),
            (None, None) => Picker::Uniform(scenario.wiring.arc_count() as u64),
        };
        let mean_nanos = 1e9 / scenario.rates.total();
        scenario.wiring.use_huge_pages();
        Self {
            wiring: scenario.wiring.clone(),
            picker,
            format: scenario.format,
            seed: scenario.seed,
            mean_nanos,
            last: Now::default(),
            random: Xoshiro256PlusPlus::seed_from_u64(Stream::Activations.seed(scenario.seed)),
            fraction: 0,
            // The mean gap then has about 2⁵⁰ units.
            fraction_bits: (50.0 - libm::log2(mean_nanos)).clamp(0.0, 62.0) as u32,
        }
    }

    pub fn wiring(&self) -> &Wiring {
        &self.wiring
    }

    pub fn last(&self) -> Now {
        self.last
    }

    /// Whether it can draw a block without those before it.
    pub fn can_skip(&self) -> bool {
        self.generator(self.last).is_some() || self.knows_true_times()
    }

    /// Whether a block's times are right even if it is not told when the one before has ended.
    pub fn knows_true_times(&self) -> bool {
        matches!(self.picker, Picker::Changing(_))
    }

    /// Goes on as if the last block had ended so.
    pub fn skip_to(&mut self, last: Now) {
        self.last = last;
        if let Picker::Changing(changing) = &mut self.picker {
            changing.skip_to(block_after(last));
        }
    }

    /// That of the block after `last`, if it has one of its own.
    #[inline]
    fn generator(&self, last: Now) -> Option<Xoshiro256PlusPlus> {
        matches!(self.picker, Picker::Uniform(_) | Picker::Weighted(_))
            .then(|| self.format.block_generator(self.seed, block_after(last)))?
    }

    /// The times of the block after `last`, if it [can skip](Self::can_skip).
    pub fn times_after(&self, last: Now) -> [Time; BLOCK] {
        let mut times = [Time::NEVER; BLOCK];
        if let Picker::Changing(changing) = &self.picker {
            changing.times_of(block_after(last), &mut times);
        } else if let Some(mut random) = self.generator(last) {
            gaps::fill(&mut times, &mut random, last.time, self.mean_nanos);
        }
        times
    }

    /// Makes `block` the next block.
    #[inline(never)]
    pub fn draw(&mut self, block: &mut [Activation]) {
        let (mut arcs, mut times) = ([0; BLOCK], [Time::NEVER; BLOCK]);
        let numbered = block[..BLOCK].iter_mut().zip(self.last.activations + 1..);
        if matches!(self.picker, Picker::None) {
            for (activation, activations) in numbered {
                *activation =
                    Activation { now: Now { time: Time::NEVER, activations }, ..Activation::NONE };
            }
            return self.last = block[BLOCK - 1].now;
        }
        self.draw_arcs(&mut arcs, &mut times, self.wiring.is_large());
        let link_of = self.wiring.arc_finder();
        for ((activation, activations), (&time, &arc)) in numbered.zip(times.iter().zip(&arcs)) {
            *activation = Activation { now: Now { time, activations }, link: link_of(arc) };
        }
    }

    /// Gives so many blocks for other workers, fewer than 256, if it [can skip](Self::can_skip).
    pub fn deal(&mut self, blocks: usize, give: &mut dyn FnMut(&[Dealt; BLOCK])) {
        let (mut arcs, mut times) = ([[0; BLOCK]; 2], [[Time::NEVER; BLOCK]; 2]);
        let mut dealt = [Dealt::default(); BLOCK];
        self.draw_arcs(&mut arcs[0], &mut times[0], false);
        arcs[0].iter().for_each(|&arc| self.wiring.prefetch_ends(arc));
        for block in 0..blocks {
            let (own, next) = (block % 2, (block + 1) % 2);
            if block + 1 < blocks {
                self.draw_arcs(&mut arcs[next], &mut times[next], false);
            }
            let link_of = self.wiring.arc_finder();
            for (place, dealt) in dealt.iter_mut().enumerate() {
                self.wiring.prefetch_ends(arcs[next][place]);
                let number = (block * BLOCK + place + 1) as u16;
                let link = PackedLink::new(link_of(arcs[own][place]), number);
                *dealt = Dealt { time: times[own][place], link };
            }
            give(&dealt);
        }
    }

    #[inline(never)]
    fn draw_arcs(&mut self, arcs: &mut [usize; BLOCK], times: &mut [Time; BLOCK], fetches: bool) {
        if let Some(mut random) = self.generator(self.last) {
            gaps::fill(times, &mut random, self.last.time, self.mean_nanos);
            self.pick(&mut random, arcs, fetches);
        } else if let Picker::Changing(changing) = &mut self.picker {
            changing.draw(block_after(self.last), times, arcs);
        } else {
            // A copy stays in registers.
            let mut random = self.random.clone();
            self.pick(&mut random, arcs, fetches);
            self.time_in_format_1(random, times);
        }
        self.last =
            Now { time: times[BLOCK - 1], activations: self.last.activations + BLOCK as u64 };
    }

    /// If it `fetches`, their links are on their way to the cache.
    #[inline(always)]
    fn pick(&self, random: &mut Xoshiro256PlusPlus, arcs: &mut [usize; BLOCK], fetches: bool) {
        match &self.picker {
            // With under 2³² arcs, this favours none by more than a part in 2³².
            Picker::Uniform(count) => arcs.fill_with(|| {
                ((u128::from(random.next_u64()) * u128::from(*count)) >> 64) as usize
            }),
            Picker::Weighted(weighted) => arcs.fill_with(|| random.sample(&**weighted)),
            Picker::None | Picker::Changing(_) => {}
        }
        if fetches {
            arcs.iter().for_each(|&arc| self.wiring.prefetch_arc(arc));
        }
    }

    fn time_in_format_1(&mut self, mut random: Xoshiro256PlusPlus, times: &mut [Time]) {
        let (bits, mut time, mut fraction) = (self.fraction_bits, self.last.time, self.fraction);
        let mean_gap = self.mean_nanos * (1_u64 << bits) as f64;
        for next in times {
            // Through a signed number, which converts in one instruction, and ends after any run.
            let gap =
                fraction + ((mean_gap * random.sample::<f64, _>(Exp1)) as i64).cast_unsigned();
            (time, fraction) = (time + Time(gap >> bits), gap & ((1 << bits) - 1));
            *next = time;
        }
        (self.random, self.fraction) = (random, fraction);
    }
}
