//! Refuses a large file before it is parsed as an experiment, which takes many times its size.

use std::path::Path;

use ergonet_setup::internal::{available_bytes, graph_error};
use ergonet_text::number;

use crate::Error;

/// Any file up to this size is simply parsed.
const SMALL_BYTES: u64 = 1_000_000;
const MOST_BYTES: f64 = 250e6;
/// The memory that a byte, and a value, of `graph.edges` take on their way to a graph.
const MEMORY_A_BYTE: f64 = 10.0;
const MEMORY_A_VALUE: f64 = 470.0;

/// The text, and notes on how it was decoded. A pipe or a gzipped file shows its size only as it
/// is read, so reading stops at the limit.
pub(super) fn read_within_limit(path: &Path, name: &str) -> Result<(String, Vec<String>), Error> {
    let limit = Limit::at(MEMORY_A_BYTE);
    limit.check(name, path.metadata().map_or(0, |file| file.len()))?;
    let read = ergonet_graph::read_text(path, limit.bytes as usize);
    let Some((text, notes)) = read.map_err(|error| graph_error("", &error))? else {
        return Err(limit.refusal(name, "too long"));
    };
    check_text(name, &text)?;
    Ok((text, notes))
}

/// The parser goes through all of a text before it reports a mistake in the first line.
fn check_text(name: &str, text: &str) -> Result<(), Error> {
    if text.len() as u64 <= SMALL_BYTES {
        return Ok(());
    }
    let mut lines = (1..).zip(text.lines().map(str::trim));
    if let Some((number, line)) = lines.find(|(_, line)| !line.is_empty() && !line.starts_with('#'))
        && !starts_as_toml(line)
    {
        return Err(Error::new(format!(
            "{name}:{number}: this is no line of TOML; if this is a graph file, give it with --graph"
        )));
    }
    let starts_a_value = |byte: &u8| matches!(byte, b',' | b'[' | b'{' | b'=');
    let values_a_byte = text.bytes().filter(starts_a_value).count() as f64 / text.len() as f64;
    Limit::at(MEMORY_A_BYTE + MEMORY_A_VALUE * values_a_byte).check(name, text.len() as u64)
}

struct Limit {
    bytes: f64,
}

impl Limit {
    /// For a text whose every byte takes so much memory.
    fn at(memory_a_byte: f64) -> Self {
        let fitting = available_bytes().map_or(MOST_BYTES, |memory| memory / memory_a_byte);
        Self { bytes: fitting.clamp(SMALL_BYTES as f64, MOST_BYTES) }
    }

    fn check(&self, name: &str, bytes: u64) -> Result<(), Error> {
        if bytes as f64 <= self.bytes {
            return Ok(());
        }
        Err(self.refusal(name, &megabytes(bytes as f64)))
    }

    fn refusal(&self, name: &str, size: &str) -> Error {
        let most = megabytes(self.bytes);
        let why = if self.bytes < MOST_BYTES { " with the memory that there is" } else { "" };
        Error::new(format!(
            "{name}: this is {size}, and the limit for an experiment file is {most}{why}; if it is a \
             graph file, give it with --graph, or else move its graph into a file of its own"
        ))
    }
}

fn megabytes(bytes: f64) -> String {
    format!("{} MB", number(bytes / 1e6, 3))
}

fn starts_as_toml(line: &str) -> bool {
    let start = &line[..line.floor_char_boundary(1000)];
    match start.split_once('=') {
        Some((key, _)) if !start.starts_with('[') => format!("{key}= 0").parse::<toml::Table>(),
        _ => start.parse(),
    }
    .is_ok()
}
