//! Node-link JSON, as networkx and d3 have it: a list of `nodes`, and one of `links` or `edges`.

mod record;

use ergonet_text::listed;
use serde_json::value::RawValue;

use self::record::{Field, Record, Scalar};
use super::Parsed;
use super::cursor::Lines;
use super::foreign::{CONVERT, unread};
use super::roster::Roster;
use crate::attributes::{Cell, ValueType};
use crate::builder::{Builder, Owner};
use crate::error::{Error, quoted};
use crate::names::Names;

const END_KEYS: [[&str; 2]; 2] = [["source", "target"], ["from", "to"]];

/// Keys that show another layout of a graph in JSON.
const OTHER_LAYOUTS: [(&str, &str); 5] = [
    ("adjacency", "networkx's adjacency JSON"),
    ("children", "a tree in JSON"),
    ("elements", "Cytoscape's JSON"),
    ("graphs", "the JSON Graph Format"),
    ("options", "graphology's JSON"),
];

pub(super) fn read(text: &str) -> Result<Parsed, Error> {
    let document = Document::parse(text)?;
    let mut reader = Reader {
        builder: Builder::for_text(text),
        roster: Roster::default(),
        lines: Lines::new(text),
        has_numbers_as_names: false,
    };
    let name_key = reader.name_key(&document.nodes)?;
    for (position, node) in document.nodes.iter().enumerate() {
        reader.node(node, position, name_key)?;
    }
    let by_position = reader.are_ends_positions(&document.links, name_key)?;
    if by_position && name_key.is_some() {
        let note = "the ends of each link are positions in the list of nodes, counted from 0";
        reader.builder.notes.push(note.to_owned());
    }
    for link in &document.links {
        reader.link(link, by_position)?;
    }
    let mut parsed = Parsed::uniform(reader.builder, document.directed);
    if !document.nodes.is_empty() {
        reader.roster.arrange(&mut parsed.graph)?;
    }
    if name_key.is_none() && !document.nodes.is_empty() {
        parsed.graph.notes.push("nodes are named by their positions, counted from 0".to_owned());
        parsed.graph.names = Names::Numbered { first: 0, count: document.nodes.len() as u32 };
    }
    Ok(parsed)
}

/// The parts of the file. Each node and link stays unparsed text until it is needed.
struct Document<'a> {
    nodes: Vec<&'a RawValue>,
    links: Vec<&'a RawValue>,
    directed: Option<bool>,
}

impl<'a> Document<'a> {
    fn parse(text: &'a str) -> Result<Self, Error> {
        let whole: &RawValue = serde_json::from_str(text).map_err(|fault| {
            let is_json = |line: &str| serde_json::from_str::<&RawValue>(line).is_ok();
            if text.lines().take(2).filter(|line| is_json(line)).count() == 2 {
                return unread("JSON Lines", CONVERT);
            }
            let problem = format!("the JSON is malformed ({fault})");
            Error::at(fault.line() as u32, problem, "correct it, or fetch the file again")
        })?;
        if let Ok(links) = serde_json::from_str(whole.get()) {
            return Ok(Self { nodes: Vec::new(), links, directed: None });
        }
        let top = Record::parse(whole)?;
        if let Some((_, kind)) = OTHER_LAYOUTS.iter().find(|(key, _)| top.get(key).is_some()) {
            return Err(unread(kind, "write it as node-link JSON, GraphML or CSV"));
        }
        let mut lines = Lines::new(text);
        let mut list = |key: &str| {
            let Some(raw) = top.get(key) else { return Ok(None) };
            serde_json::from_str(raw.get()).map(Some).map_err(|_| {
                let problem = format!("\"{key}\" is not a list");
                Error::at(lines.of(raw.get()), problem, "write it as [{…}, {…}]")
            })
        };
        let nodes = list("nodes")?.unwrap_or_default();
        let links = match (list("links")?, list("edges")?) {
            (Some(links), None) | (None, Some(links)) => links,
            (Some(_), Some(_)) => {
                return Err(Error::new("the JSON has both \"links\" and \"edges\"", "keep one"));
            }
            (None, None) => {
                let problem = "this JSON is not node-link data: it has no \"links\" or \"edges\"";
                return Err(Error::new(problem, "write it as node-link JSON, GraphML or CSV"));
            }
        };
        let directed = top.get("directed").map(|raw| {
            raw.get().parse().map_err(|_| {
                let problem = format!("directed is {}", quoted(raw.get()));
                Error::at(lines.of(raw.get()), problem, "write true or false")
            })
        });
        Ok(Self { nodes, links, directed: directed.transpose()? })
    }
}

struct Reader<'a> {
    builder: Builder,
    roster: Roster,
    lines: Lines<'a>,
    has_numbers_as_names: bool,
}

impl<'a> Reader<'a> {
    fn record(&mut self, raw: &'a RawValue) -> Result<(Record<'a>, u32), Error> {
        let line = self.lines.of(raw.get());
        Ok((Record::parse(raw).map_err(|error| error.on_line(line))?.flattened(), line))
    }

    /// The key that names the nodes. Older d3 files have none, or names that repeat.
    fn name_key(&mut self, nodes: &[&'a RawValue]) -> Result<Option<&'static str>, Error> {
        let mut names = crate::names::NameList::default();
        for node in nodes {
            let (record, _) = self.record(node)?;
            if record.get("id").is_some() {
                return Ok(Some("id"));
            }
            if let Some(name) = record.get("name") {
                names.intern(&Scalar::of(name).text);
            }
        }
        Ok((!nodes.is_empty() && names.len() == nodes.len()).then_some("name"))
    }

    fn node(&mut self, raw: &'a RawValue, position: usize, key: Option<&str>) -> Result<(), Error> {
        let (record, line) = self.record(raw)?;
        let name = match key {
            Some(key) => record.get(key).map(Scalar::of).unwrap_or_default(),
            None => Scalar { text: position.to_string().into(), value_type: None },
        };
        self.has_numbers_as_names |= name.value_type == Some(ValueType::Whole);
        let row = self.roster.declare(&mut self.builder, &name.text, line)?;
        self.attributes(&record, (Owner::Node, row, line), key.as_slice())
    }

    /// Whether links give their ends as positions in the list of nodes, as d3 once required.
    fn are_ends_positions(
        &mut self,
        links: &[&'a RawValue],
        name_key: Option<&str>,
    ) -> Result<bool, Error> {
        let names = self.builder.names.len();
        if names == 0 || self.has_numbers_as_names {
            return Ok(false);
        }
        let (mut are_names, mut are_positions, mut doubt) = (true, true, None);
        for link in links {
            let (record, line) = self.record(link)?;
            for end in ends(&record, line)?.1 {
                if end.value_type != Some(ValueType::Whole) {
                    return Ok(false);
                }
                let named = self.builder.names.find(&end.text).map(|node| node as usize);
                let placed = end.text.parse().ok().filter(|&position| position < names);
                are_names &= named.is_some();
                are_positions &= placed.is_some();
                doubt = doubt.or((named != placed).then_some(line));
            }
        }
        match doubt {
            Some(line) if are_names && are_positions && name_key == Some("id") => Err(Error::at(
                line,
                "the ends are numbers and the ids are text, so they may be positions or ids",
                "put the ends in quotes if they are ids, or else write the ids in their place",
            )),
            Some(_) => Ok(are_positions || !are_names),
            None => Ok(false),
        }
    }

    fn link(&mut self, raw: &'a RawValue, by_position: bool) -> Result<(), Error> {
        let (record, line) = self.record(raw)?;
        let (keys, ends) = ends(&record, line)?;
        let [source, target] = ends.map(|end| {
            if !by_position {
                return Ok(self.builder.node(&end.text));
            }
            let nodes = self.builder.names.len();
            end.text.parse().ok().filter(|&position: &u32| (position as usize) < nodes).ok_or_else(
                || {
                    let problem = format!("the link names {}, which is no node", quoted(&end.text));
                    Error::at(line, problem, format!("use a position from 0 to {}", nodes - 1))
                },
            )
        });
        let row = self.builder.edge_count() as u32;
        self.builder.edge(source?, target?, line);
        self.attributes(&record, (Owner::Edge, row, line), &keys)
    }

    fn attributes(
        &mut self,
        record: &Record<'_>,
        (owner, row, line): (Owner, u32, u32),
        taken: &[&str],
    ) -> Result<(), Error> {
        for Field { key, value } in record.fields().filter(|field| !taken.contains(&&*field.key)) {
            let Scalar { text, value_type } = Scalar::of(value);
            self.builder.typed_cell(owner, key, Cell { row, line, text: &text }, value_type)?;
        }
        Ok(())
    }
}

/// The keys of a link's ends, and what they hold.
fn ends<'a>(link: &Record<'a>, line: u32) -> Result<([&'static str; 2], [Scalar<'a>; 2]), Error> {
    // A running d3 simulation replaces each end with the node itself.
    let end = |key| {
        let raw = link.get(key)?;
        let node = raw.get().starts_with('{').then(|| Record::parse(raw).ok()).flatten();
        let name = node.and_then(|node| node.get("id").or(node.get("name")));
        Some(Scalar::of(name.unwrap_or(raw))).filter(|end| !end.text.is_empty())
    };
    let found = END_KEYS.into_iter().find_map(|keys| Some((keys, [end(keys[0])?, end(keys[1])?])));
    found.ok_or_else(|| {
        let keys = listed(link.fields().map(|field| &field.key));
        let problem = format!("the JSON link with the keys [{keys}] lacks a source or a target");
        Error::at(line, problem, "name its ends \"source\" and \"target\"")
    })
}
