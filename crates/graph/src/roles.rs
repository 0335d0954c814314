//! Attributes read as numbers, and the parts they play in a run.

use ergonet_text::{counted, terminal};

use crate::attributes::{Cell, Column, VALUE};
use crate::error::{Error, quoted};
use crate::graph::Graph;
use crate::notation::finite;

pub(crate) const WEIGHT: &str = "weight";
pub(crate) const MEASUREMENT: &str = "measurement";
pub(crate) const STDEV: &str = "stdev";

/// The attributes that mean something to a run.
pub(crate) const ATTRIBUTE_ROLES: [&str; 9] =
    [WEIGHT, MEASUREMENT, STDEV, "delay", "loss", "duplicate", "bandwidth", "rate", VALUE];

const DECIMAL_KEY: Option<&str> = Some("graph.decimal");

/// The role of one component of a vector, which counts from 0 as the list in the experiment does.
pub fn component_role(role: &str, component: usize) -> String {
    format!("{role}[{component}]")
}

/// The role that this is, or is a component of; and which component.
pub(crate) fn split_role(role: &str) -> (&str, Option<usize>) {
    let parts = role.strip_suffix(']').and_then(|role| role.split_once('['));
    match parts.map(|(whole, component)| (whole, component.parse())) {
        Some((whole @ (MEASUREMENT | STDEV), Ok(component))) => (whole, Some(component)),
        _ => (role, None),
    }
}

/// What a protocol wants an edge's number for. Every such number is finite.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Role {
    /// The attribute `weight`, else `value`. It is not negative, and is 1 where missing.
    Weight,
    /// A weight that may be negative.
    Coefficient,
    /// The attribute `measurement`, else `value`, else `weight`. Every edge needs one.
    Measurement,
    /// The attribute `stdev`. It is positive, and every edge needs one.
    Stdev,
}

impl Role {
    fn attributes(self) -> &'static [&'static str] {
        match self {
            Self::Weight | Self::Coefficient => &[WEIGHT, VALUE],
            Self::Measurement => &[MEASUREMENT, VALUE, WEIGHT],
            Self::Stdev => &[STDEV],
        }
    }

    fn check(self, value: f64) -> Result<f64, Error> {
        match self {
            Self::Weight if value < 0.0 => {
                Err(Error::new(format!("the weight {value} is negative"), "use 0 or more"))
            }
            Self::Stdev if value <= 0.0 => {
                Err(Error::new(format!("the stdev {value} is not positive"), "use more than 0"))
            }
            _ => Ok(value),
        }
    }
}

impl Graph {
    /// The names of the edge attributes.
    pub fn edge_attributes(&self) -> Vec<&str> {
        self.edge_attributes.names()
    }

    /// The names of the node attributes.
    pub fn node_attributes(&self) -> Vec<&str> {
        self.node_attributes.names()
    }

    /// Each edge's text for an attribute named in any case, or `None` if no edge has it.
    pub fn edge_texts(&self, name: &str) -> Option<Vec<Option<&str>>> {
        Some(self.edge_attributes.find(name)?.1.texts(self.edges.len()))
    }

    /// Each node's text for an attribute named in any case, or `None` if no node has it.
    pub fn node_texts(&self, name: &str) -> Option<Vec<Option<&str>>> {
        Some(self.node_attributes.find(name)?.1.texts(self.node_count()))
    }

    /// [`Graph::edge_texts`] as numbers.
    ///
    /// # Errors
    /// At the first cell that is not a finite number.
    pub fn edge_numbers(&self, name: &str) -> Result<Option<Vec<Option<f64>>>, Error> {
        let place = |error, cell: Cell<'_>| self.at_edge(error, cell.row as usize, cell.line);
        let attribute = self.edge_attributes.find(name);
        attribute.map(|attribute| numbers(attribute, self.edges.len(), place)).transpose()
    }

    /// [`Graph::node_texts`] as numbers.
    ///
    /// # Errors
    /// At the first cell that is not a finite number.
    pub fn node_numbers(&self, name: &str) -> Result<Option<Vec<Option<f64>>>, Error> {
        let file = self.file.as_deref().unwrap_or_default();
        let place = |error: Error, cell: Cell<'_>| error.on_line(cell.line).in_file(file);
        let attribute = self.node_attributes.find(name);
        attribute.map(|attribute| numbers(attribute, self.node_count(), place)).transpose()
    }

    /// The name of the attribute that plays this role.
    pub fn attribute_for(&self, role: Role) -> Option<&str> {
        self.column_for(role).map(|(name, _)| name)
    }

    /// Each edge's number for a role, or `None` if no attribute plays it.
    ///
    /// # Errors
    /// At the first edge whose number the role does not allow, or if another attribute is as
    /// likely to be the measurement.
    pub fn edge_values(&self, role: Role) -> Result<Option<Vec<f64>>, Error> {
        let Some((name, mut column)) = self.column_for(role) else { return Ok(None) };
        if role == Role::Measurement {
            if self.provenance.is_weight_a_count {
                return Ok(None);
            }
            self.check_measurement(name, column).map_err(|error| self.in_own_file(error))?;
            column = self.provenance.merged.find(MEASUREMENT).map_or(column, |(_, merged)| merged);
        }
        self.checked_values(role, name, column).map(Some)
    }

    /// The names of the components, if each edge's measurement is a vector.
    pub fn measured_components(&self) -> &[String] {
        &self.provenance.components
    }

    /// Like [`edge_values`](Self::edge_values), for one component of a measurement or a stdev.
    ///
    /// # Errors
    /// At the first edge whose number the role does not allow.
    pub fn component_values(
        &self,
        role: Role,
        component: usize,
    ) -> Result<Option<Vec<f64>>, Error> {
        let attribute = self.edge_attributes.find(&component_role(role.attributes()[0], component));
        attribute.map(|(name, column)| self.checked_values(role, name, column)).transpose()
    }

    fn checked_values(&self, role: Role, name: &str, column: &Column) -> Result<Vec<f64>, Error> {
        let what = format!("the {}", terminal(name));
        let missing = if matches!(role, Role::Weight | Role::Coefficient) { 1.0 } else { f64::NAN };
        let mut values = vec![missing; self.edges.len()];
        for cell in column.cells() {
            let edge = cell.row as usize;
            values[edge] = finite(cell.text, &what, DECIMAL_KEY)
                .and_then(|value| role.check(value))
                .map_err(|error| self.at_edge(error, edge, cell.line))?;
        }
        let Some(edge) = values.iter().position(|value| value.is_nan()) else {
            return Ok(values);
        };
        let error = Error::new(
            format!("the edge has no {}, though others have", terminal(name)),
            "fill it in, or remove the edge",
        );
        Err(self.at_edge(error, edge, self.lines.get(edge).copied().unwrap_or_default()))
    }

    fn column_for(&self, role: Role) -> Option<(&str, &Column)> {
        role.attributes().iter().find_map(|name| self.edge_attributes.find(name))
    }

    fn in_own_file(&self, error: Error) -> Error {
        match &self.file {
            Some(file) => error.in_file(file),
            None => error,
        }
    }

    fn at_edge(&self, error: Error, edge: usize, line: u32) -> Error {
        match &self.file {
            Some(file) => error.on_line(line).in_file(file),
            None => {
                Error::new(format!("{}: {}", self.edge_place(edge), error.problem()), error.cure())
            }
        }
    }

    pub(crate) fn note_missing_weights(&mut self) {
        if let Some((name, column)) = self.column_for(Role::Weight)
            && column.filled() < self.edges.len()
        {
            let missing = counted(self.edges.len() - column.filled(), "edge");
            self.notes.push(format!("{} is missing on {missing}, weighted 1", quoted(name)));
        }
    }
}

pub(crate) fn numbers(
    (name, column): (&str, &Column),
    rows: usize,
    place: impl Fn(Error, Cell<'_>) -> Error,
) -> Result<Vec<Option<f64>>, Error> {
    let what = format!("the {}", terminal(name));
    let mut numbers = vec![None; rows];
    for cell in column.cells() {
        let number = finite(cell.text, &what, DECIMAL_KEY).map_err(|error| place(error, cell))?;
        numbers[cell.row as usize] = Some(number);
    }
    Ok(numbers)
}
