//! What localization and averaging share: an exchange in which two ends move by opposite amounts.

use ergonet_sim::{Conditions, Dynamics, Link, NodeId, Wiring};

use crate::balance::round_trip_rate;

/// On `link`, the peer j adds δ = gain·(x_i − b − x_j), and the node i subtracts it.
pub(crate) struct Exchange {
    pub link: Link,
    pub gain: f64,
    pub b: f64,
}

/// Where an end's number is among the values.
#[derive(Clone, Copy)]
pub(crate) struct End {
    pub place: usize,
    pub is_held: bool,
    pub samples: bool,
}

impl Exchange {
    /// Either end may start it, and then both messages arrive, or the request alone, or none.
    pub fn describe(
        &self,
        conditions: &Conditions<'_>,
        dynamics: &mut Dynamics<'_>,
        end: impl Fn(NodeId) -> End,
    ) {
        let Self { link, gain, b } = *self;
        let (i, j) = (end(link.node()), end(link.peer()));
        let meet = |dynamics: &mut Dynamics<'_>, own: End| {
            if own.samples {
                dynamics.meet(own.place);
            }
        };
        if i.place == j.place {
            meet(dynamics, i);
            return dynamics.at_rate(conditions.rate(link) + conditions.rate(link.reversed()));
        }
        let answer = |dynamics: &mut Dynamics<'_>, own: End, other: End, ahead: f64| {
            meet(dynamics, own);
            if !own.is_held {
                dynamics.change(own.place, gain * ahead, [(other.place, gain), (own.place, -gain)]);
            }
        };
        answer(dynamics, i, j, b);
        answer(dynamics, j, i, -b);
        dynamics.at_rate(
            round_trip_rate(conditions, link) + round_trip_rate(conditions, link.reversed()),
        );
        if conditions.is_lossless() {
            return;
        }
        for (arc, starter, asked, ahead) in [(link, i, j, -b), (link.reversed(), j, i, b)] {
            let arrives = conditions.rate(arc) * conditions.arrival(arc.node(), arc.peer());
            meet(dynamics, starter);
            answer(dynamics, asked, starter, ahead);
            dynamics.at_rate(arrives - round_trip_rate(conditions, arc));
            meet(dynamics, starter);
            dynamics.at_rate(conditions.rate(arc) - arrives);
        }
    }
}

/// Whether some message on `link` may be lost or repeated while another gets through. That changes
/// the sum of the values.
pub(crate) fn leaks(conditions: &Conditions<'_>, link: Link) -> bool {
    [link, link.reversed()].into_iter().any(|arc| {
        let (i, j) = (arc.node(), arc.peer());
        let repeats = conditions.duplication(i, j) + conditions.duplication(j, i) > 0.0;
        conditions.rate(arc) * conditions.arrival(i, j) > 0.0
            && (conditions.arrival(j, i) < 1.0 || repeats)
    })
}

/// One step of `x ← x − τ·Aᵀ(w·(Ax − b))`, with τ just below 1/d_max. `edge` gives w and b.
pub(crate) fn gradient_step(
    wiring: &Wiring,
    x: &[f64],
    edge: impl Fn(Link) -> (f64, f64),
) -> Vec<f64> {
    let (mut degrees, mut gradient) = (vec![0.0; x.len()], vec![0.0; x.len()]);
    for link in wiring.links().filter(|link| link.node() != link.peer()) {
        let ((w, b), i, j) = (edge(link), link.node().index(), link.peer().index());
        for (node, sign) in [(i, 1.0), (j, -1.0)] {
            degrees[node] += w;
            gradient[node] += sign * w * (x[i] - x[j] - b);
        }
    }
    let tau = 1.0 / (1.0 + degrees.into_iter().fold(0.0, f64::max));
    x.iter().zip(gradient).map(|(x, gradient)| x - tau * gradient).collect()
}
