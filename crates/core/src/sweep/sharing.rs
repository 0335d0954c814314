//! Lets runs share a graph and a solved problem, without holding many of them at once.
//!
//! Runs go in the order of their [`Needs`], so those that share follow each other, and what they
//! share is dropped with the last of them.

use std::collections::BTreeMap;
use std::sync::{Arc, OnceLock};

use super::{Plan, RunId};
use crate::config::Config;
use crate::experiment::keys;
use crate::prepare::{LoadedGraph, Problem, load_graph};
use crate::registry::Registry;
use crate::{Error, Experiment};

/// The nodes and edges of all that is kept from the check for the runs: a few hundred megabytes.
const KEPT_SIZE: usize = 5_000_000;
/// What a problem takes whatever its graph, in the same unit.
const LEAST_SIZE: usize = 100;

/// Made by the first run that needs it, while the others wait.
type Slot<T> = Arc<OnceLock<Result<Arc<T>, Error>>>;

/// Tells apart the graphs, or the problems, of a sweep.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
struct Variant {
    /// A number for the values of the varied keys that matter to it.
    values: usize,
    /// The replication, if each has its own, and otherwise 0.
    draw: usize,
}

/// What a run can share with any other that has the same needs.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub(super) struct Needs {
    graph: Variant,
    problem: Variant,
}

impl Needs {
    pub fn of(plan: &Plan, run: RunId) -> Self {
        let places = plan.grid.places(run.setting);
        let values = |tables: &[&str]| {
            let choices = plan.grid.varied.iter().zip(&places);
            choices
                .filter(|(varied, _)| {
                    tables.iter().any(|table| keys::is_within(&varied.key, table))
                })
                .fold(0, |number, (varied, place)| number * varied.values.len() + place)
        };
        let draw = if plan.fresh_graph { run.replication } else { 0 };
        let graph = plan.base.table.get("graph");
        let is_always_a_file = graph.is_some_and(|graph| graph.get("file").is_some())
            && !plan
                .grid
                .varied
                .iter()
                .any(|varied| keys::is_within("graph.generator", &varied.key));
        let draws_contacts = may_draw_contacts(plan);
        // The protocol decides what the zeros of a matrix are, and `stop` how long contacts go on.
        let deciding: &[&str] = match draws_contacts {
            true => &["graph", "protocol.name", "stop"],
            false => &["graph", "protocol.name"],
        };
        Self {
            graph: Variant {
                values: values(deciding),
                draw: if is_always_a_file && !draws_contacts { 0 } else { draw },
            },
            problem: Variant { values: values(&["protocol", "reference"]), draw },
        }
    }
}

/// Whether the graph of any setting has link churn or moving nodes.
fn may_draw_contacts(plan: &Plan) -> bool {
    let is_waypoint = |generator: &toml::Value| generator.as_str() == Some("waypoint");
    let draws = |graph: &toml::Value| {
        graph.get("link_churn").is_some() || graph.get("generator").is_some_and(is_waypoint)
    };
    plan.base.table.get("graph").is_some_and(draws)
        || plan.grid.varied.iter().any(|varied| match varied.key.as_str() {
            "graph" => varied.values.iter().any(draws),
            "graph.generator" => varied.values.iter().any(is_waypoint),
            key => keys::is_within(key, "graph.link_churn"),
        })
}

/// A run's hold on its graph and its problem.
#[derive(Clone, Default)]
pub(super) struct Share {
    graph: Slot<LoadedGraph>,
    problem: Slot<Problem>,
}

impl Share {
    pub fn problem(
        &self,
        registry: &Registry,
        experiment: &Experiment,
        config: &Config,
    ) -> Result<Arc<Problem>, Error> {
        let load = || load_graph(experiment, config, Some(config.engine)).map(Arc::new);
        let solve = || {
            let input = self.graph.get_or_init(load).clone()?;
            Problem::new(registry, experiment, config, input).map(Arc::new)
        };
        self.problem.get_or_init(solve).clone()
    }
}

/// Hands out shares, to runs that come in the order of their needs.
#[derive(Default)]
pub(super) struct Shares {
    latest: Option<(Needs, Share)>,
    kept: BTreeMap<Needs, Share>,
    kept_size: usize,
}

impl Shares {
    pub fn take(&mut self, needs: Needs) -> Share {
        let share = match (self.latest.take(), self.kept.remove(&needs)) {
            (_, Some(kept)) => kept,
            (Some((earlier, share)), None) if earlier == needs => share,
            (Some((earlier, share)), None) if earlier.graph == needs.graph => {
                Share { problem: Slot::default(), ..share }
            }
            _ => Share::default(),
        };
        self.latest = Some((needs, share.clone()));
        share
    }

    /// Keeps a solved problem for later, if there is room. The first one always has room.
    pub fn keep(&mut self, needs: Needs, share: &Share, problem: &Problem) {
        let graph = &problem.input.graph;
        let size = LEAST_SIZE + graph.node_count() + graph.edges().len();
        if !self.kept.contains_key(&needs)
            && (self.kept.is_empty() || self.kept_size + size <= KEPT_SIZE)
        {
            self.kept_size += size;
            self.kept.insert(needs, share.clone());
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::atomic::{AtomicUsize, Ordering};

    use super::*;
    use crate::Control;
    use crate::sweep::check::check;

    struct Idle;

    impl crate::Protocol for Idle {
        type Node = ();
        type Message = ();

        fn init(&self, _: crate::NodeId) {}
    }

    /// How often a problem is built, from the check to the last run, and how many graphs there are.
    fn problems_and_graphs(sweep: &str) -> (usize, usize) {
        let built = Arc::new(AtomicUsize::new(0));
        let counter = built.clone();
        let mut registry = Registry::default();
        registry.insert("counted", move |_: toml::Table, _| {
            counter.fetch_add(1, Ordering::Relaxed);
            Ok(Idle)
        });
        let text = format!("graph.generator = 'ring'\nprotocol.name = 'counted'\n[sweep]\n{sweep}");
        let experiment = Experiment::parse(&text).unwrap().set("graph.nodes", 5).unwrap();
        let plan = Plan::new(&experiment).unwrap();
        let mut shares = check(&registry, &plan, &Control::new()).unwrap().shares;
        let mut runs: Vec<_> = plan.runs().map(|run| (Needs::of(&plan, run), run)).collect();
        runs.sort();
        let graph_of = |(needs, run)| {
            let (experiment, config) = plan.experiment(run).unwrap();
            shares.take(needs).problem(&registry, &experiment, &config).unwrap().input.clone()
        };
        let mut graphs: Vec<_> = runs.into_iter().map(graph_of).collect();
        graphs.dedup_by(|one, other| Arc::ptr_eq(one, other));
        (built.load(Ordering::Relaxed), graphs.len())
    }

    #[test]
    fn what_is_shared_is_made_once() {
        assert_eq!(problems_and_graphs("vary.network.loss = [0, 0.1]"), (1, 1));
        let three_keys =
            "vary = { protocol.gamma = [0.1, 0.2], network.loss = [0, 0.1], graph.reach = [1, 2] }";
        assert_eq!(problems_and_graphs(three_keys), (4, 2));
        assert_eq!(
            problems_and_graphs("fresh_graph = true\nvary.network.loss = [0, 0.1]"),
            (10, 10)
        );
    }
}
