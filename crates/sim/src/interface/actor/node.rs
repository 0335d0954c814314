//! An async node's future, and how it is polled.

use std::any::Any;
use std::pin::{Pin, pin};
use std::sync::{Arc, MutexGuard};
use std::task::{self, Waker};

use super::Actor;
use super::event::Letter;
use super::isolation::{FOREIGN, Flag, isolated};
use super::waiting::{Durable, Order, Shared};
use crate::{Context, Message};

pub(super) type Script = Pin<Box<dyn Future<Output = ()> + Send>>;

/// An async node's state.
pub struct AsyncNode<M>(Life<M>);

enum Life<M> {
    /// With what it has from an earlier life, if it had one.
    Unstarted(Option<Box<Durable>>),
    Running(Running<M>),
}

struct Running<M> {
    actor: Actor<M>,
    /// None once it has returned.
    script: Option<Script>,
    woken: Arc<Flag>,
}

/// Polls at one instant after which a node is taken to be spinning.
const MOST_POLLS: usize = 100_000;

impl<M: Message> Running<M> {
    /// Tells the node's future of an event, and polls it until it waits again.
    fn turn(&mut self, context: &mut Context<'_, Letter<M>>, tell: impl FnOnce(&mut Shared<M>)) {
        if self.script.is_none() {
            return;
        }
        // Only `tell` may wake the node.
        assert!(!self.woken.take(), "{FOREIGN}");
        {
            let mut shared = self.actor.shared();
            (shared.now, shared.clock) = (context.now.time, context.clock());
            shared.kappa = context.kappa();
            tell(&mut shared);
        }
        if self.woken.take() {
            isolated(|| self.poll_while_woken());
        }
        self.carry_out_orders(context);
    }

    fn poll_while_woken(&mut self) {
        let waker = Waker::from(self.woken.clone());
        for _ in 0..MOST_POLLS {
            let Some(script) = &mut self.script else { return };
            // tokio would otherwise hold a busy channel back, once the task around it had spent its budget.
            let script = pin!(tokio::task::unconstrained(script));
            if script.poll(&mut task::Context::from_waker(&waker)).is_ready() {
                self.script = None;
            }
            if !self.woken.take() {
                return;
            }
        }
        panic!("it keeps yielding without letting time pass; use Actor::sleep");
    }

    fn carry_out_orders(&mut self, context: &mut Context<'_, Letter<M>>) {
        let mut shared = self.actor.shared();
        assert!(self.script.is_none() || shared.is_awaited(), "{FOREIGN}");
        let mut orders = std::mem::take(&mut shared.orders);
        for order in orders.drain(..) {
            match order {
                Order::Send(to, content) => context.send(to, Letter(content)),
                Order::SetTimer(after, token) => context.set_timer(after, token),
                Order::DropTimer(token) => context.drop_timer(token),
                Order::Meet => context.meet(),
                Order::Witness(measure) => {
                    // It may hold a clone of the actor, which takes this lock.
                    drop(shared);
                    context.witness(measure);
                    shared = self.actor.shared();
                }
                Order::SetDone(is_done) => context.set_done(is_done),
            }
        }
        if shared.orders.is_empty() {
            shared.orders = orders;
        }
    }
}

impl<M: Message> AsyncNode<M> {
    pub(super) fn new(durable: Option<Durable>) -> Self {
        Self(Life::Unstarted(durable.map(Box::new)))
    }

    /// Starts the node's function, or tells it of a crash that it has outlived.
    pub(super) fn start(
        &mut self,
        context: &mut Context<'_, Letter<M>>,
        script: &(dyn Fn(Actor<M>) -> Script + Sync),
    ) {
        if let Life::Running(running) = &mut self.0 {
            return running.turn(context, Shared::restart);
        }
        let actor = Actor::new(context, self.take_durable());
        let script = Some(isolated(|| script(actor.clone())));
        self.0 = Life::Running(Running { actor, script, woken: Arc::default() });
        if let Life::Running(running) = &mut self.0 {
            isolated(|| running.poll_while_woken());
            running.carry_out_orders(context);
        }
    }

    /// One that runs on counts its restarts itself.
    pub(super) fn count_restart(&mut self) {
        if let Life::Unstarted(durable) = &mut self.0 {
            durable.get_or_insert_default().restarts += 1;
        }
    }

    pub(super) fn turn(
        &mut self,
        context: &mut Context<'_, Letter<M>>,
        tell: impl FnOnce(&mut Shared<M>),
    ) {
        if let Life::Running(running) = &mut self.0 {
            running.turn(context, tell);
        }
    }

    pub(super) fn shared(&self) -> Option<MutexGuard<'_, Shared<M>>> {
        match &self.0 {
            Life::Running(running) => Some(running.actor.shared()),
            Life::Unstarted(_) => None,
        }
    }

    pub(super) fn take_durable(&mut self) -> Durable {
        match &mut self.0 {
            Life::Running(running) => std::mem::take(&mut running.actor.shared().durable),
            Life::Unstarted(durable) => *durable.take().unwrap_or_default(),
        }
    }

    pub(super) fn visit_shown(&self, visit: &mut dyn FnMut(Option<&dyn Any>) -> bool) -> bool {
        let shared = self.shared();
        visit(shared.as_ref().and_then(|shared| Some(&**shared.shown.as_ref()? as &dyn Any)))
    }
}
