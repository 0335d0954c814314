//! The keys of ergonet's experiment file that the benchmark sets. Times are in seconds.

use std::fmt;

use serde::Serialize;

use crate::contender::Engine;
use crate::table;

pub const SEED: u64 = 1;

#[derive(Clone, Serialize)]
pub struct Experiment {
    pub format: u32,
    pub seed: u64,
    /// None is as many as pay.
    pub threads: Option<u32>,
    pub engine: Engine,
    pub graph: Graph,
    pub protocol: Protocol,
    pub activation: Activation,
    pub network: Network,
    pub faults: Vec<Fault>,
    pub stop: Stop,
    pub sweep: Option<Sweep>,
}

impl Experiment {
    /// The workload that the peers run too, as yet of no length.
    pub fn workload(engine: Engine, nodes: u32) -> Self {
        Self {
            format: 2,
            seed: SEED,
            threads: Some(1),
            engine,
            graph: Graph::ring(nodes),
            protocol: Protocol::Averaging { gamma: workload::GAMMA },
            activation: Activation { rate: workload::RATE },
            network: Network::WORKLOAD,
            faults: Vec::new(),
            stop: Stop::Activations(0),
            sweep: None,
        }
    }

    /// Each node has one message, with a delay of 0.1 s and an exponential time of mean 0.9 s. A
    /// handler draws `work` numbers in vain.
    pub fn phold(nodes: u32, work: u32) -> Self {
        Self {
            graph: Graph::Ring { nodes, reach: 1 },
            protocol: Protocol::Phold { work },
            activation: Activation { rate: 0.0 },
            network: Network {
                delay: Delay::Exponential { mean: 1.0, min: 0.1 },
                ..Network::IDEAL
            },
            ..Self::workload(Engine::Inline, nodes)
        }
    }

    /// With about so many activations, or for PHOLD messages.
    pub fn lasting(&self, events: u64) -> Self {
        self.until(match (self.protocol, self.graph) {
            (Protocol::Phold { .. }, Graph::Ring { nodes, .. }) => {
                Stop::Time(events as f64 / f64::from(nodes))
            }
            _ => Stop::Activations(events),
        })
    }

    pub fn until(&self, stop: Stop) -> Self {
        Self { stop, ..self.clone() }
    }
}

#[derive(Clone, Copy, Serialize)]
#[serde(tag = "generator", rename_all = "kebab-case")]
pub enum Graph {
    Ring { nodes: u32, reach: u32 },
    BarabasiAlbert { nodes: u32, attach: u32 },
    Star { nodes: u32 },
    Path { nodes: u32 },
    Grid { rows: u32, columns: u32 },
}

impl Graph {
    pub fn ring(nodes: u32) -> Self {
        Self::Ring { nodes, reach: workload::REACH }
    }

    /// With as many edges as the ring.
    pub fn scale_free(nodes: u32) -> Self {
        Self::BarabasiAlbert { nodes, attach: workload::REACH }
    }

    pub fn square_grid(nodes: u32) -> Self {
        Self::Grid { rows: nodes.isqrt(), columns: nodes.isqrt() }
    }
}

impl fmt::Display for Graph {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (family, nodes) = match *self {
            Self::Ring { nodes, .. } => ("ring", nodes),
            Self::BarabasiAlbert { nodes, .. } => ("barabasi-albert", nodes),
            Self::Star { nodes } => ("star", nodes),
            Self::Path { nodes } => ("path", nodes),
            Self::Grid { rows, columns } => ("grid", rows * columns),
        };
        write!(out, "{family} of {}", table::count(nodes))
    }
}

#[derive(Clone, Copy, Serialize)]
#[serde(tag = "name", rename_all = "lowercase")]
pub enum Protocol {
    Averaging { gamma: f64 },
    Localization { gamma: f64, noise: f64 },
    Pagerank { clock: Clock },
    Opinions { susceptibility: Susceptibility },
    Phold { work: u32 },
}

impl Protocol {
    /// Localization diverges once γ · degree · rate · delay is large. This γ is stable at the hub
    /// of a star of 10⁵ nodes, and an event costs the same whatever γ is.
    pub const LOCALIZATION: Self = Self::Localization { gamma: 1e-4, noise: 0.1 };
    pub const GLOBAL_PAGERANK: Self = Self::Pagerank { clock: Clock::Global };
    pub const LOCAL_PAGERANK: Self = Self::Pagerank { clock: Clock::Local };
    pub const OPINIONS: Self = Self::Opinions { susceptibility: Susceptibility::Degree };

    pub fn has_an_answer(self) -> bool {
        !matches!(self, Self::Phold { .. })
    }
}

impl fmt::Display for Protocol {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(match self {
            Self::Averaging { .. } => "averaging",
            Self::Localization { .. } => "localization",
            Self::Pagerank { clock: Clock::Global } => "pagerank, global clock",
            Self::Pagerank { clock: Clock::Local } => "pagerank, local clock",
            Self::Opinions { .. } => "opinions",
            Self::Phold { .. } => "PHOLD",
        })
    }
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Clock {
    Global,
    Local,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Susceptibility {
    Degree,
}

#[derive(Clone, Copy, Serialize)]
pub struct Activation {
    pub rate: f64,
}

#[derive(Clone, Copy, Serialize)]
pub struct Network {
    pub delay: Delay,
    pub loss: f64,
    pub reliable: bool,
}

impl Network {
    pub const IDEAL: Self = Self { delay: Delay::ZERO, loss: 0.0, reliable: false };
    pub const WORKLOAD: Self = Self {
        delay: Delay::Uniform { min: workload::MIN_DELAY, max: workload::MAX_DELAY },
        loss: workload::LOSS,
        reliable: false,
    };
}

#[derive(Clone, Copy, Serialize)]
#[serde(tag = "kind", rename_all = "lowercase")]
pub enum Delay {
    Constant { value: f64 },
    Uniform { min: f64, max: f64 },
    Exponential { mean: f64, min: f64 },
    Pareto { min: f64, shape: f64 },
}

impl Delay {
    pub const ZERO: Self = Self::Constant { value: 0.0 };
}

#[derive(Clone, Copy, Serialize)]
pub struct Fault {
    pub at: Option<f64>,
    pub until: Option<f64>,
    #[serde(flatten)]
    pub effect: Effect,
}

#[derive(Clone, Copy, Serialize)]
#[serde(untagged)]
pub enum Effect {
    Churn { churn: Churn },
    Crash { crash: [u32; 1] },
    Pause { pause: [u32; 1] },
    LinkDown { link_down: [[u32; 2]; 1] },
    LossAtNode { nodes: [u32; 1], loss: f64 },
    LossOnLink { links: [[u32; 2]; 1], loss: f64 },
    DelayOnLink { links: [[u32; 2]; 1], delay: Delay },
}

#[derive(Clone, Copy, Serialize)]
pub struct Churn {
    pub up: f64,
    pub down: f64,
}

#[derive(Clone, Copy, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Stop {
    Activations(u64),
    Time(f64),
}

#[derive(Clone, Copy, Serialize)]
pub struct Sweep {
    pub replications: u32,
}
