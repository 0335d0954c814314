//! The measurements as a least-squares problem, and where gossip on them leads.

use std::sync::OnceLock;

use ergonet_setup::Setup;
use ergonet_sim::{Answer, Conditions, Dynamics, Link, Nature, NodeId, Wiring};
use ergonet_sparse::{Unsolved, solve_laplacian};

use crate::balance::{Balance, answer, round_trip_rate};
use crate::exchange::{End, Exchange, gradient_step, leaks};
use crate::method::Smoothing;
use crate::naming::name_failures;
use crate::structure::group_means;

pub(super) struct LeastSquares {
    /// Each link's value is its measurement.
    pub wiring: Wiring,
    /// Relative to the largest; none if all are 1.
    weights: Option<Vec<f64>>,
    /// By node; empty if there are none.
    anchors: Vec<Option<f64>>,
    exact: OnceLock<Result<Vec<f64>, String>>,
}

impl LeastSquares {
    pub fn new(wiring: Wiring, weights: Option<Vec<f64>>, anchors: Vec<Option<f64>>) -> Self {
        let weights = weights.map(|weights| {
            let largest = weights.iter().copied().fold(f64::MIN_POSITIVE, f64::max);
            weights.into_iter().map(|weight| weight / largest).collect()
        });
        Self { wiring, weights, anchors, exact: OnceLock::new() }
    }

    #[inline]
    pub fn weight(&self, link: usize) -> f64 {
        self.weights.as_ref().map_or(1.0, |weights| weights[link])
    }

    /// The measurement on `link`, which may carry another component's as its value.
    pub fn b(&self, link: Link) -> f64 {
        let own = self.wiring.link(link.index());
        b(if link.is_reversed() { own.reversed() } else { own })
    }

    pub fn anchor(&self, node: NodeId) -> Option<f64> {
        self.anchors.get(node.index()).copied().flatten()
    }

    pub fn anchor_list(&self) -> impl Iterator<Item = (usize, f64)> {
        self.anchors.iter().enumerate().filter_map(|(node, value)| Some((node, (*value)?)))
    }

    /// Each node's component over the links of positive `weight`, and whether that has an anchor.
    fn anchoring(&self, weight: impl Fn(Link) -> f64) -> (Vec<usize>, Vec<bool>) {
        let groups = self.wiring.components(|link| weight(*link) > 0.0);
        let mut has_anchor = vec![false; groups.len()];
        self.anchor_list().for_each(|(node, _)| has_anchor[groups[node]] = true);
        let anchored = groups.iter().map(|&group| has_anchor[group]).collect();
        (groups, anchored)
    }

    /// The groups of nodes that measurements tie together.
    pub fn groups(&self) -> Vec<usize> {
        self.wiring.components(|link| self.weight(link.index()) > 0.0)
    }

    pub fn is_anchored(&self) -> bool {
        !self.anchoring(|link| self.weight(link.index())).1.contains(&false)
    }

    pub fn warn_of_unanchored(&self, setup: &mut Setup<'_>) {
        if self.anchor_list().next().is_some()
            && let Some(nodes) =
                name_failures(setup, &self.anchoring(|link| self.weight(link.index())).1)
        {
            setup.warn(format!(
                "no path joins {nodes} to an anchor, so their values sum to 0 instead"
            ));
        }
    }

    /// x = L⁺AᵀWb, or with the anchors held.
    fn solve(&self, weight: impl Fn(Link) -> f64 + Copy) -> Result<Vec<f64>, Unsolved> {
        let links =
            self.wiring.links().filter(|link| link.node() != link.peer() && weight(*link) > 0.0);
        let mut rhs = vec![0.0; self.wiring.node_count()];
        for link in links.clone() {
            rhs[link.node().index()] += weight(link) * b(link);
            rhs[link.peer().index()] -= weight(link) * b(link);
        }
        let edges = links
            .map(|link| (link.node().index() as u32, link.peer().index() as u32, weight(link)));
        let anchors: Vec<_> =
            self.anchor_list().map(|(node, value)| (node as u32, value)).collect();
        solve_laplacian(rhs.len(), edges, &rhs, &anchors)
    }

    fn solution(&self) -> &Result<Vec<f64>, String> {
        let solve =
            || self.solve(|link| self.weight(link.index())).map_err(|cause| cause.to_string());
        self.exact.get_or_init(solve)
    }

    pub fn exact(&self) -> Answer {
        self.solution().clone().map_or_else(Answer::unknown, Answer::values)
    }

    pub fn iterate(&self, x: &[f64]) -> Vec<f64> {
        let mut next = gradient_step(&self.wiring, x, |link| (self.weight(link.index()), b(link)));
        self.anchor_list().for_each(|(node, value)| next[node] = value);
        next
    }

    /// Whether some values fit every measurement, so that the raw values come to rest.
    fn is_consistent(&self) -> bool {
        self.solution().as_ref().is_ok_and(|x| {
            let scale = x.iter().fold(0.0, |largest: f64, x| largest.max(x.abs()));
            self.wiring.links().all(|link| misfit(x, link).abs() <= 1e-10 * scale)
        })
    }

    pub fn predict(&self, conditions: &Conditions<'_>, gamma: f64, smoothing: Smoothing) -> Answer {
        match smoothing {
            Smoothing::Gain(_) if conditions.is_ideal() => Answer::exact(),
            Smoothing::Gain(_) => Answer::unknown("loss and unequal rates change each link's gain"),
            _ => self.balance_point(conditions, gamma),
        }
    }

    /// An anchor pulls its component back from any shift.
    pub fn nature(&self, conditions: &Conditions<'_>) -> Nature {
        let both_ways = |link: Link| {
            self.weight(link.index())
                * (round_trip_rate(conditions, link) + round_trip_rate(conditions, link.reversed()))
        };
        let is_free =
            self.anchor_list().next().is_none() || self.anchoring(both_ways).1.contains(&false);
        if is_free { Nature::Conserving } else { Nature::Forgetful }
    }

    pub fn describe(
        &self,
        conditions: &Conditions<'_>,
        dynamics: &mut Dynamics<'_>,
        gamma: f64,
        smoothing: Smoothing,
        place: impl Fn(NodeId) -> usize,
    ) {
        let rate = |link: Link| conditions.rate(link) + conditions.rate(link.reversed());
        dynamics.estimate_by(smoothing.estimator(&self.wiring, rate));
        let samples = smoothing.samples_at_meetings();
        let end = |node| End { place: place(node), is_held: self.anchor(node).is_some(), samples };
        for link in self.wiring.links() {
            let exchange = Exchange { link, gain: gamma * self.weight(link.index()), b: b(link) };
            exchange.describe(conditions, dynamics, end);
        }
    }

    fn balance_point(&self, conditions: &Conditions<'_>, gamma: f64) -> Answer {
        let lag = |link: Link| {
            conditions.delay(link.peer(), link.node()) * conditions.rate(link)
                - conditions.delay(link.node(), link.peer()) * conditions.rate(link.reversed())
        };
        if conditions.is_ideal() && self.wiring.links().all(|link| lag(link) == 0.0) {
            return Answer::exact();
        }
        // A node moves when it starts and both messages arrive, or when a request reaches it.
        let pull = |link: Link| {
            let requests =
                conditions.rate(link.reversed()) * conditions.arrival(link.peer(), link.node());
            self.weight(link.index()) * (round_trip_rate(conditions, link) + requests)
        };
        let coupling = |link: Link| pull(link).max(pull(link.reversed()));
        let (groups, anchored) = self.anchoring(coupling);
        let mut coupled = self.wiring.links().filter(|link| coupling(*link) > 0.0);
        if coupled.any(|link| leaks(conditions, link) && !anchored[link.node().index()]) {
            return if self.is_consistent() {
                Answer::elsewhere(
                    "each lost or repeated reply shifts the sum, so the common offset ends up random",
                )
            } else {
                Answer::no_limit(
                    "each lost or repeated reply shifts the sum, and with no protocol.anchors the common offset wanders",
                )
            };
        }
        let mut x = match self.solve(coupling) {
            Ok(x) => x,
            failure => return answer(failure),
        };
        if self.wiring.links().any(|link| !anchored[link.node().index()] && !lag(link).is_finite())
        {
            return Answer::unknown(
                "with delays that have no finite mean, ever more replies are under way",
            );
        }
        // A δ that j has added and i has not yet subtracted shifts the sum of a free component.
        let mut in_flight = vec![0.0; x.len()];
        for link in self
            .wiring
            .links()
            .filter(|link| !anchored[link.node().index()] && coupling(*link) > 0.0)
        {
            in_flight[link.node().index()] +=
                gamma * self.weight(link.index()) * misfit(&x, link) * lag(link);
        }
        x.iter_mut().zip(group_means(&groups, &in_flight)).for_each(|(x, offset)| *x += offset);
        if self.wiring.links().all(|link| pull(link) == pull(link.reversed())) {
            return Answer::values(x);
        }
        let is_held = |node: NodeId| !anchored[node.index()] || self.anchor(node).is_some();
        let mut balance = Balance::new(x.len());
        for link in self.wiring.links().flat_map(|link| [link, link.reversed()]) {
            if !is_held(link.node()) {
                balance.follow(link.node(), pull(link), link.peer());
                balance.input(link.node(), pull(link) * b(link));
            }
        }
        for node in (0..x.len()).map(NodeId::new).filter(|node| is_held(*node)) {
            balance.attract(node, 1.0, x[node.index()]);
        }
        answer(balance.solve())
    }
}

/// The measurement, as the end that starts sees it.
pub(super) fn b(link: Link) -> f64 {
    if link.is_reversed() { -link.value() } else { link.value() }
}

fn misfit(x: &[f64], link: Link) -> f64 {
    x[link.node().index()] - x[link.peer().index()] - b(link)
}
