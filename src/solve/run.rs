//! The state of one run: its clock, its random numbers, its observer and the best solution so far.

use super::options::Options;
use super::survey::State;
use crate::collocation::patch::Patch;
use crate::error::{Error, Result};
use crate::network::stack::Window;
use crate::numerics::random::Random;
use crate::operator::system::System;
use crate::solution::summary::{GradeRecord, Status, Step, Summary, Trainer, finite};
use crate::solution::{Solution, Task};
use crate::train::clock::{Clock, Halt};
use crate::train::gradient::device::Backend;

/// Watches a run. `()` is the observer that does nothing.
///
/// ```
/// use multigrade::{Observer, Solution, Step};
///
/// struct Log;
///
/// impl Observer for Log {
///     fn step(&mut self, step: &Step) {
///         eprintln!("grade {}: {} units, residual {:?}", step.grade, step.width, step.residual);
///     }
///
///     fn checkpoint(&mut self, solution: &Solution) -> multigrade::Result<()> {
///         solution.save("run")
///     }
/// }
/// ```
pub trait Observer: Send {
    /// Called after each trial of a sampled grade, and after each stretch of training.
    fn step(&mut self, step: &Step) {
        let _ = step;
    }

    /// Called at the start, and whenever the solution gains a grade, a window or a better trial. An error ends the run.
    fn checkpoint(&mut self, solution: &Solution) -> Result<()> {
        let _ = solution;
        Ok(())
    }
}

impl Observer for () {}

/// What cuts a run short.
pub(crate) enum Stop {
    Halt(Halt),
    Error(Error),
}

impl From<Halt> for Stop {
    fn from(halt: Halt) -> Self {
        Self::Halt(halt)
    }
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        Self::Error(error)
    }
}

pub(crate) type Flow<T> = std::result::Result<T, Stop>;

/// How a schedule came to its end, and why if it failed.
pub(crate) struct Ending {
    pub status: Status,
    pub reason: String,
}

impl Ending {
    pub fn new(status: Status, reason: impl Into<String>) -> Self {
        Self { status, reason: reason.into() }
    }
}

pub(crate) struct Run<'a> {
    pub system: &'a System,
    pub options: &'a Options,
    pub clock: Clock,
    pub random: Random,
    pub backend: Backend,
    pub solution: Solution,
    /// The window being worked on, from 1.
    pub window: usize,
    /// Which statement is worst met, and where, in the solution as it stands.
    pub worst: String,
    /// Which components of it are zero to rounding.
    pub vanishing: Vec<bool>,
    /// Set while trials are made only to measure, and so are no part of the history.
    pub is_quiet: bool,
    observer: &'a mut dyn Observer,
    earlier_seconds: f64,
}

impl<'a> Run<'a> {
    pub fn new(
        system: &'a System,
        earlier: Option<&Solution>,
        options: &'a Options,
        observer: &'a mut dyn Observer,
    ) -> Result<Self> {
        let (patch, signature) = (Patch::whole(system), &system.signature);
        let mut solution = earlier.cloned().unwrap_or_else(|| Solution {
            signature: signature.clone(),
            task: Task::Equations,
            axis: 0,
            windows: vec![Window { start: patch.low[0], end: patch.high[0], stack: patch.empty_stack() }],
            summary: Summary::begun(signature.parameters.clone()),
            resume: serde_json::Value::Null,
            collocation: Default::default(),
        });
        let summary = &mut solution.summary;
        (summary.status, summary.message) =
            (Status::Interrupted, "the run has not ended; `multigrade refine` goes on from it".to_owned());
        summary.tolerance = if options.schedule.is_empty() { Some(options.target()) } else { options.tolerance };
        (summary.warnings, summary.true_error) = (Vec::new(), None);
        Ok(Self {
            system,
            options,
            clock: Clock::start(options.max_seconds, options.interrupt.clone()),
            // A refinement must not draw again the points and units that came before.
            random: Random::new(options.seed ^ ((summary.steps.len() as u64) << 40)),
            backend: Backend::open(options.device)?,
            earlier_seconds: summary.seconds,
            solution,
            window: 1,
            worst: String::new(),
            vanishing: Vec::new(),
            is_quiet: false,
            observer,
        })
    }

    pub fn seconds(&self) -> f64 {
        self.earlier_seconds + self.clock.seconds()
    }

    /// Records a step towards the top grade of `state`. `figures` are its residual and its estimated error.
    pub fn note(&mut self, trainer: Trainer, state: &State, action: String, figures: (f64, f64), kept: bool) {
        if self.is_quiet {
            return;
        }
        let step = Step {
            window: self.window,
            grade: state.stack.grades.len(),
            trainer,
            action,
            width: state.stack.grades.last().map_or(0, |grade| grade.width()),
            residual: finite(figures.0),
            estimated_error: finite(figures.1),
            kept,
            seconds: self.seconds(),
        };
        self.observer.step(&step);
        self.solution.summary.steps.push(step);
    }

    /// The record of the top grade of `state`.
    pub fn record(&self, state: &State, trainer: Trainer, points: usize, figures: (f64, f64)) -> GradeRecord {
        let (grades, (residual, error)) = (&state.stack.grades, figures);
        GradeRecord {
            window: self.window,
            grade: grades.len(),
            residual: finite(residual),
            estimated_error: finite(error),
            seconds: self.seconds(),
            ..GradeRecord::of(&grades[grades.len() - 1], trainer, points)
        }
    }

    /// Makes one stack over the whole domain the solution.
    pub fn adopt(&mut self, state: &State, records: Vec<GradeRecord>) {
        let (first, summary) = (&self.system.domain().coordinates[0], &mut self.solution.summary);
        self.solution.windows = vec![Window { start: first.low, end: first.high, stack: state.stack.clone() }];
        self.solution.axis = 0;
        summary.parameters.values_mut().zip(&state.parameters).for_each(|(slot, value)| *slot = *value);
        (summary.residual, summary.estimated_error) =
            records.last().map_or((None, None), |last| (last.residual, last.estimated_error));
        summary.grades = records;
    }

    pub fn checkpoint(&mut self) -> Result<()> {
        self.solution.summary.seconds = self.seconds();
        self.observer.checkpoint(&self.solution)
    }

    pub fn warn(&mut self, warning: String) {
        if !self.solution.summary.warnings.contains(&warning) {
            self.solution.summary.warnings.push(warning);
        }
    }
}
