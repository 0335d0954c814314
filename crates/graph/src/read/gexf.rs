//! GEXF, as Gephi and networkx write it. Nested nodes are flattened.

use rustc_hash::FxHashMap;

use super::Parsed;
use super::roster::Roster;
use super::xml::{self, Tag, Visitor};
use crate::attributes::{Cell, Column, ValueType};
use crate::builder::{Builder, Owner};
use crate::error::{Error, quoted};
use crate::graph::{Direction, Graph};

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

/// The attributes that hold an edge's times, and their other spellings.
const TIMES: [[&str; 2]; 3] = [["start", "startopen"], ["end", "endopen"], ["timestamp"; 2]];

/// One time for which an edge exists.
struct Spell {
    edge: usize,
    line: u32,
    times: [String; 3],
}

struct Attribute {
    owner: Owner,
    name: String,
    value_type: Option<ValueType>,
    default: String,
    line: u32,
    /// The node or edge that was last given a value.
    latest_row: Option<u32>,
}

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
    /// One or more for each edge, if the graph is to change.
    spells: Option<Vec<Spell>>,
}

pub(super) fn read(text: &str, is_trace: bool) -> Result<Parsed, Error> {
    let mut reader = Reader {
        builder: Builder::for_text(text),
        roster: Roster::default(),
        directed: Vec::new(),
        edge_default: None,
        open: Vec::new(),
        attributes: Vec::new(),
        by_id: FxHashMap::default(),
        defaulted: Vec::new(),
        first_time_line: None,
        spells: is_trace.then(Vec::new),
    };
    xml::walk(text, &mut reader)?;
    reader.builder.notes.extend(reader.first_time_line.map(|line| {
        if is_trace {
            return format!("left out the nodes' times, as on line {line}: only edges come and go");
        }
        format!(
            "left out the times, as on line {line}, so the graph is static; to make its edges \
             change, set graph.columns = {{ start = \"start\", end = \"end\" }}"
        )
    }));
    let direction = Direction::each_or(reader.directed, reader.edge_default.unwrap_or(false));
    let mut graph = reader.builder.finish(direction);
    reader.roster.arrange(&mut graph)?;
    if let Some(spells) = reader.spells {
        graph = with_edge_a_spell(&graph, &spells);
    }
    Ok(Parsed::stated(graph))
}

fn with_edge_a_spell(graph: &Graph, spells: &[Spell]) -> Graph {
    let mut graph = graph.with_copies_of(&spells.iter().map(|it| it.edge).collect::<Vec<_>>());
    graph.lines = spells.iter().map(|spell| spell.line).collect();
    for (place, [name, _]) in TIMES.into_iter().enumerate() {
        let cells = (0..).zip(spells);
        let column: Column =
            cells.map(|(row, it)| Cell { row, line: it.line, text: &it.times[place] }).collect();
        if column.filled() > 0 {
            graph.edge_attributes.set(name, column);
        }
    }
    graph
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
                let note = format!("read only the first graph, not that on line {}", tag.line);
                self.builder.notes.push(note);
                Element::Skipped
            }
            (Some(Element::Root), "graph") => {
                self.edge_default = Some(is_directed(tag, "defaultedgetype")?.unwrap_or(false));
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
                self.spell(row, tag)?;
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
        self.attributes.push(Attribute {
            owner,
            name: tag.attribute("title")?.as_deref().unwrap_or(&id).to_owned(),
            value_type: tag.attribute("type")?.and_then(|name| ValueType::named(&name)),
            default: String::new(),
            line: tag.line,
            latest_row: None,
        });
        self.by_id.insert((owner, id), index);
        Ok(Element::Declaration(index))
    }

    fn node(&mut self, tag: &Tag<'_>) -> Result<Element, Error> {
        let id = tag.required("id")?;
        let row = self.roster.declare(&mut self.builder, &id, tag.line)?;
        // networkx repeats each id as a label.
        if tag.attribute("label")? != Some(id) {
            self.copy(tag, "label", (Owner::Node, row), ValueType::Text)?;
        }
        self.item(Owner::Node, row, tag)
    }

    fn edge(&mut self, tag: &Tag<'_>) -> Result<Element, Error> {
        let source = self.builder.node(&tag.required("source")?);
        let target = self.builder.node(&tag.required("target")?);
        let row = self.builder.edge_count() as u32;
        self.builder.edge(source, target, tag.line);
        self.directed.push(is_directed(tag, "type")?.or(self.edge_default) == Some(true));
        let item = self.item(Owner::Edge, row, tag)?;
        self.spell(row, tag)?;
        self.copy(tag, "weight", (Owner::Edge, row), ValueType::Real)?;
        self.copy(tag, "label", (Owner::Edge, row), ValueType::Text)?;
        self.copy(tag, "kind", (Owner::Edge, row), ValueType::Text)?;
        Ok(item)
    }

    fn spell(&mut self, edge: u32, tag: &Tag<'_>) -> Result<(), Error> {
        let Some(spells) = &mut self.spells else { return Ok(()) };
        let mut spell = Spell { edge: edge as usize, line: tag.line, times: Default::default() };
        for (time, [name, other]) in spell.times.iter_mut().zip(TIMES) {
            *time = tag.attribute(name)?.or(tag.attribute(other)?).unwrap_or_default().into_owned();
        }
        // An edge that lists its spells has no times of its own.
        spells.pop_if(|last| last.edge == spell.edge && last.times.iter().all(String::is_empty));
        spells.push(spell);
        Ok(())
    }

    /// Gives a new node or edge its defaults.
    fn item(&mut self, owner: Owner, row: u32, tag: &Tag<'_>) -> Result<Element, Error> {
        for time in ["start", "end", "timestamp", "timestamps", "intervals"] {
            if tag.attribute(time)?.is_some() && (owner == Owner::Node || self.spells.is_none()) {
                self.first_time_line.get_or_insert(tag.line);
            }
        }
        for attribute in self.defaulted.iter().map(|&index| &self.attributes[index]) {
            let text = if attribute.owner == owner { attribute.default.trim() } else { "" };
            let cell = Cell { row, line: attribute.line, text };
            self.builder.typed_cell(owner, &attribute.name, cell, attribute.value_type)?;
        }
        Ok(Element::Item(owner, row))
    }

    /// Keeps an attribute that stands on the element itself.
    fn copy(
        &mut self,
        tag: &Tag<'_>,
        name: &str,
        (owner, row): (Owner, u32),
        value_type: ValueType,
    ) -> Result<(), Error> {
        let Some(text) = tag.attribute(name)? else { return Ok(()) };
        let cell = Cell { row, line: tag.line, text: &text };
        self.builder.typed_cell(owner, name, cell, Some(value_type))
    }

    fn value(&mut self, owner: Owner, row: u32, tag: &Tag<'_>) -> Result<(), Error> {
        // Before version 1.1, `for` was `id`.
        let id = tag.attribute("id")?.map_or_else(|| tag.required("for"), Ok)?.into_owned();
        let cell = Cell { row, line: tag.line, text: &tag.required("value")? };
        let key = (owner, id);
        // Gephi leaves `weight` undeclared.
        let Some(&index) = self.by_id.get(&key) else {
            return self.builder.typed_cell(owner, &key.1, cell, None);
        };
        let attribute = &mut self.attributes[index];
        if attribute.latest_row.replace(row) == Some(row) {
            let problem = format!("{} has several values over time", quoted(&attribute.name));
            return Err(Error::new(problem, "keep one of them, or export the graph at one time"));
        }
        self.builder.typed_cell(owner, &attribute.name, cell, attribute.value_type)
    }
}

/// A `mutual` edge goes both ways, as an undirected one does.
fn is_directed(tag: &Tag<'_>, name: &str) -> Result<Option<bool>, Error> {
    if tag.attribute(name)?.is_some_and(|kind| kind == "mutual") {
        return Ok(Some(false));
    }
    tag.flag(name, "directed", "undirected")
}
