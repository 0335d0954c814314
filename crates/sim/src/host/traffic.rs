//! Counts messages by kind and by node, if the experiment asks for that.

use super::Body;
use super::turn::Turn;
use crate::Protocol;
use crate::interface::measure::{Flow, Part};

/// What has just happened to a message.
#[derive(Clone, Copy)]
pub(super) enum Fate {
    Sent,
    Duplicated,
    Delivered,
    Dropped,
}

impl<P: Protocol> Turn<'_, P> {
    #[inline]
    pub(super) fn tally(&mut self, fate: Fate, body: Option<&Body<P::Message>>) {
        if self.world.scenario.counts_traffic {
            self.add_traffic(fate, body);
        }
    }

    #[inline(never)]
    fn add_traffic(&mut self, fate: Fate, body: Option<&Body<P::Message>>) {
        let kind = |message| self.world.protocol.kind_of(message);
        let part = match body {
            Some(Body::Reliable { attempt, message, .. }) if attempt.is_resend() => {
                Part::Resend(kind(message))
            }
            Some(Body::Plain(message) | Body::Reliable { message, .. }) => Part::Own(kind(message)),
            Some(Body::Ack { .. }) => Part::Acknowledgement,
            None => Part::Unknown,
        };
        let none = Flow::default();
        let flow = match fate {
            Fate::Sent => {
                let bytes = self.world.scenario.network.header_bytes + body.map_or(0, Body::size);
                Flow { sent: 1, bytes: bytes as u64, ..none }
            }
            Fate::Duplicated => Flow { duplicated: 1, ..none },
            Fate::Delivered => Flow { delivered: 1, ..none },
            Fate::Dropped => Flow { dropped: 1, ..none },
        };
        self.worker.meters.add_traffic(self.at.node, part, flow);
    }
}
