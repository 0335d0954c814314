//! Python's labels for the nodes, and the way back.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;

use ergonet::NodeId;
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyInt, PyString};
use rustc_hash::FxHashSet;

pub struct Labels {
    in_order: Vec<Py<PyAny>>,
    places: Py<PyDict>,
    /// The addresses of those whose copies might not equal them.
    addresses: FxHashSet<usize>,
    /// The peer of the present event. Most messages go to it, and then need no look-up.
    likely: AtomicUsize,
}

impl Labels {
    pub fn new(labels: &Bound<'_, PyAny>) -> PyResult<Self> {
        let (labels, places) =
            (labels.extract::<Vec<Bound<'_, PyAny>>>()?, PyDict::new(labels.py()));
        labels.iter().enumerate().try_for_each(|(place, label)| places.set_item(label, place))?;
        let is_plain = |label: &&Bound<'_, PyAny>| {
            label.is_exact_instance_of::<PyInt>() || label.is_exact_instance_of::<PyString>()
        };
        let others = labels.iter().filter(|label| !is_plain(label));
        Ok(Self {
            addresses: others.map(|label| label.as_ptr().addr()).collect(),
            in_order: labels.into_iter().map(Bound::unbind).collect(),
            places: places.unbind(),
            likely: AtomicUsize::new(0),
        })
    }

    pub fn all(&self) -> &[Py<PyAny>] {
        &self.in_order
    }

    #[inline]
    pub fn of<'py>(&self, py: Python<'py>, node: NodeId) -> Bound<'py, PyAny> {
        self.in_order[node.index()].bind(py).clone()
    }

    #[inline]
    pub fn expect(&self, peer: NodeId) {
        self.likely.store(peer.index(), Relaxed);
    }

    #[inline]
    pub fn find(&self, label: &Bound<'_, PyAny>) -> PyResult<NodeId> {
        let likely = self.likely.load(Relaxed);
        if label.is(&self.in_order[likely]) {
            return Ok(NodeId::new(likely));
        }
        match self.places.bind(label.py()).get_item(label) {
            Ok(Some(place)) => place.extract().map(NodeId::new),
            _ => {
                let (label, first) = (label.repr()?, self.in_order[0].bind(label.py()).repr()?);
                let text = format!("the graph has no node {label}; give a label such as {first}");
                Err(PyValueError::new_err(text))
            }
        }
    }

    /// Whether this very object is one of those labels.
    pub fn holds(&self, object: &Bound<'_, PyAny>) -> bool {
        self.addresses.contains(&object.as_ptr().addr())
    }
}
