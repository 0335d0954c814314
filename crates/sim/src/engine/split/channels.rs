//! Parcels between threads.

use std::sync::mpsc::{Receiver, SyncSender, sync_channel};

use super::parcel::{Exchange, Parcel};
use super::pool::{Abandoned, Waiting};

/// One thread's channels to and from each of the others. Dropping them frees any that waits.
pub(super) struct Channels {
    own: usize,
    outgoing: Vec<SyncSender<Parcel>>,
    incoming: Vec<Receiver<Parcel>>,
    waiting: Waiting,
}

impl Channels {
    pub fn among(threads: usize, waiting: Waiting) -> Vec<Self> {
        let unjoined = |own| Self { own, outgoing: Vec::new(), incoming: Vec::new(), waiting };
        let mut all = Vec::from_iter((0..threads).map(unjoined));
        for from in 0..threads {
            for to in 0..threads {
                // A thread is never more than one swap ahead of another.
                let (sender, receiver) = sync_channel(2);
                all[from].outgoing.push(sender);
                all[to].incoming.push(receiver);
            }
        }
        all
    }
}

impl Exchange for Channels {
    fn swap(&mut self, parcels: &mut [Parcel]) {
        let others = (0..parcels.len()).filter(|other| *other != self.own);
        for to in others.clone() {
            // A thread that is gone is noticed below.
            let _ = self.outgoing[to].send(std::mem::take(&mut parcels[to]));
        }
        for from in others {
            let parcel = self.waiting.receive(&self.incoming[from]);
            parcels[from] =
                parcel.unwrap_or_else(|| std::panic::resume_unwind(Box::new(Abandoned)));
        }
    }
}

#[cfg(test)]
mod tests {
    use std::panic::{AssertUnwindSafe, catch_unwind};

    use super::*;
    use crate::Failure;
    use crate::engine::split::pool::Pool;

    #[test]
    fn a_panic_leaves_no_thread_waiting_and_is_the_one_that_is_passed_on() {
        for unlucky in 0..3 {
            let pool = Pool::new(3, Waiting::Asleep).unwrap();
            let jobs = Channels::among(3, Waiting::Asleep).into_iter().map(|mut channels| {
                move || {
                    let mut parcels = <[Parcel; 3]>::default();
                    channels.swap(&mut parcels);
                    assert!(channels.own != unlucky, "unlucky");
                    channels.swap(&mut parcels);
                }
            });
            let panic = catch_unwind(AssertUnwindSafe(|| pool.run(jobs))).unwrap_err();
            assert_eq!(Failure::text_of(&*panic), "unlucky");
        }
    }
}
