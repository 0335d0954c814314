//! The root-mean-square error after any time.

use ergonet_sim::Estimator;
use ergonet_sim::engine::Window;
use ergonet_sparse::Mode;
use libm::{exp, expm1};

use super::Model;
use crate::ruler::norm;

/// A recent average leaves out a twelfth to a sixth. The nodes that leave out least carry the start.
const FORGOTTEN_START: f64 = 0.1;
const FORGOTTEN: f64 = 0.12;

/// Distances from the limit are in the unit of `error`, and times in seconds.
#[derive(Clone)]
pub(crate) struct Outlook {
    pub estimator: Estimator,
    start: Vec<Part>,
    /// The total variance of the time averages, times their span.
    variance: f64,
    noise_modes: Vec<Mode>,
    /// The raw values' distance in the steady state.
    pub oscillation: f64,
    /// With a fixed warm-up, each place that has noise.
    warming: Vec<Warming>,
    usual_warm_up: f64,
}

/// One mode of the start.
#[derive(Clone, Copy)]
struct Part {
    size: f64,
    /// It adds as much to a sum as if it stayed for this long.
    reach: f64,
    time: f64,
}

#[derive(Clone, Copy)]
struct Warming {
    until: f64,
    variance: f64,
    raw_variance: f64,
}

/// The gain at time t, and its integral up to there: the time that the updates are worth.
pub(super) fn gain_at(estimator: Estimator, t: f64) -> (f64, f64) {
    let Estimator::DecreasingGain { seconds, power } = estimator else { return (1.0, t) };
    let growth = libm::log1p(t / seconds);
    let worth = if power == 1.0 { growth } else { expm1((1.0 - power) * growth) / (1.0 - power) };
    (exp(-power * growth), seconds * worth)
}

/// The mean of e^−s from 0 to r.
fn mean_decay(r: f64) -> f64 {
    if r > 0.0 { -expm1(-r) / r } else { 1.0 }
}

impl Model {
    /// `unit` turns a distance into an error. Without probes there is no noise in it.
    pub fn outlook(&self, unit: f64) -> Outlook {
        let size = norm(self.start_modes.iter().map(|mode| mode.weight.sqrt()));
        let reach = norm(self.start_modes.iter().map(|mode| mode.weight.sqrt() * mode.time));
        // The modes are those of the raw values. These factors fit them to the estimates at both ends.
        let first = self.first_distance / size;
        let stretch =
            norm(self.memory.iter().copied().chain([self.memory_scatter.sqrt()])) / (first * reach);
        let part = |mode: &Mode| Part {
            size: unit * first * mode.weight.sqrt(),
            reach: self.slowdown * stretch * mode.time,
            time: (self.slowdown * mode.time).min(self.slowest_time()),
        };
        let raw_unit = unit * self.scale();
        let deviations = self.deviations.as_deref().unwrap_or_default();
        let mut outlook = Outlook {
            estimator: self.estimator,
            start: self.start_modes.iter().map(part).filter(|part| part.size > 0.0).collect(),
            variance: self.probes.variances().map(|variance| variance * unit * unit).sum(),
            noise_modes: self.probes.modes.clone(),
            oscillation: raw_unit
                * norm(deviations.iter().copied()).max(self.probes.raw_variance().sqrt()),
            warming: Vec::new(),
            usual_warm_up: 0.0,
        };
        if let Estimator::Average { warmup: warmup @ 1.. } = self.estimator {
            let warming = |((variance, deviation), rate): ((f64, &f64), &f64)| Warming {
                until: warmup as f64 / rate,
                variance: variance * unit * unit,
                raw_variance: (deviation * raw_unit).powi(2),
            };
            outlook.warming =
                self.probes.variances().zip(deviations).zip(&self.sampling).map(warming).collect();
            // The busiest nodes are through first, and keep most of the start.
            let rate = norm(self.sampling.iter().copied()) / (self.sampling.len() as f64).sqrt();
            outlook.usual_warm_up = warmup as f64 / rate;
        }
        outlook
    }

    /// The standard deviation of each time average, which rests on these samples.
    pub fn standard_errors(&self, windows: &[Window]) -> Option<Vec<f64>> {
        let scale = self.scale();
        let places = self.probes.variances().zip(self.deviations.as_ref()?).zip(&self.sampling);
        let of_place =
            |(((variance, deviation), rate), window): (((f64, &f64), &f64), &Window)| match window
                .samples()
            {
                0.0 => deviation * scale,
                samples => (variance * rate / samples).sqrt(),
            };
        Some(places.zip(windows).map(of_place).collect())
    }

    /// Each estimate's share of the memory of the start, as a vector of length 1.
    pub fn shape_of_memory(&self) -> Vec<f64> {
        // After a warm-up, only the slowest mode is left.
        let mut shape = match (&self.slowest, self.estimator) {
            (_, Estimator::Average { warmup: 0 }) | (None, _) => self.memory.clone(),
            (Some((_, shape)), _) => self.normalized(shape.clone()),
        };
        let length = norm(shape.iter().copied()).max(f64::MIN_POSITIVE);
        shape.iter_mut().for_each(|share| *share /= length);
        shape
    }
}

impl Outlook {
    /// The same run under another estimator, with no fixed warm-up.
    pub fn with(&self, estimator: Estimator) -> Self {
        Self { estimator, warming: Vec::new(), usual_warm_up: 0.0, ..self.clone() }
    }

    /// When the last place is through a fixed warm-up.
    pub fn warm_up(&self) -> f64 {
        self.warming.iter().map(|it| it.until).filter(|until| until.is_finite()).fold(0.0, f64::max)
    }

    /// What is left of the start in the raw values.
    pub fn raw_start(&self, t: f64) -> f64 {
        let (_, worth) = gain_at(self.estimator, t);
        norm(self.start.iter().map(|part| part.size * exp(-worth / part.time)))
    }

    /// What is left of the start in the estimates.
    pub fn start(&self, t: f64) -> f64 {
        let from = match self.estimator {
            Estimator::Average { .. } => self.usual_warm_up.min(t),
            Estimator::RecentAverage => FORGOTTEN_START * t,
            _ => return self.raw_start(t),
        };
        let left =
            |part: &Part| part.size * exp(-from / part.time) * mean_decay((t - from) / part.reach);
        // Some nodes have yet to move at all. The mean square of that fades as the mean does.
        norm(self.start.iter().map(left)).max(self.raw_start(t / 2.0))
    }

    /// The estimates' sampling noise.
    pub fn noise(&self, t: f64) -> f64 {
        let variance = match self.estimator {
            Estimator::Average { warmup: 0 } => self.variance / t * self.share_built_up(t, 0.0),
            Estimator::Average { .. } => {
                let of_place =
                    |it: &Warming| (it.variance / (t - it.until).max(0.0)).min(it.raw_variance);
                self.warming.iter().map(of_place).sum()
            }
            Estimator::RecentAverage => {
                let span = (1.0 - FORGOTTEN) * t;
                self.variance / span * self.share_built_up(span, FORGOTTEN * t)
            }
            _ => self.oscillation.powi(2) * gain_at(self.estimator, t).0,
        };
        // At t = 0 there is no number, and no noise.
        variance.max(0.0).sqrt()
    }

    /// A mode that is slow beside the span has yet to wander as far as it will. This is the
    /// variance of the integral of an Ornstein–Uhlenbeck process that starts at rest, over its limit.
    fn share_built_up(&self, span: f64, wait: f64) -> f64 {
        let share = |mode: &Mode| {
            let r = span / mode.time;
            1.0 - mean_decay(r) - exp(-2.0 * wait / mode.time) * r * mean_decay(r).powi(2) / 2.0
        };
        let weight = |mode: &Mode| mode.weight * mode.time * mode.time;
        let moving = || self.noise_modes.iter().filter(|mode| weight(mode) > 0.0);
        moving().map(|mode| weight(mode) * share(mode)).sum::<f64>()
            / moving().map(weight).sum::<f64>()
    }

    /// The estimates' distance from their limit.
    pub fn distance(&self, t: f64) -> f64 {
        libm::hypot(self.start(t), self.noise(t))
    }

    /// The time after which the distance stays within `goal`, if that is before `horizon`.
    pub fn time_to(&self, goal: f64, horizon: f64) -> Option<f64> {
        let is_short = |t: f64| self.distance(t) > goal;
        if is_short(horizon) {
            return None;
        }
        let mut times = std::iter::successors(Some(horizon), |t| (*t > 1e-9).then_some(t / 2.0));
        let Some(mut short) = times.find(|t| is_short(*t)) else { return Some(0.0) };
        let mut long = 2.0 * short;
        for _ in 0..16 {
            let middle = f64::midpoint(short, long);
            *(if is_short(middle) { &mut short } else { &mut long }) = middle;
        }
        Some(long)
    }
}
