//! A message's way out of the network.

use super::traffic::Fate;
use super::turn::Turn;
use super::{Body, Payload};
use crate::interface::occasion::Occasion;
use crate::network::Lane;
use crate::network::trace::{Role, What};
use crate::{DropReason, NodeId, Protocol};

impl<P: Protocol> Turn<'_, P> {
    pub(super) fn receive(&mut self, id: u64, from: NodeId, body: Body<P::Message>) {
        if !matches!(body, Body::Ack { .. }) && self.is_overloaded() {
            return self.drop_message(from, id, Some(&body), DropReason::MailboxFull);
        }
        let role = match body {
            Body::Plain(_) => None,
            Body::Reliable { sequence, attempt, .. } => {
                (!self.is_new(from, sequence, attempt)).then_some(Role::Repeat)
            }
            Body::Ack { .. } => Some(Role::Ack),
        };
        // Reliable delivery lies beneath the protocol, and takes none of a slow node's time.
        let must_wait = role.is_none() && self.host.is_slow();
        if !must_wait {
            self.note_delivery(id, from, &body, role);
        }
        self.at.cause = Some(id);
        match body {
            Body::Plain(_) => {}
            Body::Reliable { sequence, .. } => {
                // Repeats too: the earlier acknowledgement may be what was lost.
                self.worker.counts.acknowledgements += 1;
                self.worker.counts.repeats += u64::from(role.is_some());
                self.transmit(from, Lane::Either, Body::Ack { sequence }, Some(Role::Ack));
            }
            Body::Ack { sequence } => self.extras().acknowledgements.acknowledge(from, sequence),
        }
        if must_wait {
            self.enqueue(id, Payload::Message { from, body });
        } else if let Some(message) = body.into_message().filter(|_| role.is_none()) {
            self.hand_over(from, message);
        }
    }

    #[inline]
    pub(super) fn note_delivery(
        &mut self,
        id: u64,
        from: NodeId,
        body: &Body<P::Message>,
        role: Option<Role>,
    ) {
        self.worker.occasion = Occasion::Message { number: id, from };
        self.worker.counts.delivered += 1;
        self.tally(Fate::Delivered, Some(body));
        self.trace(|| What::Deliver { peer: from, id, role, message: body.content() });
        self.at.cause = Some(id);
    }
}
