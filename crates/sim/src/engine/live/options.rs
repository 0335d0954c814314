use std::sync::Arc;

use crate::engine::Recorder;

/// How a live run is set up.
#[derive(Clone)]
pub struct LiveOptions {
    /// What carries messages.
    pub transport: Transport,
    /// Simulated seconds a real second; none is as fast as the nodes keep up with.
    pub speed: Option<f64>,
    /// Takes the order of events, for a replay.
    pub recorder: Option<Arc<dyn Recorder>>,
}

/// What carries messages from node to node.
#[derive(Clone, Copy, Debug, Eq, PartialEq)]
pub enum Transport {
    /// The receiver's mpsc channel.
    Channel,
    /// A loopback socket for each node.
    Udp,
}
