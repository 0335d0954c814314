//! `graph.columns`: the user's attributes, under the names of their roles.

use std::collections::BTreeMap;

use ergonet_text::{suggestion, terminal};

use super::time_columns::TIME_ROLES;
use crate::attributes::{Cell, Column, VALUE};
use crate::error::{Error, quoted};
use crate::graph::Graph;
use crate::headings::{untyped, words};
use crate::notation::{is_numeric, spell};
use crate::roles::{ATTRIBUTE_ROLES, MEASUREMENT, STDEV, WEIGHT, numbers, split_role};

/// Only the user gives this role, and the square roots of its numbers become the `stdev`.
const VARIANCE: &str = "variance";

pub(super) const END_ROLES: [&str; 2] = ["source", "target"];

pub(super) fn check_roles(roles: &BTreeMap<String, String>) -> Result<(), Error> {
    if roles.contains_key(VARIANCE) && roles.keys().any(|role| split_role(role).0 == STDEV) {
        let error = Error::new("the variance and the stdev say the same thing", "keep one");
        return Err(error.for_key("graph.columns.variance"));
    }
    let known = || END_ROLES.into_iter().chain(ATTRIBUTE_ROLES).chain([VARIANCE]).chain(TIME_ROLES);
    match roles.keys().find(|role| !known().any(|known| known == split_role(role).0)) {
        Some(role) => {
            let problem = format!("{} is not a role that a column can play", quoted(role));
            Err(Error::new(problem, suggestion(role, known()))
                .for_key(format!("graph.columns.{role}")))
        }
        None => Ok(()),
    }
}

/// Formats other than tables say themselves what the ends are.
pub(super) fn refuse_end_roles(roles: &BTreeMap<String, String>) -> Result<(), Error> {
    let Some(role) = END_ROLES.iter().find(|role| roles.contains_key(**role)) else {
        return Ok(());
    };
    let key = format!("graph.columns.{role}");
    Err(Error::new(format!("{key} applies only to edge lists and CSV"), "remove it").for_key(key))
}

/// Copies each chosen edge attribute, or the difference of two, to its role's name.
///
/// `at_position` gives the attribute in a table's column, counted from 0.
pub(super) fn assign(
    graph: &mut Graph,
    roles: &BTreeMap<String, String>,
    at_position: impl Fn(usize) -> Option<String>,
) -> Result<(), Error> {
    let find = |name: &str| {
        let placed = || at_position(name.parse::<usize>().ok()?.checked_sub(1)?);
        graph.edge_attributes.find(name).or_else(|| graph.edge_attributes.find(&placed()?))
    };
    let (mut copies, mut claimed, mut components) = (Vec::new(), Vec::new(), BTreeMap::new());
    let is_of_numbers = |role: &str| role == VARIANCE || ATTRIBUTE_ROLES.contains(&role);
    for (role, choice) in roles.iter().filter(|(role, _)| is_of_numbers(split_role(role).0)) {
        let mut differences = choice.match_indices(['-', '−']).filter_map(|(at, minus)| {
            Some((find(choice[..at].trim())?, find(choice[at + minus.len()..].trim())?))
        });
        if let (MEASUREMENT, Some(component)) = split_role(role) {
            components
                .insert(component, find(choice).map_or(&**choice, |(name, _)| name).to_owned());
        }
        if let Some((name, column)) = find(choice) {
            copies.push((role, quoted(name), column.clone()));
            claimed.push(name.to_owned());
        } else if let Some((first, second)) = differences.next() {
            let origin = format!("{} less {}", quoted(first.0), quoted(second.0));
            copies.push((role, origin, difference(graph, first, second)?));
            claimed.extend([first.0, second.0].map(str::to_owned));
        } else {
            let name = choice.split(" - ").find(|part| find(part).is_none()).unwrap_or(choice);
            let cure = match graph.edge_attributes().as_slice() {
                [] => "remove the key, since the edges have no attributes".to_owned(),
                _ if role == WEIGHT && name.starts_with("1/") => {
                    format!(
                        "for such weights of measurements, set graph.columns.{VARIANCE} instead"
                    )
                }
                _ if name.contains(',') => {
                    r#"write a list as ["dx", "dy"], in single quotes on a command line"#.to_owned()
                }
                names => suggestion(name, names),
            };
            let problem =
                format!("no edge has a column or attribute {} for the {role}", quoted(name));
            return Err(Error::new(problem, cure).for_key(format!("graph.columns.{role}")));
        }
    }
    // A third column that is said to be a delay is no longer a weight as well.
    if claimed.iter().any(|name| name == VALUE) {
        graph.edge_attributes.set(VALUE, Column::default());
    }
    for (role, origin, column) in copies {
        if role == VARIANCE {
            let stdevs = square_roots(graph, &column)?;
            graph.edge_attributes.set(STDEV, stdevs);
        } else {
            graph.edge_attributes.set(role, column);
        }
        graph.notes.push(format!("took {origin} as the {role}"));
    }
    graph.provenance.claimed = claimed;
    graph.provenance.components = components.into_values().collect();
    Ok(())
}

/// One attribute less another, on the edges that have both.
fn difference(
    graph: &Graph,
    first: (&str, &Column),
    second: (&str, &Column),
) -> Result<Column, Error> {
    let line_of = |error, cell: Cell<'_>| Error::on_line(error, cell.line);
    let [first, second] = [first, second].map(|named| numbers(named, graph.edges.len(), line_of));
    let pairs = first?.into_iter().zip(second?);
    let mut column = Column::default();
    for ((row, &line), pair) in (0..).zip(&graph.lines).zip(pairs) {
        if let (Some(first), Some(second)) = pair {
            column.push(Cell { row, line, text: &spell(first - second) });
        }
    }
    Ok(column)
}

fn square_roots(graph: &Graph, variances: &Column) -> Result<Column, Error> {
    let line_of = |error, cell: Cell<'_>| Error::on_line(error, cell.line);
    let variances = numbers((VARIANCE, variances), graph.edges.len(), line_of)?;
    let mut column = Column::default();
    for ((row, &line), variance) in (0..).zip(&graph.lines).zip(variances) {
        let Some(variance) = variance.filter(|variance| *variance > 0.0) else {
            let problem = "the variance is missing or not positive";
            return Err(Error::at(line, problem, "use more than 0"));
        };
        column.push(Cell { row, line, text: &spell(variance.sqrt()) });
    }
    Ok(column)
}

/// Gives each vacant role to an attribute that is named for it, as `weight:float` is.
pub(super) fn assign_by_names(graph: &mut Graph) {
    for role in ATTRIBUTE_ROLES {
        let is_named_for_role = |name: &str| {
            // A remark such as "(ms)" would change what a delay or a bandwidth means.
            let mut words = words(name);
            words.retain(|word| !matches!(&**word, "edge" | "link" | "r" | "properties"));
            untyped(name).eq_ignore_ascii_case(role)
                || ([WEIGHT, MEASUREMENT, STDEV].contains(&role)
                    && matches!(&words[..], [word] if word.trim_end_matches('s') == role))
        };
        let provenance = &graph.provenance;
        let is_free = |name: &str| {
            !provenance.claimed.iter().chain(&provenance.presumed_value).any(|taken| taken == name)
        };
        let named = graph.edge_attributes.iter().filter(|&(name, column)| {
            is_named_for_role(name) && is_free(name) && is_numeric(column)
        });
        let [(name, column)] = named.collect::<Vec<_>>()[..] else { continue };
        if graph.edge_attributes.find(role).is_none() {
            let (name, column) = (name.to_owned(), column.clone());
            graph.edge_attributes.set(role, column);
            graph.notes.push(format!("took \"{}\" as the {role}", terminal(&name)));
            graph.provenance.claimed.push(name);
        }
    }
}
