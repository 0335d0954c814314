//! Phrases that many messages share.

use crate::{count, terminal};

/// `1 node`, `2,000 nodes`.
pub fn counted(how_many: usize, noun: &str) -> String {
    let plural = if how_many == 1 { "" } else { "s" };
    format!("{} {noun}{plural}", count(how_many as u64))
}

/// The first few names, quoted, and how many more there are.
pub fn listed(names: impl IntoIterator<Item = impl AsRef<str>>) -> String {
    first_of(names, 8)
}

fn first_of(names: impl IntoIterator<Item = impl AsRef<str>>, most: usize) -> String {
    let mut names = names.into_iter();
    let shown: Vec<String> =
        names.by_ref().take(most).map(|name| format!("\"{}\"", terminal(name.as_ref()))).collect();
    match names.count() {
        0 => shown.join(", "),
        more => format!("{} and {} more", shown.join(", "), count(more as u64)),
    }
}

/// The candidate that `word` is most likely a slip for, if any is close.
pub fn nearest<T: AsRef<str>>(word: &str, candidates: impl IntoIterator<Item = T>) -> Option<T> {
    let word = word.to_lowercase();
    candidates
        .into_iter()
        .map(|known| (strsim::jaro_winkler(&word, &known.as_ref().to_lowercase()), known))
        .filter(|(likeness, _)| *likeness > 0.75)
        .max_by(|a, b| a.0.total_cmp(&b.0))
        .map(|(_, known)| known)
}

/// A cure for an unknown word: the nearest known one, or else the list of them.
pub fn suggestion<T: AsRef<str>>(word: &str, known: impl IntoIterator<Item = T> + Clone) -> String {
    match nearest(word, known.clone()) {
        Some(near) => format!("did you mean \"{}\"?", terminal(near.as_ref())),
        None => format!("use one of {}", first_of(known, 16)),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn slips_find_their_word() {
        assert_eq!(nearest("gama", ["noise", "gamma"]), Some("gamma"));
        assert_eq!(suggestion("zzz", ["a", "b"]), r#"use one of "a", "b""#);
    }

    #[test]
    fn long_lists_are_cut() {
        assert!(listed((0..10).map(|i| i.to_string())).ends_with("\"7\" and 2 more"));
    }
}
