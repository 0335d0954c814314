//! Traces in which one row starts a contact and another ends it.

use ergonet_text::counted;
use rustc_hash::FxHashMap;

use super::Timing;
use super::time_columns::TimeColumns;
use super::timeline::Timeline;
use crate::attributes::Column;
use crate::contacts::Contacts;
use crate::error::{Error, quoted};
use crate::graph::Graph;
use crate::headings::{has_any, placeholder_number, words};

/// The attribute that tells apart the contacts of one pair over several radios.
pub(super) const INTERFACE: &str = "interface";

/// Under another heading, such as `vote` or `sign`, the same words are no events.
const HEADINGS: &str = "event events action op operation state status type change connection link";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Dialect {
    /// `up` and `down`. A contact lasts until it goes down.
    One,
    /// `+` and `-`. A contact lasts one snapshot, unless a `-` says how long.
    Dynetx,
}

impl Dialect {
    /// Whether the cell starts a contact or ends one, if it does either.
    fn starts(self, cell: &str) -> Option<bool> {
        let [start, end] = match self {
            Self::One => ["up", "down"],
            Self::Dynetx => ["+", "-"],
        };
        let is = |word| cell.eq_ignore_ascii_case(word);
        (is(start) || is(end)).then(|| is(start))
    }

    /// That of most of these cells.
    fn of<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> Option<Self> {
        [Self::One, Self::Dynetx].into_iter().find(|dialect| {
            let known = cells.clone().filter_map(|cell| dialect.starts(cell));
            known.clone().any(|starts| starts) && 2 * known.count() > cells.clone().count()
        })
    }
}

pub(super) fn are_events<'a>(cells: impl Iterator<Item = &'a str> + Clone) -> bool {
    Dialect::of(cells).is_some()
}

pub(super) struct Events {
    attribute: String,
    dialect: Dialect,
    /// Whether each row starts a contact.
    starts: Vec<bool>,
}

impl Events {
    /// The events, if an attribute holds them.
    pub fn of(graph: &mut Graph) -> Result<Option<Self>, Error> {
        const SAMPLE: usize = 200;
        for (name, column) in graph.edge_attributes.iter() {
            let sample: Vec<&str> = column.cells().take(SAMPLE).map(|cell| cell.text).collect();
            let Some(dialect) = Dialect::of(sample.into_iter()) else { continue };
            if placeholder_number(name).is_none() && !has_any(&words(name), HEADINGS) {
                graph.notes.push(format!(
                    "every row is a contact; if {} says when contacts start and end, head it \"event\"",
                    quoted(name)
                ));
                continue;
            }
            let read = |(cell, &line): (Option<&str>, &u32)| {
                let cell = cell.unwrap_or_default();
                dialect.starts(cell).ok_or_else(|| {
                    let problem = format!("{} neither starts nor ends a contact", quoted(cell));
                    Error::at(line, problem, "write it as the other rows do, or remove the row")
                })
            };
            let cells = column.texts(graph.edges.len()).into_iter().zip(&graph.lines);
            let starts = cells.map(read).collect::<Result<_, _>>()?;
            return Ok(Some(Self { attribute: name.to_owned(), dialect, starts }));
        }
        Ok(None)
    }

    /// Gives each row that starts a contact its span, and takes the other rows out of the graph.
    pub fn into_spans(
        self,
        graph: &mut Graph,
        columns: &TimeColumns<String>,
        timing: &Timing,
    ) -> Result<Timeline, Error> {
        let instants = Timing { slot: timing.slot.or(Some(1)), ..timing.clone() };
        let Timeline { mut spans, mut notes, .. } = Timeline::of(graph, columns, &[], &instants)?;
        let mut order: Vec<usize> = (0..spans.len()).collect();
        order.sort_by_key(|&row| spans[row].start);
        let mut horizon = order.last().map_or(0, |&row| spans[row].start);
        let (pairs, interfaces) = (graph.first_occurrences(), graph.edge_texts(INTERFACE));
        // The row that began each link's latest contact.
        let mut latest = FxHashMap::default();
        let (mut kept, mut has_end) = (self.starts.clone(), vec![false; spans.len()]);
        let mut idle = Vec::new();
        for row in order {
            let link = (pairs[row], interfaces.as_ref().and_then(|names| names[row]));
            let begun = latest.get(&link).copied();
            let open = begun.filter(|&first: &usize| !has_end[first]);
            match (self.dialect, self.starts[row], open, begun) {
                (Dialect::One, true, Some(_), _) | (Dialect::One, false, None, _) => {
                    kept[row] = false;
                    idle.push(graph.lines[row]);
                }
                (_, true, ..) => drop(latest.insert(link, row)),
                (.., Some(first)) => (spans[first].end, has_end[first]) = (spans[row].start, true),
                (.., None) => {
                    // DyNetx never writes this, and a signed network does.
                    graph.notes.push(format!(
                        "every row is a contact, since the - on line {} follows no + of its pair",
                        graph.lines[row]
                    ));
                    return Timeline::of(graph, columns, &[], timing);
                }
            }
        }
        notes.push(match self.dialect {
            Dialect::One => "a contact lasts from its \"up\" to its \"down\"".to_owned(),
            Dialect::Dynetx => "a contact lasts from its + to its -; \
                if these are no events, head their column \"sign\""
                .to_owned(),
        });
        if let Some(line) = idle.first() {
            let rows = counted(idle.len(), "event");
            notes.push(format!("skipped {rows} that left a link as it was, as on line {line}"));
        }
        let unended: Vec<usize> =
            (0..spans.len()).filter(|&row| kept[row] && !has_end[row]).collect();
        if let Some(&first) = unended.first() {
            let fate = match self.dialect {
                Dialect::Dynetx if timing.slot.is_none() => {
                    let problem = "no - follows this +, so it lasts one snapshot, as in DyNetx";
                    let cure = "set graph.slot to the length of a snapshot, such as \"1s\"";
                    return Err(Error::at(graph.lines[first], problem, cure));
                }
                Dialect::Dynetx => {
                    horizon = unended.iter().map(|&row| spans[row].end).fold(horizon, u64::max);
                    "one slot, as in DyNetx"
                }
                Dialect::One => {
                    unended.iter().for_each(|&row| spans[row].end = Contacts::NEVER);
                    "for ever"
                }
            };
            notes.push(format!(
                "took {} with no end to last {fate}",
                counted(unended.len(), "contact")
            ));
        }
        graph.edge_attributes.set(&self.attribute, Column::default());
        graph.retain_edges(|row| kept[row]);
        let spans =
            spans.into_iter().zip(kept).filter_map(|(span, is_kept)| is_kept.then_some(span));
        Ok(Timeline { spans: spans.collect(), horizon, notes })
    }
}
