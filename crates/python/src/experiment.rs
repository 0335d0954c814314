//! An experiment, and the text of a matrix that is its graph.

use std::path::PathBuf;

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyBytes;
use pythonize::{depythonize, pythonize};

use crate::errors::raised;

#[pyclass(module = "ergonet._native")]
pub struct Experiment(pub ergonet::Experiment);

#[pymethods]
impl Experiment {
    #[new]
    fn new(file: Option<PathBuf>) -> PyResult<Self> {
        let empty = || Ok(ergonet::Experiment::new());
        file.map_or_else(empty, ergonet::Experiment::from_file).map(Self).map_err(raised)
    }

    fn set(&mut self, key: &str, value: &Bound<'_, PyAny>) -> PyResult<()> {
        let value: toml::Value = depythonize(value)?;
        self.0 = std::mem::take(&mut self.0).set(key, value).map_err(raised)?;
        Ok(())
    }

    fn set_graph(&mut self, name: &str, content: &[u8]) -> PyResult<()> {
        self.0 = std::mem::take(&mut self.0).graph_from_memory(name, content).map_err(raised)?;
        Ok(())
    }

    fn keys<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(pythonize(py, &self.0)?)
    }
}

/// The entries of a square matrix as a Matrix Market file. With no values, each is 1.
#[pyfunction]
pub fn matrix_market<'py>(
    py: Python<'py>,
    size: usize,
    rows: PyBuffer<i64>,
    columns: PyBuffer<i64>,
    values: Option<PyBuffer<f64>>,
) -> PyResult<Bound<'py, PyBytes>> {
    let (rows, columns) = (rows.to_vec(py)?, columns.to_vec(py)?);
    let values = values.map(|values| values.to_vec(py)).transpose()?;
    let text = py.detach(|| {
        let (kind, entries) = (if values.is_some() { "real" } else { "pattern" }, rows.len());
        let mut text =
            format!("%%MatrixMarket matrix coordinate {kind} general\n{size} {size} {entries}\n");
        let (mut whole, mut real) = (itoa::Buffer::new(), zmij::Buffer::new());
        for (entry, (row, column)) in rows.iter().zip(&columns).enumerate() {
            text.extend([whole.format(row + 1), " "]);
            text.push_str(whole.format(column + 1));
            if let Some(value) = values.as_ref().and_then(|values| values.get(entry)) {
                text.extend([" ", real.format(*value)]);
            }
            text.push('\n');
        }
        text
    });
    Ok(PyBytes::new(py, text.as_bytes()))
}

/// The text that a cell of a result table stands for.
#[pyfunction]
pub fn from_cell(cell: &str) -> &str {
    ergonet_text::from_cell(cell)
}
