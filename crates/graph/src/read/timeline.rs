//! From the cells of a contact trace to each row's span in a run's time.

use std::ops::Range;

use ergonet_text::counted;

use super::Timing;
use super::time_columns::{Bounds, TimeColumns};
use crate::contacts::Contacts;
use crate::error::{Error, quoted};
use crate::graph::Graph;
use crate::headings::words;
use crate::moments::{Kind, SECOND, TimeUnit, extent, moment, spell_seconds, spell_unix_time};
use crate::notation::is_missing;

/// Where simulated time ends.
const END_OF_TIME: i128 = 9_000_000_000 * SECOND;
/// As a Unix time, this is in the year 5138.
const BEYOND_UNIX_SECONDS: i128 = 100_000_000_000 * SECOND;

/// A cell that holds a time.
#[derive(Clone, Copy)]
struct Stamp<'a> {
    text: &'a str,
    line: u32,
    kind: Kind,
    nanos: i128,
}

/// A start and an end. Without one, the span is endless on that side, or lasts a slot.
type Row<'a> = [Option<Stamp<'a>>; 2];

pub(super) struct Timeline {
    pub spans: Vec<Range<u64>>,
    pub horizon: u64,
    pub notes: Vec<String>,
}

impl Timeline {
    pub fn of(
        graph: &Graph,
        columns: &TimeColumns<String>,
        bounds: &[Bounds],
        timing: &Timing,
    ) -> Result<Self, Error> {
        let rows = rows(graph, columns, timing.unit.unwrap_or_default())?;
        let Some(&earliest) = rows.iter().flatten().flatten().min_by_key(|time| time.nanos) else {
            return Err(Error::new("the file has no contacts", "add some edges with times"));
        };
        check_unit(&rows, earliest, &columns.start, timing.unit)?;
        if columns.end.is_none() && timing.slot.is_none() {
            return Err(ask_for_slot(&rows));
        }
        let mut notes = Vec::new();
        let origin = origin(earliest, timing, &mut notes)?;
        let since_origin = |nanos: i128, stamp: Stamp<'_>| {
            let (fault, cure) = match nanos - origin {
                since @ 0..=END_OF_TIME => return Ok(since as u64),
                ..0 if timing.origin.is_none() => {
                    ("is negative", "correct it, or set graph.origin = \"first\"")
                }
                ..0 => ("is before graph.origin", "remove the row, or set an earlier origin"),
                _ => (
                    "leads past 285 years, where simulated time ends",
                    "check graph.time_unit and graph.origin, or leave an end empty for no end",
                ),
            };
            Err(Error::at(stamp.line, format!("the time {} {fault}", quoted(stamp.text)), cure))
        };
        let (mut spans, mut horizon) = (Vec::with_capacity(rows.len()), 0);
        for (row, &[start, end]) in rows.iter().enumerate() {
            let Bounds { holds_start, holds_end } =
                bounds.get(row).copied().unwrap_or(Bounds { holds_start: true, holds_end: false });
            let place = |time: Stamp<'_>, is_after: bool| {
                let past = if is_after { extent(time.text, time.kind) } else { 0 };
                since_origin(time.nanos + past, time)
            };
            let from = start.map_or(Ok(0), |start| place(start, !holds_start))?;
            let until = match (end, start.zip(timing.slot)) {
                (Some(end), _) => Some(place(end, holds_end)?),
                (_, Some((start, slot))) => {
                    Some(since_origin(start.nanos + i128::from(slot), start)?)
                }
                _ => None,
            };
            horizon = horizon.max(until.unwrap_or(from));
            spans.push(from..until.unwrap_or(Contacts::NEVER));
        }
        if spans.iter().all(Range::is_empty) {
            let cure = "set graph.columns.time and graph.slot in place of the start and the end";
            let problem = "every contact ends as it starts, so no edge ever exists";
            return Err(Error::new(problem, cure));
        }
        let mut note = |holds: fn(&&Range<u64>) -> bool, verb: &str, rest: &str| {
            let rows = spans.iter().filter(holds).count();
            notes.extend((rows > 0).then(|| format!("{verb} {} {rest}", counted(rows, "row"))));
        };
        note(|span| span.end == Contacts::NEVER, "took", "with no end to last for ever");
        note(|span| span.is_empty(), "took no contact from", "whose end equals the start");
        Ok(Self { spans, horizon, notes })
    }
}

fn rows<'a>(
    graph: &'a Graph,
    columns: &TimeColumns<String>,
    unit: TimeUnit,
) -> Result<Vec<Row<'a>>, Error> {
    let starts = graph.edge_texts(&columns.start);
    let ends = columns.end.as_ref().and_then(|name| graph.edge_texts(name));
    // A column of ends that is empty throughout is no attribute.
    let has_ends = columns.end.is_some();
    let start_role = if has_ends { "start" } else { "time" };
    let mut first: Option<Stamp<'_>> = None;
    let mut rows = Vec::with_capacity(graph.edges.len());
    for row in 0..graph.edges.len() {
        let line = graph.lines.get(row).copied().unwrap_or_default();
        let [start, end] = [&starts, &ends]
            .map(|texts| texts.as_ref().and_then(|it| it[row]).filter(|text| !is_missing(text)));
        let mut stamp = |text: Option<&'a str>, role: &str, endless: f64| {
            // `1e999` is a slip, and no infinity.
            let is_endless = |text: &str| {
                has_ends && !text.contains(['e', 'E']) && text.trim().parse() == Ok(endless)
            };
            let Some(text) = text.filter(|text| !is_endless(text)) else { return Ok(None) };
            let (kind, nanos) = moment(text, unit, role).map_err(|error| error.on_line(line))?;
            let stamp = Stamp { text, line, kind, nanos };
            let first = *first.get_or_insert(stamp);
            if kind != first.kind {
                let problem = mismatch(&format!("the {role} {}", quoted(text)), kind, first);
                return Err(Error::at(line, problem, "write all times in one way"));
            }
            Ok(Some(stamp))
        };
        if start.is_none() {
            let or_ever = if has_ends { " (-Inf is from the outset)" } else { "" };
            let cure = format!("fill it in{or_ever}, or remove the edge");
            return Err(Error::at(line, format!("the edge has no {start_role}"), cure));
        }
        let start = stamp(start, start_role, f64::NEG_INFINITY)?;
        let end = stamp(end, "end", f64::INFINITY)?;
        if let Some((start, end)) = start.zip(end).filter(|(start, end)| end.nanos < start.nanos) {
            let (end, start) = (quoted(end.text), quoted(start.text));
            let cure = "swap them, or if the column holds durations, add the start to each";
            let problem = format!("the end {end} is before the start {start}");
            return Err(Error::at(line, problem, cure));
        }
        rows.push([start, end]);
    }
    Ok(rows)
}

fn mismatch(what: &str, kind: Kind, other: Stamp<'_>) -> String {
    let (kind, other_kind) = (kind.description(), other.kind.description());
    format!("{what} is {kind}, but {} on line {} is {other_kind}", quoted(other.text), other.line)
}

/// Refuses to take numbers as seconds where there is a sign that they are not.
fn check_unit(
    rows: &[Row<'_>],
    earliest: Stamp<'_>,
    heading: &str,
    unit: Option<TimeUnit>,
) -> Result<(), Error> {
    let Stamp { text, line, kind, nanos } = earliest;
    if kind != Kind::Number && unit.is_some() {
        let problem = "graph.time_unit applies to numbers, and the times are dates";
        return Err(Error::new(problem, "remove it").for_key("graph.time_unit"));
    }
    if kind != Kind::Number || unit.is_some() || text.ends_with(char::is_alphabetic) {
        return Ok(());
    }
    let heading_words = words(&heading.replace(['(', '['], " "));
    let named = heading_words.iter().rev().find_map(|word| TimeUnit::called(word));
    let is_packed_date = matches!(text.len(), 8 | 12 | 14)
        && (text.starts_with("19") || text.starts_with("20"))
        && text.bytes().all(|byte| byte.is_ascii_digit())
        && moment(&[&text[..4], &text[4..6], &text[6..8]].join("-"), TimeUnit::S, "").is_ok();
    let ask = |sign: String, unit: TimeUnit| {
        let cure = format!("set graph.time_unit = \"{}\", or \"s\" for seconds", unit.name());
        Err(Error::at(line, sign, cure))
    };
    match named {
        Some(TimeUnit::S) => Ok(()),
        Some(unit) => ask(format!("{} does not seem to count seconds", quoted(heading)), unit),
        None if is_packed_date => Err(Error::at(
            line,
            format!("the time {} could be a date or a number", quoted(text)),
            "write dates as 2024-03-25, or set graph.time_unit for numbers",
        )),
        None if may_be_serial_dates(rows) => Err(Error::at(
            line,
            format!("the time {} could be a spreadsheet's count of days", quoted(text)),
            "set graph.time_unit = \"d\" if it is, or \"s\" for seconds",
        )),
        None if nanos >= BEYOND_UNIX_SECONDS => ask(
            format!("the time {} is too large for a Unix time in seconds", quoted(text)),
            match nanos / BEYOND_UNIX_SECONDS {
                ..1_000 => TimeUnit::Ms,
                1_000..1_000_000 => TimeUnit::Us,
                _ => TimeUnit::Ns,
            },
        ),
        None => Ok(()),
    }
}

/// Whether all times are days from 2000 to 2050, and some have the long fraction of a time of day.
fn may_be_serial_dates(rows: &[Row<'_>]) -> bool {
    let mut times = rows.iter().flatten().flatten();
    times.clone().all(|time| (36_526..54_789).contains(&(time.nanos / SECOND)))
        && times.any(|time| time.nanos % 1_000 != 0)
}

fn ask_for_slot(rows: &[Row<'_>]) -> Error {
    let mut times: Vec<i128> = rows.iter().flatten().flatten().map(|time| time.nanos).collect();
    times.sort_unstable();
    let gaps = times.windows(2).filter_map(|two| u64::try_from(two[1] - two[0]).ok());
    let cure = match gaps.filter(|&gap| gap > 0).min().map(spell_seconds) {
        Some(gap) => format!("set it, perhaps to \"{gap}s\", the least gap between two times"),
        None => "set it to a duration such as \"20s\"".to_owned(),
    };
    Error::new("a column of times needs graph.slot, which says how long each row lasts", cure)
        .for_key("graph.columns.time")
}

/// The moment that is time 0.
fn origin(earliest: Stamp<'_>, timing: &Timing, notes: &mut Vec<String>) -> Result<i128, Error> {
    let is_unix_time =
        earliest.kind == Kind::Number && earliest.nanos >= Contacts::LEAST_UNIX_TIME.into();
    match timing.origin.as_deref() {
        None if earliest.kind == Kind::Number && !is_unix_time => {
            if let Ok(first @ 1..) = u64::try_from(earliest.nanos) {
                notes.push(format!(
                    "the nodes start {} s before the first contact; graph.origin = \"first\" starts them with it",
                    spell_seconds(first)
                ));
            }
            Ok(0)
        }
        None | Some("first") => {
            let date = is_unix_time.then(|| spell_unix_time(earliest.nanos)).flatten();
            notes.push(format!(
                "time 0 is the earliest contact, {}{} on line {}; graph.origin can move it",
                quoted(earliest.text),
                date.map(|date| format!(" ({date})")).unwrap_or_default(),
                earliest.line
            ));
            Ok(earliest.nanos)
        }
        Some(text) => {
            let refuse = |problem: &str| {
                Error::new(problem, "write \"first\", or a time as the file does")
                    .for_key("graph.origin")
            };
            let (kind, nanos) = moment(text, timing.unit.unwrap_or_default(), "origin")
                .map_err(|error| refuse(error.problem()))?;
            if kind != earliest.kind && !is_unix_time {
                return Err(refuse(&mismatch("graph.origin", kind, earliest)));
            }
            if kind == Kind::LocalDate && is_unix_time {
                notes.push("took graph.origin as UTC, since it has no time zone".to_owned());
            }
            Ok(nanos)
        }
    }
}
