//! The links' Poisson processes, merged into one.

use std::sync::Arc;

use rand::distr::Uniform;
use rand::{Rng, SeedableRng};
use rand_distr::Exp1;
use rand_distr::weighted::WeightedAliasIndex;
use rand_xoshiro::Xoshiro256PlusPlus;

use crate::{Link, Stage, Stream, Time, Wiring};

/// How often each arc fires, an arc being a link together with the end that starts it.
#[derive(Clone, Debug)]
pub struct Rates {
    total: f64,
    /// None if all are equal.
    of_arc: Option<Arc<Vec<f64>>>,
}

impl Rates {
    /// Every link fires `rate` times a second.
    pub fn equal(wiring: &Wiring, rate: f64) -> Self {
        Self { total: rate * wiring.len() as f64, of_arc: None }
    }

    /// Each link fires at its own rate.
    pub fn per_link(wiring: &Wiring, rate: impl Fn(Link) -> f64) -> Self {
        let share = wiring.len() as f64 / wiring.arc_count() as f64;
        Self::from_arcs(wiring.arcs().map(|link| share * rate(link)).collect())
    }

    /// Each node fires `rate` times a second, and picks one of its links in proportion to `weight`.
    pub fn per_node(wiring: &Wiring, rate: f64, weight: impl Fn(Link) -> f64) -> Self {
        let mut totals = vec![0.0; wiring.node_count()];
        for link in wiring.arcs() {
            totals[link.node().index()] += weight(link);
        }
        let of_arc = wiring.arcs().map(|link| match weight(link) {
            0.0 => 0.0,
            weight => rate * weight / totals[link.node().index()],
        });
        Self::from_arcs(of_arc.collect())
    }

    fn from_arcs(of_arc: Vec<f64>) -> Self {
        let total = of_arc.iter().sum::<f64>() + 0.0;
        let all_equal = of_arc.iter().all(|rate| *rate == of_arc[0]);
        Self { total, of_arc: (!all_equal).then(|| Arc::new(of_arc)) }
    }

    /// Activations a second in the whole network.
    pub fn total(&self) -> f64 {
        self.total
    }

    pub(crate) fn are_equal(&self) -> bool {
        self.of_arc.is_none()
    }

    pub(crate) fn of(&self, wiring: &Wiring, link: Link) -> f64 {
        match &self.of_arc {
            Some(rates) => rates[wiring.arc_of(link)],
            None => self.total / wiring.arc_count() as f64,
        }
    }
}

/// One firing of a link.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Activation {
    pub time: Time,
    pub link: Link,
}

enum Picker {
    Uniform(Uniform<usize>),
    Weighted(WeightedAliasIndex<f64>),
}

/// Activations are drawn a block ahead, so that their links and nodes can be prefetched.
const BLOCK: usize = 256;

/// The endless sequence of a run's activations.
pub(crate) struct Activations {
    wiring: Wiring,
    /// None if nothing ever fires.
    picker: Option<Picker>,
    random: Xoshiro256PlusPlus,
    mean_gap_nanos: f64,
    /// The time of the last one drawn. Its fraction of a nanosecond is carried over to the next,
    /// so that rounding gathers no bias.
    last: (Time, f64),
    block: Vec<Activation>,
    next: usize,
}

impl Activations {
    pub fn new(stage: &Stage) -> Self {
        let picker = match &stage.rates.of_arc {
            _ if stage.rates.total == 0.0 => None,
            Some(rates) => WeightedAliasIndex::new(rates.to_vec()).ok().map(Picker::Weighted),
            None => Uniform::new(0, stage.wiring.arc_count()).ok().map(Picker::Uniform),
        };
        let mut activations = Self {
            wiring: stage.wiring.clone(),
            picker,
            random: Xoshiro256PlusPlus::seed_from_u64(Stream::Activations.seed(stage.seed)),
            mean_gap_nanos: 1e9 / stage.rates.total,
            last: (Time::ZERO, 0.0),
            block: Vec::with_capacity(BLOCK),
            next: 0,
        };
        activations.draw_block();
        activations
    }

    /// When the next one fires.
    #[inline]
    pub fn next_time(&self) -> Time {
        self.block.get(self.next).map_or(Time::NEVER, |activation| activation.time)
    }

    /// The one that fires `distance` after the next, if it has been drawn.
    #[inline]
    pub fn ahead(&self, distance: usize) -> Option<&Activation> {
        self.block.get(self.next + distance)
    }

    /// Takes the next one. There is one unless [`Self::next_time`] is never.
    #[inline]
    pub fn take(&mut self) -> Activation {
        let activation = self.block[self.next];
        self.next += 1;
        if self.next == BLOCK {
            self.draw_block();
        }
        activation
    }

    fn draw_block(&mut self) {
        let Some(picker) = &self.picker else { return };
        let arcs: [usize; BLOCK] = std::array::from_fn(|_| {
            let arc = match picker {
                Picker::Uniform(uniform) => self.random.sample(uniform),
                Picker::Weighted(weighted) => self.random.sample(weighted),
            };
            self.wiring.prefetch_arc(arc);
            arc
        });
        let (mut time, mut fraction) = self.last;
        self.block.clear();
        self.block.extend(arcs.iter().map(|&arc| {
            let gap = fraction + self.mean_gap_nanos * self.random.sample::<f64, _>(Exp1);
            let whole = gap as u64;
            (time, fraction) = (time + Time(whole), gap - whole as f64);
            Activation { time, link: self.wiring.arc(arc) }
        }));
        (self.last, self.next) = ((time, fraction), 0);
    }
}
