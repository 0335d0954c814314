//! Which columns say when an edge exists.

use ergonet_text::{listed, suggestion};

use super::ReadOptions;
use crate::error::{Error, quoted};
use crate::graph::Graph;
use crate::headings::{plain, words};
use crate::moments::TimeUnit;
use crate::notation::{is_date, is_whole};

pub(super) const TIME_ROLES: [&str; 3] = ["time", "start", "end"];

/// The columns of a contact trace, by position or by name.
#[derive(Debug, Clone, Copy)]
pub(super) struct TimeColumns<T> {
    pub start: T,
    /// With none, each row lasts one slot.
    pub end: Option<T>,
}

/// Whether a span holds the times that bound it. In a table, it holds its start and not its end.
#[derive(Debug, Clone, Copy)]
pub(super) struct Bounds {
    pub holds_start: bool,
    pub holds_end: bool,
}

impl TimeColumns<usize> {
    pub fn contains(self, column: usize) -> bool {
        self.start == column || self.end == Some(column)
    }
}

/// Refuses keys that do not go together.
pub(super) fn check_keys(options: &ReadOptions) -> Result<(), Error> {
    const KEEP_ONE: &str = "keep graph.columns.time and graph.slot, or else the start and the end";
    const NAME_TIMES: &str =
        "set graph.columns.time and graph.slot, or graph.columns.start and graph.columns.end";
    let [time, start, end] = TIME_ROLES.map(|role| options.columns.contains_key(role));
    let timing = &options.timing;
    let (key, problem, cure) = if time && (start || end) {
        ("columns.time", "does not go with a start or an end", KEEP_ONE)
    } else if timing.slot.is_some() && (start || end) {
        ("slot", "does not go with a start or an end", KEEP_ONE)
    } else if start && !end {
        let cure = "set graph.columns.end, or else graph.columns.time and graph.slot";
        ("columns.start", "needs an end", cure)
    } else if end && !start {
        ("columns.end", "needs a start", "set graph.columns.start")
    } else if timing.slot == Some(0) {
        ("slot", "is 0, so no edge would ever exist", "give how long a row lasts, such as \"20s\"")
    } else if timing.unit.is_some() && !options.is_trace() {
        ("time_unit", "needs a column of times", NAME_TIMES)
    } else if timing.origin.is_some() && !options.is_trace() {
        ("origin", "needs a column of times", NAME_TIMES)
    } else {
        return Ok(());
    };
    Err(Error::new(format!("graph.{key} {problem}"), cure).for_key(format!("graph.{key}")))
}

/// The columns of a trace among those with these names. `find` takes a role and the user's choice.
pub(super) fn locate<T>(
    options: &ReadOptions,
    names: &[&str],
    find: impl Fn(&str, &str) -> Result<T, Error>,
) -> Result<TimeColumns<T>, Error> {
    let [time, start, end] =
        TIME_ROLES.map(|role| options.columns.get(role).map(|choice| find(role, choice)));
    if let Some(start) = time.or(start) {
        return Ok(TimeColumns { start: start?, end: end.transpose()? });
    }
    let problem = match names.iter().filter(|name| names_time(name)).collect::<Vec<_>>()[..] {
        [name] => return Ok(TimeColumns { start: find("time", name)?, end: None }),
        [] => "graph.slot needs a column of times, and none is named as one".to_owned(),
        ref several => format!("the time could be any of {}", listed(several)),
    };
    let cure = "set graph.columns.time to its name, or its position from 1";
    Err(Error::new(problem, cure).for_key("graph.slot"))
}

/// The attributes that hold the times, where the file has no columns.
pub(super) fn among_attributes(
    graph: &Graph,
    options: &ReadOptions,
) -> Result<TimeColumns<String>, Error> {
    let names = graph.edge_attributes();
    locate(options, &names, |role, choice| {
        graph.edge_attributes.find(choice).map(|(name, _)| name.to_owned()).ok_or_else(|| {
            let cure = match names[..] {
                [] => "remove the key, since the edges have no attributes".to_owned(),
                _ => suggestion(choice, &names),
            };
            let problem = format!("no edge has an attribute {} for the {role}", quoted(choice));
            Error::new(problem, cure).for_key(format!("graph.columns.{role}"))
        })
    })
}

/// How to make a static graph change, if its edges seem to have times.
pub(super) fn unused_times(graph: &Graph) -> Option<String> {
    let names = graph.edge_attributes();
    let side = |sides: [&str; 2]| {
        let is_side = |name: &&&str| {
            let stem = stem(name).replace("time", "").replace("date", "");
            sides.contains(&stem.strip_prefix('t').unwrap_or(&stem))
        };
        names.iter().find(is_side).map(|name| quoted(name))
    };
    let position = |name: &str| name.strip_prefix("column")?.parse::<usize>().ok();
    let keys = if let (Some(start), Some(end)) = (side(["start", "onset"]), side(["end", "stop"])) {
        format!("graph.columns.start = {start} and graph.columns.end = {end}")
    } else {
        let (name, _) = graph.edge_attributes.iter().find(|&(name, column)| {
            let first = column.cells().next().map_or("", |cell| cell.text);
            let is_unix_time = is_whole(first) && matches!(first.len(), 9 | 10);
            names_time(name) || (position(name).is_some() && (is_unix_time || is_date(first)))
        })?;
        let column = position(name).map_or_else(|| quoted(name), |at| at.to_string());
        format!("graph.columns.time = {column} and graph.slot")
    };
    Some(format!("the times play no role, so the graph is static; to make it change, set {keys}"))
}

pub(super) fn names_time(name: &str) -> bool {
    const NAMES: &str = "time t ts timestamp datetime date unixts unixtime unixtimestamp epoch";
    let stem = stem(name);
    NAMES.split(' ').any(|known| known == stem)
}

/// A heading in plain letters, without a unit such as `_ms`.
fn stem(name: &str) -> String {
    let mut words = words(name);
    words.retain(|word| TimeUnit::called(word).is_none());
    plain(&words.concat())
}
