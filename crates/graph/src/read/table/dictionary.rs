//! The Python dictionaries that networkx writes after an edge: `{'weight': 1.5, 'kind': 'road'}`.

/// The keys and values, or `None` if this is no dictionary. Python's `None` becomes empty text.
pub(super) fn entries(text: &str) -> Option<Vec<(&str, &str)>> {
    let mut rest = text.strip_prefix('{')?.strip_suffix('}')?.trim();
    let mut entries = Vec::new();
    while !rest.is_empty() {
        let (key, after_key) = split_outside_brackets(rest, b':')?;
        let (value, after_value) = split_outside_brackets(after_key?, b',')?;
        entries.push((plain_value(key), plain_value(value)));
        rest = after_value.unwrap_or_default().trim();
    }
    Some(entries)
}

/// The text before the mark and, if there is a mark, after it. `None` if a bracket is unmatched.
fn split_outside_brackets(text: &str, mark: u8) -> Option<(&str, Option<&str>)> {
    let (mut depth, mut quote) = (0_usize, None);
    let mut bytes = text.bytes().enumerate();
    while let Some((at, byte)) = bytes.next() {
        match (quote, byte) {
            (Some(_), b'\\') => drop(bytes.next()),
            (Some(open), _) => quote = quote.filter(|_| byte != open),
            (None, b'\'' | b'"') => quote = Some(byte),
            (None, b'{' | b'[' | b'(') => depth += 1,
            (None, b'}' | b']' | b')') => depth = depth.checked_sub(1)?,
            (None, _) if byte == mark && depth == 0 => {
                return Some((&text[..at], Some(&text[at + 1..])));
            }
            (None, _) => {}
        }
    }
    (depth == 0 && quote.is_none()).then_some((text, None))
}

fn plain_value(text: &str) -> &str {
    let text = text.trim();
    let in_quotes = |quote| text.strip_prefix(quote)?.strip_suffix(quote);
    // NumPy 2 prints its numbers as `np.float64(1.5)`.
    let in_numpy = || text.strip_prefix("np.")?.split_once('(')?.1.strip_suffix(')');
    match text {
        "None" => "",
        _ => in_quotes('\'').or_else(|| in_quotes('"')).or_else(in_numpy).unwrap_or(text),
    }
}
