//! Who listens to whom, and where that leads from given prejudices.

use ergonet_setup::{Error, Setup};
use ergonet_sim::{Answer, Conditions, Link, NodeId, Wiring};

use crate::balance::{Balance, answer, round_trip_rate};
use crate::naming::name_failures;
use crate::structure::{reachable, sum_by_source};

pub(super) const SUSCEPTIBILITY: &str = "protocol.susceptibility";

pub(super) struct Influence {
    /// Each link's value is λ_i·W_ij.
    pub wiring: Wiring,
    /// d: the distinct links from each node, its self-loop included.
    pub degrees: Vec<f64>,
    /// 1 − λ.
    pub stubbornness: Vec<f64>,
}

impl Influence {
    /// x* exists only if every node has a path to one with λ < 1.
    pub fn check_paths(&self, setup: &mut Setup<'_>) -> Result<(), Error> {
        let stubborn = self.stubbornness.iter().map(|stubbornness| *stubbornness > 0.0).collect();
        let influence =
            self.wiring.links().filter(|link| link.value() > 0.0).map(|link| link.reversed());
        let Some(nodes) = name_failures(setup, &reachable(stubborn, influence)) else {
            return Ok(());
        };
        let problem =
            format!("no path leads from {nodes} to a node with λ < 1, so there is no exact answer");
        if !setup.wants_exact() {
            setup.warn(problem);
            return Ok(());
        }
        let cure = "set this to \"degree\" or a number below 1 (the default, \"coupled\", is 1 for a node \
            with no self-loop), or set reference = false";
        Err(Error::at(SUSCEPTIBILITY, format!("{problem}; {cure}")))
    }

    pub fn one_minus_h(&self, i: NodeId) -> f64 {
        match self.degrees[i.index()] {
            1.0 => 1.0,
            d => self.stubbornness[i.index()] / d,
        }
    }

    fn limit(&self, v: &[f64], rate: impl Fn(Link) -> f64) -> Answer {
        let mut balance = Balance::new(v.len());
        for link in self.wiring.links() {
            let i = link.node();
            balance.follow(i, rate(link) * link.value(), link.peer());
            balance.attract(i, rate(link) * self.one_minus_h(i), v[i.index()]);
        }
        answer(balance.solve())
    }

    /// x* = (I − ΛW)⁻¹(I − Λ)v.
    pub fn exact(&self, v: &[f64]) -> Answer {
        self.limit(v, |_| 1.0)
    }

    pub fn predict(&self, v: &[f64], conditions: &Conditions<'_>) -> Answer {
        if conditions.is_ideal() {
            Answer::exact()
        } else {
            self.limit(v, |link| round_trip_rate(conditions, link))
        }
    }

    /// ΛWx + (I − Λ)v.
    pub fn iterate(&self, v: &[f64], x: &[f64]) -> Vec<f64> {
        let heard = sum_by_source(&self.wiring, |link| link.value() * x[link.peer().index()]);
        (0..x.len()).map(|i| heard[i] + self.stubbornness[i] * v[i]).collect()
    }
}
