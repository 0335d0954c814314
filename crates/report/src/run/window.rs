//! Chooses the stretch of a trace, and the nodes, that the sequence diagram shows.

use std::collections::{HashMap, VecDeque};
use std::path::Path;

use ergonet_results::{Broken, Error, EventKind, Summary, TraceLine, TraceReader};

const DEFAULT_LANES: usize = 6;
const MOST_LANES: usize = 24;
const DEFAULT_EVENTS: usize = 44;
const MOST_EVENTS: usize = 300;
const MOST_BEFORE_A_BREACH: usize = 120;
/// Events to choose lanes from, and to look through for a lost message.
const SURVEYED: usize = 1_500;
const SEARCHED: usize = 30_000;
/// Lines read from the window's start before giving up on nodes that stay silent.
const MOST_LINES: usize = 1_000_000;

/// What the sequence diagram shows. By default it is a short window before a broken invariant, or
/// else around an early lost message.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct RunOptions {
    /// Its start, in simulated seconds.
    pub from: Option<f64>,
    /// Its end, in simulated seconds.
    pub to: Option<f64>,
    /// The nodes that get a lane.
    pub nodes: Vec<String>,
}

pub(super) struct Event {
    pub t: f64,
    pub kind: EventKind,
    /// Empty for a fault of the whole network.
    pub node: String,
    pub peer: Option<String>,
    pub id: Option<u64>,
    pub role: Option<String>,
    /// A message's content as JSON, why it was dropped, or what a fault did.
    pub detail: String,
}

impl Event {
    fn of(line: TraceLine) -> Option<Self> {
        let detail = match line.event {
            EventKind::Start | EventKind::State | EventKind::Log | EventKind::SetTimer => {
                return None;
            }
            EventKind::Broken => line.invariant,
            EventKind::Link => {
                let verb = if line.up == Some(true) { "meets" } else { "loses" };
                line.peer.as_ref().map(|peer| format!("{verb} {peer}"))
            }
            EventKind::Send | EventKind::Timer => {
                line.message.map(|json| json.get().chars().take(400).collect())
            }
            _ => line.reason.or(line.fault),
        };
        let TraceLine { t, event: kind, node, peer, id, role, .. } = line;
        Some(Self {
            t,
            kind,
            node: node.into(),
            peer,
            id,
            role,
            detail: detail.unwrap_or_default(),
        })
    }

    fn ends(&self) -> impl Iterator<Item = &String> + Clone {
        [&self.node].into_iter().chain(&self.peer).filter(|name| !name.is_empty())
    }

    fn touches(&self, nodes: &[String]) -> bool {
        self.node.is_empty() || self.ends().any(|end| nodes.contains(end))
    }
}

pub(super) struct Window {
    pub lanes: Vec<String>,
    pub events: Vec<Event>,
    /// Whether the window that was asked for holds more than is shown.
    pub is_cut: bool,
}

impl Window {
    /// Reads no further than it must. Only a run with losses is searched for one.
    pub fn read(trace: &Path, options: &RunOptions, summary: &Summary) -> Result<Self, Error> {
        let is_timed = options.from.is_some() || options.to.is_some();
        let broken = summary.broken.as_ref().filter(|_| !is_timed);
        if let Some(to) = broken.and_then(|broken| end_of_faults(broken, summary)) {
            let window =
                Self::read(trace, &RunOptions { to: Some(to), ..options.clone() }, summary)?;
            // Of a long run, only the end is traced.
            if !window.events.is_empty() {
                return Ok(window);
            }
        }
        let options =
            &RunOptions { to: options.to.or(broken.map(|it| it.time)), ..options.clone() };
        check(options).map_err(|problem| Error::read(trace, problem))?;
        let seeks_loss = summary.messages.dropped > 0 && !is_timed && broken.is_none();
        let (mut events, is_whole) = survey(trace, options, seeks_loss)?;
        let first_loss = |events: &[Event]| {
            events.iter().position(|event| seeks_loss && event.kind == EventKind::Drop)
        };
        let breach = events.iter().position(|event| event.kind == EventKind::Broken);
        events.truncate(breach.filter(|_| broken.is_some()).map_or(usize::MAX, |last| last + 1));
        let mut lanes: Vec<String> = Vec::new();
        if options.nodes.is_empty() {
            lanes = choose_lanes(&events, first_loss(&events).or(breach));
            events.retain(|event| event.ends().all(|end| lanes.contains(end)));
        }
        for name in &options.nodes {
            if !lanes.contains(name) {
                lanes.push(name.clone());
            }
        }
        let is_bounded = options.from.is_some() && options.to.is_some();
        let length = match summary.broken {
            Some(_) if ends_only(options) => lead_up(&events),
            _ if is_bounded => MOST_EVENTS,
            _ => DEFAULT_EVENTS,
        };
        let is_cut = is_bounded && (events.len() > length || !is_whole);
        let start = match first_loss(&events) {
            Some(loss) => start_before(&events, loss),
            None if ends_only(options) => events.len().saturating_sub(length),
            None => 0,
        };
        events.drain(..start);
        events.truncate(if is_bounded { length } else { end_of_exchange(&events, length) });
        if options.nodes.is_empty() {
            lanes.retain(|lane| events.iter().any(|event| event.ends().any(|end| end == lane)));
            lanes.sort_by(|a, b| (a.len(), a).cmp(&(b.len(), b)));
        }
        Ok(Self { lanes, events, is_cut })
    }
}

/// What had to hold at the end of a run went wrong earlier, under its faults.
fn end_of_faults(broken: &Broken, summary: &Summary) -> Option<f64> {
    let ends = summary.faults.iter().map(|fault| fault.until.unwrap_or(fault.at));
    ends.filter(|end| broken.node.is_none() && *end < broken.time).reduce(f64::max)
}

/// How many of the last events to show before a broken invariant: back to the last few faults, and
/// a little further, as far as there is room.
fn lead_up(events: &[Event]) -> usize {
    let ages = events.iter().rev().enumerate().filter(|(_, event)| event.kind == EventKind::Fault);
    let oldest = ages.map(|(age, _)| age).take(8).filter(|age| *age < MOST_BEFORE_A_BREACH).last();
    DEFAULT_EVENTS.max(oldest.unwrap_or_default() + DEFAULT_EVENTS / 2)
}

fn check(options: &RunOptions) -> Result<(), String> {
    let (from, to) = (options.from.unwrap_or(0.0), options.to.unwrap_or(f64::INFINITY));
    if from.is_nan() || to.is_nan() || from > to {
        return Err(format!("no window runs from {from} s to {to} s; give a start before the end"));
    }
    match options.nodes.len() {
        ..=MOST_LANES => Ok(()),
        named => {
            Err(format!("{named} nodes are too many for one diagram; name up to {MOST_LANES}"))
        }
    }
}

/// Whether the window is the last stretch before a given end.
fn ends_only(options: &RunOptions) -> bool {
    options.from.is_none() && options.to.is_some()
}

/// The events to choose from, and whether they reach the end of the window.
fn survey(
    trace: &Path,
    options: &RunOptions,
    seeks_loss: bool,
) -> Result<(Vec<Event>, bool), Error> {
    let mut reader = TraceReader::open(trace)?;
    let mut events = VecDeque::new();
    let mut wanted = if seeks_loss { SEARCHED } else { SURVEYED };
    let mut lines = 0;
    while let Some((line, _)) = reader.next_line()? {
        if options.to.is_some_and(|to| line.t > to) {
            break;
        }
        if options.from.is_some_and(|from| line.t < from) {
            continue;
        }
        lines += 1;
        let is_chosen = |event: &Event| options.nodes.is_empty() || event.touches(&options.nodes);
        if let Some(event) = Event::of(line).filter(is_chosen) {
            if event.kind == EventKind::Drop && seeks_loss {
                wanted = wanted.min(events.len() + SURVEYED);
            }
            events.push_back(event);
        }
        if ends_only(options) {
            events.drain(..events.len().saturating_sub(wanted));
        } else if events.len() >= wanted || lines >= MOST_LINES {
            return Ok((events.into(), false));
        }
    }
    Ok((events.into(), true))
}

/// Starts from the nodes of the event in focus, and adds those that have most to do with them.
fn choose_lanes(events: &[Event], focus: Option<usize>) -> Vec<String> {
    let mut lanes: Vec<&String> = focus.iter().flat_map(|&focus| events[focus].ends()).collect();
    lanes.dedup();
    let nearby = &events[focus.unwrap_or(0).saturating_sub(SURVEYED)..];
    let nearby = &nearby[..nearby.len().min(2 * SURVEYED)];
    while lanes.len() < DEFAULT_LANES {
        let mut ties: HashMap<&String, usize> = HashMap::new();
        for event in nearby.iter().filter(|event| event.ends().any(|end| lanes.contains(&end))) {
            event.ends().for_each(|end| *ties.entry(end).or_default() += 1);
        }
        let candidates = nearby.iter().flat_map(Event::ends).filter(|end| !lanes.contains(end));
        match candidates.min_by_key(|end| std::cmp::Reverse(ties.get(end))) {
            Some(closest) => lanes.push(closest),
            None => break,
        }
    }
    lanes.into_iter().cloned().collect()
}

fn opens_exchange(event: &Event) -> bool {
    matches!(event.kind, EventKind::Activate | EventKind::Timer)
}

/// A start a little before the loss, at the opening of an exchange if one is near.
fn start_before(events: &[Event], loss: usize) -> usize {
    let earliest = loss.saturating_sub(DEFAULT_EVENTS / 2);
    earliest + events[earliest..loss].iter().position(opens_exchange).unwrap_or(0)
}

/// An end at about `length` that does not split an exchange.
fn end_of_exchange(events: &[Event], length: usize) -> usize {
    length + events.iter().skip(length).take(8).position(opens_exchange).unwrap_or(0)
}
