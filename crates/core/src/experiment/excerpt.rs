//! Points at a place in an experiment file.

use std::ops::Range;

use ergonet_text::terminal;
use toml::de::{DeTable, DeValue};

use super::keys;
use crate::Error;

/// An experiment file's text.
#[derive(Debug)]
pub(crate) struct Text {
    pub name: String,
    pub content: String,
}

impl Text {
    pub fn syntax_error(&self, error: &toml::de::Error) -> Error {
        let (place, excerpt) = self.show(error.span());
        let cure = if self.content.contains('=') {
            "an experiment file is TOML, where texts stand in straight quotes and the decimal mark is a point"
        } else {
            "if this is a graph file, give it with --graph"
        };
        Error::new(format!("{place}: {}; {cure}{excerpt}", terminal(error.message())))
    }

    /// `file:line:column` of a key, or of the nearest table around it, and an excerpt.
    pub fn find(&self, key: &str) -> (String, String) {
        let Ok(root) = DeTable::parse(&self.content) else { return self.show(None) };
        let root = DeValue::Table(root.into_inner());
        let (mut value, mut span) = (&root, None);
        for part in keys::parts(key) {
            let found = match value {
                DeValue::Table(table) => {
                    table.iter().find(|(name, _)| name.get_ref() == part).map(|(name, inner)| {
                        // A table's span may start before its name.
                        (
                            inner,
                            name.span().start.min(inner.span().start)
                                ..inner.span().end.max(name.span().end),
                        )
                    })
                }
                DeValue::Array(items) => part
                    .parse()
                    .ok()
                    .and_then(|place: usize| items.get(place))
                    .map(|item| (item, item.span())),
                _ => None,
            };
            let Some((inner, inner_span)) = found else { break };
            (value, span) = (inner.get_ref(), Some(inner_span));
        }
        self.show(span)
    }

    fn show(&self, span: Option<Range<usize>>) -> (String, String) {
        const CONTEXT: usize = 70;
        let Some(span) = span else { return (self.name.clone(), String::new()) };
        let (before, after) = self.content.split_at(self.content.floor_char_boundary(span.start));
        let line = before.matches('\n').count() + 1;
        let lead: Vec<char> = before.rsplit('\n').next().unwrap_or_default().chars().collect();
        let rest: String = after.lines().next().unwrap_or_default().chars().take(CONTEXT).collect();
        let marked = rest[..rest.floor_char_boundary(span.len())].chars().count().max(1);
        let shown = |text: &str| terminal(&text.replace('\t', " ")).into_owned();
        let shown_lead = shown(&String::from_iter(&lead[lead.len().saturating_sub(CONTEXT)..]));
        let (indent, marks) = (" ".repeat(shown_lead.chars().count()), "^".repeat(marked));
        (
            format!("{}:{line}:{}", self.name, lead.len() + 1),
            format!("\n{line:>5} | {shown_lead}{}\n      | {indent}{marks}", shown(&rest)),
        )
    }
}
