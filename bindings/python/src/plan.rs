//! Reading plans.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::sync::Arc;

use exec_core::NodeId;
use plexec::Loader;
use pyo3::prelude::*;

use crate::PlanError;

/// A plan with its libraries. It never changes, and any number of executives may share it.
#[pyclass(frozen, module = "plexec")]
pub struct Plan(pub Arc<exec_core::Plan>);

#[pymethods]
impl Plan {
    /// The name of its root node.
    #[getter]
    fn name(&self) -> &str {
        self.0.name(NodeId::ROOT)
    }

    /// The commands that it needs served, but for those whose names are computed.
    #[getter]
    fn commands(&self) -> BTreeSet<&str> {
        let commands = self.0.commands().filter(|it| !it.is_built_in());
        commands.filter_map(|it| it.name.as_deref()).collect()
    }

    /// The lookups that it reads, but for those whose names are computed.
    #[getter]
    fn lookups(&self) -> BTreeSet<&str> {
        let lookups = self.0.lookups().iter();
        lookups.filter_map(|it| it.name.as_deref()).collect()
    }

    fn __repr__(&self) -> String {
        format!("<plexec.Plan {}>", self.name())
    }
}

fn read(
    py: Python<'_>,
    folders: Vec<PathBuf>,
    read: impl FnOnce(Loader) -> Result<Arc<exec_core::Plan>, plexec::Error> + Send,
) -> PyResult<Plan> {
    let add = |loader: Loader, folder| loader.library_folder(folder).include_folder(folder);
    let loader = folders.iter().fold(Loader::default(), add);
    let plan = py.detach(|| read(loader)).map(Plan);
    plan.map_err(|error| PlanError::new_err(error.to_string()))
}

/// Reads a .plx, .ple, .plp or .plxi file. Libraries and included files are sought in `folders`,
/// and then beside it.
#[pyfunction]
#[pyo3(signature = (path, *, folders = Vec::new()))]
pub fn load(py: Python<'_>, path: PathBuf, folders: Vec<PathBuf>) -> PyResult<Plan> {
    read(py, folders, |loader| loader.load(path))
}

/// Reads a text in Standard PLEXIL or XML. Messages call it `name`.
#[pyfunction]
#[pyo3(signature = (text, *, name = "plan", folders = Vec::new()))]
pub fn parse(py: Python<'_>, text: &str, name: &str, folders: Vec<PathBuf>) -> PyResult<Plan> {
    read(py, folders, |loader| loader.parse(name, text))
}
