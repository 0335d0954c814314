//! Friedkin and Johnsen's opinion dynamics. Edge (i, j) means that i listens to j.

mod gossip;
mod influence;

use ergonet_setup::{Error, NodeValues, Setup};
use ergonet_sim::{Answer, AnyProtocol, Link};

use self::gossip::Opinions;
use self::influence::Influence;
use crate::method::memory::{Hearing, Memory, Row};
use crate::method::{Smoothing, parameters};
use crate::structure::sum_by_source;

parameters! {
    /// Opinions that are pulled between a prejudice and what the neighbours think.
    clock = Local;
    /// The prejudices v.
    initial: NodeValues = NodeValues::uniform(0.0, 1.0),
    /// λ: "coupled" is 1 − W_ii, "degree" is deg/(1 + deg); or numbers from 0 to 1.
    susceptibility: NodeValues = NodeValues::text("coupled"),
}

const SUSCEPTIBILITY: &str = "protocol.susceptibility";

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    let wiring = setup.directed_wiring(setup.weights()?).merged().with_self_loops();
    let totals = sum_by_source(&wiring, |link| link.value());
    let w = |link: Link| match totals[link.node().index()] {
        0.0 => f64::from(link.node() == link.peer()),
        total => link.value() / total,
    };
    let stubbornness: Vec<f64> = match parameters.susceptibility.as_text() {
        Some("coupled") => {
            sum_by_source(&wiring, |link| if link.node() == link.peer() { w(link) } else { 0.0 })
        }
        Some("degree") => totals.iter().map(|degree| 1.0 / (1.0 + degree)).collect(),
        word => {
            if let Some(near) = word.and_then(misspelt) {
                return Err(Error::at(
                    SUSCEPTIBILITY,
                    format!("unknown form; did you mean \"{near}\"?"),
                ));
            }
            let lambdas =
                setup.node_values(SUSCEPTIBILITY, &parameters.susceptibility, 0.0..=1.0)?;
            lambdas.into_iter().map(|lambda| 1.0 - lambda).collect()
        }
    };
    let smoothing = parameters.smoothing(setup)?;
    let influence = Influence {
        degrees: sum_by_source(&wiring, |_| 1.0),
        wiring: wiring.with_values(|link| (1.0 - stubbornness[link.node().index()]) * w(link)),
        stubbornness,
    };
    let v = setup.node_values("protocol.initial", &parameters.initial, ..)?;
    influence.check_paths(setup)?;
    let opinions = Opinions { smoothing, influence, v };
    Ok(match opinions.smoothing {
        Smoothing::Memory => opinions.with_memory().into(),
        _ => opinions.into(),
    })
}

/// The form that a word with no file extension is close to.
fn misspelt(word: &str) -> Option<&'static str> {
    ergonet_text::nearest(word, ["coupled", "degree"]).filter(|_| !word.contains(['.', '/']))
}

impl Opinions {
    /// `x_i ← λ_i·Σ W_ij·x_j + (1 − λ_i)·v_i`, over what i last heard.
    fn with_memory(self) -> Memory {
        let row =
            |(&v, stubbornness)| Row { initial: v, constant: stubbornness * v, relaxation: 1.0 };
        let rows =
            self.v.iter().zip(self.influence.stubbornness.iter().copied()).map(row).collect();
        let terms = Memory::terms(&self.influence.wiring, Hearing::Pull, |link| link.value());
        Memory::new(self, rows, terms, Answer::exact())
    }
}
