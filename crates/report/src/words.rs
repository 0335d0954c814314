//! Users' text, made fit to show. The templates escape markup; this deals with what they let through.

use ergonet_text::{number, terminal};

/// Room for any name that a person would choose.
pub(crate) const NAME_LENGTH: usize = 80;

/// One line with nothing that XML forbids, cut in the middle if it is longer than `limit`
/// characters. Long names tend to differ at their ends.
pub(crate) fn shown(text: &str, limit: usize) -> String {
    let line = terminal(text).replace(['\u{fffe}', '\u{ffff}'], "\u{fffd}");
    let length = line.chars().count();
    if length <= limit {
        return line;
    }
    let tail = limit / 3;
    let head = limit.saturating_sub(tail + 1);
    line.chars().take(head).chain(['…']).chain(line.chars().skip(length - tail)).collect()
}

/// The text, cut to at most `room` pixels in the pictures' type.
pub(crate) fn fitted(text: &str, room: f64) -> String {
    let mut line = shown(text, NAME_LENGTH);
    for limit in (1..line.chars().count()).rev() {
        if width(&line) <= room {
            break;
        }
        line = shown(text, limit);
    }
    line
}

/// At most about how many pixels the text takes in 12-pixel type. These are the widths of DejaVu
/// Sans, which stands in where Helvetica is missing, and is the widest that does.
pub(crate) fn width(text: &str) -> f64 {
    let advance = |c: char| match c {
        ' ' | '.' | ',' | ':' | '\'' | 'i' | 'j' | 'l' | 'I' | '/' => 4.0,
        'f' | 'r' | 't' | '(' | ')' | '-' => 4.9,
        'c' | 's' | 'z' | '_' => 6.6,
        'w' | '=' | '+' | '−' | '×' | '<' | '>' | '#' | '&' | '~' | '^' => 10.1,
        'm' | 'M' | 'W' | '%' | '@' | '…' => 12.0,
        '\u{2e80}'.. => 15.0,
        'A'..='Z' => 9.5,
        _ if c.is_ascii() => 7.7,
        _ => 9.5,
    };
    text.chars().map(advance).sum()
}

/// A name as part of a file's name.
pub(crate) fn slug(name: &str) -> String {
    let safe = |c: char| if c.is_ascii_alphanumeric() { c.to_ascii_lowercase() } else { '-' };
    name.chars().take(60).map(safe).collect()
}

/// A number for a table, with a dash where it is not known.
pub(crate) fn cell(value: Option<f64>, digits: usize) -> String {
    value.map_or_else(|| "–".to_owned(), |value| number(value, digits))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_names_keep_both_ends() {
        assert_eq!(shown("https://example.org/page/17", 10), "https:…/17");
        assert!(width(&fitted(&"W".repeat(500), 60.0)) <= 60.0);
    }
}
