//! DOT's words, strings and marks.

use std::borrow::Cow;

use crate::error::{Error, quoted};
use crate::read::cursor::Cursor;

#[derive(Debug, Clone, PartialEq, Eq)]
pub(super) enum Token<'a> {
    /// A name, number or keyword with no quotes.
    Word(&'a str),
    Text(Cow<'a, str>),
    Mark(char),
    Link {
        directed: bool,
    },
    End,
}

impl Token<'_> {
    pub fn is_keyword(&self, keyword: &str) -> bool {
        matches!(self, Self::Word(word) if word.eq_ignore_ascii_case(keyword))
    }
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
        self.skip_blanks()?;
        Ok(match self.text.rest.as_bytes() {
            [] => Token::End,
            [b'-', b'>' | b'-', ..] => Token::Link { directed: self.text.take(2) == "->" },
            [b'"', ..] => Token::Text(self.string()?),
            [b'<', ..] => Token::Text(self.html()?.into()),
            &[mark @ (b'{' | b'}' | b'[' | b']' | b'=' | b';' | b',' | b':' | b'+'), ..] => {
                self.text.take(1);
                Token::Mark(mark.into())
            }
            _ => Token::Word(self.word()?),
        })
    }

    fn unclosed(&self, what: &str) -> Error {
        Error::at(
            self.text.line,
            format!("{what} is never closed"),
            "close it, or fetch the file again",
        )
    }

    fn skip_blanks(&mut self) -> Result<(), Error> {
        loop {
            self.text.take(self.text.rest.len() - self.text.rest.trim_start().len());
            let length = match self.text.rest.as_bytes() {
                [b'#', ..] | [b'/', b'/', ..] => {
                    self.text.rest.find('\n').unwrap_or(self.text.rest.len())
                }
                [b'/', b'*', ..] => {
                    self.text.rest[2..].find("*/").ok_or_else(|| self.unclosed("a comment"))? + 4
                }
                _ => return Ok(()),
            };
            self.text.take(length);
        }
    }

    fn word(&mut self) -> Result<&'a str, Error> {
        let bytes = self.text.rest.as_bytes();
        let is_numeral = matches!(bytes, [b'0'..=b'9' | b'.' | b'-', ..]);
        let continues = |(at, c): (usize, char)| match c {
            '-' | '+' => {
                let may_have_sign = at == 0 || (is_numeral && matches!(bytes[at - 1], b'e' | b'E'));
                may_have_sign && matches!(bytes.get(at + 1), Some(b'0'..=b'9' | b'.'))
            }
            // Graphviz would take the rest of the line as a comment, and lose its edges.
            '#' | '_' | '.' => true,
            _ => c.is_ascii_alphanumeric() || (!c.is_ascii() && !c.is_whitespace()),
        };
        let end = self.text.rest.char_indices().find(|&letter| !continues(letter));
        match end {
            Some((0, mark)) => {
                let problem = format!("{} has no meaning here", quoted(&mark.to_string()));
                Err(Error::at(
                    self.text.line,
                    problem,
                    "put the name that holds it in double quotes",
                ))
            }
            _ if self.has_inner_minus(end) => {
                let cure = "put it in double quotes";
                Err(Error::at(self.text.line, "a name has a hyphen in it", cure))
            }
            _ => Ok(self.text.take(end.map_or(bytes.len(), |(at, _)| at))),
        }
    }

    /// Whether a word stops at a hyphen that would otherwise start a negative number: `node-1`.
    fn has_inner_minus(&self, end: Option<(usize, char)>) -> bool {
        end.is_some_and(|(at, _)| {
            matches!(self.text.rest.as_bytes()[at..], [b'-', b'0'..=b'9' | b'.', ..])
        })
    }

    fn string(&mut self) -> Result<Cow<'a, str>, Error> {
        let mut bytes = self.text.rest.bytes().enumerate().skip(1);
        let end = loop {
            match bytes.next().ok_or_else(|| self.unclosed("a quote"))? {
                (at, b'"') => break at,
                (_, b'\\') => drop(bytes.next()),
                _ => {}
            }
        };
        let text = &self.text.take(end + 1)[1..end];
        if !text.contains('\\') {
            return Ok(text.into());
        }
        Ok(text.replace("\\\"", "\"").replace("\\\n", "").into())
    }

    fn html(&mut self) -> Result<&'a str, Error> {
        let mut depth = 0_i64;
        let end = self.text.rest.bytes().position(|byte| {
            depth += i64::from(byte == b'<') - i64::from(byte == b'>');
            depth == 0
        });
        let end = end.ok_or_else(|| self.unclosed("a <"))?;
        Ok(&self.text.take(end + 1)[1..end])
    }
}
