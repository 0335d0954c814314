//! Numbers as people write them: decimal commas, grouped thousands, a typographic minus.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::attributes::{Cell, Column, ValueType};
use crate::error::{Error, quoted};

/// The text of a cell whose value changes, which is an error only for whoever needs its number.
pub(crate) const CHANGING: &str = "several values over time";

/// The mark between a number's whole part and its fraction.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub enum Decimal {
    /// `1,234.5`
    #[serde(rename = ".", alias = "point")]
    Point,
    /// `1.234,5`
    #[serde(rename = ",", alias = "comma")]
    Comma,
}

impl Decimal {
    /// The number in this notation, respelled as Rust reads it.
    fn respell(self, text: &str) -> Option<String> {
        const SPACERS: [char; 6] = [' ', '\u{a0}', '\u{202f}', '\u{2009}', '\'', '’'];
        let (mark, grouper) = match self {
            Self::Point => ('.', ','),
            Self::Comma => (',', '.'),
        };
        let (sign, unsigned) = match text.strip_prefix(['-', '−']) {
            Some(rest) => ("-", rest),
            None => ("", text.strip_prefix('+').unwrap_or(text)),
        };
        if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == mark) {
            return None;
        }
        let (whole, fraction) = unsigned.split_once(mark).unzip();
        if fraction == Some("") && self == Self::Comma {
            return None;
        }
        let groups: Vec<&str> =
            whole.unwrap_or(unsigned).split(|c| c == grouper || SPACERS.contains(&c)).collect();
        let digits = |group: &str| group.bytes().all(|byte| byte.is_ascii_digit());
        if let [first, rest @ ..] = groups.as_slice()
            && !rest.is_empty()
            && (!(1..=3).contains(&first.len())
                || first.starts_with('0')
                || !rest.iter().all(|group| group.len() == 3 && digits(group)))
        {
            return None;
        }
        let point = if fraction.is_some() { "." } else { "" };
        let spelled = format!("{sign}{}{point}{}", groups.concat(), fraction.unwrap_or(""));
        spelled.parse::<f64>().is_ok().then_some(spelled)
    }

    /// Like `respell`, but keeps a unit: `1,5 ms`.
    fn respell_quantity(self, text: &str) -> Option<String> {
        let (number, unit) = split_unit(text);
        Some(self.respell(number)? + unit)
    }
}

fn split_unit(text: &str) -> (&str, &str) {
    text.split_at(text.trim_end_matches(|c: char| c.is_alphabetic() || c == '%').trim_end().len())
}

/// Whether the text is a number in any notation.
pub(crate) fn is_number(text: &str) -> bool {
    let is_plain = text.parse::<f64>().is_ok() && text.contains(|c: char| c.is_ascii_digit());
    is_plain || Decimal::Point.respell(text).is_some() || Decimal::Comma.respell(text).is_some()
}

/// Whether the text is a number, perhaps with a unit or a name such as `NaN`.
pub(crate) fn is_quantity(text: &str) -> bool {
    text.parse::<f64>().is_ok() || is_number(split_unit(text).0)
}

pub(crate) fn is_whole(text: &str) -> bool {
    !text.is_empty() && text.bytes().all(|byte| byte.is_ascii_digit())
}

/// The type of a number in GML or JSON, where its spelling decides.
pub(crate) fn number_type(text: &str) -> ValueType {
    if is_whole(text.trim_start_matches(['-', '+'])) { ValueType::Whole } else { ValueType::Real }
}

/// Whether the cell is empty, or marked as unknown.
pub(crate) fn is_missing(cell: &str) -> bool {
    ["", "-", "–", "—", "NA", "N/A"].iter().any(|mark| mark.eq_ignore_ascii_case(cell))
}

/// What `TRUE` or `false` says.
pub(crate) fn truth(text: &str) -> Option<bool> {
    [true, false]
        .into_iter()
        .find(|&truth| text.eq_ignore_ascii_case(if truth { "true" } else { "false" }))
}

/// Whether the text starts as a date or a time of day: `2021-05-01`, `1/5/21`, `1 May 2021`, `12:30`.
pub(crate) fn is_date(text: &str) -> bool {
    const MONTHS: &str =
        "january february march april may june july august september october november december";
    let start = text.split([' ', 'T']).next().unwrap_or_default();
    let lengths = |mark| -> Option<Vec<usize>> {
        start.split(mark).take(5).map(|part| is_whole(part).then_some(part.len())).collect()
    };
    let is_numeric = ['-', '/', '.', ':'].into_iter().any(|mark| {
        matches!(
            (mark, lengths(mark).unwrap_or_default().as_slice()),
            ('-' | '/' | '.', [4, 1 | 2, 1 | 2] | [1 | 2, 1 | 2, 4] | [2, 2, 2])
                | ('/', [1 | 2, 1 | 2, 2])
                | ('-', [4, 2])
                | (':', [1 | 2, 2] | [1 | 2, 2, 2])
        )
    });
    let words = || text.split([' ', '-', ',', '.']).take(8);
    let is_month = |word: &str| {
        let word = word.to_lowercase();
        MONTHS.split(' ').any(|month| word == month || word == month[..3])
    };
    is_numeric || (words().any(is_whole) && words().any(is_month))
}

/// The shortest text that reads back as the same number.
pub(crate) fn spell(value: f64) -> String {
    if value == 0.0 || (1e-5..1e16).contains(&value.abs()) {
        format!("{value}")
    } else {
        format!("{value:e}")
    }
}

/// A finite number, or an error that calls the text `what` and may point to `decimal_key`.
pub(crate) fn finite(text: &str, what: &str, decimal_key: Option<&str>) -> Result<f64, Error> {
    let refuse = |fault, cure| Err(Error::new(format!("{what} {} {fault}", quoted(text)), cure));
    match text.trim().parse::<f64>() {
        Ok(value) if value.is_finite() => Ok(value),
        Ok(_) => refuse("is not finite", "write a finite number".to_owned()),
        Err(_) if text == CHANGING => Err(Error::new(
            format!("{what} has {CHANGING}"),
            "keep one of them, or export the graph at one time",
        )),
        Err(_) if is_number(text) => {
            let option = decimal_key.map(|key| format!(", or set {key} to \",\" or \".\""));
            let cure = format!("write plain numbers such as 1234.5{}", option.unwrap_or_default());
            refuse("has an unclear decimal mark", cure)
        }
        Err(_) => refuse("is not a number", "write a number such as 1.5".to_owned()),
    }
}

/// Respells the numbers of a table as Rust reads them, and returns a note on what was assumed.
///
/// `1,234` alone could be either notation. Unless `chosen`, another cell or `likely` settles it,
/// it stays as it is, and is an error for whoever asks for it.
pub(crate) fn standardize(
    columns: &mut [Column],
    chosen: Option<Decimal>,
    likely: Option<Decimal>,
    decimal_key: &str,
) -> Option<String> {
    let mut numeric: Vec<&mut Column> = columns.iter_mut().filter(|c| is_numeric(c)).collect();
    let cells = || numeric.iter().flat_map(|column| column.cells());
    let is_unusual = |text: &str| !text.is_ascii() || text.contains([',', ' ', '\'']);
    if chosen != Some(Decimal::Comma) && !numeric.iter().any(|column| is_unusual(column.joined())) {
        let is_doubtful = chosen.is_none() && likely == Some(Decimal::Comma);
        return is_doubtful.then(|| doubtful_point(cells(), decimal_key)).flatten();
    }
    let has_comma = |cell: Cell<'_>| cell.text.contains(',') && is_quantity(cell.text);
    let decimal = match (chosen, evidence(cells())) {
        (Some(decimal), _) => decimal,
        (None, (true, true)) => return None,
        (None, (false, true)) => Decimal::Comma,
        (None, (false, false)) if cells().any(has_comma) => likely?,
        (None, _) => Decimal::Point,
    };
    let mut example = None;
    for column in &mut numeric {
        let mut respelled = Column::default();
        for cell in column.cells() {
            let plain = decimal.respell_quantity(cell.text);
            if let Some(plain) = &plain
                && example.is_none()
                && cell.text.contains(',')
            {
                example = Some(format!("{} on line {} as {plain}", quoted(cell.text), cell.line));
            }
            respelled.push(Cell { text: plain.as_deref().unwrap_or(cell.text), ..cell });
        }
        **column = respelled;
    }
    let example = example.filter(|_| chosen.is_none())?;
    Some(format!("read {example}, and other numbers likewise; set {decimal_key} if that is wrong"))
}

/// Whether a column is mostly numbers, to judge by its first cells.
pub(crate) fn is_numeric(column: &Column) -> bool {
    const SAMPLE: usize = 200;
    let numbers = column.cells().take(SAMPLE).filter(|cell| is_quantity(cell.text)).count();
    2 * numbers >= column.filled().min(SAMPLE)
}

/// Whether some cell can be read only with a decimal point, and some only with a comma.
fn evidence<'a>(cells: impl Iterator<Item = Cell<'a>>) -> (bool, bool) {
    let (mut point, mut comma) = (false, false);
    for cell in cells {
        if cell.text.contains(['.', ',']) {
            let as_point = Decimal::Point.respell_quantity(cell.text).is_some();
            let as_comma = Decimal::Comma.respell_quantity(cell.text).is_some();
            point |= as_point && !as_comma;
            comma |= as_comma && !as_point;
        }
    }
    (point, comma)
}

/// A note for a table whose only points, as in `1.234`, may well group thousands.
fn doubtful_point<'a>(cells: impl Iterator<Item = Cell<'a>>, decimal_key: &str) -> Option<String> {
    let mut pointed =
        cells.filter(|cell| cell.text.contains('.') && is_number(cell.text)).peekable();
    let cell = *pointed.peek()?;
    pointed.all(|cell| Decimal::Comma.respell(cell.text).is_some()).then(|| {
        format!(
            "took the point of {} on line {} as a decimal point; \
             set {decimal_key} = \",\" if it groups thousands",
            quoted(cell.text),
            cell.line
        )
    })
}
