//! `graph.columns`: the user's attributes, under the names of their roles.

use std::collections::BTreeMap;

use ergonet_text::suggestion;

use crate::attributes::{Column, VALUE};
use crate::error::{Error, quoted};
use crate::graph::Graph;

pub(super) const END_ROLES: [&str; 2] = ["source", "target"];
pub(super) const ATTRIBUTE_ROLES: [&str; 9] =
    ["weight", "measurement", "stdev", "delay", "loss", "duplicate", "bandwidth", "rate", VALUE];

pub(super) fn check_roles(roles: &BTreeMap<String, String>) -> Result<(), Error> {
    let known = || END_ROLES.into_iter().chain(ATTRIBUTE_ROLES);
    match roles.keys().find(|role| !known().any(|known| known == *role)) {
        Some(role) => {
            let problem = format!("{} is not a role that a column can play", quoted(role));
            Err(Error::new(problem, suggestion(role, known()))
                .for_key(format!("graph.columns.{role}")))
        }
        None => Ok(()),
    }
}

/// Copies each named edge attribute to its role's name.
pub(super) fn assign(graph: &mut Graph, roles: &BTreeMap<String, String>) -> Result<(), Error> {
    let mut copies = Vec::new();
    for (role, name) in roles {
        let key = format!("graph.columns.{role}");
        if END_ROLES.contains(&role.as_str()) {
            let problem = format!("{key} applies only to edge lists and CSV");
            return Err(Error::new(problem, "remove it").for_key(key));
        }
        let Some((name, column)) = graph.edge_attributes.find(name) else {
            let cure = match graph.edge_attributes().as_slice() {
                [] => "remove the key, since the edges have no attributes".to_owned(),
                names => suggestion(name, names),
            };
            let problem =
                format!("no edge has a column or attribute {} for the {role}", quoted(name));
            return Err(Error::new(problem, cure).for_key(key));
        };
        copies.push((role, name.to_owned(), column.clone()));
    }
    // A third column that is said to be a delay is no longer a weight as well.
    if copies.iter().any(|(_, name, _)| name == VALUE) {
        graph.edge_attributes.set(VALUE, Column::default());
    }
    for (role, name, column) in copies {
        graph.edge_attributes.set(role, column);
        graph.notes.push(format!("took {} as the {role}", quoted(&name)));
    }
    Ok(())
}
