//! Node-link JSON, as networkx, d3 and graphology have it: a list of `nodes`, and one of `links` or `edges`.

mod record;

use ergonet_text::listed;
use serde_json::value::RawValue;

use self::record::{Record, Scalar, with_quoted_non_numbers};
use super::Parsed;
use super::cursor::Lines;
use super::foreign::{CONVERT, unread};
use super::roster::Roster;
use crate::attributes::ValueType;
use crate::builder::{Builder, Owner};
use crate::error::{Error, quoted};
use crate::graph::Direction;
use crate::names::{NameList, Names};

const END_KEYS: [[&str; 2]; 2] = [["source", "target"], ["from", "to"]];

/// Keys that show another layout of a graph in JSON.
const OTHER_LAYOUTS: [(&str, &str); 4] = [
    ("adjacency", "networkx's adjacency JSON"),
    ("children", "a tree in JSON"),
    ("elements", "Cytoscape's JSON"),
    ("graphs", "the JSON Graph Format"),
];

pub(super) fn read(text: &str) -> Result<Parsed, Error> {
    let text = &*with_quoted_non_numbers(text);
    let document = Document::parse(text)?;
    let builder = Builder::for_text(text);
    let mut reader = Reader { builder, lines: Lines::new(text), ..Reader::default() };
    let name_key = match reader.name_key(&document.nodes)? {
        usual if reader.are_ends_keys(&document, usual)? => Some("key"),
        usual => usual,
    };
    for (position, node) in document.nodes.iter().enumerate() {
        reader.node(node, position, name_key)?;
    }
    let by_position = reader.are_ends_positions(&document, name_key)?;
    if by_position && name_key.is_some() {
        let note = "the ends of each link are positions in the list of nodes, counted from 0";
        reader.builder.notes.push(note.to_owned());
    }
    for link in &document.links {
        reader.link(link, by_position)?;
    }
    let mut parsed = Parsed::uniform(reader.builder, document.directed);
    if document.directed != Some(false)
        && !document.is_from_networkx
        && reader.undirected.contains(&true)
    {
        parsed.graph.direction = Direction::each(reader.undirected.iter().map(|it| !it).collect());
        parsed.is_direction_stated = true;
    }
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
    is_from_networkx: bool,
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
            return Ok(Self { nodes: Vec::new(), links, directed: None, is_from_networkx: false });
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
        let options = top.get("options").and_then(|raw| Record::parse(raw).ok());
        let by_type = options.and_then(|it| it.get("type")).map(|it| it.get() != "\"undirected\"");
        let is_from_networkx = top.get("multigraph").is_some();
        Ok(Self { nodes, links, directed: directed.transpose()?.or(by_type), is_from_networkx })
    }
}

#[derive(Default)]
struct Reader<'a> {
    builder: Builder,
    roster: Roster,
    lines: Lines<'a>,
    has_numbers_as_names: bool,
    /// Whether each link says that it is undirected, as in graphology.
    undirected: Vec<bool>,
}

impl<'a> Reader<'a> {
    /// The key that names the nodes. Older d3 files have none, or names that repeat.
    fn name_key(&mut self, nodes: &[&'a RawValue]) -> Result<Option<&'static str>, Error> {
        let mut names = NameList::default();
        for node in nodes {
            let record = Record::item(node, &mut self.lines)?;
            if record.get("id").is_some() {
                return Ok(Some("id"));
            }
            if let Some(name) = record.get("name") {
                names.intern(&Scalar::of(name).text);
            }
        }
        Ok((!nodes.is_empty() && names.len() == nodes.len()).then_some("name"))
    }

    /// Whether links name the nodes by their `key`, as in graphology, rather than as is `usual`.
    fn are_ends_keys(
        &mut self,
        document: &Document<'a>,
        usual: Option<&str>,
    ) -> Result<bool, Error> {
        let (mut keys, mut only_count) = (NameList::default(), true);
        for (position, raw) in document.nodes.iter().enumerate() {
            let node = Record::parse(raw)?;
            let (Some(key), None) = (node.get("key"), node.get("id")) else { return Ok(false) };
            keys.intern(&Scalar::of(key).text);
            only_count &= key.get() == position.to_string();
        }
        if only_count {
            return Ok(false);
        }
        let (mut are_keys, mut are_texts) = (true, false);
        for link in &document.links {
            let record = Record::item(link, &mut self.lines)?;
            for end in Ends::of(&record)?.nodes {
                are_keys &= keys.find(&end.text).is_some();
                are_texts |= end.value_type == Some(ValueType::Text);
            }
        }
        Ok(are_keys || (are_texts && usual.is_none()))
    }

    fn node(&mut self, raw: &'a RawValue, position: usize, key: Option<&str>) -> Result<(), Error> {
        let record = Record::item(raw, &mut self.lines)?;
        let name = match key {
            Some(key) => record.get(key).map(Scalar::of).unwrap_or_default(),
            None => Scalar { text: position.to_string().into(), value_type: None },
        };
        self.has_numbers_as_names |= name.value_type == Some(ValueType::Whole);
        let row = self.roster.declare(&mut self.builder, &name.text, record.line)?;
        record.give_to(Owner::Node, row, key.as_slice(), &mut self.builder)
    }

    /// Whether links give their ends as positions in the list of nodes, as d3 once required.
    fn are_ends_positions(
        &mut self,
        document: &Document<'a>,
        name_key: Option<&str>,
    ) -> Result<bool, Error> {
        let names = self.builder.names.len();
        if names == 0 {
            return Ok(false);
        }
        let (mut are_names, mut are_positions, mut doubt) = (true, true, None);
        for link in &document.links {
            let record = Record::item(link, &mut self.lines)?;
            for end in Ends::of(&record)?.nodes {
                if end.value_type != Some(ValueType::Whole) {
                    return Ok(false);
                }
                let named = self.builder.names.find(&end.text).map(|node| node as usize);
                let placed = end.text.parse().ok().filter(|&position| position < names);
                are_names &= named.is_some();
                are_positions &= placed.is_some();
                doubt = doubt.or((named != placed).then_some(record.line));
            }
        }
        let are_ids = name_key != Some("name") || document.is_from_networkx;
        match doubt {
            Some(line) if self.has_numbers_as_names && are_names && are_positions && !are_ids => {
                Err(Error::at(
                    line,
                    "the ends and the names are numbers, so the ends may be positions or names",
                    "put the names in quotes if the ends are positions, or else write \"id\" for \"name\"",
                ))
            }
            _ if self.has_numbers_as_names => Ok(are_positions && !are_names),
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
        let record = Record::item(raw, &mut self.lines)?;
        let Ends { keys, nodes: [source, target] } = Ends::of(&record)?;
        let (line, nodes) = (record.line, self.builder.names.len());
        let mut node = |name: &str| match name.parse::<u32>() {
            _ if !by_position => Ok(self.builder.node(name)),
            Ok(position) if (position as usize) < nodes => Ok(position),
            _ => {
                let problem = format!("the link names {}, which is no node", quoted(name));
                Err(Error::at(line, problem, format!("use a position from 0 to {}", nodes - 1)))
            }
        };
        let (source, target) = (node(&source.text)?, node(&target.text)?);
        let row = self.builder.edge(source, target, line);
        self.undirected.push(record.get("undirected").is_some_and(|said| said.get() == "true"));
        record.give_to(Owner::Edge, row, &keys, &mut self.builder)
    }
}

/// The keys of a link's ends, and what they hold.
struct Ends<'a> {
    keys: [&'static str; 2],
    nodes: [Scalar<'a>; 2],
}

impl<'a> Ends<'a> {
    fn of(link: &Record<'a>) -> Result<Self, Error> {
        // A running d3 simulation replaces each end with the node itself.
        let end = |key| {
            let raw = link.get(key)?;
            let node = raw.get().starts_with('{').then(|| Record::parse(raw).ok()).flatten();
            let name = node.and_then(|node| node.get("id").or(node.get("name")));
            Some(Scalar::of(name.unwrap_or(raw))).filter(|end| !end.text.is_empty())
        };
        let under =
            |keys: [&'static str; 2]| Some(Self { keys, nodes: [end(keys[0])?, end(keys[1])?] });
        END_KEYS.into_iter().find_map(under).ok_or_else(|| {
            let keys = listed(link.fields.iter().map(|field| &field.key));
            let problem =
                format!("the JSON link with the keys [{keys}] lacks a source or a target");
            Error::at(link.line, problem, "name its ends \"source\" and \"target\"")
        })
    }
}
