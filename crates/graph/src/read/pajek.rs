//! Pajek networks: vertices, then any number of sections of arcs, edges, lists and matrices.

use std::str::SplitWhitespace;

use ergonet_text::{count, counted};

use super::Parsed;
use super::roster::name_by_labels;
use crate::attributes::{Cell, VALUE};
use crate::builder::{Builder, Owner};
use crate::error::{Error, quoted};
use crate::graph::Direction;
use crate::limits;
use crate::names::Names;
use crate::notation::{finite, is_quantity};

#[derive(Clone, Copy, Default, PartialEq, Eq)]
enum Section {
    #[default]
    Title,
    Vertices,
    Pairs {
        directed: bool,
    },
    Lists {
        directed: bool,
    },
    Matrix,
    /// A partition, vector or the like in a project file.
    Foreign,
}

#[derive(Default)]
struct Reader<'a> {
    text: &'a str,
    builder: Builder,
    directed: Vec<bool>,
    section: Section,
    section_line: u32,
    /// Vertices or matrix entries so far in this section.
    items: u64,
    /// Whether each vertex has had its line. It is empty until `*Vertices`.
    is_described: Vec<bool>,
    /// In a two-mode network, the vertices of the first mode.
    first_mode: Option<u32>,
    has_matrix: bool,
}

pub(super) fn read(text: &str) -> Result<Parsed, Error> {
    let mut reader = Reader { text, builder: Builder::for_text(text), ..Reader::default() };
    let mut words = Vec::new();
    for (line, content) in (1..).zip(text.lines().map(str::trim)) {
        if let Some(heading) = content.strip_prefix('*') {
            reader.close_section()?;
            if !reader.open_section(heading, line)? {
                break;
            }
        } else if !content.starts_with(['%', '#'])
            && !matches!(reader.section, Section::Title | Section::Foreign)
        {
            split(content, &mut words)
                .and_then(|()| reader.row(&words, line))
                .map_err(|e| e.on_line(line))?;
        }
    }
    reader.finish()
}

impl Reader<'_> {
    fn nodes(&self) -> u32 {
        self.is_described.len() as u32
    }

    /// Returns false at a second network.
    fn open_section(&mut self, heading: &str, line: u32) -> Result<bool, Error> {
        let mut words = heading.split_whitespace();
        let name = words.next().unwrap_or_default().to_lowercase();
        let section = match name.as_str() {
            "network" if self.nodes() > 0 => {
                self.builder.notes.push(format!("read only the first network, up to line {line}"));
                self.section = Section::Foreign;
                return Ok(false);
            }
            "network" => Section::Title,
            "vertices" if self.section == Section::Foreign => Section::Foreign,
            "vertices" => {
                self.declare_vertices(words, line)?;
                Section::Vertices
            }
            "arcs" | "edges" => Section::Pairs { directed: name == "arcs" },
            "arcslist" | "edgeslist" => Section::Lists { directed: name == "arcslist" },
            "matrix" => Section::Matrix,
            "partition" | "vector" | "permutation" | "cluster" | "hierarchy" | "description" => {
                self.builder.notes.push(format!("skipped the *{name} on line {line}"));
                Section::Foreign
            }
            _ => {
                let problem = format!("{} is not a section", quoted(&format!("*{name}")));
                let cure = "use *Vertices, *Arcs, *Edges, *Arcslist, *Edgeslist or *Matrix";
                return Err(Error::at(line, problem, cure));
            }
        };
        if self.nodes() == 0
            && !matches!(section, Section::Title | Section::Foreign | Section::Vertices)
        {
            let cure = "put *Vertices and their number first";
            return Err(Error::at(line, "edges come before any vertices", cure));
        }
        self.has_matrix |= section == Section::Matrix;
        (self.section, self.section_line, self.items) = (section, line, 0);
        Ok(true)
    }

    fn declare_vertices(&mut self, mut words: SplitWhitespace<'_>, line: u32) -> Result<(), Error> {
        if self.nodes() > 0 {
            return Err(Error::at(line, "*Vertices is repeated", "keep one network in a file"));
        }
        let nodes = words.next().and_then(|all| all.parse().ok()).ok_or_else(|| {
            Error::at(line, "*Vertices gives no number of vertices", "write it as *Vertices 10")
        })?;
        self.is_described = vec![false; limits::declared_nodes(nodes, self.text, line)? as usize];
        let first_mode = words.next().and_then(|first| first.parse().ok());
        self.first_mode = first_mode.filter(|first| (1..self.nodes()).contains(first));
        Ok(())
    }

    /// A matrix's rows and columns. With two modes, the columns are the vertices of the second.
    fn matrix_size(&self) -> [u64; 2] {
        let all = self.nodes();
        self.first_mode.map_or([all, all], |first| [first, all - first]).map(u64::from)
    }

    fn close_section(&self) -> Result<(), Error> {
        let [rows, columns] = self.matrix_size();
        if self.section == Section::Matrix && self.items != rows * columns {
            let found = counted(self.items as usize, "number");
            let problem = format!("the matrix has {found}, not {rows} rows of {columns}");
            let cure = "fetch the file again, or complete the matrix";
            return Err(Error::at(self.section_line, problem, cure));
        }
        Ok(())
    }

    fn row(&mut self, words: &[&str], line: u32) -> Result<(), Error> {
        // In a network of several relations, a row may start with its relation: `2: 1 3`.
        let words = &words[usize::from(words.first().is_some_and(|word| word.ends_with(':')))..];
        match (self.section, words) {
            (_, []) | (Section::Title | Section::Foreign, _) => Ok(()),
            (Section::Vertices, [number, rest @ ..]) => self.describe_vertex(number, rest, line),
            (Section::Pairs { directed }, [source, target, rest @ ..]) => {
                self.edge(self.vertex(source)?, self.vertex(target)?, directed, line);
                // Drawing parameters come in pairs, so an odd word before them is the value.
                let has_value = rest.len() % 2 == 1 || rest.first().is_some_and(|w| is_quantity(w));
                let (value, pairs) = rest.split_at(usize::from(has_value));
                self.builder.edge_cell(VALUE, value.first().unwrap_or(&""), line)?;
                pairs.chunks_exact(2).try_for_each(|p| self.builder.edge_cell(p[0], p[1], line))
            }
            (Section::Pairs { .. }, [_]) => Err(Error::new("the edge has one end", "name both")),
            (Section::Lists { directed }, [source, targets @ ..]) => {
                let source = self.vertex(source.trim_start_matches('-'))?;
                for target in targets {
                    // In a list, a sign is no part of the vertex.
                    let target = self.vertex(target.trim_start_matches('-'))?;
                    self.edge(source, target, directed, line);
                }
                Ok(())
            }
            (Section::Matrix, entries) => {
                entries.iter().try_for_each(|e| self.matrix_entry(e, line))
            }
        }
    }

    fn describe_vertex(&mut self, number: &str, rest: &[&str], line: u32) -> Result<(), Error> {
        let row = self.vertex(number)?;
        if std::mem::replace(&mut self.is_described[row as usize], true) {
            let cure = "remove one line, or put *Arcs or *Edges before the edges";
            return Err(Error::new(format!("vertex {number} is described twice"), cure));
        }
        self.items += 1;
        let Some((label, rest)) = rest.split_first() else { return Ok(()) };
        let (position, rest) =
            rest.split_at(rest.iter().take(3).take_while(|w| is_quantity(w)).count());
        // An odd word before the pairs is the shape.
        let pairs = rest[rest.len() % 2..].chunks_exact(2).map(|pair| (pair[0], pair[1]));
        let position = ["x", "y", "z"].into_iter().zip(position.iter().copied());
        for (name, text) in [("label", *label)].into_iter().chain(position).chain(pairs) {
            self.builder.typed_cell(Owner::Node, name, Cell { row, line, text }, None)?;
        }
        Ok(())
    }

    fn matrix_entry(&mut self, entry: &str, line: u32) -> Result<(), Error> {
        let ([rows, columns], offset) = (self.matrix_size(), self.first_mode.unwrap_or(0));
        let (row, column) = (self.items / columns, self.items % columns);
        self.items += 1;
        if finite(entry, "the entry", None)? != 0.0 && row < rows {
            self.edge(row as u32, column as u32 + offset, self.first_mode.is_none(), line);
            self.builder.edge_cell(VALUE, entry, line)?;
        }
        Ok(())
    }

    fn edge(&mut self, source: u32, target: u32, directed: bool, line: u32) {
        self.builder.edge(source, target, line);
        self.directed.push(directed);
    }

    fn vertex(&self, number: &str) -> Result<u32, Error> {
        let node = number.parse::<u32>().ok().and_then(|number| number.checked_sub(1));
        node.filter(|&node| node < self.nodes()).ok_or_else(|| {
            let cure = format!("use a number from 1 to {}, or correct *Vertices", self.nodes());
            Error::new(format!("{} is not a vertex", quoted(number)), cure)
        })
    }

    fn finish(self) -> Result<Parsed, Error> {
        self.close_section()?;
        let nodes = self.nodes();
        if self.section == Section::Vertices && (1..nodes.into()).contains(&self.items) {
            let problem = format!(
                "the file ends after {} of {} vertices",
                count(self.items),
                count(nodes.into())
            );
            let cure = "fetch it again, or correct this line";
            return Err(Error::at(self.section_line, problem, cure));
        }
        let mut graph = self.builder.finish(Direction::each(self.directed));
        graph.names = Names::Numbered { first: 1, count: nodes };
        name_by_labels(&mut graph);
        Ok(Parsed { is_matrix: self.has_matrix, ..Parsed::stated(graph) })
    }
}

/// Words between spaces or quotes. A time interval such as `[1-5]` is left out.
fn split<'a>(mut rest: &'a str, words: &mut Vec<&'a str>) -> Result<(), Error> {
    words.clear();
    while !rest.is_empty() {
        let (word, after) = match rest.strip_prefix('"') {
            Some(inside) => inside.split_once('"').ok_or_else(|| {
                Error::new("a quote is never closed", "close it on the same line")
            })?,
            None => rest.split_once(char::is_whitespace).unwrap_or((rest, "")),
        };
        if words.len() < 2 || !rest.starts_with('[') {
            words.push(word);
        }
        rest = after.trim_start();
    }
    Ok(())
}
