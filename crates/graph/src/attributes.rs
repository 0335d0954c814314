//! Attributes of nodes or edges. They stay text until asked for, so unused ones cause no error.

use crate::names::NameList;

/// The attribute that holds an edge's unnamed number: a third column or a matrix entry.
pub(crate) const VALUE: &str = "value";

/// What a file says that an attribute holds.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum ValueType {
    Text,
    Boolean,
    Whole,
    Real,
}

impl ValueType {
    /// The type that GraphML or GEXF calls so.
    pub fn named(name: &str) -> Option<Self> {
        match name {
            "string" | "anyURI" => Some(Self::Text),
            "boolean" => Some(Self::Boolean),
            "int" | "integer" | "long" | "short" | "byte" => Some(Self::Whole),
            "float" | "double" => Some(Self::Real),
            _ => None,
        }
    }
}

/// One attribute. Only filled cells take room, and a row's later cell overrides its earlier one.
#[derive(Debug, Clone, Default)]
pub(crate) struct Column {
    text: String,
    slots: Vec<Slot>,
    pub value_type: Option<ValueType>,
}

#[derive(Debug, Clone, Copy)]
struct Slot {
    row: u32,
    line: u32,
    end: usize,
}

/// A filled cell. Its line is 0 if it comes from no file.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Cell<'a> {
    pub row: u32,
    pub line: u32,
    pub text: &'a str,
}

impl Column {
    pub const BYTES_A_CELL: usize = size_of::<Slot>();

    pub fn push(&mut self, Cell { row, line, text }: Cell<'_>) {
        if text.is_empty() {
            return;
        }
        if self.slots.last().is_some_and(|last| last.row == row) {
            self.slots.pop();
            self.text.truncate(self.slots.last().map_or(0, |slot| slot.end));
        }
        self.text.push_str(text);
        self.slots.push(Slot { row, line, end: self.text.len() });
    }

    /// Makes the column's type one that also holds a value of this type.
    pub fn admit(&mut self, new: ValueType) {
        use ValueType::{Real, Text, Whole};
        self.value_type = Some(match (self.value_type.unwrap_or(new), new) {
            (old, new) if old == new => old,
            (Whole | Real, Whole | Real) => Real,
            _ => Text,
        });
    }

    pub fn cells(&self) -> impl Iterator<Item = Cell<'_>> {
        self.slots.iter().scan(0, |start, slot| {
            let text = &self.text[std::mem::replace(start, slot.end)..slot.end];
            Some(Cell { row: slot.row, line: slot.line, text })
        })
    }

    pub fn filled(&self) -> usize {
        self.slots.len()
    }

    /// All the cells run together, for a quick search.
    pub fn joined(&self) -> &str {
        &self.text
    }

    pub fn texts(&self, rows: usize) -> Vec<Option<&str>> {
        let mut texts = vec![None; rows];
        self.cells().for_each(|cell| texts[cell.row as usize] = Some(cell.text));
        texts
    }

    /// Moves each row to its new place, or drops it if it has none.
    pub fn renumber(&mut self, new_row: impl Fn(u32) -> Option<u32>) {
        let moved = self.cells().filter_map(|cell| Some(Cell { row: new_row(cell.row)?, ..cell }));
        *self = Self { value_type: self.value_type, ..moved.collect() };
        self.settle();
    }

    /// Puts the cells in row order and drops the overridden ones.
    pub fn settle(&mut self) {
        if !self.slots.is_sorted_by_key(|slot| slot.row) {
            let mut cells: Vec<Cell<'_>> = self.cells().collect();
            cells.sort_by_key(|cell| cell.row);
            *self = Self { value_type: self.value_type, ..cells.into_iter().collect() };
        }
    }
}

impl<'a> FromIterator<Cell<'a>> for Column {
    fn from_iter<I: IntoIterator<Item = Cell<'a>>>(cells: I) -> Self {
        let mut column = Self::default();
        cells.into_iter().for_each(|cell| column.push(cell));
        column
    }
}

/// Named columns, in order of appearance.
#[derive(Debug, Clone, Default)]
pub(crate) struct Attributes {
    names: NameList,
    pub columns: Vec<Column>,
}

impl Attributes {
    /// The index of the column spelled exactly so, which is added if it is new.
    pub fn declare(&mut self, name: &str) -> usize {
        let index = self.names.intern(name) as usize;
        if index == self.columns.len() {
            self.columns.push(Column::default());
        }
        index
    }

    /// The columns that hold anything.
    pub fn iter(&self) -> impl Iterator<Item = (&str, &Column)> + Clone {
        self.names.iter().zip(&self.columns).filter(|(_, column)| column.filled() > 0)
    }

    pub fn names(&self) -> Vec<&str> {
        self.iter().map(|(name, _)| name).collect()
    }

    /// The column spelled so, or else spelled so in another case.
    pub fn find(&self, name: &str) -> Option<(&str, &Column)> {
        let lower = name.to_lowercase();
        let exact = self.iter().find(|(known, _)| *known == name);
        exact.or_else(|| self.iter().find(|(known, _)| known.to_lowercase() == lower))
    }

    pub fn set(&mut self, name: &str, column: Column) {
        let index = self.declare(name);
        self.columns[index] = column;
    }

    pub fn renumber(&mut self, new_row: impl Fn(u32) -> Option<u32>) {
        self.columns.iter_mut().for_each(|column| column.renumber(&new_row));
    }
}
