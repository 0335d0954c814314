//! Protocols that never finish their work, or never let time pass.

use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ergonet::{
    App, Context, Control, Destination, Invariants, NoParameters, NodeId, Notice, Protocol, Search,
};

use crate::support::{ENGINES, Sandbox, assert_mentions, experiment};

const TICK: Duration = Duration::from_millis(250);

/// The first node asks once a second up to its last job, and each answer takes 0.6 s.
struct Jobs {
    last_job: u64,
    asks_again: bool,
}

impl Protocol for Jobs {
    /// The jobs with no answer.
    type Node = Vec<u64>;
    type Message = u64;

    fn init(&self, _: NodeId) -> Vec<u64> {
        Vec::new()
    }

    fn on_start(&self, open: &mut Vec<u64>, context: &mut Context<u64>) {
        if context.id().index() == 0 {
            self.on_timer(open, context, 0);
        }
    }

    fn on_timer(&self, open: &mut Vec<u64>, context: &mut Context<u64>, tick: u64) {
        let earlier = if self.asks_again { 0 } else { open.len() };
        open.extend((tick.is_multiple_of(4) && tick / 4 <= self.last_job).then_some(tick / 4));
        open[earlier..].iter().for_each(|job| context.send(NodeId::new(1), *job));
        context.set_timer(TICK, tick + 1);
    }

    fn on_message(&self, open: &mut Vec<u64>, context: &mut Context<u64>, from: NodeId, job: u64) {
        match from.index() {
            0 => context.send(from, job),
            _ => open.retain(|other| *other != job),
        }
    }

    fn invariants(&self, invariants: &mut Invariants<Vec<u64>>) {
        invariants.over(Vec::len).eventually("all is answered", 8 * TICK, |views| {
            views.all().all(|(_, open)| *open == 0)
        });
    }
}

const PAIR: &str = "graph.edges = [['a', 'b']]\nprotocol.name = 'own'\nactivation.rate = 0";

#[test]
fn a_shrunk_failure_is_the_bug_and_not_work_that_is_under_way() {
    let keys = "network.delay = 0.3\nstop.time = 20\nexplore = { kinds = ['loss'], seeds = 200 }";
    for (last_job, ends_sooner) in [(15, false), (0, true)] {
        let app = |asks_again| {
            App::new().protocol("own", move |_: NoParameters, _| Ok(Jobs { last_job, asks_again }))
        };
        let (sandbox, mut search) = (Sandbox::new(), Search::new(experiment(&[PAIR, keys])));
        app(true).explore(&search, &Control::new()).unwrap().passed().unwrap();
        search.destination = Some(Destination::Folder(sandbox.path("out")));
        let exploration = app(false).explore(&search, &Control::new()).unwrap();
        let failure = exploration.failure().unwrap();
        let breaks = |asks_again, experiment| {
            app(asks_again).run(experiment).unwrap().broken_invariant().is_some()
        };
        let whole = failure.experiment().clone().set("stop.time", 20).unwrap();
        assert!(breaks(false, &whole) && !breaks(true, failure.experiment()), "{exploration}");
        assert_eq!(failure.fault_count(), 1);
        assert!(!ends_sooner || failure.time() < Duration::from_secs(4), "{exploration}");
        // The diagram shows the message that was lost, however long before the end.
        assert_mentions(&sandbox.read("out/plots/sequence.svg"), &["loss"]);
    }
}

/// Repeats a timer with no delay, and asks to be cancelled after so many.
struct Spinner {
    left: Arc<AtomicU64>,
    cancel: Arc<AtomicBool>,
}

impl Protocol for Spinner {
    type Node = ();
    type Message = ();

    fn init(&self, _: NodeId) {}

    fn on_start(&self, (): &mut (), context: &mut Context<()>) {
        context.set_timer(TICK, 0);
    }

    fn on_timer(&self, (): &mut (), context: &mut Context<()>, _: u64) {
        self.cancel.fetch_or(self.left.fetch_sub(1, Relaxed) == 0, Relaxed);
        context.set_timer(Duration::ZERO, 0);
    }
}

fn spinning(timers: u64) -> (App, Control) {
    let (left, cancel) = (Arc::new(AtomicU64::new(timers)), Arc::new(AtomicBool::new(false)));
    let control = Control::new().cancelled_by(cancel.clone());
    let spinner = move |_: NoParameters, _: &mut ergonet::Setup| {
        Ok(Spinner { left: left.clone(), cancel: cancel.clone() })
    };
    (App::new().protocol("own", spinner), control)
}

#[test]
fn a_run_in_which_time_stands_still_says_so_once() {
    let ((app, control), warnings) = (spinning(3_000_000), Arc::new(Mutex::new(Vec::new())));
    let heard = warnings.clone();
    let control = control.on_notice(move |notice| {
        heard
            .lock()
            .unwrap()
            .extend(matches!(notice, Notice::Warning(_)).then(|| notice.to_string()));
    });
    let outcome = app.run_with(&experiment(&[PAIR]).engine(ENGINES[1]), None, &control).unwrap();
    let warnings = warnings.lock().unwrap();
    assert!(outcome.was_interrupted() && warnings.len() == 1, "{warnings:?}");
    assert_mentions(&warnings[0], &["has stood at 250 ms"]);
}

#[test]
fn a_search_is_cancelled_in_the_middle_of_a_run() {
    let (app, control) = spinning(1000);
    let endless = Search::new(experiment(&[PAIR, "explore = { events = 1e15, faults = 0 }"]));
    let exploration = app.explore(&endless, &control).unwrap();
    assert!(exploration.was_interrupted() && exploration.seeds() == 0);
}
