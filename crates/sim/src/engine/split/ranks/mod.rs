//! A run that is split over the ranks of an MPI job. Rank 0 drives it, and the others do as it says.

mod cluster;
mod exchange;

use std::ops::Range;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use self::cluster::Cluster;
use self::exchange::Buffers;
use super::Divisible;
use super::division::divide;
use super::parcel::Wish;
use super::windows::{Pace, Windows};
use crate::base::encoding::{pack, unpack};
use crate::engine::shares::Shares;
use crate::engine::{Engine, Progress, Snapshot};
use crate::interface::invariants::Referee;
use crate::interface::measure::Meters;
use crate::{Counts, Failure, Now, Scenario};

/// Rank 0 shows progress and looks for a signal this often.
const CALL: Duration = Duration::from_millis(100);

/// One rank's nodes.
pub struct Share(pub(in crate::engine) Box<dyn Divisible>);

/// Makes some of a run's nodes.
pub type MakeShare<'a> = &'a dyn Fn(Range<usize>, Scenario) -> Result<Share, Failure>;

#[derive(Deserialize, Serialize)]
enum Order {
    /// Answered with how that went.
    Start,
    Advance(Now),
    /// Answered with the reading and the counts.
    Read,
    Leave,
}

fn packed(value: &impl Serialize) -> Vec<u8> {
    let mut bytes = Vec::new();
    pack(value, &mut bytes).unwrap_or_else(|cause| cluster::abort(&cause.to_string()));
    bytes
}

impl Cluster {
    fn order(&self, order: &Order) {
        let bytes = packed(order);
        self.trade(self.others().map(|rank| (rank, &bytes[..])), []);
    }

    fn answer(&self, answer: &impl Serialize) {
        self.trade([(0, &packed(answer)[..])], []);
    }

    fn hear<T: DeserializeOwned>(&self, rank: usize) -> T {
        let mut bytes = Vec::new();
        self.trade([], [(rank, &mut bytes)]);
        unpack(&mut &bytes[..]).unwrap_or_else(|cause| cluster::abort(&cause.to_string()))
    }

    /// On rank 0: has all ranks start their nodes. There must be no fewer nodes than ranks.
    pub fn lead(
        &self,
        make: MakeShare<'_>,
        scenario: Scenario,
    ) -> Result<Box<dyn Engine + '_>, Failure> {
        self.order(&Order::Start);
        let own = Rank::new(self, make, scenario);
        let others: Vec<Result<(), Failure>> = self.others().map(|rank| self.hear(rank)).collect();
        let own = own?;
        others.into_iter().collect::<Result<(), _>>().map(|()| Box::new(own) as _)
    }

    /// On rank 0: lets the others go, whether or not a run has started.
    pub fn dismiss(&self) {
        self.order(&Order::Leave);
    }

    /// On the other ranks: does as rank 0 says, until it is dismissed.
    pub fn follow(
        &self,
        make: MakeShare<'_>,
        scenario: &Scenario,
        is_cancelled: &dyn Fn() -> bool,
    ) {
        let mut own = None::<Rank<'_>>;
        loop {
            match (self.hear(0), &mut own) {
                (Order::Start, _) => {
                    let started = Rank::new(self, make, scenario.clone());
                    self.answer(&started.as_ref().map(drop));
                    own = started.ok();
                }
                (Order::Advance(limit), Some(own)) => {
                    // Rank 0 has the outcome too, and says what follows.
                    let _ = own
                        .run(limit, &mut || if is_cancelled() { Wish::Stop } else { Wish::GoOn });
                }
                (Order::Read, Some(own)) => self.answer(&own.read_own()),
                _ => return,
            }
        }
    }
}

struct Rank<'a> {
    cluster: &'a Cluster,
    run: Box<dyn Divisible>,
    shares: Shares,
    buffers: Buffers<'a>,
    pace: Pace,
    /// On rank 0: those of all ranks, at the last reading.
    counts: Counts,
}

impl<'a> Rank<'a> {
    fn new(cluster: &'a Cluster, make: MakeShare<'_>, scenario: Scenario) -> Result<Self, Failure> {
        let (rank, shares) = (cluster.rank, Shares::even(&scenario, cluster.size));
        let Share(mut run) = make(shares.of(rank), scenario)?;
        divide(&mut *run, &shares, rank..rank + 1)?;
        let (pace, counts) = Default::default();
        Ok(Self { cluster, run, shares, buffers: Buffers::new(cluster), pace, counts })
    }

    fn run(&mut self, limit: Now, wish: &mut dyn FnMut() -> Wish) -> Result<Progress, Failure> {
        let (worker, rank) = (&mut *self.run.workers()[0], self.cluster.rank);
        let mut windows =
            Windows::new(worker, rank, &self.shares, &mut self.buffers, wish, self.pace);
        let progress = windows.advance(limit);
        self.pace = windows.pace;
        progress
    }

    fn read_own(&self) -> Result<(Snapshot, Counts), Failure> {
        let mut own = Snapshot::default();
        self.run.look(&mut own).map(|()| (own, self.run.counts()))
    }
}

impl Engine for Rank<'_> {
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        self.cluster.order(&Order::Advance(limit));
        let end = Instant::now() + CALL;
        self.run(limit, &mut || if Instant::now() > end { Wish::Pause } else { Wish::GoOn })
    }

    fn now(&self) -> Now {
        self.run.now()
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        self.cluster.order(&Order::Read);
        let nodes = self.run.scenario().graph.node_count();
        snapshot.clear(nodes, self.run.components(), Meters::default());
        // Every rank is heard out, even after a failure.
        let mut answers = vec![self.read_own()];
        answers.extend(self.cluster.others().map(|rank| self.cluster.hear(rank)));
        self.counts = Counts::default();
        for (rank, answer) in answers.into_iter().enumerate() {
            let (part, counts) = answer?;
            self.counts.add(&counts);
            snapshot.absorb(self.shares.of(rank).start, part)?;
        }
        Ok(())
    }

    fn counts(&self) -> Counts {
        self.counts
    }

    fn referee(&self) -> Option<&Referee> {
        None
    }

    fn events_of_last_call(&self) -> u64 {
        0
    }

    fn ranks(&self) -> usize {
        self.cluster.size
    }
}
