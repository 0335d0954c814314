//! Which messages the protocol never got, and when that last happened for want of room.

use ergonet_sim::{Counts, DropReason};

use crate::prepare::Mishaps;

#[derive(Default)]
pub(super) struct Overflows {
    /// Those that never came, or came twice.
    lost: u64,
    /// The time of the reading at which that last grew.
    last_loss: Option<f64>,
    /// Their share of all, if the messages have been counted.
    pub lost_share: Option<f64>,
    count: u64,
    /// The reason and the time of the reading at which `count` last grew.
    last: Option<(DropReason, f64)>,
}

impl Overflows {
    pub fn update(&mut self, counts: &Counts, is_reliable: bool, time: f64) {
        use DropReason::{MailboxFull, OperatingSystem, QueueFull, WindowFull};
        // Reliable delivery makes up for every drop but those from its own window.
        let lost = || counts.drops().filter(|(reason, _)| !is_reliable || *reason == WindowFull);
        let repeated = if is_reliable { 0 } else { counts.duplicated };
        let all = lost().map(|(_, count)| count).sum::<u64>() + repeated;
        if all > std::mem::replace(&mut self.lost, all) {
            self.last_loss = Some(time);
        }
        self.lost_share = Some(all as f64 / counts.sent.max(1) as f64);
        let overflows = || {
            lost().filter(|(reason, _)| {
                matches!(reason, QueueFull | WindowFull | MailboxFull | OperatingSystem)
            })
        };
        let count = overflows().map(|(_, count)| count).sum();
        if count > std::mem::replace(&mut self.count, count) {
            self.last =
                overflows().max_by_key(|(_, count)| *count).map(|(reason, _)| (reason, time));
        }
    }

    /// A backlog from a fault may overflow for a while after it, so the calm's start is excused.
    pub fn mishaps(&self, calm_since: f64, now: f64) -> Mishaps {
        let early = calm_since + (now - calm_since) / 4.0;
        let excused = if calm_since > 0.0 { early } else { -1.0 };
        Mishaps {
            has_lost: self.lost > 0,
            still_loses: self.last_loss > Some(early),
            overflow: self.last.map(|(reason, _)| reason),
            still_overflows: self.last.is_some_and(|(_, time)| time > excused),
        }
    }
}
