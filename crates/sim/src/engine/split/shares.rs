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
#[derive(Clone, PartialEq)]
pub(crate) struct Shares(Arc<[u32]>);

impl Shares {
    pub fn whole(nodes: usize) -> Self {
        Self([nodes as u32].into())
    }

    /// Each worker gets about as many activations at either end of a link, and at least one node.
    pub fn balanced(scenario: &Scenario, workers: usize) -> Self {
        let (wiring, nodes) = (&scenario.wiring, scenario.graph.node_count());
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
        for left in (1..workers).rev() {
            // What a hub takes beyond its share is not taken from the next worker alone.
            let aim = done + (total - done) / (left + 1) as f64;
            let cell = work.partition_point(|sum| *sum < aim).min(work.len() - 1);
            let is_nearer_before = cell > 0 && aim - work[cell - 1] < work[cell] - aim;
            end = ((cell + usize::from(!is_nearer_before)) * width).clamp(end + 1, nodes - left);
            done = work[(end - 1) / width];
            ends.push(end as u32);
        }
        Self(ends.into_iter().chain([nodes as u32]).collect())
    }

    /// Most of the way to shares that would have taken equally long, where these took `times`.
    pub fn evened(&self, times: &[f64]) -> Self {
        /// All the way would chase noise, and overshoot where some nodes have most of the work.
        const STEP: f64 = 0.7;
        let (workers, nodes) = (self.len(), self.of(self.len() - 1).end);
        let each = times.iter().sum::<f64>() / workers as f64;
        let (mut ends, mut end, mut owner, mut before) = (Vec::new(), 0, 0, 0.0);
        for worker in 0..workers - 1 {
            let aim = each * (worker + 1) as f64;
            while owner + 1 < workers && before + times[owner] < aim {
                (before, owner) = (before + times[owner], owner + 1);
            }
            let (range, old) = (self.of(owner), self.of(worker).end as f64);
            let even = range.start as f64 + range.len() as f64 * (aim - before) / times[owner];
            let moved = (old + STEP * (even - old)).round() as usize;
            end = moved.clamp(end + 1, nodes - (workers - 1 - worker));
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
    use crate::network::Network;
    use crate::wiring::directed_wiring;
    use crate::{Format, Rates};

    fn scenario(generator: Generator, nodes: u64) -> Scenario {
        let shape = Shape { nodes: Some(nodes), ..Shape::default() };
        let graph = Arc::new(Recipe::new(generator, &shape).unwrap().generate(1));
        let wiring = directed_wiring(&graph, None);
        Scenario {
            seed: 1,
            format: Format::Two,
            rates: Rates::equal(&wiring, 1.0),
            graph,
            wiring,
            network: Network::default(),
            clocks: Vec::new(),
            counts_traffic: false,
            ends_when_done: true,
            checks_invariants: false,
            tracer: None,
            logger: None,
        }
    }

    #[test]
    fn shares_even_out_whatever_the_nodes_cost() {
        let cost = |node: usize| if node < 100 { 20.0 } else { 1.0 };
        let times =
            |shares: &Shares| Vec::from_iter((0..4).map(|it| shares.of(it).map(cost).sum::<f64>()));
        let first = Shares::balanced(&scenario(Generator::Ring, 2100), 4);
        let last = (0..30).fold(first, |shares, _| shares.evened(&times(&shares)));
        assert!(
            times(&last).iter().all(|time| (time - 1000.0).abs() <= 40.0),
            "{:?}",
            times(&last)
        );
    }

    #[test]
    fn workers_get_equal_work_on_a_graph_with_hubs() {
        let scenario = scenario(Generator::BarabasiAlbert, 20_000);
        let (shares, mut ends) = (Shares::balanced(&scenario, 8), [0.0; 8]);
        scenario
            .wiring
            .links()
            .for_each(|link| ends[shares.owner(link.node())] += 8.0 / scenario.wiring.len() as f64);
        assert!(ends.iter().all(|share| (0.93..1.07).contains(share)), "{ends:?}");
        assert!(shares.of(0).len() < 1000);
    }
}
