//! Matrix Market, also with the broken banners and missing size lines found in the wild.

use ergonet_text::{count, counted};

use super::Parsed;
use crate::attributes::VALUE;
use crate::builder::Builder;
use crate::error::{Error, quoted};
use crate::limits;
use crate::names::Names;
use crate::notation::{finite, spell};

#[derive(Clone, Copy, PartialEq, Eq)]
enum Symmetry {
    General,
    Symmetric,
    Skew,
}

#[derive(Clone, Copy)]
struct Size {
    rows: u64,
    columns: u64,
    entries: u64,
    line: u32,
}

struct Reader<'a> {
    text: &'a str,
    symmetry: Symmetry,
    /// Whether the banner promises a number with each entry.
    has_values: bool,
    builder: Builder,
}

pub(super) fn read(text: &str) -> Result<Parsed, Error> {
    let mut head = (1..).zip(text.lines().map(str::to_lowercase)).take(20);
    let (line, banner) = head.find(|(_, text)| text.contains("matrixmarket")).unwrap_or_default();
    let says = |word: &str| banner.split_whitespace().any(|said| said == word);
    if let Some(word) = ["complex", "hermitian", "vector"].into_iter().find(|word| says(word)) {
        let problem = format!("a file that is {} holds no graph", quoted(word));
        return Err(Error::at(line, problem, "use a real, integer or pattern matrix"));
    }
    let symmetry = match (says("symmetric"), says("skew-symmetric")) {
        (true, _) => Symmetry::Symmetric,
        (_, true) => Symmetry::Skew,
        _ => Symmetry::General,
    };
    let has_values = says("real") || says("integer") || says("double");
    let mut reader = Reader { text, symmetry, has_values, builder: Builder::for_text(text) };
    let nodes =
        if says("array") { Some(reader.read_array()?) } else { reader.read_coordinates()? };

    let is_stated = symmetry != Symmetry::General || says("general");
    let directed = is_stated.then_some(symmetry != Symmetry::Symmetric);
    let mut parsed = Parsed::uniform(reader.builder, directed);
    if let Some(count) = nodes {
        parsed.graph.names = Names::Numbered { first: 1, count };
    }
    Ok(Parsed { is_matrix: symmetry == Symmetry::General, ..parsed })
}

impl<'a> Reader<'a> {
    fn data_lines(&self) -> impl Iterator<Item = (u32, &'a str)> + Clone + use<'a> {
        let lines = (1..).zip(self.text.lines().map(str::trim));
        lines.filter(|(_, text)| !text.is_empty() && !text.starts_with(['%', '#']))
    }

    /// Returns the number of nodes, if the file declares them.
    fn read_coordinates(&mut self) -> Result<Option<u32>, Error> {
        let written = self.size_line();
        let size = written.or_else(|| self.commented_size());
        let nodes = size.map(|size| self.square(size)).transpose()?;
        let mut entries = 0;
        for (line, text) in self.data_lines().skip(usize::from(written.is_some())) {
            let mut words = text.split_whitespace();
            let (Some(row), Some(column), value, None) =
                (words.next(), words.next(), words.next(), words.next())
            else {
                let problem = format!("{} is not an entry", quoted(text));
                let cure = "write a row, a column and at most one value";
                return Err(Error::at(line, problem, cure));
            };
            if value.is_none() && self.has_values {
                let cure = "add it, or write \"pattern\" in the banner";
                return Err(Error::at(line, "the entry has no value", cure));
            }
            let (source, target) = (self.node(row, nodes, line)?, self.node(column, nodes, line)?);
            self.entry(source, target, value.unwrap_or_default(), line)?;
            entries += 1;
        }
        match size {
            Some(size) => check_count(entries, size)?,
            None => self.builder.notes.push(
                "the file has no size line, so its nodes are those that its entries name".into(),
            ),
        }
        Ok(nodes)
    }

    /// The first line, if it gives the size. Three whole numbers may also be the first entry.
    fn size_line(&self) -> Option<Size> {
        let mut lines = self.data_lines();
        let size = lines.next().and_then(|(line, text)| size(text, line))?;
        let has_no_value = |(_, text): (u32, &str)| text.split_whitespace().count() == 2;
        let fits = |(_, text): (u32, &str)| {
            let mut within = text.split_whitespace().zip([size.rows, size.columns]);
            within.all(|(index, bound)| index.parse().ok().is_none_or(|index: u64| index <= bound))
        };
        // As an entry this would be a self-loop, which seldom comes first unless it is at 1.
        let is_square = size.rows == size.columns && size.rows > 1;
        let is_size = lines.clone().next().is_some_and(has_no_value)
            || (is_square && self.commented_size().is_none())
            || (size.rows == size.columns && lines.clone().count() as u64 == size.entries)
            || lines.all(fits);
        is_size.then_some(size)
    }

    /// Network Repository writes `% 379 379 914`.
    fn commented_size(&self) -> Option<Size> {
        let lines = (1..).zip(self.text.lines().map(str::trim));
        lines
            .take_while(|(_, text)| text.is_empty() || text.starts_with('%'))
            .filter_map(|(line, text)| size(text.trim_start_matches('%'), line))
            .find(|size| size.rows == size.columns)
    }

    fn square(&self, size: Size) -> Result<u32, Error> {
        if size.rows != size.columns {
            let problem = format!("the matrix is {} by {}, not square", size.rows, size.columns);
            let cure = "use a square matrix, or add the size line if this is an entry";
            return Err(Error::at(size.line, problem, cure));
        }
        limits::declared_nodes(size.rows, self.text, size.line)
    }

    fn node(&mut self, index: &str, nodes: Option<u32>, line: u32) -> Result<u32, Error> {
        let cure = match (index.parse::<u64>(), nodes) {
            (Ok(index), Some(nodes)) if (1..=nodes.into()).contains(&index) => {
                return Ok(index as u32 - 1);
            }
            (Ok(_), None) => return Ok(self.builder.node(index)),
            (_, Some(nodes)) => format!("use 1 to {nodes}, or correct or add the size line"),
            (Err(_), None) => "use a whole number, or set graph.format".to_owned(),
        };
        let problem = format!("{} is not a row or column of the matrix", quoted(index));
        Err(Error::at(line, problem, cure))
    }

    fn entry(&mut self, source: u32, target: u32, value: &str, line: u32) -> Result<(), Error> {
        self.builder.edge(source, target, line);
        self.builder.edge_cell(VALUE, value, line)?;
        if self.symmetry == Symmetry::Skew && source != target {
            self.builder.edge(target, source, line);
            self.builder.edge_cell(VALUE, &spell(-number(value, line)?), line)?;
        }
        Ok(())
    }

    /// Entries come column by column, and only the lower triangle if there is a symmetry.
    fn read_array(&mut self) -> Result<u32, Error> {
        let mut lines = self.data_lines();
        let (line, text) = lines.next().unwrap_or((1, ""));
        let Some([rows, columns]) = whole_numbers(text) else {
            return Err(Error::at(line, "an array has no size line", "add its rows and columns"));
        };
        let nodes = self.square(Size { rows, columns, entries: 0, line })?;
        let (entries, below_diagonal) = match self.symmetry {
            Symmetry::General => (rows * rows, None),
            Symmetry::Symmetric => (rows * (rows + 1) / 2, Some(0)),
            Symmetry::Skew => (rows * rows.saturating_sub(1) / 2, Some(1)),
        };
        let values = lines.flat_map(|(line, text)| text.split_whitespace().map(move |v| (line, v)));
        check_count(values.clone().count(), Size { rows, columns, entries, line })?;
        let places = (0..nodes).flat_map(|column| {
            (below_diagonal.map_or(0, |gap| column + gap)..nodes).map(move |row| (row, column))
        });
        for ((line, value), (row, column)) in values.zip(places) {
            if number(value, line)? != 0.0 {
                self.entry(row, column, value, line)?;
            }
        }
        Ok(nodes)
    }
}

fn number(text: &str, line: u32) -> Result<f64, Error> {
    finite(text, "the entry", None).map_err(|error| error.on_line(line))
}

fn whole_numbers<const N: usize>(text: &str) -> Option<[u64; N]> {
    let numbers: Option<Vec<u64>> = text.split_whitespace().map(|word| word.parse().ok()).collect();
    numbers?.try_into().ok()
}

fn size(text: &str, line: u32) -> Option<Size> {
    whole_numbers(text).map(|[rows, columns, entries]| Size { rows, columns, entries, line })
}

fn check_count(found: usize, size: Size) -> Result<(), Error> {
    if found as u64 == size.entries {
        return Ok(());
    }
    let (found, promised) = (counted(found, "record"), count(size.entries));
    let problem = format!("the file has {found}, but its size line says {promised}");
    Err(Error::at(size.line, problem, "fetch the file again, or correct this size line"))
}
