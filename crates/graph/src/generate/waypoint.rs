//! Random waypoint motion in the unit square. Times are nanoseconds, and speeds sides a second.

use std::f64::consts::SQRT_2;

use rand::Rng;
use rand_xoshiro::Xoshiro256PlusPlus;

use super::random::Stream;

/// The mean distance between two uniform points of the unit square.
const MEAN_TRIP: f64 = 0.521_405_433_164_720_7;

pub(super) type Point = [f64; 2];

/// A stretch of time in which a node moves in a straight line, or rests.
#[derive(Debug, Clone, Copy, Default)]
pub(super) struct Leg {
    pub start: u64,
    pub end: u64,
    from: Point,
    /// In sides a nanosecond.
    pub velocity: Point,
}

impl Leg {
    fn trip(start: u64, from: Point, to: Point, speed: f64) -> Self {
        let nanos = (distance(from, to) / speed * 1e9).ceil().max(1.0);
        let velocity = [0, 1].map(|axis| (to[axis] - from[axis]) / nanos);
        Self { start, end: start.saturating_add(nanos as u64), from, velocity }
    }

    fn rest(start: u64, from: Point, nanos: f64) -> Self {
        let end = start.saturating_add((nanos.round() as u64).max(1));
        Self { start, end, from, velocity: [0.0; 2] }
    }

    pub fn position(&self, time: u64) -> Point {
        let elapsed = (time - self.start) as f64;
        [0, 1].map(|axis| self.from[axis] + self.velocity[axis] * elapsed)
    }
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Motion {
    pub slowest: f64,
    pub fastest: f64,
    pub pause: f64,
}

impl Motion {
    fn mean_trip_nanos(&self) -> f64 {
        let spread = self.fastest - self.slowest;
        let mean_pace = if spread > 0.0 {
            libm::log1p(spread / self.slowest) / spread
        } else {
            self.slowest.recip()
        };
        MEAN_TRIP * mean_pace * 1e9
    }

    /// Sides a nanosecond, over a long time with its pauses.
    pub fn mean_speed(&self) -> f64 {
        MEAN_TRIP / (self.mean_trip_nanos() + self.pause)
    }
}

/// One node on its way.
pub(super) struct Walker {
    pub leg: Leg,
    goal: Point,
    rng: Xoshiro256PlusPlus,
}

impl Walker {
    /// A node as it is found at a random time, long after it set out.
    pub fn stationary(motion: &Motion, seed: u64, node: u32) -> Self {
        let mut rng = Stream::Waypoint.of(seed, node);
        if rng.random::<f64>() * (motion.mean_trip_nanos() + motion.pause) < motion.pause {
            let goal = point(&mut rng);
            return Self { leg: Leg::rest(0, goal, motion.pause * rng.random::<f64>()), goal, rng };
        }
        // A trip is met in proportion to its length, and to the inverse of its speed.
        let (from, goal) = loop {
            let (from, goal) = (point(&mut rng), point(&mut rng));
            if rng.random::<f64>() * SQRT_2 < distance(from, goal) {
                break (from, goal);
            }
        };
        let speed = motion.slowest * libm::pow(motion.fastest / motion.slowest, rng.random());
        let done: f64 = rng.random();
        let here = [0, 1].map(|axis| from[axis] + done * (goal[axis] - from[axis]));
        Self { leg: Leg::trip(0, here, goal, speed), goal, rng }
    }

    pub fn next_leg(&mut self, motion: &Motion) {
        let (now, here) = (self.leg.end, self.goal);
        self.leg = if motion.pause > 0.0 && self.leg.velocity != [0.0; 2] {
            Leg::rest(now, here, motion.pause)
        } else {
            self.goal = point(&mut self.rng);
            let extra = (motion.fastest - motion.slowest) * self.rng.random::<f64>();
            Leg::trip(now, here, self.goal, motion.slowest + extra)
        };
    }
}

fn point(rng: &mut impl Rng) -> Point {
    [rng.random(), rng.random()]
}

fn distance(a: Point, b: Point) -> f64 {
    let [dx, dy] = [a[0] - b[0], a[1] - b[1]];
    (dx * dx + dy * dy).sqrt()
}
