//! Which worker owns which nodes.

use std::ops::Range;
use std::sync::Arc;

use crate::{NodeId, Scenario};

/// The work is reckoned for at most so many runs of nodes, from at most about so many arcs.
const MOST_CELLS: usize = 1 << 16;
const MOST_ARCS: usize = 1 << 18;
/// The share of the work that is taken to come from timers and readings, which every node has.
const EVEN_SHARE: f64 = 0.05;

/// Where each worker's nodes end.
#[derive(Clone)]
pub(crate) struct Shares(Arc<[u32]>);

impl Shares {
    pub fn whole(nodes: usize) -> Self {
        Self([nodes as u32].into())
    }

    /// The same work for each of so many workers.
    pub fn even(scenario: &Scenario, workers: usize) -> Self {
        Self::weighted(scenario, &vec![1.0; workers])
    }

    /// Each worker gets activations, at either end of a link, by its weight, and at least one node.
    pub fn weighted(scenario: &Scenario, weights: &[f64]) -> Self {
        let (wiring, nodes, workers) =
            (&scenario.wiring, scenario.graph.node_count(), weights.len());
        if workers == 1 {
            return Self::whole(nodes);
        }
        let width = nodes.div_ceil(MOST_CELLS);
        let mut work = vec![0.0; nodes.div_ceil(width)];
        for arc in (0..wiring.arc_count()).step_by((wiring.arc_count() / MOST_ARCS) | 1) {
            let link = wiring.arc(arc);
            let rate = scenario.rates.of(wiring, link);
            // The node that starts has the activation, and often a reply.
            work[link.node().index() / width] += 1.5 * rate;
            work[link.peer().index() / width] += rate;
        }
        let of_links = work.iter().sum::<f64>().max(f64::MIN_POSITIVE);
        let (even, mut total) = (EVEN_SHARE / work.len() as f64, 0.0);
        for cell in &mut work {
            total += *cell / of_links + even;
            *cell = total;
        }
        let (mut ends, mut end, mut done) = (Vec::new(), 0, 0.0);
        for (worker, left) in (1..workers).rev().enumerate() {
            // What a hub takes beyond its share is not taken from the next worker alone.
            let aim =
                done + (total - done) * weights[worker] / weights[worker..].iter().sum::<f64>();
            let cell = work.partition_point(|sum| *sum < aim).min(work.len() - 1);
            let is_nearer_before = cell > 0 && aim - work[cell - 1] < work[cell] - aim;
            end = ((cell + usize::from(!is_nearer_before)) * width).clamp(end + 1, nodes - left);
            done = work[(end - 1) / width];
            ends.push(end as u32);
        }
        Self(ends.into_iter().chain([nodes as u32]).collect())
    }

    /// How many workers there are.
    pub fn len(&self) -> usize {
        self.0.len()
    }

    /// How many nodes each has.
    pub fn sizes(&self) -> impl Iterator<Item = usize> {
        (0..self.len()).map(|worker| self.of(worker).len())
    }

    pub fn of(&self, worker: usize) -> Range<usize> {
        worker.checked_sub(1).map_or(0, |before| self.0[before] as usize)..self.0[worker] as usize
    }

    #[inline]
    pub fn owner(&self, node: NodeId) -> usize {
        self.0.partition_point(|end| *end <= node.0)
    }
}

#[cfg(test)]
mod tests {
    use ergonet_graph::{Generator, Recipe, Shape};

    use super::*;
    use crate::engine::tests::scenario_on;

    fn scenario(generator: Generator, nodes: u64) -> Scenario {
        let shape = Shape { nodes: Some(nodes), ..Shape::default() };
        scenario_on(Recipe::new(generator, &shape).unwrap().generate(1))
    }

    #[test]
    fn workers_get_nodes_by_their_weights_and_each_node_is_found_with_its_own() {
        let weights = [22.0, 7.0, 3.0, 22.0, 7.0, 3.0];
        let shares = Shares::weighted(&scenario(Generator::Ring, 6400), &weights);
        let expected = [2200, 700, 300, 2200, 700, 300];
        assert!(shares.sizes().zip(expected).all(|(size, expected)| size.abs_diff(expected) <= 1));
        let uneven = Shares::weighted(&scenario(Generator::Star, 50_001), &weights);
        for shares in [shares, uneven, Shares::whole(1), Shares::whole(1025)] {
            for worker in 0..shares.len() {
                assert!(shares.of(worker).all(|node| shares.owner(NodeId::new(node)) == worker));
            }
        }
    }

    #[test]
    fn workers_get_equal_work_on_a_graph_with_hubs() {
        let scenario = scenario(Generator::BarabasiAlbert, 20_000);
        let (shares, mut ends) = (Shares::even(&scenario, 8), [0.0; 8]);
        scenario
            .wiring
            .links()
            .for_each(|link| ends[shares.owner(link.node())] += 8.0 / scenario.wiring.len() as f64);
        assert!(ends.iter().all(|share| (0.93..1.07).contains(share)), "{ends:?}");
        assert!(shares.of(0).len() < 1000);
    }
}
