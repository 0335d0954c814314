//! A protocol under a run's lasting conditions.

use std::sync::Arc;

use ergonet_sim::internal::{Update, conditions_of, visit_dynamics};
use ergonet_sim::{Estimator, Link, Nature, Scenario};
use ergonet_sparse::{Matrix, RoughSolver};

use crate::prepare::{Problem, ReadyRun};
use crate::ruler::largest;

#[derive(Clone)]
pub(crate) struct Subject {
    pub problem: Arc<Problem>,
    pub scenario: Scenario,
}

impl Subject {
    pub fn of(ready: &ReadyRun) -> Self {
        Self { problem: ready.problem.clone(), scenario: ready.scenario.clone() }
    }

    pub fn places(&self) -> usize {
        self.scenario.graph.node_count() * self.problem.width()
    }

    /// About the work of one pass over the events.
    pub fn size(&self) -> f64 {
        (self.scenario.wiring.len() * self.problem.width() + self.places()) as f64
    }

    pub fn visit(&self, listener: &mut dyn FnMut(&Update)) -> Estimator {
        let conditions = conditions_of(&self.scenario);
        visit_dynamics(listener, |dynamics| self.problem.protocol.dynamics(&conditions, dynamics))
    }

    /// The protocol's `gamma`, if it has one that late replies can make unstable.
    pub fn gamma(&self) -> Option<f64> {
        let gamma = self.problem.parameters.get("gamma")?.as_float();
        let nature = self.problem.protocol.nature(&conditions_of(&self.scenario));
        gamma.filter(|_| !matches!(nature, Nature::Unknown | Nature::SelfCorrecting))
    }

    /// For a protocol that waits to hear on every link: how many times rarer than the mean link's
    /// firing the rarest exchange is.
    pub(super) fn rarest_news(&self) -> f64 {
        let conditions = conditions_of(&self.scenario);
        if self.problem.protocol.nature(&conditions) != Nature::SelfCorrecting {
            return 1.0;
        }
        let rate = |link: Link| {
            let (i, j) = (link.node(), link.peer());
            conditions.rate(link) * conditions.arrival(i, j) * conditions.arrival(j, i)
        };
        let rates = self.scenario.wiring.links().map(rate).filter(|rate| *rate > 0.0);
        (self.scenario.link_rate() / rates.fold(f64::INFINITY, f64::min)).max(1.0)
    }

    /// Whether the squares of its values are far from overflowing, and from vanishing.
    pub fn has_moderate_values(&self) -> bool {
        let exact = self.problem.exact.iter().flatten().copied();
        let size = largest(exact.chain(self.problem.initial_values()));
        size == 0.0 || (1e-100..1e100).contains(&size)
    }

    /// The finite mean delays of a sample of the links, resends included.
    pub(super) fn delays(&self) -> Vec<f64> {
        const SAMPLED_LINKS: usize = 1000;
        let (wiring, conditions) = (&self.scenario.wiring, conditions_of(&self.scenario));
        let links = wiring
            .links()
            .step_by(1 + wiring.len() / SAMPLED_LINKS)
            .filter(|link| link.node() != link.peer());
        links
            .map(|link| conditions.delay(link.node(), link.peer()))
            .filter(|delay| delay.is_finite())
            .collect()
    }

    /// γ · degree · rate · delay at the busiest node: how many times over it corrects a difference
    /// before the first reply tells it so. Exchanges become unstable somewhat above 1.
    pub fn overlap(&self) -> Option<f64> {
        self.gamma()?;
        let delay =
            self.delays().into_iter().fold(self.scenario.network.slowest_lasting_delay(), f64::max);
        if delay == 0.0 {
            return None;
        }
        let mut pulls = vec![0.0; self.places()];
        self.visit(&mut |update| {
            for change in update.changes() {
                let own = change.terms.iter().filter(|(place, _)| *place == change.place);
                pulls[change.place] -= update.rate * own.map(|(_, factor)| factor).sum::<f64>();
            }
        });
        Some(delay * pulls.into_iter().fold(0.0, f64::max))
    }

    /// The time of the slowest mode, if each message that arrives closed a quarter of a difference.
    pub(super) fn slowest_mode_of_graph(&self, steps: usize) -> Option<f64> {
        let (wiring, conditions) = (&self.scenario.wiring, &conditions_of(&self.scenario));
        let both_ways = |link: Link| {
            let weight = conditions.rate(link) * conditions.arrival(link.node(), link.peer()) / 4.0;
            let (i, j) = (link.node().index() as u32, link.peer().index() as u32);
            [(i, j, weight), (j, i, weight)]
        };
        let entries = wiring.links().filter(|link| link.node() != link.peer()).flat_map(both_ways);
        let nodes = wiring.node_count();
        let mut solver = RoughSolver::new(Matrix::from_entries(nodes, entries), vec![0.0; nodes]);
        solver.slowest_mode(nodes, steps).map(|(time, _)| time)
    }
}
