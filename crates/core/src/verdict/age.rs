//! Has the run been going for long enough? Stillness means nothing before the slowest mode has had
//! its time, and all evidence starts anew when a fault starts or ends.

use ergonet_sim::Estimator;

use crate::model::SlowestMode;

/// The fewest meetings of the mean node, and the fewest delays of the slowest link.
pub(super) const FEWEST_MEETINGS: f64 = 50.0;
pub(super) const FEWEST_DELAYS: f64 = 50.0;

/// In the slowest mode's times: what it takes for the start to be gone from the raw values,
pub(super) const TO_SETTLE: f64 = 10.0;
/// for a time average's drift to show whether it is going anywhere,
pub(super) const TO_SHOW_DRIFT: f64 = 40.0;
/// and for batches of 3% of the run to be nearly independent.
pub(super) const TO_TRUST_BATCHES: f64 = 100.0;

/// Times are in simulated seconds.
#[derive(Clone, Copy, Debug)]
pub(super) struct Age {
    pub now: f64,
    /// When a fault last started or ended.
    pub calm_since: f64,
    /// When the faults that hold now, and will end, have ended.
    pub fault_holds_until: Option<f64>,
    /// Since the calm began.
    pub readings: usize,
    /// Of the mean node; none if no link fires.
    pub meetings: Option<f64>,
    /// On the slowest link.
    pub delay: f64,
    /// For how long the network itself can stay in one state, such as a burst of loss.
    pub mood: f64,
    pub slowest_mode: SlowestMode,
    pub estimator: Estimator,
}

impl Age {
    pub fn calm(&self) -> f64 {
        self.now - self.calm_since
    }

    /// Whether there is anything to go by: readings, meetings, and answers to the first messages.
    pub fn has_begun(&self) -> bool {
        self.readings >= 10
            && self.meetings.is_none_or(|meetings| meetings >= FEWEST_MEETINGS)
            && self.calm() >= FEWEST_DELAYS * self.delay
    }

    /// The calm, in the slowest mode's times.
    pub fn relaxations(&self) -> Option<f64> {
        self.slowest_mode.relaxations(self.estimator, self.calm_since..self.now)
    }

    /// Whether the calm is known to have lasted so many of those.
    pub fn has_lasted(&self, relaxations: f64) -> bool {
        self.has_begun() && self.relaxations() >= Some(relaxations)
    }

    /// Whether values that have not moved for so many of those will stay. With no links that fire,
    /// there is no slowest mode to wait for.
    pub fn trusts_stillness(&self, relaxations: f64) -> bool {
        let has_lasted =
            self.has_lasted(relaxations) || (self.meetings.is_none() && self.has_begun());
        has_lasted && self.fault_holds_until.is_none() && self.calm() >= FEWEST_DELAYS * self.mood
    }
}
