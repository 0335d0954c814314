//! What a message carries, in memory and on the wire.

use serde::{Deserialize, Serialize, Serializer};

use crate::base::encoding;

/// What crosses the network.
#[derive(Clone, Deserialize)]
#[serde(from = "Wire<M>")]
pub(crate) enum Body<M> {
    Plain(M),
    /// To be acknowledged.
    Reliable {
        sequence: u64,
        attempt: Attempt,
        message: M,
    },
    Ack {
        sequence: u64,
    },
}

/// One sending of a reliable message. It is packed, since a second word or variant would push a
/// queued event past a cache line, which costs a tenth of the speed on a large graph.
#[derive(Clone, Copy)]
pub(crate) struct Attempt(u64);

impl Attempt {
    const LATER: u64 = 1 << 63;
    const UNTIMED: u64 = 1 << 62;

    pub fn first(floor: u64) -> Self {
        Self(floor)
    }

    pub fn later(floor: u64) -> Self {
        Self(floor | Self::LATER)
    }

    /// The sender needs nothing below this acknowledged any more.
    pub fn floor(self) -> u64 {
        self.0 & !(Self::LATER | Self::UNTIMED)
    }

    /// The sender has set no timer for it, and leaves that to the receiver.
    pub fn untimed(self, is_untimed: bool) -> Self {
        Self(self.0 | if is_untimed { Self::UNTIMED } else { 0 })
    }

    pub fn is_untimed(self) -> bool {
        self.0 & Self::UNTIMED != 0
    }

    pub fn is_resend(self) -> bool {
        self.0 & Self::LATER != 0
    }
}

/// Its size counts for bandwidth, and so is part of what a seed gives.
#[derive(Deserialize, Serialize)]
enum Wire<M> {
    Plain(M),
    First { sequence: u64, floor: u64, message: M },
    Ack { sequence: u64 },
    Later { sequence: u64, floor: u64, message: M },
}

impl<M> From<Wire<M>> for Body<M> {
    fn from(wire: Wire<M>) -> Self {
        match wire {
            Wire::Plain(message) => Self::Plain(message),
            Wire::First { sequence, floor, message } => {
                Self::Reliable { sequence, attempt: Attempt::first(floor), message }
            }
            Wire::Later { sequence, floor, message } => {
                Self::Reliable { sequence, attempt: Attempt::later(floor), message }
            }
            Wire::Ack { sequence } => Self::Ack { sequence },
        }
    }
}

impl<M: Serialize> Serialize for Body<M> {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        match *self {
            Self::Plain(ref message) => Wire::Plain(message),
            Self::Reliable { sequence, attempt, ref message } => match attempt.is_resend() {
                false => Wire::First { sequence, floor: attempt.floor(), message },
                true => Wire::Later { sequence, floor: attempt.floor(), message },
            },
            Self::Ack { sequence } => Wire::Ack { sequence },
        }
        .serialize(serializer)
    }
}

impl<M> Body<M> {
    pub fn message(&self) -> Option<&M> {
        match self {
            Self::Plain(message) | Self::Reliable { message, .. } => Some(message),
            Self::Ack { .. } => None,
        }
    }

    pub fn into_message(self) -> Option<M> {
        match self {
            Self::Plain(message) | Self::Reliable { message, .. } => Some(message),
            Self::Ack { .. } => None,
        }
    }

    pub fn map<N>(self, convert: impl FnOnce(M) -> N) -> Body<N> {
        match self {
            Self::Plain(message) => Body::Plain(convert(message)),
            Self::Reliable { sequence, attempt, message } => {
                Body::Reliable { sequence, attempt, message: convert(message) }
            }
            Self::Ack { sequence } => Body::Ack { sequence },
        }
    }
}

impl<M: Serialize> Body<M> {
    /// Its bytes on the wire, but for the header.
    pub fn size(&self) -> usize {
        let envelope = match *self {
            Self::Plain(_) => Body::Plain(()),
            Self::Reliable { sequence, attempt, .. } => {
                Body::Reliable { sequence, attempt, message: () }
            }
            Self::Ack { sequence } => Body::Ack { sequence },
        };
        encoding::size(&envelope) + self.message().map_or(0, encoding::size)
    }

    pub fn content(&self) -> Option<crate::network::trace::Content<'_>> {
        Some(self.message()?)
    }
}

#[cfg(test)]
mod tests {
    use crate::host::Pending;

    #[test]
    fn a_queued_message_of_one_number_fits_a_cache_line() {
        assert!(size_of::<Option<Pending<Result<f64, f64>>>>() <= 64);
    }
}
