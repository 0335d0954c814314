//! A node's part in a changing graph: its own joining and leaving, and the news of its links.
//! It has one event pending at a time, for its next change.

use super::Payload;
use super::turn::Turn;
use crate::network::StateAtRestart;
use crate::network::trace::What;
use crate::{Protocol, Time};

/// A change's number is this plus its node, so that it comes after the faults of its instant.
const FIRST_NUMBER: u64 = u64::MAX << 32;

impl<P: Protocol> Turn<'_, P> {
    /// At the start of the run.
    pub(super) fn await_joining(&mut self) {
        let Some(presence) = &self.world.scenario.network.presence else { return };
        if presence.lifetime(self.at.node).start > Time::ZERO {
            self.go_down(StateAtRestart::Kept);
        }
        self.await_change(presence.next_change(self.at.node, Time::ZERO));
    }

    fn await_change(&mut self, time: Time) {
        self.remind(FIRST_NUMBER + self.at.node.index() as u64, time, Payload::Change(time));
    }

    pub(super) fn follow_graph(&mut self, time: Time) {
        let Some(presence) = &self.world.scenario.network.presence else { return };
        let (node, wiring) = (self.at.node, &self.world.scenario.wiring);
        let life = presence.lifetime(node);
        self.await_change(presence.next_change(node, time));
        if time == life.start {
            self.come_back("join");
        } else if time == life.end {
            self.trace(|| What::Fault { text: "leave" });
            self.go_for_good();
            self.go_down(StateAtRestart::Kept);
        } else if !self.starts_after(time) {
            for (arc, is_up) in presence.link_changes(node, time) {
                if wiring.arc(arc as usize).peer() != node {
                    self.admit(0, Payload::Link { arc, is_up });
                }
            }
        }
    }
}
