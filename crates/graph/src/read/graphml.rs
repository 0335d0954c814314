//! GraphML. Nested graphs are flattened, and entities are never expanded.

use std::borrow::Cow;
use std::fmt::Display;

use ergonet_text::terminal;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};
use rustc_hash::FxHashMap;

use super::Parsed;
use super::roster::Roster;
use crate::attributes::Cell;
use crate::builder::Builder;
use crate::error::{Error, quoted};
use crate::graph::Direction;
use crate::limits;

/// An open element.
enum Element {
    Root,
    Key(usize),
    Default(usize),
    Graph { directed: bool },
    Node(u32),
    Edge,
    Data { key: String, line: u32 },
    Skipped,
}

struct Key {
    name: String,
    for_nodes: bool,
    for_edges: bool,
    is_text: bool,
    default: String,
    line: u32,
}

struct Reader {
    builder: Builder,
    roster: Roster,
    directed: Vec<bool>,
    /// What the first graph says of its edges, once it is met.
    edge_default: Option<Option<bool>>,
    open: Vec<Element>,
    keys: Vec<Key>,
    /// Gephi gives a key for nodes and one for edges the same id.
    node_keys: FxHashMap<String, usize>,
    edge_keys: FxHashMap<String, usize>,
    defaulted_keys: Vec<usize>,
    /// The text of the open `data` or `default`, or `None` if it holds markup, as yEd's do.
    content: Option<String>,
}

pub(super) fn read(text: &str) -> Result<Parsed, Error> {
    let mut xml = quick_xml::Reader::from_str(text);
    xml.config_mut().expand_empty_elements = true;
    let mut reader = Reader {
        builder: Builder::for_text(text),
        roster: Roster::default(),
        directed: Vec::new(),
        edge_default: None,
        open: Vec::new(),
        keys: Vec::new(),
        node_keys: FxHashMap::default(),
        edge_keys: FxHashMap::default(),
        defaulted_keys: Vec::new(),
        content: None,
    };
    let (mut line, mut counted_to) = (1, 0);
    loop {
        let position = (xml.buffer_position() as usize).clamp(counted_to, text.len());
        line += memchr::memchr_iter(b'\n', &text.as_bytes()[counted_to..position]).count() as u32;
        counted_to = position;
        match xml.read_event().map_err(malformed) {
            Ok(Event::Eof) => return reader.finish(line),
            event => {
                event.and_then(|event| reader.handle(event, line)).map_err(|e| e.on_line(line))?
            }
        }
    }
}

impl Reader {
    fn handle(&mut self, event: Event<'_>, line: u32) -> Result<(), Error> {
        match event {
            Event::Start(_) if self.open.len() == limits::DEPTH => {
                return Err(limits::too_deep(line));
            }
            Event::Start(tag) => {
                let element = self.start(&tag, line)?;
                let takes_text = matches!(element, Element::Data { .. } | Element::Default(_));
                self.content = takes_text.then(String::new);
                self.open.push(element);
            }
            Event::End(_) => self.end()?,
            Event::Text(text) => self.add_text(&String::from_utf8_lossy(&text)),
            Event::CData(text) => self.add_text(&String::from_utf8_lossy(&text)),
            Event::GeneralRef(name) => {
                let entity = format!("&{};", String::from_utf8_lossy(&name));
                self.add_text(&unescape(&entity).map_err(malformed)?);
            }
            Event::DocType(text) if String::from_utf8_lossy(&text).contains("<!ENTITY") => {
                let cure = "write their text in place, and remove the DOCTYPE";
                return Err(Error::new(
                    "the file defines XML entities, which are not expanded",
                    cure,
                ));
            }
            _ => {}
        }
        Ok(())
    }

    fn add_text(&mut self, text: &str) {
        if let Some(content) = &mut self.content {
            content.push_str(text);
        }
    }

    fn start(&mut self, tag: &BytesStart<'_>, line: u32) -> Result<Element, Error> {
        Ok(match (self.open.last(), tag.local_name().as_ref()) {
            (Some(Element::Skipped | Element::Data { .. } | Element::Default(_)), _) => {
                Element::Skipped
            }
            (None, b"graphml") => Element::Root,
            (None, _) => {
                return Err(Error::new(
                    "this XML is not GraphML",
                    "export the graph as GraphML or CSV",
                ));
            }
            (_, b"key") => self.key(tag, line)?,
            (Some(&Element::Key(key)), b"default") => Element::Default(key),
            (Some(Element::Root), b"graph") if self.edge_default.is_some() => {
                self.builder
                    .notes
                    .push(format!("read only the first graph, not that on line {line}"));
                Element::Skipped
            }
            (Some(Element::Root | Element::Node(_)), b"graph") => {
                let stated = flag(tag, "edgedefault", "directed", "undirected")?;
                let outer = *self.edge_default.get_or_insert(stated);
                Element::Graph { directed: stated.or(outer).unwrap_or(true) }
            }
            (Some(Element::Graph { .. }), b"node") => self.node(tag, line)?,
            (Some(&Element::Graph { directed }), b"edge") => self.edge(tag, directed, line)?,
            (Some(Element::Node(_) | Element::Edge), b"data") => {
                Element::Data { key: required(tag, "key")?.into_owned(), line }
            }
            (_, b"hyperedge") => {
                return Err(Error::new("a hyperedge has no meaning here", "replace it with edges"));
            }
            (_, b"node" | b"edge" | b"graph") => {
                let cure = "put nodes and edges directly in a <graph>, and close each one";
                return Err(Error::new("the element is out of place", cure));
            }
            _ => Element::Skipped,
        })
    }

    fn key(&mut self, tag: &BytesStart<'_>, line: u32) -> Result<Element, Error> {
        let id = required(tag, "id")?.into_owned();
        let domain = attribute(tag, "for")?.unwrap_or("all".into());
        let key = Key {
            name: attribute(tag, "attr.name")?.map_or(id.clone(), Cow::into_owned),
            for_nodes: matches!(&*domain, "node" | "all"),
            for_edges: matches!(&*domain, "edge" | "all"),
            is_text: attribute(tag, "attr.type")?.is_some_and(|kind| kind == "string"),
            default: String::new(),
            line,
        };
        let index = self.keys.len();
        // A key used outside its domain still has a name, but never displaces the right one.
        for (keys, applies) in
            [(&mut self.node_keys, key.for_nodes), (&mut self.edge_keys, key.for_edges)]
        {
            if applies || !keys.contains_key(&id) {
                keys.insert(id.clone(), index);
            }
        }
        self.keys.push(key);
        Ok(Element::Key(index))
    }

    fn node(&mut self, tag: &BytesStart<'_>, line: u32) -> Result<Element, Error> {
        let row = self.roster.declare(&mut self.builder, &required(tag, "id")?, line)?;
        for key in self.defaulted_keys.iter().map(|&key| &self.keys[key]) {
            let text = if key.for_nodes { key.default.as_str() } else { "" };
            self.builder.node_cell(&key.name, Cell { row, line: key.line, text })?;
        }
        Ok(Element::Node(row))
    }

    fn edge(&mut self, tag: &BytesStart<'_>, default: bool, line: u32) -> Result<Element, Error> {
        let source = self.builder.node(&required(tag, "source")?);
        let target = self.builder.node(&required(tag, "target")?);
        self.builder.edge(source, target, line);
        self.directed.push(flag(tag, "directed", "true", "false")?.unwrap_or(default));
        for key in self.defaulted_keys.iter().map(|&key| &self.keys[key]) {
            let text = if key.for_edges { key.default.as_str() } else { "" };
            self.builder.edge_cell(&key.name, text, key.line)?;
        }
        // Some writers put a weight on the element itself.
        if let Some(weight) = attribute(tag, "weight")? {
            self.builder.edge_cell("weight", &weight, line)?;
        }
        Ok(Element::Edge)
    }

    fn end(&mut self) -> Result<(), Error> {
        let (closed, Some(content)) = (self.open.pop(), self.content.take()) else { return Ok(()) };
        match (closed, self.open.last()) {
            (Some(Element::Default(key)), _) => {
                content.trim().clone_into(&mut self.keys[key].default);
                self.defaulted_keys.push(key);
            }
            (Some(Element::Data { key: id, line }), Some(owner)) => {
                let keys =
                    if matches!(owner, Element::Edge) { &self.edge_keys } else { &self.node_keys };
                let key = keys.get(&id).map(|&key| &self.keys[key]);
                let name = key.map_or(&id, |key| &key.name);
                let text =
                    if key.is_some_and(|key| key.is_text) { &content } else { content.trim() };
                match *owner {
                    Element::Node(row) => self.builder.node_cell(name, Cell { row, line, text })?,
                    _ => self.builder.edge_cell(name, text, line)?,
                }
            }
            _ => {}
        }
        Ok(())
    }

    fn finish(self, line: u32) -> Result<Parsed, Error> {
        if !self.open.is_empty() {
            let cure = "fetch it again, or close the open elements";
            return Err(Error::at(line, "the file ends before </graphml>", cure));
        }
        let stated = self.edge_default.flatten();
        let is_direction_stated = stated.is_some() || self.directed.contains(&false);
        let mut graph =
            self.builder.finish(Direction::each_or(self.directed, stated.unwrap_or(true)));
        self.roster.arrange(&mut graph)?;
        Ok(Parsed { is_direction_stated, ..Parsed::stated(graph) })
    }
}

fn attribute<'a>(tag: &'a BytesStart<'_>, name: &str) -> Result<Option<Cow<'a, str>>, Error> {
    let found = tag.try_get_attribute(name).map_err(malformed)?;
    found.map(|found| found.decode_and_unescape_value(tag.decoder()).map_err(malformed)).transpose()
}

fn required<'a>(tag: &'a BytesStart<'_>, name: &str) -> Result<Cow<'a, str>, Error> {
    attribute(tag, name)?.ok_or_else(|| {
        Error::new(format!("the element has no {name}"), format!("add {name}=\"…\""))
    })
}

fn flag(tag: &BytesStart<'_>, name: &str, yes: &str, no: &str) -> Result<Option<bool>, Error> {
    let Some(word) = attribute(tag, name)? else { return Ok(None) };
    match word.trim().to_lowercase().as_str() {
        said if said == yes || said == "1" => Ok(Some(true)),
        said if said == no || said == "0" => Ok(Some(false)),
        _ => Err(Error::new(
            format!("{name} is {}", quoted(&word)),
            format!("write \"{yes}\" or \"{no}\""),
        )),
    }
}

fn malformed(fault: impl Display) -> Error {
    let fault: String = fault.to_string().chars().take(200).collect();
    Error::new(
        format!("the XML is malformed ({})", terminal(&fault)),
        "correct it, or fetch the file again",
    )
}
