//! The times for which the edges of a GEXF file exist.

use crate::attributes::{Cell, Column};
use crate::error::{Error, quoted};
use crate::read::time_columns::Bounds;
use crate::read::xml::Tag;
use crate::read::{Parsed, ReadOptions};

const TIMES: [&str; 7] =
    ["start", "startopen", "end", "endopen", "timestamp", "timestamps", "intervals"];

pub(super) fn has_times(tag: &Tag<'_>) -> bool {
    TIMES.iter().any(|name| matches!(tag.attribute(name), Ok(Some(_))))
}

/// One time for which an edge exists. What the file leaves out is empty.
#[derive(Clone, Default)]
struct Spell {
    edge: usize,
    line: u32,
    start: Bound,
    end: Bound,
    timestamp: String,
}

#[derive(Clone, Default)]
struct Bound {
    time: String,
    /// Whether the spell leaves out this time itself.
    is_open: bool,
}

impl Bound {
    fn closed(time: &str) -> Self {
        Self { time: time.to_owned(), is_open: false }
    }

    fn of(tag: &Tag<'_>, name: &str) -> Result<Self, Error> {
        Ok(match (tag.attribute(name)?, tag.attribute(&format!("{name}open"))?) {
            (Some(time), _) => Self::closed(&time),
            (_, open) => Self { is_open: open.is_some(), time: open.unwrap_or_default().into() },
        })
    }

    fn or(self, other: &Self) -> Self {
        if self.time.is_empty() { other.clone() } else { self }
    }
}

impl Spell {
    fn of(edge: usize, tag: &Tag<'_>) -> Result<Self, Error> {
        Ok(Self {
            edge,
            line: tag.line,
            start: Bound::of(tag, "start")?,
            end: Bound::of(tag, "end")?,
            timestamp: tag.attribute("timestamp")?.unwrap_or_default().into(),
        })
    }

    fn times(&self) -> [&str; 3] {
        [&self.start.time, &self.end.time, &self.timestamp]
    }
}

/// One or more for each edge, in the order of the edges.
#[derive(Default)]
pub(super) struct Spells {
    listed: Vec<Spell>,
    /// Whether the latest edge has only the times on its own element so far.
    are_provisional: bool,
    /// The graph's own, which stands in for a start or an end that is left out.
    whole: Spell,
    zone: Option<String>,
}

impl Spells {
    pub fn graph(&mut self, tag: &Tag<'_>) -> Result<(), Error> {
        self.whole = Spell::of(0, tag)?;
        self.zone = tag.attribute("timezone")?.map(String::from);
        Ok(())
    }

    pub fn edge(&mut self, edge: usize, tag: &Tag<'_>) -> Result<(), Error> {
        let (own, before) = (Spell::of(edge, tag)?, self.listed.len());
        for interval in items(tag, "intervals")? {
            let [start, end] = &interval[..] else {
                let problem = "an interval is not a start and an end";
                return Err(Error::new(problem, "write intervals=\"<[1, 2]; [7, 8]>\""));
            };
            self.listed.push(Spell { start: start.clone(), end: end.clone(), ..own.clone() });
        }
        for Bound { time, .. } in items(tag, "timestamps")?.into_iter().flatten() {
            self.listed.push(Spell { timestamp: time, ..own.clone() });
        }
        if self.listed.len() == before {
            self.listed.push(own);
        }
        self.are_provisional = true;
        Ok(())
    }

    /// An edge that lists its spells has no other times.
    pub fn spell(&mut self, edge: usize, tag: &Tag<'_>) -> Result<(), Error> {
        if std::mem::take(&mut self.are_provisional) {
            while self.listed.pop_if(|spell| spell.edge == edge).is_some() {}
        }
        self.listed.push(Spell::of(edge, tag)?);
        Ok(())
    }

    /// Makes each spell an edge, with its times as attributes.
    pub fn apply(mut self, parsed: &mut Parsed, options: &ReadOptions) {
        let is_chosen =
            |role| options.columns.get(role).is_some_and(|it| it.eq_ignore_ascii_case(role));
        let has_times = self.listed.iter().any(|spell| spell.times() != [""; 3]);
        if has_times && is_chosen("start") && is_chosen("end") {
            let [outset, never] = ["-Inf", "Inf"].map(Bound::closed);
            let (first, last) = (self.whole.start.or(&outset), self.whole.end.or(&never));
            for spell in &mut self.listed {
                let instant = Bound::closed(&std::mem::take(&mut spell.timestamp));
                spell.start = std::mem::take(&mut spell.start).or(&instant).or(&first);
                spell.end = std::mem::take(&mut spell.end).or(&instant).or(&last);
                let bounds =
                    Bounds { holds_start: !spell.start.is_open, holds_end: !spell.end.is_open };
                parsed.bounds.push(bounds);
            }
        }
        let graph = &mut parsed.graph;
        *graph = graph.with_copies_of(&self.listed.iter().map(|it| it.edge).collect::<Vec<_>>());
        graph.lines = self.listed.iter().map(|spell| spell.line).collect();
        for (place, name) in ["start", "end", "timestamp"].into_iter().enumerate() {
            let cells = (0..).zip(&self.listed);
            let column: Column = cells
                .map(|(row, it)| Cell { row, line: it.line, text: it.times()[place] })
                .collect();
            if column.filled() > 0 {
                graph.edge_attributes.set(name, column);
            }
        }
        if let Some(zone) = self.zone.filter(|zone| zone.contains('/')) {
            graph.notes.push(format!(
                "the summer time of the time zone {} is not applied, so a span over a change of the \
                 clocks is off by that change; write each time with its offset, as in T09:00:00+01:00",
                quoted(&zone)
            ));
        }
    }
}

/// The times in each pair of brackets of a list such as `<[1, 2]; [7, 8)>`.
fn items(tag: &Tag<'_>, name: &str) -> Result<Vec<Vec<Bound>>, Error> {
    let list = tag.attribute(name)?.unwrap_or_default();
    let item = |item: &str| {
        let bound = |text: &str| Bound {
            time: text.trim_matches(['[', ']', '(', ')', '"', '\'', ' ']).to_owned(),
            is_open: text.contains(['(', ')']),
        };
        item.split(',').map(bound).collect()
    };
    let inside = list.trim().trim_matches(['<', '>']).split(';').map(str::trim);
    Ok(inside.filter(|item| !item.is_empty()).map(item).collect())
}
