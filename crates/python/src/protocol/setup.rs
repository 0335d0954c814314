//! The graph as a protocol's `setup` sees it.

use std::sync::Arc;

use ergonet::{NodeValues, Wiring};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyTuple};
use pythonize::depythonize;

use super::lending::setup::with;
use super::{Context, Link, Shared};
use crate::errors::raised;

/// What a protocol can ask for before a run.
#[pyclass(frozen, module = "ergonet")]
pub struct Setup {
    shared: Arc<Shared>,
    wiring: Wiring,
}

impl Setup {
    pub(super) fn new(shared: &Arc<Shared>, wiring: &Wiring) -> Self {
        Self { shared: shared.clone(), wiring: wiring.clone() }
    }
}

#[pymethods]
impl Setup {
    /// The nodes' labels, in node order.
    #[getter]
    fn nodes(&self) -> &[Py<PyAny>] {
        self.shared.labels.all()
    }

    /// All the links that can fire.
    #[getter]
    fn links(&self, py: Python<'_>) -> PyResult<Vec<Link>> {
        let context = Bound::new(py, Context::new(&self.shared))?;
        Ok(self.wiring.links().map(|link| Link::new(&context, link)).collect())
    }

    /// Random numbers for drawing the problem. They depend on the graph's seed alone.
    #[getter]
    fn random<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.shared.adapter.bind(py).getattr("random")
    }

    /// From each node's label to its number or tuple, for per-node values in any form. Errors name `key`.
    fn node_values<'py>(
        &self,
        key: &str,
        values: &Bound<'py, PyAny>,
    ) -> PyResult<Bound<'py, PyDict>> {
        let (adapter, by_label) = (self.shared.adapter.bind(values.py()), PyDict::new(values.py()));
        let values: NodeValues = depythonize(&adapter.call_method1("plain", (key, values))?)?;
        let components = values.components().len();
        let parts = match components {
            0 => vec![values],
            _ => values.split(key, components).map_err(raised)?,
        };
        let read = |part| with(|setup| setup.node_values(key, part, ..))?.map_err(raised);
        let columns = parts.iter().map(read).collect::<PyResult<Vec<_>>>()?;
        for (node, label) in self.shared.labels.all().iter().enumerate() {
            let vector = || PyTuple::new(by_label.py(), columns.iter().map(|column| column[node]));
            match components {
                0 => by_label.set_item(label, columns[0][node])?,
                _ => by_label.set_item(label, vector()?)?,
            }
        }
        Ok(by_label)
    }

    /// Each edge's number in a column or an attribute; None if no edge has it.
    fn edge_attribute(&self, name: &str) -> PyResult<Option<Vec<Option<f64>>>> {
        with(|setup| setup.edge_attribute(name))?.map_err(raised)
    }

    /// Tells the user of something that was assumed.
    fn note(&self, text: &str) -> PyResult<()> {
        with(|setup| setup.note(text))
    }

    /// Tells the user of something that may spoil the experiment.
    fn warn(&self, text: &str) -> PyResult<()> {
        with(|setup| setup.warn(text))
    }
}
