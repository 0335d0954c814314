//! Decides when nodes should change hands between threads.
//!
//! Nodes differ in their work in ways that no rate shows. Cores differ in their speed, and a
//! virtual one can lose a third of it for a tenth of a second at a time.

use std::time::Duration;

/// A stretch of work after which the threads are compared.
#[derive(Clone, Copy)]
struct Lookback {
    /// It is at least this long, and so many times as long as a change of hands takes.
    least: Duration,
    patience: u32,
    /// How much longer than the mean the slowest thread may have worked in it.
    most_imbalance: f64,
}

/// A large imbalance is answered at once, and a small one only if it lasts.
const LOOKBACKS: [Lookback; 2] = [
    Lookback { least: Duration::from_millis(8), patience: 8, most_imbalance: 1.08 },
    Lookback { least: Duration::from_millis(100), patience: 50, most_imbalance: 1.02 },
];

pub(super) struct Balancer {
    /// What the last change took.
    seating: Duration,
    /// How long each thread had worked when each lookback began.
    starts: [Vec<Duration>; 2],
    uneven: Option<Vec<f64>>,
}

impl Balancer {
    /// For threads that have not yet worked.
    pub fn new(threads: usize, seating: Duration) -> Self {
        Self { seating, starts: [(); 2].map(|()| vec![Duration::ZERO; threads]), uneven: None }
    }

    /// Takes how long each thread has worked in all, and says whether they should be evened out.
    pub fn is_due(&mut self, worked: impl Fn(usize) -> Duration) -> bool {
        for (start, lookback) in self.starts.iter_mut().zip(LOOKBACKS) {
            let length = lookback.least.max(lookback.patience * self.seating);
            // Any one thread may be the idle one.
            if self.uneven.is_some() || (0..start.len()).all(|it| worked(it) - start[it] < length) {
                continue;
            }
            let time = |(thread, start): (usize, &mut Duration)| {
                let before = std::mem::replace(start, worked(thread));
                (*start - before).as_secs_f64()
            };
            let times: Vec<f64> = start.iter_mut().enumerate().map(time).collect();
            let most = lookback.most_imbalance * times.iter().sum::<f64>() / times.len() as f64;
            self.uneven = times.iter().any(|time| *time > most).then_some(times);
        }
        self.uneven.is_some()
    }

    /// The seconds of work that are to be evened out, if any are.
    pub fn take_uneven(&mut self) -> Option<Vec<f64>> {
        self.uneven.take()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After how many windows of a millisecond it asks for a change, if the second thread is slower.
    fn windows_until_due(slowness: f64, seating: Duration) -> Option<u32> {
        let mut balancer = Balancer::new(2, seating);
        (1..5000).find(|windows| {
            let worked = Duration::from_millis((*windows).into());
            balancer.is_due(|thread| worked.mul_f64([1.0, slowness][thread]))
        })
    }

    #[test]
    fn the_greater_the_imbalance_and_the_cheaper_its_cure_the_sooner_it_is_answered() {
        let (cheap, dear) = (Duration::from_micros(100), Duration::from_millis(30));
        assert_eq!(windows_until_due(1.5, cheap), Some(6));
        assert_eq!(windows_until_due(1.4, dear), Some(172));
        assert_eq!(windows_until_due(1.1, cheap), Some(91));
        assert_eq!(windows_until_due(1.03, cheap), None);
    }
}
