//! Default attributes, which hold to the end of their subgraph and again when it is reopened.

use std::borrow::Cow;

use rustc_hash::FxHashMap;

use crate::attributes::Cell;
use crate::builder::{Builder, Owner};
use crate::error::Error;

pub(super) struct Setting<'a> {
    pub name: Cow<'a, str>,
    pub value: Cow<'a, str>,
    pub line: u32,
}

impl Setting<'_> {
    pub fn give_to(&self, owner: Owner, row: u32, builder: &mut Builder) -> Result<(), Error> {
        builder.typed_cell(
            owner,
            &self.name,
            Cell { row, line: self.line, text: &self.value },
            None,
        )
    }
}

#[derive(Default)]
pub(super) struct Defaults<'a> {
    /// Those in force, the innermost last.
    pub settings: Vec<Setting<'a>>,
    /// Where those of the current subgraph start.
    scope: usize,
    /// Those of each subgraph that is closed.
    kept: FxHashMap<usize, Vec<Setting<'a>>>,
}

impl<'a> Defaults<'a> {
    pub fn set(&mut self, setting: Setting<'a>) -> Result<(), Error> {
        const MOST: usize = 1000;
        let is_full = self.settings.len() >= MOST;
        match self.settings[self.scope..].iter_mut().find(|old| old.name == setting.name) {
            Some(old) => *old = setting,
            None if is_full => {
                let problem = format!("there are over {MOST} default attributes");
                return Err(Error::at(setting.line, problem, "remove those that are not needed"));
            }
            None => self.settings.push(setting),
        }
        Ok(())
    }

    /// Enters a subgraph, and returns what `leave` needs.
    pub fn enter(&mut self, subgraph: usize) -> usize {
        let outer_scope = std::mem::replace(&mut self.scope, self.settings.len());
        self.settings.extend(self.kept.remove(&subgraph).unwrap_or_default());
        outer_scope
    }

    pub fn leave(&mut self, subgraph: usize, outer_scope: usize) {
        let own = self.settings.split_off(std::mem::replace(&mut self.scope, outer_scope));
        if !own.is_empty() {
            self.kept.insert(subgraph, own);
        }
    }
}
