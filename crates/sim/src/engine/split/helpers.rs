//! Threads that last from call to call, and still work on what the caller has only borrowed.
//!
//! A new thread may share its parent's core for a whole call, which has made short windows six
//! times as slow. A pool of rayon's would take in the jobs of handlers that use rayon themselves.

use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::sync::mpsc::{Receiver, Sender, TryRecvError, channel};
use std::thread::{self, JoinHandle};
use std::time::Duration;

use super::gate::linger;
use crate::Failure;

/// As much as the thread that drives the run has.
const STACK_BYTES: usize = 8 << 20;

/// It takes the number of its thread.
type Work<'a> = &'a (dyn Fn(usize) + Sync);

struct Order {
    work: Work<'static>,
    done: Sender<thread::Result<()>>,
}

pub(super) struct Helpers {
    threads: Vec<(Sender<Order>, JoinHandle<()>)>,
    stays_awake: bool,
}

/// All that comes until the senders are gone.
fn messages<T>(receiver: &Receiver<T>, stays_awake: bool) -> impl Iterator<Item = T> {
    let news = || Some(receiver.try_recv()).filter(|it| !matches!(it, Err(TryRecvError::Empty)));
    std::iter::from_fn(move || match stays_awake.then(|| linger(Duration::ZERO, news)).flatten() {
        Some(news) => news.ok(),
        None => receiver.recv().ok(),
    })
}

impl Helpers {
    /// So many `threads`, counting the caller's.
    pub fn new(threads: usize, stays_awake: bool) -> Result<Self, Failure> {
        let mut helpers = Self { threads: Vec::new(), stays_awake };
        for number in 1..threads {
            let (sender, orders) = channel();
            let builder = thread::Builder::new().name("ergonet-worker".to_owned());
            let thread = builder
                .stack_size(STACK_BYTES)
                .spawn(move || help(number, messages(&orders, stays_awake)));
            let refusal = |cause| {
                Failure::new(format!("cannot start another thread: {cause}; ask for fewer"))
            };
            helpers.threads.push((sender, thread.map_err(refusal)?));
        }
        Ok(helpers)
    }

    /// Does `work` on every thread at once, of which the caller's is number 0.
    #[allow(unsafe_code)]
    pub fn run(&self, work: Work<'_>) {
        // SAFETY: only the lifetime changes. A helper uses `work` only while it has its order's
        // `done`, and this neither returns nor unwinds until every `done` is dropped.
        let work = unsafe { std::mem::transmute::<Work<'_>, Work<'static>>(work) };
        let (done, outcomes) = channel();
        let own = catch_unwind(AssertUnwindSafe(move || {
            for (orders, _) in &self.threads {
                let order = Order { work, done: done.clone() };
                orders.send(order).expect("a helper lasts as long as its orders");
            }
            work(0);
        }));
        let others = Vec::from_iter(messages(&outcomes, self.stays_awake));
        others
            .into_iter()
            .chain([own])
            .for_each(|it| it.unwrap_or_else(|panic| resume_unwind(panic)));
    }
}

fn help(number: usize, orders: impl Iterator<Item = Order>) {
    for Order { work, done } in orders {
        // The caller always waits for it.
        let _ = done.send(catch_unwind(AssertUnwindSafe(|| work(number))));
    }
}

impl Drop for Helpers {
    fn drop(&mut self) {
        for (orders, thread) in self.threads.drain(..) {
            drop(orders);
            // It has passed on any panic.
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Mutex;

    use super::*;

    #[test]
    fn a_call_ends_only_after_every_thread_even_if_one_panics() {
        let helpers = Helpers::new(3, true).unwrap();
        for unlucky in 0..4 {
            let finished = Mutex::new(Vec::new());
            let work = |number| {
                assert_ne!(number, unlucky);
                thread::sleep(Duration::from_millis(10) * number as u32);
                finished.lock().unwrap().push(number);
            };
            let outcome = catch_unwind(AssertUnwindSafe(|| helpers.run(&work)));
            let mut finished = finished.into_inner().unwrap();
            finished.sort_unstable();
            assert_eq!(finished, Vec::from_iter((0..3).filter(|it| *it != unlucky)));
            assert_eq!(outcome.is_err(), unlucky < 3);
        }
    }
}
