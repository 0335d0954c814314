//! The commands that read stored results: `trace` and `report`.

use std::io::{BufWriter, Write};
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use ergonet_text::{counted, shell_path};
use serde::Deserialize;
use serde::de::IntoDeserializer;

use super::console::{control, output_outcome, say};
use super::options::duration;
use crate::{Error, EventKind, TraceStyle};

pub(super) const EVENT_KINDS: [&str; 13] = [
    "start",
    "activate",
    "send",
    "duplicate",
    "deliver",
    "drop",
    "timer",
    "set_timer",
    "link",
    "fault",
    "state",
    "log",
    "broken",
];

#[derive(Args)]
pub(super) struct Trace {
    /// The folder of a run made with --trace, or a trace file
    dir: PathBuf,
    /// Only events at this node, and faults of the network; repeatable
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    node: Vec<String>,
    #[arg(help = format!("Only these kinds: {}", EVENT_KINDS.join(", ")))]
    #[arg(long, value_name = "KIND", value_delimiter = ',', value_parser = event_kind)]
    event: Vec<EventKind>,
    /// Only from this simulated time on, such as 1.5 or 200ms
    #[arg(long, value_name = "TIME", value_parser = duration)]
    from: Option<Duration>,
    /// Only up to this simulated time
    #[arg(long, value_name = "TIME", value_parser = duration)]
    to: Option<Duration>,
    /// Only the message with this number, and all that it caused
    #[arg(long, value_name = "ID", value_parser = id)]
    message: Option<u64>,
    /// Only the message or timer with this number, and what led to it
    #[arg(long, value_name = "ID", value_parser = id, conflicts_with = "message")]
    why: Option<u64>,
    /// Write a log file for each node into this new folder [default: logs, inside DIR]
    #[arg(long, value_name = "FOLDER")]
    split: Option<Option<PathBuf>>,
    /// Give the lines as they are stored
    #[arg(long)]
    json: bool,
}

/// A trace shows numbers as `#12`.
fn id(text: &str) -> Result<u64, std::num::ParseIntError> {
    text.trim_start_matches('#').parse()
}

fn event_kind(word: &str) -> Result<EventKind, serde::de::value::Error> {
    EventKind::deserialize(word.into_deserializer())
}

impl Trace {
    pub fn execute(self) -> Result<(), Error> {
        let mut trace = crate::Trace::new(&self.dir);
        (trace.nodes, trace.events, trace.message) = (self.node, self.event, self.message);
        (trace.from, trace.to, trace.why) = (self.from, self.to, self.why);
        if let Some(folder) = self.split {
            let folder = folder.unwrap_or_else(|| trace.file.with_file_name("logs"));
            let style = if self.json { TraceStyle::Json } else { TraceStyle::Text };
            let files = counted(trace.split(&folder, style, &control())?, "log file");
            return say(&format!("wrote {files} into {}", shell_path(&folder)));
        }
        let (mut out, mut written) = (BufWriter::new(std::io::stdout().lock()), Ok(()));
        let read = trace.read(&control(), |event| {
            written = if self.json {
                writeln!(out, "{}", event.json())
            } else {
                writeln!(out, "{event}")
            };
            if written.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        output_outcome(written.and_then(|()| out.flush())).and(read)
    }
}

#[derive(Args)]
pub(super) struct Report {
    /// The folder of a run or a sweep
    dir: PathBuf,
    /// Show this node in the sequence diagram of a traced run; repeatable
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    node: Vec<String>,
    /// Start the diagram at this simulated time, such as 1.5 or 200ms
    #[arg(long, value_name = "TIME", value_parser = duration)]
    from: Option<Duration>,
    /// End it at this simulated time
    #[arg(long, value_name = "TIME", value_parser = duration)]
    to: Option<Duration>,
}

impl Report {
    pub fn execute(self) -> Result<(), Error> {
        let mut report = crate::Report::new(&self.dir);
        (report.nodes, report.from, report.to) = (self.node, self.from, self.to);
        say(&format!("wrote {}", shell_path(&report.draw(&control())?)))
    }
}
