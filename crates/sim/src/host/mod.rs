//! One node with all that surrounds it: its counter, its end of the network, its faults and its
//! trace. Every engine runs nodes through [`Host::handle`], and so they cannot disagree.

mod body;
mod boxed;
mod changes;
mod delivery;
mod outages;
mod pending;
mod plain;
mod plain_reliable;
mod queueing;
mod reliable;
mod sending;
mod traffic;
mod turn;
mod worker;
mod world;

use std::any::Any;
use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use rustc_hash::{FxHashMap, FxHashSet};

pub(crate) use body::Body;
pub(crate) use boxed::{AnyHost, AnyMessage, AnyWorld, NodeState};
pub(crate) use pending::{Input, Outbox, Payload, Pending, Rank};
pub(crate) use worker::Worker;
pub(crate) use world::World;

use self::turn::Turn;
use self::world::ShortCut;
use crate::context::Action;
use crate::journal::{Journal, tell};
use crate::measure::{Meters, Outages};
use crate::memory::{prefetch, prefetch_address, prefetch_near, span};
use crate::numbering::Numbering;
use crate::occasion::{At, Occasion};
use crate::trace::{Listener, TraceEvent, What};
use crate::{
    Context, Failure, LogCapture, NodeId, NodeMetrics, Now, Protocol, Random, Reading, Scenario,
    Stream, Time,
};

/// What most events touch comes first, so that it seldom lies in two cache lines.
#[repr(C)]
pub(crate) struct Host<P: Protocol> {
    pub node: P::Node,
    pub kappa: u64,
    numbering: Numbering,
    random: Random,
    /// Allocated on first use, to keep a node on a plain network small.
    extras: Option<Box<Extras<P::Message>>>,
}

struct Extras<M> {
    delivery: delivery::Delivery<M>,
    health: outages::Health,
    outage: outages::Outage<M>,
    links: FxHashMap<NodeId, sending::LinkState>,
    /// The messages of the timers that have one, by their numbers.
    alarms: FxHashMap<u64, M>,
    /// The tags of timers that are set, and are not to ring.
    dropped_timers: FxHashSet<u64>,
    /// Only a node that takes time has one.
    queue: Option<Box<queueing::NodeQueue<M>>>,
}

impl<M> Extras<M> {
    #[cold]
    #[inline(never)]
    fn new() -> Box<Self> {
        let (delivery, health, links, alarms, dropped_timers) = Default::default();
        Box::new(Self {
            delivery,
            health,
            outage: outages::Outage::new(),
            links,
            alarms,
            dropped_timers,
            queue: None,
        })
    }

    /// Whether any message that waits at the node `own`, or that it will resend, passes the test.
    fn holds(&self, test: impl Fn(&M) -> bool, outages: &Outages, own: NodeId) -> bool {
        // Plain loops, which vanish for a protocol that has no news.
        let passes = |(_, payload): &(u64, Payload<M>)| payload.message().is_some_and(&test);
        self.outage.waiting.iter().any(passes)
            || self.queue.as_ref().is_some_and(|queue| queue.waiting.iter().any(passes))
            || self.delivery.is_any_unacknowledged(|kept| {
                test(&kept.message) && !outages.is_gone(kept.peer) && !outages.is_gone(own)
            })
    }
}

impl<P: Protocol> Host<P> {
    pub fn new(world: &World<P>, id: NodeId) -> Result<Self, Failure> {
        let init = || {
            LogCapture::ignoring(|| {
                let node = world.protocol.init(id);
                world.referee.iter().for_each(|referee| referee.introduce(id, &node));
                node
            })
        };
        let node = catch_unwind(AssertUnwindSafe(init)).map_err(|panic| {
            Failure::panic(&world.scenario, id, Time::ZERO, "its init", &*panic)
        })?;
        let index = id.index() as u64;
        Ok(Self {
            node,
            kappa: 0,
            random: Stream::Node.random(world.scenario.seed, index),
            numbering: Numbering::new(id),
            extras: None,
        })
    }

    /// Gives what the node publishes, and adds its named values to `meters`.
    #[inline]
    pub fn read(&self, world: &World<P>, at: At, meters: &mut Meters) -> Result<Reading, Failure> {
        guard_reading(world, &Cell::new(at.node), at.now, || self.read_unguarded(world, at, meters))
    }

    /// For a loop that has one [guard](guard_reading) around all its nodes.
    #[inline(always)]
    pub fn read_unguarded(&self, world: &World<P>, at: At, meters: &mut Meters) -> Reading {
        let At { node, now, .. } = at;
        let reading = world.protocol.read(&self.node, now.moment());
        if !reading.fits(world.components) {
            misfit(reading.components().len(), world.components);
        }
        world.protocol.measure(&self.node, &mut NodeMetrics { meters, node, now: now.time });
        if let Some(extras) = &self.extras {
            meters.has_news |=
                extras.holds(|message| world.protocol.is_news(message), &meters.outages, node);
        }
        reading
    }

    /// Takes one input, and posts whatever follows from it.
    #[inline]
    pub fn handle(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        at: At,
        input: Input<P::Message>,
    ) -> Result<(), Failure> {
        let handle = || match input {
            Input::Activation(link) if self.is_plain(world, &mut worker.filter, at, None) => {
                self.activate_plainly(world, worker, at, link);
            }
            Input::Due(number, Payload::Message { from, body: Body::Plain(message) })
                if self.is_plain(world, &mut worker.filter, at, Some(from)) =>
            {
                self.receive_plainly(world, worker, at, (number, from), message);
            }
            input => self.handle_otherwise(world, worker, at.node, at.now, input),
        };
        // The guard is around more than the handler: a message's `Clone` is the user's code too.
        catch_unwind(AssertUnwindSafe(handle))
            .map_err(|panic| self.failure(world, worker, at, &*panic))
    }

    /// The same with no short cut, and so compiled once for all engines.
    #[inline(never)]
    pub fn handle_slowly(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, dyn Outbox<P::Message>>,
        at: At,
        input: Input<P::Message>,
    ) -> Result<(), Failure> {
        worker.filter.advance(&world.scenario.network, &world.link_faults, at.now.time);
        catch_unwind(AssertUnwindSafe(|| Turn { host: self, world, worker, at }.take(input)))
            .map_err(|panic| self.failure(world, worker, at, &*panic))
    }

    /// For an input that is not [plain](Self::is_plain). The caller guards against a panic.
    #[inline(always)]
    pub fn handle_otherwise(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, impl Outbox<P::Message>>,
        node: NodeId,
        now: Now,
        input: Input<P::Message>,
    ) {
        worker.node = node;
        worker.filter.advance(&world.scenario.network, &world.link_faults, now.time);
        if world.short_cut == ShortCut::Reliable
            && self.numbering.is_well()
            && worker.filter.is_calm()
        {
            self.deliver_plainly(world, worker, now, input);
        } else {
            Turn { host: self, world, worker, at: At::new(node, now) }.take(input);
        }
    }

    /// Starts loading what a plain event touches, or else all of the host.
    #[inline(always)]
    pub fn prefetch(&self, world: &World<P>) {
        // A node of two lines' length lies in three, unless the allocator happens to align it.
        for line in 0..size_of::<Self>().div_ceil(64).min(4) {
            prefetch_address(span(self).start + 64 * line);
        }
        let is_plain = matches!(world.short_cut, ShortCut::Always | ShortCut::AtHealthyNodes);
        prefetch_address(if is_plain { span(&self.random).end } else { span(self).end } - 1);
    }

    /// For the host of the very next event. Any place will do, so that none has to be checked.
    #[inline(always)]
    pub fn prefetch_next(hosts: &[Self], place: usize) {
        let start = hosts.as_ptr().wrapping_add(place).addr();
        prefetch_near(start);
        prefetch_near(start.wrapping_add(std::mem::offset_of!(Self, numbering)));
    }

    #[inline(always)]
    fn health(&self) -> outages::Health {
        self.extras.as_ref().map(|extras| extras.health).unwrap_or_default()
    }

    fn change_health(&mut self, change: impl FnOnce(&mut outages::Health)) {
        change(&mut self.extras().health);
        self.numbering.set_well(self.health().is_well());
    }

    /// Allocates them before their first use, and says where.
    pub fn make_extras(&mut self) -> std::ops::Range<usize> {
        span(self.extras())
    }

    #[inline(always)]
    fn extras(&mut self) -> &mut Extras<P::Message> {
        self.extras.get_or_insert_with(Extras::new)
    }

    /// This node's panic, as the run's failure.
    #[cold]
    pub fn failure(
        &self,
        world: &World<P>,
        worker: &mut Worker<P::Message, dyn Outbox<P::Message>>,
        at: At,
        panic: &(dyn Any + Send),
    ) -> Failure {
        let (scenario, occasion) = (&world.scenario, worker.occasion);
        worker.catch_up_journal(at.now);
        pass_on_logs(scenario, worker.journal.as_deref(), at, self.kappa);
        Failure::panic(scenario, at.node, at.now.time, &occasion.describe(scenario), panic)
            .caused_by(occasion.cause())
    }

    /// Starts loading what the node keeps about `peer`. A loop of these overlaps their cache misses.
    #[inline(always)]
    pub fn prefetch_peer(&self, world: &World<P>, peer: NodeId) {
        if let Some(extras) = &self.extras {
            if world.links_have_state {
                extras.links.get(&peer).into_iter().for_each(prefetch);
            }
            extras.delivery.prefetch_unacknowledged();
            if !(world.spares_timers && world.short_cut == ShortCut::Reliable) {
                extras.delivery.prefetch_arrivals();
            }
        }
    }

    /// Runs a handler. The first thing that it asks for is returned, and the worker has any others.
    #[inline(always)]
    fn ask<O: ?Sized>(
        &mut self,
        world: &World<P>,
        worker: &mut Worker<P::Message, O>,
        At { node: id, now, .. }: At,
        handler: impl FnOnce(&mut P::Node, &mut Context<'_, P::Message>),
    ) -> Option<Action<P::Message>> {
        let Self { node, kappa, random, numbering, .. } = self;
        let (later, meters, scenario) = (&mut worker.actions, &mut worker.meters, &world.scenario);
        let (first, journal) = (None, worker.journal.as_deref_mut());
        let mut context =
            Context { id, now, kappa, random, numbering, first, later, meters, scenario, journal };
        handler(node, &mut context);
        context.first
    }
}

#[cold]
fn misfit(published: usize, components: usize) -> ! {
    let published = match published {
        0 => "a single number".to_owned(),
        length => format!("a vector of {length}"),
    };
    panic!(
        "it published {published}, and the protocol names {}; make Protocol::components, or \
         with_components, agree with the reading",
        ergonet_text::counted(components, "component")
    )
}

#[cold]
fn pass_on_logs(scenario: &Scenario, journal: Option<&Journal>, at: At, kappa: u64) {
    for line in LogCapture::take_lines() {
        let (place, what) = (Some((at.node, kappa)), What::Log(&line));
        let event = TraceEvent { time: at.now.time, place, cause: at.cause, what };
        for listener in [Listener::Tracer, Listener::Logger] {
            tell(scenario, journal, listener, &event);
        }
    }
}

/// Lays a panic in `read` to the node that was being read.
#[inline]
pub(crate) fn guard_reading<P: Protocol, T>(
    world: &World<P>,
    node: &Cell<NodeId>,
    now: Now,
    read: impl FnOnce() -> T,
) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(|| LogCapture::ignoring(read)))
        .map_err(|panic| Failure::panic(&world.scenario, node.get(), now.time, "a read", &*panic))
}
