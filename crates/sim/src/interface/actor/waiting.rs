//! What an async node's future and its handlers share: the events in, the orders out, and who is
//! waiting for what.

use std::any::Any;
use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::task::{Poll, Waker};
use std::time::Duration;

use super::event::{Content, Event};
use crate::interface::measure::Measure;
use crate::{Link, NodeId, Random, Reading, Time};

/// A node that does not listen misses activations once this many events wait.
const ACTIVATIONS_KEPT: usize = 64;
const MESSAGES_KEPT: usize = 1 << 20;

pub(super) enum Order<M> {
    Send(NodeId, Content<M>),
    SetTimer(Duration, u64),
    /// One that has yet to ring, and that nothing waits for any more.
    DropTimer(u64),
    Meet,
    Witness(Measure),
    SetDone(bool),
}

/// A sleep, or a request.
struct Timed<M> {
    /// On the node's own clock.
    deadline: f64,
    waker: Option<Waker>,
    /// Once it is over: the reply, if one came in time.
    outcome: Poll<Option<M>>,
}

/// Those who wait for one thing, in the order of their tokens. Seldom is there more than one.
#[derive(Default)]
struct Listeners(Vec<(u64, Waker)>);

impl Listeners {
    fn place(&self, token: u64) -> Result<usize, usize> {
        self.0.binary_search_by_key(&token, |(token, _)| *token)
    }

    fn insert(&mut self, token: u64, waker: &Waker) {
        match self.place(token) {
            Ok(place) => self.0[place].1.clone_from(waker),
            Err(place) => self.0.insert(place, (token, waker.clone())),
        }
    }

    fn remove(&mut self, token: u64) {
        if let Ok(place) = self.place(token) {
            self.0.remove(place);
        }
    }

    fn wake_all(&mut self) {
        self.0.drain(..).for_each(|(_, waker)| waker.wake());
    }
}

/// What survives a crash that loses the node's state.
#[derive(Default)]
pub(super) struct Durable {
    /// One value of each type.
    pub values: Vec<Box<dyn Any + Send>>,
    pub restarts: u64,
}

pub(super) struct Shared<M> {
    pub now: Time,
    pub clock: f64,
    pub kappa: u64,
    pub random: Random,
    pub reading: Reading,
    pub metrics: BTreeMap<String, f64>,
    pub orders: Vec<Order<M>>,
    pub durable: Durable,
    /// What the invariants see.
    pub shown: Option<Box<dyn Any + Send>>,
    /// The messages of the timers that have one, by their tokens.
    alarms: BTreeMap<u64, M>,
    /// The tokens of all timers that have yet to ring.
    ticking: BTreeSet<u64>,
    /// A restart that the node has yet to hear of.
    has_restarted: bool,
    restart_listeners: Listeners,
    /// A timer's message has its token, so that it can still be cancelled.
    events: VecDeque<(Event<M>, Option<u64>)>,
    listeners: Listeners,
    timed: BTreeMap<u64, Timed<M>>,
    next_token: u64,
}

impl<M> Shared<M> {
    pub fn new(now: Time, clock: f64, mut random: Random, durable: Durable) -> Self {
        // A reply to the node's life before a crash must not match a request of this one.
        let next_token = random.bits() >> 24;
        let (metrics, orders, events, listeners, timed) = Default::default();
        let reading = Reading::none();
        Self {
            now,
            has_restarted: durable.restarts > 0,
            durable,
            shown: None,
            alarms: BTreeMap::new(),
            ticking: BTreeSet::new(),
            restart_listeners: Listeners::default(),
            clock,
            kappa: 0,
            random,
            reading,
            metrics,
            orders,
            events,
            listeners,
            timed,
            next_token,
        }
    }

    pub fn token(&mut self) -> u64 {
        self.next_token += 1;
        self.next_token
    }

    /// Whether anything that the simulation can bring would wake the node.
    pub fn is_awaited(&self) -> bool {
        !self.listeners.0.is_empty()
            || !self.restart_listeners.0.is_empty()
            || self.timed.values().any(|timed| timed.waker.is_some())
    }

    pub fn activate(&mut self, link: Link) {
        if self.events.len() < ACTIVATIONS_KEPT {
            self.deliver(Event::Activation { link });
        }
    }

    pub fn deliver(&mut self, event: Event<M>) {
        self.queue(event, None);
    }

    /// A timer of the node `own` rings.
    pub fn ring(&mut self, own: NodeId, token: u64) {
        self.ticking.remove(&token);
        match self.alarms.remove(&token) {
            Some(message) => self.queue(Event::Message { from: own, message }, Some(token)),
            None => self.finish(token, None),
        }
    }

    fn set_timer(&mut self, after: Duration, token: u64) {
        if Time::from(after) <= Time::END {
            self.ticking.insert(token);
        }
        self.orders.push(Order::SetTimer(after, token));
    }

    fn drop_timer(&mut self, token: u64) {
        if self.ticking.remove(&token) {
            self.orders.push(Order::DropTimer(token));
        }
    }

    /// A timer that brings a message.
    pub fn start_alarm(&mut self, after: Duration, message: M) -> u64 {
        let token = self.token();
        self.alarms.insert(token, message);
        self.set_timer(after, token);
        token
    }

    pub fn cancel(&mut self, token: u64) {
        self.drop_timer(token);
        if self.alarms.remove(&token).is_none() {
            self.events.retain(|(_, timer)| *timer != Some(token));
        }
    }

    fn queue(&mut self, event: Event<M>, timer: Option<u64>) {
        assert!(
            self.events.len() < MESSAGES_KEPT,
            "a million messages wait unread; await Actor::next"
        );
        self.events.push_back((event, timer));
        self.listeners.wake_all();
    }

    pub fn poll_event(&mut self, token: u64, waker: &Waker) -> Poll<Event<M>> {
        self.events.pop_front().map(|(event, _)| Poll::Ready(event)).unwrap_or_else(|| {
            self.listeners.insert(token, waker);
            Poll::Pending
        })
    }

    pub fn start_timer(&mut self, after: Duration) -> u64 {
        let token = self.token();
        let deadline = self.clock + after.as_secs_f64();
        self.timed.insert(token, Timed { deadline, waker: None, outcome: Poll::Pending });
        self.set_timer(after, token);
        token
    }

    /// After a crash, which cancels timers, in which the future was kept.
    pub fn restart(&mut self) {
        self.durable.restarts += 1;
        self.has_restarted = true;
        self.restart_listeners.wake_all();
        self.alarms.clear();
        self.ticking.clear();
        let pending = self.timed.iter().filter(|(_, timed)| timed.outcome.is_pending());
        for (token, deadline) in Vec::from_iter(pending.map(|(token, it)| (*token, it.deadline))) {
            let left = Duration::try_from_secs_f64((deadline - self.clock).max(0.0));
            self.set_timer(left.unwrap_or(Duration::MAX), token);
        }
    }

    pub fn poll_restart(&mut self, token: u64, waker: &Waker) -> Poll<()> {
        if std::mem::take(&mut self.has_restarted) {
            return Poll::Ready(());
        }
        self.restart_listeners.insert(token, waker);
        Poll::Pending
    }

    pub fn finish(&mut self, token: u64, reply: Option<M>) {
        if let Some(timed) = self.timed.get_mut(&token).filter(|timed| timed.outcome.is_pending()) {
            timed.outcome = Poll::Ready(reply);
            if let Some(waker) = timed.waker.take() {
                waker.wake();
            }
            self.drop_timer(token);
        }
    }

    pub fn poll_timed(&mut self, token: u64, waker: &Waker) -> Poll<Option<M>> {
        let Some(timed) = self.timed.get_mut(&token) else { return Poll::Pending };
        timed.waker = timed.outcome.is_pending().then(|| waker.clone());
        std::mem::replace(&mut timed.outcome, Poll::Pending)
    }

    /// The future behind `token` is gone.
    pub fn forget(&mut self, token: u64) {
        self.listeners.remove(token);
        self.restart_listeners.remove(token);
        self.timed.remove(&token);
        self.drop_timer(token);
    }
}
