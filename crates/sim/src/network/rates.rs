//! How often links fire.

use std::sync::Arc;

use crate::{Link, Wiring};

/// How often each arc fires, an arc being a link together with the end that starts it.
#[derive(Clone, Debug)]
pub struct Rates {
    total: f64,
    /// None if all are equal.
    pub(crate) of_arc: Option<Arc<Vec<f64>>>,
    /// How often each node fires, if it is nodes that do.
    pub(crate) of_node: Option<f64>,
}

impl Rates {
    /// Every link fires `rate` times a second.
    pub fn equal(wiring: &Wiring, rate: f64) -> Self {
        Self { total: rate * wiring.len() as f64, of_arc: None, of_node: None }
    }

    /// Each link fires at its own rate.
    pub fn per_link(wiring: &Wiring, rate: impl Fn(Link) -> f64) -> Self {
        let share = wiring.len() as f64 / wiring.arc_count() as f64;
        Self::from_arcs(wiring.arcs().map(|link| share * rate(link)).collect())
    }

    /// Each node fires `rate` times a second, and picks one of its links in proportion to `weight`.
    pub fn per_node(wiring: &Wiring, rate: f64, weight: impl Fn(Link) -> f64) -> Self {
        let mut totals = vec![0.0; wiring.node_count()];
        for link in wiring.arcs() {
            totals[link.node().index()] += weight(link);
        }
        let of_arc = wiring.arcs().map(|link| match weight(link) {
            0.0 => 0.0,
            weight => rate * weight / totals[link.node().index()],
        });
        Self { of_node: Some(rate), ..Self::from_arcs(of_arc.collect()) }
    }

    fn from_arcs(of_arc: Vec<f64>) -> Self {
        let total = of_arc.iter().sum::<f64>() + 0.0;
        let all_equal = of_arc.iter().all(|rate| *rate == of_arc[0]);
        Self { total, of_arc: (!all_equal).then(|| Arc::new(of_arc)), of_node: None }
    }

    /// Activations a second in the whole network.
    pub fn total(&self) -> f64 {
        self.total
    }

    /// Whether all arcs fire equally often.
    pub fn are_equal(&self) -> bool {
        self.of_arc.is_none()
    }

    #[inline]
    pub(crate) fn of(&self, wiring: &Wiring, link: Link) -> f64 {
        match &self.of_arc {
            Some(rates) => rates[wiring.arc_of(link)],
            None => self.total / wiring.arc_count() as f64,
        }
    }
}
