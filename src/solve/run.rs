//! The state of one run: its clock, its random numbers, its observer and the best solution so far.

use super::options::Options;
use super::sum::{State, Sum};
use crate::clock::{Clock, Halt};
use crate::collocation::statements::Statements;
use crate::error::{Error, Result};
use crate::network::stack::Window;
use crate::numerics::random::Random;
use crate::operator::system::System;
use crate::ranks;
use crate::solution::summary::{GradeRecord, Status, Step, Summary, Trainer, finite};
use crate::solution::{Solution, Task};
use crate::train::gradient::device::Backend;
use crate::train::solver::usual_memory;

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
    /// Called after each fit of a grade, and after each stretch of training.
    fn step(&mut self, step: &Step) {
        let _ = step;
    }

    /// Called at the start, and whenever the solution gains a grade or a slab in time. An error ends the run.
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
    /// The bytes that one grade may take.
    pub memory: f64,
    pub random: Random,
    pub backend: Backend,
    pub solution: Solution,
    /// The window being worked on, from 1.
    pub window: usize,
    /// Which statement is worst met, and where, in the solution as it stands.
    pub worst: String,
    /// Which components of it are zero to rounding.
    pub vanishing: Vec<bool>,
    observer: &'a mut dyn Observer,
    earlier_seconds: f64,
}

fn empty_window(system: &System) -> Window {
    let statements = Statements::whole(system);
    Window { start: statements.low[0], end: statements.high[0], stack: statements.empty_stack() }
}

impl<'a> Run<'a> {
    pub fn new(
        system: &'a System,
        earlier: Option<&Solution>,
        options: &'a Options,
        observer: &'a mut dyn Observer,
    ) -> Result<Self> {
        let signature = &system.signature;
        let mut solution = earlier.cloned().unwrap_or_else(|| Solution {
            signature: signature.clone(),
            task: Task::Equations,
            categories: Default::default(),
            axis: 0,
            windows: vec![empty_window(system)],
            summary: Summary::begun(signature.parameters.clone()),
            resume: serde_json::Value::Null,
            collocation: Default::default(),
        });
        solution.signature = signature.clone();
        let summary = &mut solution.summary;
        (summary.status, summary.message) =
            (Status::Interrupted, "the run has not ended; `multigrade refine` goes on from it".to_owned());
        summary.tolerance = if options.schedule.is_empty() { Some(options.target()) } else { options.tolerance };
        (summary.warnings, summary.true_error) =
            (system.warnings.iter().cloned().chain(system.unnamed_time()).collect(), None);
        summary.targets.clear();

        Ok(Self {
            system,
            options,
            clock: Clock::start(options.max_seconds, options.interrupt.clone()),
            memory: options.max_memory.map_or_else(|| ranks::pooled(usual_memory()), |gigabytes| 1e9 * gigabytes),
            // A refinement must not draw again the points and units that came before.
            random: Random::new(options.seed ^ ((summary.steps.len() as u64) << 40)),
            backend: Backend::open(options.device)?,
            earlier_seconds: summary.seconds,
            solution,
            window: 1,
            worst: String::new(),
            vanishing: Vec::new(),
            observer,
        })
    }

    pub fn seconds(&self) -> f64 {
        self.earlier_seconds + self.clock.seconds()
    }

    /// Records a step towards the top grade of `state`.
    pub fn note(&mut self, trainer: Trainer, state: &State, action: String, residual: f64, kept: bool) {
        self.note_grade(&self.record(state, trainer, 0, residual), action, kept);
    }

    pub fn note_grade(&mut self, record: &GradeRecord, action: String, kept: bool) {
        let GradeRecord { window, grade, trainer, residual, estimated_error, seconds, .. } = *record;
        let width = record.widths.last().copied().unwrap_or(0);
        let step = Step { window, grade, trainer, action, width, residual, estimated_error, kept, seconds };
        self.clock.agree();
        self.observer.step(&step);
        self.solution.summary.steps.push(step);
    }

    /// The record of the top grade of `state`, which spans the domain.
    pub fn record(&self, state: &State, trainer: Trainer, points: usize, residual: f64) -> GradeRecord {
        let grades = &state.stack.grades;
        GradeRecord {
            window: self.window,
            grade: grades.len(),
            residual: finite(residual),
            seconds: self.seconds(),
            ..GradeRecord::of(&grades[grades.len() - 1], trainer, points)
        }
    }

    /// The solution as it stands, if it is one sum over the whole domain.
    pub fn sum(&self) -> Sum {
        let state =
            State { stack: self.solution.windows[0].stack.clone(), parameters: self.solution.parameter_values() };
        Sum { state, records: self.solution.summary.grades.clone() }
    }

    pub fn start_anew(&mut self) {
        (self.solution.axis, self.solution.windows) = (0, vec![empty_window(self.system)]);
        (self.solution.summary.grades, self.solution.summary.estimated_error) = (Vec::new(), None);
    }

    /// Makes one sum over the whole domain the solution, and saves it.
    pub fn publish(&mut self, Sum { state, records }: &Sum) -> Result<()> {
        let (first, summary) = (&self.system.domain().coordinates[0], &mut self.solution.summary);
        self.solution.windows = vec![Window { start: first.low, end: first.high, stack: state.stack.clone() }];
        (self.solution.axis, self.solution.resume) = (0, serde_json::Value::Null);
        summary.parameters.values_mut().zip(&state.parameters).for_each(|(slot, value)| *slot = *value);
        (summary.residual, summary.estimated_error) =
            records.last().map_or((None, None), |last| (last.residual, last.estimated_error));
        summary.grades.clone_from(records);
        self.checkpoint()
    }

    pub fn checkpoint(&mut self) -> Result<()> {
        self.solution.summary.seconds = self.seconds();
        let figure = self.solution.summary.residual.unwrap_or(0.0);
        let [most, least] = ranks::largest([figure, -figure]);
        let drifted = || Error::Device {
            device: "ranks of MPI",
            cause: "they round differently".to_owned(),
            remedy: "run on machines with one kind of processor",
        };
        ranks::together(if most == -least { self.observer.checkpoint(&self.solution) } else { Err(drifted()) })
    }

    pub fn warn(&mut self, warning: String) {
        if !self.solution.summary.warnings.contains(&warning) {
            self.solution.summary.warnings.push(warning);
        }
    }
}
