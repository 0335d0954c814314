//! `[explore]` and `[invariants]`.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{NodeName, Probability, RestartState, Seconds};

#[derive(Clone, Copy, Debug, Deserialize, JsonSchema, PartialEq, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct InvariantsConfig {
    /// Whether the protocol's own invariants are checked.
    pub enabled: bool,
    /// The most error that the estimates may have in the end, as one more invariant.
    pub error: Option<f64>,
    /// How long after the faults that must hold.
    pub after: Option<Seconds>,
}

impl Default for InvariantsConfig {
    fn default() -> Self {
        Self { enabled: true, error: None, after: None }
    }
}

/// The bounds of the random faults.
#[derive(Clone, Debug, Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub(crate) struct ExploreConfig {
    /// How many runs to try, with seeds from the experiment's on.
    #[schemars(range(min = 1))]
    pub seeds: u64,
    /// The kinds of fault.
    pub kinds: Vec<FaultKind>,
    /// The most faults in one run, beside the experiment's own.
    pub faults: usize,
    /// All faults are over by then. Default: as late as stop.time and the invariants allow.
    pub until: Option<Seconds>,
    /// The least that a fault lasts. Default: a thousandth of `until`.
    pub shortest: Option<Seconds>,
    /// The most that it lasts. Default: a quarter of `until`.
    pub longest: Option<Seconds>,
    /// The nodes that faults may single out. Default: all.
    pub nodes: Option<Vec<NodeName>>,
    /// The most nodes that are crashed or paused at once. Default: all.
    pub down_at_once: Option<usize>,
    /// What becomes of a crashed node's state. Default: either.
    pub state: Option<RestartState>,
    /// The most loss in a spell.
    pub loss: Probability,
    /// The most duplication in a spell.
    pub duplicate: Probability,
    /// The most delay in a spell, and the most time that a slow node takes. Default: a quarter of
    /// `longest`.
    pub delay: Option<Seconds>,
    /// The most events in one run, after which it is given up.
    pub events: u64,
}

impl ExploreConfig {
    pub fn may_slow_nodes(&self) -> bool {
        self.kinds.contains(&FaultKind::Processing)
    }
}

impl Default for ExploreConfig {
    fn default() -> Self {
        use FaultKind::{Crash, Delay, Duplicate, Loss, Partition, Pause};
        Self {
            seeds: 1000,
            kinds: vec![Partition, Crash, Pause, Loss, Duplicate, Delay],
            faults: 50,
            until: None,
            shortest: None,
            longest: None,
            nodes: None,
            down_at_once: None,
            state: None,
            loss: Probability(1.0),
            duplicate: Probability(1.0),
            delay: None,
            events: 20_000_000,
        }
    }
}

#[derive(Clone, Copy, Debug, Deserialize, Eq, JsonSchema, PartialEq, Serialize)]
#[serde(rename_all = "snake_case")]
pub(crate) enum FaultKind {
    /// Some nodes are cut off from the rest, in both directions or in one.
    Partition,
    /// Nodes crash and restart.
    Crash,
    /// Nodes stand still.
    Pause,
    /// A spell of loss, everywhere or around one node.
    Loss,
    /// The same of duplication.
    Duplicate,
    /// The same of random delay, which reorders messages.
    Delay,
    /// One edge's link carries nothing.
    LinkDown,
    /// A node takes time to handle each event.
    Processing,
}
