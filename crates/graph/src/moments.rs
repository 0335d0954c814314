//! Times as files spell them, exact to the nanosecond.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use toml_datetime::{Datetime, Offset};

use crate::error::{Error, quoted};
use crate::notation::{finite, is_date, is_whole};

pub(crate) const SECOND: i128 = 1_000_000_000;
const DAY: i128 = 86_400 * SECOND;

/// What the numbers in a column of times count.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
pub enum TimeUnit {
    /// Seconds.
    #[default]
    S,
    /// Milliseconds.
    Ms,
    /// Microseconds.
    Us,
    /// Nanoseconds.
    Ns,
    /// Minutes.
    Min,
    /// Hours.
    H,
    /// Days.
    D,
}

impl TimeUnit {
    /// Each unit's nanoseconds and its words, of which the first is its name in an experiment.
    const TABLE: [(Self, i128, &[&str]); 7] = [
        (Self::S, SECOND, &["s", "sec", "secs", "second", "seconds"]),
        (Self::Ms, 1_000_000, &["ms", "msec", "millis", "milliseconds"]),
        (Self::Us, 1_000, &["us", "µs", "usec", "micros", "microseconds"]),
        (Self::Ns, 1, &["ns", "nanos", "nanoseconds"]),
        (Self::Min, 60 * SECOND, &["min", "mins", "minute", "minutes"]),
        (Self::H, 3600 * SECOND, &["h", "hr", "hour", "hours"]),
        (Self::D, DAY, &["d", "day", "days"]),
    ];

    pub(crate) fn called(word: &str) -> Option<Self> {
        Self::TABLE.iter().find(|(.., words)| words.contains(&word)).map(|&(unit, ..)| unit)
    }

    pub(crate) fn name(self) -> &'static str {
        Self::TABLE[self as usize].2[0]
    }

    fn nanos(self) -> i128 {
        Self::TABLE[self as usize].1
    }
}

/// How a time is written. Times of two kinds cannot be compared.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Number,
    LocalDate,
    ZonedDate,
}

impl Kind {
    pub fn description(self) -> &'static str {
        match self {
            Self::Number => "a number",
            Self::LocalDate => "a date with no time zone",
            Self::ZonedDate => "a date with a time zone",
        }
    }
}

/// The kind of a time, and its nanoseconds from 0, or from 1970 if it is a date.
pub(crate) fn moment(text: &str, unit: TimeUnit, role: &str) -> Result<(Kind, i128), Error> {
    let text = text.trim();
    if let Some(moment) = number(text, unit).map(|n| (Kind::Number, n)).or_else(|| date(text)) {
        return Ok(moment);
    }
    let what = format!("the {role}");
    let parts: Vec<&str> = text.split(['/', '.', '-', ' ']).take(3).collect();
    let may_be_month = |part: &str| part.parse().is_ok_and(|month: u8| month <= 12);
    let fault = match parts[..] {
        [first, second, _] if is_date(text) && may_be_month(first) && may_be_month(second) => {
            "could have its day or its month first"
        }
        _ if is_date(text) => "is no valid date in ISO 8601 form",
        _ if text.parse::<f64>().is_ok() || crate::notation::is_number(text) => {
            finite(text, &what, Some("graph.decimal"))?;
            "is too large"
        }
        _ => "is neither a number nor a date",
    };
    let cure = "write seconds, or a date such as 2024-03-25 or 2024-03-25T14:30:00";
    Err(Error::new(format!("{what} {} {fault}", quoted(text)), cure))
}

/// The nanoseconds that a time stands for: a date alone is its whole day.
pub(crate) fn extent(text: &str, kind: Kind) -> i128 {
    if kind == Kind::Number || text.contains(':') { 1 } else { DAY }
}

/// A decimal number, which may have a unit of its own. An `f64` would round a Unix time.
fn number(text: &str, unit: TimeUnit) -> Option<i128> {
    const MOST_DIGITS: i128 = 10_i128.pow(23);
    let bare = text.trim_end_matches(char::is_alphabetic);
    let unit = if bare == text { unit } else { TimeUnit::called(&text[bare.len()..])? };
    let bare = bare.trim_end();
    let (decimal, exponent) = bare.split_once(['e', 'E']).unwrap_or((bare, "0"));
    let sign = if decimal.starts_with('-') { -1 } else { 1 };
    let decimal = decimal.strip_prefix(['-', '+']).unwrap_or(decimal);
    let (whole, fraction) = decimal.split_once('.').unwrap_or((decimal, ""));
    let mut power = i64::from(exponent.parse::<i32>().ok()?) - fraction.len() as i64;
    let mut digits = None;
    for digit in whole.chars().chain(fraction.chars()) {
        let (digit, digits) = (digit.to_digit(10)?, digits.get_or_insert(0));
        if *digits < MOST_DIGITS {
            *digits = *digits * 10 + i128::from(digit);
        } else {
            power += 1;
        }
    }
    let (nanos, scale) = (digits? * unit.nanos(), 10_i128.pow(power.abs().min(38) as u32));
    let nanos = if power < 0 { (nanos + scale / 2) / scale } else { nanos.checked_mul(scale)? };
    // Room for sums and differences.
    (nanos < i128::MAX / 4).then_some(sign * nanos)
}

fn date(text: &str) -> Option<(Kind, i128)> {
    let parsed = text.parse().or_else(|_| as_rfc_3339(text).unwrap_or_default().parse());
    let Datetime { date, time, offset } = parsed.ok()?;
    let date = date?;
    let mut nanos = days(date.year.into(), date.month.into(), date.day.into()) * DAY;
    if let Some(time) = time {
        let minutes = i128::from(time.hour) * 60 + i128::from(time.minute);
        nanos += (minutes * 60 + i128::from(time.second)) * SECOND + i128::from(time.nanosecond);
    }
    Some(match offset {
        None => (Kind::LocalDate, nanos),
        Some(Offset::Z) => (Kind::ZonedDate, nanos),
        Some(Offset::Custom { minutes }) => {
            (Kind::ZonedDate, nanos - i128::from(minutes) * 60 * SECOND)
        }
    })
}

/// Respells the other dates that start with their year: `2024/3/5 9:30 +0100`.
fn as_rfc_3339(text: &str) -> Option<String> {
    let (day, rest) = text.split_once(['T', ' ']).unwrap_or((text, ""));
    let [year, month, day] = day.split(['-', '/', '.']).collect::<Vec<_>>()[..] else {
        return None;
    };
    let day = format!("{year}-{month:0>2}-{day:0>2}");
    let rest = rest.replace(' ', "").replace(',', ".").replace("UTC", "Z").replace("GMT", "Z");
    let (clock, zone) = rest.split_at(rest.find(['+', '-', 'Z']).unwrap_or(rest.len()));
    let Some((hour, minutes)) = clock.split_once(':') else {
        return rest.is_empty().then_some(day);
    };
    let seconds = if minutes.contains(':') { "" } else { ":00" };
    let zone = match zone.len() {
        3 | 5 if is_whole(&zone[1..]) => format!("{}:{:0>2}", &zone[..3], &zone[3..]),
        _ => zone.to_owned(),
    };
    Some(format!("{day}T{hour:0>2}:{minutes}{seconds}{zone}"))
}

/// Days from 1970 in the Gregorian calendar.
fn days(year: i64, month: i64, day: i64) -> i128 {
    // A year that starts in March has its leap day last.
    let (year, month) = if month > 2 { (year, month - 3) } else { (year - 1, month + 9) };
    let leap_days = year.div_euclid(4) - year.div_euclid(100) + year.div_euclid(400);
    (365 * year + leap_days + (153 * month + 2) / 5 + day - 719_469).into()
}

/// A Unix time as a date, to the second, if it is before the year 10000.
pub(crate) fn spell_unix_time(nanos: i128) -> Option<String> {
    let (today, second) = (nanos / DAY, nanos % DAY / SECOND);
    let year = (1970..10_000).find(|&year| days(year + 1, 1, 1) > today)?;
    let month = (1..=12).rfind(|&month| days(year, month, 1) <= today)?;
    let day = today - days(year, month, 0);
    let (hour, minute, second) = (second / 3600, second / 60 % 60, second % 60);
    Some(format!("{year}-{month:02}-{day:02}T{hour:02}:{minute:02}:{second:02}Z"))
}

/// Nanoseconds as seconds, with no digit lost.
pub(crate) fn spell_seconds(nanos: u64) -> String {
    let text = format!("{}.{:09}", nanos / SECOND as u64, nanos % SECOND as u64);
    text.trim_end_matches('0').trim_end_matches('.').to_owned()
}
