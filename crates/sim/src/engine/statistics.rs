//! What only a live run can measure.

/// How asynchronous a live run really was.
#[derive(Clone, Copy, Debug, Default)]
pub struct LiveStatistics {
    /// Simulated time from a send to its delivery.
    pub delay: Spans,
    /// Real time from a send until the receiver's task had the message.
    pub transit: Spans,
    /// Activations fired while either end was still in another exchange.
    pub overlapped: u64,
    /// The most real seconds by which the run trailed its speed.
    pub lag: f64,
    /// Stray, malformed or oversized datagrams.
    pub ignored_datagrams: u64,
}

/// Some durations, in seconds.
#[derive(Clone, Copy, Debug, Default)]
pub struct Spans {
    count: u64,
    total: f64,
    /// The longest.
    pub max: f64,
}

impl Spans {
    pub(super) fn push(&mut self, seconds: f64) {
        self.add(Self { count: 1, total: seconds, max: seconds });
    }

    pub(super) fn add(&mut self, other: Self) {
        self.count += other.count;
        self.total += other.total;
        self.max = self.max.max(other.max);
    }

    /// The mean; 0 for none.
    pub fn mean(&self) -> f64 {
        self.total / self.count.max(1) as f64
    }
}
