//! Where bytes come from, within a bound.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

use super::archives::inflate;
use crate::error::Error;
use crate::limits::{CHUNK, LineGuard, longest_line, reserve};

const GZIP_MAGIC: [u8; 2] = [0x1f, 0x8b];

/// A file, on disk or in memory.
#[derive(Debug, Clone, PartialEq, Eq)]
pub enum Source {
    /// A path.
    File(PathBuf),
    /// Content that is already read.
    Bytes {
        /// What messages call it. Its extension hints at the format.
        name: String,
        /// The content, gzipped or not.
        bytes: Arc<Vec<u8>>,
    },
}

impl Source {
    /// Content in memory, under a name.
    pub fn bytes(name: impl Into<String>, bytes: impl Into<Vec<u8>>) -> Self {
        Self::Bytes { name: name.into(), bytes: Arc::new(bytes.into()) }
    }

    /// All of standard input.
    ///
    /// # Errors
    /// If it cannot be read, or is larger than a file may be.
    pub fn stdin() -> Result<Self, Error> {
        const NAME: &str = "standard input";
        let bytes =
            read_bounded(&mut io::stdin().lock(), 0).map_err(|error| error.in_file(NAME))?;
        Ok(Self::bytes(NAME, bytes))
    }

    /// What messages call it.
    pub fn name(&self) -> Cow<'_, str> {
        match self {
            Self::File(path) => path.to_string_lossy(),
            Self::Bytes { name, .. } => name.into(),
        }
    }

    /// The content, with gzip undone.
    pub(super) fn content(&self) -> Result<Cow<'_, [u8]>, Error> {
        self.content_up_to(usize::MAX)
    }

    /// The same, but reading stops soon after `most` bytes.
    pub(super) fn content_up_to(&self, most: usize) -> Result<Cow<'_, [u8]>, Error> {
        let bytes: Cow<'_, [u8]> = match self {
            Self::Bytes { bytes, .. } => bytes.as_slice().into(),
            Self::File(path) => {
                let file = File::open(path).map_err(unreadable)?;
                let size = file.metadata().map_err(unreadable)?.len();
                let size = usize::try_from(size).unwrap_or(usize::MAX).min(most);
                read_bounded(&mut file.take(most.saturating_add(1) as u64), size)?.into()
            }
        };
        let is_packed = bytes.starts_with(&GZIP_MAGIC) && bytes.len() <= most;
        if is_packed { Ok(inflate(&bytes, most)?.into()) } else { Ok(bytes) }
    }
}

fn read_bounded(input: &mut impl Read, expected: usize) -> Result<Vec<u8>, Error> {
    let mut bytes = Vec::new();
    reserve(&mut bytes, expected)?;
    let mut chunk = Vec::with_capacity(CHUNK);
    let mut guard = LineGuard::default();
    while input.take(CHUNK as u64).read_to_end(&mut chunk).map_err(unreadable)? > 0 {
        // No encoding of text has such a run, so a device of zeros need not be read to the limit.
        let is_blank = bytes.is_empty() && chunk.iter().all(|&byte| byte == 0);
        reserve(&mut bytes, chunk.len())?;
        bytes.append(&mut chunk);
        guard.check(&bytes, longest_line(&bytes))?;
        if is_blank {
            break;
        }
    }
    Ok(bytes)
}

fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Error::new("there is no such file", "check the path"),
        io::ErrorKind::IsADirectory => Error::new("this is a folder", "name a file in it"),
        _ => Error::new(format!("cannot read it: {error}"), "check the path and its permissions"),
    }
}
