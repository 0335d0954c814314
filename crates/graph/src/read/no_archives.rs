//! Stands in for `archives` in a build without that feature.

use super::TextOptions;
use crate::error::Error;

pub(super) fn inflate(_: &[u8], _: usize) -> Result<Vec<u8>, Error> {
    Err(left_out("gzip data", "unpack the file"))
}

pub(super) fn sheet_as_csv(_: &[u8], _: &TextOptions) -> Result<(String, Vec<String>), Error> {
    Err(left_out("a workbook or a zip archive", "save it as CSV"))
}

fn left_out(kind: &str, cure: &str) -> Error {
    let problem = format!("this is {kind}, which this build does not read");
    Error::new(problem, format!("{cure}, or depend on the `ergonet` crate"))
}
