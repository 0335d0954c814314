//! Decides when nodes should change hands between threads.
//!
//! Nodes differ in their work in ways that no rate shows. Cores differ in their speed, and a
//! virtual one can lose a third of it for a tenth of a second at a time.

use std::time::Duration;

use super::Layout;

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

/// How long each thread had worked when a lookback began, and how long each worker had taken.
#[derive(Clone)]
struct Start {
    threads: Vec<Duration>,
    workers: Vec<Duration>,
}

pub(super) struct Balancer {
    /// What the last change took.
    seating: Duration,
    starts: [Start; 2],
    uneven: Option<Vec<f64>>,
}

impl Balancer {
    /// For threads that have not yet worked.
    pub fn new(layout: Layout, seating: Duration) -> Self {
        let [threads, workers] =
            [layout.threads, layout.workers()].map(|it| vec![Duration::ZERO; it]);
        let start = Start { threads, workers };
        Self { seating, starts: [start.clone(), start], uneven: None }
    }

    /// Takes the times of the threads and of the workers in all, and says whether they should be
    /// evened out.
    pub fn is_due(
        &mut self,
        threads: impl Iterator<Item = Duration> + Clone,
        workers: impl Iterator<Item = Duration> + Clone,
    ) -> bool {
        for (start, lookback) in self.starts.iter_mut().zip(LOOKBACKS) {
            let length = lookback.least.max(lookback.patience * self.seating);
            // Any one thread may be the idle one.
            let is_over =
                threads.clone().zip(&start.threads).any(|(now, then)| now - *then >= length);
            if self.uneven.is_some() || !is_over {
                continue;
            }
            let threads = seconds_since(&mut start.threads, threads.clone());
            let workers = seconds_since(&mut start.workers, workers.clone());
            let most = lookback.most_imbalance * threads.iter().sum::<f64>() / threads.len() as f64;
            self.uneven = threads.iter().any(|time| *time > most).then_some(workers);
        }
        self.uneven.is_some()
    }

    /// Each worker's seconds, if they are to be evened out.
    pub fn take_uneven(&mut self) -> Option<Vec<f64>> {
        self.uneven.take()
    }
}

/// Also moves `starts` up to `totals`.
fn seconds_since(starts: &mut [Duration], totals: impl Iterator<Item = Duration>) -> Vec<f64> {
    let pairs = starts.iter_mut().zip(totals);
    pairs.map(|(start, total)| (total - std::mem::replace(start, total)).as_secs_f64()).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After how many windows of a millisecond it asks for a change, if the second thread is slower.
    fn windows_until_due(slowness: f64, seating: Duration) -> Option<u32> {
        let mut balancer = Balancer::new(Layout::whole(2), seating);
        (1..5000).find(|windows| {
            let worked = Duration::from_millis((*windows).into());
            let times = [worked, worked.mul_f64(slowness)].into_iter();
            balancer.is_due(times.clone(), times)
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
