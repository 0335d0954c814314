//! A message or a view: a Python object that nobody else can change.

use std::sync::Arc;

use pyo3::exceptions::PyRecursionError;
use pyo3::intern;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyBytes, PyDict, PyFloat, PyInt, PyList, PyString, PyTuple};
use rustc_hash::FxHashMap;
use serde::de::DeserializeOwned;
use serde::ser::{Error as _, SerializeTuple};
use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::Shared;

/// Anything deeper may contain itself, which only `copy.deepcopy` can follow.
const MOST_DEPTH: usize = 32;

pub struct Value {
    object: Py<PyAny>,
    /// For what can change, and so must be copied for each who gets it.
    copier: Option<Arc<Shared>>,
}

#[inline]
fn is_atom(object: &Bound<'_, PyAny>) -> bool {
    object.is_exact_instance_of::<PyFloat>()
        || object.is_exact_instance_of::<PyString>()
        || object.is_exact_instance_of::<PyInt>()
        || object.is_none()
        || object.is_exact_instance_of::<PyBool>()
        || object.is_exact_instance_of::<PyBytes>()
}

/// One copy of one object.
struct Copying<'a, 'py> {
    shared: &'a Shared,
    /// By its address, each part that has been met, with its copy. A part that occurs twice is
    /// copied once.
    done: FxHashMap<usize, [Bound<'py, PyAny>; 2]>,
}

impl<'py> Copying<'_, 'py> {
    /// The object itself if nothing in it can change, and otherwise a copy.
    fn part(&mut self, object: Bound<'py, PyAny>, depth: usize) -> PyResult<Bound<'py, PyAny>> {
        let address = object.as_ptr().addr();
        if is_atom(&object) || self.shared.labels.holds(&object) {
            return Ok(object);
        } else if let Some([_, copied]) = self.done.get(&address) {
            return Ok(copied.clone());
        } else if depth == MOST_DEPTH {
            return Err(PyRecursionError::new_err(()));
        }
        let copied = self.afresh(&object, depth + 1)?;
        if depth > 0 {
            self.done.insert(address, [object, copied.clone()]);
        }
        Ok(copied)
    }

    fn afresh(&mut self, object: &Bound<'py, PyAny>, depth: usize) -> PyResult<Bound<'py, PyAny>> {
        let (py, copier) = (object.py(), self.shared.copier.bind(object.py()));
        let mut part = |part| self.part(part, depth);
        if let Ok(tuple) = object.cast_exact::<PyTuple>() {
            let parts = tuple.iter().map(part).collect::<PyResult<Vec<_>>>()?;
            let is_same = parts.iter().zip(tuple).all(|(copy, part)| copy.is(&part));
            return Ok(if is_same { object.clone() } else { PyTuple::new(py, parts)?.into_any() });
        } else if let Ok(list) = object.cast_exact::<PyList>() {
            let parts = list.iter().map(part).collect::<PyResult<Vec<_>>>()?;
            return Ok(PyList::new(py, parts)?.into_any());
        } else if let Ok(entries) = object.cast_exact::<PyDict>() {
            let copied = PyDict::new(py);
            // A part's own copying could change the dictionary meanwhile.
            for (key, value) in entries.copy()? {
                copied.set_item(part(key)?, part(value)?)?;
            }
            return Ok(copied.into_any());
        }
        match copier.call_method1(intern!(py, "fields_of"), (object,))? {
            fields if fields.is_none() => copier.call_method1(intern!(py, "deep_copy"), (object,)),
            fields => copier.call_method1(intern!(py, "with_fields"), (object, part(fields)?)),
        }
    }
}

impl Value {
    #[inline]
    pub fn of(object: &Bound<'_, PyAny>, shared: &Arc<Shared>) -> PyResult<Self> {
        let is_flat = |tuple: &Bound<'_, PyTuple>| tuple.iter_borrowed().all(|part| is_atom(&part));
        if is_atom(object) || object.cast_exact().is_ok_and(is_flat) {
            return Ok(Self { object: object.clone().unbind(), copier: None });
        }
        let copied = match (Copying { shared, done: FxHashMap::default() }).part(object.clone(), 0)
        {
            Err(error) if error.is_instance_of::<PyRecursionError>(object.py()) => {
                shared.copier.bind(object.py()).call_method1("deep_copy", (object,))
            }
            copied => copied,
        }?;
        Ok(Self { copier: (!copied.is(object)).then(|| shared.clone()), object: copied.unbind() })
    }

    pub fn into_object(self) -> Py<PyAny> {
        self.object
    }
}

impl Clone for Value {
    fn clone(&self) -> Self {
        match &self.copier {
            Some(shared) => shared.guard(None, |py| Self::of(self.object.bind(py), shared)),
            None => Python::attach(|py| Self { object: self.object.clone_ref(py), copier: None }),
        }
    }
}

/// What cannot say that it is equal, as an array cannot, counts as changed.
impl PartialEq for Value {
    fn eq(&self, other: &Self) -> bool {
        Python::attach(|py| self.object.bind(py).eq(&other.object).unwrap_or(false))
    }
}

/// For traces, and for a message's size in bytes.
impl Serialize for Value {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        fn flattened<T: DeserializeOwned>(value: &Value, how: &str) -> PyResult<T> {
            Python::attach(|py| {
                let module = py.import(intern!(py, "ergonet._messages"))?;
                Ok(pythonize::depythonize(&module.call_method1(how, (&value.object,))?)?)
            })
        }
        if serializer.is_human_readable() {
            let plain: serde_json::Value = flattened(self, "plain").map_err(S::Error::custom)?;
            return plain.serialize(serializer);
        }
        let (shape, bulk): (serde_json::Value, _) =
            flattened(self, "to_weigh").map_err(S::Error::custom)?;
        (shape, Blank(bulk)).serialize(serializer)
    }
}

/// Stands for so many bytes in a binary form that is only weighed. A tuple has no length before it.
struct Blank(usize);

impl Serialize for Blank {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        const BLOCK: [f64; 32] = [0.0; 32];
        let (blocks, bytes) = (self.0 / size_of_val(&BLOCK), self.0 % size_of_val(&BLOCK));
        let mut tuple = serializer.serialize_tuple(blocks + bytes)?;
        (0..blocks).try_for_each(|_| tuple.serialize_element(&BLOCK))?;
        (0..bytes).try_for_each(|_| tuple.serialize_element(&0_u8))?;
        tuple.end()
    }
}

/// Unpickling what a socket has brought would run any code that it names.
impl<'de> Deserialize<'de> for Value {
    fn deserialize<D: Deserializer<'de>>(_: D) -> Result<Self, D::Error> {
        Err(serde::de::Error::custom("a message of a protocol in Python stays in its process"))
    }
}
