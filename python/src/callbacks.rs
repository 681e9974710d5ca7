//! Python callables as known functions. They are called from the solver's threads, so an exception is kept, stops the
//! run, and is raised when the call into the library returns.

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};

use pyo3::buffer::PyBuffer;
use pyo3::prelude::*;
use pyo3::types::{PyByteArray, PyTuple};

use crate::raise;

#[derive(Clone, Default)]
pub struct Callbacks {
    failure: Arc<Mutex<Option<PyErr>>>,
    has_failed: Arc<AtomicBool>,
}

pub fn bytes<'py>(py: Python<'py>, values: &[f64]) -> PyResult<Bound<'py, PyByteArray>> {
    PyByteArray::new_with(py, size_of_val(values), |bytes| {
        bytes.as_chunks_mut().0.iter_mut().zip(values).for_each(|(bytes, value)| *bytes = value.to_ne_bytes());
        Ok(())
    })
}

impl Callbacks {
    /// `function` takes the bytes of a column for each argument, and gives an array.
    pub fn wrap(&self, function: Py<PyAny>) -> impl Fn(&[&[f64]]) -> Vec<f64> + Send + Sync + use<> {
        let own = self.clone();
        move |columns| {
            let call = |py: Python| {
                let arguments =
                    PyTuple::new(py, columns.iter().map(|column| bytes(py, column)).collect::<PyResult<Vec<_>>>()?)?;
                PyBuffer::<f64>::get(function.call1(py, arguments)?.bind(py))?.to_vec(py)
            };
            let values = (!own.has_failed()).then(|| Python::attach(call).map_err(|error| own.fail(error)).ok());
            values.flatten().unwrap_or_default()
        }
    }

    pub fn fail(&self, error: PyErr) {
        self.failure.lock().unwrap_or_else(PoisonError::into_inner).get_or_insert(error);
        self.has_failed.store(true, Ordering::Relaxed);
    }

    pub fn has_failed(&self) -> bool {
        self.has_failed.load(Ordering::Relaxed)
    }

    /// The exception of a callable comes before any error that it led to.
    pub fn settle<T>(&self, result: multigrade::Result<T>) -> PyResult<T> {
        self.has_failed.store(false, Ordering::Relaxed);
        let failure = self.failure.lock().unwrap_or_else(PoisonError::into_inner).take();
        failure.map_or_else(|| result.map_err(raise), Err)
    }

    /// Does some work without the interpreter's lock, which the callables need.
    pub fn detached<T: Send>(&self, py: Python, work: impl FnOnce() -> multigrade::Result<T> + Send) -> PyResult<T> {
        self.settle(py.detach(work))
    }
}
