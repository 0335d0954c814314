//! What a handler can see and do.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyFloat, PyInt};

use super::lending::context::with;
use super::{Shared, Truth, Value, Witness, lending};
use crate::errors::checked;

/// One of the links that a node can start.
#[pyclass(frozen, freelist = 8, module = "ergonet")]
pub struct Link {
    /// For the labels, which are looked up only if they are asked for.
    context: Py<Context>,
    link: ergonet::Link,
}

impl Link {
    #[inline]
    pub(super) fn new(context: &Bound<'_, Context>, link: ergonet::Link) -> Self {
        Self { context: context.clone().unbind(), link }
    }
}

#[pymethods]
impl Link {
    /// The node that starts it.
    #[getter]
    fn node<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny> {
        self.context.get().0.labels.of(py, self.link.node())
    }

    /// Its other end.
    #[getter]
    fn peer<'py>(&self, py: Python<'py>) -> Bound<'py, PyAny> {
        let labels = &self.context.get().0.labels;
        labels.expect(self.link.peer());
        labels.of(py, self.link.peer())
    }

    /// Its edge's weight, or 1.
    #[getter]
    fn value(&self) -> f64 {
        self.link.value()
    }

    /// Its place among the links. Both ways along an undirected link have the same.
    #[getter]
    fn index(&self) -> usize {
        self.link.index()
    }

    /// Whether this undirected link is started by its edge's target.
    #[getter]
    fn is_reversed(&self) -> bool {
        self.link.is_reversed()
    }

    fn __repr__(&self, py: Python<'_>) -> PyResult<String> {
        let (node, peer) = (self.node(py).repr()?, self.peer(py).repr()?);
        Ok(format!("Link(node={node}, peer={peer}, value={:?})", self.value()))
    }
}

/// A timer that carries a message, for the node that started it to cancel.
#[pyclass(frozen, module = "ergonet")]
pub struct Timer(ergonet::Timer);

/// Seconds, or a duration of Python's, numpy's or pandas'.
fn span(after: &Bound<'_, PyAny>) -> PyResult<Duration> {
    let is_number = after.is_instance_of::<PyFloat>() || after.is_instance_of::<PyInt>();
    let of_duration: Option<f64> = match is_number {
        true => None,
        false => {
            after.py().import("ergonet._kinds")?.call_method1("seconds", (after,))?.extract()?
        }
    };
    match of_duration.or_else(|| after.extract().ok()) {
        Some(seconds) if seconds >= 0.0 => {
            Ok(Duration::try_from_secs_f64(seconds).unwrap_or(Duration::MAX))
        }
        _ => Err(PyValueError::new_err(format!(
            "{after:?} is no time to wait; give seconds from 0 up, or a timedelta"
        ))),
    }
}

fn tag_of(tag: &Bound<'_, PyAny>) -> PyResult<u64> {
    tag.extract().map_err(|_| {
        let cure = "give a whole number from 0 up, or use start_timer, which carries any message";
        PyValueError::new_err(format!("{tag:?} is no tag; {cure}"))
    })
}

/// A node's view of the run while it handles one event.
#[pyclass(frozen, module = "ergonet")]
pub struct Context(Arc<Shared>);

impl Context {
    pub(super) fn new(shared: &Arc<Shared>) -> Self {
        Self(shared.clone())
    }
}

#[pymethods]
impl Context {
    /// This node's label.
    #[getter]
    fn id<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        Ok(self.0.labels.of(py, with(|turn| turn.id())?))
    }

    /// How many nodes there are.
    #[getter]
    fn node_count(&self) -> usize {
        self.0.labels.all().len()
    }

    /// The links that this node can start. On a changing graph they are those that exist now.
    #[getter]
    fn links(this: &Bound<'_, Self>) -> PyResult<Vec<Link>> {
        with(|turn| turn.links().map(|link| Link::new(this, link)).collect())
    }

    /// The place in the graph of the edge behind a link, as in `Setup.edge_attribute`.
    fn edge_of(&self, link: &Link) -> PyResult<Option<usize>> {
        checked(|| with(|turn| turn.edge_of(link.link)))?
    }

    /// κ: this node's activations, and the other meetings that it has counted with `meet`.
    #[getter]
    fn kappa(&self) -> PyResult<u64> {
        with(|turn| turn.kappa())
    }

    /// Counts a meeting that another node started.
    fn meet(&self) -> PyResult<()> {
        with(|turn| turn.meet())
    }

    /// This node's own clock in seconds, with its offset and drift.
    #[getter]
    fn clock(&self) -> PyResult<f64> {
        with(|turn| turn.clock())
    }

    /// The global clock: the activations in the whole network so far.
    #[getter]
    fn moment(&self) -> PyResult<u64> {
        with(|turn| turn.moment().activations())
    }

    /// This node's own random numbers, with the methods of `random.Random`.
    #[getter]
    fn random<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        self.0.adapter.bind(py).getattr(pyo3::intern!(py, "random"))
    }

    /// Sends a copy of a message to any node. One to itself meets no delay and no loss.
    fn send(&self, to: &Bound<'_, PyAny>, message: &Bound<'_, PyAny>) -> PyResult<()> {
        let (to, message) = (self.0.labels.find(to)?, Value::of(message, &self.0)?);
        with(|turn| turn.send(to, message))
    }

    /// Has `on_timer` called with `tag` when so many seconds have passed on this node's clock.
    #[pyo3(signature = (after, tag = 0))]
    fn set_timer(
        &self,
        after: &Bound<'_, PyAny>,
        #[pyo3(from_py_with = tag_of)] tag: u64,
    ) -> PyResult<()> {
        let after = span(after)?;
        with(|turn| turn.set_timer(after, tag))
    }

    /// Has `on_message` called with a copy of `message`, from this node, after so many seconds.
    fn start_timer(&self, after: &Bound<'_, PyAny>, message: &Bound<'_, PyAny>) -> PyResult<Timer> {
        let (after, message) = (span(after)?, Value::of(message, &self.0)?);
        with(|turn| Timer(turn.start_timer(after, message)))
    }

    /// Keeps a timer from ringing. For one that has rung already, it does nothing.
    fn cancel_timer(&self, timer: &Timer) -> PyResult<()> {
        with(|turn| turn.cancel_timer(timer.0))
    }

    /// Counts that something has happened at this node. The run's metric `name` is the total.
    fn count(&self, name: &str) -> PyResult<()> {
        self.count_by(name, 1)
    }

    /// Adds to a count. Adding 0 puts it in the results even if nothing ever happens.
    fn count_by(&self, name: &str, amount: u64) -> PyResult<()> {
        with(|turn| checked(|| turn.count_by(name, amount)))?
    }

    /// Adds a sample to a distribution, such as a latency.
    fn record(&self, name: &str, sample: f64) -> PyResult<()> {
        with(|turn| checked(|| turn.record(name, sample)))?
    }

    /// Notes the true simulated time at which this node first makes this mark.
    fn mark(&self, name: &str) -> PyResult<()> {
        with(|turn| checked(|| turn.mark(name)))?
    }

    /// Like `mark`, but each time replaces the one before.
    fn mark_latest(&self, name: &str) -> PyResult<()> {
        with(|turn| checked(|| turn.mark_latest(name)))?
    }

    /// Calls `measure` with a `Witness`, which sees the true time and who is down.
    fn witness(&self, measure: Py<PyAny>) -> PyResult<()> {
        let (shared, failure) = (self.0.clone(), Arc::new(OnceLock::new()));
        let kept = failure.clone();
        with(|turn| {
            turn.witness(move |truth| {
                let call = |py: Python<'_>| {
                    let given = Py::new(py, Truth::base(&shared).add_subclass(Witness))?;
                    lending::witness::lend(truth, || measure.call1(py, (given,)))
                };
                let _ = Python::attach(call).map_err(|error| kept.set(error));
            });
        })?;
        Arc::into_inner(failure).and_then(OnceLock::into_inner).map_or(Ok(()), Err)
    }

    /// Says whether this node has done its part. The run is over once every node has.
    #[pyo3(signature = (is_done = true))]
    fn set_done(&self, is_done: bool) -> PyResult<()> {
        with(|turn| turn.set_done(is_done))
    }
}
