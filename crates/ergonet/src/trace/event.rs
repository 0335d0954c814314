//! One event of a stored trace.

use std::fmt;

use ergonet_results::{EventKind, TraceLine};
use ergonet_text::{number, terminal};

/// One event of a [`Trace`](super::Trace). It displays as a line for people.
pub struct TraceEvent<'a> {
    pub(super) line: TraceLine<'a>,
    pub(super) stored: &'a str,
}

/// How [`Trace::split`](super::Trace::split) writes events.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
#[non_exhaustive]
pub enum TraceStyle {
    /// As they display.
    Text,
    /// As they are stored.
    Json,
}

impl TraceEvent<'_> {
    /// When it happened, in simulated seconds.
    pub fn time(&self) -> f64 {
        self.line.t
    }

    /// Where it happened; empty for a fault of the network.
    pub fn node(&self) -> &str {
        &self.line.node
    }

    /// What happened.
    pub fn kind(&self) -> EventKind {
        self.line.event
    }

    /// The whole event, as the JSON object that is stored.
    pub fn json(&self) -> &str {
        self.stored
    }
}

impl fmt::Display for TraceEvent<'_> {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&in_words(&self.line))
    }
}

fn in_words(event: &TraceLine<'_>) -> String {
    let text = |field: &Option<String>| field.clone().unwrap_or_default();
    let aside = |field: &Option<String>| {
        field.as_ref().map(|text| format!(" ({text})")).unwrap_or_default()
    };
    let value = |value: Option<f64>| value.map_or("none".to_owned(), |value| number(value, 9));
    let (id, peer) = (event.id.unwrap_or_default(), text(&event.peer));
    let content = event.message.map(|message| format!(" {message}")).unwrap_or_default();
    let what = match event.event {
        EventKind::Activate => {
            let link =
                if event.peer.is_some() { format!("link to {peer}") } else { "leak".to_owned() };
            link + &aside(&event.reason.as_ref().map(|reason| format!("missed: {reason}")))
        }
        EventKind::Send => format!("#{id} to {peer}{}{content}", aside(&event.role)),
        EventKind::Duplicate => format!("#{id} to {peer}"),
        EventKind::Deliver => format!("#{id} from {peer}{}{content}", aside(&event.role)),
        EventKind::Drop => format!("#{id} on the link with {peer}{}", aside(&event.reason)),
        EventKind::Timer => {
            format!("#{id}{}", event.tag.map_or(content, |tag| format!(" with tag {tag}")))
        }
        EventKind::SetTimer => format!("#{id} for {:.9}", event.due.unwrap_or_default()),
        EventKind::Link => {
            format!("to {peer} {}", if event.up == Some(true) { "comes" } else { "goes" })
        }
        EventKind::Broken => text(&event.invariant) + &aside(&event.text),
        EventKind::Fault => text(&event.fault),
        EventKind::State => {
            let whole = |number, vector: &Option<Vec<Option<f64>>>| match vector {
                Some(parts) => {
                    format!("({})", parts.iter().copied().map(value).collect::<Vec<_>>().join(", "))
                }
                None => value(number),
            };
            let raw = whole(event.value, &event.values);
            format!("value {raw}, estimate {}", whole(event.estimate, &event.estimates))
        }
        EventKind::Log => format!("{} {}", text(&event.level), text(&event.text)),
        _ => String::new(),
    };
    let cause = event.cause.map(|cause| format!("  ← #{cause}")).unwrap_or_default();
    let kappa = event.kappa.map(|kappa| format!("κ={kappa}")).unwrap_or_default();
    let node = if event.node.is_empty() { "(network)" } else { &event.node };
    let line = format!("{:>16.9}  {node:<9} {kappa:<8} {:<9} {what}{cause}", event.t, event.event);
    terminal(line.trim_end()).into_owned()
}
