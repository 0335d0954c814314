//! Writes `trace.jsonl`.

use std::io;
use std::ops::RangeInclusive;
use std::path::Path;
use std::sync::Arc;

use ergonet_graph::Graph;
use ergonet_results::{EventKind, TRACE_FILE, TRACE_FORMAT};
use ergonet_sim::trace::{Content, Role, TraceEvent, Tracer, What};
use ergonet_sim::{LogLine, NodeId, Reading, Time};
use rustc_hash::FxHashSet;
use serde::Serialize;

use super::stream::Stream;
use crate::Error;
use crate::prepare::ReadyRun;

const END: &[u8] = b"}\n";

pub(super) struct TraceFile {
    /// None on a rank that only renders lines for another to write.
    stream: Option<Stream>,
    graph: Arc<Graph>,
    nodes: Option<FxHashSet<NodeId>>,
    kinds: Option<Vec<EventKind>>,
    has_timers: bool,
    window: RangeInclusive<Time>,
}

#[cfg(feature = "mpi")]
pub(crate) fn unwritten_trace(ready: &ReadyRun) -> Arc<dyn Tracer> {
    Arc::new(TraceFile::new(None, ready))
}

impl TraceFile {
    pub fn create(folder: &Path, ready: &ReadyRun) -> Result<Self, Error> {
        Ok(Self::new(Some(Stream::create(folder, TRACE_FILE)?), ready))
    }

    fn new(stream: Option<Stream>, ready: &ReadyRun) -> Self {
        let keys = &ready.config.trace;
        Self {
            stream,
            graph: ready.scenario.graph.clone(),
            nodes: ready.traced_nodes.as_ref().map(|nodes| nodes.iter().copied().collect()),
            kinds: keys.events.clone(),
            has_timers: keys.timers.unwrap_or(keys.events.is_some()),
            window: keys.from.unwrap_or_default().0..=keys.to.map_or(Time::NEVER, |to| to.0),
        }
    }

    pub fn flush(&self) -> Result<(), Error> {
        self.stream.as_ref().map_or(Ok(()), Stream::flush)
    }

    fn keeps(&self, event: &TraceEvent<'_>) -> bool {
        self.window.contains(&event.time)
            && (self.has_timers || !matches!(event.what, What::SetTimer { .. }))
            && self.kinds.as_ref().is_none_or(|kinds| kinds.contains(&kind(&event.what)))
            && self
                .nodes
                .as_ref()
                .zip(event.place)
                .is_none_or(|(nodes, (node, _))| nodes.contains(&node))
    }

    /// The file's version goes on its first line, so that every line is an event.
    fn add_line(&self, write: impl FnOnce(&mut Vec<u8>) -> io::Result<()>) {
        let Some(stream) = &self.stream else { return };
        stream.append(|out, is_first| {
            write(out)?;
            if is_first {
                out.truncate(out.len() - END.len());
                Line(out).field("format", TRACE_FORMAT)?.0.extend_from_slice(END);
            }
            Ok(())
        });
    }
}

impl Tracer for TraceFile {
    fn render(&self, event: &TraceEvent<'_>, out: &mut Vec<u8>) {
        if self.keeps(event) {
            // Writing to memory does not fail.
            let _ = write_line(out, &self.graph, event);
        }
    }

    fn append(&self, line: &[u8]) {
        self.add_line(|out| io::Write::write_all(out, line));
    }

    fn record(&self, event: &TraceEvent<'_>) {
        if self.keeps(event) {
            self.add_line(|out| write_line(out, &self.graph, event));
        }
    }
}

fn kind(what: &What<'_>) -> EventKind {
    match what {
        What::Start => EventKind::Start,
        What::Activate { .. } => EventKind::Activate,
        What::Send { .. } => EventKind::Send,
        What::Duplicate { .. } => EventKind::Duplicate,
        What::Deliver { .. } => EventKind::Deliver,
        What::Drop { .. } => EventKind::Drop,
        What::Timer { .. } => EventKind::Timer,
        What::Fault { .. } => EventKind::Fault,
        What::State { .. } => EventKind::State,
        What::Log(_) => EventKind::Log,
        What::SetTimer { .. } => EventKind::SetTimer,
        What::Link { .. } => EventKind::Link,
        What::Broken { .. } => EventKind::Broken,
    }
}

struct Fields<'a>(&'a LogLine);

impl Serialize for Fields<'_> {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_map(self.0.fields.iter().map(|(name, value)| (name, value)))
    }
}

/// A JSON object that is open for more fields.
struct Line<'a>(&'a mut Vec<u8>);

impl Line<'_> {
    #[inline]
    fn field(&mut self, name: &'static str, value: impl Serialize) -> io::Result<&mut Self> {
        for part in [",\"", name, "\":"] {
            self.0.extend_from_slice(part.as_bytes());
        }
        serde_json::to_writer(&mut *self.0, &value)?;
        Ok(self)
    }

    fn optional(
        &mut self,
        name: &'static str,
        value: Option<impl Serialize>,
    ) -> io::Result<&mut Self> {
        match value {
            Some(value) => self.field(name, value),
            None => Ok(self),
        }
    }

    fn content(
        &mut self,
        role: Option<Role>,
        message: Option<Content<'_>>,
    ) -> io::Result<&mut Self> {
        let length = self.optional("role", role)?.0.len();
        // JSON cannot hold every message, a map with tuples as its keys for one.
        if let Some(cause) = self.optional("message", message).err() {
            self.0.truncate(length);
            self.field("message", format!("not shown: {cause}"))?;
        }
        Ok(self)
    }
}

/// Writes one event.
pub(crate) fn write_line(
    out: &mut Vec<u8>,
    graph: &Graph,
    event: &TraceEvent<'_>,
) -> io::Result<()> {
    let name = |node: NodeId| graph.name(node.index() as u32);
    out.extend_from_slice(b"{\"t\":");
    serde_json::to_writer(&mut *out, &event.time.seconds())?;
    let mut line = Line(out);
    line.field("node", event.place.map(|(node, _)| name(node)).unwrap_or_default())?;
    line.field("event", kind(&event.what))?
        .optional("kappa", event.place.map(|(_, kappa)| kappa))?;
    match event.what {
        What::Start => &mut line,
        What::Activate { peer, missed } => {
            line.field("peer", peer.map(name))?.optional("reason", missed)?
        }
        What::Send { peer, id, role, message } | What::Deliver { peer, id, role, message } => {
            line.field("peer", name(peer))?.field("id", id)?.content(role, message)?
        }
        What::Duplicate { peer, id } => line.field("peer", name(peer))?.field("id", id)?,
        What::Drop { peer, id, reason } => {
            line.field("peer", name(peer))?.field("id", id)?.field("reason", reason.name())?
        }
        What::Timer { id, tag, message } => {
            line.field("id", id)?.optional("tag", tag)?.content(None, message)?
        }
        What::SetTimer { id, due } => line.field("id", id)?.field("due", due.seconds())?,
        What::Link { peer, is_up } => line.field("peer", name(peer))?.field("up", is_up)?,
        What::Broken { invariant, detail } => {
            line.field("invariant", invariant)?.optional("text", detail)?
        }
        What::Fault { text } => line.field("fault", text)?,
        What::State { ref reading } => {
            let each = |part: fn(&Reading) -> Option<f64>| {
                Some(reading.components().iter().map(part).collect::<Vec<_>>())
                    .filter(|it| !it.is_empty())
            };
            line.field("value", reading.value())?.field("estimate", reading.estimate())?;
            line.optional("values", each(Reading::value))?
                .optional("estimates", each(Reading::estimate))?
        }
        What::Log(log) => {
            line.field("level", log.level.as_str())?.field("text", &log.text)?;
            line.optional("fields", (!log.fields.is_empty()).then_some(Fields(log)))?
        }
    }
    .optional("cause", event.cause)?;
    out.extend_from_slice(END);
    Ok(())
}
