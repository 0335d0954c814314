//! Which of a protocol's log lines are kept, and how they reach the user.

use std::sync::Arc;

use ergonet_graph::Graph;
use ergonet_sim::trace::{TraceEvent, Tracer, What};
use ergonet_sim::{LogCapture, LogLine};
use ergonet_text::{listed, nearest};
use tracing::{Dispatch, Level};
use tracing_subscriber::filter::{LevelFilter, Targets};
use tracing_subscriber::layer::SubscriberExt;

use crate::{Control, Error, Notice};

#[derive(Clone)]
pub(crate) struct Logs {
    subscriber: Dispatch,
    printer: Arc<Printer>,
}

impl Logs {
    /// Refuses a faulty filter, which can be done before any results make way.
    pub fn check(control: &Control) -> Result<(), Error> {
        filter_of(control).map(drop)
    }

    /// With no filter in `control` or in `RUST_LOG`, warnings are printed, and a trace has `info` too.
    pub fn new(control: &Control, is_traced: bool, graph: &Arc<Graph>) -> Result<Self, Error> {
        let (targets, printed) = match filter_of(control)? {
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

const LEVELS: [&str; 6] = ["off", "error", "warn", "info", "debug", "trace"];
/// What other logging libraries call a level.
const OTHER_LEVELS: [(&str, &str); 8] = [
    ("none", "off"),
    ("fatal", "error"),
    ("critical", "error"),
    ("errors", "error"),
    ("warning", "warn"),
    ("warnings", "warn"),
    ("verbose", "debug"),
    ("all", "trace"),
];

/// The caller's filter, or else `RUST_LOG`. None if it says nothing.
fn filter_of(control: &Control) -> Result<Option<Targets>, Error> {
    let filter = control.log_filter.clone().or_else(|| std::env::var("RUST_LOG").ok());
    parse_filter(&filter.unwrap_or_default())
}

/// Any word is a crate's name to `Targets`, so that a slip would silently show nothing: what can be
/// mended is mended here, and the rest is refused.
fn parse_filter(filter: &str) -> Result<Option<Targets>, Error> {
    let refuse = |problem: &dyn std::fmt::Display| {
        let cure =
            "give --log or RUST_LOG a level such as debug, or a list such as warn,my_crate=trace";
        Error::new(format!("{} is no log filter ({problem}); {cure}", listed([filter])))
    };
    let mut directives = Vec::new();
    for directive in filter.split(',').map(str::trim).filter(|directive| !directive.is_empty()) {
        let (target, level) = match directive.split_once('=') {
            Some((target, level)) => (target.trim_end(), level.trim_start()),
            None if directive.parse::<LevelFilter>().is_ok() => {
                directives.push(directive.to_owned());
                continue;
            }
            None => refuse_slip(directive).map(|()| (directive, "trace"))?,
        };
        if level.is_empty() {
            return Err(refuse(&format!("{} has no level", listed([directive]))));
        }
        if !could_be_target(target) {
            return Err(refuse(&format!("{} is no crate or module", listed([target]))));
        }
        directives.push(format!("{target}={level}"));
        // A package's hyphens are underscores in its crate's name.
        directives.push(format!("{}={level}", target.replace('-', "_")));
    }
    let parse = || directives.join(",").parse().map_err(|cause| refuse(&cause));
    (!directives.is_empty()).then(parse).transpose()
}

fn refuse_slip(word: &str) -> Result<(), Error> {
    let other = OTHER_LEVELS.iter().find(|(other, _)| word.eq_ignore_ascii_case(other));
    let near = || nearest(word, LEVELS).filter(|level| word.len() <= level.len());
    other.map(|(_, level)| *level).or_else(near).map_or(Ok(()), |level| {
        let cure = format!("did you mean \"{level}\"? For a crate of that name, add =trace");
        Err(Error::new(format!("{} is no log level; {cure}", listed([word]))))
    })
}

/// It is not if it shows another syntax: other separators, quotes, wildcards, spans or patterns.
fn could_be_target(target: &str) -> bool {
    let path = target.split_once("[{").map_or(target, |(path, _fields)| path);
    let is_level = |word: &str| LEVELS.iter().any(|level| word.eq_ignore_ascii_case(level));
    let words = path.replace("::", "_");
    let has_foreign_mark = path.contains(|c: char| c.is_whitespace() || ";[]*\"'".contains(c));
    let hides_level = words.contains([':', '/']) && words.split([':', '/']).any(is_level);
    !has_foreign_mark && !hides_level
}
