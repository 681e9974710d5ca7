//! The compiled part of the Python package. It passes text and arrays to the library, and decides nothing.

mod callbacks;
mod running;
mod solution;

use std::path::PathBuf;

use multigrade::{Columns, Dataset, Error, ProblemFile, Table};
use multigrade_allocator::Allocator;
use pyo3::buffer::PyBuffer;
use pyo3::exceptions::{PyOSError, PyRuntimeError};
use pyo3::prelude::*;

use self::callbacks::Callbacks;
use self::running::Settings;
use self::solution::{Picture, Solved};

#[global_allocator]
static ALLOCATOR: Allocator = Allocator;

pyo3::import_exception!(multigrade._errors, InputError);

fn raise(error: Error) -> PyErr {
    match error {
        Error::Input(_) => InputError::new_err(error.to_string()),
        Error::Write { .. } | Error::Busy { .. } => PyOSError::new_err(error.to_string()),
        _ => PyRuntimeError::new_err(error.to_string()),
    }
}

fn json(value: &impl multigrade::serde::Serialize) -> PyResult<String> {
    serde_json::to_string(value).map_err(|error| PyRuntimeError::new_err(error.to_string()))
}

/// A problem file, with the callables that it uses.
#[pyclass(frozen)]
struct Problem {
    file: ProblemFile,
    callbacks: Callbacks,
}

#[pymethods]
impl Problem {
    #[new]
    fn new(
        py: Python,
        path: PathBuf,
        text: Option<String>,
        tables: Vec<(String, String)>,
        functions: Vec<(String, Vec<String>, Py<PyAny>)>,
        values: Vec<(String, String)>,
    ) -> PyResult<Self> {
        let read = || {
            text.map_or_else(
                || ProblemFile::read(&path),
                |text| ProblemFile::parse_with_tables(&path.to_string_lossy(), &text, tables),
            )
        };
        let (mut file, callbacks) = (py.detach(read).map_err(raise)?, Callbacks::default());
        for (name, arguments, function) in functions {
            file.set_function(&name, &borrowed(&arguments), callbacks.wrap(function));
        }
        values.iter().try_for_each(|(name, value)| file.set(name, value)).map_err(raise)?;
        Ok(Self { file, callbacks })
    }

    /// As JSON, and as prose.
    fn describe(&self, py: Python) -> PyResult<(String, String)> {
        let description = self.callbacks.detached(py, || multigrade::describe(&self.file))?;
        Ok((json(&description)?, description.to_string()))
    }

    fn solve(&self, py: Python, settings: Settings) -> PyResult<Solved> {
        let work = |options: &_, observer: &mut dyn multigrade::Observer| {
            multigrade::solve_observed(&self.file, options, observer)
        };
        Ok(Solved::new(settings.run(py, self.file.options(), &self.callbacks, work)?, self.callbacks.clone()))
    }
}

#[pyclass(frozen)]
struct Data(Dataset);

fn borrowed(names: &[String]) -> Vec<&str> {
    names.iter().map(String::as_str).collect()
}

fn table(path: &PathBuf, text: Option<String>, expected: &[&str]) -> multigrade::Result<Table> {
    text.map_or_else(|| Table::read(path, expected), |text| Table::parse(&path.to_string_lossy(), text, expected))
}

#[pymethods]
impl Data {
    #[staticmethod]
    fn of_arrays(
        py: Python,
        inputs: PyBuffer<f64>,
        targets: PyBuffer<f64>,
        rows: usize,
        are_labels: bool,
    ) -> PyResult<Self> {
        let (inputs, targets) = (inputs.to_vec(py)?, targets.to_vec(py)?);
        let columns = inputs.len().checked_div(rows).unwrap_or(0);
        match are_labels {
            true => Dataset::classification(
                &multigrade::nalgebra::DMatrix::from_fn(rows, columns, |row, k| inputs[row * columns + k]),
                &targets,
            ),
            false => Dataset::from_slices(&inputs, &targets, rows),
        }
        .map(Self)
        .map_err(raise)
    }

    /// `names` are the targets, the features and the columns to leave out.
    #[staticmethod]
    fn of_table(
        py: Python,
        path: PathBuf,
        text: Option<String>,
        names: [Vec<String>; 3],
        are_labels: bool,
        drop_incomplete: bool,
    ) -> PyResult<Self> {
        let [targets, features, ignored] = names.each_ref().map(|names| borrowed(names));
        let columns = targets
            .first()
            .filter(|_| are_labels)
            .map_or_else(|| Columns::regression(&targets), |target| Columns::classification(target));
        let columns = columns.features(&features).ignore(&ignored).drop_incomplete(drop_incomplete);
        py.detach(|| Dataset::from_table(table(&path, text, &targets)?, &columns)).map(Self).map_err(raise)
    }

    fn fit(&self, py: Python, loss: Option<String>, settings: Settings) -> PyResult<Solved> {
        let (data, callbacks) = (loss.iter().fold(self.0.clone(), |data, loss| data.loss(loss)), Callbacks::default());
        let work =
            |options: &_, observer: &mut dyn multigrade::Observer| multigrade::fit_observed(&data, options, observer);
        Ok(Solved::new(settings.run(py, multigrade::Options::default(), &callbacks, work)?, callbacks))
    }
}

#[pyfunction]
fn command(py: Python, words: Vec<std::ffi::OsString>) -> u8 {
    py.detach(|| multigrade::cli::with_arguments(words))
}

#[pymodule]
mod _multigrade {
    #[pymodule_export]
    use super::{Data, Picture, Problem, Solved, command};

    #[pymodule_init]
    fn init(_module: &pyo3::Bound<'_, pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        multigrade_allocator::keep_freed_memory();
        Ok(())
    }
}
