//! The network, from `[network]`, `[nodes]`, `[[faults]]` and the graph's columns.

use std::collections::BTreeSet;
use std::ops::Range;
use std::sync::Arc;

use ergonet_graph::Graph;
use ergonet_setup::internal::{find_node, with_numbers_for_texts};
use ergonet_sim::network::{
    Delay, LinkChange, LinkModel, Loss, Network, Presence, Reliable, Route,
};
use ergonet_sim::{NodeId, Stream, Time, Wiring};
use ergonet_text::{listed, seconds};
use rustc_hash::FxHashMap;

use super::{faults, latency, links};
use crate::config::{Bandwidth, Config, Either, LinksConfig, NodeName, Probability, Seconds, Unit};
use crate::{Error, NodeValues, Setup, in_range};

pub(super) fn network(
    config: &Config,
    graph: &Graph,
    wiring: &Wiring,
    setup: &mut Setup<'_>,
) -> Result<Network, Error> {
    let keys = &config.network;
    let mut base = LinkModel::default();
    links::change("network", &keys.link_keys())?.apply(&mut base);
    in_range("network.window", keys.window as f64, 1.0..)?;

    let mut exceptions = from_columns(graph, config.graph.delay_unit.unwrap_or_default(), setup)?;
    for (place, chosen) in keys.links.iter().enumerate() {
        let key = format!("network.links[{place}]");
        let change = links::change(&key, chosen)?;
        if change == LinkChange::default() {
            return Err(Error::at(
                &key,
                "it changes nothing; add delay, loss or another key of a link",
            ));
        }
        for route in routes(&key, chosen, graph)? {
            let earlier = exceptions.entry(route).or_default();
            *earlier = earlier.then(&change);
        }
    }
    warn_of_missing_edges(config, graph, setup);
    let fault = |(place, fault)| faults::fault(&format!("faults[{place}]"), fault, graph);
    let processing = config.nodes.processing;
    Ok(Network {
        base,
        latency: keys
            .latency
            .as_ref()
            .map(|keys| latency::latency(keys, graph, setup))
            .transpose()?
            .map(Arc::new),
        exceptions: Arc::new(exceptions),
        header_bytes: keys.header_bytes.into(),
        reliable: keys.reliable.then_some(Reliable { window: keys.window }),
        faults: Arc::new(config.faults.iter().enumerate().map(fault).collect::<Result<_, _>>()?),
        processing: processing.map(|time| links::delay("nodes.processing", time)).transpose()?,
        presence: Presence::new(graph, wiring, lifetimes(config, setup)?).map(Arc::new),
    })
}

/// Any node may send to any other, but a pair that is no edge is most likely a slip.
fn warn_of_missing_edges(config: &Config, graph: &Graph, setup: &mut Setup<'_>) {
    let of_faults =
        config.faults.iter().flat_map(|fault| fault.link_down.iter().chain(&fault.links).flatten());
    let named =
        config.network.links.iter().filter_map(|links| links.between.as_ref()).chain(of_faults);
    let unordered = |one: u32, other: u32| (one.min(other), one.max(other));
    let mut missing: BTreeSet<_> = named
        .filter_map(|[one, other]| Some(unordered(graph.find(&one.0)?, graph.find(&other.0)?)))
        .collect();
    for edge in graph.edges() {
        if missing.is_empty() {
            return;
        }
        missing.remove(&unordered(edge.source, edge.target));
    }
    if !missing.is_empty() {
        let pairs = missing
            .iter()
            .map(|&(one, other)| format!("{} – {}", graph.name(one), graph.name(other)));
        setup.warn(format!(
            "the graph has no edge for {}, so most protocols send nothing there",
            listed(pairs)
        ));
    }
}

fn routes(key: &str, chosen: &LinksConfig, graph: &Graph) -> Result<Vec<Route>, Error> {
    let find = |end: &str, names: &[NodeName]| -> Result<Vec<NodeId>, Error> {
        names.iter().map(|name| find_node(graph, format_args!("{key}.{end}"), &name.0)).collect()
    };
    let (from, to) =
        (chosen.from.as_ref().map(Either::as_slice), chosen.to.as_ref().map(Either::as_slice));
    Ok(match (&chosen.between, from, to) {
        (Some(pair), None, None) => {
            let ends = find("between", pair)?;
            vec![Route::Pair(ends[0], ends[1]), Route::Pair(ends[1], ends[0])]
        }
        (None, Some(from), None) => find("from", from)?.into_iter().map(Route::From).collect(),
        (None, None, Some(to)) => find("to", to)?.into_iter().map(Route::To).collect(),
        (None, Some(from), Some(to)) => {
            let (senders, receivers) = (find("from", from)?, find("to", to)?);
            senders
                .iter()
                .flat_map(|from| receivers.iter().map(|to| Route::Pair(*from, *to)))
                .collect()
        }
        _ => {
            return Err(Error::at(
                key,
                "choose its links with `between`, or else with `from` and `to`",
            ));
        }
    })
}

type Parse<T> = fn(&str) -> Result<T, String>;

/// Each edge's cell in a column that has a meaning for the network. `number` takes a cell that is
/// a plain number in the file's own notation, and `text` any other.
pub(super) fn column<T>(
    graph: &Graph,
    name: &str,
    setup: &mut Setup<'_>,
    number: impl Fn(f64) -> Result<T, String>,
    text: Option<Parse<T>>,
) -> Result<Option<Vec<Option<T>>>, Error> {
    let Some(cells) = graph.edge_texts(name) else { return Ok(None) };
    let read: Vec<Option<Result<T, String>>> = match (setup.edge_attribute(name), text) {
        (Ok(numbers), _) => {
            numbers.unwrap_or_default().into_iter().map(|cell| cell.map(&number)).collect()
        }
        (Err(error), None) => return Err(error),
        (Err(_), Some(text)) => {
            let read = |cell: &str| cell.trim().parse().map_or_else(|_| text(cell), &number);
            cells.into_iter().map(|cell| cell.map(read)).collect()
        }
    };
    setup.note(format!("the graph's `{name}` column sets the {name} of its links"));
    let place = |(edge, cell): (usize, Option<Result<T, String>>)| {
        cell.transpose()
            .map_err(|why| Error::new(format!("{}: {name}: {why}", graph.edge_place(edge))))
    };
    read.into_iter().enumerate().map(place).collect::<Result<_, _>>().map(Some)
}

fn from_columns(
    graph: &Graph,
    unit: Unit,
    setup: &mut Setup<'_>,
) -> Result<FxHashMap<Route, LinkChange>, Error> {
    let delays =
        column(graph, "delay", setup, |amount| unit.of(amount), Some(str::parse::<Seconds>))?;
    let losses = column(graph, "loss", setup, Probability::try_from, None)?;
    let duplicates = column(graph, "duplicate", setup, Probability::try_from, None)?;
    let bandwidths = column(graph, "bandwidth", setup, Bandwidth::new, Some(str::parse))?;
    let mut own = FxHashMap::default();
    if delays.is_none() && losses.is_none() && duplicates.is_none() && bandwidths.is_none() {
        return Ok(own);
    }
    fn cell<T: Copy>(column: &Option<Vec<Option<T>>>, edge: usize) -> Option<T> {
        column.as_ref()?[edge]
    }
    let mut backwards = Vec::new();
    for (place, edge) in graph.edges().iter().enumerate() {
        let change = LinkChange {
            delay: cell(&delays, place).map(|delay| Delay::Constant(delay.0)),
            loss: cell(&losses, place).map(|loss| Loss::Independent(loss.0)),
            duplicate: cell(&duplicates, place).map(|chance| chance.0),
            bandwidth: cell(&bandwidths, place).map(|bits| bits.0),
            ..LinkChange::default()
        };
        let [source, target] = [edge.source, edge.target].map(|node| NodeId::new(node as usize));
        if own
            .insert(Route::Pair(source, target), change.clone())
            .is_some_and(|earlier| earlier != change)
        {
            return Err(Error::new(format!(
                "{}: an earlier edge between these nodes describes their link differently; make the two agree",
                graph.edge_place(place)
            )));
        }
        backwards.push((Route::Pair(target, source), change));
    }
    // Replies travel backwards, on the same link unless the way back has an edge of its own.
    for (route, change) in backwards {
        own.entry(route).or_insert(change);
    }
    Ok(own)
}

/// When each node joins and leaves, or nothing at all. Random times are drawn as the graph is, from
/// its seed.
fn lifetimes(config: &Config, setup: &mut Setup<'_>) -> Result<Vec<Range<Time>>, Error> {
    if config.nodes.join.is_none() && config.nodes.leave.is_none() {
        return Ok(Vec::new());
    }
    let clocks = setup.random().clone();
    let mut times = |key: &str, values: &Option<NodeValues>, member: u64, usual: Time| {
        let Some(values) = values else { return Ok(vec![usual; setup.node_count()]) };
        *setup.random() = Stream::Lifetimes.random(config.graph_seed(), member);
        let values = with_numbers_for_texts(values, &|text| text.parse().ok().map(Seconds::get));
        let given = setup.some_node_values(key, &values, 0.0..=Time::END.seconds())?;
        Ok::<_, Error>(
            given.into_iter().map(|time| time.map_or(usual, Time::from_seconds)).collect(),
        )
    };
    let joins = times("nodes.join", &config.nodes.join, 0, Time::ZERO)?;
    let leaves = times("nodes.leave", &config.nodes.leave, 1, Time::NEVER)?;
    *setup.random() = clocks;
    let lifetimes: Vec<_> =
        joins.into_iter().zip(leaves).map(|(join, leave)| join..leave).collect();
    let Some(node) = lifetimes.iter().position(Range::is_empty) else { return Ok(lifetimes) };
    let [join, leave] =
        [lifetimes[node].start, lifetimes[node].end].map(|it| seconds(it.seconds()));
    let name = listed([setup.name(NodeId::new(node))]);
    Err(Error::at(
        "nodes.leave",
        format!("{name} leaves at {leave}, and joins at {join}; let it leave after it has joined"),
    ))
}
