//! Friedkin and Johnsen's opinion dynamics. Edge (i, j) means that i listens to j.

mod gossip;
mod influence;
mod topics;

use ergonet_setup::{Error, NodeValues, Setup};
use ergonet_sim::{Answer, AnyProtocol, Link};
use ergonet_text::counted;

use self::gossip::Opinions;
use self::influence::{Influence, SUSCEPTIBILITY};
use self::topics::Topics;
use crate::coupling::Coupling;
use crate::method::memory::{Hearing, Memory, Row, Terms};
use crate::method::{Smoothing, parameters};
use crate::structure::sum_by_source;

parameters! {
    /// Opinions that are pulled between a prejudice and what the neighbours think.
    clock = Local;
    /// The prejudices v: a number for each node, or a vector with one for each topic.
    initial: NodeValues = NodeValues::uniform(0.0, 1.0),
    /// λ: "coupled" is 1 − W_ii, "degree" is deg/(1 + deg); or numbers from 0 to 1.
    susceptibility: NodeValues = NodeValues::text("coupled"),
    /// C, for several topics: how much each takes in of the others. Default: nothing.
    coupling: Option<Vec<Vec<f64>>> = None,
}

const INITIAL: &str = "protocol.initial";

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
                let text = format!("unknown form; did you mean \"{near}\"?");
                return Err(Error::at(SUSCEPTIBILITY, text));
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
    let (names, coupling) = topics(&parameters)?;
    if names.is_empty() {
        let v = setup.node_values(INITIAL, &parameters.initial, ..)?;
        influence.check_paths(setup)?;
        return Ok(match smoothing {
            Smoothing::Memory => {
                let (rows, terms) = influence.rows(&v);
                Memory::new(Opinions { smoothing, influence, v }, rows, terms, Answer::exact())
                    .into()
            }
            _ => Opinions { smoothing, influence, v }.into(),
        });
    }
    let parts = parameters.initial.split(INITIAL, names.len())?;
    let v =
        parts.iter().map(|part| setup.node_values(INITIAL, part, ..)).collect::<Result<_, _>>()?;
    influence.check_paths(setup)?;
    let topics = Topics { smoothing, influence, names, coupling: coupling.clone(), v };
    Ok(match smoothing {
        Smoothing::Memory => {
            let rows = topics.v.iter().map(|v| topics.influence.rows(v)).collect();
            Memory::of_vectors(topics, rows, coupling, Answer::exact()).into()
        }
        _ => topics.into(),
    })
}

/// The topics' names and their coupling. There are no names if an opinion is a single number.
fn topics(parameters: &Parameters) -> Result<(Vec<String>, Coupling), Error> {
    const KEY: &str = "protocol.coupling";
    let names = parameters.initial.components();
    let Some(rows) = &parameters.coupling else {
        let apart = Coupling::identity(names.len());
        return Ok((names, apart));
    };
    let coupling = Coupling::new(KEY, rows)?;
    if names.is_empty() {
        Ok(((1..=rows.len()).map(|topic| topic.to_string()).collect(), coupling))
    } else if names.len() == rows.len() {
        Ok((names, coupling))
    } else {
        let (rows, topics) = (counted(rows.len(), "row"), counted(names.len(), "topic"));
        let text = format!("it has {rows}, and {INITIAL} has {topics}; give a row for each");
        Err(Error::at(KEY, text))
    }
}

/// The form that a word with no file extension is close to.
fn misspelt(word: &str) -> Option<&'static str> {
    ergonet_text::nearest(word, ["coupled", "degree"]).filter(|_| !word.contains(['.', '/']))
}

impl Influence {
    /// `x_i ← λ_i·Σ W_ij·x_j + (1 − λ_i)·v_i`, over what i last heard.
    fn rows(&self, v: &[f64]) -> (Vec<Row>, Terms) {
        let row =
            |(&v, stubbornness)| Row { initial: v, constant: stubbornness * v, relaxation: 1.0 };
        let rows = v.iter().zip(self.stubbornness.iter().copied()).map(row).collect();
        (rows, Terms::new(&self.wiring, Hearing::Pull, |link| link.value()))
    }
}
