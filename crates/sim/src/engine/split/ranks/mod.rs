//! A run that is split over the ranks of an MPI job. Rank 0 drives it, and the others do as it says.

mod cluster;
mod post;

use std::ops::Range;
use std::sync::Arc;
use std::time::{Duration, Instant};

use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

pub use self::cluster::Cluster;
use self::post::Post;
use super::parcel::Wish;
use super::seating::reseat;
use super::windows::Member;
use super::{Divisible, Shares};
use crate::encoding::{pack, unpack};
use crate::engine::{Engine, Inline, Progress, Snapshot};
use crate::invariants::Referee;
use crate::measure::Meters;
use crate::{Counts, Failure, Now, Protocol, Scenario};

/// Rank 0 shows progress and looks for a signal this often.
const CALL: Duration = Duration::from_millis(100);

/// One rank's nodes.
pub struct Share(Box<dyn Divisible>);

/// Makes some of a run's nodes.
pub type MakeShare<'a> = &'a dyn Fn(Range<usize>, Scenario) -> Result<Share, Failure>;

impl Share {
    pub(crate) fn new<P: Protocol>(
        protocol: Arc<P>,
        nodes: Range<usize>,
        scenario: Scenario,
    ) -> Result<Self, Failure> {
        Ok(Self(Box::new(Inline::of_nodes(protocol, nodes, scenario)?)))
    }
}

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
                    let _ =
                        own.run(limit, &|| if is_cancelled() { Wish::Stop } else { Wish::GoOn });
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
    member: Member,
    post: Post<'a>,
    /// On rank 0: those of all ranks, at the last reading.
    counts: Counts,
}

impl<'a> Rank<'a> {
    fn new(cluster: &'a Cluster, make: MakeShare<'_>, scenario: Scenario) -> Result<Self, Failure> {
        let (rank, shares) = (cluster.rank, Shares::balanced(&scenario, cluster.size));
        let member = Member::new(&scenario, &shares, rank);
        let Share(mut run) = make(shares.of(rank), scenario)?;
        reseat(&mut *run, &shares, rank..rank + 1)?;
        Ok(Self { cluster, run, member, post: Post::new(cluster), counts: Counts::default() })
    }

    fn run(&mut self, limit: Now, wish: &dyn Fn() -> Wish) -> Result<Progress, Failure> {
        self.member.advance(&mut *self.run.parts()[0], &mut self.post, limit, wish)
    }

    fn read_own(&mut self) -> Result<(Snapshot, Counts), Failure> {
        let (mut snapshot, nodes) = (Snapshot::default(), self.member.shares.of(self.cluster.rank));
        snapshot.clear(nodes.len(), self.run.components(), Meters::default());
        self.run.parts()[0].read(&mut snapshot.sheet())?;
        Ok((snapshot, self.run.counts()))
    }
}

impl Engine for Rank<'_> {
    fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        self.cluster.order(&Order::Advance(limit));
        let end = Instant::now() + CALL;
        self.run(limit, &|| if Instant::now() > end { Wish::Pause } else { Wish::GoOn })
    }

    fn now(&self) -> Now {
        self.run.now()
    }

    fn read(&mut self, snapshot: &mut Snapshot) -> Result<(), Failure> {
        self.cluster.order(&Order::Read);
        let nodes = self.run.scenario().graph.node_count();
        snapshot.clear(nodes, self.run.components(), Meters::default());
        let (mut outcome, mut total) = (Ok(()), Counts::default());
        // Every rank is heard out, even after a failure.
        for rank in 0..self.cluster.size {
            let answer = if rank == 0 { self.read_own() } else { self.cluster.hear(rank) };
            outcome = outcome.and(answer).and_then(|(part, counts)| {
                total.add(&counts);
                snapshot.absorb(self.member.shares.of(rank).start, part)
            });
        }
        self.counts = total;
        outcome
    }

    fn counts(&self) -> Counts {
        self.counts
    }

    fn referee(&self) -> Option<&Referee> {
        None
    }

    fn ranks(&self) -> usize {
        self.cluster.size
    }
}
