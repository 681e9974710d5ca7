//! Runs a solve on a thread of its own, while the caller's thread shows its progress and watches for Ctrl-C.

use std::path::PathBuf;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

use multigrade::{Device, Method, Observer, Options, Solution, Status, Step};
use pyo3::exceptions::PyKeyboardInterrupt;
use pyo3::prelude::*;

use crate::callbacks::Callbacks;
use crate::{InputError, raise};

const TICK: Duration = Duration::from_millis(50);
/// Saving takes no more than one part in this many of the time.
const SAVING: u32 = 8;
/// The library reads nested formulas by recursion.
const STACK_BYTES: usize = 16 << 20;

#[derive(FromPyObject)]
#[pyo3(from_item_all)]
pub struct Settings {
    pub tolerance: Option<f64>,
    method: Option<String>,
    seed: Option<u64>,
    threads: Option<usize>,
    max_seconds: Option<f64>,
    max_memory: Option<f64>,
    max_grades: Option<usize>,
    single_grade: Option<bool>,
    unfreeze: Option<usize>,
    validation: Option<f64>,
    device: Option<String>,
    /// The text of `[[grade]]` tables.
    grade: Option<String>,
    out: Option<PathBuf>,
    progress: Option<Py<PyAny>>,
}

struct Watcher<'a> {
    steps: &'a Mutex<Vec<String>>,
    out: Option<&'a PathBuf>,
    next_save: Instant,
}

impl Observer for Watcher<'_> {
    fn step(&mut self, step: &Step) {
        self.steps.lock().unwrap_or_else(PoisonError::into_inner).push(format!("{:6.1} s  {step}", step.seconds));
    }

    fn checkpoint(&mut self, solution: &Solution) -> multigrade::Result<()> {
        let (start, has_ended) = (Instant::now(), solution.status() != Status::Interrupted);
        if let Some(out) = self.out.filter(|_| has_ended || (start >= self.next_save && solution.depth() > 0)) {
            solution.save(out)?;
            self.next_save = start + SAVING * start.elapsed();
        }
        Ok(())
    }
}

fn choice<T: Copy, const N: usize>(setting: &str, given: Option<&str>, choices: [(&str, T); N]) -> PyResult<Option<T>> {
    let wrong = || {
        InputError::new_err(format!(
            "`{setting}` is out of range\n  help: give one of {}",
            choices.map(|choice| choice.0).join(", ")
        ))
    };
    given
        .map(|given| choices.iter().find(|choice| choice.0 == given).map(|choice| choice.1).ok_or_else(wrong))
        .transpose()
}

impl Settings {
    fn apply(&self, mut options: Options) -> PyResult<Options> {
        let method = choice(
            "method",
            self.method.as_deref(),
            [("auto", Method::Auto), ("patches", Method::Patches), ("deep", Method::Deep)],
        )?;
        let device = choice("device", self.device.as_deref(), [("cpu", Device::Cpu), ("gpu", Device::Gpu)])?;
        let schedule =
            self.grade.as_ref().map(|text| multigrade::parse_schedule("<grade>", text)).transpose().map_err(raise)?;
        let Self {
            tolerance,
            seed,
            threads,
            max_seconds,
            max_memory,
            max_grades,
            single_grade,
            unfreeze,
            validation,
            ..
        } = *self;
        macro_rules! set {
            ($($name:ident),*) => {$(options = $name.into_iter().fold(options, Options::$name);)*};
        }
        set!(
            tolerance,
            method,
            seed,
            threads,
            max_seconds,
            max_memory,
            max_grades,
            single_grade,
            unfreeze,
            validation,
            device,
            schedule
        );
        Ok(options)
    }

    /// After Ctrl-C it gives the best solution, whose status says so.
    pub fn run(
        &self,
        py: Python,
        options: Options,
        callbacks: &Callbacks,
        work: impl FnOnce(&Options, &mut dyn Observer) -> multigrade::Result<Solution> + Send,
    ) -> PyResult<Solution> {
        let (stop, steps, caller) = (Arc::new(AtomicBool::new(false)), Mutex::new(Vec::new()), std::thread::current());
        let (options, has_ended) = (self.apply(options)?.interrupt(stop.clone()), AtomicBool::new(false));
        let mut watcher = Watcher { steps: &steps, out: self.out.as_ref(), next_save: Instant::now() };
        let show = || {
            let lines = std::mem::take(&mut *steps.lock().unwrap_or_else(PoisonError::into_inner));
            self.progress
                .iter()
                .try_for_each(|progress| lines.iter().try_for_each(|line| progress.call1(py, (line,)).map(drop)))
        };
        let result = std::thread::scope(|scope| {
            let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn_scoped(scope, || {
                let result = work(&options, &mut watcher);
                has_ended.store(true, Ordering::Release);
                caller.unpark();
                result
            })?;
            let mut is_over = false;
            while !is_over {
                py.detach(|| std::thread::park_timeout(TICK));
                is_over = has_ended.load(Ordering::Acquire) || worker.is_finished();
                match py.check_signals().and_then(|()| show()) {
                    Err(error) if error.is_instance_of::<PyKeyboardInterrupt>(py) => {
                        stop.store(true, Ordering::Relaxed)
                    }
                    Err(error) => callbacks.fail(error),
                    Ok(()) => {}
                }
                stop.fetch_or(callbacks.has_failed(), Ordering::Relaxed);
            }
            PyResult::Ok(py.detach(|| worker.join()).unwrap_or_else(|panic| std::panic::resume_unwind(panic)))
        })?;
        let solution = callbacks.settle(result)?;
        self.out.iter().try_for_each(|out| solution.save(out)).map_err(raise)?;
        Ok(solution)
    }
}
