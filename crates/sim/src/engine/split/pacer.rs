//! Finds out how many threads pay, by timing the run itself. No result depends on it.
//!
//! A run starts on one thread. If a window then holds enough work, it tries more, and keeps them
//! only if they are faster. Tries that fail come ever more rarely, so that they cost little.

use std::time::Duration;

use crate::Time;

/// A speed is taken over so long.
const SAMPLE: Duration = Duration::from_millis(20);
/// A thread needs so much work in each window to outweigh the wait at its end.
const LEAST_WORK: Duration = Duration::from_micros(5);
/// What each other thread adds to that wait. So the best number goes with the root of the work.
const WAIT_FOR_EACH: Duration = Duration::from_nanos(600);
/// More threads must be faster by this factor.
const LEAST_GAIN: f64 = 1.1;
/// The first samples are slow, while the run's memory is still being touched for the first time.
const WARM_UP: Duration = Duration::from_millis(50);
/// One poor sample may be chance, unless it is slower than one thread by this factor.
const SURE_LOSS: f64 = 0.7;
/// The same for the first after a change, in which the new threads' caches are still empty.
const SURE_LOSS_AT_FIRST: f64 = 0.3;
const MOST_POOR: u32 = 3;
/// The run goes on for so many times what a try has cost, before the next.
const PATIENCE: u32 = 40;

/// Some of a run, or all of it so far.
#[derive(Clone, Copy, Default)]
pub(super) struct Stretch {
    pub events: u64,
    pub simulated: Time,
    pub real: Duration,
}

pub(super) struct Pacer {
    most: usize,
    least_delay: Time,
    sample: Stretch,
    elapsed: Duration,
    /// Events a real second on one thread, when that was last tried.
    alone: f64,
    latest_alone: f64,
    /// When the number is next changed just to see what happens.
    next_try: Duration,
    /// What the last change has cost.
    cost: Duration,
    is_new: bool,
    /// The samples in a row in which several threads have not paid.
    poor: u32,
}

impl Pacer {
    pub fn new(most: usize, least_delay: Time) -> Self {
        let (sample, elapsed, alone, latest_alone, cost, is_new, poor) = Default::default();
        Self {
            most,
            least_delay,
            sample,
            elapsed,
            alone,
            latest_alone,
            next_try: WARM_UP,
            cost,
            is_new,
            poor,
        }
    }

    pub fn note_change(&mut self, cost: Duration) {
        (self.cost, self.is_new, self.poor) = (cost, true, 0);
    }

    /// How many threads to go on with, after this stretch on so many.
    pub fn choose(&mut self, threads: usize, stretch: Stretch) -> usize {
        self.sample.events += stretch.events;
        self.sample.simulated = self.sample.simulated + stretch.simulated;
        self.sample.real += stretch.real;
        if self.sample.real < SAMPLE || self.sample.simulated == Time::ZERO {
            return threads;
        }
        let Stretch { events, simulated, real } = std::mem::take(&mut self.sample);
        self.elapsed += real;
        let speed = events as f64 / real.as_secs_f64();
        let later = self.elapsed + PATIENCE * (real + 2 * self.cost);
        let is_new = std::mem::take(&mut self.is_new);
        if threads == 1 {
            // What disturbs a sample only ever slows it, so the better of the last two counts.
            self.alone = if is_new { speed } else { speed.max(self.latest_alone) };
            self.latest_alone = speed;
            let window = real.as_secs_f64() * self.least_delay.seconds() / simulated.seconds();
            let best = (window / WAIT_FOR_EACH.as_secs_f64()).sqrt();
            let paying = best.min(window / LEAST_WORK.as_secs_f64()) as usize;
            return if self.elapsed >= self.next_try { paying.clamp(1, self.most) } else { 1 };
        }
        self.poor = if speed < LEAST_GAIN * self.alone { self.poor + 1 } else { 0 };
        let sure_loss = if is_new && self.poor == 1 { SURE_LOSS_AT_FIRST } else { SURE_LOSS };
        if (1..MOST_POOR).contains(&self.poor) && speed > sure_loss * self.alone {
            self.is_new = is_new;
            return threads;
        } else if self.poor > 0 {
            // Each of several tries in a row adds its own wait.
            let so_far =
                if is_new { self.next_try.saturating_sub(self.elapsed) } else { Duration::ZERO };
            self.next_try = later + so_far;
            return if is_new { threads / 2 } else { 1 };
        }
        if is_new {
            // A check on one thread loses what the others would have done meanwhile.
            let lost = real.mul_f64(1.0 - self.alone / speed) + 2 * self.cost;
            self.next_try = (self.elapsed + PATIENCE * lost).max(4 * self.elapsed);
        }
        if self.elapsed >= self.next_try { 1 } else { threads }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The real seconds for 10⁸ events of a microsecond each, with so many in a window.
    fn seconds(in_window: u64, gain: impl Fn(usize, u64) -> f64) -> f64 {
        let mut pacer = Pacer::new(16, Time(in_window));
        let (mut threads, mut done, mut total) = (1, 0, Duration::ZERO);
        while done < 100_000_000 {
            let events = (20_000.0 * gain(threads, done)) as u64;
            let next =
                pacer.choose(threads, Stretch { events, simulated: Time(events), real: SAMPLE });
            (done, total) = (done + events, total + SAMPLE);
            if std::mem::replace(&mut threads, next) != next {
                pacer.note_change(SAMPLE / 4);
                total += SAMPLE / 4;
            }
        }
        total.as_secs_f64()
    }

    #[test]
    fn it_takes_the_threads_that_pay_and_loses_little_on_those_that_do_not() {
        let harmful = |threads, _| if threads == 1 { 1.0 } else { 0.1 };
        assert_eq!(seconds(8, harmful), 100.0);
        assert!(seconds(10_000, harmful) < 105.0);
        assert!(seconds(10_000, |threads, _| threads as f64) < 1.05 * 100.0 / 16.0);
        assert!(
            seconds(10_000, |threads, _| if threads > 4 { 0.5 } else { threads as f64 }) < 26.5
        );
        // Halfway through, another job takes the other cores.
        let crowded =
            |threads, done| if done < 50_000_000 { threads as f64 } else { harmful(threads, done) };
        assert!(seconds(10_000, crowded) < 1.05 * (50.0 / 16.0 + 50.0));
    }
}
