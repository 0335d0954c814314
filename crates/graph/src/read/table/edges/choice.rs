//! Settles which columns are the ends: by the user's word, by the header, or by weighing.

use ergonet_text::suggestion;

use super::ends::{Evidence, Verdict, oriented};
use super::one::CONNECTION;
use super::profile::{Ends, Profile};
use crate::error::{Error, quoted};
use crate::headings::endpoints;
use crate::notation::{is_date, is_number};
use crate::read::events::are_events;
use crate::read::table::Table;
use crate::read::table::header::{column_called, distinct, is_short, position_of, selector};
use crate::read::table::rows::Row;
use crate::read::time_columns::{self, TimeColumns};
use crate::read::{Delimiter, ReadOptions};

pub(super) struct Choice<'a> {
    pub table: &'a Table<'a>,
    pub header: Option<&'a Row<'a>>,
    /// The names of the columns, from the header or a comment. Empty if there is neither.
    pub headings: Vec<&'a str>,
    pub options: &'a ReadOptions,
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
        let times = self.times()?;
        let is_worded =
            self.worded_ends(times).is_some() && !self.table.column(usual.0).all(is_date);
        // `t i j`, perhaps with a class for each end, is the custom among traces.
        let follows_times = self.headings.is_empty() && times.is_some_and(|it| it.start < usual.0);
        let is_plain = |row: &Row<'_>| row.cells.len() < 3 || row.cell(2).starts_with('{');
        if self.is_chosen() || is_worded || self.is_layout_known || follows_times {
            return Ok(usual);
        }
        let verdict = if self.table.sample.iter().all(is_plain) {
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

    /// The columns of a trace's times, unless they stand in a dictionary.
    pub fn times(&self) -> Result<Option<TimeColumns<usize>>, Error> {
        let has_dictionary = |row: &Row<'_>| row.cell(2).starts_with('{');
        let has_columns = self.header.is_some() || !self.table.sample.iter().any(has_dictionary);
        let find = |role: &str, name: &str| self.chosen(role, name);
        let locate = || time_columns::locate(self.options, &self.headings, find);
        (self.options.is_trace() && has_columns).then(locate).transpose()
    }

    /// Refuses a date that a space has parted from its time of day, and notes any other such.
    pub fn check_clock_columns(&mut self) -> Result<(), Error> {
        let (Some(times), Some(row)) = (self.times()?, self.table.sample.first()) else {
            return Ok(());
        };
        for at in [times.start].into_iter().chain(times.end) {
            let (day, clock) = (row.cell(at), row.cell(at + 1));
            let is_clock = clock.split_once(':').is_some_and(|(hour, _)| is_number(hour));
            if is_date(day) && !day.contains(':') && is_clock {
                let problem =
                    format!("{} is in another column than {}", quoted(clock), quoted(day));
                let cure = "join them as in 2024-03-25T14:30:00";
                if self.table.delimiter() == Delimiter::Space {
                    return Err(Error::new(problem, cure));
                }
                self.notes.push(format!("{problem}, and plays no role; to use it, {cure}"));
            }
        }
        Ok(())
    }

    /// The ends that the headings name. `from` and `to` may be times instead.
    fn worded_ends(&self, times: Option<TimeColumns<usize>>) -> Option<Ends> {
        let is_time = |at| times.is_some_and(|times| times.contains(at));
        endpoints((0..).zip(&self.headings).map(|(at, &name)| if is_time(at) { "" } else { name }))
    }

    fn has_row_names(&mut self) -> Result<bool, Error> {
        let headed = self.usual_ends()?;
        let is_placed = |role| {
            let choice = self.options.columns.get(role);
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
        let times = self.times().unwrap_or_default();
        let by =
            |profile: &Profile<'_>| weigh(&Evidence { profile, headings: &self.headings, times });
        let first = Profile::of(self.table, FIRST_ROWS);
        match by(&first) {
            Verdict::Stands => Verdict::Stands,
            verdict if first.rows < FIRST_ROWS => verdict,
            _ => by(&Profile::of(self.table, usize::MAX)),
        }
    }

    fn is_chosen(&self) -> bool {
        self.options.columns.contains_key("source") || self.options.columns.contains_key("target")
    }

    /// The columns that the user or the header names, or else the first two that hold no times.
    fn usual_ends(&self) -> Result<Ends, Error> {
        let chosen =
            |role| self.options.columns.get(role).map(|name| self.chosen(role, name)).transpose();
        let (source, target) = (chosen("source")?, chosen("target")?);
        // pandas and R write row numbers in a first column with no name.
        let first = usize::from(matches!(self.headings[..], ["" | "#", _, _, ..]));
        let times = self.times()?;
        let is_time = |at| times.is_some_and(|times| times.contains(at));
        let is_event = |at| {
            let mut cells = self.table.column(at);
            let is_spare = times.is_some() && self.table.widest() > 3;
            is_spare && (are_events(cells.clone()) || cells.all(|cell| cell == CONNECTION))
        };
        let is_free = |&at: &usize| !is_time(at) && !is_event(at);
        let free_from = |from: usize| (from..from + 3).find(is_free).unwrap_or(from + 3);
        let first = free_from(first);
        let usual = self.worded_ends(times).unwrap_or((first, free_from(first + 1)));
        let other = |usual, taken, spare| if Some(usual) == taken { spare } else { usual };
        let ends = (
            source.unwrap_or(other(usual.0, target, usual.1)),
            target.unwrap_or(other(usual.1, source, usual.0)),
        );
        if ends.0 == ends.1 {
            let problem = "the source and the target are the same column";
            return Err(Error::new(problem, "choose two").for_key("graph.columns.target"));
        }
        if is_time(ends.0) || is_time(ends.1) {
            let problem = "one column cannot hold both nodes and times";
            return Err(Error::new(problem, "give each role its own").for_key("graph.columns"));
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
        let starts_with_time = |row: &Row<'_>| is_number(row.cell(0)) || is_date(row.cell(0));
        let as_trace = if !self.options.is_trace() && self.table.sample.iter().all(starts_with_time)
        {
            "; if a column says when each edge exists, set graph.columns.time and graph.slot instead"
        } else {
            ""
        };
        Error::new(
            "it is unclear which two columns are the ends of an edge",
            format!("set {}{as_trace}", cures.join(", or ")),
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
