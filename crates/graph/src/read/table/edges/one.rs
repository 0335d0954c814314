//! The event files of the ONE simulator: `10.0 CONN 0 1 up`, among events of messages.

use ergonet_text::counted;

use crate::notation::is_number;
use crate::read::events::INTERFACE;
use crate::read::table::Table;
use crate::read::table::rows::Row;

pub(super) const HEADINGS: [&str; 6] = ["time", "action", "source", "target", "event", INTERFACE];

pub(super) const CONNECTION: &str = "CONN";
const MESSAGE_ACTIONS: [&str; 6] = ["C", "S", "DE", "A", "DR", "R"];

fn is_about_message(row: &Row<'_>) -> bool {
    row.cells.len() > 3 && MESSAGE_ACTIONS.contains(&row.cell(1))
}

impl Table<'_> {
    pub(in crate::read::table) fn is_from_the_one(&self) -> bool {
        let is_connection = |row: &Row<'_>| row.cell(1) == CONNECTION && row.cells.len() > 4;
        let mut timed = self.sample.iter().filter(|row| is_number(row.cell(0)));
        let may_follow = || !self.is_sampled_whole && self.text.contains(CONNECTION);
        timed.clone().next().is_some()
            && timed.clone().all(|row| row.cell(1) == CONNECTION || is_about_message(row))
            && (timed.any(is_connection) || may_follow())
    }

    /// Leaves only the rows about connections, and says so.
    pub(super) fn skip_messages(&mut self) {
        let (mut rows, mut row, mut messages) = (self.rows.clone(), Row::default(), 0);
        while rows.advance(&mut row) == Ok(true) {
            messages += usize::from(is_about_message(&row));
        }
        if messages > 0 {
            self.notes
                .push(format!("skipped {} of the ONE's messages", counted(messages, "event")));
            self.rows.is_skipped = is_about_message;
            self.resample();
        }
    }
}
