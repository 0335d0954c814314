//! One message, and all that it caused.

use ergonet_results::{EventKind, TraceLine};
use rustc_hash::FxHashSet;

/// A trace has each cause before its effects, so one pass finds them all.
pub(super) struct Thread {
    ids: FxHashSet<u64>,
}

impl Thread {
    pub fn new(id: u64) -> Self {
        Self { ids: FxHashSet::from_iter([id]) }
    }

    pub fn includes(&mut self, event: &TraceLine<'_>) -> bool {
        let is_caused = event.cause.is_some_and(|cause| self.ids.contains(&cause));
        if is_caused
            && matches!(
                event.event,
                EventKind::Send | EventKind::Duplicate | EventKind::Timer | EventKind::SetTimer
            )
        {
            self.ids.extend(event.id);
        }
        is_caused || event.id.is_some_and(|id| self.ids.contains(&id))
    }
}
