//! DOT's words, strings and marks.

use std::borrow::Cow;

use crate::error::{Error, quoted};
use crate::read::cursor::Cursor;

#[derive(Debug, Clone, Default, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A name, number or keyword with no quotes.
    Word(&'a str),
    Text(Cow<'a, str>),
    Mark(char),
    Link {
        directed: bool,
    },
    #[default]
    End,
}

impl Token<'_> {
    pub fn is_keyword(&self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }
}

pub(super) fn next<'a>(text: &mut Cursor<'a>) -> Result<Token<'a>, Error> {
    skip_blanks(text)?;
    Ok(match text.rest.as_bytes() {
        [] => Token::End,
        [b'-', b'>' | b'-', ..] => Token::Link { directed: text.take(2) == "->" },
        [b'"', ..] => Token::Text(string(text)?),
        [b'<', ..] => Token::Text(html(text)?.into()),
        &[mark @ (b'{' | b'}' | b'[' | b']' | b'=' | b';' | b',' | b':' | b'+'), ..] => {
            text.take(1);
            Token::Mark(mark.into())
        }
        _ => Token::Word(word(text)?),
    })
}

fn skip_blanks(text: &mut Cursor<'_>) -> Result<(), Error> {
    loop {
        text.skip_blanks(&["#", "//"]);
        let Some(comment) = text.rest.strip_prefix("/*") else { return Ok(()) };
        text.take(comment.find("*/").ok_or_else(|| text.unclosed("a comment"))? + 4);
    }
}

fn word<'a>(text: &mut Cursor<'a>) -> Result<&'a str, Error> {
    let bytes = text.rest.as_bytes();
    let is_numeral = matches!(bytes, [b'0'..=b'9' | b'.' | b'-', ..]);
    let is_signed = |at: usize| matches!(bytes.get(at + 1), Some(b'0'..=b'9' | b'.'));
    let continues = |(at, c): (usize, char)| match c {
        '-' | '+' => {
            let may_have_sign = at == 0 || (is_numeral && matches!(bytes[at - 1], b'e' | b'E'));
            may_have_sign && is_signed(at)
        }
        // Graphviz would take the rest of the line as a comment, and lose its edges.
        '#' | '_' | '.' => true,
        _ => c.is_ascii_alphanumeric() || (!c.is_ascii() && !c.is_whitespace()),
    };
    match text.rest.char_indices().find(|&letter| !continues(letter)) {
        Some((0, mark)) => {
            let problem = format!("{} has no meaning here", quoted(&mark.to_string()));
            Err(Error::at(text.line, problem, "put the name that holds it in double quotes"))
        }
        // The hyphen of `node-1` would otherwise start a negative number.
        Some((at, '-')) if is_signed(at) => {
            Err(Error::at(text.line, "a name has a hyphen in it", "put it in double quotes"))
        }
        end => Ok(text.take(end.map_or(bytes.len(), |(at, _)| at))),
    }
}

fn string<'a>(text: &mut Cursor<'a>) -> Result<Cow<'a, str>, Error> {
    let mut bytes = text.rest.bytes().enumerate().skip(1);
    let end = loop {
        match bytes.next().ok_or_else(|| text.unclosed("a quote"))? {
            (at, b'"') => break at,
            (_, b'\\') => drop(bytes.next()),
            _ => {}
        }
    };
    let inside = &text.take(end + 1)[1..end];
    if !inside.contains('\\') {
        return Ok(inside.into());
    }
    Ok(inside.replace("\\\"", "\"").replace("\\\n", "").into())
}

fn html<'a>(text: &mut Cursor<'a>) -> Result<&'a str, Error> {
    let mut depth = 0_i64;
    let end = text.rest.bytes().position(|byte| {
        depth += i64::from(byte == b'<') - i64::from(byte == b'>');
        depth == 0
    });
    let end = end.ok_or_else(|| text.unclosed("a <"))?;
    Ok(&text.take(end + 1)[1..end])
}
