//! Reading: bytes become text, the format is recognised, and its reader builds the graph.

#[cfg_attr(not(feature = "archives"), path = "no_archives.rs")]
mod archives;
mod assign;
mod cursor;
mod decode;
mod detect;
mod dot;
mod events;
mod foreign;
mod gexf;
mod gml;
mod graphml;
mod json;
mod market;
mod options;
mod pajek;
mod parsed;
mod remarks;
mod roster;
mod source;
mod table;
mod time_columns;
mod timeline;
mod trace;
mod xml;

use std::borrow::Cow;
use std::path::Path;

use self::decode::{Decoded, decode};
pub use self::options::{Delimiter, Format, ReadOptions, TextOptions, Timing, Zeros};
use self::parsed::Parsed;
pub use self::source::Source;
use self::table::Table;
pub use self::table::data::Data;
pub use self::table::matrix::Matrix;
pub use self::table::node_values::{NodeValues, ValueColumns};
use crate::error::Error;
use crate::graph::Graph;
use crate::names::composed;
use crate::notation::standardize;

/// Reads a graph in any of the formats, gzipped or not.
///
/// # Errors
/// If the file cannot be read, is malformed or cut short, or could mean two things.
pub fn read(source: &Source, options: &ReadOptions) -> Result<Graph, Error> {
    assign::check_roles(&options.columns)?;
    time_columns::check_keys(options)?;
    let name = source.name();
    let text_options = TextOptions {
        prefix: "graph".to_owned(),
        keeps_milliseconds: options.is_trace(),
        ..options.text.clone()
    };
    let (parsed, notes) = with_text(source, &text_options, |text| {
        let (format, mut parsed) = parse(text, &name, options, &text_options)?;
        if parsed.graph.node_count() == 0 {
            let problem = format!("read as {}, the file has no nodes", format.description());
            return Err(Error::new(problem, "add some edges, or set graph.format"));
        }
        if options.is_trace() && parsed.times.is_none() {
            parsed.times = Some(time_columns::among_attributes(&parsed.graph, options)?);
        }
        parsed.graph.notes.insert(0, format!("read as {}", format.description()));
        Ok(parsed)
    })?;
    let Parsed { mut graph, times, bounds, .. } = parsed.directed_as(options.directed);
    graph.file = Some(name.to_string());
    graph.notes.extend(notes);
    assign::assign_by_names(&mut graph);
    if let Some(times) = times {
        trace::gather(&mut graph, &times, &bounds, options)
            .map_err(|error| error.in_file(&name))?;
    }
    remarks::add(&mut graph);
    Ok(graph)
}

/// Reads a file of `node value` rows.
///
/// # Errors
/// If a node is unknown or repeated, or a value is not a finite number.
pub fn read_node_values(
    source: &Source,
    options: &TextOptions,
    columns: ValueColumns<'_>,
    graph: &Graph,
) -> Result<NodeValues, Error> {
    let (mut values, notes) = with_text(source, options, |text| {
        table::node_values::read(Table::open(text, options, 2)?, columns, graph)
    })?;
    values.notes.extend(notes);
    Ok(values)
}

/// Reads a square matrix, with its columns matched to its rows by label, or a row for each pair.
///
/// # Errors
/// If it is not square, its labels do not match, or an entry is not a finite number.
pub fn read_matrix(source: &Source, options: &TextOptions) -> Result<Matrix, Error> {
    let (mut matrix, notes) = with_text(source, options, |text| {
        let table = Table::open(text, options, 2)?;
        if table.lists_pairs() {
            table::pairs::read(table)
        } else {
            table::matrix::read_dense(table)
        }
    })?;
    matrix.notes.extend(notes);
    Ok(matrix)
}

/// Reads a table of data.
///
/// # Errors
/// If it has no rows, or they do not fit its header.
pub fn read_data(source: &Source, options: &TextOptions) -> Result<Data, Error> {
    let (mut data, notes) =
        with_text(source, options, |text| table::data::read(Table::open(text, options, 2)?))?;
    data.notes.extend(notes);
    data.file = source.name().to_string();
    Ok(data)
}

/// Reads a text file in any usual encoding. Returns its text, with `\n` line ends, and notes;
/// or nothing, as soon as it proves to have over `most` bytes.
///
/// # Errors
/// If the file cannot be read, or is not text.
pub fn read_text(path: &Path, most: usize) -> Result<Option<(String, Vec<String>)>, Error> {
    let file = Source::File(path.to_owned());
    let in_file = |error: Error| error.in_file(&file.name());
    let bytes = file.content_up_to(most).map_err(in_file)?;
    if bytes.len() > most {
        return Ok(None);
    }
    let decoded = decode::decode_bytes(bytes, None).map_err(in_file)?;
    Ok(Some((decoded.text, decoded.notes)))
}

/// Runs a reader on the decoded text, and names the file in any error.
fn with_text<T>(
    source: &Source,
    options: &TextOptions,
    reader: impl FnOnce(&Decoded) -> Result<T, Error>,
) -> Result<(T, Vec<String>), Error> {
    let result = decode(source, Some(options)).and_then(|mut decoded| {
        if decoded.text.trim().is_empty() {
            let cure = "check that it was saved or fetched whole";
            return Err(Error::new("the file is empty", cure));
        }
        if let Cow::Owned(text) = composed(&decoded.text) {
            decoded.text = text;
        }
        Ok((reader(&decoded)?, decoded.notes))
    });
    result.map_err(|error| error.in_file(&source.name()))
}

fn parse(
    content: &Decoded,
    name: &str,
    options: &ReadOptions,
    text_options: &TextOptions,
) -> Result<(Format, Parsed), Error> {
    let Decoded { text, is_sheet, .. } = content;
    let open = || Table::open(content, text_options, 3);
    let known = match options.format {
        None if !is_sheet => detect::format(text, name)?,
        chosen => chosen,
    };
    let (format, guessed_from) = match known {
        Some(format) => (format, None),
        None => {
            let mut table = open()?;
            let format =
                if options.is_trace() { table.edge_format() } else { table.guess_format()? };
            (format, Some(table))
        }
    };
    if matches!(options.zeros, Zeros::Edges) && format != Format::Matrix {
        let problem = "graph.keep_zeros applies only to a matrix in a table";
        return Err(Error::new(problem, "remove it").for_key("graph.keep_zeros"));
    }
    let table = || guessed_from.map_or_else(open, Ok);
    let mut parsed = match format {
        Format::Edgelist | Format::Csv => {
            return Ok((format, table::edges::read(table()?, options)?));
        }
        Format::Adjlist => table::adjacency::read(table()?)?,
        Format::Matrix => table::matrix::read_graph(table()?, options.zeros)?,
        Format::Mtx => market::read(text)?,
        Format::Graphml => graphml::read(text)?,
        Format::Gml => gml::read(text)?,
        Format::Dot => dot::read(text)?,
        Format::Pajek => pajek::read(text)?,
        Format::Gexf => gexf::read(text, options)?,
        Format::Json => json::read(text)?,
    };
    // These formats prescribe a decimal point, so only the user can say otherwise.
    if text_options.decimal.is_some() && !matches!(format, Format::Adjlist | Format::Matrix) {
        for attributes in [&mut parsed.graph.edge_attributes, &mut parsed.graph.node_attributes] {
            standardize(&mut attributes.columns, text_options.decimal, None, "graph.decimal");
        }
    }
    assign::refuse_end_roles(&options.columns)?;
    assign::assign(&mut parsed.graph, &options.columns, |_| None)?;
    Ok((format, parsed))
}
