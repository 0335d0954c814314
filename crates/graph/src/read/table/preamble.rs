//! The comments that SNAP, KONECT and Network Repository put at the head of an edge list.

use ergonet_text::{count, counted};

use super::Table;
use super::header::position_of;
use super::rows::{Row, Rows};
use crate::error::Error;
use crate::headings::endpoints;
use crate::notation::{is_date, is_number};
use crate::read::time_columns::{TIME_ROLES, names_time};
use crate::read::{Delimiter, ReadOptions};

#[derive(Debug, Default)]
pub(super) struct Preamble<'a> {
    pub directed: Option<bool>,
    pub is_konect: bool,
    /// networkx heads an adjacency list with the time, and an edge list with nothing.
    pub is_from_networkx: bool,
    /// KONECT numbers the two sides of a bipartite graph apart, each from 1.
    pub is_bipartite: bool,
    /// Column names given in a comment that starts with the two ends.
    columns: Vec<&'a str>,
    comments: Vec<&'a str>,
    nodes: Option<u64>,
    /// The number of edges, and the line that gives it.
    edges: Option<(u64, u32)>,
}

impl<'a> Preamble<'a> {
    pub fn read(text: &'a str) -> Self {
        let mut preamble = Self::default();
        let mut konect_line = None;
        for (line, content) in (1..).zip(text.lines().map(str::trim)) {
            if content.is_empty() {
                continue;
            }
            let Some(comment) = content.strip_prefix(['#', '%']) else { break };
            preamble.comments.push(comment);
            let words: Vec<&str> =
                comment.split([' ', '\t', ',', ';', ':']).filter(|w| !w.is_empty()).collect();
            let is =
                |index: usize, word| words.get(index).is_some_and(|w| w.eq_ignore_ascii_case(word));
            let number = |index: usize| words.get(index)?.parse::<u64>().ok();
            if content.starts_with('%') && (is(0, "sym") || is(0, "asym") || is(0, "bip")) {
                preamble.directed = Some(is(0, "asym"));
                preamble.is_bipartite = is(0, "bip");
                preamble.is_konect = true;
                konect_line = Some(line);
            } else if konect_line == Some(line - 1) && words.len() == 3 {
                preamble.edges = number(0).map(|edges| (edges, line));
            } else if let Some(directed) = stated_direction(comment) {
                preamble.directed = Some(directed);
            } else if is(0, "directed") || is(0, "undirected") {
                preamble.directed = Some(is(0, "directed"));
            } else if is(0, "gmt") && line == 2 {
                preamble.is_from_networkx = true;
            } else if is(0, "nodes") && is(2, "edges") {
                preamble.nodes = number(1);
                preamble.edges = number(3).map(|edges| (edges, line));
            } else if endpoints(words.iter().copied()).is_some_and(|(a, b)| a + b == 1) {
                preamble.columns = words;
            }
        }
        preamble
    }

    /// The names of the columns, if a comment has them. Prose may have as many words as there are
    /// columns, so the user's keys must ask for them, or else they are delimited and name ends or a time.
    pub fn headings(&self, table: &Table<'_>, options: &ReadOptions) -> Vec<String> {
        let width = table.widest();
        if self.columns.len() == width {
            return self.columns.iter().map(|&name| name.to_owned()).collect();
        }
        let has_times = TIME_ROLES.iter().any(|&role| options.columns.contains_key(role));
        let split = |comment, delimiter| {
            let mut row = Row::default();
            Rows::new(comment, delimiter).advance(&mut row).ok()?;
            let is_chosen = |name: &String| position_of(name, row.texts()).is_some();
            let is_telling = options.columns.values().any(is_chosen)
                || (!has_times && options.is_trace() && row.texts().any(names_time))
                || (delimiter != Delimiter::Space
                    && (endpoints(row.texts()).is_some()
                        || (!has_times && names_time(row.cell(0)))));
            let is_name = |cell: &str| !is_number(cell) && !is_date(cell) && !cell.contains(": ");
            let fits = row.cells.len() == width && row.texts().all(is_name);
            (fits && is_telling).then(|| row.texts().map(String::from).collect())
        };
        let delimiters = [table.delimiter(), Delimiter::Comma, Delimiter::Space];
        let of_comment = |comment: &&'a str| {
            delimiters.into_iter().find_map(|it| split(comment.trim_start_matches(['#', '%']), it))
        };
        self.comments.iter().rev().find_map(of_comment).unwrap_or_default()
    }

    /// Refuses a file that is cut short, and notes any other difference from its comments.
    pub fn check(&self, nodes: usize, edges: usize, notes: &mut Vec<String>) -> Result<(), Error> {
        if let Some((promised, line)) = self.edges {
            let found = counted(edges, "edge");
            let difference =
                format!("the file has {found}, but its header says {}", count(promised));
            if (edges as u64) < promised {
                let cure = "fetch the file again, or correct this line if it was cut on purpose";
                return Err(Error::at(line, difference, cure));
            }
            notes.extend((edges as u64 > promised).then_some(difference));
        }
        if let Some(promised) = self.nodes.filter(|&promised| promised != nodes as u64) {
            let found = counted(nodes, "node");
            notes.push(format!("the edges name {found}, but the header says {}", count(promised)));
        }
        Ok(())
    }
}

/// What a setting in a comment says: `directed: false`, `is_directed=1` or `type: undirected`.
fn stated_direction(comment: &str) -> Option<bool> {
    let direction = |word: &str| match word {
        "directed" | "is_directed" | "isdirected" => Some(true),
        "undirected" => Some(false),
        _ => None,
    };
    let lower = comment.to_lowercase();
    lower.split([',', ';', '|']).find_map(|clause| {
        let is_mark = |c: char| !c.is_alphanumeric() && !matches!(c, '_' | '-');
        let words: Vec<&str> =
            clause.split(is_mark).filter(|word| !matches!(*word, "" | "graph")).collect();
        (0..words.len()).find_map(|at| match words[at..] {
            // "Undirected: no weights" is no denial.
            [key, "no" | "0"] | [key, "false", ..] => direction(key).map(|said| !said),
            [key, "yes" | "1"] | [key, "true", ..] => direction(key),
            ["type" | "kind" | "direction" | "edgedefault", said] => direction(said),
            ["not" | "non", "directed"] | ["non-directed"] if at == 0 => Some(false),
            _ => None,
        })
    })
}
