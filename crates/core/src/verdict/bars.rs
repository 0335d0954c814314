//! Each estimate's standard error, if two of them can be trusted to cover its limit.

use ergonet_sim::engine::Snapshot;

use super::batches::Batches;
use super::evidence::Evidence;
use super::noise::{Noise, Source};
use crate::model::Model;

/// Why there are none.
pub(super) type Missing = &'static str;

pub(super) const TOO_SHORT: Missing =
    "the run is too short beside the time in which the values forget";
pub(super) const ONLY_THE_START: Missing =
    "the error is mostly what the averages remember of the start, which is no matter of chance";

pub(super) struct Bars<'a> {
    pub evidence: &'a Evidence,
    pub snapshot: &'a Snapshot,
    pub batches: &'a Batches,
    pub model: Option<&'a Model>,
    /// Where the estimates should settle.
    pub limit: Option<&'a [f64]>,
    pub unit: f64,
}

/// Student's t: an error bar from few values must be wider to cover as often.
fn for_few(values: f64) -> f64 {
    1.0 + 1.3 / values.max(1.0)
}

fn from_batches(batches: &Batches, snapshot: &Snapshot, widening: f64, unit: f64) -> Vec<f64> {
    let bar = |(error, batches): (f64, u32)| error / unit * widening * for_few(batches.into());
    batches.standard_errors(&snapshot.windows).map(bar).collect()
}

impl Bars<'_> {
    pub fn honest(&self) -> Result<Vec<f64>, Missing> {
        let Evidence { memory, glance, .. } = self.evidence;
        if self.evidence.instability.is_some() || self.evidence.lacks_variance {
            return Err("the raw values swing too wildly to have a variance that can be measured");
        }
        if self.evidence.warming > 0 {
            return Err("some nodes are hardly past their warm-up");
        }
        let noise = self.evidence.noise.ok_or(TOO_SHORT)?;
        if memory.measured > (noise.size / 2.0).max(1.5 * memory.modelled) {
            return Err("the averages still carry their start, or a fault that has ended");
        }
        if !glance.is_predicted() && !self.evidence.is_steady() {
            return Err("the estimates still drift by more than chance");
        }
        let mut bars = self.with_the_start(self.sampling(noise).ok_or(TOO_SHORT)?, noise)?;
        // A value that never moves, such as an anchor's, scatters only by rounding.
        for ((bar, estimate), value) in
            bars.iter_mut().zip(&self.snapshot.estimates).zip(&self.snapshot.values)
        {
            if bar.max((estimate - value).abs()) < 1e-14 * estimate.abs() {
                *bar = 0.0;
            }
        }
        match self.limit {
            Some(limit) if self.cover_too_few(&bars, limit, noise) => {
                Err("they would cover the known limit at too few nodes to be right")
            }
            _ => Ok(bars),
        }
    }

    fn sampling(&self, noise: Noise) -> Option<Vec<f64>> {
        if let Source::Batches(widening) = noise.source {
            return Some(from_batches(self.batches, self.snapshot, widening, self.unit));
        }
        let model = self.model?;
        let mut bars = model.standard_errors(&self.snapshot.windows)?;
        bars.iter_mut().for_each(|bar| *bar *= for_few(model.probe_count() as f64));
        Some(bars)
    }

    /// Some nodes have hardly any noise, and their error is their share of the start. It goes into
    /// their bars; but bars that are mostly that would cover always, and mean nothing.
    fn with_the_start(&self, mut bars: Vec<f64>, noise: Noise) -> Result<Vec<f64>, Missing> {
        let size = self.evidence.memory.modelled;
        let Some(model) = self.model.filter(|_| size > 0.0) else { return Ok(bars) };
        let (mut varying, mut dominated) = (0.0, 0.0);
        for (bar, share) in bars.iter_mut().zip(model.shape_of_memory()) {
            let start = (share * size / self.unit).abs();
            if start + *bar > 0.0 {
                varying += 1.0;
                dominated += (start / (1.5 * *bar)).powi(2).min(1.0);
            }
            *bar = libm::hypot(*bar, start);
        }
        if size > noise.size || dominated > 0.8 * varying { Err(ONLY_THE_START) } else { Ok(bars) }
    }

    /// A check of the bars against the limit. Few nodes may miss together by chance, the more so the
    /// fewer modes the noise has.
    fn cover_too_few(&self, bars: &[f64], limit: &[f64], noise: Noise) -> bool {
        const COVERED: f64 = 0.954;
        let (mut varying, mut covered) = (0.0_f64, 0.0);
        for ((bar, limit), estimate) in bars.iter().zip(limit).zip(&self.snapshot.estimates) {
            let (miss, rounding) = ((estimate - limit).abs(), 1e-13 * limit.abs());
            varying += f64::from(bar.max(miss) > rounding);
            covered += f64::from(*bar > rounding && miss <= 2.0 * bar);
        }
        let scatter = (COVERED * (1.0 - COVERED) / noise.modes.max(1.0).min(varying)).sqrt();
        let fewest = match varying {
            ..10.0 => 0.0,
            ..100.0 => (COVERED - 2.5 * scatter).clamp(0.5, 0.9),
            _ => 0.9,
        };
        covered < fewest * varying
    }
}
