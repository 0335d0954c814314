//! Who is down. Each host writes its own entry, and only measurements read the others.

use std::sync::OnceLock;
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering::Relaxed};

use serde::{Deserialize, Serialize};

use crate::{NodeId, Time};

/// A change in one node's health.
#[derive(Clone, Copy, Deserialize, Serialize)]
pub(crate) enum HealthChange {
    Down(Time),
    Up,
    Paused(bool),
    /// It will never be up again.
    Gone,
}

/// Each node's health.
#[derive(Debug, Default)]
pub struct Outages {
    nodes: usize,
    /// Made at the first outage.
    entries: OnceLock<Box<[Entry]>>,
}

#[derive(Debug)]
struct Entry {
    crashed_at: AtomicU64,
    is_paused: AtomicBool,
    is_gone: AtomicBool,
}

impl Clone for Outages {
    fn clone(&self) -> Self {
        let copy = |entry: &Entry| Entry {
            crashed_at: entry.crashed_at.load(Relaxed).into(),
            is_paused: entry.is_paused.load(Relaxed).into(),
            is_gone: entry.is_gone.load(Relaxed).into(),
        };
        let entries = self.entries.get().map(|all| Box::from_iter(all.iter().map(copy)).into());
        Self { nodes: self.nodes, entries: entries.unwrap_or_default() }
    }
}

impl Outages {
    pub(crate) fn new(nodes: usize) -> Self {
        Self { nodes, entries: OnceLock::new() }
    }

    pub(super) fn node_count(&self) -> usize {
        self.nodes
    }

    fn entry(&self, node: NodeId) -> &Entry {
        let healthy = |_| Entry {
            crashed_at: Time::NEVER.0.into(),
            is_paused: false.into(),
            is_gone: false.into(),
        };
        &self.entries.get_or_init(|| (0..self.nodes).map(healthy).collect())[node.index()]
    }

    /// None before the first outage.
    fn known(&self, node: NodeId) -> Option<&Entry> {
        self.entries.get()?.get(node.index())
    }

    pub(crate) fn note(&self, node: NodeId, change: HealthChange) {
        let entry = self.entry(node);
        match change {
            HealthChange::Down(since) => entry.crashed_at.store(since.0, Relaxed),
            HealthChange::Up => entry.crashed_at.store(Time::NEVER.0, Relaxed),
            HealthChange::Paused(is_paused) => entry.is_paused.store(is_paused, Relaxed),
            HealthChange::Gone => entry.is_gone.store(true, Relaxed),
        }
    }

    /// Whether the node will never be up again.
    pub fn is_gone(&self, node: NodeId) -> bool {
        self.known(node).is_some_and(|entry| entry.is_gone.load(Relaxed))
    }

    /// When the node crashed, if it has not restarted since.
    pub fn down_since(&self, node: NodeId) -> Option<Time> {
        Some(Time(self.known(node)?.crashed_at.load(Relaxed))).filter(|time| *time != Time::NEVER)
    }

    /// Whether the node stands still.
    pub fn is_paused(&self, node: NodeId) -> bool {
        self.known(node).is_some_and(|entry| entry.is_paused.load(Relaxed))
    }
}
