//! A node's state, and how it is read.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind};

use super::extras::{Extras, Health};
use super::{Worker, World};
use crate::base::memory::{prefetch, prefetch_address, prefetch_all, prefetch_near, span};
use crate::interface::context::Action;
use crate::interface::measure::Meters;
use crate::interface::numbering::Numbering;
use crate::interface::occasion::At;
use crate::{
    Context, Failure, LogCapture, NodeId, NodeMetrics, Now, Protocol, Random, Reading, Stream, Time,
};

/// What most events touch comes first, so that it seldom lies in two cache lines.
#[repr(C)]
pub(crate) struct Host<P: Protocol> {
    pub node: P::Node,
    pub kappa: u64,
    pub(super) numbering: Numbering,
    random: Random,
    /// Allocated on first use, to keep a node on a plain network small.
    pub(super) extras: Option<Box<Extras<P::Message>>>,
}

impl<P: Protocol> Host<P> {
    pub fn new(world: &World<P>, id: NodeId) -> Result<Self, Failure> {
        let init = || {
            LogCapture::ignoring(|| {
                let node = world.protocol.init(id);
                if let Some(referee) = world.referee() {
                    referee.introduce(id, &node);
                }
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

    /// Starts loading what a direct call touches, or else all of the host.
    #[inline(always)]
    pub fn prefetch(&self, world: &World<P>) {
        // A node of two lines' length lies in three, unless the allocator happens to align it.
        for line in 0..size_of::<Self>().div_ceil(64).min(4) {
            prefetch_address(span(self).start + 64 * line);
        }
        let is_plain = world.short_cuts.skips_turns();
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
    pub(super) fn health(&self) -> Health {
        self.extras.as_ref().map(|extras| extras.health).unwrap_or_default()
    }

    /// It looks no further than it must, since the extras are seldom in the cache.
    #[inline(always)]
    pub(super) fn is_slow(&self) -> bool {
        !self.numbering.is_well() && self.health().is_slow
    }

    pub(super) fn change_health(&mut self, change: impl FnOnce(&mut Health)) {
        change(&mut self.extras().health);
        self.numbering.set_well(self.health().is_well());
    }

    /// Allocates them before their first use, and says where.
    pub fn make_extras(&mut self) -> std::ops::Range<usize> {
        span(self.extras())
    }

    #[inline(always)]
    pub(super) fn extras(&mut self) -> &mut Extras<P::Message> {
        self.extras.get_or_insert_with(Extras::new)
    }

    /// Starts loading what the node keeps about `peer`. A loop of these overlaps their cache misses.
    #[inline(always)]
    pub fn prefetch_peer(&self, world: &World<P>, peer: NodeId) {
        if let Some(extras) = &self.extras {
            if world.links_have_state
                && let Some(link) = extras.links.get(&peer)
            {
                prefetch(link);
            }
            prefetch_all(&extras.acknowledgements);
        }
    }

    /// Runs a handler. The first thing that it asks for is returned, and the worker has any others.
    #[inline(always)]
    pub(super) fn ask<O: ?Sized>(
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
