//! When the nodes are read, and how far a run may go. Both depend on the run alone, never on the
//! wall clock, so that one seed gives one result.

use ergonet_sim::{Now, Scenario, Time};

use super::Problem;
use crate::config::{Seconds, StopConfig};
use crate::{Allowed, Error, in_range};

/// Each reading comes this much later than the one before: a few hundred span any run.
const SPACING: f64 = 0.03;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    activations: Option<u64>,
    time: Option<Time>,
    pub error: Option<f64>,
    /// Whether the run ends once its verdict is clear.
    pub settled: bool,
    /// The last instant at which a fault starts or ends, or a node joins or leaves.
    pub last_change: Time,
    nodes: u64,
    fires: bool,
    /// The protocol asks for close readings.
    reads_closely: bool,
}

impl Limits {
    pub fn new(config: &StopConfig, scenario: &Scenario, problem: &Problem) -> Result<Self, Error> {
        let error = config
            .error
            .map(|error| in_range("stop.error", error, Allowed::POSITIVE))
            .transpose()?;
        if let Some(why) = problem.exact.as_ref().err().filter(|_| error.is_some()) {
            let text = format!(
                "there is no exact answer to measure it from ({why}); stop by activations or time"
            );
            return Err(Error::at("stop.error", text));
        }
        let last_change = scenario.network.changes().max().unwrap_or_default();
        let horizon = scenario.network.horizon().map(|horizon| horizon.min(Time::END));
        let (rate, links) = (scenario.rates.total(), scenario.wiring.len() as u64);
        let open_ended = config.activations.is_none() && config.time.is_none();
        // Seconds of work on a small graph, a few firings a link on a huge one, and past any fault.
        let usual = (10_000 * links).clamp(1_000_000, 10_000_000).max(10 * links);
        let usual = usual.max((2.0 * rate * last_change.seconds()).min(1e18) as u64);
        let budget = if error.is_some() { usual.max(100_000_000) } else { usual };
        let usual_time = Time::from_seconds(1000.0).max(last_change + last_change).min(Time::END);
        Ok(Self {
            activations: config
                .activations
                .or((open_ended && rate > 0.0 && horizon.is_none()).then_some(budget)),
            time: config
                .time
                .map(|time| time.0)
                .or(horizon)
                .or((rate == 0.0).then_some(usual_time)),
            error,
            settled: config
                .settled
                .unwrap_or(open_ended && scenario.network.endless_churn().next().is_none()),
            last_change,
            nodes: scenario.graph.node_count() as u64,
            fires: rate > 0.0,
            reads_closely: problem.protocol.observation().reads_closely,
        })
    }

    pub fn config(&self) -> StopConfig {
        let Self { activations, time, error, settled, .. } = *self;
        StopConfig { activations, time: time.map(Seconds), error, settled: Some(settled) }
    }

    pub fn end(&self) -> Now {
        Now {
            time: self.time.unwrap_or(Time::END),
            activations: self.activations.unwrap_or(u64::MAX),
        }
    }

    pub fn share_done(&self, now: Now) -> f64 {
        let limit = self.end();
        (now.activations as f64 / limit.activations as f64)
            .max(now.time.seconds() / limit.time.seconds())
    }

    pub fn next_reading(&self, now: Now) -> Now {
        let limit = self.end();
        if !self.fires {
            let gap = (SPACING * now.time.0 as f64).max(limit.time.0 as f64 / 5000.0).max(1.0);
            return Now { time: limit.time.min(now.time + Time::from_nanos(gap)), ..limit };
        }
        // A reading visits every node, so on a large graph it waits until that is a small cost.
        let affordable = match self.nodes {
            ..=100 => 1,
            nodes @ ..=20_000 if self.reads_closely => nodes / 20,
            nodes if self.reads_closely => nodes / 2,
            nodes => now.activations.clamp(nodes, 6 * nodes),
        };
        let gap = ((SPACING * now.activations as f64) as u64).max(affordable);
        Now { activations: limit.activations.min(now.activations + gap), ..limit }
    }
}
