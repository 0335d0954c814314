//! One worker's side of the windows. All workers see the same reports, and so take the same steps.

use super::parcel::{Parcel, Report, Wish};
use super::{Exchange, Part, Shares};
use crate::engine::Progress;
use crate::journal::{Entry, Notice, Place};
use crate::{Failure, Now, Scenario, Time};

/// A window is kept to about this many events for each thread, so that a run can be stopped, and
/// its trace need not wait in memory.
const EVENTS_EACH: u64 = 1 << 15;

#[repr(align(128))]
pub(super) struct Member {
    pub worker: usize,
    pub shares: Shares,
    /// One for each worker.
    pub parcels: Vec<Parcel>,
    /// What all workers have given notice of in this window, each with its worker.
    pub notices: Vec<(Place, usize, Notice)>,
    pub failure: Option<(Place, Failure)>,
    /// Of all workers together, since it was last taken.
    pub events: u64,
    least_delay: Time,
    /// How long a window is: at most the least delay.
    pub span: Time,
}

impl Member {
    pub fn new(scenario: &Scenario, shares: &Shares, worker: usize) -> Self {
        Self {
            worker,
            shares: shares.clone(),
            parcels: (0..shares.len()).map(|_| Parcel::default()).collect(),
            notices: Vec::new(),
            failure: None,
            events: 0,
            least_delay: scenario.network.least_delay(),
            span: Time(1),
        }
    }

    /// As [`Engine::advance`](crate::engine::Engine::advance), until some worker has another `wish`.
    pub async fn advance(
        &mut self,
        part: &mut dyn Part,
        exchange: &mut impl Exchange,
        limit: Now,
        mut wish: impl FnMut() -> Wish,
    ) -> Result<Progress, Failure> {
        let (now, mut ended) = (part.desk().agenda.now, part.desk().agenda.ended);
        let mut all = Report { now, next_pending: Some(now.time), ..Report::default() };
        // The last activation that may fire, of those that are dealt.
        let mut last = None;
        let is_there = loop {
            let wants_more = all.now.activations < limit.activations;
            if wants_more
                && all.now.activations == part.desk().journal().timetable.last().activations
            {
                self.deal(part, exchange).await;
                (last, all.next_activation) = (None, Time::ZERO);
            }
            let mut desk = part.desk();
            let timetable = &desk.journal().timetable;
            let dealt = timetable.last().activations;
            let last = *last.get_or_insert_with(|| match limit.activations.min(dealt) {
                activations if wants_more => {
                    Now { time: timetable.time_of(activations), activations }
                }
                activations => Now { time: all.now.time, activations },
            });
            let end = last.time.min(limit.time).min(ended.unwrap_or(Time::NEVER));
            let next = all.next_pending.unwrap_or(Time::NEVER).min(all.next_activation);
            let start = next.max(all.now.time);
            let goal = Now { time: end.min(start + self.span.since(Time(1))), ..last };
            all = self.window(part, exchange, goal, &mut ended, wish()).await?;
            let is_short_of_activations = all.now.activations == dealt && dealt < limit.activations;
            if all.reached >= Some(ended.unwrap_or(end)) && !is_short_of_activations {
                break true;
            } else if all.wish != Wish::GoOn {
                break false;
            }
        };
        let agenda = part.desk().agenda;
        (agenda.now, agenda.ended) = (all.now, ended);
        agenda.set_limit(limit);
        Ok(match all.wish {
            Wish::Stop => Progress::CutOff,
            _ if !is_there => Progress::Busy,
            _ => agenda.finish(|| all.next_pending.is_none() && all.next_activation == Time::NEVER),
        })
    }

    /// Runs to `goal`, or less far if all nodes may be done by then.
    ///
    /// The run goes on at least as long as any one worker has a node that is not done. So each
    /// stops once it has none, and then they all catch up with the one that has come furthest.
    async fn window(
        &mut self,
        part: &mut dyn Part,
        exchange: &mut impl Exchange,
        goal: Now,
        ended: &mut Option<Time>,
        wish: Wish,
    ) -> Result<Report, Failure> {
        let desk = part.desk();
        let may_end = desk.scenario.ends_when_done && ended.is_none();
        let sits_out = may_end && desk.meters.are_all_done();
        let first = if sits_out { Report::default() } else { self.work(part, goal, may_end) };
        let mut all = self.report(part, exchange, Report { wish, ..first }, goal.time).await;
        let reached = |parcel: &Parcel| parcel.letter.report.reached;
        let at_work = self.parcels.iter().filter_map(reached).count();
        let is_any_behind = self.parcels.iter().any(|parcel| reached(parcel) != all.reached);
        if let Some(time) = all.reached.filter(|_| is_any_behind) {
            let second = self.work(part, Now { time, ..goal }, false);
            let events = first.events + second.events;
            let own = Report { reached: all.reached, events, wish: all.wish, ..second };
            all = self.report(part, exchange, own, time).await;
        }
        if let Some(time) = self.settle(part, exchange, &all, at_work).await?.filter(|_| may_end) {
            *ended = Some(time);
        }
        self.events += all.events;
        let aim = EVENTS_EACH * self.shares.layout.threads as u64;
        self.span = match all.events {
            events if events < aim / 2 => (self.span + self.span).min(self.least_delay),
            events if events > 2 * aim => Time(self.span.0.div_ceil(2)),
            _ => self.span,
        };
        Ok(all)
    }

    fn work(&mut self, part: &mut dyn Part, goal: Now, stops_when_done: bool) -> Report {
        let (mut left, mut reached) = (usize::MAX, goal.time);
        while self.failure.is_none() {
            part.desk().agenda.ended = None;
            let outcome = part.run(goal, &mut left);
            let mut desk = part.desk();
            match (outcome, desk.agenda.ended) {
                (Err(failure), _) => {
                    reached = desk.agenda.now.time;
                    self.failure = Some((desk.journal().place(), failure));
                }
                (Ok(()), Some(_)) if !stops_when_done => {}
                (Ok(()), done) => {
                    reached = done.unwrap_or(reached);
                    break;
                }
            }
        }
        Report { reached: Some(reached), events: (usize::MAX - left) as u64, ..Report::default() }
    }

    /// Swaps mail, notices and reports after a round that went up to `until`, and sums the reports.
    async fn report(
        &mut self,
        part: &mut dyn Part,
        exchange: &mut impl Exchange,
        own: Report,
        until: Time,
    ) -> Report {
        self.pack(part, own, until);
        exchange.swap(&mut self.parcels).await;
        self.unpack(part)
    }

    fn pack(&mut self, part: &mut dyn Part, own: Report, until: Time) {
        let of_mail = part.send_mail(&mut self.parcels).then(|| until + Time(1));
        let next_pending = part.earliest().into_iter().chain(of_mail).min();
        let mut desk = part.desk();
        let (now, next_activation) = (desk.agenda.now, desk.agenda.activations.peek().now.time);
        let journal = desk.journal();
        let failed_at = self.failure.as_ref().map(|(place, _)| *place);
        let has_aftermath = journal.has_witnesses() || !journal.lines().is_empty();
        let notices = journal.entries().iter().filter_map(|(place, entry)| match entry {
            Entry::Notice(notice) => Some((*place, *notice)),
            Entry::Witness { .. } => None,
        });
        for Parcel { letter, .. } in &mut self.parcels {
            letter.report =
                Report { now, next_pending, next_activation, failed_at, has_aftermath, ..own };
            letter.notices.extend(notices.clone());
        }
    }

    fn unpack(&mut self, part: &mut dyn Part) -> Report {
        part.receive_mail(&mut self.parcels);
        self.notices.clear();
        let mut all = Report { next_activation: Time::NEVER, ..Report::default() };
        for (worker, Parcel { letter, .. }) in self.parcels.iter_mut().enumerate() {
            self.notices.extend(letter.notices.drain(..).map(|(place, it)| (place, worker, it)));
            all = all.joined(letter.report);
        }
        all
    }
}

impl Report {
    fn joined(self, other: Self) -> Self {
        Self {
            now: self.now.latest(other.now),
            reached: self.reached.max(other.reached),
            next_pending: self.next_pending.into_iter().chain(other.next_pending).min(),
            next_activation: self.next_activation.min(other.next_activation),
            events: self.events + other.events,
            failed_at: self.failed_at.into_iter().chain(other.failed_at).min(),
            has_aftermath: self.has_aftermath || other.has_aftermath,
            wish: self.wish.max(other.wish),
        }
    }
}
