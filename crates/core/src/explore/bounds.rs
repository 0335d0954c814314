//! The bounds of the random faults, with their defaults worked out.

use ergonet_graph::Graph;
use ergonet_setup::internal::find_node;
use ergonet_sim::Time;
use ergonet_text::seconds;

use super::trial::Lab;
use crate::config::{ExploreConfig, FaultKind, Seconds};
use crate::{Error, NodeName, in_range};

/// The time for faults, where nothing says how fast the protocol is.
const USUAL_SECONDS: f64 = 60.0;

#[derive(Clone)]
pub(super) struct Bounds<'a> {
    pub keys: &'a ExploreConfig,
    pub graph: &'a Graph,
    pub kinds: Vec<FaultKind>,
    pub most_faults: usize,
    /// All random faults are over by then.
    pub until: Time,
    /// When a run ends.
    pub end: Time,
    pub shortest: Time,
    pub longest: Time,
    pub delay: Time,
    /// Those that a fault may single out.
    pub nodes: Vec<u32>,
    /// Times are multiples of this, to read well.
    pub grain: Time,
}

impl<'a> Bounds<'a> {
    pub fn new(lab: &Lab<'a>) -> Result<Self, Error> {
        let (keys, graph) = (&lab.ready.config.explore, &*lab.ready.scenario.graph);
        in_range("explore.seeds", keys.seeds as f64, 1.0..)?;
        in_range("explore.faults", keys.faults as f64, 0.0..=1e6)?;
        in_range("explore.events", keys.events as f64, 1.0..)?;
        let Schedule { until, end } = schedule(lab)?;
        if until == Time::ZERO {
            let text = "it is 0; give the time by which the faults are over";
            return Err(Error::at("explore.until", text));
        }
        let given = |time: Option<Seconds>| time.map(|time| time.0);
        let longest = given(keys.longest)
            .unwrap_or(Time(until.0 / 4).max(given(keys.shortest).unwrap_or_default()));
        let shortest =
            given(keys.shortest).unwrap_or(Time(until.0 / 1000).min(longest)).max(Time(1));
        if shortest > longest.min(until) {
            let (key, bound) =
                if shortest > until { ("until", until) } else { ("longest", longest) };
            let text =
                format!("it is more than explore.{key}, {}; lower it", seconds(bound.seconds()));
            return Err(Error::at("explore.shortest", text));
        }
        let mut nodes: Vec<u32> = match &keys.nodes {
            None => (0..graph.node_count() as u32).collect(),
            Some(names) => {
                let find = |name: &NodeName| find_node(graph, "explore.nodes", &name.0);
                names
                    .iter()
                    .map(|name| Ok(find(name)?.index() as u32))
                    .collect::<Result<_, Error>>()?
            }
        };
        nodes.sort_unstable();
        nodes.dedup();
        if nodes.is_empty() {
            return Err(Error::at("explore.nodes", "the list is empty; name some, or remove it"));
        }
        Ok(Self {
            keys,
            graph,
            kinds: keys.kinds.clone(),
            most_faults: keys.faults,
            until,
            end,
            shortest,
            longest: longest.min(until),
            delay: given(keys.delay).unwrap_or(Time(longest.0 / 4)),
            nodes,
            grain: Time(10_u64.pow((shortest.0 / 2).max(1).ilog10())),
        })
    }
}

/// When the faults are over, and when a run ends.
struct Schedule {
    until: Time,
    end: Time,
}

fn schedule(lab: &Lab<'_>) -> Result<Schedule, Error> {
    let (network, patience) = (&lab.ready.scenario.network, lab.patience.unwrap_or_default());
    let given = lab.ready.config.explore.until.map(|until| until.0);
    let Some(end) = lab.stop.time.map(|time| time.0).or(network.horizon()) else {
        let usual = lab
            .patience
            .filter(|it| *it > Time::ZERO)
            .map_or(USUAL_SECONDS, |it| 4.0 * it.seconds());
        let until = given.unwrap_or(Time::from_seconds(usual)).min(Time::END);
        let calm = network.changes().fold(until, Time::max);
        return Ok(Schedule { until, end: (calm + patience).min(Time::END) });
    };
    let until = given.unwrap_or(end.since(patience));
    if until + patience > end || (given.is_none() && until == Time::ZERO) {
        let text = format!(
            "the run ends at {}, which leaves too little for its faults and then {} for the \
             invariants to hold; raise it",
            seconds(end.seconds()),
            seconds(patience.seconds())
        );
        return Err(Error::at("stop.time", text));
    }
    Ok(Schedule { until, end })
}
