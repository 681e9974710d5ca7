//! Decides, from the last fit, what the next partition and the next start are, or that there is none.

use super::continuation::{Attempt, Continuation};
use super::landmarks::Landmarks;
use super::pass::Pass;
use super::refinement::Counts;
use super::start::Start;
use super::{growth, peaks, waves};
use crate::clock::Halt;
use crate::collocation::scales::Scales;
use crate::discretisation::cell::{Cell, Width};
use crate::discretisation::rows::Discretisation;
use crate::discretisation::scaling::Easing;
use crate::discretisation::slab::Slab;
use crate::settings::{
    AMBITION, DATA_STEP, DATA_WEIGHT, EASY_STEPS, FEW_COLUMNS, FEW_WEIGHTS, GOOD_START, INCONSISTENT, INEXACT,
    LEAST_DATA_WEIGHT, LEAST_IMPLIED, MOST_DATA_WEIGHT, MOST_UNITS, MOST_WIDENINGS, NEWTON_STEPS, NOISE_LEFT,
    PATIENT_GRADES, PATIENT_GROWTH, ROUNDING_RESIDUAL, SAFETY, SLAB_FACTORS, SPILL, TIME_AIM,
};
use crate::solution::summary::finite;
use crate::solve::estimate::wider::{Estimate, OwnFindings};
use crate::solve::grades::{Candidate, Outcome, Strategy};
use crate::solve::run::{Flow, Run};
use crate::solve::sum::{State, Sum};
use crate::solve::verdict::diagnosis;
use crate::train::newton::{self, Aim, Undefined};
use crate::train::solver::Solver;

pub struct Goal {
    pub tolerance: f64,
    /// No error is taken relative to less than this, for each component.
    pub least_norms: Vec<f64>,
    pub counts: Counts,
    /// Whether the slab may still be shortened. If so, its patches span it in time.
    pub may_shorten: bool,
}

/// When the estimate last halved.
struct Milestone {
    error: f64,
    weights: usize,
    grades_since: usize,
}

pub struct Patches<'a> {
    slab: &'a Slab<'a>,
    landmarks: &'a Landmarks,
    solver: &'a mut Solver,
    goal: Goal,
    /// The partition to fit next. If it is empty at first, it comes from the frozen sum or the domain.
    pub cells: Vec<Cell>,
    pub scales: Option<Scales>,
    continuation: Option<Continuation>,
    data_weight: f64,
    action: String,
    /// The last fit, or where it was undefined.
    pub last: Option<Result<Pass<'a>, String>>,
    /// The error of the frozen sum, as far as this run has measured it.
    frozen_error: Option<f64>,
    /// The least error of a component in the last fit.
    least_error: f64,
    milestone: Milestone,
    widenings: usize,
    /// How many more grades must show a settled gain. One that has grown may only have paused.
    doubts: usize,
    /// Why the linearised equation is ill posed, if its symbol shows that.
    instability: Option<String>,
    /// Whether an accurate fit has passed every check. A later loss of rank is then rounding.
    has_been_sound: bool,
    /// What the first fit left free among the observed parameters. It explains why Newton's method never settles.
    loose: Option<String>,
}

impl<'a> Patches<'a> {
    pub fn new(slab: &'a Slab<'a>, landmarks: &'a Landmarks, solver: &'a mut Solver, goal: Goal) -> Self {
        Self {
            slab,
            landmarks,
            solver,
            goal,
            cells: Vec::new(),
            scales: None,
            continuation: None,
            data_weight: 1.0,
            action: "first partition".to_owned(),
            last: None,
            frozen_error: None,
            least_error: 1.0,
            milestone: Milestone { error: f64::INFINITY, weights: 0, grades_since: 0 },
            widenings: 0,
            doubts: 0,
            instability: None,
            has_been_sound: false,
            loose: None,
        }
    }

    pub fn pass(&self) -> Option<&Pass<'a>> {
        self.last.as_ref()?.as_ref().ok()
    }

    fn fixed_axis(&self) -> Option<usize> {
        self.slab.time.filter(|_| self.goal.may_shorten)
    }

    fn last_data_weight(&self, pass: &Pass) -> f64 {
        let weight =
            (DATA_WEIGHT * (self.goal.tolerance / pass.misfit()).sqrt()).clamp(LEAST_DATA_WEIGHT, MOST_DATA_WEIGHT);
        if self.slab.system.has_data() { weight } else { 1.0 }
    }

    fn begin(&mut self, run: &mut Run, sum: &Sum) -> Flow<Option<Outcome>> {
        let (slab, counts) = (self.slab, &self.goal.counts);
        let cells = match sum.state.stack.patch_grades.last() {
            Some(grade) => grade
                .patches
                .iter()
                .map(|patch| Cell::new(patch.bounds, patch.units.map(|units| units.min(MOST_UNITS))))
                .collect(),
            None if self.cells.is_empty() => vec![Cell::new(slab.bounds, counts.first)],
            None => std::mem::take(&mut self.cells),
        };
        let is_new = cells.len() == 1 && sum.state.stack.patch_grades.is_empty() && slab.past.is_empty();
        if let Some(outcome) = self.take(self.landmarks.cut(slab.geometry, cells), run)? {
            return Ok(Some(outcome));
        }
        if is_new && self.cells.len() > 1 {
            let cells = self.cells.iter().map(|cell| Cell { counts: self.goal.counts.usual, ..*cell }).collect();
            if let Some(outcome) = self.take(cells, run)? {
                return Ok(Some(outcome));
            }
        }
        let is_resumed = !sum.records.is_empty();
        let start = if is_resumed { Start::At(sum.state.clone()) } else { Start::first(run, slab, &self.cells)? };
        let has_viscosity = slab.constraints.iter().any(|constraint| constraint.takes_viscosity());
        let is_chosen = is_resumed || matches!(start, Start::Guess) || !sum.state.parameters.is_empty();
        self.continuation = Some(Continuation::new(start, has_viscosity, is_chosen));
        Ok(None)
    }

    /// Makes these cells the next partition, once their points see every peak of the formulas.
    fn take(&mut self, cells: Vec<Cell>, run: &Run) -> Flow<Option<Outcome>> {
        let weights = |cell: &Cell| (cell.sines().iter().product::<usize>() * self.slab.system.components()) as f64;
        if cells.iter().map(|cell| weights(cell).powi(2)).sum::<f64>() > run.memory {
            return Err(Halt::OutOfMemory.into());
        }
        self.cells = peaks::uncover(self.slab, cells, self.goal.tolerance.min(run.options.target()));
        let shortest = |time: usize| {
            let first = self.cells.iter().map(|cell| cell.bounds.high[time]).fold(f64::INFINITY, f64::min);
            (first - self.slab.bounds.low[time]) / self.slab.bounds.width(time)
        };
        Ok(self.fixed_axis().map(shortest).filter(|&share| share < 1.0).map(Outcome::TooLong))
    }

    /// Moves the start and the continuation on, or says why they cannot go on.
    fn lead(&mut self) -> Option<Outcome> {
        let (is_linear, may_shorten) = (self.slab.is_linear(), self.goal.may_shorten);
        let (last, continuation) = (self.last.as_ref()?, self.continuation.as_mut()?);
        let attempt = match last {
            Err(_) => Attempt::Undefined,
            Ok(pass) if !pass.fitted.settled => Attempt::Lost,
            Ok(pass) if pass.leading_error() <= GOOD_START.max(self.goal.tolerance) => {
                Attempt::Good(Start::At(pass.alone(&pass.wider)))
            }
            Ok(pass) => Attempt::Rough(pass.fitted.steps <= EASY_STEPS),
        };
        let unsettled = self.loose.clone().map_or(Outcome::NotFound, Outcome::Undetermined);
        let failure = last.as_ref().err().map_or(unsettled, |place| Outcome::Undefined(place.clone()));
        let ones = vec![1.0; self.slab.system.components()];
        match attempt {
            Attempt::Undefined if is_linear => Some(failure),
            Attempt::Undefined | Attempt::Lost if may_shorten => Some(Outcome::TooLong(2.0 * SLAB_FACTORS[0])),
            Attempt::Rough(_) if is_linear || may_shorten => None,
            attempt => (!continuation.advance(attempt, self.scales.as_ref().map_or(&ones, |scales| &scales.sizes)))
                .then_some(failure),
        }
    }

    /// Whether the estimate has failed to halve for so long that it will not.
    fn is_stalled(&mut self, error: f64, weights: usize) -> bool {
        if error < 0.5 * self.milestone.error {
            self.milestone = Milestone { error, weights, grades_since: 0 };
        }
        self.milestone.grades_since += 1;
        let (is_near, few) =
            (usize::from(error < GOOD_START.powi(2)), FEW_WEIGHTS[usize::from(self.slab.dimension() > 1)]);
        let most = (PATIENT_GROWTH[is_near] * self.milestone.weights as f64) as usize;
        self.milestone.grades_since > PATIENT_GRADES[is_near] || weights > most.max(few)
    }

    /// The next partition after a fit, or why there is none.
    fn next_cells(&mut self, pass: &Pass, is_eased: bool) -> Result<Vec<Cell>, Outcome> {
        let (space, estimate, tolerance) = (&pass.rows.space, &pass.estimate, self.goal.tolerance);
        let (error, [residual, wider_residual], cells) = (estimate.error(), estimate.residual_norms, space.cells());
        let is_sound = pass.fitted.settled && (self.slab.is_linear() || estimate.unexplained < tolerance.sqrt());
        let has_been_sound = self.has_been_sound;
        let undetermined = || if has_been_sound { Outcome::Rounding } else { Outcome::Undetermined(pass.freedom()) };
        if let Some(reason) = self.instability.take() {
            return Err(Outcome::Undetermined(reason));
        }
        if estimate.weakest.is_free && is_sound && !is_eased {
            return Err(undetermined());
        }
        if pass.waves.iter().flatten().any(Option::is_some) {
            "resolving the equations' own waves".clone_into(&mut self.action);
            let for_waves = |(cell, phases): (&Cell, &[Option<f64>; 3])| {
                let wanted = phases
                    .iter()
                    .enumerate()
                    .filter_map(|(axis, phase)| Some((axis, phase.as_ref()?.min(16.0 * MOST_UNITS as f64))));
                wanted.fold(vec![*cell], |cells, (axis, phase)| {
                    cells.into_iter().flat_map(|cell| self.goal.counts.for_wave(cell, axis, phase)).collect()
                })
            };
            return Ok(cells.iter().zip(&pass.waves).flat_map(for_waves).collect());
        }
        if self.doubts > 0 && is_sound && !is_eased && error < tolerance.max(GOOD_START) {
            self.widenings += 1;
            "wider, since the gain still grows".clone_into(&mut self.action);
            let wider: Vec<Cell> = cells
                .iter()
                .map(|cell| Cell { counts: cell.sines().map(|count| count.min(MOST_UNITS)), ..*cell })
                .collect();
            return if self.widenings > MOST_WIDENINGS || wider == cells { Err(undetermined()) } else { Ok(wider) };
        }
        if let Some(time) =
            self.fixed_axis().filter(|&time| estimate.error_along(time) > (0.8 * tolerance).max(SAFETY * error))
        {
            return Err(Outcome::TooLong(length_factor(pass, time, tolerance).min(0.7)));
        }

        // A residual that the wider grade does not lower is the observations' pull, and calls for no finer partition.
        let is_bent = self.slab.system.has_data()
            && estimate.saturation > DATA_STEP.sqrt()
            && self.data_weight > LEAST_DATA_WEIGHT;
        let least = if is_bent && error > tolerance { LEAST_DATA_WEIGHT } else { 0.5 * self.last_data_weight(pass) };
        let unresolved = (residual * residual - wider_residual * wider_residual).max(0.0).sqrt();
        let data_weight = (self.data_weight / DATA_STEP).max(DATA_STEP * unresolved).max(least.max(LEAST_DATA_WEIGHT));
        let data_weight = if self.slab.system.has_data() { data_weight } else { 1.0 };
        let is_moving = is_eased || !pass.fitted.settled || data_weight < self.data_weight;
        self.data_weight = if pass.fitted.settled { self.data_weight.min(data_weight) } else { self.data_weight };
        let goal = match is_eased {
            true => (0.1 * GOOD_START * error / pass.leading_error()).max(error / 10.0),
            false if is_bent && is_moving => error,
            false if error <= tolerance && !is_moving => error / AMBITION,
            false => (SAFETY * tolerance).max(error / AMBITION),
        };
        let refined = pass.findings(&self.goal.counts, self.fixed_axis()).refined(goal);
        self.action = if refined.len() > cells.len() { "smaller patches" } else { "more units" }.to_owned();
        let implied = estimate.implied[0].iter().sum::<f64>().sqrt();
        let is_inconsistent = estimate.norm.of(space, &estimate.change) < INCONSISTENT * estimate.unexplained;
        match () {
            () if is_moving => Ok(refined),
            () if implied < LEAST_IMPLIED && wider_residual > NOISE_LEFT * residual => Err(Outcome::Rounding),
            () if !self.is_stalled(error, space.columns(Width::Own)) && !is_inconsistent && refined != cells => {
                Ok(refined)
            }
            () if implied < ROUNDING_RESIDUAL => Err(Outcome::Rounding),
            () if is_inconsistent || refined == cells => Err(Outcome::Inconsistent),
            () => Err(Outcome::Stalled),
        }
    }
}

/// The factor on a slab's length that would bring its error in time to a safe share of the tolerance.
pub fn length_factor(pass: &Pass, time: usize, tolerance: f64) -> f64 {
    let (error, order) = (pass.estimate.error_along(time), pass.rows.space.elements[0].cell.counts[time]);
    // Some of the error in space shows as roughness in time.
    let (spilt, whole) = (SPILL.powi(2) * (pass.estimate.error().powi(2) - error * error), error * error);
    let error = (whole - spilt).max(0.01 * whole).sqrt();
    let (ratio, [least, most]) = (TIME_AIM * tolerance / error, SLAB_FACTORS);
    // Far from the tolerance the error does not yet fall at the full order.
    ratio.powf(if ratio < 1.0 { 1.5 } else { 1.0 } / order as f64).clamp(least, most)
}

impl Strategy for Patches<'_> {
    fn propose(&mut self, run: &mut Run, sum: &mut Sum) -> Flow<Option<Outcome>> {
        if self.continuation.is_none() {
            return self.begin(run, sum);
        }
        if let Some(outcome) = self.lead() {
            return Ok(Some(outcome));
        }
        let Some(Ok(pass)) = self.last.take_if(|last| last.is_ok()) else { return Ok(None) };
        let is_eased = pass.fitted.scaling.easing.viscosity != 1.0
            || self.continuation.as_ref().is_some_and(|c| c.viscosity != 1.0);
        // A fit that was lost says nothing of the partition, unless there is nothing else to change.
        let next = match !pass.fitted.settled && is_eased {
            true => Ok(pass.rows.space.cells()),
            false => self.next_cells(&pass, is_eased),
        };
        match next {
            Ok(cells) => self.take(cells, run),
            Err(outcome) => {
                self.last = Some(Ok(pass));
                Ok(Some(outcome))
            }
        }
    }

    fn fit(&mut self, run: &mut Run, sum: &mut Sum) -> Flow<Option<Candidate>> {
        let (slab, tolerance) = (self.slab, self.goal.tolerance);
        let continuation = self.continuation.as_ref().expect("a grade is proposed before it is fitted");
        let rows = Discretisation::new(slab, &self.cells);
        if rows.statements.is_empty() {
            return Err(diagnosis::too_thin(slab.system).into());
        }
        let easing = Easing { viscosity: continuation.viscosity, data_weight: self.data_weight, smoothing: 0.0 };
        let aim = Aim {
            accuracy: if easing.viscosity == 1.0 { tolerance } else { 0.1 * GOOD_START },
            last_error: self.least_error,
            least_norms: &self.goal.least_norms,
            scales: self.scales.as_ref(),
            easing,
            most_steps: NEWTON_STEPS[usize::from(self.goal.may_shorten)],
        };
        let start = continuation.start.weights(slab, &rows.space);
        let undefined = |rows: &Discretisation, Undefined(group, row)| {
            diagnosis::locate(slab.system, &rows.statements[group].block, row)
        };
        let fitted =
            newton::fit(&rows, start.clone(), &aim, self.solver, &run.clock)?.map_err(|place| undefined(&rows, place));
        let own = fitted
            .as_ref()
            .ok()
            .map(|fitted| OwnFindings::new(&rows, fitted, &aim, self.solver, (&run.clock, &mut run.random)))
            .transpose()?;
        let rows = rows.into_wider();
        let mut fitted = match fitted.and_then(|fitted| fitted.on(&rows).map_err(|place| undefined(&rows, place))) {
            Ok(fitted) => fitted,
            Err(place) => {
                self.last = Some(Err(place));
                return Ok(None);
            }
        };
        let estimate = Estimate::new(
            &rows,
            &fitted,
            (&aim, own.expect("the fit was defined")),
            self.solver,
            (&run.clock, &mut run.random),
        )?;
        // The wider grade is one more Newton step, so if it is small the iteration was only slow, and it counts in the error.
        fitted.settled |= estimate.error() < GOOD_START;
        if !fitted.settled {
            self.solver.relax();
        }
        // The faintest blur is looked into where that is cheap, since faulty conditions show on the first partitions.
        let is_cheap = rows.space.columns(Width::Wider) < FEW_COLUMNS
            && self.solver.factor(Width::Wider).is_some_and(|kept| kept.1);
        let is_blurred = estimate.weakest.blur > INEXACT[usize::from(!is_cheap)];
        if is_blurred && fitted.settled && estimate.error() < GOOD_START && self.solver.sharpen() {
            let sharper = self.fit(run, sum);
            if estimate.weakest.blur <= INEXACT[1] && self.doubts == 0 {
                self.solver.relax();
            }
            return sharper;
        }
        let (error, is_true) = (estimate.error(), fitted.settled && easing.viscosity == 1.0);
        let is_telling = is_true && (slab.is_linear() || error < GOOD_START);
        let waves = if is_telling { waves::unresolved(&rows, &fitted.scaling) } else { Vec::new() };
        self.instability = is_telling.then(|| growth::unbounded(&rows, &fitted.scaling)).flatten();
        self.scales = Some(fitted.scaling.scales.clone()).filter(|_| fitted.settled).or(self.scales.take());
        self.least_error = estimate.errors.iter().copied().fold(1.0, f64::min);
        let pass = Pass { wider: fitted.weights.plus(1.0, &estimate.change), rows, fitted, estimate, waves };

        let is_fitted = pass.estimate.errors[..slab.system.components()].iter().all(|&error| error < GOOD_START);
        if self.loose.is_none() && slab.system.has_data() && is_fitted && pass.estimate.weakest.is_free {
            self.loose = Some(pass.freedom());
        }
        self.doubts = match pass.estimate.is_gain_growing(slab.dimension()) {
            true => 1 + usize::from(self.widenings > 0),
            false => self.doubts.saturating_sub(1),
        };
        let is_trusted = is_true
            && easing.data_weight <= self.last_data_weight(&pass)
            && !(pass.estimate.weakest.is_free || self.doubts > 0 || self.instability.is_some())
            && pass.waves.iter().flatten().all(Option::is_none);
        self.has_been_sound |= is_trusted && error < GOOD_START.powi(3);
        // Nothing saved is trusted. If it is on this partition, its distance from the new fit measures it again.
        let is_repeat = self.frozen_error.is_none()
            && sum.state.stack.patch_grades.last().is_some_and(|grade| {
                grade.patches.iter().map(|patch| (patch.bounds, patch.sines)).eq(pass
                    .rows
                    .space
                    .elements
                    .iter()
                    .map(|e| (e.cell.bounds, e.sines)))
            });
        let moved = is_repeat.then(|| pass.estimate.norm.of(&pass.rows.space, &pass.fitted.weights.plus(-1.0, &start)));
        let stands = moved.filter(|moved| is_true && *moved <= 0.1 * error.max(0.01 * tolerance));
        let meets = is_trusted && error + stands.unwrap_or(0.0) <= tolerance;
        let helps = is_true && stands.is_none() && (meets || self.frozen_error.is_none_or(|frozen| error < frozen));
        if let Some((moved, record)) = stands.zip(sum.records.last_mut()) {
            record.estimated_error = finite(error + moved);
        }
        self.frozen_error = if helps || stands.is_some() { Some(error) } else { self.frozen_error };

        let record = pass.record(run, sum.records.len() + 1);
        let action = if easing.viscosity == 1.0 {
            self.action.clone()
        } else {
            format!("continuation, viscosity times {:.3}", easing.viscosity)
        };
        run.note_grade(&record, action, helps);
        let stack = sum.state.stack.with_patches(pass.rows.space.grade(&pass.fitted.weights, Width::Own));
        let state = State { stack, parameters: pass.fitted.weights.parameters.clone() };
        self.last = Some(Ok(pass));
        Ok(Some(Candidate { state, record, helps, meets }))
    }

    fn report(&self, run: &mut Run) {
        self.pass().into_iter().for_each(|pass| pass.report(run, self.solver.factor(Width::Wider).map(|kept| kept.0)));
    }
}
