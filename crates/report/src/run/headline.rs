//! The verdict and the main figures of a run.

use ergonet_results::{StoppedBy, Summary, Verdict};
use ergonet_text::{count, counted, number, seconds};
use maud::html;

use crate::draw::palette;
use crate::page::{Headline, LEAST_FLOOR, Page, SENTENCE_LENGTH};
use crate::words::{NAME_LENGTH, shown};

const MOST_NOTES: usize = 30;

pub(super) fn open(summary: &Summary) -> Page {
    let (verdict, meaning) = match summary.verdict {
        Some(Verdict::Converged) => {
            ("Converged", "The estimates are as near to the exact answer as sampling noise allows.")
        }
        Some(Verdict::Biased) => ("Biased", "The estimates settled away from the exact answer."),
        Some(Verdict::Unsettled) => ("Unsettled", "The run is too short to tell, or has no limit."),
        Some(Verdict::Diverged) => ("Diverged", "The values blew up, and the run stopped there."),
        _ => ("No verdict", "The run has no exact answer to be compared with."),
    };
    let explanation = if summary.explanation.is_empty() { meaning } else { &summary.explanation };
    let mut page = Page::new(Headline {
        subject: format!(
            "{} on {} and {}",
            shown(&summary.protocol, NAME_LENGTH),
            counted(summary.nodes, "node"),
            counted(summary.edges, "edge")
        ),
        outcome: match summary.stopped_by {
            StoppedBy::Interrupted => format!("{verdict}, when interrupted"),
            _ => verdict.to_owned(),
        },
        colour: palette::of_verdict(summary.verdict),
        explanation: shown(explanation, SENTENCE_LENGTH),
        facts: facts(summary),
    });
    let mut notes: Vec<String> = summary.notes.iter().take(MOST_NOTES).cloned().collect();
    if summary.notes.len() > MOST_NOTES {
        notes.push(format!("summary.json has {}.", counted(summary.notes.len(), "note")));
    }
    notes.extend(summary.no_prediction.iter().map(|why| format!("No predicted limit: {why}")));
    if !notes.is_empty() {
        page.add(html! { ul { @for note in notes { li { (shown(&note, SENTENCE_LENGTH)) } } } });
    }
    page
}

fn facts(summary: &Summary) -> Vec<(&'static str, String)> {
    let errors = [
        ("Relative error", summary.error),
        ("Sampling noise", summary.noise),
        ("Predicted floor", summary.predicted_error.filter(|&floor| floor > LEAST_FLOOR)),
        ("Common offset", summary.offset.map(|offset| offset.common)),
        ("Error without the offset", summary.offset.map(|offset| offset.remaining_error)),
    ];
    let known = errors.into_iter().filter_map(|(term, value)| Some((term, number(value?, 3))));
    let mut facts: Vec<_> = known.collect();
    facts.extend([
        ("Activations", count(summary.activations)),
        ("Simulated time", seconds(summary.time)),
        ("Stopped by", stop_reason(summary.stopped_by).to_owned()),
        ("Engine", shown(&summary.engine, NAME_LENGTH)),
        ("Seed", summary.seed.to_string()),
        ("Real time", seconds(summary.wall_seconds.setup + summary.wall_seconds.run)),
        ("Release", shown(&summary.version, NAME_LENGTH)),
    ]);
    if let Some(live) = &summary.live {
        facts.extend([
            ("Transport", shown(&live.transport, NAME_LENGTH)),
            ("Activations a real second", number(live.achieved_rate, 3)),
            ("Mean delay", seconds(live.delay.mean)),
            ("Overlapping exchanges", count(live.overlapped)),
        ]);
    }
    facts
}

fn stop_reason(stopped_by: StoppedBy) -> &'static str {
    match stopped_by {
        StoppedBy::Activations => "the activation limit",
        StoppedBy::Time => "the time limit",
        StoppedBy::Error => "the error target",
        StoppedBy::Settled => "a clear verdict",
        StoppedBy::Diverged => "divergence",
        StoppedBy::Idle => "nothing left to do",
        StoppedBy::Interrupted => "an interruption",
    }
}
