//! A node's x, which carries its method with it, so that the handlers need not know of any.

use ergonet_sim::{GlobalAverage, LocalAverage, Moment, Reading};

use super::gain::{Count, Gain};
use super::{Clock, Smoothing};

pub(crate) struct Value {
    x: f64,
    method: State,
}

enum State {
    Local(LocalAverage),
    Global(GlobalAverage),
    Gain(Box<Gain>),
    /// The memory method has nodes of its own.
    Raw,
}

impl Value {
    /// `count` is what a decreasing gain would fall with.
    pub fn new(initial: f64, smoothing: Smoothing, count: Count) -> Self {
        let method = match smoothing {
            Smoothing::Average { clock: Clock::Local, warmup } => {
                State::Local(LocalAverage::new(initial, warmup))
            }
            Smoothing::Average { clock: Clock::Global, warmup } => {
                State::Global(GlobalAverage::new(warmup))
            }
            Smoothing::Gain(decay) => State::Gain(Box::new(Gain::new(decay, count))),
            Smoothing::Memory => State::Raw,
        };
        Self { x: initial, method }
    }

    #[inline]
    pub fn get(&self) -> f64 {
        self.x
    }

    pub fn start(&mut self, moment: Moment) {
        if let State::Global(average) = &mut self.method {
            average.start(moment);
        }
    }

    /// A meeting on this link reaches the node.
    #[inline]
    pub fn meet(&mut self, link: usize) {
        match &mut self.method {
            State::Local(average) => average.sample(self.x),
            State::Gain(gain) => gain.meet(link),
            State::Global(_) | State::Raw => {}
        }
    }

    /// How large a step of this size is now: as large as ever, but for a decreasing gain.
    #[inline]
    pub fn step(&self, size: f64) -> f64 {
        match &self.method {
            State::Gain(gain) => gain.factor * size,
            _ => size,
        }
    }

    #[inline]
    pub fn add(&mut self, moment: Moment, change: f64) {
        if let State::Global(average) = &mut self.method {
            average.hold(moment, self.x);
        }
        self.x += change;
    }

    #[inline]
    pub fn read(&self, moment: Moment) -> Reading {
        match &self.method {
            State::Local(average) => average.read(self.x),
            State::Global(average) => average.read(moment, self.x),
            State::Gain(_) | State::Raw => Reading::new(self.x),
        }
    }
}

/// A vector's raw values.
pub(crate) fn raw(vector: &[Value]) -> Vec<f64> {
    vector.iter().map(Value::get).collect()
}
