//! GEXF, as Gephi and networkx write it. Nested nodes are flattened.

mod spells;

use std::collections::BTreeMap;

use rustc_hash::FxHashMap;

use self::spells::{Spells, has_times};
use super::roster::Roster;
use super::xml::{self, Tag, Visitor};
use super::{Parsed, ReadOptions};
use crate::attributes::Cell;
use crate::attributes::ValueType::{self, Real, Text};
use crate::builder::{Builder, Owner};
use crate::error::{Error, quoted};
use crate::graph::Direction;
use crate::notation::CHANGING;

/// An open element.
#[derive(Clone, Copy)]
enum Element {
    Root,
    /// The graph, or a list of nodes or edges in it.
    Graph,
    Declarations(Owner),
    Declaration(usize),
    Default(usize),
    /// A node or an edge, or the list of its values.
    Item(Owner, u32),
    /// The list of an edge's spells.
    Spells(u32),
    Skipped,
}

struct Attribute {
    owner: Owner,
    name: String,
    value_type: Option<ValueType>,
    default: String,
    line: u32,
}

#[derive(Default)]
struct Reader {
    builder: Builder,
    roster: Roster,
    directed: Vec<bool>,
    /// Whether edges are directed unless they say, once the graph is met.
    edge_default: Option<bool>,
    open: Vec<Element>,
    attributes: Vec<Attribute>,
    by_id: FxHashMap<(Owner, String), usize>,
    defaulted: Vec<usize>,
    first_time_line: Option<u32>,
    /// Each attribute's latest node or edge, and its first value there.
    latest: FxHashMap<(Owner, String), (u32, String)>,
    /// The first line on which each attribute changes its value.
    changing: BTreeMap<String, u32>,
    /// If the graph is to change.
    spells: Option<Spells>,
}

pub(super) fn read(text: &str, options: &ReadOptions) -> Result<Parsed, Error> {
    let spells = options.is_trace().then(Spells::default);
    let mut reader = Reader { builder: Builder::for_text(text), spells, ..Reader::default() };
    xml::walk(text, &mut reader)?;
    let notes = &mut reader.builder.notes;
    match reader.first_time_line {
        Some(line) if options.is_trace() => notes
            .push(format!("left out the nodes' times, as on line {line}: only edges come and go")),
        Some(line) => notes.push(format!(
            "left out the times, as on line {line}, so the graph is static; to make its edges \
             change, set graph.columns = {{ start = \"start\", end = \"end\" }}"
        )),
        None => {}
    }
    for (name, line) in &reader.changing {
        notes.push(format!(
            "{} has several values over time, as on line {line}, so no run can use it",
            quoted(name)
        ));
    }
    let direction = Direction::each_or(reader.directed, reader.edge_default.unwrap_or(false));
    let mut graph = reader.builder.finish(direction);
    reader.roster.arrange(&mut graph)?;
    let mut parsed = Parsed::stated(graph);
    if let Some(spells) = reader.spells {
        spells.apply(&mut parsed, options);
    }
    Ok(parsed)
}

impl Visitor for Reader {
    const ROOT: &'static str = "gexf";

    fn start(&mut self, tag: &Tag<'_>) -> Result<(), Error> {
        let element = self.element(tag)?;
        self.open.push(element);
        Ok(())
    }

    fn text(&mut self, text: &str) {
        if let Some(&Element::Default(attribute)) = self.open.last() {
            self.attributes[attribute].default.push_str(text);
        }
    }

    fn end(&mut self) -> Result<(), Error> {
        if let Some(Element::Default(attribute)) = self.open.pop() {
            self.defaulted.push(attribute);
        }
        Ok(())
    }
}

impl Reader {
    fn element(&mut self, tag: &Tag<'_>) -> Result<Element, Error> {
        Ok(match (self.open.last().copied(), tag.name()) {
            (Some(Element::Skipped), _) => Element::Skipped,
            (None, "gexf") => Element::Root,
            (None, _) => return Err(Error::new("this XML is not GEXF", "remove graph.format")),
            (Some(Element::Root), "graph") if self.edge_default.is_some() => {
                self.builder.note_further_graph(tag.line);
                Element::Skipped
            }
            (Some(Element::Root), "graph") => {
                self.edge_default = Some(is_directed(tag, "defaultedgetype")?.unwrap_or(false));
                if let Some(spells) = &mut self.spells {
                    spells.graph(tag)?;
                }
                Element::Graph
            }
            (Some(Element::Graph | Element::Item(Owner::Node, _)), "nodes" | "edges") => {
                Element::Graph
            }
            (Some(Element::Graph), "attributes") => match &*tag.required("class")? {
                "node" => Element::Declarations(Owner::Node),
                "edge" => Element::Declarations(Owner::Edge),
                _ => Element::Skipped,
            },
            (Some(Element::Declarations(owner)), "attribute") => self.declare(owner, tag)?,
            (Some(Element::Declaration(attribute)), "default") => Element::Default(attribute),
            (Some(Element::Graph), "node") => self.node(tag)?,
            (Some(Element::Graph), "edge") => self.edge(tag)?,
            (Some(item @ Element::Item(..)), "attvalues") => item,
            (Some(Element::Item(owner, row)), "attvalue") => {
                self.value(owner, row, tag)?;
                Element::Skipped
            }
            (Some(Element::Item(Owner::Edge, row)), "spells" | "slices")
                if self.spells.is_some() =>
            {
                Element::Spells(row)
            }
            (Some(Element::Spells(row)), "spell" | "slice") => {
                if let Some(spells) = &mut self.spells {
                    spells.spell(row as usize, tag)?;
                }
                Element::Skipped
            }
            (Some(Element::Item(..)), "spells" | "slices") => {
                self.first_time_line.get_or_insert(tag.line);
                Element::Skipped
            }
            (_, "node" | "edge" | "nodes" | "edges") => {
                let cure = "put <nodes> and <edges> in the <graph>, and close each element";
                return Err(Error::new("the element is out of place", cure));
            }
            _ => Element::Skipped,
        })
    }

    fn declare(&mut self, owner: Owner, tag: &Tag<'_>) -> Result<Element, Error> {
        let (id, index) = (tag.required("id")?.into_owned(), self.attributes.len());
        // Gephi's changing "Weight" takes the place of the edge's own.
        let is_weight = |title: &str| owner == Owner::Edge && id == "weight" && title == "Weight";
        let title = tag.attribute("title")?.filter(|title| !is_weight(title));
        self.attributes.push(Attribute {
            owner,
            name: title.as_deref().unwrap_or(&id).to_owned(),
            value_type: tag.attribute("type")?.and_then(|name| ValueType::named(&name)),
            default: String::new(),
            line: tag.line,
        });
        self.by_id.insert((owner, id), index);
        Ok(Element::Declaration(index))
    }

    fn node(&mut self, tag: &Tag<'_>) -> Result<Element, Error> {
        let id = tag.required("id")?;
        let row = self.roster.declare(&mut self.builder, &id, tag.line)?;
        // networkx repeats each id as a label.
        if let Some(label) = tag.attribute("label")?.filter(|label| *label != id) {
            let cell = Cell { row, line: tag.line, text: &label };
            self.builder.typed_cell(Owner::Node, "label", cell, Some(Text))?;
        }
        self.item(Owner::Node, row, tag)
    }

    fn edge(&mut self, tag: &Tag<'_>) -> Result<Element, Error> {
        let source = self.builder.node(&tag.required("source")?);
        let target = self.builder.node(&tag.required("target")?);
        let row = self.builder.edge(source, target, tag.line);
        self.directed.push(is_directed(tag, "type")?.or(self.edge_default) == Some(true));
        let item = self.item(Owner::Edge, row, tag)?;
        if let Some(spells) = &mut self.spells {
            spells.edge(row as usize, tag)?;
        }
        for (name, value_type) in [("weight", Real), ("label", Text), ("kind", Text)] {
            if let Some(text) = tag.attribute(name)? {
                let cell = Cell { row, line: tag.line, text: &text };
                self.builder.typed_cell(Owner::Edge, name, cell, Some(value_type))?;
            }
        }
        Ok(item)
    }

    /// Gives a new node or edge its defaults.
    fn item(&mut self, owner: Owner, row: u32, tag: &Tag<'_>) -> Result<Element, Error> {
        if (owner == Owner::Node || self.spells.is_none()) && has_times(tag) {
            self.first_time_line.get_or_insert(tag.line);
        }
        for attribute in self.defaulted.iter().map(|&index| &self.attributes[index]) {
            let text = if attribute.owner == owner { attribute.default.trim() } else { "" };
            let cell = Cell { row, line: attribute.line, text };
            self.builder.typed_cell(owner, &attribute.name, cell, attribute.value_type)?;
        }
        Ok(Element::Item(owner, row))
    }

    fn value(&mut self, owner: Owner, row: u32, tag: &Tag<'_>) -> Result<(), Error> {
        // Before version 1.1, `for` was `id`.
        let id = tag.attribute("id")?.map_or_else(|| tag.required("for"), Ok)?.into_owned();
        let (key, text) = ((owner, id), tag.required("value")?);
        // Gephi leaves `weight` undeclared.
        let declared = self.by_id.get(&key).map(|&index| &self.attributes[index]);
        let (name, value_type) = declared.map_or((&key.1, None), |it| (&it.name, it.value_type));
        let cell = Cell { row, line: tag.line, text: &text };
        match self.latest.get(&key).filter(|(latest, _)| *latest == row) {
            Some((_, first)) if *first == text => {}
            Some(_) => {
                self.changing.entry(name.clone()).or_insert(tag.line);
                let cell = Cell { text: CHANGING, ..cell };
                self.builder.typed_cell(owner, name, cell, Some(Text))?;
            }
            None => {
                self.builder.typed_cell(owner, name, cell, value_type)?;
                self.latest.insert(key, (row, text.into_owned()));
            }
        }
        Ok(())
    }
}

/// A `mutual` edge goes both ways, as an undirected one does.
fn is_directed(tag: &Tag<'_>, name: &str) -> Result<Option<bool>, Error> {
    if tag.attribute(name)?.is_some_and(|kind| kind == "mutual") {
        return Ok(Some(false));
    }
    tag.flag(name, "directed", "undirected")
}
