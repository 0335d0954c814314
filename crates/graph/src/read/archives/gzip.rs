//! Gzip, within the limits on a file.

use std::io::Read;

use flate2::bufread::GzDecoder;

use super::{EXPANSION, inflated_bytes};
use crate::error::Error;
use crate::limits::{CHUNK, LineGuard, longest_line, reserve};

/// It stops soon after `most` bytes.
pub(in crate::read) fn inflate(compressed: &[u8], most: usize) -> Result<Vec<u8>, Error> {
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
        if bytes.len() > inflated_bytes(compressed.len() - rest.len()) {
            let problem = format!("the gzip data expands to over {EXPANSION} times its size");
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
