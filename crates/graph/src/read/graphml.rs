//! GraphML. Nested graphs are flattened.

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
    Item(Owner, u32),
    Data { key: String, line: u32 },
    Skipped,
}

struct Key {
    name: String,
    owners: &'static [Owner],
    value_type: Option<ValueType>,
    default: String,
    line: u32,
}

#[derive(Default)]
struct Reader {
    builder: Builder,
    roster: Roster,
    directed: Vec<bool>,
    /// What the first graph says of its edges, once it is met.
    edge_default: Option<Option<bool>>,
    open: Vec<Element>,
    keys: Vec<Key>,
    /// Gephi gives a key for nodes and one for edges the same id.
    by_id: FxHashMap<(Owner, String), usize>,
    defaulted_keys: Vec<usize>,
    /// The text of the open `data` or `default`, or `None` if it holds markup, as yEd's do.
    content: Option<String>,
}

pub(super) fn read(text: &str) -> Result<Parsed, Error> {
    let mut reader = Reader { builder: Builder::for_text(text), ..Reader::default() };
    xml::walk(text, &mut reader)?;
    let stated = reader.edge_default.flatten();
    let is_direction_stated = stated.is_some() || reader.directed.contains(&false);
    let direction = Direction::each_or(reader.directed, stated.unwrap_or(true));
    let mut graph = reader.builder.finish(direction);
    reader.roster.arrange(&mut graph)?;
    Ok(Parsed { is_direction_stated, ..Parsed::stated(graph) })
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
            (Some(Element::Data { key: id, line }), Some(&Element::Item(owner, row))) => {
                let id = (owner, id);
                let key = self.by_id.get(&id).map(|&key| &self.keys[key]);
                let name = key.map_or(&id.1, |key| &key.name);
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
                self.builder.note_further_graph(tag.line);
                Element::Skipped
            }
            (Some(Element::Root | Element::Item(Owner::Node, _)), "graph") => {
                let stated = tag.flag("edgedefault", "directed", "undirected")?;
                let outer = *self.edge_default.get_or_insert(stated);
                Element::Graph { directed: stated.or(outer).unwrap_or(true) }
            }
            (Some(Element::Graph { .. }), "node") => self.node(tag)?,
            (Some(&Element::Graph { directed }), "edge") => self.edge(tag, directed)?,
            (Some(Element::Item(..)), "data") => {
                Element::Data { key: tag.required("key")?.into_owned(), line: tag.line }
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
        let (id, index) = (tag.required("id")?.into_owned(), self.keys.len());
        let owners: &[Owner] = match tag.attribute("for")?.as_deref() {
            Some("node") => &[Owner::Node],
            Some("edge") => &[Owner::Edge],
            Some("all") | None => &[Owner::Node, Owner::Edge],
            Some(_) => &[],
        };
        self.keys.push(Key {
            name: tag.attribute("attr.name")?.as_deref().unwrap_or(&id).to_owned(),
            owners,
            value_type: tag.attribute("attr.type")?.and_then(|name| ValueType::named(&name)),
            default: String::new(),
            line: tag.line,
        });
        // A key used outside its domain still has a name, but never displaces the right one.
        for owner in [Owner::Node, Owner::Edge] {
            let known = self.by_id.entry((owner, id.clone())).or_insert(index);
            if owners.contains(&owner) {
                *known = index;
            }
        }
        Ok(Element::Key(index))
    }

    fn node(&mut self, tag: &Tag<'_>) -> Result<Element, Error> {
        let row = self.roster.declare(&mut self.builder, &tag.required("id")?, tag.line)?;
        self.item(Owner::Node, row)
    }

    fn edge(&mut self, tag: &Tag<'_>, default: bool) -> Result<Element, Error> {
        let source = self.builder.node(&tag.required("source")?);
        let target = self.builder.node(&tag.required("target")?);
        let row = self.builder.edge(source, target, tag.line);
        self.directed.push(tag.flag("directed", "true", "false")?.unwrap_or(default));
        let item = self.item(Owner::Edge, row)?;
        // Some writers put a weight on the element itself.
        if let Some(weight) = tag.attribute("weight")? {
            self.builder.edge_cell("weight", &weight, tag.line)?;
        }
        Ok(item)
    }

    /// Gives a new node or edge its defaults.
    fn item(&mut self, owner: Owner, row: u32) -> Result<Element, Error> {
        for key in self.defaulted_keys.iter().map(|&key| &self.keys[key]) {
            let text = if key.owners.contains(&owner) { key.default.as_str() } else { "" };
            let cell = Cell { row, line: key.line, text };
            self.builder.typed_cell(owner, &key.name, cell, key.value_type)?;
        }
        Ok(Element::Item(owner, row))
    }
}
