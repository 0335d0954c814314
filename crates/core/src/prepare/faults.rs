//! A fault's keys, checked against each other and against the graph.

use ergonet_graph::Graph;
use ergonet_setup::internal::find_node;
use ergonet_sim::network::{Effect, Fault, LinkChange, NodeSet, Scope, StateAtRestart};
use ergonet_sim::{NodeId, Time};
use ergonet_text::listed;
use rustc_hash::{FxHashMap, FxHashSet};

use super::links;
use crate::config::{FaultConfig, NodeName, RestartState};
use crate::{Allowed, Error, in_range};

/// The fault that stands at `key`.
pub(crate) fn fault(key: &str, config: &FaultConfig, graph: &Graph) -> Result<Fault, Error> {
    let (at, until) = (config.at.0, config.until.map_or(Time::NEVER, |until| until.0));
    if until <= at {
        return Err(Error::at(
            &format!("{key}.until"),
            "it is not after `at`; give the time at which the fault ends",
        ));
    }
    let names = Names { key, graph, one_way: config.one_way == Some(true) };
    let state = match config.state {
        Some(RestartState::Kept) => StateAtRestart::Kept,
        Some(RestartState::Lost) | None => StateAtRestart::Lost,
    };
    let chosen =
        || config.nodes.as_ref().map_or(Ok(NodeSet::All), |nodes| names.set("nodes", nodes));

    // Each effect that is given, with the other keys that go with it.
    let mut effects: Vec<(Effect, &[&str])> = Vec::new();
    if let Some(groups) = &config.partition {
        effects.push((
            Effect::Partition { group_of: names.groups(groups)?, one_way: names.one_way },
            &["one_way"],
        ));
    }
    if let Some(pairs) = &config.link_down {
        effects.push((Effect::LinksDown(names.pairs("link_down", pairs)?), &["one_way"]));
    }
    if let Some(nodes) = &config.pause {
        effects.push((Effect::Pause(names.set("pause", nodes)?), &[]));
    }
    if let Some(nodes) = &config.crash {
        effects.push((Effect::Crash { nodes: names.set("crash", nodes)?, state }, &["state"]));
    }
    if let Some(churn) = config.churn {
        let up = in_range(&format!("{key}.churn.up"), churn.up.get(), Allowed::POSITIVE)?;
        effects.push((
            Effect::Churn { nodes: chosen()?, up, down: churn.down.get(), state },
            &["nodes", "state"],
        ));
    }
    if let Some(processing) = config.processing {
        let processing = links::delay(&format!("{key}.processing"), processing)?;
        effects.push((Effect::Processing { nodes: chosen()?, processing }, &["nodes"]));
    }
    let change = links::change(key, &config.link_keys())?;
    if change != LinkChange::default() {
        effects.push(match &config.links {
            Some(pairs) => (
                Effect::Spell { scope: names.pairs("links", pairs)?, change },
                &["links", "one_way"],
            ),
            None => (Effect::Spell { scope: Scope::Touching(chosen()?), change }, &["nodes"]),
        });
    }
    let Ok([(effect, allowed)]) = <[_; 1]>::try_from(effects) else {
        let text = "give each fault one of partition, link_down, pause, crash, churn and processing, or else a spell of delay or loss";
        return Err(Error::at(key, text));
    };
    let given = [
        ("nodes", config.nodes.is_some()),
        ("links", config.links.is_some()),
        ("one_way", config.one_way.is_some()),
        ("state", config.state.is_some()),
    ];
    if let Some((name, _)) =
        given.iter().find(|(name, is_given)| *is_given && !allowed.contains(name))
    {
        return Err(Error::at(
            &format!("{key}.{name}"),
            format!("it has no meaning for this {}; remove it", effect.kind()),
        ));
    }
    Ok(Fault { at, until, effect })
}

struct Names<'a> {
    key: &'a str,
    graph: &'a Graph,
    one_way: bool,
}

impl Names<'_> {
    fn find(&self, field: &str, name: &NodeName) -> Result<NodeId, Error> {
        find_node(self.graph, format_args!("{}.{field}", self.key), &name.0)
    }

    fn set(&self, field: &str, names: &[NodeName]) -> Result<NodeSet, Error> {
        names.iter().map(|name| self.find(field, name)).collect::<Result<_, _>>().map(NodeSet::Only)
    }

    fn pairs(&self, field: &str, pairs: &[[NodeName; 2]]) -> Result<Scope, Error> {
        let mut directions = FxHashSet::default();
        for [from, to] in pairs {
            let (from, to) = (self.find(field, from)?, self.find(field, to)?);
            directions.insert((from, to));
            directions.extend((!self.one_way).then_some((to, from)));
        }
        Ok(Scope::Pairs(directions))
    }

    fn groups(&self, groups: &[Vec<NodeName>]) -> Result<FxHashMap<NodeId, usize>, Error> {
        let mut group_of = FxHashMap::default();
        for (group, names) in groups.iter().enumerate() {
            for name in names {
                if group_of
                    .insert(self.find("partition", name)?, group)
                    .is_some_and(|other| other != group)
                {
                    let text = format!("{} is in two groups; keep it in one", listed([&name.0]));
                    return Err(Error::at(&format!("{}.partition", self.key), text));
                }
            }
        }
        Ok(group_of)
    }
}
