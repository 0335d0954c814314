//! `trace.jsonl`.

use std::borrow::Cow;
use std::fmt;
use std::fs::File;
use std::io::{BufRead, BufReader};
use std::path::{Path, PathBuf};

use serde::{Deserialize, Serialize};
use serde_json::value::RawValue;

use crate::{Error, TRACE_FORMAT, check_format, format_of};

/// What a trace line tells of.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize, schemars::JsonSchema)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum EventKind {
    /// The node starts, or restarts.
    Start,
    /// One of the node's links fires.
    Activate,
    /// The node hands a message to the network.
    Send,
    /// The network copies a message that the node sent.
    Duplicate,
    /// A message reaches the node.
    Deliver,
    /// A message is lost, as it leaves the node or as it reaches it.
    Drop,
    /// One of the node's timers rings.
    Timer,
    /// A fault starts or ends.
    Fault,
    /// The node's value, estimate or κ has changed.
    State,
    /// The protocol logged a line.
    Log,
    /// The node sets a timer. It is traced only on request.
    SetTimer,
    /// One of the node's links comes or goes.
    Link,
    /// An invariant breaks.
    Broken,
}

impl fmt::Display for EventKind {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(out)
    }
}

/// One event, as read from a trace.
#[derive(Clone, Debug, Deserialize)]
pub struct TraceLine<'a> {
    /// The trace's version, on its first line only.
    pub format: Option<u32>,
    /// Simulated seconds.
    pub t: f64,
    /// Where it happened; empty for a fault of the network.
    #[serde(borrow)]
    pub node: Cow<'a, str>,
    /// What happened.
    pub event: EventKind,
    /// The node's κ.
    pub kappa: Option<u64>,
    /// The other end of the link or message; none for a leak.
    pub peer: Option<String>,
    /// The message's number, unique in the run. A timer has one too.
    pub id: Option<u64>,
    /// The message or timer that the node was handling; for a duplicate, the original.
    pub cause: Option<u64>,
    /// `resend`, `ack` or `repeat`, for reliable delivery's own traffic.
    pub role: Option<String>,
    /// The message's content.
    #[serde(borrow)]
    pub message: Option<&'a RawValue>,
    /// Why a message was dropped.
    pub reason: Option<String>,
    /// The tag that the protocol gave its timer.
    pub tag: Option<u64>,
    /// What a fault did: `crash`, `restart`, `partition starts`, ...
    pub fault: Option<String>,
    /// The node's raw value.
    pub value: Option<f64>,
    /// The node's estimate.
    pub estimate: Option<f64>,
    /// The node's raw value, if it is a vector.
    pub values: Option<Vec<Option<f64>>>,
    /// Its estimate, if it is a vector.
    pub estimates: Option<Vec<Option<f64>>>,
    /// A log line's level.
    pub level: Option<String>,
    /// A log line's text, with its fields; or what is wrong with an invariant.
    pub text: Option<String>,
    /// When a timer that is set will ring, in simulated seconds.
    pub due: Option<f64>,
    /// Whether a link comes, rather than goes.
    pub up: Option<bool>,
    /// The name of an invariant that breaks.
    pub invariant: Option<String>,
}

/// Streams a trace of any size.
pub struct TraceReader {
    path: PathBuf,
    reader: BufReader<File>,
    line: Vec<u8>,
    number: u64,
    cut_off: bool,
}

impl TraceReader {
    /// Opens the trace file at `path`.
    pub fn open(path: &Path) -> Result<Self, Error> {
        let file = File::open(path).map_err(|cause| {
            Error::read(path, format!("{cause}; a run writes it only when given --trace"))
        })?;
        Ok(Self {
            path: path.to_owned(),
            reader: BufReader::with_capacity(1 << 16, file),
            line: Vec::new(),
            number: 0,
            cut_off: false,
        })
    }

    /// The next event and its line as stored. A last line that a crash cut short ends the trace.
    pub fn next_line(&mut self) -> Result<Option<(TraceLine<'_>, &[u8])>, Error> {
        self.line.clear();
        let read = self.reader.read_until(b'\n', &mut self.line);
        if read.map_err(|cause| Error::read(&self.path, cause))? == 0 {
            return Ok(None);
        }
        self.number += 1;
        if self.number == 1
            && let Ok(format) = format_of(&self.line)
        {
            check_format(&self.path, format, TRACE_FORMAT)?;
        }
        match serde_json::from_slice(&self.line) {
            Ok(event) => Ok(Some((event, &self.line))),
            Err(_) if !self.line.ends_with(b"\n") => {
                self.cut_off = true;
                Ok(None)
            }
            Err(cause) => Err(Error::read(
                &self.path,
                format!("line {} is no trace event ({cause}); mend or remove it", self.number),
            )),
        }
    }

    /// Whether the trace ended in the middle of a line.
    pub fn was_cut_off(&self) -> bool {
        self.cut_off
    }
}
