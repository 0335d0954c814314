//! The processes of an MPI job. No other module knows of the `mpi` crate.

use std::sync::{Mutex, mpsc};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

use mpi::Threading;
use mpi::environment::Universe;
use mpi::request::StaticScope;
use mpi::topology::SimpleCommunicator;
use mpi::traits::{Communicator, Destination, Equivalence, Source};

use crate::Failure;
use crate::base::locking::lock;

/// MPI may be called by one thread at a time.
static CALLS: Mutex<()> = Mutex::new(());

const DATA: i32 = 0;
const PULSE: i32 = 1;
/// MPI counts in 32 bits, so long data goes in pieces. The last is shorter than this.
const PIECE_BYTES: usize = 1 << 26;
/// MPI's own waits keep a core busy. Ours offer it to others for so long, and then sleep.
const TIME_AWAKE: Duration = Duration::from_millis(2);
const NAP: Duration = Duration::from_micros(200);
const TIME_TO_JOIN: Duration = Duration::from_secs(120);
const BEAT: Duration = Duration::from_millis(250);
/// After so many beats with none from its neighbour, a rank takes that one for dead.
const MOST_MISSED: u32 = 80;

/// This process's membership of a job. Dropping it waits for all ranks to do so.
pub struct Cluster {
    /// Its number, from 0.
    pub rank: usize,
    /// How many there are.
    pub size: usize,
    pulse: Option<(mpsc::Sender<()>, JoinHandle<()>)>,
    _universe: Universe,
}

impl Cluster {
    /// Starts MPI, which a process can do only once.
    pub fn join() -> Result<Self, Failure> {
        let (_has_joined, joining) = mpsc::channel::<()>();
        std::thread::Builder::new().spawn(move || give_up_after(&joining)).map_err(Failure::new)?;
        let (universe, threading) = mpi::initialize_with_threading(Threading::Serialized)
            .ok_or_else(|| {
                Failure::new("MPI has been started before; a process has one run on ranks")
            })?;
        let (rank, size) = (universe.world().rank(), universe.world().size());
        let mut pulse = None;
        if size > 1 && threading >= Threading::Serialized {
            let (stop, is_stopped) = mpsc::channel();
            let thread = std::thread::Builder::new().name("ergonet-pulse".to_owned());
            let thread = thread.spawn(move || keep_pulse(rank, size, &is_stopped));
            pulse = Some((stop, thread.map_err(Failure::new)?));
        }
        Ok(Self { rank: rank as usize, size: size as usize, pulse, _universe: universe })
    }

    /// Sends bytes to some ranks, and fills a buffer from each of some others.
    pub(super) fn trade<'a>(
        &self,
        to: impl IntoIterator<Item = (usize, &'a [u8])>,
        from: impl IntoIterator<Item = (usize, &'a mut Vec<u8>)>,
    ) {
        let world = SimpleCommunicator::world();
        let mut awaited: Vec<_> = from.into_iter().collect();
        awaited.iter_mut().for_each(|(_, bytes)| bytes.clear());
        mpi::request::scope(|scope| {
            let mut sending = Vec::new();
            for (rank, bytes) in to {
                let (_calls, pieces) = (lock(&CALLS), bytes.chunks_exact(PIECE_BYTES));
                let last = pieces.remainder();
                for piece in pieces.chain([last]) {
                    sending.push(
                        world
                            .process_at_rank(rank as i32)
                            .immediate_send_with_tag(scope, piece, DATA),
                    );
                }
            }
            let began = Instant::now();
            loop {
                let calls = lock(&CALLS);
                awaited.retain_mut(|(rank, bytes)| {
                    let sender = world.process_at_rank(*rank as i32);
                    let Some((message, status)) = sender.immediate_matched_probe_with_tag(DATA)
                    else {
                        return true;
                    };
                    let (start, length) =
                        (bytes.len(), status.count(u8::equivalent_datatype()) as usize);
                    bytes.resize(start + length, 0);
                    message.matched_receive_into(&mut bytes[start..]);
                    length == PIECE_BYTES
                });
                sending = sending.into_iter().filter_map(|request| request.test().err()).collect();
                drop(calls);
                if awaited.is_empty() && sending.is_empty() {
                    return;
                }
                match began.elapsed() {
                    waited if waited < TIME_AWAKE => std::thread::yield_now(),
                    waited => std::thread::sleep((waited / 50).clamp(NAP / 4, 10 * NAP)),
                }
            }
        });
    }

    /// Sends the same bytes to all ranks, and gives those of each.
    pub fn tell_all(&self, bytes: &[u8]) -> Vec<Vec<u8>> {
        let mut all = vec![bytes.to_vec(); self.size];
        let from = all.iter_mut().enumerate().filter(|(rank, _)| *rank != self.rank);
        self.trade(self.others().map(|rank| (rank, bytes)), from);
        all
    }

    pub(super) fn others(&self) -> impl Iterator<Item = usize> {
        (0..self.size).filter(|rank| *rank != self.rank)
    }
}

/// MPI waits for ever for a rank that has ended before it came to join.
fn give_up_after(joining: &mpsc::Receiver<()>) {
    if joining.recv_timeout(TIME_TO_JOIN) == Err(mpsc::RecvTimeoutError::Timeout) {
        let seconds = TIME_TO_JOIN.as_secs();
        eprintln!(
            "error: not all ranks have started within {seconds} s; see what the others have printed"
        );
        std::process::exit(1);
    }
}

/// Ends the whole job, when the ranks can no longer agree on ending it.
pub(super) fn abort(why: &str) -> ! {
    eprintln!("error: {}", ergonet_text::terminal(why));
    // A launcher may drop what it has yet to pass on.
    std::thread::sleep(BEAT);
    // The other thread may be stuck in a transfer from a dead rank.
    let _calls = try_to_call();
    SimpleCommunicator::world().abort(1)
}

fn try_to_call() -> Option<std::sync::MutexGuard<'static, ()>> {
    (0..500).find_map(|_| CALLS.try_lock().inspect_err(|_| std::thread::sleep(NAP)).ok())
}

/// Each rank shows the next that it lives, since `srun` lets the others wait for one that has died.
/// Beats are counted rather than timed, so that a job may be suspended.
fn keep_pulse(rank: i32, size: i32, is_stopped: &mpsc::Receiver<()>) {
    let world = SimpleCommunicator::world();
    let (next, before) = ((rank + 1) % size, (rank + size - 1) % size);
    // It counts tenths of a beat, which is how often it looks once the run is over.
    let (mut missed, mut has_said_goodbye, mut has_heard_goodbye) = (0, false, false);
    let mut sending = None;
    while !(has_said_goodbye && has_heard_goodbye && sending.is_none()) {
        let is_over = is_stopped.recv_timeout(BEAT) != Err(mpsc::RecvTimeoutError::Timeout);
        missed += if is_over { 1 } else { 10 };
        if let Some(_calls) = try_to_call() {
            // A send to a dead rank may never end.
            if sending.is_none() && !has_said_goodbye {
                let word: &'static u8 = if is_over { &1 } else { &0 };
                sending = Some(world.process_at_rank(next).immediate_send_with_tag(
                    StaticScope,
                    word,
                    PULSE,
                ));
                has_said_goodbye = is_over;
            }
            sending = sending.and_then(|request| request.test().err());
            let sender = world.process_at_rank(before);
            while let Some((message, _)) = sender.immediate_matched_probe_with_tag(PULSE) {
                (missed, has_heard_goodbye) = (0, message.matched_receive::<u8>().0 == 1);
            }
        }
        if missed > 10 * MOST_MISSED && !has_heard_goodbye {
            let seconds = (BEAT * MOST_MISSED).as_secs();
            abort(&format!(
                "rank {before} has not been heard of for {seconds} s, so the job ends; see whether it \
                 was killed, or ran out of memory"
            ));
        }
        if is_over && (!has_heard_goodbye || sending.is_some()) {
            std::thread::sleep(BEAT / 10);
        }
    }
}

impl Drop for Cluster {
    fn drop(&mut self) {
        if std::thread::panicking() {
            abort(&format!("rank {} panicked, so the job ends", self.rank));
        }
        if let Some((stop, thread)) = self.pulse.take() {
            drop(stop);
            let _ = thread.join();
        }
    }
}
