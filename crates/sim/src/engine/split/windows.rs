//! One worker's side of the windows. All workers see the same reports, and so take the same steps.

use super::parcel::{Parcel, Report, Wish};
use super::{Exchange, Part, Shares};
use crate::engine::{EVENTS_PER_CALL, Progress};
use crate::journal::{Entry, Notice, Place, Stage};
use crate::{Failure, Now, Scenario, Time};

/// A window is kept to about this many events for each thread, so that a run can be stopped, and
/// its trace need not wait in memory.
const EVENTS_EACH: u64 = 1 << 15;

/// How far a worker is to go before it waits for the others.
#[derive(Clone, Copy)]
pub(super) struct Leg {
    goal: Now,
    stops_when_done: bool,
}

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
    /// So many events in a row that share an instant count as being held.
    pub batch: usize,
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
            batch: EVENTS_PER_CALL,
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
            all = self.window(part, exchange, goal, &mut ended, &mut wish).await?;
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
            Wish::Stop | Wish::GiveUp => Progress::CutOff,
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
        wish: &mut impl FnMut() -> Wish,
    ) -> Result<Report, Failure> {
        let desk = part.desk();
        let may_end = desk.scenario.ends_when_done && ended.is_none();
        let sits_out = may_end && desk.meters.are_all_done();
        let leg = Leg { goal, stops_when_done: may_end };
        let mut own = Report { wish: wish(), ..Report::default() };
        if !sits_out {
            own = self.work(part, leg, own);
        }
        let mut all = self.finish(part, exchange, leg, &mut own, wish).await;
        let reached = |parcel: &Parcel| parcel.letter.report.reached;
        let at_work = self.parcels.iter().filter_map(reached).count();
        let is_any_behind = self.parcels.iter().any(|parcel| reached(parcel) != all.reached);
        if let Some(time) = all.reached.filter(|_| is_any_behind) {
            let leg = Leg { goal: Now { time, ..goal }, stops_when_done: false };
            own = self.work(part, leg, Report { wish: all.wish, ..own });
            all = Report {
                reached: all.reached,
                ..self.finish(part, exchange, leg, &mut own, wish).await
            };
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

    /// Goes to the end of a leg, or until it is held, and brings its report up to date.
    pub(super) fn work(&mut self, part: &mut dyn Part, leg: Leg, before: Report) -> Report {
        let (mut events, mut reached, mut held_at) = (before.events, leg.goal.time, None);
        if before.held_at.is_none() {
            part.desk().agenda.ended = None;
        }
        while self.failure.is_none() {
            let (began, mut left) = (part.desk().agenda.now.time, self.batch);
            let outcome = part.run(leg.goal, &mut left);
            events += (self.batch - left) as u64;
            let mut desk = part.desk();
            let time = desk.agenda.now.time;
            match (outcome, desk.agenda.ended) {
                (Err(failure), _) => {
                    (reached, self.failure) = (time, Some((desk.journal().place(), failure)));
                }
                (Ok(()), _) if left == 0 && time > began => {}
                (Ok(()), _) if left == 0 => {
                    // The journal's place may lag.
                    let place = desk.journal().place().max(Place(time, Stage::Start, 0));
                    (reached, held_at) = (time, Some(place));
                    break;
                }
                (Ok(()), Some(_)) if !leg.stops_when_done => desk.agenda.ended = None,
                (Ok(()), done) => {
                    reached = done.unwrap_or(reached);
                    break;
                }
            }
        }
        let failed_at = self.failure.as_ref().map(|(place, _)| *place);
        Report { reached: Some(reached), events, held_at, failed_at, ..before }
    }

    /// Sums the reports at the end of a leg, once all workers have come so far.
    async fn finish(
        &mut self,
        part: &mut dyn Part,
        exchange: &mut impl Exchange,
        leg: Leg,
        own: &mut Report,
        wish: &mut impl FnMut() -> Wish,
    ) -> Report {
        let all = self.report(part, exchange, *own, leg.goal.time).await;
        if all.held_at.is_none() {
            return all;
        }
        *own = self.wait_for_held(part, exchange, leg, (*own, all), wish).await;
        self.report(part, exchange, *own, leg.goal.time).await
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
        let next_pending = earlier(part.earliest(), of_mail);
        let mut desk = part.desk();
        let (now, next_activation) = (desk.agenda.now, desk.agenda.activations.peek().now.time);
        let journal = desk.journal();
        let has_aftermath = journal.has_witnesses() || !journal.lines().is_empty();
        let notices = journal.entries().iter().filter_map(|(place, entry)| match entry {
            Entry::Notice(notice) => Some((*place, *notice)),
            Entry::Witness { .. } => None,
        });
        for Parcel { letter, .. } in &mut self.parcels {
            letter.report = Report { now, next_pending, next_activation, has_aftermath, ..own };
            letter.notices.extend(notices.clone());
        }
    }

    fn unpack(&mut self, part: &mut dyn Part) -> Report {
        part.receive_mail(&mut self.parcels);
        self.notices.clear();
        for (worker, Parcel { letter, .. }) in self.parcels.iter_mut().enumerate() {
            self.notices.extend(letter.notices.drain(..).map(|(place, it)| (place, worker, it)));
        }
        self.sum_of_reports()
    }

    pub(super) fn sum_of_reports(&self) -> Report {
        let none = Report { next_activation: Time::NEVER, ..Report::default() };
        self.parcels.iter().fold(none, |sum, parcel| sum.joined(parcel.letter.report))
    }
}

/// Unlike `min`, it takes none for never.
fn earlier<T: Ord>(one: Option<T>, other: Option<T>) -> Option<T> {
    one.into_iter().chain(other).min()
}

impl Report {
    fn joined(self, other: Self) -> Self {
        Self {
            now: self.now.latest(other.now),
            reached: self.reached.max(other.reached),
            next_pending: earlier(self.next_pending, other.next_pending),
            next_activation: self.next_activation.min(other.next_activation),
            events: self.events + other.events,
            failed_at: earlier(self.failed_at, other.failed_at),
            held_at: earlier(self.held_at, other.held_at),
            has_aftermath: self.has_aftermath || other.has_aftermath,
            wish: self.wish.max(other.wish),
        }
    }
}
