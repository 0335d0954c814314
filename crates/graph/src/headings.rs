//! What the name of a column says about its cells.

/// Names for the two ends of an edge, as [`plain`] spells them, the most certain first.
const END_NAMES: [(&[&str], &[&str]); 7] = [
    (&["source"], &["target"]),
    (&["source", "src", "from", "origin"], &["target", "tgt", "dst", "dest", "destination", "to"]),
    (&["sender"], &["receiver", "recipient"]),
    (&["parent"], &["child"]),
    (&["follower"], &["followee", "followed"]),
    (&["citing"], &["cited"]),
    (&["ego"], &["alter"]),
];

/// Further words for a source and a target, which also have other uses.
const DIRECTED_SIDES: [(&str, &str); 3] =
    [("start", "end"), ("caller", "callee"), ("subject", "object")];

/// Words for two sides, of which the first in the file is the source.
const SIDES: [(&str, &str); 18] = [
    ("1", "2"),
    ("a", "b"),
    ("x", "y"),
    ("i", "j"),
    ("u", "v"),
    ("h", "a"),
    ("w", "l"),
    ("home", "away"),
    ("home", "visitor"),
    ("winner", "loser"),
    ("white", "black"),
    ("user", "item"),
    ("user", "movie"),
    ("left", "right"),
    ("first", "second"),
    ("tail", "head"),
    ("for", "against"),
    ("back", "fore"),
];

/// What a column holds, if its name shows that it is not nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Topic {
    /// Something that tells rows apart. A bare `id` may also be a node's.
    Serial,
    Time,
    Amount,
}

/// How two columns belong together, as `home_team` and `away_team` do.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Pairing {
    InOrder,
    /// The second is the source.
    Reversed,
}

/// A column's name in lower case with only its letters and digits.
pub(crate) fn plain(name: &str) -> String {
    name.chars().filter(|c| c.is_alphanumeric()).flat_map(char::to_lowercase).collect()
}

/// The name without a type such as graph databases add: `weight:float`.
pub(crate) fn untyped(name: &str) -> &str {
    const TYPES: [&str; 9] =
        ["int", "integer", "long", "short", "byte", "float", "double", "number", "string"];
    let is_type = |word: &str| TYPES.iter().any(|known| known.eq_ignore_ascii_case(word.trim()));
    name.rsplit_once(':').filter(|(_, word)| is_type(word)).map_or(name, |(name, _)| name.trim())
}

/// The words and numbers of a name in lower case, without its type or a remark in brackets.
pub(crate) fn words(name: &str) -> Vec<String> {
    let mut words: Vec<String> = Vec::new();
    let mut before = ' ';
    for c in untyped(name).chars().take(crate::limits::COMPARED_BYTES) {
        if matches!(c, '(' | '[') && !words.is_empty() {
            break;
        }
        let continues = before.is_alphanumeric()
            && before.is_numeric() == c.is_numeric()
            && !(before.is_lowercase() && c.is_uppercase());
        match words.last_mut() {
            _ if !c.is_alphanumeric() => {}
            Some(word) if continues => word.extend(c.to_lowercase()),
            _ => words.push(c.to_lowercase().collect()),
        }
        before = c;
    }
    words
}

/// The positions of the source and the target, if these names say which they are.
pub(crate) fn endpoints<'a>(names: impl Iterator<Item = &'a str>) -> Option<(usize, usize)> {
    const FILLERS: [&str; 4] = ["node", "vertex", "name", "id"];
    let parts = |name| {
        let name = plain(untyped(name));
        let stem = FILLERS.iter().fold(name.clone(), |stem, filler| stem.replace(filler, ""));
        (stem, FILLERS.map(|filler| name.contains(filler)))
    };
    let parts: Vec<_> = names.map(parts).collect();
    END_NAMES.iter().find_map(|&(sources, targets)| {
        let among = |words: &'static [&str]| {
            let parts = &parts;
            (0..parts.len()).filter(move |&at| words.contains(&parts[at].0.as_str())).take(8)
        };
        let mut pairs = among(sources).flat_map(|a| among(targets).map(move |b| (a, b)));
        // An id goes with an id, and a name with a name.
        pairs.clone().find(|&(a, b)| parts[a].1 == parts[b].1).or_else(|| pairs.next())
    })
}

/// Whether two names differ in just one word, which names a side in each.
pub(crate) fn pairing(first: &str, second: &str) -> Option<Pairing> {
    let (first, second) = (words(first), words(second));
    let mut differing = first.iter().zip(&second).filter(|(a, b)| a != b);
    let (Some((a, b)), None, true) =
        (differing.next(), differing.next(), first.len() == second.len())
    else {
        return None;
    };
    let (a, b) = (a.as_str(), b.as_str());
    let leads = |a, b| {
        DIRECTED_SIDES.contains(&(a, b))
            || END_NAMES.iter().any(|(from, to)| from.contains(&a) && to.contains(&b))
    };
    if leads(b, a) {
        return Some(Pairing::Reversed);
    }
    (leads(a, b) || SIDES.contains(&(a, b)) || SIDES.contains(&(b, a))).then_some(Pairing::InOrder)
}

/// The number in a name that a tool made up: pandas' `0`, R's `V1` or Excel's `Column1`.
pub(crate) fn placeholder_number(name: &str) -> Option<usize> {
    let stem = name.trim_end_matches(|c: char| c.is_ascii_digit());
    let is_made_up = matches!(stem, "" | "V" | "X" | "Var" | "Column" | "Column " | "column");
    name[stem.len()..].parse().ok().filter(|_| is_made_up)
}

/// Whether these names only count, from 0 or from 1.
pub(crate) fn are_placeholders<'a>(names: impl Iterator<Item = &'a str> + Clone) -> bool {
    let first = names.clone().next().and_then(placeholder_number).filter(|&first| first <= 1);
    first.is_some_and(|first| {
        (first..).zip(names).all(|(n, name)| placeholder_number(name) == Some(n))
    })
}

pub(crate) fn topic(name: &str) -> Option<Topic> {
    const SERIALS: &str =
        "id index idx key row rowid no nr number uuid unnamed edge link relationship";
    const ROWS: &str = "rel tie game match trip record event obs line level 0 1";
    const TIMES: &str = "time timestamp date datetime year month day week season round unixts ts";
    const AMOUNTS: &str = "weight weights value measurement stdev score goals points pts count cost \
        distance length rating amount rank degree delay latency capacity age";
    let words = words(name);
    if name == "X" || name.starts_with("...") {
        Some(Topic::Serial)
    } else if name.eq_ignore_ascii_case("t") || has_any(&words, TIMES) {
        Some(Topic::Time)
    } else if has_any(&words, AMOUNTS) {
        Some(Topic::Amount)
    } else {
        let is_about_rows = |word| is_among(word, SERIALS) || is_among(word, ROWS);
        (has_any(&words, SERIALS) && words.iter().all(is_about_rows)).then_some(Topic::Serial)
    }
}

/// Whether the column identifies something, as `route_id` does.
pub(crate) fn is_id(name: &str) -> bool {
    words(name).last().is_some_and(|word| word == "id")
}

/// Whether any of the words is in a list that spaces separate.
pub(crate) fn has_any(words: &[String], list: &str) -> bool {
    words.iter().any(|word| is_among(word, list))
}

fn is_among(word: &String, list: &str) -> bool {
    list.split(' ').any(|known| known == word)
}
