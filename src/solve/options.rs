//! What a run is asked for, and what it may spend.

use std::sync::Arc;
use std::sync::atomic::AtomicBool;

use super::plan::{GradePlan, require};
use crate::error::{Error, Result};
use crate::limits;
use crate::settings::DEFAULT_TOLERANCE;
use crate::train::gradient::device::Device;

/// The kind of grades that the automatic schedule adds.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Method {
    /// Patches in up to three coordinates, and deep grades in more.
    #[default]
    Auto,
    /// Small sine layers on boxes, finer where the error is.
    Patches,
    /// Trained networks on the frozen hidden layer of the last, and wide sampled ones on their features.
    Deep,
}

/// The settings of a run. The defaults need no tuning.
///
/// ```
/// let options = multigrade::Options::default().tolerance(1e-9).max_seconds(60.0);
/// ```
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct Options {
    pub(crate) tolerance: Option<f64>,
    pub(crate) method: Method,
    pub(crate) seed: u64,
    pub(crate) threads: Option<usize>,
    pub(crate) max_seconds: Option<f64>,
    pub(crate) max_memory: Option<f64>,
    pub(crate) max_grades: Option<usize>,
    pub(crate) schedule: Vec<GradePlan>,
    pub(crate) single_grade: bool,
    pub(crate) unfreeze: usize,
    pub(crate) validation: Option<f64>,
    pub(crate) device: Device,
    pub(crate) interrupt: Option<Arc<AtomicBool>>,
}

impl Options {
    /// The bound on the relative L2 error of each unknown, and on the relative error of each parameter. By default 1e-6.
    pub fn tolerance(self, tolerance: f64) -> Self {
        Self { tolerance: Some(tolerance), ..self }
    }

    /// The kind of grades that the automatic schedule adds. By default it follows from the problem.
    pub fn method(self, method: Method) -> Self {
        Self { method, ..self }
    }

    /// Ends the run, with the best solution so far, before a grade of patches would take more gigabytes than this.
    /// By default, 60% of the memory that is free.
    pub fn max_memory(self, gigabytes: f64) -> Self {
        Self { max_memory: Some(gigabytes), ..self }
    }

    /// The same seed and number of threads give the same bits. By default 0.
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// By default, all cores.
    pub fn threads(self, threads: usize) -> Self {
        Self { threads: Some(threads), ..self }
    }

    /// Ends the run after this long, with the best solution so far.
    pub fn max_seconds(self, seconds: f64) -> Self {
        Self { max_seconds: Some(seconds), ..self }
    }

    /// The most grades in one stack; each window in time has its own.
    pub fn max_grades(self, grades: usize) -> Self {
        Self { max_grades: Some(grades), ..self }
    }

    /// A schedule chosen by hand, in place of the automatic one.
    pub fn schedule(self, grades: impl IntoIterator<Item = GradePlan>) -> Self {
        Self { schedule: grades.into_iter().collect(), ..self }
    }

    /// Trains all the layers of the schedule as one deep network, for comparison.
    /// It takes the last grade's settings, and the epochs or steps of all of them together.
    pub fn single_grade(self, single_grade: bool) -> Self {
        Self { single_grade, ..self }
    }

    /// Adds a last stage to the schedule that trains its final `grades` grades together. By default none.
    pub fn unfreeze(self, grades: usize) -> Self {
        Self { unfreeze: grades, ..self }
    }

    /// The share of a table's rows that is held out to judge grades. By default 0.2.
    /// With 0, a hand-chosen schedule is judged on the rows that it is trained on.
    pub fn validation(self, share: f64) -> Self {
        Self { validation: Some(share), ..self }
    }

    /// Where gradient grades are trained.
    pub fn device(self, device: Device) -> Self {
        Self { device, ..self }
    }

    /// Setting this flag, from any thread, ends the run promptly with the best solution so far.
    pub fn interrupt(self, flag: Arc<AtomicBool>) -> Self {
        Self { interrupt: Some(flag), ..self }
    }

    pub(crate) fn target(&self) -> f64 {
        self.tolerance.unwrap_or(DEFAULT_TOLERANCE)
    }

    pub(crate) fn grade_limit(&self) -> usize {
        self.max_grades.unwrap_or(limits::GRADES).min(limits::GRADES)
    }

    pub(crate) fn validate(&self) -> Result<()> {
        require(
            self.tolerance.is_none_or(|t| t > 0.0 && t < 1.0),
            "tolerance",
            "a number between 0 and 1, such as 1e-8",
        )?;
        require(self.max_seconds.is_none_or(|seconds| seconds > 0.0), "max_seconds", "a positive number")?;
        require(
            self.max_memory.is_none_or(|gigabytes| gigabytes > 0.0),
            "max_memory",
            "a positive number of gigabytes",
        )?;
        require(self.max_grades != Some(0), "max_grades", "1 or more")?;
        require(self.threads.is_none_or(|n| (1..=limits::THREADS).contains(&n)), "threads", "from 1 to 1024")?;
        require(
            self.validation.is_none_or(|share| (0.0..=0.9).contains(&share)),
            "validation",
            "a share from 0 to 0.9",
        )?;
        limits::check("grades in a schedule", self.schedule.len(), limits::GRADES)?;
        self.schedule.iter().try_for_each(GradePlan::validate)
    }

    /// Checks the options, and runs `work` on the threads that they ask for.
    pub(crate) fn in_pool<T: Send>(&self, work: impl FnOnce() -> Result<T> + Send) -> Result<T> {
        self.validate()?;
        let pool = rayon::ThreadPoolBuilder::new().num_threads(self.threads.unwrap_or(0)).stack_size(16 << 20).build();
        pool.map_err(|error| Error::Device {
            device: "CPU",
            cause: error.to_string(),
            remedy: "ask for fewer threads",
        })?
        .install(work)
    }
}
