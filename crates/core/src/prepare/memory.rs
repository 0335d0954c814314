//! Refuses at once what cannot fit in memory. The sizes are the least that any protocol takes, so
//! that nothing that could run is refused.

use ergonet_setup::internal::{check_memory, check_vectors};
use ergonet_sim::Scenario;
use ergonet_text::{count, number};

use crate::config::Config;
use crate::{Engine, Error};

/// Links are numbered in 32 bits, and an edge can be two of them.
const MOST_EDGES: u64 = 1 << 30;

pub(super) fn check_graph((nodes, edges): (u64, u64), engine: Option<Engine>) -> Result<(), Error> {
    let (node_bytes, edge_bytes) = match engine {
        None => (8.0, 8.0),
        Some(Engine::Inline) => (120.0, 16.0),
        Some(Engine::Actors | Engine::Live) => (1500.0, 16.0),
    };
    let size = format!("{} nodes and {} edges", count(nodes), count(edges));
    let bytes = nodes as f64 * node_bytes + edges as f64 * edge_bytes;
    let cure = if nodes as f64 * node_bytes > bytes / 2.0 && node_bytes > 1000.0 {
        "use fewer nodes, or engine = \"inline\", which takes a tenth as much"
    } else {
        "use a smaller or sparser graph"
    };
    check_memory("graph", &size, bytes, cure)?;
    if edges > MOST_EDGES {
        return Err(Error::at(
            "graph",
            format!("{size} are too many; the limit is {} edges", count(MOST_EDGES)),
        ));
    }
    Ok(())
}

pub(super) fn check_contacts(
    contacts: f64,
    engine: Option<Engine>,
    cure: &str,
) -> Result<(), Error> {
    let bytes = contacts * if engine.is_some() { 250.0 } else { 100.0 };
    check_memory("graph", &format!("about {} contacts", number(contacts, 2)), bytes, cure)
}

pub(super) fn check_messages(scenario: &Scenario, config: &Config) -> Result<(), Error> {
    const MESSAGE_BYTES: f64 = 56.0;
    // On a changing graph, few of the links may exist at once.
    if scenario.network.presence.is_some() {
        return Ok(());
    }
    let (rate, delay) = (scenario.rates.total(), scenario.network.base.delay.typical());
    let span = config.stop.time.map_or(delay, |time| time.get().min(delay));
    let messages =
        config.stop.activations.map_or(rate * span, |most| (rate * span).min(most as f64));
    let what = format!("about {} messages in flight", number(messages, 2));
    check_memory(
        "network.delay",
        &what,
        messages * MESSAGE_BYTES,
        "lower the delay or activation.rate",
    )
}

/// A number is held by its node, and twice in a reading. A time average also has its batches and
/// its earlier values.
pub(super) fn check_components(
    nodes: usize,
    components: usize,
    are_averages: bool,
) -> Result<(), Error> {
    check_vectors("protocol", nodes, components, if are_averages { 150.0 } else { 24.0 })
}
