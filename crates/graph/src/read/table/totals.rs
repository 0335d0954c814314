//! Rows that sum up the rows above them, as spreadsheets and reports have them.

use ergonet_text::counted;

use super::data::Data;
use crate::attributes::Column;
use crate::error::quoted;
use crate::headings::{has_any, words};

const TOTALS: &str = "total totals subtotal sum summe gesamt totaal totale totaux итого 合計 合计";
/// Rows of data may be called so too, so these count only at the foot of a table.
const MEANS: &str = "mean average avg all overall";
/// These count only below a total or a mean.
const OTHER_SUMMARIES: &str = "median min max minimum maximum std stdev sd count";

/// Fewer numbers, such as 0, 1, 2, 3, may add up by chance.
const TELLING_ROWS: usize = 6;

/// The numbers of a column so far.
#[derive(Clone, Copy, Default)]
struct Tally {
    sum: f64,
    count: f64,
}

/// How many of a row's numbers sum up the rows above.
#[derive(Default)]
struct Likeness {
    numbers: usize,
    exact_sums: usize,
    /// To the digits that are shown, as are the means.
    sums: usize,
    sums_or_means: usize,
}

impl Likeness {
    fn add(&mut self, text: &str, number: f64, tallies: &[Tally; 2]) {
        let decimals = text.split_once('.').map_or(0, |(_, fraction)| fraction.len().min(20));
        let rounding = 0.5 * 0.1_f64.powi(decimals as i32);
        let is_near = |room: f64, wanted: fn(&Tally) -> f64| {
            let mut wanted = tallies.iter().filter(|tally| tally.count > 0.0).map(wanted);
            wanted.any(|wanted| (number - wanted).abs() <= room + 1e-9 * wanted.abs())
        };
        let is_sum = is_near(rounding, |it| it.sum);
        self.numbers += 1;
        self.exact_sums += usize::from(number != 0.0 && is_near(0.0, |it| it.sum));
        self.sums += usize::from(is_sum);
        self.sums_or_means += usize::from(is_sum || is_near(rounding, |it| it.sum / it.count));
    }
}

impl Data {
    /// Takes out the rows whose numbers bear out that they are totals, and notes any in doubt.
    pub(super) fn skip_totals(&mut self) {
        let rows = self.row_count();
        let mut labels = vec![""; rows];
        for cell in self.written.iter().rev().flat_map(Column::cells) {
            labels[cell.row as usize] = cell.text;
        }
        let is_called = |label: &str, list| has_any(&words(label), list);
        let is_summary = |label: &&&str| {
            [TOTALS, MEANS, OTHER_SUMMARIES].into_iter().any(|list| is_called(label, list))
        };
        let (body, _) = labels.split_at(rows - labels.iter().rev().take_while(is_summary).count());
        let has_mean_rows = body.iter().any(|label| is_called(label, MEANS));
        let measured = (0..self.names.len()).filter(|&column| self.has_quantities(column));
        let columns: Vec<_> = measured.map(|column| self.standard[column].texts(rows)).collect();
        // Since the top of the table, and since its latest total.
        let mut tallies = vec![[Tally::default(); 2]; columns.len()];
        let (mut new_rows, mut kept, mut skipped, mut doubted) = (Vec::new(), 0, Vec::new(), None);
        for (row, &label) in labels.iter().enumerate() {
            let number = |texts: &[Option<&str>]| texts[row]?.parse::<f64>().ok();
            let mut like = Likeness::default();
            for (texts, tallies) in columns.iter().zip(&tallies) {
                if let Some((text, number)) = texts[row].zip(number(texts)) {
                    like.add(text, number, tallies);
                }
            }
            let says_total = is_called(label, TOTALS);
            let says_mean = row >= body.len() && !has_mean_rows && is_called(label, MEANS);
            let agrees = kept > 1 && 2 * like.sums_or_means > like.numbers;
            let adds_up = row + 1 == rows && like.numbers > 1 && like.exact_sums == like.numbers;
            let is_skipped = (agrees && (says_mean || (says_total && like.sums > 0)))
                || (adds_up && kept >= TELLING_ROWS)
                || (row > body.len() && new_rows.last() == Some(&None));
            let shown = || format!("{} on line {}", quoted(label), self.lines[row]);
            new_rows.push((!is_skipped).then_some(kept as u32));
            if is_skipped {
                skipped.push(shown());
                tallies.iter_mut().for_each(|[_, recent]| *recent = Tally::default());
                continue;
            }
            if says_total || says_mean || (adds_up && kept > 1) {
                doubted.get_or_insert_with(shown);
            }
            kept += 1;
            for (texts, tallies) in columns.iter().zip(&mut tallies) {
                let Some(number) = number(texts) else { continue };
                *tallies = tallies.map(|it| Tally { sum: it.sum + number, count: it.count + 1.0 });
            }
        }
        if let Some(row) = doubted {
            self.notes.push(format!("took the row {row} as data; remove it if it sums up others"));
        }
        let Some(first) = skipped.first() else { return };
        let rows = counted(skipped.len(), "row");
        self.notes.push(format!("skipped {rows} of totals or the like, such as {first}"));
        for column in self.written.iter_mut().chain(&mut self.standard) {
            column.renumber(|row| new_rows[row as usize]);
        }
        let mut new_rows = new_rows.iter();
        self.lines.retain(|_| new_rows.next().is_some_and(Option::is_some));
    }
}
