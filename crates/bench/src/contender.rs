//! Who is measured.

use std::fmt;

use clap::ValueEnum;
use clap::builder::PossibleValue;
use serde::Serialize;

#[derive(Clone, Copy, Eq, PartialEq, Serialize)]
#[serde(rename_all = "lowercase")]
pub enum Engine {
    Inline,
    Actors,
}

#[derive(Clone, Copy, Eq, Ord, PartialEq, PartialOrd)]
pub enum Peer {
    SimcoreCallbacks,
    SimcoreAsync,
    Madsim,
}

impl Peer {
    pub fn package(self) -> &'static str {
        match self {
            Self::SimcoreCallbacks => "peer-simcore-callbacks",
            Self::SimcoreAsync => "peer-simcore-async",
            Self::Madsim => "peer-madsim",
        }
    }
}

#[derive(Clone, Copy, Eq, PartialEq)]
pub enum Contender {
    Ergonet(Engine),
    Release2(Engine),
    Peer(Peer),
}

impl Contender {
    /// The fewest activations a node that make a run's start a small part of it.
    pub fn steady_activations_a_node(self) -> u64 {
        match self {
            Self::Ergonet(Engine::Inline) | Self::Release2(Engine::Inline) => 8,
            Self::Ergonet(Engine::Actors) | Self::Release2(Engine::Actors) => 3,
            // A peer observes nothing, and its queue is full after an eighth of this.
            Self::Peer(_) => 1,
        }
    }

    fn name(self) -> &'static str {
        match self {
            Self::Ergonet(Engine::Inline) => "inline",
            Self::Ergonet(Engine::Actors) => "actors",
            Self::Release2(Engine::Inline) => "inline-0.2.0",
            Self::Release2(Engine::Actors) => "actors-0.2.0",
            Self::Peer(Peer::SimcoreCallbacks) => "simcore-callbacks",
            Self::Peer(Peer::SimcoreAsync) => "simcore-async",
            Self::Peer(Peer::Madsim) => "madsim",
        }
    }
}

impl ValueEnum for Contender {
    fn value_variants<'a>() -> &'a [Self] {
        &[
            Self::Ergonet(Engine::Inline),
            Self::Release2(Engine::Inline),
            Self::Ergonet(Engine::Actors),
            Self::Release2(Engine::Actors),
            Self::Peer(Peer::SimcoreCallbacks),
            Self::Peer(Peer::SimcoreAsync),
            Self::Peer(Peer::Madsim),
        ]
    }

    fn to_possible_value(&self) -> Option<PossibleValue> {
        Some(PossibleValue::new(self.name()))
    }
}

impl fmt::Display for Contender {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ergonet(_) => write!(out, "ergonet `{}`", self.name()),
            Self::Release2(engine) => write!(out, "{engine} of release 0.2.0"),
            Self::Peer(_) => out.write_str(self.name()),
        }
    }
}

impl fmt::Display for Engine {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(out, "`{}`", Contender::Ergonet(*self).name())
    }
}
