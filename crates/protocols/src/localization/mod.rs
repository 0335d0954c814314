//! Localization from relative measurements: edge (i, j) carries b ≈ s_i − s_j.

mod gossip;
mod least_squares;

use ergonet_setup::{Allowed, Error, NodeValues, Setup, in_range};
use ergonet_sim::{Answer, AnyProtocol, Link, NodeId, Wiring};
use ergonet_text::listed;

use self::gossip::Localization;
use self::least_squares::Network;
use crate::method::memory::{Hearing, Memory, Row};
use crate::method::{Smoothing, parameters};

parameters! {
    /// Weighted least squares from measurements of differences.
    clock = Local;
    /// The share of a measurement's misfit that each end corrects; above 0, below 1.
    gamma: f64 = 0.5,
    /// Nodes that hold a known value.
    anchors: Option<NodeValues> = None,
    /// On a graph with no measurements: the standard deviation of those that are drawn; 0.1.
    noise: Option<f64> = None,
    /// On a graph with no measurements: the true values; uniform on [0, 1].
    truth: Option<NodeValues> = None,
}

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    let gamma = in_range("protocol.gamma", parameters.gamma, Allowed::OPEN_UNIT)?;
    let anchors = match &parameters.anchors {
        Some(anchors) => setup.some_node_values("protocol.anchors", anchors, ..)?,
        None => Vec::new(),
    };
    let network =
        Network::new(measured_wiring(&parameters, setup)?, setup.measurement_weights()?, anchors);
    network.warn_of_unanchored(setup);
    let localization = Localization { gamma, smoothing: parameters.smoothing(setup)?, network };
    Ok(match localization.smoothing {
        Smoothing::Memory => localization.with_memory().into(),
        _ => localization.into(),
    })
}

/// The links, with b as their value.
fn measured_wiring(parameters: &Parameters, setup: &mut Setup<'_>) -> Result<Wiring, Error> {
    if let Some(measurements) = setup.measurements()? {
        let unused = parameters.noise.map(|_| "protocol.noise");
        return match unused.or(parameters.truth.as_ref().map(|_| "protocol.truth")) {
            Some(key) => Err(Error::at(
                key,
                "the graph has measurements, so none are drawn; remove this key",
            )),
            None => Ok(setup.undirected_wiring(Some(measurements))),
        };
    }
    let unused = setup.unused_edge_numbers();
    if !unused.is_empty() && parameters.noise.is_none() && parameters.truth.is_none() {
        let (all, first) = (listed(&unused), listed(&unused[..1]));
        let text = format!(
            "no column is named as the measurement, but there are numbers in {all}; \
             set graph.columns.measurement = {first}, or protocol.noise = 0.1 to draw random ones"
        );
        return Err(Error::at("graph.file", text));
    }
    let noise = in_range("protocol.noise", parameters.noise.unwrap_or(0.1), 0.0..)?;
    setup.fill_in("protocol.noise", noise)?;
    if parameters.noise.is_none() {
        setup.note(format!("the graph has no measurements, so they are drawn, with noise {noise}"));
    }
    let truth = parameters.truth.clone().unwrap_or(NodeValues::uniform(0.0, 1.0));
    setup.fill_in("protocol.truth", &truth)?;
    let s = setup.node_values("protocol.truth", &truth, ..)?;
    Ok(setup.undirected_wiring(None).with_values(|link| {
        s[link.node().index()] - s[link.peer().index()] + noise * setup.random().normal()
    }))
}

/// The measurement, as the end that starts sees it.
fn b(link: Link) -> f64 {
    if link.is_reversed() { -link.value() } else { link.value() }
}

impl Localization {
    /// `x_i ← (1 − γ)·x_i + γ·Σ w·(x_j + b) / Σ w`, over what i last heard.
    fn with_memory(self) -> Memory {
        let (network, wiring) = (&self.network, self.network.wiring.clone());
        let w = |link: Link| {
            if link.node() == link.peer() { 0.0 } else { network.weight(link.index()) }
        };
        let mut rows = Vec::new();
        let mut totals = Vec::new();
        for i in (0..wiring.node_count()).map(NodeId::new) {
            let total: f64 = wiring.links_of(i).map(w).sum();
            let moves = total > 0.0 && network.anchor(i).is_none();
            let total = if moves { total } else { f64::INFINITY };
            rows.push(Row {
                initial: network.anchor(i).unwrap_or(0.0),
                constant: wiring.links_of(i).map(|link| w(link) * b(link)).sum::<f64>() / total,
                relaxation: if moves { self.gamma } else { 0.0 },
            });
            totals.push(total);
        }
        let terms =
            Memory::terms(&wiring, Hearing::Both, |link| w(link) / totals[link.node().index()]);
        let limit = if network.is_anchored() {
            Answer::exact()
        } else {
            Answer::unknown(
                "with memory and no anchor, the values settle with a random common offset",
            )
        };
        Memory::new(self, rows, terms, limit)
    }
}
