//! A few letters that stand for the content of a file.

use std::hash::Hasher;
use std::io::{self, BufRead, BufReader};
use std::path::Path;

use twox_hash::XxHash64;

/// Stored sweeps carry digests: never change how they are made.
pub(crate) const DIGEST_PREFIX: &str = "xxh64:";

pub(crate) fn digest_of_file(path: &Path) -> io::Result<String> {
    match path.metadata()?.file_type() {
        kind if kind.is_file() => digest(BufReader::new(std::fs::File::open(path)?)),
        // There is no telling what a user's protocol reads in a folder.
        kind if kind.is_dir() => digest(io::empty()),
        _ => Err(io::Error::other("it can be read only once; save it to a file")),
    }
}

pub(crate) fn digest(mut content: impl BufRead) -> io::Result<String> {
    let mut hasher = XxHash64::with_seed(0);
    while let chunk @ [_, ..] = content.fill_buf()? {
        hasher.write(chunk);
        let length = chunk.len();
        content.consume(length);
    }
    Ok(format!("{DIGEST_PREFIX}{:016x}", hasher.finish()))
}
