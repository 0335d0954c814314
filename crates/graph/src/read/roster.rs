//! Declared nodes, for formats whose edges may name a node before its declaration.

use std::sync::Arc;

use ergonet_text::listed;

use crate::attributes::{Cell, Column};
use crate::builder::Builder;
use crate::error::{Error, quoted};
use crate::graph::Graph;
use crate::names::{NameList, Names};

#[derive(Default)]
pub(super) struct Roster {
    /// The nodes in order of declaration.
    order: Vec<u32>,
    /// The line on which each node is declared, or 0 if it is not.
    lines: Vec<u32>,
}

impl Roster {
    pub fn declare(&mut self, builder: &mut Builder, id: &str, line: u32) -> Result<u32, Error> {
        if id.is_empty() {
            return Err(Error::at(line, "the node has no id", "give it one"));
        }
        let node = builder.node(id);
        self.lines.resize(builder.names.len(), 0);
        match std::mem::replace(&mut self.lines[node as usize], line) {
            0 => self.order.push(node),
            earlier => {
                let problem =
                    format!("the node {} is already declared on line {earlier}", quoted(id));
                return Err(Error::at(line, problem, "give each node an id of its own"));
            }
        }
        Ok(node)
    }

    /// Refuses edges to undeclared nodes, and puts the nodes in order of declaration.
    pub fn arrange(self, graph: &mut Graph) -> Result<(), Error> {
        let is_undeclared =
            |&node: &u32| self.lines.get(node as usize).is_none_or(|&line| line == 0);
        for (edge, &line) in graph.edges.iter().zip(&graph.lines) {
            if let Some(node) = [edge.source, edge.target].into_iter().find(is_undeclared) {
                let problem =
                    format!("the edge names {}, which is no node", quoted(&graph.name(node)));
                return Err(Error::at(line, problem, "declare the node, or correct the edge"));
            }
        }
        if self.order.is_sorted() {
            return Ok(());
        }
        let mut names = NameList::default();
        let mut new_node = vec![0; self.order.len()];
        for node in self.order {
            new_node[node as usize] = names.intern(&graph.name(node));
        }
        for edge in Arc::make_mut(&mut graph.edges) {
            (edge.source, edge.target) =
                (new_node[edge.source as usize], new_node[edge.target as usize]);
        }
        graph.node_attributes.renumber(|node| Some(new_node[node as usize]));
        graph.names = Names::Listed(names);
        Ok(())
    }
}

/// Names nodes by their `label`, unless two would get the same name. One with none keeps its id.
pub(super) fn name_by_labels(graph: &mut Graph) {
    let Some((attribute, column)) = graph.node_attributes.find("label") else { return };
    let attribute = attribute.to_owned();
    let mut names = NameList::indexing_numbers_below(graph.node_count() + 1);
    let mut repeated = NameList::default();
    let mut ids = Column::default();
    let mut cells = column.cells().peekable();
    for node in 0..graph.node_count() as u32 {
        let (id, label) = (graph.name(node), cells.next_if(|cell| cell.row == node));
        let name = label.map_or(&*id, |label| label.text);
        if names.find(name).is_some() {
            repeated.intern(name);
        }
        names.intern(name);
        if let Some(label) = label {
            ids.push(Cell { text: &id, ..label });
        }
    }
    drop(cells);
    if repeated.len() > 0 {
        let labels = listed(repeated.iter());
        graph
            .notes
            .push(format!("nodes are named by their ids, since labels are repeated: {labels}"));
        return;
    }
    graph.names = Names::Listed(names);
    graph.node_attributes.set(&attribute, Column::default());
    graph.node_attributes.set("id", ids);
    graph.notes.push("nodes are named by their labels".to_owned());
}
