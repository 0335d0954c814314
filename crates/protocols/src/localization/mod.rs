//! Localization from relative measurements: edge (i, j) carries b ≈ s_i − s_j.

mod gossip;
mod least_squares;
mod vectors;

use ergonet_setup::{Allowed, Error, NodeValues, Setup, in_range};
use ergonet_sim::{Answer, AnyProtocol, Link, NodeId, Wiring};
use ergonet_text::listed;

use self::gossip::Localization;
use self::least_squares::{LeastSquares, b};
use self::vectors::Positions;
use crate::coupling::Coupling;
use crate::method::memory::{Hearing, Memory, Row, Terms};
use crate::method::{Smoothing, parameters};

parameters! {
    /// Weighted least squares from measurements of differences.
    clock = Local;
    /// The share of a measurement's misfit that each end corrects; above 0, below 1.
    gamma: f64 = 0.5,
    /// Nodes that hold a known value; or just their names, if the measurements are drawn.
    anchors: Option<NodeValues> = None,
    /// On a graph with no measurements: the standard deviation of those that are drawn; 0.1.
    noise: Option<f64> = None,
    /// On a graph with no measurements: the true values, or vectors; uniform on [0, 1].
    truth: Option<NodeValues> = None,
}

const ANCHORS: &str = "protocol.anchors";
const TRUTH: &str = "protocol.truth";

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    let gamma = in_range("protocol.gamma", parameters.gamma, Allowed::OPEN_UNIT)?;
    let names = component_names(&parameters, setup);
    let mut problems = problems(&parameters, names.len(), setup)?;
    let smoothing = parameters.smoothing(setup)?;
    if !names.is_empty() {
        let positions = Positions { gamma, smoothing, names, problems };
        return Ok(match smoothing {
            Smoothing::Memory => {
                let rows = positions.problems.iter().map(|problem| problem.rows(gamma)).collect();
                let limit =
                    Answer::vector(positions.problems.iter().map(LeastSquares::limit_with_memory));
                let apart = Coupling::identity(positions.names.len());
                Memory::of_vectors(positions, rows, apart, limit).into()
            }
            _ => positions.into(),
        });
    }
    let localization = Localization { gamma, smoothing, problem: problems.swap_remove(0) };
    Ok(match smoothing {
        Smoothing::Memory => {
            let (rows, terms) = localization.problem.rows(gamma);
            let limit = localization.problem.limit_with_memory();
            Memory::new(localization, rows, terms, limit).into()
        }
        _ => localization.into(),
    })
}

/// Those of the measurements, or else of the values that they are drawn from.
fn component_names(parameters: &Parameters, setup: &Setup<'_>) -> Vec<String> {
    Some(setup.measured_components())
        .filter(|names| !names.is_empty())
        .or_else(|| parameters.truth.as_ref().map(NodeValues::components))
        .unwrap_or_default()
}

/// The problem of each of so many components; with none, that of the single number.
fn problems(
    parameters: &Parameters,
    components: usize,
    setup: &mut Setup<'_>,
) -> Result<Vec<LeastSquares>, Error> {
    let is_measured_in_vectors = !setup.measured_components().is_empty();
    let anchor_names = parameters.anchors.as_ref().and_then(NodeValues::as_names);
    let anchors = parameters.anchors.as_ref().filter(|_| anchor_names.is_none());
    if components == 0 && anchors.is_some_and(|anchors| !anchors.components().is_empty()) {
        let text = "these are vectors, and the measurements are single numbers; list a column for \
            each component in graph.columns.measurement, or give protocol.truth as vectors";
        return Err(Error::at(ANCHORS, text));
    }
    if let Some(anchors) = anchors {
        refuse_another_order(&anchors.components(), &setup.measured_components())?;
    }
    let anchors = anchors.map(|anchors| parts(ANCHORS, anchors, components)).transpose()?;
    let mut drawing = None;
    let mut problem = |component: usize| {
        let mut held = match &anchors {
            Some(anchors) => setup.some_node_values(ANCHORS, &anchors[component], ..)?,
            None => Vec::new(),
        };
        let measured = match is_measured_in_vectors {
            true => setup.component_measurements(component)?,
            false => setup.measurements()?,
        };
        let is_measured = measured.is_some();
        let wiring = match measured {
            Some(measurements) => {
                refuse_keys_for_drawing(parameters, anchor_names.is_some())?;
                let wiring = setup.undirected_wiring(Some(measurements));
                if component == 0 {
                    note_the_sign(&wiring, setup);
                }
                wiring
            }
            None => {
                let Drawing { noise, truth } = match &mut drawing {
                    Some(drawing) => drawing,
                    none => none.insert(Drawing::new(parameters, components, setup)?),
                };
                let s = setup.node_values(TRUTH, &truth[component], ..)?;
                for name in anchor_names.iter().flatten() {
                    let node = setup.find(ANCHORS, name)?.index();
                    held.resize(s.len(), None);
                    held[node] = Some(s[node]);
                }
                drawn(&s, *noise, setup)
            }
        };
        let weights = setup.component_weights(component)?;
        if is_measured && component == 0 && weights.is_none() {
            note_equal_weights(setup);
        }
        let problem = LeastSquares::new(wiring, weights, held);
        problem.warn_of_unanchored(setup);
        Ok(problem)
    };
    (0..components.max(1)).map(&mut problem).collect()
}

/// The values of each of so many components; with none, the single numbers.
fn parts(key: &str, values: &NodeValues, components: usize) -> Result<Vec<NodeValues>, Error> {
    if components == 0 { Ok(vec![values.clone()]) } else { values.split(key, components) }
}

/// A levelling book has it the other way round, and the answer would then be upside down.
fn note_the_sign(wiring: &Wiring, setup: &mut Setup<'_>) {
    if let Some(link) = wiring.links().find(|link| link.value() != 0.0) {
        let [source, target] = [link.node(), link.peer()].map(|node| listed([setup.name(node)]));
        setup.note(format!(
            "a measurement is its source less its target, so {source} − {target} = {}; graph.reverse swaps the two",
            link.value()
        ));
    }
}

/// A column that says how good each measurement is can have any name.
fn note_equal_weights(setup: &mut Setup<'_>) {
    let unused = setup.unused_edge_numbers();
    if !unused.is_empty() {
        setup.note(format!(
            "all measurements count alike, and the numbers in {} play no role; to weigh them, set \
             graph.columns.stdev, or graph.columns.variance for a levelling line's length",
            listed(unused)
        ));
    }
}

/// Components are matched by their position, which the same names in another order would defy.
fn refuse_another_order(of_anchors: &[String], measured: &[String]) -> Result<(), Error> {
    let place = |name: &String| measured.iter().position(|it| it.eq_ignore_ascii_case(name));
    let is_named = of_anchors.iter().any(|name| name.parse::<u8>().is_err());
    if is_named
        && of_anchors.iter().enumerate().any(|(own, name)| place(name).is_some_and(|it| it != own))
    {
        let text =
            format!("list the columns in the order of the measurements: {}", listed(measured));
        return Err(Error::at(ANCHORS, text));
    }
    Ok(())
}

fn refuse_keys_for_drawing(parameters: &Parameters, has_anchor_names: bool) -> Result<(), Error> {
    let unused = parameters.noise.map(|_| "protocol.noise");
    match unused.or(parameters.truth.as_ref().map(|_| TRUTH)) {
        Some(key) => {
            Err(Error::at(key, "the graph has measurements, so none are drawn; remove this key"))
        }
        None if has_anchor_names => Err(Error::at(
            ANCHORS,
            "the graph has measurements, so no true values are known; give each anchor's, as in { A = 1.5 }",
        )),
        None => Ok(()),
    }
}

/// What measurements are drawn from.
struct Drawing {
    noise: f64,
    /// For each component.
    truth: Vec<NodeValues>,
}

impl Drawing {
    /// It puts the defaults on record.
    fn new(
        parameters: &Parameters,
        components: usize,
        setup: &mut Setup<'_>,
    ) -> Result<Self, Error> {
        let unused = setup.unused_edge_numbers();
        if !unused.is_empty() && parameters.noise.is_none() && parameters.truth.is_none() {
            let (all, first) = (listed(&unused), listed(&unused[..1]));
            let text = format!(
                "no column is named as the measurement, but there are numbers in {all}; \
             set graph.columns.measurement = {first}, or to a list for vectors, or protocol.noise = 0.1 to draw random ones"
            );
            return Err(Error::at("graph.file", text));
        }
        let noise = in_range("protocol.noise", parameters.noise.unwrap_or(0.1), 0.0..)?;
        setup.fill_in("protocol.noise", noise)?;
        if parameters.noise.is_none() {
            setup.note(format!(
                "the graph has no measurements, so they are drawn, with noise {noise}"
            ));
        }
        let truth = parameters.truth.clone().unwrap_or(NodeValues::uniform(0.0, 1.0));
        if parameters.truth.is_none() {
            setup.fill_in(TRUTH, &truth)?;
        }
        Ok(Self { noise, truth: parts(TRUTH, &truth, components)? })
    }
}

/// The links, with b = s_i − s_j and Gaussian noise as their value.
fn drawn(s: &[f64], noise: f64, setup: &mut Setup<'_>) -> Wiring {
    setup.undirected_wiring(None).with_values(|link| {
        s[link.node().index()] - s[link.peer().index()] + noise * setup.random().normal()
    })
}

impl LeastSquares {
    /// `x_i ← (1 − γ)·x_i + γ·Σ w·(x_j + b) / Σ w`, over what i last heard.
    fn rows(&self, gamma: f64) -> (Vec<Row>, Terms) {
        let wiring = &self.wiring;
        let w = |link: Link| {
            if link.node() == link.peer() { 0.0 } else { self.weight(link.index()) }
        };
        let mut rows = Vec::new();
        let mut totals = Vec::new();
        for i in (0..wiring.node_count()).map(NodeId::new) {
            let total: f64 = wiring.links_of(i).map(w).sum();
            let moves = total > 0.0 && self.anchor(i).is_none();
            let total = if moves { total } else { f64::INFINITY };
            rows.push(Row {
                initial: self.anchor(i).unwrap_or(0.0),
                constant: wiring.links_of(i).map(|link| w(link) * b(link)).sum::<f64>() / total,
                relaxation: if moves { gamma } else { 0.0 },
            });
            totals.push(total);
        }
        let terms = Terms::new(wiring, Hearing::Both, |link| w(link) / totals[link.node().index()]);
        (rows, terms)
    }

    fn limit_with_memory(&self) -> Answer {
        if self.is_anchored() {
            Answer::exact()
        } else {
            Answer::elsewhere(
                "with memory and no anchor, the values settle with a random common offset",
            )
        }
    }
}
