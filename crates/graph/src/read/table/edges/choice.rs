//! Settles which columns are the ends: by the user's word, by the header, or by weighing.

use std::collections::BTreeMap;

use ergonet_text::suggestion;

use super::columns::distinct;
use super::ends::{Ends, Evidence, Verdict, oriented};
use super::profile::Profile;
use crate::error::{Error, quoted};
use crate::headings::endpoints;
use crate::notation::is_date;
use crate::read::table::Table;
use crate::read::table::header::{column_called, is_short, position_of, selector};
use crate::read::table::rows::Row;

pub(super) struct Choice<'a> {
    pub table: &'a Table<'a>,
    pub header: Option<&'a Row<'a>>,
    /// The names of the columns, from the header or a comment. Empty if there is neither.
    pub headings: Vec<&'a str>,
    pub roles: &'a BTreeMap<String, String>,
    /// Whether the file's comments name a layout in which the ends come first.
    pub is_layout_known: bool,
    pub notes: Vec<String>,
}

impl Choice<'_> {
    /// The ends. If the rows start with names of their own, `headings` gains an empty one.
    pub fn ends(&mut self) -> Result<Ends, Error> {
        if self.header.is_some_and(|header| is_short(header, &self.table.sample))
            && self.has_row_names()?
        {
            self.headings.insert(0, "");
            self.notes
                .push("the header is one cell short, so each row starts with its name".into());
        }
        let usual = self.usual_ends()?;
        let sample = &self.table.sample;
        let is_dated = |at: usize| sample.iter().all(|row| is_date(row.cell(at)));
        let is_worded = endpoints(self.headings.iter().copied()).is_some() && !is_dated(usual.0);
        let is_plain = |row: &Row<'_>| row.cells.len() < 3 || row.cell(2).starts_with('{');
        if self.is_chosen() || is_worded || self.is_layout_known {
            return Ok(usual);
        }
        let verdict = if sample.iter().all(is_plain) {
            Verdict::Stands
        } else {
            self.judge(|evidence| evidence.weigh(usual))
        };
        match verdict {
            Verdict::Stands => Ok(oriented(&self.headings, usual)),
            Verdict::StandsDespite(rival) => {
                self.note_rival(rival, self.keys(rival));
                Ok(oriented(&self.headings, usual))
            }
            Verdict::Replaced(ends) => {
                let ((source, target), keys) = (oriented(&self.headings, ends), self.keys(usual));
                self.notes.push(format!(
                    "took columns {} and {} as the ends; for {} instead, set {keys}",
                    source + 1,
                    target + 1,
                    self.example(usual),
                ));
                Ok((source, target))
            }
            Verdict::Open(rivals) => {
                let rivals = rivals.into_iter().map(|ends| oriented(&self.headings, ends));
                Err(self.question(rivals.take(3).chain([usual]), |ends| self.keys(ends)))
            }
        }
    }

    fn has_row_names(&mut self) -> Result<bool, Error> {
        let headed = self.usual_ends()?;
        let is_placed = |role| {
            let choice = self.roles.get(role);
            choice
                .is_some_and(|choice| position_of(choice, self.headings.iter().copied()).is_none())
        };
        if is_placed("source") || is_placed("target") {
            return Ok(headed.0 > 0 && headed.1 > 0);
        }
        match self.judge(|evidence| evidence.weigh_row_names(headed)) {
            Verdict::Replaced(_) => Ok(true),
            Verdict::Open(shifted) if self.headings.len() == 2 => {
                Err(self.question(shifted.into_iter().chain([headed]), positions))
            }
            Verdict::Open(shifted) => Err(Error::new(
                format!(
                    "the header is one cell short, so the first edge could be {} or {}",
                    self.example(shifted[0]),
                    self.example(headed)
                ),
                format!(
                    "if each row starts with its name, set {}; if not, name the last column",
                    positions(shifted[0])
                ),
            )),
            Verdict::StandsDespite(shifted) => {
                self.note_rival(shifted, positions(shifted));
                Ok(false)
            }
            Verdict::Stands => Ok(false),
        }
    }

    /// The first rows of a sorted file mislead, so any doubt is checked against all of them.
    fn judge(&self, weigh: impl Fn(&Evidence<'_>) -> Verdict) -> Verdict {
        const FIRST_ROWS: usize = 5000;
        let by = |profile: &Profile<'_>| weigh(&Evidence { profile, headings: &self.headings });
        let first = Profile::of(self.table, FIRST_ROWS);
        match by(&first) {
            Verdict::Stands => Verdict::Stands,
            verdict if first.rows < FIRST_ROWS => verdict,
            _ => by(&Profile::of(self.table, usize::MAX)),
        }
    }

    fn is_chosen(&self) -> bool {
        self.roles.contains_key("source") || self.roles.contains_key("target")
    }

    /// The columns that the user or the header names, or else the first two.
    fn usual_ends(&self) -> Result<Ends, Error> {
        let chosen = |role| self.roles.get(role).map(|name| self.chosen(role, name)).transpose();
        let (source, target) = (chosen("source")?, chosen("target")?);
        // pandas and R write row numbers in a first column with no name.
        let first = usize::from(matches!(self.headings[..], ["" | "#", _, _, ..]));
        let usual = endpoints(self.headings.iter().copied()).unwrap_or((first, first + 1));
        let other = |usual, taken, spare| if Some(usual) == taken { spare } else { usual };
        let ends = (
            source.unwrap_or(other(usual.0, target, usual.1)),
            target.unwrap_or(other(usual.1, source, usual.0)),
        );
        if ends.0 == ends.1 {
            let problem = "the source and the target are the same column";
            return Err(Error::new(problem, "choose two").for_key("graph.columns.target"));
        }
        Ok(ends)
    }

    /// The column that a user gave for a role, by name or position.
    fn chosen(&self, role: &str, name: &str) -> Result<usize, Error> {
        let width = self.table.widest().max(self.headings.len());
        let names = distinct(self.headings.iter().copied(), &mut Vec::new());
        column_called(name, names.iter().map(String::as_str), width).ok_or_else(|| {
            let cure = if names.is_empty() {
                format!("the file has no header, so give a position from 1 to {width}")
            } else {
                suggestion(name, &names)
            };
            let problem = format!("there is no column {} for the {role}", quoted(name));
            Error::new(problem, cure).for_key(format!("graph.columns.{role}"))
        })
    }

    fn question(
        &self,
        readings: impl Iterator<Item = Ends>,
        keys: impl Fn(Ends) -> String,
    ) -> Error {
        let cures: Vec<String> =
            readings.map(|ends| format!("{} for {}", keys(ends), self.example(ends))).collect();
        Error::new(
            "it is unclear which two columns are the ends of an edge",
            format!("set {}", cures.join(", or ")),
        )
    }

    fn note_rival(&mut self, rival: Ends, keys: String) {
        self.notes.push(format!("if the first edge is rather {}, set {keys}", self.example(rival)));
    }

    /// The first edge under a reading.
    fn example(&self, (source, target): Ends) -> String {
        let cell = |at| self.table.sample.first().map_or("", |row| row.cell(at));
        format!("{} → {}", quoted(cell(source)), quoted(cell(target)))
    }

    /// The settings that choose a reading, by name where that is unambiguous.
    fn keys(&self, (source, target): Ends) -> String {
        let [source, target] = [source, target].map(|at| selector(&self.headings, at));
        format!("graph.columns.source = {source} and graph.columns.target = {target}")
    }
}

fn positions((source, target): Ends) -> String {
    format!("graph.columns.source = {} and graph.columns.target = {}", source + 1, target + 1)
}
