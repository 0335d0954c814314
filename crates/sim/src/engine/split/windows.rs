//! One worker's side of the windows. All workers see the same reports, and so take the same steps.

use super::AnyWorker;
use super::parcel::{Exchange, Parcel, Report, Wish, earlier};
use super::{aftermath, dealing};
use crate::engine::shares::Shares;
use crate::engine::{EVENTS_PER_CALL, Progress};
use crate::interface::journal::{Entry, Place, Stage};
use crate::{Failure, Now, Time};

/// A window is kept to about this many events for each worker, so that a run can be stopped, and
/// its trace need not wait in memory.
const EVENTS_EACH: u64 = 1 << 15;

/// What lasts from call to call. It follows from the events alone, and is the same on all workers.
#[derive(Clone, Copy)]
pub(super) struct Pace {
    /// How long a window is: at most the least delay.
    span: Time,
    least_delay: Option<Time>,
    /// A worker with so many events in a row in one instant counts as held there.
    pub batch: usize,
}

impl Default for Pace {
    fn default() -> Self {
        Self { span: Time(1), least_delay: None, batch: EVENTS_PER_CALL }
    }
}

/// How far a worker is to go before it waits for the others.
#[derive(Clone, Copy)]
struct Leg {
    goal: Now,
    stops_when_done: bool,
}

/// One worker, for one call of its engine.
pub(super) struct Windows<'a> {
    worker: &'a mut dyn AnyWorker,
    number: usize,
    shares: &'a Shares,
    exchange: &'a mut dyn Exchange,
    wish: &'a mut dyn FnMut() -> Wish,
    pub pace: Pace,
    /// Those of all workers together.
    pub events: u64,
    /// One for each worker.
    parcels: Vec<Parcel>,
    notices: Vec<aftermath::Noticed>,
    failure: Option<aftermath::Failed>,
}

impl<'a> Windows<'a> {
    pub fn new(
        worker: &'a mut dyn AnyWorker,
        number: usize,
        shares: &'a Shares,
        exchange: &'a mut dyn Exchange,
        wish: &'a mut dyn FnMut() -> Wish,
        pace: Pace,
    ) -> Self {
        let parcels = (0..shares.len()).map(|_| Parcel::default()).collect();
        let (events, notices, failure) = Default::default();
        Self { worker, number, shares, exchange, wish, pace, events, parcels, notices, failure }
    }

    /// As [`Engine::advance`](crate::engine::Engine::advance), until some worker has another wish.
    /// It never pauses before it has handled an event, so a run gets on however short its calls are.
    pub fn advance(&mut self, limit: Now) -> Result<Progress, Failure> {
        let (now, mut ended) = (self.worker.state().agenda.now, self.worker.state().agenda.ended);
        let mut all = Report { now, next_pending: Some(now.time), ..Report::default() };
        // The last activation that may fire, of those that are dealt.
        let mut last = None;
        let is_there = loop {
            let wants_more = all.now.activations < limit.activations;
            let mut state = self.worker.state();
            if wants_more && all.now.activations == state.journal().timetable.last().activations {
                dealing::deal(
                    &mut state,
                    self.number,
                    self.shares,
                    self.exchange,
                    &mut self.parcels,
                );
                (last, all.next_activation) = (None, Time::ZERO);
            }
            let timetable = &state.journal().timetable;
            let dealt = timetable.last().activations;
            let last = *last.get_or_insert_with(|| {
                let activations = limit.activations.min(dealt);
                let time = if wants_more { timetable.time_of(activations) } else { all.now.time };
                Now { time, activations }
            });
            let end = last.time.min(limit.time).min(ended.unwrap_or(Time::NEVER));
            let next = all.next_pending.unwrap_or(Time::NEVER).min(all.next_activation);
            let start = next.max(all.now.time);
            let goal = Now { time: end.min(start + self.pace.span.since(Time(1))), ..last };
            all = self.window(goal, &mut ended)?;
            let is_short_of_activations = all.now.activations == dealt && dealt < limit.activations;
            if all.reached >= Some(ended.unwrap_or(end)) && !is_short_of_activations {
                break true;
            } else if all.wish > Wish::Pause || (all.wish == Wish::Pause && self.events > 0) {
                break false;
            }
        };
        let agenda = self.worker.state().agenda;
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
    fn window(&mut self, goal: Now, ended: &mut Option<Time>) -> Result<Report, Failure> {
        let state = self.worker.state();
        let may_end = state.scenario.ends_when_done && ended.is_none();
        let sits_out = may_end && state.meters.are_all_done();
        let leg = Leg { goal, stops_when_done: may_end };
        let mut own = Report { wish: (self.wish)(), ..Report::default() };
        if !sits_out {
            own = self.work(leg, own);
        }
        let mut all = self.finish(leg, &mut own);
        let at_work = self.parcels.iter().filter_map(|parcel| parcel.report.reached).count();
        let is_any_behind = self.parcels.iter().any(|parcel| parcel.report.reached != all.reached);
        if let Some(time) = all.reached.filter(|_| is_any_behind) {
            let leg = Leg { goal: Now { time, ..goal }, stops_when_done: false };
            own = self.work(leg, Report { wish: all.wish, ..own });
            all = Report { reached: all.reached, ..self.finish(leg, &mut own) };
        }
        // Each worker's are in order, and no two workers have the same place.
        self.notices.sort_by_key(|noticed| noticed.place);
        let mut state = self.worker.state();
        let of_witness = aftermath::go_through_journal(&mut state, self.number, &self.notices);
        if all.has_aftermath || all.failed_at.is_some() {
            let failure = of_witness.or(self.failure.take());
            aftermath::write_lines(&mut state, failure, self.exchange, &mut self.parcels)?;
        }
        if may_end {
            *ended = aftermath::time_when_all_were_done(&self.notices, at_work);
        }
        self.fit_span(all.events);
        Ok(all)
    }

    /// After a window with so many events.
    fn fit_span(&mut self, events: u64) {
        let Pace { span, least_delay, .. } = &mut self.pace;
        let network = &self.worker.state().scenario.network;
        let aim = EVENTS_EACH * self.shares.len() as u64;
        if events < aim / 2 {
            *span = (*span + *span).min(*least_delay.get_or_insert_with(|| network.least_delay()));
        } else if events > 2 * aim {
            *span = Time(span.0.div_ceil(2));
        }
        self.events += events;
    }

    /// Goes to the end of a leg, or until it is held, and brings its report up to date.
    fn work(&mut self, leg: Leg, before: Report) -> Report {
        let (mut events, mut reached, mut held_at) = (before.events, leg.goal.time, None);
        if before.held_at.is_none() {
            self.worker.state().agenda.ended = None;
        }
        while self.failure.is_none() {
            let (began, mut left) = (self.worker.state().agenda.now.time, self.pace.batch);
            let outcome = self.worker.run(leg.goal, &mut left);
            events += (self.pace.batch - left) as u64;
            let mut state = self.worker.state();
            let (time, place) = (state.agenda.now.time, state.journal().place());
            match (outcome, state.agenda.ended) {
                (Err(failure), _) => {
                    (reached, self.failure) = (time, Some(aftermath::Failed { place, failure }));
                }
                (Ok(()), _) if left == 0 && time > began => {}
                (Ok(()), _) if left == 0 => {
                    // The journal's place may lag.
                    (reached, held_at) = (time, Some(place.max(Stage::Start.place(time, 0))));
                    break;
                }
                (Ok(()), Some(_)) if !leg.stops_when_done => state.agenda.ended = None,
                (Ok(()), done) => {
                    reached = done.unwrap_or(reached);
                    break;
                }
            }
        }
        let failed_at = self.failure.as_ref().map(|failed| failed.place);
        Report { reached: Some(reached), events, held_at, failed_at, ..before }
    }

    /// Sums the reports at the end of a leg, once all workers have come so far.
    ///
    /// A window cannot end while a worker is held in one instant, as by a timer that repeats with no
    /// delay. Such a worker reports after each batch of events, so that the run can still be ended.
    fn finish(&mut self, leg: Leg, own: &mut Report) -> Report {
        let mut all = self.report(*own, leg.goal.time);
        if all.held_at.is_none() {
            return all;
        }
        while let Some(held_at) = all.held_at
            && all.failed_at.is_none_or(|failed_at| held_at <= failed_at)
            && all.wish != Wish::GiveUp
        {
            own.wish = all.wish.max((self.wish)());
            if self.number == 0 && self.should_give_up(held_at, own.wish) {
                own.wish = Wish::GiveUp;
            }
            if own.held_at.is_some() {
                *own = self.work(leg, *own);
            }
            // Mail and notices can wait for the last report.
            self.parcels.iter_mut().for_each(|parcel| parcel.report = *own);
            self.exchange.swap(&mut self.parcels);
            all = Report::sum(&self.parcels);
        }
        self.report(*own, leg.goal.time)
    }

    fn should_give_up(&mut self, held_at: Place, wish: Wish) -> bool {
        let Some(lookout) = &self.worker.state().scenario.lookout else { return false };
        // Other workers may be held in other instants.
        let places = self.parcels.iter().filter_map(|parcel| parcel.report.held_at);
        let events = places.filter(|place| place.time == held_at.time).count() * self.pace.batch;
        lookout.is_stuck(held_at.time, events as u64)
            && (wish == Wish::Stop || lookout.is_cancelled())
    }

    /// Swaps mail, notices and reports after a leg that went up to `until`, and sums the reports.
    fn report(&mut self, own: Report, until: Time) -> Report {
        let of_mail = self.worker.send_mail(&mut self.parcels).then(|| until + Time(1));
        let next_pending = earlier(self.worker.earliest(), of_mail);
        let mut state = self.worker.state();
        let (now, next_activation) = (state.agenda.now, state.agenda.activations.peek().now.time);
        let journal = state.journal();
        let has_aftermath = journal.has_witnesses() || !journal.lines().is_empty();
        let notices = journal.entries().iter().filter_map(|(place, entry)| match entry {
            Entry::Notice(notice) => Some((*place, *notice)),
            Entry::Witness { .. } => None,
        });
        for parcel in &mut self.parcels {
            parcel.report = Report { now, next_pending, next_activation, has_aftermath, ..own };
            parcel.notices.extend(notices.clone());
        }
        self.exchange.swap(&mut self.parcels);
        self.worker.receive_mail(&mut self.parcels, until);
        self.notices.clear();
        for (worker, parcel) in self.parcels.iter_mut().enumerate() {
            let noticed = |(place, notice)| aftermath::Noticed { place, worker, notice };
            self.notices.extend(parcel.notices.drain(..).map(noticed));
        }
        Report::sum(&self.parcels)
    }
}
