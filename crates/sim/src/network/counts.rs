//! The fates of messages.

use serde::{Deserialize, Serialize};

/// Why a message never reached its receiver. Recordings store the place in this list: add to its
/// end only.
#[derive(Clone, Copy, Debug, Deserialize, Eq, PartialEq, Serialize)]
pub enum DropReason {
    /// The link's loss.
    Loss,
    /// A partition.
    Partition,
    /// The link was down.
    LinkDown,
    /// The receiver had crashed.
    Crashed,
    /// The link's queue was full.
    QueueFull,
    /// Reliable delivery's window was full.
    WindowFull,
    /// The receiver's mailbox was full.
    MailboxFull,
    /// The operating system lost the datagram.
    OperatingSystem,
    /// On a changing graph, the link did not exist for all of its flight.
    NoLink,
}

impl DropReason {
    const ALL: [Self; 9] = [
        Self::Loss,
        Self::Partition,
        Self::LinkDown,
        Self::Crashed,
        Self::QueueFull,
        Self::WindowFull,
        Self::MailboxFull,
        Self::OperatingSystem,
        Self::NoLink,
    ];

    /// Its name in traces and results.
    pub fn name(self) -> &'static str {
        match self {
            Self::Loss => "loss",
            Self::Partition => "partition",
            Self::LinkDown => "link_down",
            Self::Crashed => "crashed",
            Self::QueueFull => "queue_full",
            Self::WindowFull => "window_full",
            Self::MailboxFull => "mailbox_full",
            Self::OperatingSystem => "operating_system",
            Self::NoLink => "no_link",
        }
    }
}

/// Messages so far. `in_flight` is counted where they lie, not derived, so that the balance
/// `sent + duplicated = delivered + dropped + in_flight` is a real check.
#[derive(Clone, Copy, Debug, Default, Eq, PartialEq)]
#[allow(missing_docs)]
#[cfg_attr(feature = "mpi", derive(serde::Deserialize, serde::Serialize))]
pub struct Counts {
    pub sent: u64,
    pub duplicated: u64,
    pub delivered: u64,
    pub in_flight: u64,
    pub resent: u64,
    pub acknowledgements: u64,
    pub repeats: u64,
    pub(crate) dropped: [u64; DropReason::ALL.len()],
}

impl Counts {
    /// The reasons that occurred, and how often.
    pub fn drops(&self) -> impl Iterator<Item = (DropReason, u64)> + use<> {
        DropReason::ALL.into_iter().zip(self.dropped).filter(|(_, count)| *count > 0)
    }

    pub(crate) fn are_balanced(&self) -> bool {
        let dropped: u64 = self.dropped.iter().sum();
        self.sent + self.duplicated == self.delivered + dropped + self.in_flight
    }

    /// These counts, with so many more messages in flight.
    pub(crate) fn with_in_flight(self, more: usize) -> Self {
        Self { in_flight: self.in_flight.wrapping_add(more as u64), ..self }
    }

    /// More messages wait at a node, or fewer. They may have been counted by another worker, so
    /// only the sum over all workers means anything.
    pub(crate) fn add_waiting(&mut self, change: i64) {
        self.in_flight = self.in_flight.wrapping_add_signed(change);
    }

    pub(crate) fn add(&mut self, other: &Self) {
        self.sent += other.sent;
        self.duplicated += other.duplicated;
        self.delivered += other.delivered;
        self.in_flight = self.in_flight.wrapping_add(other.in_flight);
        self.resent += other.resent;
        self.acknowledgements += other.acknowledgements;
        self.repeats += other.repeats;
        self.dropped.iter_mut().zip(other.dropped).for_each(|(total, more)| *total += more);
    }
}
