//! Dotted keys such as `faults[0].at`.

use toml::{Table, Value};

use crate::Error;

/// A key's names and positions. A name with a dot in it stands in double quotes.
pub(crate) fn parts(key: &str) -> Vec<&str> {
    let pieces = key.split('"').enumerate().flat_map(|(place, piece)| match place % 2 {
        0 => piece.split(['.', '[', ']']).map(str::trim).collect(),
        _ => vec![piece],
    });
    pieces.filter(|part| !part.is_empty()).collect()
}

/// Whether `key` is `outer` or lies inside it.
pub(crate) fn is_within(key: &str, outer: &str) -> bool {
    parts(key).starts_with(&parts(outer))
}

/// Sets a key, making the tables on the way to it. A position may be one past an array's end.
pub(crate) fn set(table: &mut Table, key: &str, value: Value) -> Result<(), Error> {
    let parts = parts(key);
    if parts.is_empty() || parts.len() > 32 {
        return Err(Error::new("this is no key; write one such as network.loss"));
    }
    let mut root = Value::Table(std::mem::take(table));
    let outcome = reach(&mut root, key, &parts).map(|slot| *slot = value);
    if let Value::Table(changed) = root {
        *table = changed;
    }
    outcome
}

fn reach<'a>(mut slot: &'a mut Value, key: &str, parts: &[&str]) -> Result<&'a mut Value, Error> {
    for (depth, part) in parts.iter().enumerate() {
        let outer = ergonet_text::terminal(&parts[..depth].join(".")).into_owned();
        let is_array =
            parts.get(depth + 1).is_some_and(|next| key.contains(&format!("{part}[{next}]")));
        let empty = if is_array { Value::Array(Vec::new()) } else { Value::Table(Table::new()) };
        slot = match (slot, part.parse::<usize>()) {
            (Value::Table(table), _) => table.entry(*part).or_insert(empty),
            (Value::Array(items), position) => {
                let Some(position) = position.ok().filter(|position| *position <= items.len())
                else {
                    let text =
                        format!("{outer} is an array; give a position from 0 to {}", items.len());
                    return Err(Error::at(key, text));
                };
                if position == items.len() {
                    items.push(empty);
                }
                &mut items[position]
            }
            (other, _) => {
                let text =
                    format!("{outer} is a {}, with no keys in it; set it whole", other.type_str());
                return Err(Error::at(key, text));
            }
        };
    }
    Ok(slot)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn keys_reach_into_tables_and_arrays() {
        let mut table = Table::new();
        set(&mut table, "faults[0].at", 5.into()).unwrap();
        set(&mut table, "faults.0.until", 6.into()).unwrap();
        set(&mut table, r#"protocol.anchors."a.b""#, 1.into()).unwrap();
        let expected = "faults = [{ at = 5, until = 6 }]\nprotocol.anchors.'a.b' = 1";
        assert_eq!(table, expected.parse().unwrap());
        assert!(set(&mut table, "faults[7].at", 1.into()).is_err());
        assert!(set(&mut table, "faults[0].at.x", 1.into()).is_err());
    }
}
