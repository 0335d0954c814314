//! The draws behind `_random.py`.

use pyo3::exceptions::PyRuntimeError;
use pyo3::prelude::*;

use super::lending::{context, setup};

/// From the node's own numbers in a handler, and from the problem's in the set-up.
fn draw<T>(draw: fn(&mut ergonet::Random) -> T) -> PyResult<T> {
    let drawn = context::try_with(|turn| draw(turn.random()));
    drawn.or_else(|| setup::try_with(|setup| draw(setup.random()))).ok_or_else(|| {
        PyRuntimeError::new_err("there are random numbers only inside a handler, and in `setup`")
    })
}

#[pyfunction]
pub fn random_bits() -> PyResult<u64> {
    draw(ergonet::Random::bits)
}

#[pyfunction]
pub fn random_uniform() -> PyResult<f64> {
    draw(ergonet::Random::uniform)
}

#[pyfunction]
pub fn random_normal() -> PyResult<f64> {
    draw(ergonet::Random::normal)
}

#[pyfunction]
pub fn random_exponential() -> PyResult<f64> {
    draw(ergonet::Random::exponential)
}
