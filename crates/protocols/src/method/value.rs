//! A node's x, which carries its method with it, so that the handlers need not know of any.

use ergonet_sim::{GlobalAverage, LocalAverage, Moment, Reading, RecentAverage};

use super::gain::{Count, Gain};
use super::{Clock, RecentSteps, Smoothing, Warmup};

pub(crate) struct Value {
    x: f64,
    method: State,
}

enum State {
    Local(LocalAverage),
    Global(GlobalAverage),
    /// These lie out of line, which keeps the paper's two small enough for the event loop.
    Other(Box<Other>),
}

enum Other {
    RecentLocal(RecentAverage),
    RecentGlobal(RecentSteps),
    Gain(Gain),
    /// The memory method has nodes of its own.
    Raw,
}

impl Value {
    /// `count` is what a decreasing gain would fall with.
    pub fn new(initial: f64, smoothing: Smoothing, count: Count) -> Self {
        let other = |other| State::Other(Box::new(other));
        let method = match smoothing {
            Smoothing::Average { clock, warmup } => match (clock, warmup) {
                (Clock::Local, Warmup::Samples(samples)) => {
                    State::Local(LocalAverage::new(initial, samples))
                }
                (Clock::Global, Warmup::Samples(samples)) => {
                    State::Global(GlobalAverage::new(samples))
                }
                (Clock::Local, Warmup::Auto) => other(Other::RecentLocal(RecentAverage::new())),
                (Clock::Global, Warmup::Auto) => other(Other::RecentGlobal(RecentSteps::default())),
            },
            Smoothing::Gain(decay) => other(Other::Gain(Gain::new(decay, count))),
            Smoothing::Memory => other(Other::Raw),
        };
        Self { x: initial, method }
    }

    #[inline]
    pub fn get(&self) -> f64 {
        self.x
    }

    pub fn start(&mut self, moment: Moment) {
        match &mut self.method {
            State::Local(_) => {}
            State::Global(average) => average.start(moment),
            State::Other(other) => other.start(moment),
        }
    }

    /// A meeting on this link reaches the node.
    #[inline]
    pub fn meet(&mut self, link: usize) {
        match &mut self.method {
            State::Local(average) => average.sample(self.x),
            State::Global(_) => {}
            State::Other(other) => other.meet(link, self.x),
        }
    }

    /// How large a step of this size is now: as large as ever, but for a decreasing gain.
    #[inline]
    pub fn step(&self, size: f64) -> f64 {
        match &self.method {
            State::Other(other) if let Other::Gain(gain) = &**other => gain.factor * size,
            _ => size,
        }
    }

    #[inline]
    pub fn add(&mut self, moment: Moment, change: f64) {
        match &mut self.method {
            State::Local(_) => {}
            State::Global(average) => average.hold(moment, self.x),
            State::Other(other) => other.hold(moment, self.x),
        }
        self.x += change;
    }

    #[inline]
    pub fn read(&self, moment: Moment) -> Reading {
        match &self.method {
            State::Local(average) => average.read(self.x),
            State::Global(average) => average.read(moment, self.x),
            State::Other(other) => other.read(moment, self.x),
        }
    }
}

impl Other {
    fn start(&mut self, moment: Moment) {
        if let Self::RecentGlobal(average) = self {
            average.start(moment);
        }
    }

    #[inline(never)]
    fn meet(&mut self, link: usize, x: f64) {
        match self {
            Self::RecentLocal(average) => average.sample(x),
            Self::Gain(gain) => gain.meet(link),
            Self::RecentGlobal(_) | Self::Raw => {}
        }
    }

    #[inline(never)]
    fn hold(&mut self, moment: Moment, x: f64) {
        if let Self::RecentGlobal(average) = self {
            average.hold(moment, x);
        }
    }

    #[inline(never)]
    fn read(&self, moment: Moment, x: f64) -> Reading {
        match self {
            Self::RecentLocal(average) => average.read(x),
            Self::RecentGlobal(average) => average.read(moment, x),
            Self::Gain(_) | Self::Raw => Reading::new(x),
        }
    }
}

/// A vector's raw values.
pub(crate) fn raw(vector: &[Value]) -> Vec<f64> {
    vector.iter().map(Value::get).collect()
}
