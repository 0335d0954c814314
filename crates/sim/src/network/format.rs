//! All that differs between the formats of the experiment file: five uses of random streams.

use rand::SeedableRng;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::network::{Delay, Phase};
use crate::{Random, Stream, Time};

/// Which random streams a run has.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Format {
    /// Those of release 0.1.0.
    One,
    /// A fault changes nothing before it starts, and any block of activations can be drawn alone.
    Two,
}

/// One draw of one node's churn.
#[derive(Clone, Copy)]
pub(crate) struct ChurnDraw {
    pub node: u64,
    /// What tells the fault from others, wherever it stands among them.
    pub fault: [u64; 4],
    /// When the span to be drawn begins, and what ends it.
    pub from: Time,
    pub until: Phase,
}

pub(crate) struct MessageDraws {
    pub loss: u64,
    pub delay: u64,
    pub more: Random,
}

impl Format {
    /// The generator of a block of activations, if each block has its own.
    #[inline]
    pub(crate) fn block_generator(self, seed: u64, block: u64) -> Option<Xoshiro256PlusPlus> {
        (self == Self::Two).then(|| Self::generator_of(seed, block))
    }

    /// On a graph that changes, each block has its own in both formats.
    #[inline]
    pub(crate) fn generator_of(seed: u64, block: u64) -> Xoshiro256PlusPlus {
        Xoshiro256PlusPlus::from_rng(&mut Stream::Activations.random(seed, block))
    }

    /// The delay that a message's draw gives.
    #[inline(always)]
    pub(crate) fn delay(self, delay: &Delay, bits: u64) -> Time {
        match (self, delay) {
            (Self::Two, &Delay::Pareto { min, shape }) => {
                Delay::pareto_from_tables(min, shape, bits)
            }
            _ => delay.given(bits),
        }
    }

    /// The draws that decide one message's fate, which depend on nothing but its number.
    #[inline(always)]
    pub(crate) fn message_draws(self, stream_seed: u64, id: u64) -> MessageDraws {
        /// The points (x, x times this) lie evenly in the square, so one draw serves for two.
        const TWIST: u64 = 0xd134_2543_de82_ef95;
        let mut random = Random::for_message(stream_seed, id);
        let first = random.bits();
        match self {
            Self::One => MessageDraws { loss: first, delay: random.bits(), more: random },
            Self::Two => {
                MessageDraws { loss: first.wrapping_mul(TWIST), delay: first, more: random }
            }
        }
    }

    /// The number of the event at which a fault starts or ends at a node. `place` counts all pairs
    /// of a fault and a node. With none, it takes the node's next number, as a message would.
    pub(crate) fn fault_number(self, place: u64, phase: Phase) -> Option<u64> {
        (self == Self::Two).then_some(1 << 63 | (phase as u64) << 61 | place)
    }

    /// An exponential time. In format 1 all of a node's churn draws on one generator, `shared`.
    pub(crate) fn churn_span(
        self,
        seed: u64,
        draw: ChurnDraw,
        mean: f64,
        shared: &mut Option<Random>,
    ) -> Time {
        let ChurnDraw { node, fault: [a, b, c, d], from, until } = draw;
        let span = |random: &mut Random| Time::from_seconds(mean * random.exponential());
        match self {
            Self::One => span(shared.get_or_insert_with(|| Stream::Churn.random(seed, node))),
            Self::Two => {
                let name = [node, a, b, c, d, from.0, until as u64];
                // A cycle of no length would be drawn again for ever.
                span(&mut Stream::Churn.named(seed, &name))
                    .max(Time((until == Phase::Starts).into()))
            }
        }
    }
}
