//! The invariants: what broke and what it saw, or else what held.

use ergonet_results::{Broken, InvariantRuling, NodeView, Summary};
use ergonet_text::seconds;
use maud::html;

use crate::page::{Page, SENTENCE_LENGTH};
use crate::words::{NAME_LENGTH, shown};

const MOST_FAULTS: usize = 20;
const VIEW_LENGTH: usize = 160;

/// What the broken invariant saw, and the faults up to then.
pub(super) fn add_failure(page: &mut Page, summary: &Summary, broken: &Broken) {
    let row = |NodeView { node, down, view }: &NodeView| {
        let state = if *down { "down" } else { "up" }.to_owned();
        vec![shown(node, NAME_LENGTH), state, shown(&view.to_string(), VIEW_LENGTH)]
    };
    if !broken.views.is_empty() {
        let rows: Vec<_> = broken.views.iter().map(row).collect();
        page.table("What the invariant saw", 3, &["node", "state", "view"], &rows);
    }
    let begun: Vec<_> = summary.faults.iter().filter(|fault| fault.at <= broken.time).collect();
    let last = begun[begun.len().saturating_sub(MOST_FAULTS)..].iter().map(|fault| {
        let until = fault.until.map_or("never".to_owned(), |until| until.to_string());
        let what = shown(fault.keys.as_ref().unwrap_or(&fault.kind), VIEW_LENGTH);
        vec![what, fault.at.to_string(), until]
    });
    if !begun.is_empty() {
        let title = if begun.len() > MOST_FAULTS { "The last faults" } else { "The faults" };
        page.table(title, 1, &["fault", "from (s)", "until (s)"], &last.collect::<Vec<_>>());
    }
    if let Some(cause) = broken.cause {
        let program = summary.command.split(" run ").next().unwrap_or_default();
        page.add(html! {
            p { "In a traced run's folder, this command follows the causes backwards:" }
            pre { (shown(program, SENTENCE_LENGTH)) " trace . --why " (cause) }
        });
    }
}

pub(super) fn add_rulings(page: &mut Page, summary: &Summary) {
    let row = |InvariantRuling { name, after, held, saw_nothing }: &InvariantRuling| {
        let when =
            after.map_or("always".to_owned(), |it| format!("{} after the faults", seconds(it)));
        let ruling = match held {
            Some(true) => "held",
            Some(false) => "broke",
            None if *saw_nothing => "not checked: no node showed anything",
            None => "not checked: the run ended sooner",
        };
        vec![shown(name, VIEW_LENGTH), when, ruling.to_owned()]
    };
    if !summary.invariants.is_empty() {
        let rows: Vec<_> = summary.invariants.iter().map(row).collect();
        page.table("Invariants", 3, &["invariant", "must hold", "in this run"], &rows);
    }
}
