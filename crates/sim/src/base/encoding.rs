//! The binary form of datagrams and recordings. No other module knows that it is bincode.

use std::io::{self, Read, Write};

use bincode::config::{Config, standard};
use bincode::enc::write::SizeWriter;
use bincode::error::{DecodeError, EncodeError};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// Decoding gives up beyond this many bytes, whatever lengths the data claims.
const DECODING_LIMIT: usize = 1 << 20;

fn config() -> impl Config {
    standard().with_limit::<DECODING_LIMIT>()
}

/// Writes one value.
pub fn write(value: &impl Serialize, mut out: &mut impl Write) -> io::Result<()> {
    match bincode::serde::encode_into_std_write(value, &mut out, config()) {
        Ok(_) => Ok(()),
        Err(EncodeError::Io { inner, .. }) => Err(inner),
        Err(other) => Err(io::Error::other(other)),
    }
}

/// Reads one value. Data that ends too soon gives [`io::ErrorKind::UnexpectedEof`].
pub fn read<T: DeserializeOwned>(mut source: &mut impl Read) -> io::Result<T> {
    bincode::serde::decode_from_std_read(&mut source, config()).map_err(|cause| match cause {
        DecodeError::Io { inner, .. } => inner,
        other => io::Error::new(io::ErrorKind::InvalidData, other),
    })
}

/// How many bytes a message takes. One that needs a format that describes itself, as serde's
/// `flatten` does, is weighed with the names of its fields.
///
/// # Panics
/// If it cannot be serialized at all.
pub(crate) fn size(message: &impl Serialize) -> usize {
    encoded_size(message).unwrap_or_else(|_| size_with_names(message))
}

fn encoded_size(value: &impl Serialize) -> Result<usize, EncodeError> {
    let mut counter = SizeWriter::default();
    bincode::serde::encode_into_writer(value, &mut counter, config())?;
    Ok(counter.bytes_written)
}

#[cold]
fn size_with_names(message: &dyn erased_serde::Serialize) -> usize {
    let described = serde_json::to_value(message).map_err(io::Error::other);
    let size = described.and_then(|it| encoded_size(&it).map_err(io::Error::other));
    size.unwrap_or_else(|cause| {
        panic!("its message cannot be weighed: {cause}; send one that serde can serialize")
    })
}

/// For ranks, which trust each other's lengths, and value speed over size.
#[cfg(feature = "mpi")]
fn between_ranks() -> impl Config {
    standard().with_fixed_int_encoding()
}

#[cfg(feature = "mpi")]
pub(crate) fn pack(value: &impl Serialize, out: &mut Vec<u8>) -> io::Result<()> {
    bincode::serde::encode_into_std_write(value, out, between_ranks())
        .map(drop)
        .map_err(io::Error::other)
}

/// Takes one value off the front.
#[cfg(feature = "mpi")]
pub(crate) fn unpack<T: DeserializeOwned>(bytes: &mut &[u8]) -> io::Result<T> {
    let (value, length) =
        bincode::serde::decode_from_slice(bytes, between_ranks()).map_err(io::Error::other)?;
    *bytes = &bytes[length..];
    Ok(value)
}
