//! `[graph]`.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::path::PathBuf;

use ergonet_graph::{
    Decimal, Delimiter, Format, Generator, Merge, ReadOptions, Shape, TextOptions, TimeUnit,
    Timing, Zeros, component_role,
};
use ergonet_setup::internal::unquoted;
use ergonet_sim::Time;
use ergonet_text::{counted, listed};
use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::{Deserialize, Serialize};

use super::{NodeName, Seconds, Unit};
use crate::Error;

/// A column, or one for each component of a vector.
type Columns = super::Either<NodeName, Vec<NodeName>>;

/// One of `file`, `edges`, `matrix` and `generator`, with the keys that go with it.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct GraphConfig {
    /// A graph file, or "-" for standard input.
    pub file: Option<PathBuf>,
    /// [source, target] or [source, target, value] for each edge.
    pub edges: Option<Vec<InlineEdge>>,
    /// An adjacency matrix, whose nodes are named from "1".
    pub matrix: Option<Vec<Vec<f64>>>,
    /// A family of graphs, whose nodes are named from "0".
    pub generator: Option<Generator>,
    /// The seed of the graph and of the values drawn on it. Default: the experiment's.
    pub seed: Option<u64>,

    /// The number of nodes.
    pub nodes: Option<u64>,
    /// ring, watts-strogatz: neighbours on each side.
    pub reach: Option<u64>,
    /// grid, torus: rows.
    pub rows: Option<u64>,
    /// grid, torus: columns. For a file: from a role, such as weight, to its column. The
    /// measurement and the stdev of vectors take a list.
    pub columns: Option<super::Either<u64, BTreeMap<String, Columns>>>,
    /// tree: children of a node.
    pub branching: Option<u64>,
    /// erdos-renyi: the chance that a pair is linked.
    pub probability: Option<f64>,
    /// erdos-renyi, geometric: the mean degree.
    pub degree: Option<f64>,
    /// geometric, waypoint: the greatest length of an edge.
    pub radius: Option<f64>,
    /// barabasi-albert: edges of each new node.
    pub attach: Option<u64>,
    /// watts-strogatz: the chance that an edge moves.
    pub rewire: Option<f64>,
    /// waypoint: sides of the square a second, or [low, high] to draw one for each trip.
    pub speed: Option<super::Either<f64, Speeds>>,
    /// waypoint: the rest at each point.
    pub pause: Option<Seconds>,

    /// The file's format. Default: from its content and name.
    pub format: Option<Format>,
    /// The file's encoding, such as "windows-1251".
    pub encoding: Option<String>,
    /// What separates its cells.
    pub delimiter: Option<Delimiter>,
    /// Its decimal mark.
    pub decimal: Option<Decimal>,
    /// Whether its first row names the columns.
    pub header: Option<bool>,
    /// The sheet of a workbook: its name, or its position from 1.
    pub sheet: Option<NodeName>,
    /// Whether a 0 off the diagonal of a matrix is an edge. Default: only as a measurement, in a
    /// matrix that leaves other pairs empty.
    pub keep_zeros: Option<bool>,
    /// The unit of the numbers in a `delay` column. Default: seconds.
    pub delay_unit: Option<Unit>,
    /// With a `time` column: a row's edge exists from its time for so long.
    pub slot: Option<Seconds>,
    /// The unit of the numbers in a `time`, `start` or `end` column. Default: seconds.
    pub time_unit: Option<TimeUnit>,
    /// The file's time that is time 0. Default: "first" for dates and Unix times, and else 0.
    pub origin: Option<Origin>,

    /// Whether edges are directed. Default: what the file says, and directed if it does not.
    pub directed: Option<bool>,
    /// The name of the first node of a matrix with no labels, or of a generator. The rest count on.
    pub first_node: Option<u32>,
    /// Swap each edge's ends.
    pub reverse: bool,
    /// Join repeated edges.
    pub merge: Option<Merge>,
    /// Keep only the largest connected component.
    pub largest_component: bool,
    /// Each edge of a static graph comes and goes.
    pub link_churn: Option<LinkChurnConfig>,
    /// For how long link_churn or waypoint changes the graph. Default: stop.time, or else 1000 s.
    pub duration: Option<Seconds>,
}

/// Mean times, of exponential distributions.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(deny_unknown_fields)]
pub(crate) struct LinkChurnConfig {
    /// For which an edge exists.
    pub up: Seconds,
    /// For which it does not.
    pub down: Seconds,
}

/// The least and the greatest speed.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(try_from = "Vec<f64>")]
pub(crate) struct Speeds([f64; 2]);

impl TryFrom<Vec<f64>> for Speeds {
    type Error = &'static str;

    fn try_from(speeds: Vec<f64>) -> Result<Self, Self::Error> {
        speeds.try_into().map(Self).map_err(|_| "write one speed, or [low, high]")
    }
}

/// Stays text, which the file's reader takes exactly as it takes the file's own times.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
#[serde(from = "toml::Value")]
pub(crate) struct Origin(String);

impl From<toml::Value> for Origin {
    fn from(value: toml::Value) -> Self {
        Self(unquoted(&value))
    }
}

impl JsonSchema for Origin {
    fn schema_name() -> Cow<'static, str> {
        "Origin".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": ["string", "number"], "description": "\"first\", a number or a date." })
    }
}

#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
#[serde(try_from = "Vec<toml::Value>", into = "Vec<toml::Value>")]
pub(crate) struct InlineEdge {
    pub source: String,
    pub target: String,
    pub value: Option<f64>,
}

impl JsonSchema for InlineEdge {
    fn schema_name() -> Cow<'static, str> {
        "InlineEdge".into()
    }

    fn json_schema(generator: &mut SchemaGenerator) -> Schema {
        let end = generator.subschema_for::<NodeName>();
        json_schema!({
            "type": "array",
            "items": [end, end, { "type": "number" }],
            "minItems": 2,
            "maxItems": 3,
        })
    }
}

impl TryFrom<Vec<toml::Value>> for InlineEdge {
    type Error = String;

    fn try_from(items: Vec<toml::Value>) -> Result<Self, String> {
        const FORM: &str = r#"write an edge as ["a", "b"] or ["a", "b", 1.5]"#;
        let (source, target, value) = match items.as_slice() {
            [source, target] => (source, target, None),
            [source, target, toml::Value::Integer(whole)] => (source, target, Some(*whole as f64)),
            [source, target, toml::Value::Float(number)] => (source, target, Some(*number)),
            _ => return Err(FORM.to_owned()),
        };
        let name = |end: &toml::Value| {
            NodeName::deserialize(end.clone())
                .map(|name| name.0)
                .map_err(|why| why.message().to_owned())
        };
        Ok(Self { source: name(source)?, target: name(target)?, value })
    }
}

impl From<InlineEdge> for Vec<toml::Value> {
    fn from(edge: InlineEdge) -> Self {
        [edge.source.into(), edge.target.into()]
            .into_iter()
            .chain(edge.value.map(Into::into))
            .collect()
    }
}

impl GraphConfig {
    /// The keys that say where a graph comes from. An experiment has one.
    pub const SOURCES: [&str; 4] = ["file", "edges", "matrix", "generator"];
    /// The keys that go with any source.
    pub const GENERAL: [&str; 8] = [
        "seed",
        "directed",
        "first_node",
        "reverse",
        "merge",
        "largest_component",
        "link_churn",
        "duration",
    ];

    pub fn moves(&self) -> bool {
        self.generator == Some(Generator::Waypoint)
    }

    /// Whether contacts are drawn at random, and so need a duration.
    pub fn draws_contacts(&self) -> bool {
        self.moves() || self.link_churn.is_some()
    }

    pub fn fill_duration(&mut self, stop_time: Option<Seconds>) {
        if self.draws_contacts() {
            self.duration = self.duration.or(stop_time).or(Some(Seconds(Time::from_nanos(1e12))));
        }
    }

    pub fn shape(&self) -> Shape {
        let columns = match self.columns {
            Some(super::Either::Short(count)) => Some(count),
            _ => None,
        };
        Shape {
            nodes: self.nodes,
            reach: self.reach,
            rows: self.rows,
            columns,
            branching: self.branching,
            probability: self.probability,
            degree: self.degree,
            radius: self.radius,
            attach: self.attach,
            rewire: self.rewire,
            speed: self.speed.as_ref().map(|speed| match *speed {
                super::Either::Short(speed) => [speed; 2],
                super::Either::Long(Speeds(range)) => range,
            }),
            pause: self.pause.map(Seconds::get),
            duration: self.duration.unwrap_or_default().0.0,
        }
    }

    pub fn read_options(&self, wants_measurements: bool) -> Result<ReadOptions, Error> {
        let Self { format, directed, delimiter, decimal, header, .. } = *self;
        let text = TextOptions {
            encoding: self.encoding.clone(),
            delimiter,
            decimal,
            header,
            sheet: self.sheet.clone().map(|sheet| sheet.0),
            ..Default::default()
        };
        let columns = match &self.columns {
            Some(super::Either::Long(roles)) => role_columns(roles)?,
            _ => BTreeMap::new(),
        };
        let zeros = match self.keep_zeros {
            Some(true) => Zeros::Edges,
            Some(false) => Zeros::Gaps,
            None if wants_measurements => Zeros::Measured,
            None => Zeros::PresumedGaps,
        };
        let timing = Timing {
            slot: self.slot.map(|slot| slot.0.0),
            unit: self.time_unit,
            origin: self.origin.clone().map(|origin| origin.0),
        };
        Ok(ReadOptions { format, directed, text, columns, zeros, timing })
    }
}

/// Each role's column, where each component of a vector has a role of its own.
fn role_columns(roles: &BTreeMap<String, Columns>) -> Result<BTreeMap<String, String>, Error> {
    let components = match roles.get("measurement") {
        Some(super::Either::Long(names)) => names.len(),
        _ => 0,
    };
    let mut columns = BTreeMap::new();
    for (role, choice) in roles {
        let names = match choice {
            super::Either::Short(name) => {
                columns.insert(role.clone(), name.0.clone());
                continue;
            }
            super::Either::Long(names) => names,
        };
        let twice = names.iter().enumerate().find(|(place, name)| names[..*place].contains(name));
        let objection = match (role.as_str(), twice) {
            ("measurement", _) if names.is_empty() => {
                "the list is empty; name a column for each component".to_owned()
            }
            ("measurement", Some((_, name))) => {
                format!("{} is listed twice; keep one", listed([&name.0]))
            }
            ("stdev", _) if names.len() != components => format!(
                "it lists {}, and graph.columns.measurement lists {components}; give one for each, or a single name",
                counted(names.len(), "column")
            ),
            ("measurement" | "stdev", _) => {
                let numbered = names.iter().enumerate();
                columns.extend(
                    numbered.map(|(place, name)| (component_role(role, place), name.0.clone())),
                );
                continue;
            }
            _ => "only the measurement and its stdev can be vectors; name one column".to_owned(),
        };
        return Err(Error::at(&format!("graph.columns.{role}"), objection));
    }
    Ok(columns)
}
