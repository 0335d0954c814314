//! Calls into Python, whose exceptions end the run.

use ergonet::NodeId;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::sync::PyOnceLock;
use pyo3::types::PyList;

use super::labels::Labels;

/// What the handlers, and all that they are given, share.
pub struct Shared {
    pub(super) adapter: Py<PyAny>,
    pub(super) labels: Labels,
    /// A `Copier` of `_messages.py`.
    pub(super) copier: Py<PyAny>,
}

impl Shared {
    /// Ends the run with an exception, as a panic would. The adapter keeps it, with its traceback.
    #[cold]
    pub(super) fn fail(&self, py: Python<'_>, error: PyErr, node: Option<NodeId>) -> ! {
        let label = node.map(|node| self.labels.of(py, node));
        std::panic::resume_unwind(Box::new(keep(self.adapter.bind(py), error, label)))
    }

    /// For what may be called outside a batch, and may take long.
    pub(super) fn guard_alone<T>(
        &self,
        node: Option<NodeId>,
        work: impl FnOnce(Python<'_>) -> PyResult<T>,
    ) -> T {
        self.guard(node, |py| interruptibly(self.adapter.bind(py), || work(py)).flatten())
    }

    pub(super) fn guard<T>(
        &self,
        node: Option<NodeId>,
        work: impl FnOnce(Python<'_>) -> PyResult<T>,
    ) -> T {
        Python::attach(|py| work(py).unwrap_or_else(|error| self.fail(py, error, node)))
    }
}

/// Gives the exception in a line.
pub(super) fn keep(
    adapter: &Bound<'_, PyAny>,
    error: PyErr,
    node: Option<Bound<'_, PyAny>>,
) -> String {
    let plain = error.to_string();
    let line = adapter.call_method1("keep", (error.into_value(adapter.py()), node));
    line.and_then(|line| line.extract()).unwrap_or(plain)
}

/// Runs Python code with this thread among those that the adapter may interrupt.
pub(super) fn interruptibly<T>(
    adapter: &Bound<'_, PyAny>,
    work: impl FnOnce() -> T,
) -> PyResult<T> {
    struct Entry<'py>(Bound<'py, PyList>, Bound<'py, PyAny>);

    impl Drop for Entry<'_> {
        fn drop(&mut self) {
            let _ = self.0.call_method1(intern!(self.0.py(), "remove"), (&self.1,));
        }
    }

    static GET_IDENT: PyOnceLock<Py<PyAny>> = PyOnceLock::new();
    let py = adapter.py();
    let thread = GET_IDENT.import(py, "_thread", "get_ident")?.call0()?;
    let entry = Entry(adapter.getattr(intern!(py, "threads"))?.cast_into()?, thread);
    entry.0.append(&entry.1)?;
    Ok(work())
}
