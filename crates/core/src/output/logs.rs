//! Which of a protocol's log lines are kept, and how they reach the user.

use std::sync::Arc;

use ergonet_graph::Graph;
use ergonet_sim::trace::{TraceEvent, Tracer, What};
use ergonet_sim::{LogCapture, LogLine};
use tracing::{Dispatch, Level};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;

use super::log_filter;
use crate::{Control, Error, Notice};

#[derive(Clone)]
pub(crate) struct Logs {
    subscriber: Dispatch,
    printer: Arc<Printer>,
}

impl Logs {
    /// Refuses a faulty filter, which can be done before any results make way.
    pub fn check(control: &Control) -> Result<(), Error> {
        log_filter::of(control).map(drop)
    }

    /// With no filter in `control` or in `RUST_LOG`, warnings are printed, and a trace has `info` too.
    pub fn new(control: &Control, is_traced: bool, graph: &Arc<Graph>) -> Result<Self, Error> {
        let (targets, printed) = match log_filter::of(control)? {
            Some(targets) => (targets, Level::TRACE),
            None => (
                Targets::new().with_default(if is_traced { Level::INFO } else { Level::WARN }),
                Level::WARN,
            ),
        };
        let subscriber = tracing_subscriber::registry().with(targets).with(LogCapture).into();
        Ok(Self {
            subscriber,
            printer: Arc::new(Printer { control: control.clone(), graph: graph.clone(), printed }),
        })
    }

    pub fn printer(&self) -> Arc<dyn Tracer> {
        self.printer.clone()
    }

    /// Runs `work` with its logging caught.
    pub fn capture<T>(&self, work: impl FnOnce() -> T) -> T {
        let outcome = tracing::dispatcher::with_default(&self.subscriber, work);
        // Lines from outside any handler must not be blamed on a node of the next run.
        LogCapture::take_lines();
        outcome
    }
}

struct Printer {
    control: Control,
    graph: Arc<Graph>,
    /// The most detailed level that is.
    printed: Level,
}

impl Tracer for Printer {
    fn render(&self, event: &TraceEvent<'_>, out: &mut Vec<u8>) {
        if let (What::Log(LogLine { level, text, .. }), Some((node, kappa))) =
            (&event.what, event.place)
            && *level <= self.printed
        {
            let (time, name) = (event.time.seconds(), self.graph.name(node.index() as u32));
            out.extend(format!("t={time:.9} node={name} κ={kappa} {level} {text}").into_bytes());
        }
    }

    fn append(&self, line: &[u8]) {
        self.control.tell(Notice::Log(String::from_utf8_lossy(line).into_owned()));
    }
}
