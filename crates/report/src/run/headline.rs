//! The verdict and the main figures of a run.

use ergonet_results::{StoppedBy, Summary, Verdict};
use ergonet_text::{count, counted, number, seconds};
use maud::html;

use super::metrics::{own, told};
use crate::draw::palette;
use crate::page::{Headline, LEAST_FLOOR, Page, SENTENCE_LENGTH};
use crate::words::{NAME_LENGTH, shown};

const MOST_NOTES: usize = 30;
const HEADLINE_METRICS: usize = 3;
const FACT_METRICS: usize = 8;

/// How the run ended: in a few words, and in a sentence.
fn ending(summary: &Summary) -> (String, String) {
    if let Some(broken) = &summary.broken {
        let name = shown(&broken.invariant, NAME_LENGTH);
        return (format!("Broken: {name}"), format!("The invariant {broken}."));
    }
    let (verdict, meaning) = match summary.verdict {
        Some(Verdict::Converged) => {
            ("Converged", "The estimates are as near to the exact answer as sampling noise allows.")
        }
        Some(Verdict::Biased) => ("Biased", "The estimates settled away from the exact answer."),
        Some(Verdict::Unsettled) => ("Unsettled", "The run is too short to tell, or has no limit."),
        Some(Verdict::Diverged) => ("Diverged", "The values blew up, and the run stopped there."),
        _ => return without_verdict(summary),
    };
    let explanation = if summary.explanation.is_empty() { meaning } else { &summary.explanation };
    (verdict.to_owned(), explanation.to_owned())
}

/// With no exact answer, the metrics are the result.
fn without_verdict(summary: &Summary) -> (String, String) {
    let (time, sent) = (seconds(summary.time), counted(summary.messages.sent as usize, "message"));
    let figures: Vec<String> = metric_facts(summary)
        .take(HEADLINE_METRICS)
        .map(|(name, value)| format!("{name} {value}"))
        .collect();
    if figures.is_empty() && !summary.invariants.is_empty() {
        return (
            "No invariant broke".to_owned(),
            format!("After {time} of simulated time and {sent}."),
        );
    } else if figures.is_empty() {
        let advice = "The protocol has no metrics, and there is no exact answer to compare with.";
        return (format!("{sent} in {time}"), advice.to_owned());
    }
    let reason = stop_reason(summary.stopped_by);
    (
        figures.join(" · "),
        format!("After {time} of simulated time and {sent}; stopped by {reason}."),
    )
}

fn metric_facts(summary: &Summary) -> impl Iterator<Item = (String, String)> {
    own(summary).map(|(name, metric)| (shown(name, NAME_LENGTH), told(summary, name, metric)))
}

pub(super) fn open(summary: &Summary, has_values: bool, crashed: usize) -> Page {
    let (verdict, explanation) = ending(summary);
    let in_headline =
        if summary.verdict.is_none() && summary.broken.is_none() { HEADLINE_METRICS } else { 0 };
    let mut facts: Vec<_> = metric_facts(summary).skip(in_headline).take(FACT_METRICS).collect();
    facts.extend(standard_facts(summary).into_iter().map(|(term, fact)| (term.to_owned(), fact)));
    facts.extend((crashed > 0).then(|| ("Down at the end".to_owned(), counted(crashed, "node"))));
    let mut page = Page::new(Headline {
        subject: format!(
            "{} on {} and {}",
            shown(&summary.protocol, NAME_LENGTH),
            counted(summary.nodes, "node"),
            counted(summary.edges, "edge")
        ),
        outcome: match summary.stopped_by {
            StoppedBy::Interrupted => format!("{verdict}, when interrupted"),
            _ => verdict,
        },
        colour: match (&summary.broken, summary.verdict) {
            (Some(_), _) => palette::VERMILION,
            (None, None) => palette::BLUE,
            (None, verdict) => palette::of_verdict(verdict),
        },
        explanation: shown(&explanation, SENTENCE_LENGTH),
        facts,
    });
    let mut notes: Vec<String> = summary.notes.iter().take(MOST_NOTES).cloned().collect();
    if summary.notes.len() > MOST_NOTES {
        notes.push(format!("summary.json has {}.", counted(summary.notes.len(), "note")));
    }
    notes.extend(summary.earliest_time.map(|earliest| {
        format!(
            "What ended the run came true at some time between the readings at {} and {}. observe.every sets them closer.",
            seconds(earliest),
            seconds(summary.time)
        )
    }));
    // With no exact answer, this is why.
    let lacking = if summary.verdict.is_some() { "predicted limit" } else { "verdict" };
    let why = summary.no_prediction.iter().filter(|_| has_values && summary.error != Some(0.0));
    notes.extend(why.map(|why| format!("No {lacking}: {why}")));
    if !notes.is_empty() {
        page.add(html! { ul { @for note in notes { li { (shown(&note, SENTENCE_LENGTH)) } } } });
    }
    page
}

fn standard_facts(summary: &Summary) -> Vec<(&'static str, String)> {
    let errors = [
        ("Relative error", summary.error),
        ("Sampling noise", summary.noise),
        ("Predicted error", summary.predicted_error.filter(|&floor| floor > LEAST_FLOOR)),
        ("Common offset", summary.offset.map(|offset| offset.common)),
        ("Error without the offset", summary.offset.map(|offset| offset.remaining_error)),
    ];
    let known = errors.into_iter().filter_map(|(term, value)| Some((term, number(value?, 3))));
    let mut facts: Vec<_> = known.collect();
    facts.extend((summary.activations > 0).then(|| ("Activations", count(summary.activations))));
    facts.extend([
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
        StoppedBy::Protocol => "the protocol",
        StoppedBy::Invariant => "a broken invariant",
    }
}
