//! The errors of result files, with their cures.

use ergonet_setup::internal::failed;
use ergonet_text::terminal;

use crate::Error;

/// A file that cannot be read is bad input; one that cannot be written is not.
pub fn results_error(error: ergonet_results::Error) -> Error {
    let text = terminal(&error.to_string()).into_owned();
    match error {
        ergonet_results::Error::Write { .. } => {
            failed(format!("{text}; make room, or give --out another folder"))
        }
        ergonet_results::Error::Foreign { .. } => {
            Error::new(format!("{text}; move it, or use another folder"))
        }
        _ => Error::new(text),
    }
}
