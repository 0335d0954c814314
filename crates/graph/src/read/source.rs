//! Where bytes come from, within a bound, and gzip.

use std::borrow::Cow;
use std::fs::File;
use std::io::{self, Read};
use std::path::PathBuf;
use std::sync::Arc;

use ergonet_text::count;
use flate2::bufread::GzDecoder;

use crate::error::Error;
use crate::limits::{self, LineGuard};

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

const CHUNK: usize = 1 << 16;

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

fn inflate(compressed: &[u8], most: usize) -> Result<Vec<u8>, Error> {
    let mut decoder = GzDecoder::new(compressed);
    let (mut bytes, mut guard) = (Vec::new(), LineGuard::default());
    let mut chunk = vec![0; CHUNK];
    loop {
        let length = decoder.read(&mut chunk).map_err(|error| {
            Error::new(format!("the gzip data is cut short or damaged ({error})"), "fetch it again")
        })?;
        let rest = *decoder.get_ref();
        if length == 0 {
            // Tapes and some servers pad the last member with zeros.
            if rest.iter().all(|&byte| byte == 0) {
                return Ok(bytes);
            }
            decoder = GzDecoder::new(rest);
        }
        if bytes.len() > limits::inflated_bytes(compressed.len() - rest.len()) {
            let problem =
                format!("the gzip data expands to over {} times its size", limits::EXPANSION);
            return Err(Error::new(problem, "if it really is a graph, unpack it first"));
        }
        reserve(&mut bytes, length)?;
        bytes.extend_from_slice(&chunk[..length]);
        if bytes.len() > most {
            return Ok(bytes);
        }
        guard.check(&bytes, longest_line(&bytes))?;
    }
}

/// The limit on a line, by whether the file starts as markup does, in whatever encoding.
fn longest_line(bytes: &[u8]) -> usize {
    let head = bytes.iter().take(1024).filter(|byte| byte.is_ascii_graphic());
    let head: Vec<u8> = head.map(u8::to_ascii_lowercase).collect();
    let is_markup = matches!(head[..], [b'<' | b'[' | b'{', ..])
        || memchr::memmem::find(&head, b"graph").is_some();
    if is_markup { limits::MARKUP_LINE_BYTES } else { limits::LINE_BYTES }
}

fn reserve(bytes: &mut Vec<u8>, more: usize) -> Result<(), Error> {
    if bytes.len().saturating_add(more) > limits::TEXT_BYTES {
        let problem = format!("the file is over {} bytes", count(limits::TEXT_BYTES as u64));
        return Err(Error::new(problem, "use a smaller one"));
    }
    bytes.try_reserve(more).map_err(|_| {
        Error::new("the file does not fit in memory", "use a smaller one, or allow more memory")
    })
}

fn unreadable(error: io::Error) -> Error {
    match error.kind() {
        io::ErrorKind::NotFound => Error::new("there is no such file", "check the path"),
        io::ErrorKind::IsADirectory => Error::new("this is a folder", "name a file in it"),
        _ => Error::new(format!("cannot read it: {error}"), "check the path and its permissions"),
    }
}
