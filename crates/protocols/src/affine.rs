//! The paper's Theorem 1 for any P and u. Edge (i, j) has the weight P_ij. When it fires, i asks j
//! for x_j, and on the answer
//!
//! ```text
//! x_i ← (1 − 1/d_i)·x_i + P_ij·x_j + u_i/d_i
//! ```

use ergonet_setup::{Error, NodeValues, Setup};
use ergonet_sim::{
    Answer, AnyProtocol, Conditions, Context, Dynamics, Link, Moment, Nature, NodeId, Protocol,
    Reading, Wiring,
};
use ergonet_sparse::{Matrix, is_contraction, spectral_radius_bounds};
use ergonet_text::number;

use crate::asking::{Heard, Message, ask, describe, receive};
use crate::balance::{Balance, answer, round_trip_rate};
use crate::method::memory::{Hearing, Memory, Row, Terms};
use crate::method::{Count, Smoothing, Value, parameters};
use crate::naming::name_failures;
use crate::structure::sum_by_source;

parameters! {
    /// The fixed point of x ← Px + u, with the edges' weights as P.
    clock = Local;
    /// u.
    input: NodeValues = NodeValues::all(1.0),
}

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    let wiring = setup.directed_wiring(setup.signed_weights()?).merged().with_self_loops();
    let affine = Affine {
        smoothing: parameters.smoothing(setup)?,
        degrees: sum_by_source(&wiring, |_| 1.0),
        u: setup.node_values("protocol.input", &parameters.input, ..)?,
        stability: check_stability(&wiring, setup),
        wiring,
    };
    affine.check_variance(setup);
    Ok(match affine.smoothing {
        Smoothing::Memory => affine.with_memory().into(),
        _ => affine.into(),
    })
}

#[derive(Clone, Copy, Eq, PartialEq)]
enum Stability {
    Guaranteed,
    Open,
    Unstable,
}

fn matrix(wiring: &Wiring, entry: impl Fn(Link) -> f64 + Clone) -> Matrix {
    let entries = wiring
        .links()
        .map(move |link| (link.node().index() as u32, link.peer().index() as u32, entry(link)));
    Matrix::from_entries(wiring.node_count(), entries)
}

fn check_stability(wiring: &Wiring, setup: &mut Setup<'_>) -> Stability {
    let p = matrix(wiring, |link| link.value());
    let contracts = is_contraction(&p);
    if contracts == Some(true) {
        return Stability::Guaranteed;
    }
    let radius = match <[f64; 2]>::from(spectral_radius_bounds(&p)).map(|bound| number(bound, 4)) {
        [low, high] if low == high => low,
        [low, high] => format!("between {low} and {high}"),
    };
    let is_light: Vec<bool> =
        sum_by_source(wiring, |link| link.value().abs()).iter().map(|sum| *sum < 1.0).collect();
    let rows = name_failures(setup, &is_light).unwrap_or_else(|| "no node".to_owned());
    let cure = format!("the weights from {rows} add up to 1 or more, so scale them down");
    if contracts == Some(false) && wiring.links().all(|link| link.value() >= 0.0) {
        setup
            .warn(format!("P is not stable: its spectral radius is {radius}, not below 1; {cure}"));
        return Stability::Unstable;
    }
    setup.warn(format!(
        "nothing is guaranteed: the spectral radius of |P| is {radius}, not below 1; {cure}"
    ));
    Stability::Open
}

struct Affine {
    smoothing: Smoothing,
    /// Each link's value is P_ij.
    wiring: Wiring,
    /// d: the distinct links from each node, its self-loop included.
    degrees: Vec<f64>,
    u: Vec<f64>,
    stability: Stability,
}

struct Node {
    x: Value,
    u: f64,
    d: f64,
}

impl Node {
    #[inline]
    fn update(&mut self, moment: Moment, Heard { weight: p, x: x_j }: Heard) {
        let change = p * x_j + (self.u - self.x.get()) / self.d;
        self.x.add(moment, self.x.step(change));
        updated!(x = self.x.get(), heard = x_j);
    }
}

impl Affine {
    /// A self-loop multiplies x_i by 1 − 1/d + P_ii, and any other link by 1 − 1/d. The mean square
    /// of that factor can exceed 1 even though its mean does not.
    fn check_variance(&self, setup: &mut Setup<'_>) {
        let square = |link: Link| {
            let d = self.degrees[link.node().index()];
            (1.0 - 1.0 / d + if link.node() == link.peer() { link.value() } else { 0.0 }).powi(2)
                / d
        };
        let is_finite: Vec<bool> =
            sum_by_source(&self.wiring, square).iter().map(|mean| *mean < 1.0).collect();
        if let (Smoothing::Average { .. }, Stability::Guaranteed) = (self.smoothing, self.stability)
            && let Some(nodes) = name_failures(setup, &is_finite)
        {
            setup.warn(format!(
                "P_ii is so large at {nodes} that the raw values have no finite variance, and their averages \
                 converge far more slowly than 1/√k; use method = \"memory\""
            ));
        }
    }

    fn limit(&self, rate: impl Fn(Link) -> f64) -> Answer {
        let mut balance = Balance::new(self.u.len());
        for link in self.wiring.links() {
            let i = link.node();
            balance.gain(i, rate(link) * link.value(), link.peer());
            balance.attract(i, rate(link) / self.degrees[i.index()], self.u[i.index()]);
        }
        answer(balance.solve())
    }

    fn if_stable(&self, limit: impl FnOnce() -> Answer) -> Answer {
        match self.stability {
            Stability::Guaranteed => limit(),
            Stability::Open => Answer::unknown("the spectral radius of |P| is not below 1"),
            Stability::Unstable => Answer::no_limit("P is not stable"),
        }
    }

    /// `x_i ← Σ P_ij·x_j + u_i`, over what i last heard.
    fn with_memory(self) -> Memory {
        let rows =
            self.u.iter().map(|&u| Row { initial: 0.0, constant: u, relaxation: 1.0 }).collect();
        let terms = Terms::new(&self.wiring, Hearing::Pull, |link| link.value());
        let limit = self.if_stable(Answer::exact);
        Memory::new(self, rows, terms, limit)
    }
}

impl Protocol for Affine {
    type Node = Node;
    type Message = Message;

    fn init(&self, id: NodeId) -> Node {
        let (u, d) = (self.u[id.index()], self.degrees[id.index()]);
        Node { x: Value::new(0.0, self.smoothing, Count::of_node(d)), u, d }
    }

    fn on_start(&self, node: &mut Node, context: &mut Context<'_, Message>) {
        node.x.start(context.moment());
    }

    fn on_activation(&self, node: &mut Node, context: &mut Context<'_, Message>, link: Link) {
        node.x.meet(link.index());
        if let Some(heard) = ask(context, link, node.x.get()) {
            node.update(context.moment(), heard);
        }
    }

    fn on_message(
        &self,
        node: &mut Node,
        context: &mut Context<'_, Message>,
        from: NodeId,
        message: Message,
    ) {
        if let Some(heard) = receive(context, from, message, node.x.get()) {
            node.update(context.moment(), heard);
        }
    }

    fn read(&self, node: &Node, moment: Moment) -> Reading {
        node.x.read(moment)
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.wiring.clone())
    }

    /// x* = (I − P)⁻¹u.
    fn exact(&self) -> Answer {
        if self.stability == Stability::Unstable {
            Answer::unknown("P is not stable")
        } else {
            self.limit(|_| 1.0)
        }
    }

    fn predict(&self, conditions: &Conditions<'_>) -> Answer {
        if conditions.is_ideal() {
            return self.if_stable(Answer::exact);
        }
        // Self-loops lose no updates, so loss gives them more weight than they have in P.
        let rate = |link| round_trip_rate(conditions, link);
        let restoring =
            sum_by_source(&self.wiring, |link| rate(link) / self.degrees[link.node().index()]);
        let effective =
            matrix(&self.wiring, |link| rate(link) * link.value() / restoring[link.node().index()]);
        self.if_stable(|| match is_contraction(&effective) {
            Some(true) => self.limit(rate),
            _ => Answer::unknown(
                "with its links weighted by how often they take effect, P may be unstable",
            ),
        })
    }

    fn nature(&self, _: &Conditions<'_>) -> Nature {
        Nature::Forgetful
    }

    fn dynamics(&self, conditions: &Conditions<'_>, dynamics: &mut Dynamics<'_>) {
        let on_answer = |dynamics: &mut Dynamics<'_>, link: Link| {
            let (i, j) = (link.node().index(), link.peer().index());
            let d = self.degrees[i];
            dynamics.change(i, self.u[i] / d, [(j, link.value()), (i, -1.0 / d)]);
        };
        describe(&self.wiring, 1, self.smoothing, conditions, dynamics, on_answer);
    }

    fn iterate(&self, x: &[f64]) -> Option<Vec<f64>> {
        let heard = sum_by_source(&self.wiring, |link| link.value() * x[link.peer().index()]);
        Some(heard.iter().zip(&self.u).map(|(heard, u)| heard + u).collect())
    }
}
