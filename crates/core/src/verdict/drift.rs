//! Are the estimates still moving? They are compared with what they were between a quarter and a
//! half of the way through the calm.

use ergonet_sim::engine::Snapshot;

use crate::ruler::distance;

#[derive(Clone, Copy, Debug)]
pub(super) struct Drift {
    /// How far the estimates have moved.
    pub actual: f64,
    /// The run is longer than it was then by this share of that.
    pub growth: f64,
}

impl Drift {
    /// What so much sampling noise would cause by itself.
    pub fn expected(&self, noise: f64) -> f64 {
        noise * self.growth.sqrt()
    }

    /// How far time averages have yet to go, if this drift is an old error that fades as 1/t.
    pub fn still_ahead(&self, noise: f64) -> f64 {
        self.actual.max(self.expected(noise)) / self.growth.min(1.0)
    }
}

#[derive(Default)]
struct Mark {
    estimates: Vec<f64>,
    time: f64,
    calm: f64,
}

/// The estimates at the last two doublings of the calm, the older first.
#[derive(Default)]
pub(super) struct Marks([Mark; 2]);

impl Marks {
    pub fn add(&mut self, snapshot: &Snapshot, time: f64, calm: f64) {
        if calm > 0.0 && calm >= 2.0 * self.0[1].calm {
            self.0.swap(0, 1);
            let fresh = &mut self.0[1];
            snapshot.estimates.clone_into(&mut fresh.estimates);
            (fresh.time, fresh.calm) = (time, calm);
        }
    }

    pub fn drift(&self, estimates: &[f64], unit: f64, time: f64) -> Option<Drift> {
        let older = Some(&self.0[0]).filter(|mark| mark.calm > 0.0)?;
        Some(Drift {
            actual: distance(estimates, &older.estimates, unit),
            growth: time / older.time - 1.0,
        })
    }
}
