//! Collects nodes, edges and attributes as a reader meets them, or as an experiment lists them.

use crate::attributes::{Attributes, Cell, Column, VALUE, ValueType};
use crate::error::Error;
use crate::graph::{Direction, Edge, Graph};
use crate::limits;
use crate::names::{NameList, Names, composed};
use crate::notation::spell;

/// What an attribute belongs to.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Owner {
    Node,
    Edge,
}

#[derive(Default)]
pub(crate) struct Builder {
    pub names: NameList,
    pub node_attributes: Attributes,
    pub edge_attributes: Attributes,
    pub notes: Vec<String>,
    edges: Vec<Edge>,
    lines: Vec<u32>,
    /// The bytes that attributes may still take, if there is a bound.
    attribute_budget: Option<usize>,
}

impl Builder {
    /// A builder whose memory stays in proportion to the text it is fed from.
    pub fn for_text(text: &str) -> Self {
        Self {
            names: NameList::indexing_numbers_below(text.len() / 4),
            attribute_budget: Some(limits::attribute_bytes(text.len())),
            ..Self::default()
        }
    }

    pub fn node(&mut self, name: &str) -> u32 {
        self.names.intern(name)
    }

    /// Adds an edge, and gives its row.
    pub fn edge(&mut self, source: u32, target: u32, line: u32) -> u32 {
        self.edges.push(Edge { source, target });
        self.lines.push(line);
        self.latest_edge()
    }

    pub fn edge_count(&self) -> usize {
        self.edges.len()
    }

    /// Gives the latest edge an attribute.
    pub fn edge_cell(&mut self, name: &str, text: &str, line: u32) -> Result<(), Error> {
        self.typed_cell(Owner::Edge, name, Cell { row: self.latest_edge(), line, text }, None)
    }

    /// Gives the latest edge an attribute that is already declared.
    pub fn edge_cell_in(&mut self, column: usize, text: &str, line: u32) -> Result<(), Error> {
        self.spend(text.len(), line)?;
        let row = self.latest_edge();
        self.edge_attributes.columns[column].push(Cell { row, line, text });
        Ok(())
    }

    /// Gives a node or an edge an attribute, with its type if the file states one.
    pub fn typed_cell(
        &mut self,
        owner: Owner,
        name: &str,
        cell: Cell<'_>,
        value_type: Option<ValueType>,
    ) -> Result<(), Error> {
        self.spend(name.len() + cell.text.len(), cell.line)?;
        let attributes = match owner {
            Owner::Node => &mut self.node_attributes,
            Owner::Edge => &mut self.edge_attributes,
        };
        let index = attributes.declare(name);
        let column = &mut attributes.columns[index];
        column.push(cell);
        if let Some(value_type) = value_type.filter(|_| !cell.text.is_empty()) {
            column.admit(value_type);
        }
        Ok(())
    }

    pub fn note_further_graph(&mut self, line: u32) {
        self.notes.push(format!("read only the first graph, not that on line {line}"));
    }

    fn latest_edge(&self) -> u32 {
        self.edges.len().saturating_sub(1) as u32
    }

    fn spend(&mut self, bytes: usize, line: u32) -> Result<(), Error> {
        let Some(left) = &mut self.attribute_budget else { return Ok(()) };
        *left = left.checked_sub(bytes + Column::BYTES_A_CELL).ok_or_else(|| {
            let problem =
                "the attributes take far more room than the file, once defaults are applied";
            Error::at(line, problem, "remove the default attributes that are not needed")
        })?;
        Ok(())
    }

    pub fn finish(mut self, direction: Direction) -> Graph {
        self.edges.shrink_to_fit();
        self.lines.shrink_to_fit();
        self.node_attributes.columns.iter_mut().for_each(Column::settle);
        self.edge_attributes.columns.iter_mut().for_each(Column::settle);
        Graph {
            node_attributes: self.node_attributes,
            edge_attributes: self.edge_attributes,
            lines: self.lines,
            notes: self.notes,
            ..Graph::new(Names::Listed(self.names), self.edges, direction)
        }
    }
}

impl Graph {
    /// A graph from `(source, target, value)` records.
    ///
    /// # Errors
    /// If there is no edge, a name is empty or a value is not finite.
    pub fn from_edges(
        edges: impl IntoIterator<Item = (String, String, Option<f64>)>,
        directed: bool,
    ) -> Result<Self, Error> {
        let refuse = |problem: String, cure| Error::new(problem, cure).for_key("graph.edges");
        let mut builder = Builder::default();
        for (number, (source, target, value)) in (1..).zip(edges) {
            if source.is_empty() || target.is_empty() {
                return Err(refuse(format!("edge {number} has an empty name"), "name both ends"));
            }
            let (source, target) =
                (builder.node(&composed(&source)), builder.node(&composed(&target)));
            builder.edge(source, target, 0);
            match value {
                Some(value) if value.is_finite() => builder.edge_cell(VALUE, &spell(value), 0)?,
                Some(value) => {
                    let problem = format!("edge {number} has the value {value}");
                    return Err(refuse(problem, "write a finite number"));
                }
                None => {}
            }
        }
        if builder.edge_count() == 0 {
            return Err(refuse("there are no edges".into(), "list some, such as [\"a\", \"b\"]"));
        }
        let mut graph = builder.finish(Direction::all(directed));
        graph.note_missing_weights();
        Ok(graph)
    }

    /// A graph with nodes `"1"` to `"n"` and an edge from row to column for each entry but zeros.
    /// If it is undirected, two equal entries that mirror each other are one edge.
    ///
    /// # Errors
    /// If the matrix is empty or not square, or an entry is not finite.
    pub fn from_matrix(rows: &[Vec<f64>], directed: bool) -> Result<Self, Error> {
        let refuse = |problem: String, cure| Error::new(problem, cure).for_key("graph.matrix");
        let size = rows.len();
        if size == 0 {
            return Err(refuse("the matrix is empty".into(), "give a row for each node"));
        }
        let mut builder = Builder::default();
        for (source, row) in (0..).zip(rows) {
            if row.len() != size {
                let problem = format!("row {} has length {}, not {size}", source + 1, row.len());
                return Err(refuse(problem, "make the matrix square"));
            }
            for (target, &entry) in (0..).zip(row) {
                if !entry.is_finite() {
                    let problem = format!("row {}, column {} is {entry}", source + 1, target + 1);
                    return Err(refuse(problem, "write a finite number"));
                }
                if entry != 0.0 {
                    builder.edge(source, target, 0);
                    builder.edge_cell(VALUE, &spell(entry), 0)?;
                }
            }
        }
        let mut graph = builder.finish(Direction::Directed);
        graph.names = Names::Numbered { first: 1, count: size as u32 };
        Ok(if directed { graph } else { graph.folded() })
    }
}
