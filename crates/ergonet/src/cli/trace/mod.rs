//! `ergonet trace`. It streams, so a trace of any size is fine.

mod follow;
mod split;
mod wording;

use std::io::{BufWriter, Write};
use std::path::PathBuf;

use clap::Args;
use ergonet_results::{EventKind, TRACE_FILE, TraceLine, TraceReader};
use ergonet_text::{counted, listed, suggestion};
use serde::Deserialize;
use serde::de::IntoDeserializer;

use self::follow::Thread;
use self::split::NodeLogs;
use super::console::{output_outcome, say, shown, tell};
use crate::Error;
use crate::config::Seconds;
use crate::output::results_error;

#[derive(Args)]
pub(super) struct Trace {
    /// The folder of a run made with --trace, or a trace file
    dir: PathBuf,
    /// Only events at this node, and faults of the network; repeatable
    #[arg(long, value_name = "ID", allow_hyphen_values = true)]
    node: Vec<String>,
    /// Only these kinds: start, activate, send, duplicate, deliver, drop, timer, fault, state, log
    #[arg(long, value_name = "KIND", value_delimiter = ',', value_parser = event_kind)]
    event: Vec<EventKind>,
    /// Only from this simulated time on, such as 1.5 or 200ms
    #[arg(long, value_name = "TIME")]
    from: Option<Seconds>,
    /// Only up to this simulated time
    #[arg(long, value_name = "TIME")]
    to: Option<Seconds>,
    /// Only the message with this number, and all that it caused
    #[arg(long, value_name = "ID")]
    message: Option<u64>,
    /// Write a log file for each node into this new folder [default: logs, inside DIR]
    #[arg(long, value_name = "FOLDER")]
    split: Option<Option<PathBuf>>,
    /// Give the lines as they are stored
    #[arg(long)]
    json: bool,
}

fn event_kind(word: &str) -> Result<EventKind, serde::de::value::Error> {
    EventKind::deserialize(word.into_deserializer())
}

/// What is needed to explain an empty output.
#[derive(Default)]
struct Tally {
    shown: usize,
    /// A sample of the nodes seen, to suggest from.
    names: std::collections::BTreeSet<String>,
    found: std::collections::BTreeSet<String>,
}

impl Trace {
    pub fn execute(self) -> Result<(), Error> {
        let file = if self.dir.is_file() { self.dir.clone() } else { self.dir.join(TRACE_FILE) };
        let mut reader = TraceReader::open(&file).map_err(results_error)?;
        let folder =
            self.split.clone().map(|folder| folder.unwrap_or_else(|| file.with_file_name("logs")));
        let mut logs =
            folder.as_deref().map(|folder| NodeLogs::create(folder, self.json)).transpose()?;
        let mut thread = self.message.map(Thread::new);
        let mut out = BufWriter::new(std::io::stdout().lock());
        let mut tally = Tally::default();
        while let Some((event, stored)) = reader.next_line().map_err(results_error)? {
            tally.notice(&event.node, &self.node);
            if !(thread.as_mut().is_none_or(|thread| thread.includes(&event))
                && self.admits(&event))
            {
                continue;
            }
            tally.shown += 1;
            let worded = (!self.json).then(|| wording::line(&event));
            let line = worded.as_ref().map_or(stored, String::as_bytes);
            match &mut logs {
                Some(logs) => logs.append(&event.node, line)?,
                None => {
                    if let failure @ Err(_) = out.write_all(line) {
                        return output_outcome(failure);
                    }
                }
            }
        }
        output_outcome(out.flush())?;
        drop(out);
        if reader.was_cut_off() {
            tell(&format!(
                "warning: {} ends in the middle of a line; its run was cut off",
                shown(&file)
            ));
        }
        if let Some((logs, folder)) = logs.zip(folder) {
            say(&format!("wrote {} into {}", counted(logs.finish()?, "log file"), shown(&folder)))?;
        }
        tally.explain(&self.node)
    }

    fn admits(&self, event: &TraceLine<'_>) -> bool {
        (self.node.is_empty()
            || event.node.is_empty()
            || self.node.iter().any(|node| *node == event.node))
            && (self.event.is_empty() || self.event.contains(&event.event))
            && self.from.is_none_or(|from| from.get() <= event.t)
            && self.to.is_none_or(|to| event.t <= to.get())
    }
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

    fn explain(&self, wanted: &[String]) -> Result<(), Error> {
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
            tell("note: no event of the trace matches");
        }
        Ok(())
    }
}
