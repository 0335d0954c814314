//! The SIR epidemic (Kermack and McKendrick): a susceptible node is infected by its neighbours,
//! infects others in turn, and recovers for good after an exponential time.

use std::time::Duration;

use ergonet_setup::{Allowed, Error, NodeName, Setup, in_range};
use ergonet_sim::{AnyProtocol, Context, Link, NodeId, Observation, Protocol, Survey, Wiring};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::naming::sources;

/// An epidemic in which nodes are susceptible, infected, and then recovered.
#[derive(Deserialize, JsonSchema, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct Parameters {
    /// The chance that an infected node's activation infects its peer.
    infection: f64,
    /// The rate at which an infected node recovers, a second; above 0.
    recovery: f64,
    /// The nodes that are infected at the start. Default: the first.
    sources: Option<Vec<NodeName>>,
}

impl Default for Parameters {
    fn default() -> Self {
        Self { infection: 0.5, recovery: 0.25, sources: None }
    }
}

/// Sets the protocol up.
pub fn new(parameters: Parameters, setup: &mut Setup<'_>) -> Result<AnyProtocol, Error> {
    Ok(Sir {
        infection: in_range("protocol.infection", parameters.infection, 0.0..=1.0)?,
        recovery: in_range("protocol.recovery", parameters.recovery, Allowed::POSITIVE)?,
        is_source: sources(parameters.sources, setup)?,
        wiring: setup.directed_wiring(None),
    }
    .into())
}

struct Sir {
    infection: f64,
    recovery: f64,
    is_source: Vec<bool>,
    wiring: Wiring,
}

#[derive(Clone, Copy, Eq, PartialEq)]
enum Health {
    Susceptible,
    Infected,
    Recovered,
}

#[derive(Clone, Deserialize, Serialize)]
#[serde(rename = "infection")]
struct Infection;

impl Protocol for Sir {
    type Node = Health;
    type Message = Infection;

    fn init(&self, id: NodeId) -> Health {
        if self.is_source[id.index()] { Health::Infected } else { Health::Susceptible }
    }

    /// A crash cures nothing, and takes no immunity away.
    fn recover(&self, health: &mut Health, crashed: Health) {
        *health = crashed;
    }

    fn on_start(&self, health: &mut Health, context: &mut Context<'_, Infection>) {
        if *health == Health::Infected {
            context.mark("infected_at");
            let seconds = context.random().exponential() / self.recovery;
            context.set_timer(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX), 0);
        }
    }

    fn on_activation(&self, health: &mut Health, context: &mut Context<'_, Infection>, link: Link) {
        if *health == Health::Infected && context.random().chance(self.infection) {
            context.send(link.peer(), Infection);
        }
    }

    fn on_message(
        &self,
        health: &mut Health,
        context: &mut Context<'_, Infection>,
        _: NodeId,
        _: Infection,
    ) {
        if *health == Health::Susceptible {
            *health = Health::Infected;
            self.on_start(health, context);
        }
    }

    fn on_timer(&self, health: &mut Health, context: &mut Context<'_, Infection>, _: u64) {
        *health = Health::Recovered;
        context.mark("recovered_at");
    }

    fn survey(&self, network: &mut Survey<'_>) {
        let mut is_infected = self.is_source.clone();
        network.metric("infected_at").for_each(|(node, _)| is_infected[node.index()] = true);
        let ever = is_infected.iter().filter(|it| **it).count();
        let recovered = network
            .metric("recovered_at")
            .inspect(|(node, _)| is_infected[node.index()] = false)
            .count();
        let nodes = is_infected.len();
        let counts = [
            ("susceptible", nodes - ever),
            ("infected", ever - recovered),
            ("recovered", recovered),
            ("final_size", ever),
        ];
        for (name, count) in counts {
            network.set(name, count as f64 / nodes as f64);
        }
        let is_catching = |node: NodeId| is_infected[node.index()] && !network.is_gone(node);
        if !network.has_news_under_way() && !network.nodes().any(is_catching) {
            network.end_run();
        }
    }

    fn is_news(&self, _: &Infection) -> bool {
        true
    }

    fn observation(&self) -> Observation {
        Observation::default().with_close_readings()
    }

    fn wiring(&self) -> Option<Wiring> {
        Some(self.wiring.clone())
    }
}
