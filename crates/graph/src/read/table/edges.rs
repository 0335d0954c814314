//! Edge lists and CSV: an edge a row.

mod choice;
mod columns;
mod ends;
mod first_row;
mod one;
mod profile;
mod row_names;

use ergonet_text::counted;

use self::columns::Columns;
use self::first_row::{question_counting_row, question_first_row};
use super::preamble::Preamble;
use super::rows::Row;
use super::{Table, dictionary};
use crate::builder::Builder;
use crate::error::{Error, quoted};
use crate::graph::Direction;
use crate::notation::is_quantity;
use crate::read::{Delimiter, Parsed, ReadOptions};

pub(in crate::read) fn read(mut table: Table<'_>, options: &ReadOptions) -> Result<Parsed, Error> {
    let preamble = Preamble::read(table.text);
    if table.is_from_the_one() {
        table.skip_messages();
    }
    let columns = Columns::take(&mut table, &preamble, options)?;
    let may_have_header = columns.header_line.is_none() && table.options.header.is_none();
    if may_have_header {
        question_counting_row(&mut table)?;
    }
    settle_hash_names(&mut table, &columns);
    // Most rows may have an empty end.
    let least_width = columns.times.and_then(|it| it.end).map_or(0, |at| at + 1);
    let mut reader = Reader {
        builder: Builder::for_text(table.text),
        columns: &columns,
        table: &table,
        is_bipartite: preamble.is_bipartite,
        usual_width: table.usual_width().max(least_width),
        attributes: Vec::new(),
        directed: Vec::new(),
    };
    let (mut rows, mut row) = (table.rows.clone(), Row::default());
    while rows.advance(&mut row)? {
        reader.add(&row)?;
    }
    let Reader { mut builder, directed, .. } = reader;

    preamble.check(builder.names.len(), builder.edge_count(), &mut table.notes)?;
    table.standardize(&mut builder.edge_attributes.columns);
    builder.notes = std::mem::take(&mut table.notes);
    if preamble.is_bipartite {
        let note = "the graph is bipartite, so its columns name different nodes: \"L1\" and \"R1\"";
        builder.notes.push(note.to_owned());
    }
    let mut parsed = if directed.is_empty() {
        Parsed::uniform(builder, preamble.directed)
    } else {
        Parsed::stated(builder.finish(Direction::each(directed)))
    };
    // In a trace, a header that was missed shows as a time that is none.
    if may_have_header && columns.times.is_none() {
        question_first_row(&mut parsed.graph, &table)?;
    }
    columns.assign_roles(&mut parsed.graph, &options.columns)?;
    parsed.times = columns.time_attributes();
    Ok(parsed)
}

/// Decides whether `#rust` at the start of a row is a name, and says so where it matters.
fn settle_hash_names(table: &mut Table<'_>, columns: &Columns) {
    let first_line = table.sample.first().map_or(u32::MAX, |row| row.line);
    let start = columns.header_line.map_or(1, |line| line + 1);
    let text = table.text;
    if memchr::memchr2(b'#', b'%', text.as_bytes()).is_none() {
        return;
    }
    let is_hashed = |name: &str| name.len() > 1 && name.starts_with(['#', '%']);
    let mut trial = table.rows.clone();
    trial.hash_names_from = start;
    let (sample, _) = super::dialect::sample(trial);
    let has_hashed_targets = sample.iter().any(|row| is_hashed(row.cell(columns.target)));
    let is_csv = columns.header_line.is_some() && table.delimiter() != Delimiter::Space;
    if has_hashed_targets || is_csv {
        table.rows.hash_names_from = start;
    }
    let width = table.usual_width();
    let looks_like_row = |&(line, content): &(u32, &str)| {
        let split_at = |c: char| c == char::from(table.delimiter().byte()) || c == '\t';
        line >= if is_csv { start } else { first_line }
            && !content[1..].starts_with([' ', '\t', '#'])
            && content.split(split_at).count() == width
    };
    if let Some((line, content)) =
        (1..).zip(text.lines()).filter(|(_, l)| l.starts_with('#')).find(looks_like_row)
    {
        let content = quoted(content);
        table.notes.push(if has_hashed_targets || is_csv {
            format!(
                "read {content} on line {line} as an edge; put a space after the # of a comment"
            )
        } else {
            format!(
                "skipped {content} on line {line} as a comment; quote a name that starts with #"
            )
        });
    }
}

struct Reader<'a> {
    builder: Builder,
    columns: &'a Columns,
    table: &'a Table<'a>,
    is_bipartite: bool,
    usual_width: usize,
    /// The attribute of each column met so far.
    attributes: Vec<Option<usize>>,
    /// Each edge's direction, if a column gives it.
    directed: Vec<bool>,
}

impl<'a> Reader<'a> {
    fn add(&mut self, row: &Row<'_>) -> Result<(), Error> {
        let (source, target) = (row.cell(self.columns.source), row.cell(self.columns.target));
        let kind = self.columns.kind.map(|column| row.cell(column));
        if kind == Some("node") && !source.is_empty() && target.is_empty() {
            self.builder.node(source);
            return Ok(());
        }
        self.check_shape(row, source, target)?;
        let (source, target) = if self.is_bipartite {
            (self.builder.node(&format!("L{source}")), self.builder.node(&format!("R{target}")))
        } else {
            (self.builder.node(source), self.builder.node(target))
        };
        self.builder.edge(source, target, row.line);
        if let Some(kind) = kind {
            self.directed.push(columns::is_directed(kind).ok_or_else(|| {
                let problem = format!("{} is not a type of edge", quoted(kind));
                Error::at(row.line, problem, "write \"directed\" or \"undirected\"")
            })?);
        }
        if self.columns.header_line.is_none() && row.cell(2).starts_with('{') {
            return self.add_dictionary(row);
        }
        for (column, text) in row.texts().enumerate() {
            if column == self.attributes.len() {
                let name = self.columns.attribute_name(column);
                self.attributes.push(name.map(|name| self.builder.edge_attributes.declare(&name)));
            }
            if let Some(attribute) = self.attributes[column] {
                self.builder.edge_cell_in(attribute, text, row.line)?;
            }
        }
        Ok(())
    }

    fn add_dictionary(&mut self, row: &Row<'_>) -> Result<(), Error> {
        let entries = dictionary::entries(row.cell(2)).filter(|_| row.cells.len() == 3);
        let entries = entries.ok_or_else(|| {
            let problem = format!("{} is not a dictionary of attributes", quoted(row.cell(2)));
            Error::at(row.line, problem, "write it as {'weight': 1.5}")
        })?;
        entries.into_iter().try_for_each(|(key, text)| self.builder.edge_cell(key, text, row.line))
    }

    fn check_shape(&self, row: &Row<'_>, source: &str, target: &str) -> Result<(), Error> {
        let (cells, delimiter) = (row.cells.len(), self.table.delimiter());
        let refuse = |problem: String, cure: &str| Err(Error::at(row.line, problem, cure));
        if self.table.is_sheet && (source.is_empty() || target.is_empty()) {
            let end = if source.is_empty() { "source" } else { "target" };
            return refuse(format!("the row has no {end}"), "fill in its cell, or clear the row");
        }
        if source.is_empty() && target.is_empty() && self.columns.header_line.is_some() {
            return refuse(
                "the row has neither end, so rows of nodes or remarks may be mixed with rows of edges".into(),
                "keep only the rows of edges, or export the graph as GraphML",
            );
        }
        if source.is_empty() || target.is_empty() {
            let text = quoted(row.cells.join(" ").trim());
            return refuse(
                format!("{text} is not a source and a target between {delimiter}"),
                if self.columns.header_line.is_some() || self.usual_width < 2 || cells > 1 {
                    "name both ends, start a comment with \"# \", or set graph.delimiter"
                } else {
                    "name both ends, start a comment with \"# \", \
                     or set graph.format = \"adjlist\" if each row lists a node's neighbours"
                },
            );
        }
        if self.columns.is_repeated_header(row) {
            return refuse("the header is repeated here".to_owned(), "remove this line");
        }
        if self.columns.header_line.is_none()
            && matches!(target, "->" | "--" | "→" | "<-" | "<->" | "=>")
        {
            return refuse(format!("{} is no node", quoted(target)), "write only the two names");
        }
        let is_rule = |end: &str| end.contains("---") && end.bytes().all(|b| b"-:".contains(&b));
        if source.len() > 2 && source.ends_with(['-', ':']) && is_rule(source) && is_rule(target) {
            return refuse("a ruled line is no edge".to_owned(), "remove this line");
        }
        let is_value = |cell: &str| is_quantity(cell) || cell.starts_with('{');
        let width = self.columns.header_width().unwrap_or(self.usual_width);
        let fits = match self.columns.header_line {
            Some(_) => cells <= width,
            None if cells == width => true,
            None if self.columns.is_from_the_one => cells <= one::HEADINGS.len(),
            // A value may be left out, but any other difference may be a name that was split.
            None if delimiter != Delimiter::Space && row.width >= width => {
                cells < width || (cells == 3 && is_value(row.cell(2)))
            }
            None => {
                let is_near = cells.max(width) <= 4 && cells.abs_diff(width) == 1;
                let mut values = row.texts().skip(self.columns.value_column());
                is_near && values.all(is_value) && self.columns.are_values_numbers
            }
        };
        if fits {
            return Ok(());
        }
        let found = counted(cells, "cell");
        refuse(
            format!("the row has {found} between {delimiter}, but others have {width}"),
            &format!(
                "quote any cell that holds {delimiter}, or set graph.delimiter or graph.format"
            ),
        )
    }
}
