//! Decreasing gain: each update is scaled by a factor that falls with a local count.

use rustc_hash::FxHashMap;

/// The gain is (1 + count/scale)^−power.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Decay {
    pub scale: f64,
    pub power: f64,
}

/// What a node counts.
pub(crate) enum Count {
    /// Its meetings *per link*, so that the gains end up alike at all nodes. Otherwise they would
    /// reweight the flows.
    OfNode { meetings: u64, links: f64 },
    /// Each link's earlier meetings, so that both its ends use one gain and the sum is kept.
    OfEachLink(FxHashMap<usize, u64>),
}

impl Count {
    pub fn of_node(links: f64) -> Self {
        Self::OfNode { meetings: 0, links }
    }

    pub fn of_each_link() -> Self {
        Self::OfEachLink(FxHashMap::default())
    }
}

/// One node's gain.
pub(super) struct Gain {
    decay: Decay,
    count: Count,
    /// As of its last meeting.
    pub factor: f64,
}

impl Gain {
    pub fn new(decay: Decay, count: Count) -> Self {
        Self { decay, count, factor: 1.0 }
    }

    pub fn meet(&mut self, link: usize) {
        let count = match &mut self.count {
            Count::OfNode { meetings, links } => {
                *meetings += 1;
                *meetings as f64 / *links
            }
            Count::OfEachLink(counts) => {
                let count = counts.entry(link).or_default();
                std::mem::replace(count, *count + 1) as f64
            }
        };
        self.factor = libm::pow(1.0 + count / self.decay.scale, -self.decay.power);
    }
}
