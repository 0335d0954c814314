//! Which of a protocol's log lines are kept, and how they reach the user.

use std::sync::Arc;

use ergonet_graph::Graph;
use ergonet_sim::LogCapture;
use ergonet_sim::trace::{TraceEvent, Tracer, What};
use ergonet_text::listed;
use tracing::{Dispatch, Level};
use tracing_subscriber::filter::Targets;
use tracing_subscriber::layer::SubscriberExt;

use crate::{Control, Error, Notice};

#[derive(Clone)]
pub(crate) struct Logs {
    subscriber: Dispatch,
    printer: Arc<Printer>,
}

impl Logs {
    /// With no filter in `control` or in `RUST_LOG`, warnings are printed, and a trace has `info` too.
    pub fn new(control: &Control, is_traced: bool, graph: &Arc<Graph>) -> Result<Self, Error> {
        let filter = control
            .log_filter
            .clone()
            .or_else(|| std::env::var("RUST_LOG").ok())
            .filter(|text| !text.is_empty());
        let (targets, printed) = match filter {
            Some(text) => (parse(&text)?, Level::TRACE),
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

fn parse(filter: &str) -> Result<Targets, Error> {
    // Any other word is the name of a crate, and a slip would silently show nothing.
    const LEVELS: [&str; 6] = ["off", "error", "warn", "info", "debug", "trace"];
    let is_slip = |level: &&str| !filter.eq_ignore_ascii_case(level) && filter.len() <= level.len();
    if let Some(level) = ergonet_text::nearest(filter, LEVELS).filter(is_slip) {
        let cure = format!("did you mean \"{level}\"? For a crate of that name, add =trace");
        return Err(Error::new(format!("{} is no log level; {cure}", listed([filter]))));
    }
    filter.parse().map_err(|cause| {
        let cure =
            "give --log or RUST_LOG a level such as debug, or a list such as warn,my_crate=trace";
        Error::new(format!("{} is no log filter ({cause}); {cure}", listed([filter])))
    })
}

struct Printer {
    control: Control,
    graph: Arc<Graph>,
    /// The most detailed level that is.
    printed: Level,
}

impl Tracer for Printer {
    fn record(&self, event: &TraceEvent<'_>) {
        if let (What::Log { level, text }, Some((node, kappa))) = (&event.what, event.place)
            && *level <= self.printed
        {
            let (time, name) = (event.time.seconds(), self.graph.name(node.index() as u32));
            let line = format!("t={time:.9} node={name} κ={kappa} {level} {text}");
            self.control.tell(Notice::Log(line));
        }
    }
}
