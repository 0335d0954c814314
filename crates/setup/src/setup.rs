//! The graph as a protocol's constructor sees it.

use std::borrow::Cow;
use std::fmt::Display;
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::Duration;

use ergonet_graph::{Graph, Role};
use ergonet_sim::internal::{directed_wiring, undirected_wiring};
use ergonet_sim::{NodeId, Random, Wiring};

use crate::Error;
use crate::error::graph_error;

/// Finds the file that a key names: a path in an experiment file is relative to that file.
pub type Locate<'a> = &'a (dyn Fn(&str, &Path) -> PathBuf + Sync);

/// What a protocol's constructor can ask for.
pub struct Setup<'a> {
    pub(crate) graph: &'a Graph,
    pub(crate) locate: Locate<'a>,
    pub(crate) findings: Findings,
    random: Random,
    wants_exact: bool,
}

/// What setting up has brought to light.
#[derive(Clone, Debug, Default)]
pub struct Findings {
    /// What was assumed.
    pub notes: Vec<String>,
    /// What may spoil the experiment.
    pub warnings: Vec<String>,
    /// Keys whose values are now known more fully: defaults, and whole paths.
    pub filled_in: Vec<(String, toml::Value)>,
    /// The files that were read.
    pub files: Vec<PathBuf>,
}

impl Findings {
    /// Notes that the file at `path`, named by `key`, is to be read.
    pub fn open(&mut self, key: &str, path: PathBuf) -> Result<PathBuf, Error> {
        let whole = path.metadata().and_then(|_| std::path::absolute(&path)).map_err(|cause| {
            let shown = ergonet_text::listed([path.to_string_lossy()]);
            let cure = "check the path, which in an experiment file starts at that file's folder";
            Error::at(key, format!("cannot open {shown}: {cause}; {cure}"))
        })?;
        self.filled_in.push((key.to_owned(), whole.to_string_lossy().into_owned().into()));
        self.files.push(whole);
        Ok(path)
    }

    /// Adds later findings to these.
    pub fn extend(&mut self, later: Self) {
        self.notes.extend(later.notes);
        self.warnings.extend(later.warnings);
        self.filled_in.extend(later.filled_in);
        self.files.extend(later.files);
    }
}

/// Begins a setup.
pub fn new_setup<'a>(
    graph: &'a Graph,
    random: Random,
    wants_exact: bool,
    locate: Locate<'a>,
) -> Setup<'a> {
    Setup { graph, locate, findings: Findings::default(), random, wants_exact }
}

/// The node that the value of `key` names.
pub fn find_node(graph: &Graph, key: impl Display, name: &str) -> Result<NodeId, Error> {
    match graph.require(name) {
        Ok(node) => Ok(NodeId::new(node as usize)),
        Err(error) => {
            Err(Error::at(&key.to_string(), format!("{}; {}", error.problem(), error.cure())))
        }
    }
}

/// Each component of a vector may bring the same thing to light.
fn push_new(known: &mut Vec<String>, text: String) {
    if !known.contains(&text) {
        known.push(text);
    }
}

/// Ends a setup.
pub fn findings_of(setup: Setup<'_>) -> Findings {
    setup.findings
}

impl<'a> Setup<'a> {
    /// How many nodes there are.
    pub fn node_count(&self) -> usize {
        self.graph.node_count()
    }

    /// A node's name.
    pub fn name(&self, node: NodeId) -> Cow<'a, str> {
        self.graph.name(node.index() as u32)
    }

    /// The node that the value of `key` names.
    ///
    /// # Errors
    /// If there is none. The error suggests the nearest name.
    pub fn find(&self, key: &str, name: &str) -> Result<NodeId, Error> {
        find_node(self.graph, key, name)
    }

    /// Random numbers for drawing the problem. They depend on the graph's seed alone.
    pub fn random(&mut self) -> &mut Random {
        &mut self.random
    }

    /// Whether the experiment asks for the exact answer: its `reference` key.
    pub fn wants_exact(&self) -> bool {
        self.wants_exact
    }

    /// Where to open the file that `key` names. A relative path in an experiment file starts at
    /// that file's folder, and the results record the whole path.
    ///
    /// # Errors
    /// If there is no such file.
    pub fn file(&mut self, key: &str, path: &Path) -> Result<PathBuf, Error> {
        self.findings.open(key, (self.locate)(key, path))
    }

    /// Records the default that was chosen for `key`, where it depends on the graph.
    ///
    /// # Errors
    /// If TOML cannot hold the value.
    pub fn fill_in(&mut self, key: &str, value: impl serde::Serialize) -> Result<(), Error> {
        let value = toml::Value::try_from(value).map_err(|cause| Error::at(key, cause))?;
        self.findings.filled_in.push((key.to_owned(), value));
        Ok(())
    }

    /// Tells the user of something that was assumed.
    pub fn note(&mut self, text: impl ToString) {
        push_new(&mut self.findings.notes, text.to_string());
    }

    /// Tells the user of something that may spoil the experiment.
    pub fn warn(&mut self, text: impl ToString) {
        push_new(&mut self.findings.warnings, text.to_string());
    }

    /// One link for each direction of each edge, started by its source. `values` has a number
    /// for each edge; with none, each link's value is 1.
    ///
    /// # Panics
    /// If `values` is not as long as the list of edges.
    pub fn directed_wiring(&self, values: Option<Vec<f64>>) -> Wiring {
        directed_wiring(self.graph, self.one_for_each_edge(values))
    }

    /// One link for each edge, whatever its direction. A fair coin picks the end that starts.
    ///
    /// # Panics
    /// If `values` is not as long as the list of edges.
    pub fn undirected_wiring(&self, values: Option<Vec<f64>>) -> Wiring {
        undirected_wiring(self.graph, self.one_for_each_edge(values))
    }

    fn one_for_each_edge(&self, values: Option<Vec<f64>>) -> Option<Vec<f64>> {
        values.inspect(|values| {
            assert_eq!(values.len(), self.graph.edges().len(), "one value an edge")
        })
    }

    /// Each edge's weight, if the graph has any.
    ///
    /// # Errors
    /// At the first that is negative or no finite number.
    pub fn weights(&self) -> Result<Option<Vec<f64>>, Error> {
        self.role(Role::Weight)
    }

    /// Like [`weights`](Self::weights), but they may be negative.
    ///
    /// # Errors
    /// At the first that is no finite number.
    pub fn signed_weights(&self) -> Result<Option<Vec<f64>>, Error> {
        self.role(Role::Coefficient)
    }

    /// Each edge's `measurement`, or else its one value.
    ///
    /// # Errors
    /// At the first that is missing or no finite number, or if another column is as likely.
    pub fn measurements(&self) -> Result<Option<Vec<f64>>, Error> {
        self.role(Role::Measurement)
    }

    /// The edge attributes that hold numbers and play no role, but for ids, dates and styles.
    /// Ask the user about them before drawing numbers of your own.
    pub fn unused_edge_numbers(&self) -> Vec<&'a str> {
        self.graph.spare_numbers()
    }

    /// How much each measurement counts: 1/`stdev`², or else a `weight` given beside it.
    ///
    /// # Errors
    /// At the first that is missing or out of range.
    pub fn measurement_weights(&self) -> Result<Option<Vec<f64>>, Error> {
        if let Some(stdevs) = self.role(Role::Stdev)? {
            return Ok(Some(weights_from(&stdevs)));
        }
        let [weight, measurement] =
            [Role::Weight, Role::Measurement].map(|role| self.graph.attribute_for(role));
        if weight == measurement && self.graph.measured_components().is_empty() {
            Ok(None)
        } else {
            self.weights()
        }
    }

    /// The columns that `graph.columns.measurement` lists, if each measurement is a vector.
    pub fn measured_components(&self) -> Vec<String> {
        self.graph.measured_components().to_vec()
    }

    /// Each edge's measurement of one of [those](Self::measured_components).
    ///
    /// # Errors
    /// At the first that is missing or no finite number.
    pub fn component_measurements(&self, component: usize) -> Result<Option<Vec<f64>>, Error> {
        self.component(Role::Measurement, component)
    }

    /// How much each measurement of one component counts: 1/`stdev`², or else a `weight`.
    ///
    /// # Errors
    /// At the first that is missing or out of range.
    pub fn component_weights(&self, component: usize) -> Result<Option<Vec<f64>>, Error> {
        match self.component(Role::Stdev, component)? {
            Some(stdevs) => Ok(Some(weights_from(&stdevs))),
            None => self.measurement_weights(),
        }
    }

    fn component(&self, role: Role, component: usize) -> Result<Option<Vec<f64>>, Error> {
        self.graph.component_values(role, component).map_err(|error| graph_error("graph", &error))
    }

    /// Each edge's number in any column or attribute; none if no edge has it.
    ///
    /// # Errors
    /// At the first that is no finite number.
    pub fn edge_attribute(&self, name: &str) -> Result<Option<Vec<Option<f64>>>, Error> {
        self.graph.edge_numbers(name).map_err(|error| graph_error("graph", &error))
    }

    /// On a changing graph, the spans in which an edge exists, in order.
    ///
    /// # Panics
    /// If there is no such edge.
    pub fn contacts(&self, edge: usize) -> Option<impl Iterator<Item = Range<Duration>> + use<'a>> {
        let time = Duration::from_nanos;
        Some(self.graph.contacts()?.of(edge).iter().map(move |it| time(it.start)..time(it.end)))
    }

    fn role(&self, role: Role) -> Result<Option<Vec<f64>>, Error> {
        self.graph.edge_values(role).map_err(|error| graph_error("graph", &error))
    }
}

/// Relative to the best, so that no square overflows.
fn weights_from(stdevs: &[f64]) -> Vec<f64> {
    let least = stdevs.iter().copied().fold(f64::INFINITY, f64::min);
    stdevs.iter().map(|stdev| (least / stdev).powi(2)).collect()
}
