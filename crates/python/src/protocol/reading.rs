//! What a node publishes, and the time averages that it can keep.

use ergonet_text::counted;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

/// A raw value with an estimate that is a time average, and so gets a standard error.
#[pyclass(frozen, module = "ergonet")]
pub struct Reading(ergonet::Reading);

#[pymethods]
impl Reading {
    /// `estimate` is the mean of so many samples.
    #[new]
    fn new(value: f64, estimate: f64, samples: u64) -> Self {
        Self(ergonet::Reading::averaged(value, estimate, samples))
    }

    #[getter]
    fn value(&self) -> Option<f64> {
        self.0.value()
    }

    #[getter]
    fn estimate(&self) -> Option<f64> {
        self.0.estimate()
    }
}

/// From what a protocol with these components has returned from `read`.
pub(super) fn of(returned: &Bound<'_, PyAny>, names: &[String]) -> PyResult<ergonet::Reading> {
    let components = names.len();
    let single = |part: &Bound<'_, PyAny>| match part.cast::<Reading>() {
        Ok(reading) => Some(reading.get().0.clone()),
        Err(_) if part.is_none() => Some(ergonet::Reading::none()),
        Err(_) => part.extract().ok().map(ergonet::Reading::new),
    };
    let vector = || {
        // A dictionary or a series goes by name, whatever its order.
        if returned.hasattr(pyo3::intern!(returned.py(), "keys")).ok()? {
            let parts = names.iter().map(|name| single(&returned.get_item(name).ok()?));
            return parts.collect::<Option<Vec<_>>>().map(ergonet::Reading::vector);
        }
        let parts = returned.try_iter().ok()?.take(components + 1);
        let parts: Vec<_> = parts.map(|part| single(&part.ok()?)).collect::<Option<_>>()?;
        (parts.len() == components).then(|| ergonet::Reading::vector(parts))
    };
    let reading = if components == 0 || returned.is_none() { single(returned) } else { vector() };
    reading.ok_or_else(|| {
        let cure = match components {
            0 => {
                "return a number, a Reading or None; for a vector, name its `components`".to_owned()
            }
            _ => format!("return {}, one for each of `components`", counted(components, "number")),
        };
        PyTypeError::new_err(format!("`read` returned {returned:?}; {cure}"))
    })
}

/// The average of a node's value over its own meetings. It needs no clock.
#[pyclass(module = "ergonet")]
pub struct LocalAverage(ergonet::LocalAverage);

#[pymethods]
impl LocalAverage {
    /// For a node that starts at `initial` and leaves its first `warmup` meetings out.
    #[new]
    #[pyo3(signature = (initial, warmup = 0))]
    fn new(initial: f64, warmup: u64) -> Self {
        Self(ergonet::LocalAverage::new(initial, warmup))
    }

    /// A meeting finds the node at `value`. Call it before the update.
    fn sample(&mut self, value: f64) {
        self.0.sample(value);
    }

    /// The reading of a node that is now at `value`.
    fn read(&self, value: f64) -> Reading {
        Reading(self.0.read(value))
    }
}

/// An average that forgets its earliest samples as it goes on, and so needs no warm-up.
#[pyclass(module = "ergonet")]
pub struct RecentAverage(ergonet::RecentAverage);

#[pymethods]
impl RecentAverage {
    #[new]
    fn new() -> Self {
        Self(ergonet::RecentAverage::new())
    }

    /// A meeting finds the node at `value`. Call it before the update.
    fn sample(&mut self, value: f64) {
        self.0.sample(value);
    }

    /// The reading of a node that is now at `value`.
    fn read(&self, value: f64) -> Reading {
        Reading(self.0.read(value))
    }
}
