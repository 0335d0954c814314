//! The report of a sweep.

mod errors;
mod metrics;
mod quantity;
mod spread;
mod verdicts;
mod view;

use std::path::Path;

use ergonet_results::{Error, REPORT_FILE, down_nodes_note};
use ergonet_text::{count, counted, number};

pub use view::{
    CurvePoint, KeyValues, Mean, MetricMean, Setting, SweepView, SweptMetric, VariedKey,
    VerdictCounts,
};

use crate::draw::ROUNDING;
use crate::draw::palette::BLUE;
use crate::page::{Headline, Page, SENTENCE_LENGTH};
use crate::words::{NAME_LENGTH, shown};
use verdicts::outcomes;

const MOST_ROWS: usize = 1_000;
const MOST_KEYS: usize = 12;
const MOST_METRIC_COLUMNS: usize = 12;

/// Writes `report.html` and `plots/*.svg` into `folder`.
pub fn write_sweep_report(folder: &Path, sweep: &SweepView) -> Result<(), Error> {
    if let Some(stray) = sweep.settings.iter().position(|setting| !sweep.is_on_grid(setting)) {
        let problem = format!("setting {stray} needs the index of one value of each varied key");
        return Err(Error::write(&folder.join(REPORT_FILE), std::io::Error::other(problem)));
    }
    let mut page = Page::new(headline(sweep));
    if sweep.missing > 0 {
        let missing = counted(sweep.missing, "run");
        page.remark(&format!("This sweep is not finished: it is short of {missing}."));
    }
    let with_down_nodes = sweep.metrics.iter().filter(|metric| metric.counts_down_nodes);
    if let Some(note) = down_nodes_note(with_down_nodes.map(|metric| &metric.name)) {
        page.remark(&format!("In runs with outages, {}.", shown(&note, SENTENCE_LENGTH)));
    }
    // Where runs diverged, the boundary says more than the errors on its stable side.
    let has_boundary = sweep.settings.iter().any(|setting| setting.verdicts.diverged > 0);
    if has_boundary {
        verdicts::add_to(&mut page, sweep);
    }
    metrics::add_to(&mut page, sweep);
    if sweep.has_verdicts() {
        add_errors(&mut page, sweep);
        if !has_boundary {
            verdicts::add_to(&mut page, sweep);
        }
    }
    add_table(&mut page, sweep);
    page.recipe(
        "From inside its folder, this command repeats the sweep:",
        &sweep.command,
        &sweep.experiment,
    );
    page.write(folder)
}

fn add_errors(page: &mut Page, sweep: &SweepView) {
    page.heading("Error");
    let against_keys = sweep.varying().into_iter().take(MOST_KEYS);
    let against_keys = against_keys.filter_map(|key| errors::against_key(sweep, key));
    let figures: Vec<_> = against_keys.chain(errors::convergence(sweep)).collect();
    if figures.is_empty() {
        page.remark("There are no errors to draw: that takes stable runs with an exact answer.");
    }
    page.figures(figures);
}

fn headline(sweep: &SweepView) -> Headline {
    let runs: usize = sweep.settings.iter().map(|setting| setting.runs).sum();
    let mut totals = outcomes(&Setting::default());
    for setting in &sweep.settings {
        totals.iter_mut().zip(outcomes(setting)).for_each(|(total, part)| total.runs += part.runs);
    }
    let names: Vec<String> = sweep.keys.iter().map(|key| shown(&key.name, NAME_LENGTH)).collect();
    let mut facts =
        vec![("Settings", count(sweep.settings.len() as u64)), ("Runs", count(runs as u64))];
    let seen = totals.iter().filter(|total| total.runs > 0 && total.is_worth_telling(sweep));
    facts.extend(seen.map(|total| (total.title, count(total.runs as u64))));
    let (ranges, all) = (metrics::ranges(sweep, 3), counted(runs, "run"));
    let (outcome, explanation) = if sweep.has_verdicts() {
        (format!("{} of {all} converged", count(totals[0].runs as u64)), extremes(sweep))
    } else if ranges.is_empty() {
        (all, "No run has a metric, or an exact answer to compare with.".to_owned())
    } else {
        (
            ranges.join(" · "),
            "Means over the replications, from the lowest setting to the highest.".to_owned(),
        )
    };
    Headline {
        subject: match names.is_empty() {
            true => format!("replications of {}", shown(&sweep.protocol, NAME_LENGTH)),
            false => format!("{} over {}", shown(&sweep.protocol, NAME_LENGTH), names.join(", ")),
        },
        outcome,
        colour: BLUE,
        explanation,
        facts: facts.into_iter().map(|(term, fact)| (term.to_owned(), fact)).collect(),
    }
}

/// The best and the worst of the stable settings, in a sentence.
fn extremes(sweep: &SweepView) -> String {
    let mut ranked: Vec<(f64, &Setting)> =
        sweep.settings.iter().filter_map(|s| Some((errors::stable_error(s)?.value, s))).collect();
    ranked.sort_by(|a, b| a.0.total_cmp(&b.0));
    let told = |&(error, setting): &(f64, &Setting)| match sweep.describe(setting, &[]) {
        values if values.is_empty() => number(error, 3),
        values => format!("{} ({values})", number(error, 3)),
    };
    let range = match ranked.as_slice() {
        [] => "No setting has a mean error to report.".to_owned(),
        [only] => format!("The mean error is {}.", told(only)),
        [(least, _), .., (most, _)] if least == most => {
            format!("The mean error is {} throughout.", number(*most, 3))
        }
        [.., (most, _)] if *most < ROUNDING => {
            "The mean error is no more than rounding throughout.".to_owned()
        }
        [best, .., worst] => format!("The mean error runs from {} to {}.", told(best), told(worst)),
    };
    match sweep.settings.iter().filter(|setting| setting.verdicts.diverged > 0).count() {
        0 => range,
        unstable => {
            format!("{range} That leaves out {} where runs diverged.", counted(unstable, "setting"))
        }
    }
}

fn add_table(page: &mut Page, sweep: &SweepView) {
    page.heading("The settings");
    if sweep.settings.len() > MOST_ROWS {
        let (listed, all) = (count(MOST_ROWS as u64), count(sweep.settings.len() as u64));
        page.remark(&format!("These are the first {listed} of {all}. points.csv has them all."));
    }
    type Column<'a> = (String, Box<dyn Fn(&Setting) -> Option<String> + 'a>);
    let interval = |setting: &Setting| {
        let (low, high) = setting.error?.interval?;
        Some(format!("{} to {}", number(low, 3), number(high, 3)))
    };
    let mut columns: Vec<Column<'_>> = vec![
        ("runs".into(), Box::new(|setting| Some(count(setting.runs as u64)))),
        ("mean error".into(), Box::new(|setting| Some(number(setting.error?.value, 3)))),
        ("95% interval".into(), Box::new(interval)),
        ("predicted".into(), Box::new(|setting| Some(number(setting.predicted_error?, 3)))),
        ("time (s)".into(), Box::new(|setting| Some(metrics::told(setting.time?.mean)))),
    ];
    for (place, metric) in sweep.metrics.iter().enumerate().take(MOST_METRIC_COLUMNS) {
        let mean =
            move |setting: &Setting| Some(metrics::told(metrics::mean_of(setting, place)?.mean));
        columns.push((shown(&metric.name, NAME_LENGTH), Box::new(mean)));
    }
    columns.retain(|(_, cell)| sweep.settings.iter().any(|setting| cell(setting).is_some()));
    for (kind, outcome) in outcomes(&Setting::default()).iter().enumerate() {
        let runs = move |setting: &Setting| outcomes(setting)[kind].runs as u64;
        if outcome.is_worth_telling(sweep) && sweep.settings.iter().any(|setting| runs(setting) > 0)
        {
            columns.push((
                outcome.title.to_lowercase(),
                Box::new(move |setting| Some(count(runs(setting)))),
            ));
        }
    }
    let keys: Vec<String> = sweep.keys.iter().map(VariedKey::title).collect();
    let titles = keys.iter().chain(columns.iter().map(|(title, _)| title));
    let header: Vec<&str> = titles.map(String::as_str).collect();
    let row = |setting: &Setting| {
        let values = sweep.keys.iter().zip(&setting.values).map(|(key, &index)| key.label(index));
        values.chain(columns.iter().map(|(_, cell)| cell(setting).unwrap_or("–".into()))).collect()
    };
    let rows: Vec<Vec<String>> = sweep.settings.iter().take(MOST_ROWS).map(row).collect();
    page.table("Means over the replications", sweep.keys.len(), &header, &rows);
}
