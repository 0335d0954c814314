//! `summary.json`.

use std::collections::BTreeMap;
use std::fmt;
use std::path::Path;

use ergonet_text::{listed, terminal};
use serde::{Deserialize, Serialize};

use crate::{Error, Metrics, RESULTS_FORMAT, SUMMARY_FILE, check_format, format_of, write_json};

/// What a run was and how it ended. Errors are relative to the 2-norm of the exact answer.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct Summary {
    /// The version of this file and of the tables beside it.
    pub format: u32,
    /// The release that made the run.
    pub version: String,
    /// The protocol's name.
    pub protocol: String,
    /// The engine's name.
    pub engine: String,
    /// How many threads the run was split over, for most of its time.
    #[serde(default = "one")]
    pub threads: usize,
    /// How many MPI ranks it was split over.
    #[serde(default = "one")]
    pub ranks: usize,
    /// The seed.
    pub seed: u64,
    /// The graph's nodes.
    pub nodes: usize,
    /// The graph's edges, as its file lists them.
    pub edges: usize,
    /// The links that can fire: the paper's |E|.
    pub links: usize,
    /// Activations fired.
    pub activations: u64,
    /// Simulated seconds.
    pub time: f64,
    /// Why the run ended.
    pub stopped_by: StoppedBy,
    /// How far the estimates are from the exact answer; none without one, or if not finite.
    pub error: Option<f64>,
    /// The same in the 1-norm.
    pub error_l1: Option<f64>,
    /// The size of the standard errors: the error that sampling noise alone would cause.
    pub noise: Option<f64>,
    /// How far the predicted limit is from the exact answer: the floor under `error`.
    pub predicted_error: Option<f64>,
    /// Why there is no predicted limit.
    pub no_prediction: Option<String>,
    /// For values that are fixed only up to a constant, the error split in two.
    pub offset: Option<Offset>,
    /// None without an exact answer, unless the run diverged.
    pub verdict: Option<Verdict>,
    /// The verdict in plain words, with advice.
    pub explanation: String,
    /// What happened to the messages.
    pub messages: Messages,
    /// The timed faults.
    pub faults: Vec<FaultSpan>,
    /// What was assumed about the input, and what to beware of.
    pub notes: Vec<String>,
    /// What the live engine measured.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub live: Option<Live>,
    /// Real time taken.
    pub wall_seconds: WallSeconds,
    /// A shell command that repeats the run, from inside its folder.
    pub command: String,
    /// What the protocol measured, each with its last value.
    #[serde(default)]
    pub metrics: Metrics,
    /// If what ended the run was only seen at a reading: the time of the reading before.
    pub earliest_time: Option<f64>,
    /// The names of the components, if the values are vectors.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub components: Vec<String>,
    /// The explanation's advice, as settings.
    #[serde(default)]
    pub advice: Vec<Advice>,
    /// Why time averages have no standard errors.
    pub no_stderr: Option<String>,
    /// The simulated seconds in which the slowest mode shrinks by e, if the verdict needed them.
    pub slowest_mode: Option<f64>,
    /// What the run says of each invariant.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub invariants: Vec<InvariantRuling>,
    /// The first invariant that broke.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub broken: Option<Broken>,
    /// The metrics that were read, at some reading, from nodes that were down then.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub counts_down_nodes: Vec<String>,
}

fn one() -> usize {
    1
}

/// What a run says of one invariant.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct InvariantRuling {
    /// Its name.
    pub name: String,
    /// How many seconds after the faults it must hold; none if always.
    pub after: Option<f64>,
    /// None if it was not checked.
    pub held: Option<bool>,
    /// It was not checked because no node showed anything, rather than because the run was short.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub saw_nothing: bool,
}

/// An invariant that broke.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct Broken {
    /// Its name.
    pub invariant: String,
    /// What was wrong, if it said.
    pub detail: Option<String>,
    /// Simulated seconds.
    pub time: f64,
    /// The node whose event broke it; none for one that had to hold at the end.
    pub node: Option<String>,
    /// The message or timer that the node was handling.
    pub cause: Option<u64>,
    /// What the invariant saw of the first 50 nodes, and of that one.
    pub views: Vec<NodeView>,
}

/// What an invariant saw of one node.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct NodeView {
    /// Its name.
    pub node: String,
    /// Whether it was down.
    pub down: bool,
    /// Its view.
    pub view: serde_json::Value,
}

impl fmt::Display for Broken {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "{} broke at t = {} s", listed([&self.invariant]), self.time)?;
        if let Some(node) = &self.node {
            write!(out, ", at node {}", listed([node]))?;
        }
        match &self.detail {
            Some(detail) => write!(out, ": {}", terminal(detail)),
            None => Ok(()),
        }
    }
}

/// A change to the experiment.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct Advice {
    /// A dotted key.
    pub key: String,
    /// What to set it to.
    pub value: serde_json::Value,
}

impl Advice {
    /// Set `key` to `value`.
    pub fn new(key: impl Into<String>, value: impl Into<serde_json::Value>) -> Self {
        Self { key: key.into(), value: value.into() }
    }
}

/// Whether a run reached the exact answer.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum Verdict {
    /// Settled, and as near to the exact answer as the run's own sampling noise allows.
    Converged,
    /// Settled somewhere else.
    Biased,
    /// Too short to tell, or there is no limit.
    Unsettled,
    /// The values blew up.
    Diverged,
}

/// Why a run ended.
#[derive(Clone, Copy, Debug, Default, Deserialize, Eq, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub enum StoppedBy {
    /// `stop.activations` was reached.
    #[default]
    Activations,
    /// `stop.time` was reached.
    Time,
    /// `stop.error` was reached.
    Error,
    /// The verdict was clear, and running on would not have changed it.
    Settled,
    /// The values blew up.
    Diverged,
    /// Nothing was left to happen.
    Idle,
    /// Ctrl-C.
    Interrupted,
    /// The protocol said that the run is over.
    Protocol,
    /// An invariant broke.
    Invariant,
}

impl fmt::Display for Verdict {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(out)
    }
}

impl fmt::Display for StoppedBy {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.serialize(out)
    }
}

/// The shift that all nodes share, and the rest of the error.
#[derive(Clone, Copy, Debug, Deserialize, PartialEq, Serialize)]
pub struct Offset {
    /// The mean of estimate − exact, in the values' own unit.
    pub common: f64,
    /// The error once each component's own offset is taken out.
    pub remaining_error: f64,
}

/// `sent + duplicated = delivered + dropped + in_flight`.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Messages {
    /// Handed to the network, resends and acknowledgements included.
    pub sent: u64,
    /// Extra copies that the network made.
    pub duplicated: u64,
    /// Reached their receiver.
    pub delivered: u64,
    /// Will never reach it.
    pub dropped: u64,
    /// Under way at the end, or waiting at a paused or slow node.
    pub in_flight: u64,
    /// `dropped`, by reason.
    pub dropped_by: BTreeMap<String, u64>,
    /// Of `sent`: reliable delivery's resends.
    pub resent: u64,
    /// Of `sent`: reliable delivery's acknowledgements.
    pub acknowledgements: u64,
    /// Of `delivered`: repeats that reliable delivery kept from the protocol.
    pub repeats: u64,
}

/// When a fault held, in simulated seconds.
#[derive(Clone, Debug, Deserialize, PartialEq, Serialize)]
pub struct FaultSpan {
    /// `partition`, `crash` and so on.
    pub kind: String,
    /// Its start.
    pub at: f64,
    /// Its end; none is for ever.
    pub until: Option<f64>,
    /// Its other keys, as TOML. Only a run that broke an invariant has them.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub keys: Option<String>,
}

/// What the live engine measured.
#[derive(Clone, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct Live {
    /// `channel` or `udp`.
    pub transport: String,
    /// Activations a real second.
    pub achieved_rate: f64,
    /// What `live.speed` asked for, in the same unit.
    pub configured_rate: Option<f64>,
    /// Simulated seconds from a send to its delivery, injected delay included.
    pub delay: Spread,
    /// Real seconds from a send until the receiver's task had the message.
    pub transit: Spread,
    /// Activations fired while either end was still in another exchange.
    pub overlapped: u64,
    /// The most real seconds by which the run trailed `live.speed`.
    pub lag: f64,
    /// Datagrams that were ignored: stray, malformed or oversized.
    pub ignored_datagrams: u64,
}

/// The mean and the largest of some durations, in seconds.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct Spread {
    /// The mean.
    pub mean: f64,
    /// The largest.
    pub max: f64,
}

/// Real seconds taken.
#[derive(Clone, Copy, Debug, Default, Deserialize, PartialEq, Serialize)]
pub struct WallSeconds {
    /// Reading the graph, solving for the exact answer and starting the nodes.
    pub setup: f64,
    /// Running, `observe` included.
    pub run: f64,
    /// Reading the nodes for the series, the standard errors and the stop rule.
    pub observe: f64,
    /// Working out the verdict and the forecast, after the run.
    #[serde(default)]
    pub judge: f64,
}

impl Summary {
    /// Reads the summary of the run in `folder`.
    pub fn read(folder: &Path) -> Result<Self, Error> {
        let path = folder.join(SUMMARY_FILE);
        let text = std::fs::read_to_string(&path).map_err(|cause| {
            Error::read(&path, format!("{cause}; name a folder that holds a finished run"))
        })?;
        let malformed = |cause| Error::read(&path, cause);
        let format = format_of(text.as_bytes()).map_err(malformed)?;
        check_format(&path, format, RESULTS_FORMAT)?;
        serde_json::from_str(&text).map_err(malformed)
    }

    /// Writes the summary into `folder`.
    pub fn write(&self, folder: &Path) -> Result<(), Error> {
        write_json(folder, SUMMARY_FILE, self)
    }
}
