//! How often each link fires.

use ergonet_graph::Graph;
use ergonet_setup::internal::find_node;
use ergonet_sim::{Link, NodeId, Rates, Wiring};
use rustc_hash::FxHashMap;

use super::network::column;
use crate::config::{ActivationConfig, Per, Rate};
use crate::{Error, NodeName, Setup};

pub(super) fn rates(
    config: &ActivationConfig,
    graph: &Graph,
    wiring: &Wiring,
    setup: &mut Setup<'_>,
) -> Result<Rates, Error> {
    let mut own = column(graph, "rate", setup, Rate::try_from, None)?;
    if !config.rates.is_empty() {
        apply_listed(config, graph, own.get_or_insert_with(|| vec![None; graph.edges().len()]))?;
    }
    let usual = config.rate.0;
    let rate = |link: Link| {
        let own = own.as_ref().zip(wiring.edge_of(link)).and_then(|(rates, edge)| rates[edge]);
        own.map_or(usual, |rate| rate.0)
    };
    Ok(match config.per {
        Per::Node => Rates::per_node(wiring, usual, rate),
        Per::Edge if own.is_some() => Rates::per_link(wiring, rate),
        Per::Edge => Rates::equal(wiring, usual),
    })
}

fn apply_listed(
    config: &ActivationConfig,
    graph: &Graph,
    own: &mut [Option<Rate>],
) -> Result<(), Error> {
    let key = |place: usize| format!("activation.rates[{place}]");
    let mut listed = FxHashMap::default();
    for (place, (source, target, _)) in config.rates.iter().enumerate() {
        let find = |name: &NodeName| find_node(graph, key(place), &name.0).map(NodeId::index);
        listed.insert((find(source)?, find(target)?), place);
    }
    let mut used = vec![false; config.rates.len()];
    for (index, edge) in graph.edges().iter().enumerate() {
        let (source, target) = (edge.source as usize, edge.target as usize);
        let backwards = listed.get(&(target, source)).filter(|_| !graph.is_edge_directed(index));
        if let Some(&place) = listed.get(&(source, target)).or(backwards) {
            (own[index], used[place]) = (Some(config.rates[place].2), true);
        }
    }
    match used.iter().position(|used| !used) {
        Some(place) => Err(Error::at(
            &key(place),
            "the graph has no such edge, or it is listed twice; check its ends and their order",
        )),
        None => Ok(()),
    }
}
