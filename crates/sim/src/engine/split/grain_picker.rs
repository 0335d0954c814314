//! Decides how finely each thread's nodes are divided among workers. No result depends on it.
//!
//! More workers leave less waiting at the end of a round, and each has a cost in every round. So
//! the longer the rounds, the finer the grain.

use std::time::Duration;

use super::layout::{Grain, Layout};

/// Rounds are judged once a thread has worked so long, and so many times as long as a change takes.
const SAMPLE: Duration = Duration::from_millis(20);
const PATIENCE: u32 = 20;
/// The seconds for a parcel, and for a worker's own data to come back to the cache.
const PARCEL: f64 = 0.15e-6;
const RETURN: f64 = 3e-6;
/// The seconds for each event of the whole run, where every worker has to follow them all.
const FOLLOWING: f64 = 4e-9;
/// A change must save this share of the time.
const LEAST_GAIN: f64 = 0.01;

/// Some rounds in a row.
#[derive(Clone, Copy, Default)]
pub(super) struct Rounds {
    pub count: usize,
    /// That of one thread, on average.
    pub work: Duration,
    /// The events of all threads, if every worker has had to follow them.
    pub followed_events: u64,
}

impl Rounds {
    /// The share of their time that they would lose.
    fn loss_with(self, layout: Layout) -> f64 {
        // As measured on two virtual cores, whose speeds often differ by a third.
        let waiting = match layout.grain {
            Grain::Whole => 0.1,
            Grain::Coarse => 0.03,
            Grain::Fine => 0.01,
        };
        let in_a_round = RETURN + PARCEL * layout.workers() as f64;
        let of_a_worker = in_a_round * self.count as f64 + FOLLOWING * self.followed_events as f64;
        waiting + of_a_worker * layout.workers_each() as f64 / self.work.as_secs_f64()
    }
}

#[derive(Default)]
pub(super) struct GrainPicker {
    sample: Rounds,
}

impl GrainPicker {
    pub fn note(&mut self, rounds: Rounds) {
        self.sample.count += rounds.count;
        self.sample.work += rounds.work;
        self.sample.followed_events += rounds.followed_events;
    }

    /// A better layout for the same threads, if one is known. A change takes `seating`.
    pub fn better_than(
        &mut self,
        layout: Layout,
        nodes: usize,
        seating: Duration,
    ) -> Option<Layout> {
        if self.sample.work < SAMPLE.max(PATIENCE * seating) {
            return None;
        }
        let sample = std::mem::take(&mut self.sample);
        let choices = Layout::choices(layout.threads, nodes).map(|it| (it, sample.loss_with(it)));
        let (best, loss) = choices.min_by(|one, other| one.1.total_cmp(&other.1))?;
        (loss + LEAST_GAIN < sample.loss_with(layout)).then_some(best)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The grain after a second of such rounds.
    fn grain(layout: Layout, nodes: usize, micros: usize, followed_events: u64) -> Grain {
        let mut grain_picker = GrainPicker::default();
        grain_picker.note(Rounds {
            count: 1_000_000 / micros,
            work: Duration::from_secs(1),
            followed_events,
        });
        grain_picker.better_than(layout, nodes, Duration::ZERO).unwrap_or(layout).grain
    }

    #[test]
    fn longer_rounds_get_more_workers_unless_those_cost_too_much() {
        let (two, many) = (Layout::whole(2), 1_000_000);
        assert_eq!([50, 300, 5000].map(|micros| grain(two, many, micros, 0)), Grain::ALL);
        assert_eq!(grain(Layout { grain: Grain::Fine, ..two }, many, 50, 0), Grain::Whole);
        assert_eq!(grain(Layout::whole(64), many, 300, 0), Grain::Whole);
        assert_eq!(grain(two, 11, 5000, 0), Grain::Coarse);
        assert_eq!(grain(two, many, 5000, 60_000_000), Grain::Whole);
        assert_eq!(grain(two, many, 5000, 200_000), Grain::Fine);
    }
}
