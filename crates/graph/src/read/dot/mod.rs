//! Graphviz's DOT, with chains, subgraphs as ends of edges, and scoped default attributes.

mod defaults;
mod lexer;

use std::borrow::Cow;
use std::ops::Range;

use ergonet_text::{count, counted};
use rustc_hash::{FxHashMap, FxHashSet};

use self::defaults::{Defaults, Setting};
use self::lexer::Token;
use super::Parsed;
use super::cursor::Cursor;
use crate::builder::{Builder, Owner};
use crate::error::Error;
use crate::limits;

/// Whether the text opens as `[strict] graph|digraph [name] {`.
pub(super) fn is_dot(text: &str) -> bool {
    Reader::new(text).and_then(|mut reader| reader.heading()).is_ok()
}

pub(super) fn read(text: &str) -> Result<Parsed, Error> {
    let mut reader = Reader::new(text)?;
    reader.heading()?;
    reader.statements(1)?;
    if ["graph", "digraph", "strict"].iter().any(|word| reader.token.is_keyword(word)) {
        reader.builder.note_further_graph(reader.text.line);
    } else if !matches!(reader.token, Token::End | Token::Mark(';')) {
        let cure = "remove it, or the extra } before it";
        return Err(Error::at(reader.text.line, "text follows the graph", cure));
    }
    if reader.repeats > 0 {
        let repeats = counted(reader.repeats, "repeated edge");
        let reason = if reader.strict_edges.is_some() {
            "the graph is strict"
        } else {
            "the key is the same"
        };
        reader.builder.notes.push(format!("dropped {repeats}, since {reason}"));
    }
    Ok(Parsed::uniform(reader.builder, Some(reader.directed)))
}

/// One end of an edge statement: a stretch of the mentions, or every part of a named subgraph.
enum End<'a> {
    Nodes(Range<usize>),
    Anonymous(Range<usize>),
    Named(Cow<'a, str>),
}

#[derive(Default)]
struct Reader<'a> {
    /// What follows the token.
    text: Cursor<'a>,
    token: Token<'a>,
    builder: Builder,
    directed: bool,
    /// In a strict graph, the edge between each pair.
    strict_edges: Option<FxHashMap<(u32, u32), u32>>,
    /// In any other graph, the edge of each pair and `key`.
    keyed_edges: FxHashMap<((u32, u32), Cow<'a, str>), u32>,
    repeats: usize,
    /// A number for each subgraph, by that of its parent and its name.
    scopes: FxHashMap<(usize, Cow<'a, str>), usize>,
    scope: usize,
    scopes_opened: usize,
    node_defaults: Defaults<'a>,
    edge_defaults: Defaults<'a>,
    /// Every mention of a node, in order.
    mentions: Vec<u32>,
    subgraphs: FxHashMap<Cow<'a, str>, Vec<Range<usize>>>,
    /// Steps spent on expanding subgraphs into edges, and the most allowed.
    work: usize,
    most_work: usize,
}

impl<'a> Reader<'a> {
    fn new(text: &'a str) -> Result<Self, Error> {
        let (builder, most_work) = (Builder::for_text(text), limits::implied_items(text.len()));
        let mut reader = Self { text: Cursor::new(text), builder, most_work, ..Self::default() };
        reader.advance()?;
        Ok(reader)
    }

    fn advance(&mut self) -> Result<Token<'a>, Error> {
        Ok(std::mem::replace(&mut self.token, lexer::next(&mut self.text)?))
    }

    fn accept(&mut self, mark: char) -> Result<bool, Error> {
        Ok(self.token == Token::Mark(mark) && self.advance().map(|_| true)?)
    }

    fn accept_keyword(&mut self, keyword: &str) -> Result<bool, Error> {
        Ok(self.token.is_keyword(keyword) && self.advance().map(|_| true)?)
    }

    fn expected(&self, what: &str) -> Error {
        if self.token == Token::End {
            let cure = "fetch it again, or add the missing }";
            return Error::at(self.text.line, "the file ends inside the graph", cure);
        }
        let problem = format!("{what} was expected here");
        Error::at(self.text.line, problem, "correct the DOT, or set graph.format")
    }

    fn id(&mut self) -> Result<Cow<'a, str>, Error> {
        let mut id = Cow::Borrowed("");
        loop {
            match &self.token {
                Token::Word(word) => id += *word,
                Token::Text(text) => id += text.clone(),
                _ => return Err(self.expected("a name")),
            }
            let is_quoted = matches!(self.advance()?, Token::Text(_));
            if !is_quoted || !self.accept('+')? {
                return Ok(id);
            }
        }
    }

    fn heading(&mut self) -> Result<(), Error> {
        self.strict_edges = self.accept_keyword("strict")?.then(FxHashMap::default);
        self.directed = self.accept_keyword("digraph")?;
        if !self.directed && !self.accept_keyword("graph")? {
            return Err(self.expected("\"graph\" or \"digraph\""));
        }
        if self.token != Token::Mark('{') {
            self.id()?;
        }
        if self.token == Token::Mark('{') { Ok(()) } else { Err(self.expected("{")) }
    }

    /// Reads from `{` to its `}`.
    fn statements(&mut self, depth: usize) -> Result<(), Error> {
        if depth > limits::DEPTH {
            return Err(limits::too_deep(self.text.line));
        }
        self.advance()?;
        while !self.accept('}')? {
            if self.accept_keyword("node")? {
                self.settings()?.into_iter().try_for_each(|s| self.node_defaults.set(s))?;
            } else if self.accept_keyword("edge")? {
                self.settings()?.into_iter().try_for_each(|s| self.edge_defaults.set(s))?;
            } else if self.accept_keyword("graph")? {
                self.settings()?;
            } else if !self.accept(';')? && !self.accept(',')? {
                self.statement(depth)?;
            }
        }
        Ok(())
    }

    fn statement(&mut self, depth: usize) -> Result<(), Error> {
        let Some(first) = self.end(depth)? else { return self.id().map(drop) };
        let (mut ends, mut lines) = (vec![first], Vec::new());
        while let Token::Link { directed } = self.token {
            if directed != self.directed {
                let cure = "use -> in a digraph, and -- in a graph";
                return Err(Error::at(self.text.line, "the edge is of the wrong kind", cure));
            }
            lines.push(self.text.line);
            self.advance()?;
            let end = self.end(depth)?;
            ends.push(end.ok_or_else(|| self.expected("a node"))?);
        }
        let settings = self.settings()?;
        if let [End::Nodes(mentions)] = ends.as_slice() {
            for &row in &self.mentions[mentions.clone()] {
                for setting in &settings {
                    setting.give_to(Owner::Node, row, &mut self.builder)?;
                }
            }
        }
        for (pair, line) in ends.windows(2).zip(lines) {
            let (sources, targets) = (self.members(&pair[0], line)?, self.members(&pair[1], line)?);
            self.spend(sources.len().saturating_mul(targets.len()), line)?;
            for &source in &sources {
                for &target in &targets {
                    self.edge(source, target, &settings, line)?;
                }
            }
        }
        Ok(())
    }

    /// A subgraph or a list of nodes, or `None` after `name =`, which sets a graph attribute.
    fn end(&mut self, depth: usize) -> Result<Option<End<'a>>, Error> {
        if self.accept_keyword("subgraph")? || self.token == Token::Mark('{') {
            return self.subgraph(depth).map(Some);
        }
        let start = self.mentions.len();
        loop {
            let (line, name) = (self.text.line, self.id()?);
            if self.accept('=')? {
                return Ok(None);
            }
            self.mention(&name, line)?;
            while self.accept(':')? {
                self.id()?;
            }
            if !self.accept(',')? || !matches!(self.token, Token::Word(_) | Token::Text(_)) {
                return Ok(Some(End::Nodes(start..self.mentions.len())));
            }
        }
    }

    fn subgraph(&mut self, depth: usize) -> Result<End<'a>, Error> {
        let name = (self.token != Token::Mark('{')).then(|| self.id()).transpose()?;
        let start = self.mentions.len();
        if self.token == Token::Mark('{') {
            self.scopes_opened += 1;
            let (parent, new) = (self.scope, self.scopes_opened);
            let scope =
                name.clone().map_or(new, |name| *self.scopes.entry((parent, name)).or_insert(new));
            let outer = (self.node_defaults.enter(scope), self.edge_defaults.enter(scope));
            self.scope = scope;
            self.statements(depth + 1)?;
            self.scope = parent;
            self.node_defaults.leave(scope, outer.0);
            self.edge_defaults.leave(scope, outer.1);
        }
        let mentions = start..self.mentions.len();
        let Some(name) = name else { return Ok(End::Anonymous(mentions)) };
        if !mentions.is_empty() {
            self.subgraphs.entry(name.clone()).or_default().push(mentions);
        }
        Ok(End::Named(name))
    }

    /// Any number of `[name = value, ...]` lists.
    fn settings(&mut self) -> Result<Vec<Setting<'a>>, Error> {
        let mut settings = Vec::new();
        while self.accept('[')? {
            while !self.accept(']')? {
                let (line, name) = (self.text.line, self.id()?);
                let value = match self.accept('=')? {
                    true => self.id()?,
                    // `weight=1,5` would otherwise be a weight of 1.
                    false if name.starts_with(|c: char| c.is_ascii_digit()) => {
                        let cure = "write numbers with a decimal point, and quote other values";
                        return Err(Error::at(line, "a number stands where a name should", cure));
                    }
                    false => "true".into(),
                };
                settings.push(Setting { name, value, line });
                while self.accept(',')? || self.accept(';')? {}
            }
        }
        Ok(settings)
    }

    fn mention(&mut self, name: &str, line: u32) -> Result<(), Error> {
        if name.is_empty() {
            return Err(Error::at(line, "a node has an empty name", "name it"));
        }
        let known = self.builder.names.len();
        let row = self.builder.node(name);
        self.mentions.push(row);
        if row as usize == known {
            for setting in &self.node_defaults.settings {
                setting.give_to(Owner::Node, row, &mut self.builder)?;
            }
        }
        Ok(())
    }

    fn members(&mut self, end: &End<'a>, line: u32) -> Result<Vec<u32>, Error> {
        let parts = match end {
            End::Nodes(mentions) => return Ok(self.mentions[mentions.clone()].to_vec()),
            End::Anonymous(mentions) => vec![mentions.clone()],
            End::Named(name) => self.subgraphs.get(name).cloned().unwrap_or_default(),
        };
        self.spend(parts.iter().map(Range::len).sum(), line)?;
        let mut seen = FxHashSet::default();
        let mentioned = parts.into_iter().flat_map(|part| &self.mentions[part]);
        Ok(mentioned.copied().filter(|&node| seen.insert(node)).collect())
    }

    fn spend(&mut self, work: usize, line: u32) -> Result<(), Error> {
        self.work = self.work.saturating_add(work);
        if self.work <= self.most_work {
            return Ok(());
        }
        let problem =
            format!("the subgraphs stand for over {} edges", count(self.most_work as u64));
        Err(Error::at(line, problem, "list the edges one by one, or use a generator"))
    }

    fn edge(
        &mut self,
        source: u32,
        target: u32,
        settings: &[Setting<'a>],
        line: u32,
    ) -> Result<(), Error> {
        let new = self.builder.edge_count() as u32;
        let pair =
            if self.directed || source <= target { (source, target) } else { (target, source) };
        let key = settings.iter().rfind(|setting| setting.name == "key");
        let row = match (&mut self.strict_edges, key) {
            (Some(edges), _) => *edges.entry(pair).or_insert(new),
            (None, Some(key)) => *self.keyed_edges.entry((pair, key.value.clone())).or_insert(new),
            (None, None) => new,
        };
        let defaults = if row == new {
            self.builder.edge(source, target, line);
            self.edge_defaults.settings.as_slice()
        } else {
            self.repeats += 1;
            &[]
        };
        for setting in defaults.iter().chain(settings) {
            setting.give_to(Owner::Edge, row, &mut self.builder)?;
        }
        Ok(())
    }
}
