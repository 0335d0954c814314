//! How far from their limit would chance alone leave the estimates?

use super::age::{Age, TO_SETTLE, TO_TRUST_BATCHES};
use super::batches::Batches;
use crate::model::SlowestMode;

#[derive(Clone, Copy, Debug)]
pub(super) struct Noise {
    /// The root-mean-square distance, in the unit of `error`.
    pub size: f64,
    /// How many independent modes it has.
    pub modes: f64,
    pub source: Source,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Source {
    /// Batch means, widened by this factor for their correlation.
    Batches(f64),
    /// The protocol's linear model.
    Model,
    /// The drift of raw values under a decreasing gain.
    Wavering,
}

impl Noise {
    /// Batches are trusted if the run is long beside the protocol's slowest mode. Where that is not
    /// known, they must themselves show little correlation.
    pub fn of_batches(batches: &Batches, age: &Age) -> Option<Self> {
        let (size, modes) = (batches.noise(age.now)?, batches.modes());
        let correlation = match age.slowest_mode {
            SlowestMode::Own(seconds)
                if age.now >= TO_TRUST_BATCHES * seconds && age.has_lasted(TO_SETTLE) =>
            {
                // That of the slowest mode alone, whose batches are a sixtieth of the run on average.
                batches.correlation().min(35.0 * seconds / age.now)
            }
            SlowestMode::Own(_) => return None,
            _ => {
                let scatter = 1.0 / (f64::from(batches.count()) * modes.max(1.0)).sqrt();
                Some((batches.correlation() - scatter).max(0.0))
                    .filter(|it| *it < 0.3 && age.has_begun())?
            }
        };
        let widening = (1.0 + 2.0 * correlation).sqrt();
        Some(Self { size: widening * size, modes, source: Source::Batches(widening) })
    }

    /// A distance within this many times its expected size is put down to chance. With one mode and
    /// some thirty batches, chance exceeds 3.3 once in about 400 runs; with many it strays less.
    pub fn chance(&self) -> f64 {
        // Wilson and Hilferty's quantile of χ², with room for the modes being only estimated.
        let spread = 2.0 / (9.0 * (self.modes / 1.5).max(1.0));
        let cube = (1.0 - spread + 3.0 * spread.sqrt()).powi(3);
        (1.15 * cube.sqrt()).clamp(1.5, 3.3)
    }

    pub fn explains(&self, distance: f64) -> bool {
        distance <= self.chance() * self.size
    }
}
