//! A solution, and the pictures of it.

use std::borrow::Cow;
use std::path::PathBuf;

use multigrade::nalgebra::DMatrix;
use multigrade::{Figure, Plot, ProblemFile, Solution};
use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::PyByteArray;

use crate::callbacks::{Callbacks, bytes};
use crate::running::Settings;
use crate::{Data, InputError, json, raise, table};

#[pyclass(frozen)]
pub struct Solved {
    solution: Solution,
    callbacks: Callbacks,
}

impl Solved {
    pub fn new(solution: Solution, callbacks: Callbacks) -> Self {
        Self { solution, callbacks }
    }

    fn with_functions(solution: multigrade::Result<Solution>, functions: Vec<(String, Py<PyAny>)>) -> PyResult<Self> {
        let (mut solution, callbacks) = (solution.map_err(raise)?, Callbacks::default());
        functions
            .into_iter()
            .try_for_each(|(name, function)| solution.set_function(&name, callbacks.wrap(function)))
            .map_err(raise)?;
        Ok(Self { solution, callbacks })
    }
}

#[pymethods]
impl Solved {
    #[staticmethod]
    fn load(py: Python, path: PathBuf, functions: Vec<(String, Py<PyAny>)>) -> PyResult<Self> {
        Self::with_functions(py.detach(|| Solution::load(path)), functions)
    }

    #[staticmethod]
    fn from_bytes(saved: &[u8], functions: Vec<(String, Py<PyAny>)>) -> PyResult<Self> {
        Self::with_functions(Solution::from_bytes(saved), functions)
    }

    fn to_bytes(&self) -> PyResult<Cow<'_, [u8]>> {
        self.solution.to_bytes().map(Cow::Owned).map_err(raise)
    }

    fn save(&self, py: Python, folder: PathBuf) -> PyResult<()> {
        self.callbacks.detached(py, || self.solution.save(folder))
    }

    /// Its summary and its names, as JSON.
    fn facts(&self) -> PyResult<String> {
        let own = &self.solution;
        let coordinates: Vec<_> = own.coordinates().iter().map(|c| (&c.name, c.view())).collect();
        json(&(own.summary(), coordinates, own.unknowns(), own.labels(), own.coded_functions(), own.depth()))
    }

    fn partial_sum(&self, grades: usize) -> Self {
        Self::new(self.solution.partial_sum(grades), self.callbacks.clone())
    }

    /// The name of each real part of an expression, and the coordinates that it varies with.
    fn parts(&self, py: Python, text: &str) -> PyResult<Vec<(String, Vec<bool>)>> {
        self.callbacks.detached(py, || {
            Ok(self
                .solution
                .fields(text)?
                .iter()
                .map(|field| (field.name().to_owned(), field.varies().to_vec()))
                .collect())
        })
    }

    /// Each part at points that lie one after another. A point beyond the box is an error, and one in a hole gives NaN.
    fn values<'py>(
        &self,
        py: Python<'py>,
        text: &str,
        points: PyBuffer<f64>,
    ) -> PyResult<Vec<Bound<'py, PyByteArray>>> {
        let (points, coordinates) = (points.to_vec(py)?, self.solution.coordinates());
        let values = |field: &multigrade::Field| {
            if field.is_number() {
                return Ok(vec![field.number()?; points.len() / coordinates.len()]);
            }
            let values = field.masked(&points)?;
            let mut blanks = points.chunks_exact(coordinates.len()).zip(&values).filter(|(_, value)| value.is_nan());
            let stray = blanks.find(|(point, _)| !coordinates.iter().zip(*point).all(|(c, &x)| c.admits(x)));
            stray.map_or(Ok(0.0), |(point, _)| field.at(point)).map(|_| values)
        };
        let parts = self
            .callbacks
            .detached(py, || self.solution.fields(text)?.iter().map(values).collect::<multigrade::Result<Vec<_>>>())?;
        parts.iter().map(|values| bytes(py, values)).collect()
    }

    /// Every component at the rows of `points`, column after column.
    fn predict<'py>(&self, py: Python<'py>, points: PyBuffer<f64>, rows: usize) -> PyResult<Bound<'py, PyByteArray>> {
        let points = points.to_vec(py)?;
        let columns = points.len().checked_div(rows).unwrap_or(self.solution.coordinates().len());
        bytes(
            py,
            self.callbacks
                .detached(py, || {
                    self.solution.predict(&DMatrix::from_fn(rows, columns, |row, k| points[row * columns + k]))
                })?
                .as_slice(),
        )
    }

    /// The points that a table stands for, row after row.
    fn points_in<'py>(
        &self,
        py: Python<'py>,
        path: PathBuf,
        text: Option<String>,
    ) -> PyResult<Bound<'py, PyByteArray>> {
        bytes(
            py,
            self.callbacks
                .detached(py, || self.solution.points_in(&table(&path, text, &self.solution.inputs())?))?
                .transpose()
                .as_slice(),
        )
    }

    fn refine(&self, py: Python, mut settings: Settings) -> PyResult<Self> {
        let problem = ProblemFile::of_solution(&self.solution).map_err(raise)?;
        settings.tolerance = settings.tolerance.or(self.solution.summary().tolerance);
        let work = |options: &_, observer: &mut dyn multigrade::Observer| {
            multigrade::refine(&problem, &self.solution, options, observer)
        };
        Ok(Self::new(settings.run(py, problem.options(), &self.callbacks, work)?, self.callbacks.clone()))
    }

    /// The page, which is also saved with its plots if there is a folder.
    fn report(&self, py: Python, data: Option<&Data>, folder: Option<PathBuf>) -> PyResult<String> {
        self.callbacks.detached(py, || {
            let report = data.map_or_else(
                || self.solution.report(&ProblemFile::of_solution(&self.solution)?),
                |data| self.solution.report_on(&data.0),
            )?;
            folder.iter().try_for_each(|folder| report.save(folder)).map(|()| report.html().to_owned())
        })
    }

    fn plot(&self, py: Python, request: &str) -> PyResult<Picture> {
        let plot: Plot = serde_json::from_str(request)
            .map_err(|error| InputError::new_err(format!("the plot cannot be read: {error}")))?;
        self.callbacks.detached(py, || self.solution.plot(&plot)).map(Picture)
    }
}

#[pyclass(frozen)]
pub struct Picture(Figure);

#[pymethods]
impl Picture {
    fn png(&self, py: Python) -> Cow<'_, [u8]> {
        Cow::Owned(py.detach(|| self.0.png()))
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(path)).map_err(raise)
    }

    fn json(&self) -> PyResult<String> {
        json(&self.0)
    }
}
