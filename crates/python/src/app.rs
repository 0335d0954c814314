//! The commands. Each releases the interpreter's lock, and leaves its results in a folder.

use std::ffi::OsString;
use std::num::NonZeroUsize;
use std::path::PathBuf;

use ergonet::{Destination, Report, Search, Sweep};
use pyo3::exceptions::PyValueError;
use pyo3::prelude::*;
use pythonize::pythonize;

use crate::errors::{hush_panics, raised};
use crate::experiment::Experiment;
use crate::protocol;
use crate::watch::Watch;

/// A folder, and whether to replace the results that it holds.
#[derive(FromPyObject)]
pub struct Out(PathBuf, bool);

impl From<Out> for Destination {
    fn from(Out(folder, force): Out) -> Self {
        if force { Self::Replace(folder) } else { Self::Folder(folder) }
    }
}

/// A result as `--json` prints it, and as it is printed for people.
type Told<'py> = PyResult<(Bound<'py, PyAny>, String)>;

fn told<'py, T: serde::Serialize + ToString + Send>(
    py: Python<'py>,
    work: impl FnOnce() -> Result<T, ergonet::Error> + Send,
) -> Told<'py> {
    hush_panics();
    // Large results are freed without the lock too.
    let parts = |result: T| (serde_json::to_value(&result).unwrap_or_default(), result.to_string());
    let (fields, text) = py.detach(|| work().map(parts)).map_err(raised)?;
    Ok((pythonize(py, &fields)?, text))
}

/// The built-in protocols, and one in Python for each adapter.
fn app_with(py: Python<'_>, adapters: &[Py<PyAny>]) -> PyResult<ergonet::App> {
    adapters.iter().try_fold(ergonet::App::new(), |app, adapter| {
        let name: String = adapter.getattr(py, "name")?.extract(py)?;
        let adapter = adapter.clone_ref(py);
        Ok(app.protocol(&name, move |keys, setup| protocol::construct(&adapter, &keys, setup)))
    })
}

#[pyclass(frozen, module = "ergonet._native")]
pub struct App {
    app: ergonet::App,
    experiment: ergonet::Experiment,
    control: ergonet::Control,
}

#[pymethods]
impl App {
    #[new]
    fn new(
        py: Python<'_>,
        adapters: Vec<Py<PyAny>>,
        experiment: &Experiment,
        watch: &Watch,
    ) -> PyResult<Self> {
        let (experiment, control) = (experiment.0.clone(), watch.control.clone());
        Ok(Self { app: app_with(py, &adapters)?, experiment, control })
    }

    fn run<'py>(&self, py: Python<'py>, out: Out) -> Told<'py> {
        told(py, || self.app.run_with(&self.experiment, Some(out.into()), &self.control))
    }

    fn solve<'py>(&self, py: Python<'py>, out: Out, steps: Option<u64>) -> Told<'py> {
        told(py, || self.app.solve(&self.experiment, steps, Some(out.into()), &self.control))
    }

    fn forecast<'py>(&self, py: Python<'py>, error: f64) -> Told<'py> {
        told(py, || self.app.forecast(&self.experiment, error, &self.control))
    }

    fn sweep<'py>(
        &self,
        py: Python<'py>,
        out: Out,
        jobs: Option<NonZeroUsize>,
        shard: Option<&str>,
    ) -> Told<'py> {
        let mut sweep = Sweep::new(self.experiment.clone(), out.0);
        (sweep.replace, sweep.jobs) = (out.1, jobs);
        sweep.shard = shard.map(str::parse).transpose().map_err(PyValueError::new_err)?;
        told(py, || self.app.sweep(&sweep, &self.control))
    }

    fn explore<'py>(&self, py: Python<'py>, out: Out, jobs: Option<NonZeroUsize>) -> Told<'py> {
        let mut search = Search::new(self.experiment.clone());
        (search.jobs, search.destination) = (jobs, Some(out.into()));
        told(py, || self.app.explore(&search, &self.control))
    }

    /// The command line, which gives its exit status. Only this handles signals.
    #[staticmethod]
    fn main(
        py: Python<'_>,
        adapters: Vec<Py<PyAny>>,
        program: String,
        launcher: Vec<OsString>,
        arguments: Vec<OsString>,
    ) -> PyResult<u8> {
        let app = app_with(py, &adapters)?;
        Ok(py.detach(|| app.main_hosted(program, launcher, arguments)))
    }
}

#[pyfunction]
pub fn copy_results(py: Python<'_>, source: PathBuf, out: Out) -> PyResult<()> {
    py.detach(|| Destination::from(out).copy_from(source)).map(drop).map_err(raised)
}

#[pyfunction]
pub fn draw_report(py: Python<'_>, folder: PathBuf, watch: &Watch) -> PyResult<()> {
    py.detach(|| Report::new(folder).draw(&watch.control)).map(drop).map_err(raised)
}

/// As the command line counts them, within any limit on the process.
#[pyfunction]
pub fn cores() -> usize {
    std::thread::available_parallelism().map_or(1, NonZeroUsize::get)
}
