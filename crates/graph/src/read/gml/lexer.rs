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

pub(super) struct Lexer<'a> {
    text: Cursor<'a>,
}

impl<'a> Lexer<'a> {
    pub fn new(text: &'a str) -> Self {
        Self { text: Cursor::new(text) }
    }

    /// The line of the latest token.
    pub fn line(&self) -> u32 {
        self.text.line
    }

    pub fn next(&mut self) -> Result<Token<'a>, Error> {
        loop {
            self.text.take(self.text.rest.len() - self.text.rest.trim_start().len());
            if !self.text.rest.starts_with('#') {
                break;
            }
            self.text.take(self.text.rest.find('\n').unwrap_or(self.text.rest.len()));
        }
        let ends_word = |c: char| c.is_whitespace() || matches!(c, '[' | ']' | '"');
        Ok(match self.text.rest.chars().next() {
            None => Token::End,
            Some(bracket @ ('[' | ']')) => {
                self.text.take(1);
                if bracket == '[' { Token::Open } else { Token::Close }
            }
            Some('"') => {
                let length = self.text.rest[1..].find('"').ok_or_else(|| {
                    Error::at(
                        self.text.line,
                        "a quote is never closed",
                        "close it, or fetch the file again",
                    )
                })?;
                Token::Text(unescaped(&self.text.take(length + 2)[1..=length]))
            }
            Some(_) => Token::Word(
                self.text.take(self.text.rest.find(ends_word).unwrap_or(self.text.rest.len())),
            ),
        })
    }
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
