//! Maps of the verdicts over two keys, which show where a protocol stops being stable.

use std::cmp::Reverse;

use ergonet_text::count;

use super::spread::spread;
use super::{Setting, SweepView};
use crate::draw::palette::{self, Colour, GREY};
use crate::draw::{Axis, Chart, Mark, Swatch};
use crate::page::{Figure, Page};

const MOST_MAPS: usize = 6;
/// Values along a side: the most that are drawn, and the most that leave room for a letter.
const MOST_CELLS: usize = 50;
const MOST_LETTERED: usize = 18;

/// One way for a run to end, and how many did.
#[derive(Clone, Copy)]
pub(super) struct Outcome {
    pub title: &'static str,
    pub runs: usize,
    colour: Colour,
}

const NO_VERDICT: &str = "No verdict";

impl Outcome {
    /// That a run has no verdict is news only where others have one.
    pub fn is_worth_telling(&self, sweep: &SweepView) -> bool {
        self.title != NO_VERDICT || sweep.has_verdicts()
    }
}

/// The four verdicts, then the runs without one.
pub(super) fn outcomes(setting: &Setting) -> [Outcome; 6] {
    let judged = setting.verdicts.each();
    let accounted = setting.failed + judged.iter().map(|&(_, runs)| runs).sum::<usize>();
    let [converged, biased, unsettled, diverged] =
        judged.map(|(verdict, runs)| (runs, palette::of_verdict(Some(verdict))));
    [
        ("Converged", converged),
        ("Biased", biased),
        ("Unsettled", unsettled),
        ("Diverged", diverged),
        (NO_VERDICT, (setting.runs.saturating_sub(accounted), palette::of_verdict(None))),
        ("Failed", (setting.failed, GREY)),
    ]
    .map(|(title, (runs, colour))| Outcome { title, runs, colour })
}

pub(super) fn add_to(page: &mut Page, sweep: &SweepView) {
    let mut keys = sweep.varying();
    keys.sort_by_key(|&key| Reverse(sweep.keys[key].count()));
    let [across, up, ..] = keys[..] else { return };
    let groups = sweep.groups(&[across, up]);
    if groups.is_empty() {
        return;
    }
    page.heading("Verdicts");
    if groups.len() > MOST_MAPS {
        let all = count(groups.len() as u64);
        page.remark(&format!("Shown are {MOST_MAPS} of the {all} settings of the other keys."));
    }
    let groups = spread(groups, MOST_MAPS);
    page.figures(groups.iter().zip(1..).map(|(group, number)| {
        let name = if number == 1 { "verdicts".to_owned() } else { format!("verdicts-{number}") };
        map(sweep, group, [across, up], &name)
    }));
}

fn map(sweep: &SweepView, settings: &[&Setting], keys: [usize; 2], name: &str) -> Figure {
    let drawn = keys.map(|key| spread((0..sweep.keys[key].count()).collect(), MOST_CELLS));
    let [x, y] = [0, 1].map(|side| {
        let key = &sweep.keys[keys[side]];
        Axis::categories(&key.title(), drawn[side].iter().map(|&index| key.label(index)).collect())
    });
    let is_lettered = drawn.iter().all(|values| values.len() <= MOST_LETTERED);
    let half = if is_lettered { 0.48 } else { 0.5 };
    let mut chart = Chart::new(x, y);
    for setting in settings {
        let place = |side: usize| drawn[side].binary_search(&setting.values[keys[side]]);
        let (Ok(column), Ok(row)) = (place(0), place(1)) else { continue };
        let (x, y) = (column as f64, row as f64);
        let seen: Vec<_> = outcomes(setting).into_iter().filter(|seen| seen.runs > 0).collect();
        let total: usize = seen.iter().map(|outcome| outcome.runs).sum();
        let mut left = x - half;
        for outcome in &seen {
            let right = left + 2.0 * half * outcome.runs as f64 / total as f64;
            let corners = [(left, y - half), (right, y + half)];
            chart.marks.push(Mark::Block { corners, colour: outcome.colour, opacity: 1.0 });
            // A letter keeps the map legible in grey.
            if is_lettered && (right - left) * MOST_LETTERED as f64 >= 0.6 * drawn[0].len() as f64 {
                chart.marks.push(Mark::Text(((left + right) / 2.0, y), outcome.title[..1].into()));
            }
            left = right;
        }
    }
    for (kind, Outcome { title, colour, .. }) in outcomes(&Setting::default()).iter().enumerate() {
        if settings.iter().any(|setting| outcomes(setting)[kind].runs > 0) {
            chart.legend.add(Swatch::Area(*colour, 1.0), title);
        }
    }
    let title = match sweep.describe(settings[0], &keys) {
        others if others.is_empty() => "Verdict of each setting".to_owned(),
        others => format!("Verdicts with {others}"),
    };
    let mut caption = "Each cell is a setting, divided by the shares of its runs.".to_owned();
    if keys.iter().any(|&key| sweep.keys[key].count() > MOST_CELLS) {
        caption += &format!(" At most {MOST_CELLS} values of each key are shown.");
    }
    Figure::new(name, &title, caption, chart.picture())
}
