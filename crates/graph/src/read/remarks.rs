//! Notes on what a graph holds that its owner may not expect.

use std::borrow::Cow;

use ergonet_text::{counted, listed};
use rustc_hash::FxHashMap;

use super::time_columns::unused_times;
use crate::error::quoted;
use crate::graph::Graph;
use crate::names::{NameList, Names};
use crate::notation::{is_whole, spell};
use crate::roles::Role;

pub(super) fn add(graph: &mut Graph) {
    let mut notes = Vec::new();
    for (owner, names) in [("edge", graph.edge_attributes()), ("node", graph.node_attributes())] {
        if !names.is_empty() {
            notes.push(format!("{owner} attributes: {}", listed(names)));
        }
    }
    let spare = graph.spare_numbers();
    if graph.attribute_for(Role::Measurement).is_none() && !spare.is_empty() {
        let spare = listed(spare);
        notes.push(format!("the numbers in {spare} play no role; graph.columns can give them one"));
    }
    if graph.contacts.is_none() {
        notes.extend(unused_times(graph));
    }
    let repeats = graph.duplicates();
    if repeats > 0 {
        let repeats = counted(repeats, "repeated edge");
        notes.push(format!("kept {repeats}; set graph.merge to combine them"));
    }
    let mut isolated = graph.isolated_nodes();
    if let Some(first) = isolated.next() {
        let (nodes, first) = (counted(1 + isolated.count(), "node"), quoted(&graph.name(first)));
        notes.push(format!("kept {nodes} with no edges, such as {first}"));
    }
    if let Names::Listed(names) = &graph.names {
        if let Some((one, other)) = look_alikes(names) {
            let (one, other) = (quoted(one), quoted(other));
            notes
                .push(format!("{one} and {other} are different nodes, since names are exact text"));
        }
        if let Some(name) = ["Total", "total", "TOTAL", "Grand Total", "All"]
            .iter()
            .find(|it| names.find(it).is_some())
        {
            notes
                .push(format!("\"{name}\" was read as a node; remove it if it sums up the others"));
        }
        if let Some(name) = names.iter().find(|name| looks_like_value(name)) {
            notes.push(format!("{} looks like a value, but was read as a node", quoted(name)));
        }
    }
    graph.notes.append(&mut notes);
    graph.note_missing_weights();
}

/// Two names that differ only in case, in spacing, or as spellings of one number.
fn look_alikes(names: &NameList) -> Option<(&str, &str)> {
    let mut by_likeness = FxHashMap::default();
    names.iter().find_map(|name| {
        let likeness = likeness(name);
        if likeness == name {
            return None;
        }
        let plain = names.find(&likeness).map(|node| names.get(node));
        Some((plain.or_else(|| by_likeness.insert(likeness, name))?, name))
    })
}

/// A fraction or a mark for a missing value, which suggests a lost column or cell.
fn looks_like_value(name: &str) -> bool {
    matches!(name, "NaN" | "nan" | "NA" | "N/A" | "n/a" | "#N/A" | "NULL")
        || (name.contains('.') && name.parse::<f64>().is_ok())
}

fn likeness(name: &str) -> Cow<'_, str> {
    let whole = name.strip_suffix(".0").unwrap_or(name);
    if is_whole(whole) {
        let first_digit = whole.find(|digit| digit != '0').unwrap_or(whole.len() - 1);
        return whole[first_digit..].into();
    }
    // R writes 100000 as 1e+05.
    if let Some(number) = name.parse::<f64>().ok().filter(|_| name.contains(['e', 'E'])) {
        return spell(number).into();
    }
    name.split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase().into()
}
