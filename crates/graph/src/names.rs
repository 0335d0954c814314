//! Node names, and the way back from a name to its node.

use std::borrow::Cow;
use std::hash::BuildHasher;

use hashbrown::HashTable;
use rustc_hash::FxBuildHasher;
use unicode_normalization::{UnicodeNormalization, is_nfc};

#[derive(Debug, Clone)]
pub(crate) enum Names {
    /// Consecutive numbers, which need no storage.
    Numbered {
        first: u32,
        count: u32,
    },
    Listed(NameList),
}

impl Names {
    pub fn len(&self) -> usize {
        match self {
            Self::Numbered { count, .. } => *count as usize,
            Self::Listed(list) => list.len(),
        }
    }

    pub fn get(&self, node: u32) -> Cow<'_, str> {
        match self {
            Self::Numbered { first, .. } => {
                (u64::from(*first) + u64::from(node)).to_string().into()
            }
            Self::Listed(list) => list.get(node).into(),
        }
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        match self {
            Self::Numbered { first, count } => {
                plain_number(name)?.checked_sub(*first).filter(|node| node < count)
            }
            Self::Listed(list) => list.find(name).or_else(|| list.find(&composed(name))),
        }
    }
}

/// Distinct names in order of arrival, in one arena.
#[derive(Debug, Clone, Default)]
pub(crate) struct NameList {
    arena: Arena,
    by_hash: HashTable<(Prefix, u32)>,
    /// Most large files name nodes by small numbers, and indexing by them is faster than hashing.
    by_number: Vec<u32>,
    number_bound: usize,
}

const VACANT: u32 = u32::MAX;

impl NameList {
    /// A list that spends up to four bytes on each number below the bound.
    pub fn indexing_numbers_below(number_bound: usize) -> Self {
        Self { number_bound, ..Self::default() }
    }

    pub fn len(&self) -> usize {
        self.arena.ends.len()
    }

    pub fn get(&self, node: u32) -> &str {
        self.arena.get(node)
    }

    pub fn iter(&self) -> impl Iterator<Item = &str> + Clone {
        (0..self.len() as u32).map(|node| self.get(node))
    }

    pub fn find(&self, name: &str) -> Option<u32> {
        match self.small_number(name) {
            Some(number) => self.by_number.get(number).copied().filter(|&node| node != VACANT),
            None => {
                let prefix = Prefix::of(name);
                let is_match = |&(known, node): &(Prefix, u32)| {
                    known == prefix && (prefix.is_whole() || self.get(node) == name)
                };
                self.by_hash.find(hash(name), is_match).map(|&(_, node)| node)
            }
        }
    }

    /// The node of this name, which is added if it is new.
    pub fn intern(&mut self, name: &str) -> u32 {
        if let Some(node) = self.find(name) {
            return node;
        }
        let node = self.arena.push(name);
        if let Some(number) = self.small_number(name) {
            if number >= self.by_number.len() {
                self.by_number.resize(number + 1, VACANT);
            }
            self.by_number[number] = node;
        } else {
            let rehash = |&(_, node): &(Prefix, u32)| hash(self.arena.get(node));
            self.by_hash.insert_unique(hash(name), (Prefix::of(name), node), rehash);
        }
        node
    }

    fn small_number(&self, name: &str) -> Option<usize> {
        plain_number(name).map(|number| number as usize).filter(|&n| n < self.number_bound)
    }
}

/// The start of a name, kept in the table so that finding a short name never visits the arena.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
struct Prefix {
    bytes: [u8; Self::LENGTH],
    name_length: u8,
}

impl Prefix {
    const LENGTH: usize = 11;

    fn of(name: &str) -> Self {
        let mut bytes = [0; Self::LENGTH];
        bytes.iter_mut().zip(name.bytes()).for_each(|(slot, byte)| *slot = byte);
        Self { bytes, name_length: u8::try_from(name.len()).unwrap_or(u8::MAX) }
    }

    fn is_whole(self) -> bool {
        usize::from(self.name_length) <= Self::LENGTH
    }
}

#[derive(Debug, Clone, Default)]
struct Arena {
    text: String,
    ends: Vec<usize>,
}

impl Arena {
    fn get(&self, index: u32) -> &str {
        let index = index as usize;
        let start = index.checked_sub(1).map_or(0, |before| self.ends[before]);
        &self.text[start..self.ends[index]]
    }

    fn push(&mut self, name: &str) -> u32 {
        self.text.push_str(name);
        self.ends.push(self.text.len());
        (self.ends.len() - 1) as u32
    }
}

/// The text with each accent joined to its letter, since macOS saves them apart.
pub(crate) fn composed(text: &str) -> Cow<'_, str> {
    if text.is_ascii() || is_nfc(text) { text.into() } else { text.nfc().collect() }
}

fn hash(name: &str) -> u64 {
    FxBuildHasher.hash_one(name)
}

/// The number that prints as exactly this name: `7`, but neither `07` nor `+7`.
fn plain_number(name: &str) -> Option<u32> {
    match name.as_bytes() {
        [b'0'] | [b'1'..=b'9', ..] => name.parse().ok(),
        _ => None,
    }
}
