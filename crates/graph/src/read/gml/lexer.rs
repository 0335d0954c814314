//! GML's words, strings and brackets.

use std::borrow::Cow;

use crate::error::Error;
use crate::read::cursor::Cursor;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Token<'a> {
    Word(&'a str),
    Text(Cow<'a, str>),
    Open,
    Close,
    End,
}

pub(super) fn next<'a>(text: &mut Cursor<'a>) -> Result<Token<'a>, Error> {
    text.skip_blanks(&["#"]);
    let ends_word = |c: char| c.is_whitespace() || matches!(c, '[' | ']' | '"');
    Ok(match text.rest.chars().next() {
        None => Token::End,
        Some('[' | ']') => {
            if text.take(1) == "[" {
                Token::Open
            } else {
                Token::Close
            }
        }
        Some('"') => {
            let length = text.rest[1..].find('"').ok_or_else(|| text.unclosed("a quote"))?;
            Token::Text(unescaped(&text.take(length + 2)[1..=length]))
        }
        Some(_) => Token::Word(text.take_until(ends_word)),
    })
}

/// Names of the letters from U+00C0 to U+00FF, which GML writes as entities.
const LATIN_ENTITIES: &str = "Agrave Aacute Acirc Atilde Auml Aring AElig Ccedil Egrave Eacute \
    Ecirc Euml Igrave Iacute Icirc Iuml ETH Ntilde Ograve Oacute Ocirc Otilde Ouml times Oslash \
    Ugrave Uacute Ucirc Uuml Yacute THORN szlig agrave aacute acirc atilde auml aring aelig ccedil \
    egrave eacute ecirc euml igrave iacute icirc iuml eth ntilde ograve oacute ocirc otilde ouml \
    divide oslash ugrave uacute ucirc uuml yacute thorn yuml";

/// Replaces the entities. Any other `&` is itself, as real files have it.
fn unescaped(text: &str) -> Cow<'_, str> {
    let Some((plain, escaped)) = text.split_once('&') else { return text.into() };
    let mut plain = plain.to_owned();
    for piece in escaped.split('&') {
        let known = piece.split_once(';').and_then(|(name, rest)| Some((entity(name)?, rest)));
        let (first, rest) = known.unwrap_or(('&', piece));
        plain.push(first);
        plain.push_str(rest);
    }
    plain.into()
}

fn entity(name: &str) -> Option<char> {
    let code = match name {
        "amp" => '&'.into(),
        "quot" => '"'.into(),
        "apos" => '\''.into(),
        "lt" => '<'.into(),
        "gt" => '>'.into(),
        _ if name.starts_with("#x") => u32::from_str_radix(&name[2..], 16).ok()?,
        _ if name.starts_with('#') => name[1..].parse().ok()?,
        _ => 0xc0 + LATIN_ENTITIES.split(' ').position(|known| known == name)? as u32,
    };
    char::from_u32(code).filter(|&c| c != '\0')
}
