//! When each node joins and leaves.

use std::ops::Range;

use ergonet_setup::internal::with_numbers_for_texts;
use ergonet_sim::{NodeId, Stream, Time};
use ergonet_text::{listed, seconds};

use crate::config::{Config, Seconds};
use crate::{Error, NodeValues, Setup};

/// A span for each node, or none at all. Random times are drawn as the graph is, from its seed.
pub(super) fn lifetimes(config: &Config, setup: &mut Setup<'_>) -> Result<Vec<Range<Time>>, Error> {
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
