//! PageRank. A link from i to j has the share s of i's weight, m is 1 − damping, and p is the
//! personalization. A page with no links has a leak, whose mass goes nowhere; scaling the
//! estimates to sum to 1 then spreads its rank by p, as networkx and igraph do.

mod global_clock;
mod local_clock;
mod web;

use ergonet_setup::{Allowed, Error, NodeValues, Setup, in_range};
use ergonet_sim::{Answer, AnyProtocol};

use self::global_clock::GlobalClock;
use self::local_clock::LocalClock;
use self::web::{Web, scale_to_one};
use crate::method::memory::{Hearing, Memory, Row, Terms};
use crate::method::{Clock, Smoothing, parameters};
use crate::structure::sum_by_source;

parameters! {
    /// PageRank, scaled to sum to 1.
    clock = Global;
    /// The chance of following a link; above 0, below 1.
    damping: f64 = 0.85,
    /// Where a jump lands, in proportion. Nodes that are left out get 0. Default: all alike.
    personalization: Option<NodeValues> = None,
}

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    let m = 1.0 - in_range("protocol.damping", parameters.damping, Allowed::OPEN_UNIT)?;
    let wiring = setup.directed_wiring(setup.weights()?).with_leaks();
    let totals = sum_by_source(&wiring, |link| link.value());
    if totals.iter().any(|total| total.is_infinite()) {
        return Err(Error::at(
            "graph",
            "a node's weights add up to more than 1e308; scale them down",
        ));
    }
    let wiring = wiring.with_values(|link| link.value() / totals[link.node().index()]);
    let web = Web { wiring, m, p: personalization(&parameters, setup)? };
    Ok(match parameters.smoothing(setup)? {
        Smoothing::Average { clock: Clock::Global, warmup } => GlobalClock::new(web, warmup).into(),
        Smoothing::Memory => with_memory(web).into(),
        smoothing => LocalClock::new(web, smoothing).into(),
    })
}

fn personalization(parameters: &Parameters, setup: &mut Setup<'_>) -> Result<Vec<f64>, Error> {
    const KEY: &str = "protocol.personalization";
    let given = parameters.personalization.clone().unwrap_or(NodeValues::all(1.0));
    let given = setup.some_node_values(KEY, &given, 0.0..=1e290)?;
    if let left_out @ 1.. = given.iter().filter(|value| value.is_none()).count() {
        setup.note(format!(
            "{KEY} leaves out {}, which get 0",
            ergonet_text::counted(left_out, "node")
        ));
    }
    let mut p: Vec<f64> = given.into_iter().map(Option::unwrap_or_default).collect();
    if p.iter().all(|p| *p == 0.0) {
        return Err(Error::at(
            KEY,
            "all its values are zero; give at least one node a positive one",
        ));
    }
    scale_to_one(&mut p);
    Ok(p)
}

/// `x_j ← m·p_j + (1 − m)·Σ s·x_i`, over what j last heard.
fn with_memory(web: Web) -> Memory {
    let rows =
        web.p.iter().map(|&p| Row { initial: p, constant: web.m * p, relaxation: 1.0 }).collect();
    let terms = Terms::new(&web.wiring, Hearing::Push, |link| (1.0 - web.m) * link.value());
    Memory::new(LocalClock::new(web, Smoothing::Memory), rows, terms, Answer::exact())
}
