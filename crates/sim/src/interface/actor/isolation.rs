//! Keeps whatever tokio runtime is around an async node from reaching into it, so that the node
//! does the same on every engine and in every test.

use std::cell::Cell;
use std::panic::{AssertUnwindSafe, catch_unwind, resume_unwind};
use std::pin::pin;
use std::sync::Arc;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::task::{Context, Wake, Waker};

use tokio::runtime::{Builder, Handle, LocalOptions, LocalRuntime, RuntimeFlavor, RuntimeMetrics};

use crate::{Failure, LogCapture};

pub(super) const FOREIGN: &str = "it awaited something from outside the simulation, such as a \
    tokio timer or real I/O; await only its Actor's next, sleep and request, or futures made of \
    those, and return when it is done";
const SPAWNED: &str = "it spawned a tokio task, which would run outside simulated time; await \
    the task's future beside the node's others, with join!, select_biased! or FuturesUnordered \
    from ergonet::futures";

/// A waker that only notes that it was used.
#[derive(Default)]
pub(super) struct Flag(AtomicBool);

impl Flag {
    pub fn raise(&self) {
        self.0.store(true, SeqCst);
    }

    pub fn take(&self) -> bool {
        self.0.load(SeqCst) && self.0.swap(false, SeqCst)
    }
}

impl Wake for Flag {
    fn wake(self: Arc<Self>) {
        self.raise();
    }
}

thread_local! {
    static TRAP: Cell<Option<Box<Trap>>> = const { Cell::new(None) };
    static PROBE: Arc<Flag> = Arc::default();
}

/// Runs a node's own code. Each wake that it causes comes at once, and a spawn is a panic.
pub(super) fn isolated<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    match Handle::try_current().map(|runtime| runtime.runtime_flavor()) {
        Ok(RuntimeFlavor::MultiThread) if are_wakes_put_off() => {
            tokio::task::block_in_place(|| trapped(work))
        }
        Ok(_) if are_wakes_put_off() => on_another_thread(|| trapped(work)),
        _ => trapped(work),
    }
}

/// Inside one of tokio's schedulers, a future that yields is woken only once its task has paused.
fn are_wakes_put_off() -> bool {
    PROBE.with(|probe| {
        probe.take();
        let waker = Waker::from(probe.clone());
        let _ = pin!(tokio::task::yield_now()).poll(&mut Context::from_waker(&waker));
        !probe.take()
    })
}

/// The only way out of a runtime with one thread, such as that of a `#[tokio::test]`.
#[cold]
fn on_another_thread<T: Send>(work: impl FnOnce() -> T + Send) -> T {
    let logs = tracing::dispatcher::get_default(Clone::clone);
    let work = || {
        let work = AssertUnwindSafe(|| tracing::dispatcher::with_default(&logs, work));
        (catch_unwind(work), LogCapture::take_lines())
    };
    let ended = std::thread::scope(|scope| scope.spawn(work).join());
    let (outcome, lines) = ended.unwrap_or_else(|panic| resume_unwind(panic));
    lines.into_iter().for_each(LogCapture::add);
    outcome.unwrap_or_else(|panic| resume_unwind(panic))
}

fn trapped<T>(work: impl FnOnce() -> T) -> T {
    let trap = TRAP.take().unwrap_or_else(Trap::new);
    let outcome = {
        let _inside = trap.runtime().enter();
        catch_unwind(AssertUnwindSafe(work))
    };
    assert!(!trap.is_sprung(), "{SPAWNED}");
    TRAP.set(Some(trap));
    outcome.unwrap_or_else(|panic| {
        // tokio's timers and sockets panic when they find no runtime that serves them.
        let is_foreign = Failure::text_of(&*panic).contains("Tokio 1.x");
        resume_unwind(if is_foreign { Box::new(FOREIGN) } else { panic })
    })
}

/// A runtime that never runs, and takes whatever a node spawns.
struct Trap {
    /// None only as it is dropped.
    runtime: Option<LocalRuntime>,
    metrics: RuntimeMetrics,
    started_thread: Arc<Flag>,
}

impl Trap {
    #[cold]
    fn new() -> Box<Self> {
        let started_thread = Arc::<Flag>::default();
        let (mut builder, flag) = (Builder::new_current_thread(), started_thread.clone());
        builder.thread_name_fn(move || {
            flag.raise();
            "ergonet-stray".to_owned()
        });
        let runtime = builder.build_local(LocalOptions::default());
        let runtime = runtime.expect("it has no driver that could fail");
        Box::new(Self { metrics: runtime.metrics(), runtime: Some(runtime), started_thread })
    }

    fn runtime(&self) -> &LocalRuntime {
        self.runtime.as_ref().expect("it is not yet dropped")
    }

    fn is_sprung(&self) -> bool {
        self.metrics.num_alive_tasks() > 0 || self.started_thread.take()
    }
}

impl Drop for Trap {
    /// A plain drop would wait for its threads, which tokio forbids inside another runtime.
    fn drop(&mut self) {
        if let Some(runtime) = self.runtime.take() {
            runtime.shutdown_background();
        }
    }
}
