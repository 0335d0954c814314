//! Changes that users ask for after reading.

use std::cmp::Reverse;
use std::sync::Arc;

use ergonet_text::counted;
use rustc_hash::FxHashMap;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::attributes::{Cell, Column, VALUE};
use crate::error::{Error, quoted};
use crate::graph::{Direction, Edge, Graph};
use crate::names::{NameList, Names};
use crate::notation::spell;
use crate::roles::{MEASUREMENT, Role, STDEV, WEIGHT, component_role, split_role};

/// How the numbers of repeated edges become one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Merge {
    /// Add them. Edges with no numbers get their count as a weight.
    Sum,
    /// Average them.
    Mean,
    /// Keep the first edge.
    First,
}

impl Graph {
    /// The graph with every edge directed, or every edge undirected. The records stay as they are.
    #[must_use]
    pub fn with_direction(mut self, directed: bool) -> Self {
        self.direction = Direction::all(directed);
        self
    }

    /// The graph with its nodes named `first`, `first + 1` and so on.
    ///
    /// # Errors
    /// If they have names of their own.
    pub fn numbered_from(mut self, first: u32) -> Result<Self, Error> {
        let (problem, cure) = match self.names {
            Names::Numbered { count, .. } if first.checked_add(count).is_some() => {
                self.names = Names::Numbered { first, count };
                return Ok(self);
            }
            Names::Numbered { .. } => ("the last node's number would be too large", "lower it"),
            Names::Listed(_) => ("the nodes have names of their own", "remove it"),
        };
        Err(Error::new(problem, cure).for_key("graph.first_node"))
    }

    /// The graph with each edge's ends swapped. Attributes stay as they are.
    #[must_use]
    pub fn reversed(mut self) -> Self {
        for edge in Arc::make_mut(&mut self.edges) {
            std::mem::swap(&mut edge.source, &mut edge.target);
        }
        self.notes.push("reversed every edge".to_owned());
        self
    }

    /// The graph with each set of repeated edges made one, in the place of the first.
    ///
    /// `weight`, `value` and `measurement` are merged, and `stdev` becomes that of the sum or
    /// mean. Any other attribute is the first edge's. The edge exists whenever one of them did.
    ///
    /// # Errors
    /// If a cell to be merged is not a finite number.
    pub fn merged(mut self, merge: Merge) -> Result<Self, Error> {
        let first_of = self.first_occurrences();
        if (0..).zip(&first_of).all(|(edge, &first)| edge == first) {
            return Ok(self);
        }
        if merge != Merge::First {
            let is_bare = self.attribute_for(Role::Measurement).is_none()
                && self.measured_components().is_empty();
            if merge == Merge::Sum && is_bare {
                let counts = self.combined(WEIGHT, vec![None; first_of.len()], &first_of, merge);
                self.edge_attributes.set(WEIGHT, counts);
                self.provenance.is_weight_a_count = true;
            }
            self.merge_as_measurements(&first_of, merge)?;
            let mut roles = Vec::from([WEIGHT, VALUE, MEASUREMENT, STDEV].map(str::to_owned));
            roles.retain(|role| !is_bare || role != WEIGHT);
            for component in 0..self.measured_components().len() {
                roles.extend([MEASUREMENT, STDEV].map(|role| component_role(role, component)));
            }
            for role in &roles {
                let Some((name, _)) = self.edge_attributes.find(role) else { continue };
                let (name, numbers) =
                    (name.to_owned(), self.edge_numbers(role)?.unwrap_or_default());
                let column = self.combined(split_role(role).0, numbers, &first_of, merge);
                self.edge_attributes.set(&name, column);
            }
        }
        if let Some(contacts) = &mut self.contacts {
            contacts.renumber(first_of.len(), |edge| Some(first_of[edge] as u32));
        }
        self.retain_edges(|edge| first_of[edge] == edge);
        let repeats = counted(first_of.len() - self.edges.len(), "repeated edge");
        self.notes.push(format!("merged {repeats}"));
        Ok(self)
    }

    /// Only a protocol knows whether `value` is a weight or a difference, so both are kept.
    fn merge_as_measurements(&mut self, first_of: &[usize], merge: Merge) -> Result<(), Error> {
        let is_reversed = |(edge, &first): (usize, &usize)| self.edges[edge] != self.edges[first];
        if let Some(name) = self.attribute_for(Role::Measurement)
            && !self.provenance.is_weight_a_count
            && !name.eq_ignore_ascii_case(MEASUREMENT)
            && first_of.iter().enumerate().any(is_reversed)
        {
            let note = format!(
                "merged {} as a weight; as a measurement, it changes sign on an edge that is \
                 listed the other way round",
                quoted(name)
            );
            let numbers = self.edge_numbers(name)?.unwrap_or_default();
            let column = self.combined(MEASUREMENT, numbers, first_of, merge);
            self.provenance.merged.set(MEASUREMENT, column);
            self.notes.push(note);
        }
        Ok(())
    }

    /// The largest weakly connected component, or the first of several that are as large.
    #[must_use]
    pub fn largest_component(mut self) -> Self {
        let components = self.components();
        if components.count <= 1 {
            return self;
        }
        let sizes = components.sizes();
        let largest = (0..components.count).min_by_key(|&c| Reverse(sizes[c])).unwrap_or(0) as u32;
        let mut kept = NameList::indexing_numbers_below(self.node_count());
        let new_node: Vec<Option<u32>> = (0..)
            .zip(components.of_node)
            .map(|(node, component)| (component == largest).then(|| kept.intern(&self.name(node))))
            .collect();

        let is_kept = |edge: &Edge| new_node[edge.source as usize].is_some();
        let keep: Vec<bool> = self.edges.iter().map(is_kept).collect();
        self.retain_edges(|edge| keep[edge]);
        for edge in Arc::make_mut(&mut self.edges) {
            for end in [&mut edge.source, &mut edge.target] {
                *end = new_node[*end as usize].unwrap_or_default();
            }
        }
        self.node_attributes.renumber(|node| new_node[node as usize]);
        self.notes.push(format!(
            "kept the largest component, and dropped {} and {}",
            counted(new_node.len() - kept.len(), "node"),
            counted(keep.len() - self.edges.len(), "edge"),
        ));
        self.former_names = Some(std::mem::replace(&mut self.names, Names::Listed(kept)));
        self
    }

    /// The entries of a matrix as undirected edges, where an equal mirror image is the same edge.
    pub(crate) fn folded(mut self) -> Self {
        self.direction = Direction::Undirected;
        let first_of = self.first_occurrences();
        let values = self.edge_texts(VALUE).unwrap_or_else(|| vec![None; first_of.len()]);
        let number = |edge: usize| values[edge].map(|text| text.parse::<f64>().map_err(|_| text));
        let is_mirror = |(edge, &first): (usize, &usize)| {
            // Measurements mirror each other with opposite signs and stay two, so zeros do too.
            let is_zero = number(edge) == Some(Ok(0.0)) && self.provenance.has_measured_zeros;
            self.edges[edge] != self.edges[first] && number(edge) == number(first) && !is_zero
        };
        let mirrors: Vec<bool> = first_of.iter().enumerate().map(is_mirror).collect();
        self.retain_edges(|edge| !mirrors[edge]);
        if self.edges.len() < mirrors.len() {
            self.notes.push("took equal entries that mirror each other as one edge".to_owned());
        }
        self
    }

    /// For each edge, the first edge that it repeats, or itself.
    pub(crate) fn first_occurrences(&self) -> Vec<usize> {
        let mut first = FxHashMap::default();
        let key = |edge| (self.pair(edge), self.is_edge_directed(edge));
        (0..self.edges.len()).map(|edge| *first.entry(key(edge)).or_insert(edge)).collect()
    }

    /// A column with the merged number of each set of repeats at the first of them.
    fn combined(
        &self,
        role: &str,
        numbers: Vec<Option<f64>>,
        first_of: &[usize],
        merge: Merge,
    ) -> Column {
        let mut totals = vec![(0.0, 0_u32); first_of.len()];
        for (edge, (number, &first)) in numbers.into_iter().zip(first_of).enumerate() {
            let term = match (role, number) {
                (WEIGHT | VALUE, number) => number.unwrap_or(1.0),
                (_, None) => continue,
                (STDEV, Some(stdev)) => stdev * stdev,
                // A measurement is a difference, so it changes sign with the order of its ends.
                (_, Some(difference)) if self.edges[edge] != self.edges[first] => -difference,
                (_, Some(difference)) => difference,
            };
            totals[first] = (totals[first].0 + term, totals[first].1 + 1);
        }
        let mut column = Column::default();
        for (row, (total, terms)) in (0..).zip(totals).filter(|(_, (_, terms))| *terms > 0) {
            let sum = if role == STDEV { total.sqrt() } else { total };
            let merged = if merge == Merge::Mean { sum / f64::from(terms) } else { sum };
            let line = self.lines.get(row as usize).copied().unwrap_or_default();
            column.push(Cell { row, line, text: &spell(merged) });
        }
        column
    }

    /// A static graph whose edges are copies of these ones, with their attributes.
    pub(crate) fn with_copies_of(&self, edges: &[usize]) -> Self {
        let mut graph = Self { contacts: None, ..self.clone() };
        graph.edges = Arc::new(edges.iter().map(|&edge| self.edges[edge]).collect());
        graph.lines = edges.iter().filter_map(|&edge| self.lines.get(edge).copied()).collect();
        if let Direction::Mixed(directed) = &self.direction {
            graph.direction = Direction::each(edges.iter().map(|&edge| directed[edge]).collect());
        }
        for column in &mut graph.edge_attributes.columns {
            let mut cells = vec![None; self.edges.len()];
            column.cells().for_each(|cell| cells[cell.row as usize] = Some(cell));
            let copy = |(row, &edge): (u32, &usize)| Some(Cell { row, ..cells[edge]? });
            let mut copies: Column = (0..).zip(edges).filter_map(copy).collect();
            copies.value_type = column.value_type;
            *column = copies;
        }
        graph
    }

    pub(crate) fn retain_edges(&mut self, keep: impl Fn(usize) -> bool) {
        fn kept<T: Copy>(items: &[T], keep: impl Fn(usize) -> bool) -> Vec<T> {
            (0..items.len()).filter(|&index| keep(index)).map(|index| items[index]).collect()
        }
        if !self.edge_attributes.columns.is_empty() || self.contacts.is_some() {
            let mut next = 0..;
            let new_row: Vec<Option<u32>> =
                (0..self.edges.len()).map(|e| if keep(e) { next.next() } else { None }).collect();
            self.edge_attributes.renumber(|edge| new_row[edge as usize]);
            self.provenance.merged.renumber(|edge| new_row[edge as usize]);
            if let Some(contacts) = &mut self.contacts {
                contacts.renumber(next.start as usize, |edge| new_row[edge]);
            }
        }
        self.edges = Arc::new(kept(&self.edges, &keep));
        self.lines = kept(&self.lines, &keep);
        if let Direction::Mixed(directed) = &self.direction {
            self.direction = Direction::each(kept(directed, &keep));
        }
    }
}
