//! What users may say about a file when its content leaves doubt.

use std::collections::BTreeMap;
use std::fmt;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::moments::TimeUnit;
use crate::notation::Decimal;

/// A kind of graph file.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum Format {
    /// An edge a line: `source target [value]`.
    Edgelist,
    /// An edge a row, with commas, semicolons or tabs between the cells.
    Csv,
    /// A node a line, followed by the nodes it links to.
    Adjlist,
    /// A square table of numbers, with or without labels.
    Matrix,
    /// Matrix Market.
    Mtx,
    /// GraphML.
    Graphml,
    /// Graph Modelling Language.
    Gml,
    /// Graphviz's DOT.
    Dot,
    /// Pajek's `.net`.
    Pajek,
    /// Gephi's GEXF.
    Gexf,
    /// Node-link JSON, as networkx, d3 and graphology have it.
    Json,
}

impl Format {
    pub(crate) fn description(self) -> &'static str {
        match self {
            Self::Edgelist => "an edge list",
            Self::Csv => "a table of edges",
            Self::Adjlist => "an adjacency list",
            Self::Matrix => "an adjacency matrix",
            Self::Mtx => "Matrix Market",
            Self::Graphml => "GraphML",
            Self::Gml => "GML",
            Self::Dot => "DOT",
            Self::Pajek => "Pajek",
            Self::Gexf => "GEXF",
            Self::Json => "node-link JSON",
        }
    }
}

/// What separates the cells of a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Delimiter {
    /// A comma.
    #[serde(rename = ",", alias = "comma")]
    Comma,
    /// A semicolon.
    #[serde(rename = ";", alias = "semicolon")]
    Semicolon,
    /// One tab.
    #[serde(rename = "tab", alias = "\t", alias = "\\t")]
    Tab,
    /// A vertical bar.
    #[serde(rename = "|", alias = "bar")]
    Bar,
    /// Any run of spaces and tabs.
    #[serde(rename = "space", alias = " ", alias = "whitespace")]
    Space,
}

impl Delimiter {
    pub(crate) fn byte(self) -> u8 {
        match self {
            Self::Comma => b',',
            Self::Semicolon => b';',
            Self::Tab => b'\t',
            Self::Bar => b'|',
            Self::Space => b' ',
        }
    }
}

impl fmt::Display for Delimiter {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Comma => "commas",
            Self::Semicolon => "semicolons",
            Self::Tab => "tabs",
            Self::Bar => "bars",
            Self::Space => "spaces",
        })
    }
}

/// How a text file was saved. Whatever is left out is worked out from the file.
#[derive(Debug, Clone, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default, deny_unknown_fields)]
pub struct TextOptions {
    /// The encoding, such as `windows-1251` or `shift_jis`.
    pub encoding: Option<String>,
    /// What separates the cells of a row.
    pub delimiter: Option<Delimiter>,
    /// The decimal mark.
    pub decimal: Option<Decimal>,
    /// Whether the first row names the columns.
    pub header: Option<bool>,
    /// The sheet of a workbook: its name, or its position from 1.
    pub sheet: Option<String>,
    /// The table that holds these keys, for messages: `protocol.initial`.
    #[serde(skip)]
    pub prefix: String,
    /// Whether a workbook's dates keep their milliseconds, as times must and names must not.
    #[serde(skip)]
    pub keeps_milliseconds: bool,
}

impl TextOptions {
    /// The full name of one of these keys.
    pub(crate) fn key(&self, name: &str) -> String {
        if self.prefix.is_empty() { name.to_owned() } else { format!("{}.{name}", self.prefix) }
    }
}

/// What a zero off the diagonal of a matrix stands for.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub enum Zeros {
    /// No edge, as befits weights. Asking for measurements is an error if it may be one.
    #[default]
    PresumedGaps,
    /// A measured 0 if the matrix leaves other pairs empty, and otherwise no edge.
    Measured,
    /// No edge, by the user's word.
    Gaps,
    /// An edge, by the user's word.
    Edges,
}

/// How to take the times of a contact trace.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct Timing {
    /// The nanoseconds for which a row with one time lasts.
    pub slot: Option<u64>,
    /// What numbers count.
    pub unit: Option<TimeUnit>,
    /// Time 0: `first`, or a time as a file would spell it.
    pub origin: Option<String>,
}

/// How to read a graph file. Whatever is left out is worked out from the file.
#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub struct ReadOptions {
    /// The format.
    pub format: Option<Format>,
    /// Whether edges are directed, whatever the file says.
    pub directed: Option<bool>,
    /// How the text was saved. Its prefix is always `graph`.
    pub text: TextOptions,
    /// From a role, such as `weight`, to the name of its column or its position counted from 1.
    pub columns: BTreeMap<String, String>,
    /// What the zeros of a matrix stand for.
    pub zeros: Zeros,
    /// How to take the times.
    pub timing: Timing,
}

impl ReadOptions {
    /// Whether the user asks for a graph that changes. Nothing in a file does.
    pub fn is_trace(&self) -> bool {
        self.timing.slot.is_some()
            || ["time", "start"].iter().any(|&role| self.columns.contains_key(role))
    }
}
