//! Follows causes through a trace: forwards from a message, or backwards to it.

use ergonet_results::{EventKind, TraceLine, TraceReader};
use rustc_hash::{FxHashMap, FxHashSet};

use crate::internal::results_error;
use crate::{Control, Error};

/// One message, and all that it caused. A trace has each cause before its effects, so one pass
/// finds them all.
pub(super) struct Thread {
    ids: FxHashSet<u64>,
}

impl Thread {
    pub fn new(id: u64) -> Self {
        Self { ids: FxHashSet::from_iter([id]) }
    }

    pub fn includes(&mut self, event: &TraceLine<'_>) -> bool {
        let is_caused = event.cause.is_some_and(|cause| self.ids.contains(&cause));
        if is_caused
            && matches!(
                event.event,
                EventKind::Send | EventKind::Duplicate | EventKind::Timer | EventKind::SetTimer
            )
        {
            self.ids.extend(event.id);
        }
        is_caused || event.id.is_some_and(|id| self.ids.contains(&id))
    }
}

/// How a message or a timer came to be.
#[derive(Clone, Copy)]
enum Origin {
    /// Its node was handling this message or timer.
    Cause(u64),
    /// Its node was handling the event on this line, which has no number.
    Line(u64),
    /// A timer that rang, whose setting is not in the trace.
    UnsetTimer,
    Unknown,
}

/// The lines on which a node's latest fault began and ended. No line has the number 0.
type LatestFault = [u64; 2];

#[derive(Default)]
struct NetworkFaults {
    /// The lines on which they start and end, by their kind.
    changes: FxHashMap<String, Vec<(u64, bool)>>,
    /// In a trace that begins late, an end may be that of a fault whose start it lacks.
    is_from_the_start: bool,
}

impl NetworkFaults {
    fn add(&mut self, line: u64, text: &str) {
        let (kind, verb) = text.rsplit_once(' ').unwrap_or_default();
        self.changes.entry(kind.to_owned()).or_default().push((line, verb == "starts"));
    }

    /// Those that may still hold at `line`. The trace does not say which of two alike has ended, so
    /// they go back to when none of their kind held.
    fn holding_at(&self, line: u64) -> impl Iterator<Item = u64> {
        self.changes.values().flat_map(move |changes| {
            let (mut holding, mut lines) = (0_usize, Vec::new());
            for &(line, starts) in changes.iter().take_while(|(earlier, _)| *earlier < line) {
                holding = holding.saturating_add_signed(if starts { 1 } else { -1 });
                if holding == 0 && self.is_from_the_start {
                    lines.clear()
                } else {
                    lines.push(line)
                }
            }
            lines
        })
    }
}

/// What led to one message or timer: the event that its node was handling, what led to that, and
/// so on back to an activation, a start or a change of a link. A second pass picks its lines.
pub(super) struct Chain {
    ids: FxHashSet<u64>,
    target: u64,
    first_line: Option<u64>,
    /// The lines of each node's latest fault before the chain came to it, and of the network's
    /// faults that held when it began.
    earlier_faults: FxHashSet<u64>,
    /// The nodes that the chain has come to so far.
    nodes: FxHashSet<String>,
    line: u64,
    has_ended: bool,
}

impl Chain {
    /// Reads as far as the message. Memory is a few words for each message before it.
    pub fn find(mut reader: TraceReader, target: u64, control: &Control) -> Result<Self, Error> {
        let (mut origins, mut number) = (FxHashMap::default(), 0);
        let mut handling: FxHashMap<String, u64> = FxHashMap::default();
        let mut faults: FxHashMap<String, LatestFault> = FxHashMap::default();
        let (mut earlier_faults, mut network) = (FxHashSet::default(), NetworkFaults::default());
        while !origins.contains_key(&target) {
            let Some((line, _)) = reader.next_line().map_err(results_error)? else {
                return Err(Error::new(format!(
                    "the trace has no message or timer #{target}; its lines show their numbers"
                )));
            };
            number += 1;
            network.is_from_the_start |= line.t == 0.0;
            let origin = match line.event {
                EventKind::Start | EventKind::Activate | EventKind::Link => {
                    handling.insert(line.node.into_owned(), number);
                    continue;
                }
                EventKind::Fault if line.node.is_empty() => {
                    network.add(number, line.fault.as_deref().unwrap_or_default());
                    continue;
                }
                EventKind::Fault => {
                    let latest = faults.entry(line.node.into_owned()).or_default();
                    *latest = [latest[1], number];
                    continue;
                }
                EventKind::Send | EventKind::Duplicate | EventKind::SetTimer => {
                    let own = handling.get(&*line.node).copied().map(Origin::Line);
                    line.cause.map(Origin::Cause).or(own).unwrap_or(Origin::Unknown)
                }
                EventKind::Timer => Origin::UnsetTimer,
                _ => Origin::Unknown,
            };
            let latest_fault = |node: &str| faults.get(node).copied().unwrap_or_default();
            if let Some(id) = line.id {
                origins.entry(id).or_insert((origin, latest_fault(&line.node), number));
            }
            if line.id == Some(target) {
                earlier_faults.extend(line.peer.iter().flat_map(|peer| latest_fault(peer)));
            }
        }
        let (mut ids, mut last) = (FxHashSet::default(), Origin::Cause(target));
        let mut earliest = number;
        while let Origin::Cause(id) = last {
            let is_new = ids.insert(id);
            let known = origins.get(&id).copied().filter(|_| is_new);
            earlier_faults.extend(known.iter().flat_map(|(_, fault, _)| *fault));
            earliest = known.map_or(earliest, |(.., line)| line);
            last = known.map_or(Origin::Unknown, |(origin, ..)| origin);
        }
        let first_line = match last {
            Origin::Line(number) => Some(number),
            Origin::UnsetTimer => {
                control.note("this goes back to a timer; to follow it further, run again with --set trace.timers=true");
                None
            }
            _ => {
                control
                    .note("this goes back further than the trace does, which [trace] has limited");
                None
            }
        };
        earlier_faults.extend(network.holding_at(first_line.unwrap_or(earliest)));
        Ok(Self {
            ids,
            target,
            first_line,
            earlier_faults,
            nodes: FxHashSet::default(),
            line: 0,
            has_ended: false,
        })
    }

    /// Takes every line in order. Beside the chain, it has the faults that struck on its way.
    pub fn includes(&mut self, event: &TraceLine<'_>) -> bool {
        self.line += 1;
        let is_on_chain = |id: Option<u64>| id.is_some_and(|id| self.ids.contains(&id));
        let is_part = is_on_chain(event.id) || self.first_line == Some(self.line);
        if is_part {
            self.nodes.insert(event.node.to_string());
            self.nodes.extend(event.peer.clone());
        }
        let is_shown = match event.event {
            EventKind::State | EventKind::Log | EventKind::Broken => is_on_chain(event.cause),
            EventKind::Fault if self.earlier_faults.contains(&self.line) => true,
            EventKind::Fault if event.node.is_empty() => !self.has_ended && !self.nodes.is_empty(),
            EventKind::Fault => !self.has_ended && self.nodes.contains(&*event.node),
            _ => is_part,
        };
        self.has_ended |= event.id == Some(self.target)
            && matches!(event.event, EventKind::Deliver | EventKind::Drop | EventKind::Timer);
        is_shown
    }
}
