//! The workers of a run that is split over several threads, as long as they keep their nodes.

use super::crew::{Crew, Job};
use super::grain_picker::Rounds;
use super::office::Office;
use super::parcel::Wish;
use super::windows::Member;
use super::{Divisible, Shares};
use crate::engine::{Progress, Snapshot};
use crate::measure::Meters;
use crate::{Failure, Now, Scenario};

/// Fewer nodes are read sooner than a thread is woken.
const FEWEST_READ_APART: usize = 50_000;

pub(super) struct Team {
    members: Vec<Member>,
    crew: Crew,
    office: Office,
}

impl Team {
    /// One that follows a `former` needs no time to find the length of a window again.
    pub fn new(
        scenario: &Scenario,
        shares: &Shares,
        cores: usize,
        former: Option<Self>,
    ) -> Result<Self, Failure> {
        let member = |worker| {
            let mut member = Member::new(scenario, shares, worker);
            member.span = former.as_ref().map_or(member.span, |it| it.members[0].span);
            member
        };
        let members = (0..shares.len()).map(member).collect();
        let crew = Crew::new(shares.layout, cores, former.map(|it| it.crew))?;
        Ok(Self { members, crew, office: Office::new(shares.len()) })
    }

    pub fn shares(&self) -> &Shares {
        &self.members[0].shares
    }

    pub fn set_batch(&mut self, events: usize) {
        self.members.iter_mut().for_each(|member| member.batch = events);
    }

    /// Runs towards `limit`, and counts the events. Before each window, the first worker asks
    /// whether it `is_enough`.
    pub fn advance(
        &mut self,
        run: &mut dyn Divisible,
        limit: Now,
        is_enough: &mut (dyn FnMut(&Crew) -> bool + Send),
    ) -> Result<(Progress, u64, Rounds), Failure> {
        let (crew, mut is_enough) = (&self.crew, Some(is_enough));
        let mut outcomes = Vec::from_iter(self.members.iter().map(|_| Ok(Progress::Busy)));
        let workers = self.members.iter_mut().zip(run.parts()).zip(&mut outcomes);
        let jobs = workers.map(|((member, mut part), outcome)| -> Job<'_> {
            let (mut pigeonholes, mut asks) =
                (self.office.pigeonholes_of(member.worker), is_enough.take());
            let wish = move || match asks.as_mut().is_some_and(|is_enough| is_enough(crew)) {
                true => Wish::Pause,
                false => Wish::GoOn,
            };
            Box::pin(async move {
                *outcome = member.advance(&mut *part, &mut pigeonholes, limit, wish).await;
            })
        });
        let (count, work) = crew.run(jobs.collect());
        let events = std::mem::take(&mut self.members[0].events);
        let is_followed = run.parts()[0].desk().follows_all();
        let followed_events = if is_followed { events } else { 0 };
        // The first worker is told of any failure.
        Ok((outcomes.swap_remove(0)?, events, Rounds { count, work, followed_events }))
    }

    pub fn read(&self, run: &mut dyn Divisible, snapshot: &mut Snapshot) -> Result<(), Failure> {
        let (shares, nodes) = (self.shares(), run.scenario().graph.node_count());
        snapshot.clear(nodes, run.components(), Meters::default());
        let mut rests = vec![Snapshot::default(); shares.len()];
        let mut outcomes = Vec::from_iter(shares.sizes().map(|_| Ok::<_, Failure>(())));
        let sheets = snapshot.sheets(shares.sizes().zip(&mut rests));
        let workers = run.parts().into_iter().zip(sheets).zip(&mut outcomes);
        let reads = workers
            .map(|((mut part, mut sheet), outcome)| move || *outcome = part.read(&mut sheet));
        if nodes < FEWEST_READ_APART {
            reads.for_each(|mut read| read());
        } else {
            let jobs = reads.map(|mut read| -> Job<'_> { Box::pin(async move { read() }) });
            self.crew.run(jobs.collect());
        }
        outcomes.into_iter().collect::<Result<(), _>>()?;
        (0..)
            .zip(rests)
            .try_for_each(|(worker, rest)| snapshot.absorb(shares.of(worker).start, rest))
    }
}
