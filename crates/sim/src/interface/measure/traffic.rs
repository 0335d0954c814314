//! Messages and bytes, by kind.

use std::collections::BTreeMap;

/// The part that a message plays.
#[derive(Clone, Copy, Debug, Eq, Ord, PartialEq, PartialOrd)]
pub enum Part {
    /// What the protocol sent, of this kind.
    Own(&'static str),
    /// Reliable delivery's later attempt at a message of this kind.
    Resend(&'static str),
    /// Reliable delivery's acknowledgement.
    Acknowledgement,
    /// The live engine has lost it, and its kind with it.
    Unknown,
}

/// What became of some messages.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[allow(missing_docs)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
pub struct Flow {
    pub sent: u64,
    pub delivered: u64,
    pub dropped: u64,
    pub duplicated: u64,
    /// Of those sent, headers included.
    pub bytes: u64,
}

/// The flow of each part, the protocol's own first.
#[derive(Clone, Debug, Default)]
pub struct Traffic(pub BTreeMap<Part, Flow>);

impl Traffic {
    /// The metric that counts each node's messages out.
    pub(super) const SENT: &str = "traffic.sent";
    /// The one that counts its messages in.
    pub(super) const RECEIVED: &str = "traffic.received";
    /// The one that counts its bytes out.
    pub(super) const BYTES: &str = "traffic.bytes";

    pub(super) fn add(&mut self, part: Part, more: Flow) {
        let flow = self.0.entry(part).or_default();
        flow.sent += more.sent;
        flow.delivered += more.delivered;
        flow.dropped += more.dropped;
        flow.duplicated += more.duplicated;
        flow.bytes += more.bytes;
    }
}

/// Between ranks, the names of the kinds travel as texts.
#[cfg(feature = "mpi")]
mod wire {
    use std::collections::BTreeSet;
    use std::sync::Mutex;

    use serde::{Deserialize, Deserializer, Serialize, Serializer};

    use super::{Flow, Part, Traffic};
    use crate::base::locking::lock;

    #[derive(Deserialize, Serialize)]
    enum Named {
        Own(String),
        Resend(String),
        Acknowledgement,
        Unknown,
    }

    /// A program has only so many kinds, and each is kept once.
    fn kept(kind: String) -> &'static str {
        static KINDS: Mutex<BTreeSet<&str>> = Mutex::new(BTreeSet::new());
        let mut kinds = lock(&KINDS);
        let kept = kinds.get(&*kind).copied().unwrap_or_else(|| kind.leak());
        kinds.insert(kept);
        kept
    }

    impl Serialize for Traffic {
        fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
            let named = |part: &Part| match *part {
                Part::Own(kind) => Named::Own(kind.to_owned()),
                Part::Resend(kind) => Named::Resend(kind.to_owned()),
                Part::Acknowledgement => Named::Acknowledgement,
                Part::Unknown => Named::Unknown,
            };
            serializer.collect_seq(self.0.iter().map(|(part, flow)| (named(part), flow)))
        }
    }

    impl<'de> Deserialize<'de> for Traffic {
        fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
            let part = |named| match named {
                Named::Own(kind) => Part::Own(kept(kind)),
                Named::Resend(kind) => Part::Resend(kept(kind)),
                Named::Acknowledgement => Part::Acknowledgement,
                Named::Unknown => Part::Unknown,
            };
            let flows = Vec::<(Named, Flow)>::deserialize(deserializer)?;
            Ok(Self(flows.into_iter().map(|(named, flow)| (part(named), flow)).collect()))
        }
    }
}
