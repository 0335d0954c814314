//! GML: nested lists of keys and values.

mod lexer;

use std::borrow::Cow;

use self::lexer::Token;
use super::Parsed;
use super::cursor::Cursor;
use super::roster::{Roster, name_by_labels};
use crate::attributes::{Cell, ValueType};
use crate::builder::{Builder, Owner};
use crate::error::{Error, quoted};
use crate::graph::Direction;
use crate::limits;
use crate::notation::number_type;

/// A key with its value, which is `None` if a list opens there.
struct Pair<'a> {
    key: &'a str,
    value: Option<Cow<'a, str>>,
    is_quoted: bool,
    line: u32,
}

impl Pair<'_> {
    fn is(&self, key: &str) -> bool {
        self.key.eq_ignore_ascii_case(key)
    }

    fn text(&self) -> &str {
        self.value.as_deref().unwrap_or_default()
    }

    fn give_to(&self, owner: Owner, row: u32, builder: &mut Builder) -> Result<(), Error> {
        let text = self.text();
        let value_type = if self.is_quoted { ValueType::Text } else { number_type(text) };
        builder.typed_cell(owner, self.key, Cell { row, line: self.line, text }, Some(value_type))
    }

    fn flag(&self) -> Result<bool, Error> {
        match self.text().to_lowercase().as_str() {
            "1" | "true" => Ok(true),
            "0" | "false" => Ok(false),
            other => {
                Err(Error::at(self.line, format!("directed is {}", quoted(other)), "write 0 or 1"))
            }
        }
    }
}

#[derive(Default)]
struct Reader<'a> {
    text: Cursor<'a>,
    /// The line on which each open list starts.
    open_lists: Vec<u32>,
    builder: Builder,
    roster: Roster,
    /// What each edge says of its own direction.
    directed: Vec<Option<bool>>,
}

pub(super) fn read(text: &str) -> Result<Parsed, Error> {
    let builder = Builder::for_text(text);
    let mut reader = Reader { text: Cursor::new(text), builder, ..Reader::default() };
    let mut directed = None;
    while let Some(pair) = reader.pair()? {
        match (pair.value.is_none(), pair.is("graph"), directed) {
            (false, ..) => {}
            (true, true, None) => directed = Some(reader.graph()?),
            (true, true, Some(_)) => {
                reader.builder.note_further_graph(pair.line);
                break;
            }
            (true, false, _) if pair.is("node") || pair.is("edge") => {
                let problem = format!("the {} stands outside the graph", pair.key);
                return Err(Error::at(pair.line, problem, "remove the extra ] before it"));
            }
            (true, false, _) => reader.skip_list()?,
        }
    }
    let directed = directed.ok_or_else(|| {
        Error::new("there is no \"graph [\" in this GML", "check the file, or set graph.format")
    })?;
    let each = reader.directed.into_iter().map(|own| own.unwrap_or(directed)).collect();
    let mut graph = reader.builder.finish(Direction::each_or(each, directed));
    reader.roster.arrange(&mut graph)?;
    name_by_labels(&mut graph);
    Ok(Parsed::stated(graph))
}

impl<'a> Reader<'a> {
    /// The next pair, or `None` where the current list or the file ends.
    fn pair(&mut self) -> Result<Option<Pair<'a>>, Error> {
        let token = lexer::next(&mut self.text)?;
        let line = self.text.line;
        let key = match (token, self.open_lists.last()) {
            (Token::Word(key), _) if key.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                key
            }
            (Token::End, None) => return Ok(None),
            (Token::Close, Some(_)) => {
                self.open_lists.pop();
                return Ok(None);
            }
            (Token::End, Some(opened)) => {
                let problem = format!("the file ends inside the list opened on line {opened}");
                return Err(Error::at(line, problem, "fetch it again, or add the missing ]"));
            }
            _ => {
                let cure = "write each key before its value, quote text, and match the brackets";
                return Err(Error::at(line, "a key was expected here", cure));
            }
        };
        let token = lexer::next(&mut self.text)?;
        let is_quoted = matches!(token, Token::Text(_));
        let value = match token {
            Token::Word(word) => Some(word.into()),
            Token::Text(text) => Some(text),
            Token::Open if self.open_lists.len() == limits::DEPTH => {
                return Err(limits::too_deep(line));
            }
            Token::Open => {
                self.open_lists.push(line);
                None
            }
            Token::Close | Token::End => {
                let problem = format!("the key {} has no value", quoted(key));
                let cure = "give it one, and quote text that has spaces";
                return Err(Error::at(line, problem, cure));
            }
        };
        Ok(Some(Pair { key, value, is_quoted, line }))
    }

    fn skip_list(&mut self) -> Result<(), Error> {
        let depth = self.open_lists.len();
        while self.open_lists.len() >= depth {
            self.pair()?;
        }
        Ok(())
    }

    /// Reads the graph's list, and returns whether it is directed.
    fn graph(&mut self) -> Result<bool, Error> {
        let mut directed = false;
        while let Some(pair) = self.pair()? {
            match pair.value {
                Some(_) if pair.is("directed") => directed = pair.flag()?,
                Some(_) => {}
                None if pair.is("node") => self.node(pair.line)?,
                None if pair.is("edge") => self.edge(pair.line)?,
                None => self.skip_list()?,
            }
        }
        Ok(directed)
    }

    /// The plain values of a node or an edge. Lists within it, such as `graphics`, are skipped.
    fn record(&mut self) -> Result<Vec<Pair<'a>>, Error> {
        let mut pairs = Vec::new();
        while let Some(pair) = self.pair()? {
            if pair.value.is_some() {
                pairs.push(pair);
            } else if pair.is("node") || pair.is("edge") {
                let problem = format!("the {} stands inside another", pair.key);
                return Err(Error::at(pair.line, problem, "add the missing ] before it"));
            } else {
                self.skip_list()?;
            }
        }
        Ok(pairs)
    }

    fn node(&mut self, line: u32) -> Result<(), Error> {
        let pairs = self.record()?;
        let row = self.roster.declare(&mut self.builder, only(&pairs, "id", line)?, line)?;
        for pair in pairs.iter().filter(|pair| !pair.is("id")) {
            pair.give_to(Owner::Node, row, &mut self.builder)?;
        }
        Ok(())
    }

    fn edge(&mut self, line: u32) -> Result<(), Error> {
        let pairs = self.record()?;
        let source = self.builder.node(only(&pairs, "source", line)?);
        let target = self.builder.node(only(&pairs, "target", line)?);
        let row = self.builder.edge(source, target, line);
        let mut directed = None;
        for pair in pairs.iter().filter(|pair| !pair.is("source") && !pair.is("target")) {
            if pair.is("directed") {
                directed = Some(pair.flag()?);
            } else {
                pair.give_to(Owner::Edge, row, &mut self.builder)?;
            }
        }
        self.directed.push(directed);
        Ok(())
    }
}

fn only<'a>(pairs: &'a [Pair<'_>], key: &str, line: u32) -> Result<&'a str, Error> {
    let mut found = pairs.iter().filter(|pair| pair.is(key));
    match (found.next(), found.next()) {
        (Some(pair), None) => Ok(pair.text()),
        (Some(_), Some(again)) => {
            Err(Error::at(again.line, format!("the {key} is repeated"), "keep one"))
        }
        (None, _) => Err(Error::at(line, format!("the list has no {key}"), "give it one")),
    }
}
