//! Reads a stored trace. It streams, so a trace of any size is fine.

mod causes;
mod event;
mod split;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ergonet_results::{EventKind, TRACE_FILE, TraceLine, TraceReader};
use ergonet_sim::Time;
use ergonet_text::{listed, shell_path, suggestion};

use self::causes::{Chain, Thread};
pub use self::event::{TraceEvent, TraceStyle};
use self::split::NodeLogs;
use crate::internal::results_error;
use crate::{Control, Error};

/// A run's trace, and which of its events to read: by default all.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Trace {
    /// The trace file.
    pub file: PathBuf,
    /// Only events at these nodes, and faults of the network.
    pub nodes: Vec<String>,
    /// Only these kinds.
    pub events: Vec<EventKind>,
    /// Only from this simulated time on.
    pub from: Option<Duration>,
    /// Only up to this simulated time.
    pub to: Option<Duration>,
    /// Only the message with this number, and all that it caused.
    pub message: Option<u64>,
    /// Only the message or timer with this number, and what led to it. That takes a first pass, and
    /// memory for each earlier message.
    pub why: Option<u64>,
}

impl Trace {
    /// The trace in a run's folder, or in a file of its own.
    pub fn new(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        let file = if path.is_file() { path.to_owned() } else { path.join(TRACE_FILE) };
        Self {
            file,
            nodes: Vec::new(),
            events: Vec::new(),
            from: None,
            to: None,
            message: None,
            why: None,
        }
    }

    /// Gives `each` the chosen events in order, until it breaks off.
    ///
    /// # Errors
    /// If the trace cannot be read, or has no event at one of `nodes`.
    pub fn read(
        &self,
        control: &Control,
        each: impl FnMut(&TraceEvent<'_>) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        self.scan(self.open()?, control, each)
    }

    /// Writes the chosen events into a file for each node, in a folder that is new or empty, and
    /// gives the number of files.
    ///
    /// # Errors
    /// As [`read`](Self::read), or if the files cannot be written.
    pub fn split(
        &self,
        folder: impl AsRef<Path>,
        style: TraceStyle,
        control: &Control,
    ) -> Result<usize, Error> {
        let reader = self.open()?;
        let mut logs = NodeLogs::create(folder.as_ref(), style)?;
        let mut appended = Ok(());
        let scanned = self.scan(reader, control, |event| {
            appended = logs.append(event);
            if appended.is_ok() { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
        });
        let files = appended.and_then(|()| logs.finish())?;
        scanned.map(|()| files)
    }

    fn open(&self) -> Result<TraceReader, Error> {
        TraceReader::open(&self.file).map_err(results_error)
    }

    fn scan(
        &self,
        mut reader: TraceReader,
        control: &Control,
        mut each: impl FnMut(&TraceEvent<'_>) -> ControlFlow<()>,
    ) -> Result<(), Error> {
        let (mut thread, mut tally) = (self.message.map(Thread::new), Tally::default());
        let mut chain = self.why.map(|id| Chain::find(self.open()?, id, control)).transpose()?;
        while let Some((line, stored)) = reader.next_line().map_err(results_error)? {
            tally.notice(&line.node, &self.nodes);
            let is_followed = thread.as_mut().is_none_or(|thread| thread.includes(&line))
                & chain.as_mut().is_none_or(|chain| chain.includes(&line));
            if is_followed && self.admits(&line) {
                tally.shown += 1;
                let stored = &String::from_utf8_lossy(stored.trim_ascii_end());
                if each(&TraceEvent { line, stored }).is_break() {
                    return Ok(());
                }
            }
        }
        if reader.was_cut_off() {
            let file = shell_path(&self.file);
            control.warn(format!("{file} ends in the middle of a line; its run was cut off"));
        }
        tally.explain(&self.nodes, control)
    }

    fn admits(&self, line: &TraceLine<'_>) -> bool {
        let seconds = |time: Duration| Time::from(time).seconds();
        (self.nodes.is_empty()
            || line.node.is_empty()
            || self.nodes.iter().any(|node| *node == line.node))
            && (self.events.is_empty() || self.events.contains(&line.event))
            && self.from.is_none_or(|from| seconds(from) <= line.t)
            && self.to.is_none_or(|to| line.t <= seconds(to))
    }
}

/// What is needed to explain an empty output.
#[derive(Default)]
struct Tally {
    shown: usize,
    /// A sample of the nodes seen, to suggest from.
    names: std::collections::BTreeSet<String>,
    found: std::collections::BTreeSet<String>,
}

impl Tally {
    fn notice(&mut self, node: &str, wanted: &[String]) {
        if self.found.len() == wanted.len() || node.is_empty() {
            return;
        }
        if wanted.iter().any(|name| name == node) {
            self.found.insert(node.to_owned());
        } else if self.names.len() < 10_000 && !self.names.contains(node) {
            self.names.insert(node.to_owned());
        }
    }

    fn explain(&self, wanted: &[String], control: &Control) -> Result<(), Error> {
        if let Some(missing) = wanted
            .iter()
            .find(|name| !self.found.contains(*name))
            .filter(|_| !self.names.is_empty())
        {
            let cure = suggestion(missing, &self.names);
            return Err(Error::new(format!(
                "the trace has no event at node {}; {cure}",
                listed([missing])
            )));
        }
        if self.shown == 0 {
            control.note("no event of the trace matches");
        }
        Ok(())
    }
}
