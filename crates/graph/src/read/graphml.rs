//! GraphML. Nested graphs are flattened.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use super::Parsed;
use super::foreign::{CONVERT, unread};
use super::roster::Roster;
use super::xml::{self, Tag, Visitor};
use crate::attributes::{Cell, ValueType};
use crate::builder::{Builder, Owner};
use crate::error::{Error, quoted};
use crate::graph::Direction;

/// An open element.
enum Element {
    Root,
    Key(usize),
    Default(usize),
    Graph { directed: bool },
    Node(u32),
    Edge(u32),
    Data { key: String, line: u32 },
    Skipped,
}

struct Key {
    name: String,
    for_nodes: bool,
    for_edges: bool,
    value_type: Option<ValueType>,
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
    xml::walk(text, &mut reader)?;
    reader.finish()
}

impl Visitor for Reader {
    const ROOT: &'static str = "graphml";

    fn start(&mut self, tag: &Tag<'_>) -> Result<(), Error> {
        let element = self.element(tag)?;
        let takes_text = matches!(element, Element::Data { .. } | Element::Default(_));
        self.content = takes_text.then(String::new);
        self.open.push(element);
        Ok(())
    }

    fn text(&mut self, text: &str) {
        if let Some(content) = &mut self.content {
            content.push_str(text);
        }
    }

    fn end(&mut self) -> Result<(), Error> {
        let (closed, Some(content)) = (self.open.pop(), self.content.take()) else { return Ok(()) };
        match (closed, self.open.last()) {
            (Some(Element::Default(key)), _) => {
                content.trim().clone_into(&mut self.keys[key].default);
                self.defaulted_keys.push(key);
            }
            (Some(Element::Data { key: id, line }), Some(owner)) => {
                let (owner, row, keys) = match *owner {
                    Element::Node(row) => (Owner::Node, row, &self.node_keys),
                    Element::Edge(row) => (Owner::Edge, row, &self.edge_keys),
                    _ => return Ok(()),
                };
                let key = keys.get(&id).map(|&key| &self.keys[key]);
                let name = key.map_or(&id, |key| &key.name);
                let value_type = key.and_then(|key| key.value_type);
                let text =
                    if value_type == Some(ValueType::Text) { &content } else { content.trim() };
                self.builder.typed_cell(owner, name, Cell { row, line, text }, value_type)?;
            }
            _ => {}
        }
        Ok(())
    }
}

impl Reader {
    fn element(&mut self, tag: &Tag<'_>) -> Result<Element, Error> {
        let line = tag.line;
        Ok(match (self.open.last(), tag.name()) {
            (Some(Element::Skipped | Element::Data { .. } | Element::Default(_)), _) => {
                Element::Skipped
            }
            (None, "graphml") => Element::Root,
            (None, "graph") => return Err(unread("XGMML", CONVERT)),
            (None, "gxl") => return Err(unread("GXL", CONVERT)),
            (None, "RDF") => return Err(unread("RDF in XML", CONVERT)),
            (None, root) => {
                let problem = format!("this XML is not GraphML: it opens with {}", quoted(root));
                return Err(Error::new(problem, CONVERT));
            }
            (_, "key") => self.key(tag)?,
            (Some(&Element::Key(key)), "default") => Element::Default(key),
            (Some(Element::Root), "graph") if self.edge_default.is_some() => {
                self.builder
                    .notes
                    .push(format!("read only the first graph, not that on line {line}"));
                Element::Skipped
            }
            (Some(Element::Root | Element::Node(_)), "graph") => {
                let stated = tag.flag("edgedefault", "directed", "undirected")?;
                let outer = *self.edge_default.get_or_insert(stated);
                Element::Graph { directed: stated.or(outer).unwrap_or(true) }
            }
            (Some(Element::Graph { .. }), "node") => self.node(tag)?,
            (Some(&Element::Graph { directed }), "edge") => self.edge(tag, directed)?,
            (Some(Element::Node(_) | Element::Edge(_)), "data") => {
                Element::Data { key: tag.required("key")?.into_owned(), line }
            }
            (_, "hyperedge") => {
                return Err(Error::new("a hyperedge has no meaning here", "replace it with edges"));
            }
            (_, "node" | "edge" | "graph") => {
                let cure = "put nodes and edges directly in a <graph>, and close each one";
                return Err(Error::new("the element is out of place", cure));
            }
            _ => Element::Skipped,
        })
    }

    fn key(&mut self, tag: &Tag<'_>) -> Result<Element, Error> {
        let line = tag.line;
        let id = tag.required("id")?.into_owned();
        let domain = tag.attribute("for")?.unwrap_or("all".into());
        let key = Key {
            name: tag.attribute("attr.name")?.map_or(id.clone(), Cow::into_owned),
            for_nodes: matches!(&*domain, "node" | "all"),
            for_edges: matches!(&*domain, "edge" | "all"),
            value_type: tag.attribute("attr.type")?.and_then(|name| ValueType::named(&name)),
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

    fn node(&mut self, tag: &Tag<'_>) -> Result<Element, Error> {
        let line = tag.line;
        let row = self.roster.declare(&mut self.builder, &tag.required("id")?, line)?;
        for key in self.defaulted_keys.iter().map(|&key| &self.keys[key]) {
            let text = if key.for_nodes { key.default.as_str() } else { "" };
            let cell = Cell { row, line: key.line, text };
            self.builder.typed_cell(Owner::Node, &key.name, cell, key.value_type)?;
        }
        Ok(Element::Node(row))
    }

    fn edge(&mut self, tag: &Tag<'_>, default: bool) -> Result<Element, Error> {
        let line = tag.line;
        let source = self.builder.node(&tag.required("source")?);
        let target = self.builder.node(&tag.required("target")?);
        let row = self.builder.edge_count() as u32;
        self.builder.edge(source, target, line);
        self.directed.push(tag.flag("directed", "true", "false")?.unwrap_or(default));
        for key in self.defaulted_keys.iter().map(|&key| &self.keys[key]) {
            let text = if key.for_edges { key.default.as_str() } else { "" };
            let cell = Cell { row, line: key.line, text };
            self.builder.typed_cell(Owner::Edge, &key.name, cell, key.value_type)?;
        }
        // Some writers put a weight on the element itself.
        if let Some(weight) = tag.attribute("weight")? {
            self.builder.edge_cell("weight", &weight, line)?;
        }
        Ok(Element::Edge(row))
    }

    fn finish(self) -> Result<Parsed, Error> {
        let stated = self.edge_default.flatten();
        let is_direction_stated = stated.is_some() || self.directed.contains(&false);
        let mut graph =
            self.builder.finish(Direction::each_or(self.directed, stated.unwrap_or(true)));
        self.roster.arrange(&mut graph)?;
        Ok(Parsed { is_direction_stated, ..Parsed::stated(graph) })
    }
}
