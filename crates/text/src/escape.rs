//! Keeps users' text from being taken for a formula, a control sequence or a command.

use std::borrow::Cow;

/// A CSV cell that a spreadsheet shows as text: a would-be formula gets a leading apostrophe.
pub fn to_cell(text: &str) -> Cow<'_, str> {
    if looks_like_formula(text.trim_start_matches('\'')) {
        Cow::Owned(format!("'{text}"))
    } else {
        Cow::Borrowed(text)
    }
}

/// The inverse of [`to_cell`].
pub fn from_cell(cell: &str) -> &str {
    match cell.strip_prefix('\'') {
        Some(rest) if looks_like_formula(rest.trim_start_matches('\'')) => rest,
        _ => cell,
    }
}

fn looks_like_formula(text: &str) -> bool {
    let is_number = || text.parse::<f64>().is_ok_and(f64::is_finite);
    text.starts_with(['\t', '\r'])
        || (text.trim_start().starts_with(['=', '+', '-', '@']) && !is_number())
}

/// The text on one line, with control and direction-changing characters spelled out.
pub fn terminal(text: &str) -> Cow<'_, str> {
    let acts =
        |c: char| c.is_control() || matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    if !text.contains(acts) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::new();
    for c in text.chars() {
        if acts(c) {
            shown.extend(c.escape_default());
        } else {
            shown.push(c);
        }
    }
    Cow::Owned(shown)
}

/// The text as one word of a POSIX shell command.
pub fn shell_word(text: &str) -> Cow<'_, str> {
    let plain = |c: char| c.is_ascii_alphanumeric() || "_-./=:,+@".contains(c);
    if !text.is_empty() && text.chars().all(plain) {
        Cow::Borrowed(text)
    } else {
        Cow::Owned(format!("'{}'", text.replace('\'', r"'\''")))
    }
}

/// A path, fit to be shown and to be pasted into a command.
pub fn shell_path(path: &std::path::Path) -> String {
    terminal(&shell_word(&path.to_string_lossy())).into_owned()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn formulas_are_guarded_and_read_back() {
        assert_eq!(to_cell("=1+1"), "'=1+1");
        assert_eq!(to_cell("-5"), "-5");
        for name in ["=1+1", "'=1", "''@x", "'tis", "-5", "-inf", " =x", "a", ""] {
            assert_eq!(from_cell(&to_cell(name)), name);
        }
    }

    #[test]
    fn control_characters_are_spelled_out() {
        assert_eq!(terminal("é\u{1b}[2J\n"), r"é\u{1b}[2J\n");
    }

    #[test]
    fn shell_words_are_quoted_only_when_needed() {
        assert_eq!(shell_word("a/b.toml"), "a/b.toml");
        assert_eq!(shell_word("it's $x"), r"'it'\''s $x'");
    }
}
