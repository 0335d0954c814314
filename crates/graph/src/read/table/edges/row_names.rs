//! A header that is one cell short: R leaves out the first name, and people the last.

use super::ends::{Evidence, Verdict};
use super::profile::{Content, Ends};
use crate::notation::is_number;
use crate::read::table::rows::Row;

impl Evidence<'_> {
    /// Weighs the ends where the header has them against the pair one column further on.
    pub fn weigh_row_names(&self, headed: Ends) -> Verdict {
        let (profile, shifted) = (self.profile, (headed.0 + 1, headed.1 + 1));
        let first = &profile.columns[0];
        if first.distinct < profile.rows || shifted.0.max(shifted.1) >= profile.columns.len() {
            return Verdict::Stands;
        }
        // R quotes the names of rows, even if they are numbers, and quotes no other number.
        let is_from_r = |row: &Row<'_>| {
            let is_bare_number = |at: usize| is_number(row.cell(at)) && !row.is_quoted(at);
            row.is_quoted(0) && is_number(row.cell(0)) && (1..row.cells.len()).any(is_bare_number)
        };
        let is_numbered = first.content == Content::Wholes;
        let is_apart = self.shared(headed) == 0;
        // Only a third cell may go without a name.
        let must_shift = self.headings.len() > 2;
        let fits_better = self.is_linked(shifted) || self.are_both(shifted, Content::Words);
        if profile.sample.iter().all(is_from_r)
            || (is_numbered && is_apart && (fits_better || (must_shift && first.is_counter)))
        {
            Verdict::Replaced(shifted)
        } else if (is_apart && self.is_linked(shifted))
            || (is_apart && first.is_counter && self.are_alike(shifted))
            || self.is_index(headed, shifted)
            || (must_shift && (is_numbered || is_apart) && self.are_alike(shifted))
        {
            Verdict::Open(vec![shifted])
        } else if first.is_counter && self.are_alike(shifted) {
            Verdict::StandsDespite(shifted)
        } else {
            Verdict::Stands
        }
    }
}
