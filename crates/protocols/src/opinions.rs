//! Friedkin and Johnsen's opinion dynamics. Edge (i, j) means that i listens to j. When it fires,
//! i asks j for x_j, and on the answer
//!
//! ```text
//! x_i ← h_i·((1 − Γ_ij)·x_i + Γ_ij·x_j) + (1 − h_i)·v_i
//!     = x_i + λ_i·W_ij·(x_j − x_i) + (1 − λ_i)/d_i·(v_i − x_i)
//! ```
//!
//! since h_i = 1 − (1 − λ_i)/d_i and Γ_ij = λ_i·W_ij/h_i. The second form is used: it loses no
//! digits when 1 − h_i is tiny.

use ergonet_setup::{Error, NodeValues, Setup};
use ergonet_sim::{
    Answer, AnyProtocol, Conditions, Context, Link, Moment, NodeId, Protocol, Reading, Wiring,
};

use crate::asking::{Heard, Message, ask, receive};
use crate::balance::{Balance, answer, round_trip_rate};
use crate::memory::{Hearing, Memory, Row};
use crate::method::{Smoothing, Value, parameters};
use crate::structure::{name_failures, reachable, sum_by_source};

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
    let opinions = Opinions {
        smoothing: parameters.smoothing(setup)?,
        degrees: sum_by_source(&wiring, |_| 1.0),
        wiring: wiring.with_values(|link| (1.0 - stubbornness[link.node().index()]) * w(link)),
        stubbornness,
        v: setup.node_values("protocol.initial", &parameters.initial, ..)?,
    };
    opinions.check_paths(setup)?;
    Ok(match opinions.smoothing {
        Smoothing::Memory => opinions.with_memory().into(),
        _ => opinions.into(),
    })
}

/// The form that a word with no file extension is close to.
fn misspelt(word: &str) -> Option<&'static str> {
    ergonet_text::nearest(word, ["coupled", "degree"]).filter(|_| !word.contains(['.', '/']))
}

struct Opinions {
    smoothing: Smoothing,
    /// Each link's value is λ_i·W_ij.
    wiring: Wiring,
    /// d: the distinct links from each node, its self-loop included.
    degrees: Vec<f64>,
    /// 1 − λ.
    stubbornness: Vec<f64>,
    v: Vec<f64>,
}

struct Node {
    x: Value,
    v: f64,
    one_minus_h: f64,
}

impl Opinions {
    /// x* exists only if every node has a path to one with λ < 1.
    fn check_paths(&self, setup: &mut Setup<'_>) -> Result<(), Error> {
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

    fn one_minus_h(&self, i: NodeId) -> f64 {
        match self.degrees[i.index()] {
            1.0 => 1.0,
            d => self.stubbornness[i.index()] / d,
        }
    }

    #[inline]
    fn update(
        &self,
        node: &mut Node,
        context: &Context<'_, Message>,
        Heard { weight, x: theirs }: Heard,
    ) {
        let gain =
            self.smoothing.gain(|| context.kappa() as f64 / self.degrees[context.id().index()]);
        let x = node.x.get();
        node.x.add(
            context.moment(),
            gain * (weight * (theirs - x) + node.one_minus_h * (node.v - x)),
        );
        tracing::debug!(x = node.x.get(), heard = theirs, "updated");
    }

    fn limit(&self, rate: impl Fn(Link) -> f64) -> Answer {
        let mut balance = Balance::new(self.v.len());
        for link in self.wiring.links() {
            let i = link.node();
            balance.follow(i, rate(link) * link.value(), link.peer());
            balance.attract(i, rate(link) * self.one_minus_h(i), self.v[i.index()]);
        }
        answer(balance.solve())
    }

    /// `x_i ← λ_i·Σ W_ij·x_j + (1 − λ_i)·v_i`, over what i last heard.
    fn with_memory(self) -> Memory {
        let row =
            |(&v, stubbornness)| Row { initial: v, constant: stubbornness * v, relaxation: 1.0 };
        let rows = self.v.iter().zip(self.stubbornness.iter().copied()).map(row).collect();
        let terms = Memory::terms(&self.wiring, Hearing::Pull, |link| link.value());
        Memory::new(self, rows, terms, Answer::exact())
    }
}

impl Protocol for Opinions {
    type Node = Node;
    type Message = Message;

    fn init(&self, id: NodeId) -> Node {
        let v = self.v[id.index()];
        Node { x: self.smoothing.value(v), v, one_minus_h: self.one_minus_h(id) }
    }

    fn on_start(&self, node: &mut Node, context: &mut Context<'_, Message>) {
        node.x.start(context.moment());
    }

    #[inline(always)]
    fn on_activation(&self, node: &mut Node, context: &mut Context<'_, Message>, link: Link) {
        node.x.meet();
        if let Some(heard) = ask(context, link, node.x.get()) {
            self.update(node, context, heard);
        }
    }

    #[inline(always)]
    fn on_message(
        &self,
        node: &mut Node,
        context: &mut Context<'_, Message>,
        from: NodeId,
        message: Message,
    ) {
        if let Some(heard) = receive(context, from, message, node.x.get()) {
            self.update(node, context, heard);
        }
    }

    fn read(&self, node: &Node, moment: Moment) -> Reading {
        node.x.read(moment)
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.wiring.clone())
    }

    /// x* = (I − ΛW)⁻¹(I − Λ)v.
    fn exact(&self) -> Answer {
        self.limit(|_| 1.0)
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        if conditions.is_ideal() {
            Answer::exact()
        } else {
            self.limit(|link| round_trip_rate(conditions, link))
        }
    }

    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>> {
        let heard = sum_by_source(&self.wiring, |link| link.value() * x[link.peer().index()]);
        Some((0..x.len()).map(|i| heard[i] + self.stubbornness[i] * self.v[i]).collect())
    }
}
