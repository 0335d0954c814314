//! Refuses a large file before it is parsed as an experiment, which takes many times its size.

use ergonet_text::number;

use crate::{Error, memory};

/// Any file up to this size is simply parsed.
const SMALL_BYTES: u64 = 1_000_000;
const MOST_BYTES: f64 = 250e6;
/// The memory that a byte, and a value, of `graph.edges` take on their way to a graph.
const MEMORY_A_BYTE: f64 = 10.0;
const MEMORY_A_VALUE: f64 = 470.0;

pub(super) fn check_length(name: &str, bytes: u64) -> Result<(), Error> {
    check(name, bytes, 0)
}

/// The parser goes through all of a text before it reports a mistake in the first line.
pub(super) fn check_text(name: &str, text: &str) -> Result<(), Error> {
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
    check(name, text.len() as u64, text.bytes().filter(starts_a_value).count())
}

fn check(name: &str, bytes: u64, values: usize) -> Result<(), Error> {
    if bytes <= SMALL_BYTES {
        return Ok(());
    }
    let memory_a_byte = MEMORY_A_BYTE + MEMORY_A_VALUE * values as f64 / bytes as f64;
    let fitting = memory::available_bytes().map(|memory| memory / memory_a_byte);
    let (most, why) = match fitting.filter(|fitting| *fitting < MOST_BYTES) {
        Some(fitting) => (fitting.max(SMALL_BYTES as f64), " with the memory that there is"),
        None => (MOST_BYTES, ""),
    };
    if bytes as f64 <= most {
        return Ok(());
    }
    let [size, most] = [bytes as f64, most].map(|bytes| number(bytes / 1e6, 3));
    Err(Error::new(format!(
        "{name}: this is {size} MB, and the limit for an experiment file is {most} MB{why}; if it \
         is a graph file, give it with --graph, or else move its graph into a file of its own"
    )))
}

fn starts_as_toml(line: &str) -> bool {
    let start = &line[..line.floor_char_boundary(1000)];
    match start.split_once('=') {
        Some((key, _)) if !start.starts_with('[') => format!("{key}= 0").parse::<toml::Table>(),
        _ => start.parse(),
    }
    .is_ok()
}
