//! Generated graphs: what to ask for, and the checks on it.

mod churn;
mod encounters;
mod plan;
mod random;
mod regular;
mod waypoint;

use std::fmt::{self, Display};
use std::ops::RangeInclusive;

use ergonet_text::listed;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::churn::LinkChurn;
use self::encounters::Encounters;
use self::plan::Plan;
use self::waypoint::Motion;
use crate::error::Error;
use crate::graph::{Direction, Graph};
use crate::limits::GENERATED_NODES;
use crate::names::Names;

const DEFAULT_NODES: u64 = 100;

/// A family of undirected graphs.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Generator {
    /// Every pair of nodes is linked.
    Complete,
    /// Node i links to the next `reach` nodes around a circle.
    Ring,
    /// Node i links to i + 1.
    Path,
    /// Node 0 links to all the others.
    Star,
    /// A lattice of `rows` by `columns`.
    Grid,
    /// A grid whose sides wrap around.
    Torus,
    /// A balanced tree with `branching` children a node.
    Tree,
    /// Each pair is linked with the same `probability`.
    ErdosRenyi,
    /// Random points of the unit square, linked when within `radius`.
    Geometric,
    /// Each new node links to `attach` others, chosen in proportion to their degree.
    BarabasiAlbert,
    /// A ring whose edges each move to a random node with probability `rewire`.
    WattsStrogatz,
    /// Nodes that move between random points of the unit square, linked while within `radius`.
    Waypoint,
}

impl Generator {
    /// Its name in an experiment file, and the keys it uses.
    fn vocabulary(self) -> (&'static str, &'static [&'static str]) {
        match self {
            Self::Complete => ("complete", &["nodes"]),
            Self::Ring => ("ring", &["nodes", "reach"]),
            Self::Path => ("path", &["nodes"]),
            Self::Star => ("star", &["nodes"]),
            Self::Grid => ("grid", &["nodes", "rows", "columns"]),
            Self::Torus => ("torus", &["nodes", "rows", "columns"]),
            Self::Tree => ("tree", &["nodes", "branching"]),
            Self::ErdosRenyi => ("erdos-renyi", &["nodes", "probability", "degree"]),
            Self::Geometric => ("geometric", &["nodes", "radius", "degree"]),
            Self::BarabasiAlbert => ("barabasi-albert", &["nodes", "attach"]),
            Self::WattsStrogatz => ("watts-strogatz", &["nodes", "reach", "rewire"]),
            Self::Waypoint => ("waypoint", &["nodes", "radius", "speed", "pause"]),
        }
    }
}

impl Display for Generator {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(self.vocabulary().0)
    }
}

/// The keys of a generator. Each one left out takes its default.
#[derive(Debug, Clone, Default, PartialEq, Serialize)]
pub struct Shape {
    /// The number of nodes.
    pub nodes: Option<u64>,
    /// `ring`, `watts-strogatz`: neighbours on each side.
    pub reach: Option<u64>,
    /// `grid`, `torus`: rows.
    pub rows: Option<u64>,
    /// `grid`, `torus`: columns.
    pub columns: Option<u64>,
    /// `tree`: children of a node.
    pub branching: Option<u64>,
    /// `erdos-renyi`: the chance that a pair is linked.
    pub probability: Option<f64>,
    /// `erdos-renyi`, `geometric`: the mean degree, in place of `probability` or `radius`.
    pub degree: Option<f64>,
    /// `geometric`, `waypoint`: the greatest length of an edge.
    pub radius: Option<f64>,
    /// `barabasi-albert`: edges of each new node.
    pub attach: Option<u64>,
    /// `watts-strogatz`: the chance that an edge moves.
    pub rewire: Option<f64>,
    /// `waypoint`: the least and the greatest speed, in sides a second.
    pub speed: Option<[f64; 2]>,
    /// `waypoint`: the seconds of rest at each point.
    pub pause: Option<f64>,
    /// `waypoint`: for how many nanoseconds the nodes move.
    #[serde(skip)]
    pub duration: u64,
}

impl Shape {
    fn given_keys(&self) -> impl Iterator<Item = &'static str> {
        let keys = [
            self.nodes.map(|_| "nodes"),
            self.reach.map(|_| "reach"),
            self.rows.map(|_| "rows"),
            self.columns.map(|_| "columns"),
            self.branching.map(|_| "branching"),
            self.probability.map(|_| "probability"),
            self.degree.map(|_| "degree"),
            self.radius.map(|_| "radius"),
            self.attach.map(|_| "attach"),
            self.rewire.map(|_| "rewire"),
            self.speed.map(|_| "speed"),
            self.pause.map(|_| "pause"),
        ];
        keys.into_iter().flatten()
    }
}

/// A generator with valid keys, ready to build.
#[derive(Debug, Clone, PartialEq)]
pub struct Recipe {
    shape: Shape,
    nodes: u32,
    plan: Plan,
}

impl Recipe {
    /// Checks the keys and fills in their defaults.
    ///
    /// # Errors
    /// If a key is out of range, or the generator does not use it.
    pub fn new(generator: Generator, shape: &Shape) -> Result<Self, Error> {
        let (_, keys) = generator.vocabulary();
        if let Some(key) = shape.given_keys().find(|key| !keys.contains(key)) {
            let problem = format!("the {generator} generator does not use graph.{key}");
            return Err(refuse(key, problem, format!("remove it: the keys are {}", listed(keys))));
        }
        let mut shape = shape.clone();
        let nodes = match generator {
            Generator::Grid => lattice_nodes(&mut shape, 1)?,
            Generator::Torus => lattice_nodes(&mut shape, 3)?,
            Generator::Ring | Generator::WattsStrogatz => {
                fill("nodes", &mut shape.nodes, DEFAULT_NODES, 3..=GENERATED_NODES)?
            }
            _ => fill("nodes", &mut shape.nodes, DEFAULT_NODES, 2..=GENERATED_NODES)?,
        };
        let plan = plan(generator, nodes, &mut shape)?;
        Ok(Self { shape, nodes: nodes as u32, plan })
    }

    /// The keys with their defaults filled in. They give this recipe again.
    pub fn shape(&self) -> Shape {
        self.shape.clone()
    }

    /// The nodes and the expected edges, without building anything.
    pub fn size(&self) -> (u64, u64) {
        (self.nodes.into(), self.plan.expected_edges(self.nodes.into()))
    }

    /// About how many contacts the graph will have, which is 0 if it is static.
    pub fn expected_contacts(&self) -> f64 {
        match self.plan {
            Plan::Waypoint(encounters) => encounters.expected_contacts(),
            _ => 0.0,
        }
    }

    /// Builds the graph, whose nodes are named from `"0"`. The same seed gives the same graph.
    pub fn generate(&self, seed: u64) -> Graph {
        let names = Names::Numbered { first: 0, count: self.nodes };
        let (edges, contacts) = self.plan.build(self.nodes, seed);
        Graph { contacts, ..Graph::new(names, edges, Direction::Undirected) }
    }
}

fn plan(generator: Generator, nodes: u64, shape: &mut Shape) -> Result<Plan, Error> {
    let columns = shape.columns.unwrap_or(1) as u32;
    let widest = (nodes - 1) / 2;
    Ok(match generator {
        Generator::Complete => Plan::Complete,
        Generator::Ring => {
            Plan::Ring { reach: fill("reach", &mut shape.reach, 1, 1..=widest)? as u32 }
        }
        Generator::Grid => Plan::Grid { columns },
        Generator::Torus => Plan::Torus { columns },
        Generator::Path => Plan::Tree { branching: 1 },
        Generator::Star => Plan::Tree { branching: nodes as u32 },
        Generator::Tree => {
            let branching = fill("branching", &mut shape.branching, 2, 1..=GENERATED_NODES)?;
            Plan::Tree { branching: branching as u32 }
        }
        Generator::ErdosRenyi => {
            let probability =
                match linked_share(nodes, &mut shape.degree, "probability", shape.probability)? {
                    Some(share) => share,
                    None => fill("probability", &mut shape.probability, 0.0, 0.0..=1.0)?,
                };
            Plan::ErdosRenyi { probability }
        }
        Generator::Geometric => {
            let radius = match linked_share(nodes, &mut shape.degree, "radius", shape.radius)? {
                Some(share) => random::radius_linking(share),
                None => fill("radius", &mut shape.radius, 0.0, 0.0..=1.5)?,
            };
            Plan::Geometric { radius }
        }
        Generator::BarabasiAlbert => {
            let attach = fill("attach", &mut shape.attach, 2.min(nodes - 1), 1..=nodes - 1)?;
            Plan::BarabasiAlbert { attach: attach as u32 }
        }
        Generator::WattsStrogatz => Plan::WattsStrogatz {
            reach: fill("reach", &mut shape.reach, 2.min(widest), 1..=widest)? as u32,
            rewire: fill("rewire", &mut shape.rewire, 0.1, 0.0..=1.0)?,
        },
        Generator::Waypoint => Plan::Waypoint(encounters(nodes as u32, shape)?),
    })
}

fn encounters(nodes: u32, shape: &mut Shape) -> Result<Encounters, Error> {
    /// Hours of work, which a tiny radius can ask for with few contacts to show for it.
    const MOST_EFFORT: f64 = 1e11;
    let radius = fill("radius", &mut shape.radius, f64::from(nodes).sqrt().recip(), 0.0..=1.5)?;
    let [slowest, fastest] = *shape.speed.get_or_insert([0.005, 0.015]);
    within("speed", slowest, 1e-9..=1e6)?;
    within("speed", fastest, 1e-9..=1e6)?;
    if slowest > fastest {
        return Err(refuse("speed", "graph.speed has the greater speed first".into(), "swap them"));
    }
    let pause = fill("pause", &mut shape.pause, 0.0, 0.0..=9e9)? * 1e9;
    let motion = Motion { slowest, fastest, pause };
    let encounters = Encounters { nodes, motion, radius, duration: shape.duration };
    if encounters.effort() > MOST_EFFORT {
        let problem = "finding the contacts of so much motion would take hours".to_owned();
        let cure = "lower graph.duration, graph.speed or graph.nodes";
        return Err(refuse("duration", problem, cure));
    }
    Ok(encounters)
}

/// The share of pairs that the mean degree asks to link, unless its rival key is given instead.
fn linked_share(
    nodes: u64,
    degree: &mut Option<f64>,
    rival_key: &str,
    rival: Option<f64>,
) -> Result<Option<f64>, Error> {
    match (&degree, rival) {
        (Some(_), Some(_)) => {
            let problem = format!("graph.degree and graph.{rival_key} set the same thing");
            Err(refuse("degree", problem, "remove one of them"))
        }
        (None, Some(_)) => Ok(None),
        (_, None) => {
            let others = (nodes - 1) as f64;
            // Well above ln n, where random graphs become connected.
            let connecting = (3.0 * libm::log(nodes as f64)).ceil().min(others);
            Ok(Some(fill("degree", degree, connecting, 0.0..=others)? / others))
        }
    }
}

/// The nodes of a lattice whose sides are at least `shortest`.
fn lattice_nodes(shape: &mut Shape, shortest: u64) -> Result<u64, Error> {
    for (key, side) in [("rows", shape.rows), ("columns", shape.columns)] {
        if let Some(side) = side {
            within(key, side, shortest..=GENERATED_NODES)?;
        }
    }
    let (rows, columns) = match (shape.rows, shape.columns, shape.nodes) {
        (Some(rows), Some(columns), _) => (rows, columns),
        (Some(side), None, None) | (None, Some(side), None) => (side, side),
        (Some(rows), None, Some(nodes)) => (rows, nodes / rows),
        (None, Some(columns), Some(nodes)) => (nodes / columns, columns),
        (None, None, nodes) => {
            let nodes = within("nodes", nodes.unwrap_or(DEFAULT_NODES), 2..=GENERATED_NODES)?;
            let rows = (1..=nodes.isqrt()).rfind(|&rows| nodes.is_multiple_of(rows)).unwrap_or(1);
            (rows, nodes / rows)
        }
    };
    if let Some(nodes) = shape.nodes
        && (nodes != rows * columns || rows.min(columns) < shortest)
    {
        let problem = format!("{nodes} nodes do not fill a lattice with these sides");
        let cure = format!("set only graph.rows and graph.columns, each to {shortest} or more");
        return Err(refuse("nodes", problem, cure));
    }
    if !(2..=GENERATED_NODES).contains(&(rows * columns)) {
        let problem = format!("graph.rows times graph.columns is {}", rows * columns);
        return Err(refuse("rows", problem, format!("keep it from 2 to {GENERATED_NODES}")));
    }
    (shape.rows, shape.columns) = (Some(rows), Some(columns));
    Ok(rows * columns)
}

fn fill<T: Copy + PartialOrd + Display>(
    key: &str,
    slot: &mut Option<T>,
    default: T,
    range: RangeInclusive<T>,
) -> Result<T, Error> {
    within(key, *slot.get_or_insert(default), range)
}

fn within<T: PartialOrd + Display>(
    key: &str,
    value: T,
    range: RangeInclusive<T>,
) -> Result<T, Error> {
    if range.contains(&value) {
        return Ok(value);
    }
    let cure = format!("use a value from {} to {}", range.start(), range.end());
    Err(refuse(key, format!("graph.{key} = {value} is out of range"), cure))
}

fn refuse(key: &str, problem: String, cure: impl Into<String>) -> Error {
    Error::new(problem, cure).for_key(format!("graph.{key}"))
}
