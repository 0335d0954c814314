//! One direction of one link.

use std::num::NonZeroU64;

use crate::Time;
use crate::network::Delay;

/// How messages are lost.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Loss {
    /// Each with this chance.
    Independent(f64),
    /// In runs (Gilbert–Elliott, all or nothing). `rate` is at most `burst / (burst + 1)`.
    Bursty {
        /// The share of all messages that is lost.
        rate: f64,
        /// The mean number lost in a row.
        burst: f64,
    },
}

impl Default for Loss {
    fn default() -> Self {
        Self::Independent(0.0)
    }
}

impl Loss {
    /// The share of messages that is lost.
    #[inline]
    pub fn rate(&self) -> f64 {
        let (Self::Independent(rate) | Self::Bursty { rate, .. }) = *self;
        rate
    }

    /// Whether messages are lost in runs.
    pub fn is_bursty(&self) -> bool {
        matches!(*self, Self::Bursty { rate, .. } if rate > 0.0)
    }

    /// The chance that a message is lost, given the fate of the one before it.
    #[inline]
    pub(crate) fn chance(&self, last_was_lost: Option<bool>) -> f64 {
        match (*self, last_was_lost) {
            (Self::Bursty { burst, .. }, Some(true)) => 1.0 - 1.0 / burst,
            (Self::Bursty { rate, burst }, Some(false)) => rate / (burst * (1.0 - rate)),
            _ => self.rate(),
        }
    }
}

/// The loss and the delay that one message meets, in the form that is quickest to draw from.
#[derive(Clone, Copy)]
pub(crate) struct Odds {
    pub loss_threshold: i64,
    pub delay: Delay,
    /// The same delay, if it is constant or uniform.
    pub even: Option<(Time, NonZeroU64)>,
}

impl Odds {
    pub fn new(loss_threshold: i64, delay: Delay) -> Self {
        Self { loss_threshold, delay, even: delay.as_even() }
    }
}

/// What a link does to the messages on it.
#[derive(Clone, Debug, Default)]
pub struct LinkModel {
    /// How long they travel.
    pub delay: Delay,
    /// How they are lost.
    pub loss: Loss,
    /// The chance that one arrives twice.
    pub duplicate: f64,
    /// Bits a second; none is unlimited.
    pub bandwidth: Option<f64>,
    /// How many may wait for the bandwidth, the one being sent included.
    pub queue: usize,
    /// Whether they arrive in the order sent.
    pub ordered: bool,
}

impl LinkModel {
    pub(crate) fn needs_state(&self) -> bool {
        self.ordered || self.bandwidth.is_some() || matches!(self.loss, Loss::Bursty { .. })
    }

    pub(crate) fn sending_time(&self, bytes: usize) -> Time {
        self.bandwidth.map_or(Time::ZERO, |rate| Time::from_seconds(8.0 * bytes as f64 / rate))
    }
}

/// New values for some of a [`LinkModel`]'s fields.
#[derive(Clone, Debug, Default, PartialEq)]
#[allow(missing_docs)]
pub struct LinkChange {
    pub delay: Option<Delay>,
    pub loss: Option<Loss>,
    pub duplicate: Option<f64>,
    pub bandwidth: Option<f64>,
    pub queue: Option<usize>,
    pub ordered: Option<bool>,
}

impl LinkChange {
    /// Whether it changes no more than the delay and independent loss.
    pub(crate) fn is_plain(&self) -> bool {
        let loss = self.loss.filter(|loss| matches!(loss, Loss::Independent(_)));
        *self == Self { delay: self.delay, loss, ..Self::default() }
    }

    /// Changes `link`.
    pub fn apply(&self, link: &mut LinkModel) {
        link.delay = self.delay.unwrap_or(link.delay);
        link.loss = self.loss.unwrap_or(link.loss);
        link.duplicate = self.duplicate.unwrap_or(link.duplicate);
        link.bandwidth = self.bandwidth.or(link.bandwidth);
        link.queue = self.queue.unwrap_or(link.queue);
        link.ordered = self.ordered.unwrap_or(link.ordered);
    }

    /// `link`, changed.
    pub(crate) fn applied_to(&self, link: &LinkModel) -> LinkModel {
        let mut link = link.clone();
        self.apply(&mut link);
        link
    }

    /// This change and then `later`, as one.
    pub fn then(&self, later: &Self) -> Self {
        Self {
            delay: later.delay.or(self.delay),
            loss: later.loss.or(self.loss),
            duplicate: later.duplicate.or(self.duplicate),
            bandwidth: later.bandwidth.or(self.bandwidth),
            queue: later.queue.or(self.queue),
            ordered: later.ordered.or(self.ordered),
        }
    }
}
