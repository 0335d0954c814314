//! From ergonet's errors and panics to Python's exceptions.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Once;

use ergonet_sim::Failure;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;

pyo3::import_exception!(ergonet, Error);
pyo3::import_exception!(ergonet, InputError);

pub fn raised(error: ergonet::Error) -> PyErr {
    let text = error.to_string();
    if error.is_bad_input() { InputError::new_err(text) } else { Error::new_err(text) }
}

/// For a call that panics at a wrong argument, as one that names a metric does.
pub fn checked<T>(call: impl FnOnce() -> T) -> PyResult<T> {
    hush_panics();
    catch_unwind(AssertUnwindSafe(call))
        .map_err(|panic| PyValueError::new_err(Failure::text_of(&*panic).to_owned()))
}

/// Each panic comes back as an exception with its text, so it need not be printed too. The hook is
/// this library's own, and no other extension's.
pub fn hush_panics() {
    static HOOK: Once = Once::new();
    HOOK.call_once(|| std::panic::set_hook(Box::new(|_| {})));
}
