//! Decides, from the last fit, what the next partition and the next start are, or that there is none.

use super::checks::Checks;
use super::continuation::{Attempt, Continuation};
use super::corners::singular_corners;
use super::counts::Counts;
use super::focus::Sightings;
use super::landmarks::Landmarks;
use super::length::length_factor;
use super::pass::Pass;
use super::patience::Patience;
use super::refinement::Findings;
use super::smoothing::{self, Choice};
use super::start::Start;
use super::{data_weight, growth, peaks, waves};
use crate::clock::Halt;
use crate::collocation::scales::Scales;
use crate::discretisation::cell::{Cell, Width};
use crate::discretisation::rows::Discretisation;
use crate::discretisation::scaling::Easing;
use crate::discretisation::slab::Slab;
use crate::operator::constraint::Role;
use crate::settings::{
    AMBITION, EASED_ACCURACY, EASY_STEPS, FEW_COLUMNS, GOOD_START, INCONSISTENT, INEXACT, LEAST_IMPLIED,
    LEAST_SHORTENING, LOST_SHORTENING, MOST_PHASE, NEWTON_STEPS, NOISE_LEFT, ROUNDING_RESIDUAL, SAFETY, TIME_REFUSAL,
    UNMOVED,
};
use crate::solution::summary::finite;
use crate::solve::estimate::contraction::contracts;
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
    smoothing: Option<Choice>,
    action: String,
    /// The last fit, or where it was undefined.
    pub last: Option<Result<Pass<'a>, String>>,
    /// The error of the frozen sum, as far as this run has measured it.
    frozen_error: Option<f64>,
    /// The least error of a component in the last fit.
    least_error: f64,
    patience: Patience,
    checks: Checks,
    sightings: Sightings,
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
            smoothing: None,
            action: "first partition".to_owned(),
            last: None,
            frozen_error: None,
            least_error: 1.0,
            patience: Patience::default(),
            checks: Checks::default(),
            sightings: Sightings::default(),
        }
    }

    pub fn pass(&self) -> Option<&Pass<'a>> {
        self.last.as_ref()?.as_ref().ok()
    }

    fn fixed_axis(&self) -> Option<usize> {
        self.slab.time.filter(|_| self.goal.may_shorten)
    }

    fn begin(&mut self, run: &mut Run, sum: &Sum) -> Flow<Option<Outcome>> {
        let (slab, counts) = (self.slab, &self.goal.counts);
        let cells = match sum.state.stack.patch_grades.last() {
            Some(grade) => grade.patches.iter().map(Cell::of_patch).collect(),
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
        // In one fixed order, a partition that comes again finds its factor, and its saved grade.
        self.cells.sort_by(|a, b| a.bounds.low.partial_cmp(&b.bounds.low).expect("the corners of a patch are finite"));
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
        let unsettled = self.checks.loose.clone().map_or(Outcome::NotFound, Outcome::Undetermined);
        let failure = last.as_ref().err().map_or(unsettled, |place| Outcome::Undefined(place.clone()));
        let ones = vec![1.0; self.slab.system.components()];
        match attempt {
            Attempt::Undefined if is_linear => Some(failure),
            Attempt::Undefined | Attempt::Lost if may_shorten => Some(Outcome::TooLong(LOST_SHORTENING)),
            Attempt::Rough(_) if is_linear || may_shorten => None,
            attempt => (!continuation.advance(attempt, self.scales.as_ref().map_or(&ones, |scales| &scales.sizes)))
                .then_some(failure),
        }
    }

    /// The next partition after a fit, or why there is none.
    fn next_cells(&mut self, pass: &Pass, is_eased: bool) -> Result<Vec<Cell>, Outcome> {
        let (space, estimate, tolerance) = (&pass.rows.space, &pass.estimate, self.goal.tolerance);
        let (error, [residual, wider_residual], cells) = (estimate.error(), estimate.residual_norms, space.cells());
        let is_solved =
            pass.fitted.settled && !is_eased && (self.slab.is_linear() || estimate.unexplained < tolerance.sqrt());
        if let Some(refusal) = self.checks.refusal(pass, is_solved) {
            return Err(refusal);
        }
        if pass.waves.iter().flatten().any(Option::is_some) {
            "resolving the equations' own waves".clone_into(&mut self.action);
            let for_waves = |(cell, phases): (&Cell, &[Option<f64>; 3])| {
                let wanted =
                    phases.iter().enumerate().filter_map(|(axis, phase)| Some((axis, phase.as_ref()?.min(MOST_PHASE))));
                wanted.fold(vec![*cell], |cells, (axis, phase)| {
                    cells.into_iter().flat_map(|cell| self.goal.counts.for_wave(cell, axis, phase)).collect()
                })
            };
            return Ok(cells.iter().zip(&pass.waves).flat_map(for_waves).collect());
        }
        if self.checks.has_doubts() && is_solved && error < tolerance.max(GOOD_START) {
            "wider, since the gain still grows".clone_into(&mut self.action);
            return self.checks.widen(pass);
        }
        if let Some(time) = self
            .fixed_axis()
            .filter(|&time| estimate.error_along(time) > (TIME_REFUSAL * tolerance).max(SAFETY * error))
        {
            return Err(Outcome::TooLong(length_factor(pass, time, tolerance).min(LEAST_SHORTENING)));
        }

        let (is_bent, data_weight) = (data_weight::bends(pass), data_weight::next(pass, tolerance));
        let is_moving = is_eased || !pass.fitted.settled || data_weight < self.data_weight;
        self.data_weight = if pass.fitted.settled { self.data_weight.min(data_weight) } else { self.data_weight };
        let goal = match is_eased {
            true => (EASED_ACCURACY * error / pass.leading_error()).max(error / AMBITION.sqrt()),
            false if is_bent && is_moving => error,
            false if error <= tolerance && !is_moving => error / AMBITION,
            false => (SAFETY * tolerance).max(error / AMBITION),
        };
        let has_corners = !is_moving && self.slab.time.is_none() && self.slab.dimension() > 1;
        let corners = if has_corners { singular_corners(&pass.rows, estimate) } else { vec![None; cells.len()] };
        let foretold = self.sightings.foretell(space, estimate, &corners, (SAFETY * tolerance).max(LEAST_IMPLIED));
        let refined = Findings { corners: &corners, ..pass.findings(&self.goal.counts, self.fixed_axis()) }
            .refined(goal, foretold);
        self.action = if refined.len() > cells.len() { "smaller patches" } else { "more units" }.to_owned();
        let implied = estimate.implied[0].iter().sum::<f64>().sqrt();
        let (weights, dimension, is_linear) = (space.columns(Width::Own), self.slab.dimension(), self.slab.is_linear());
        let is_inconsistent = estimate.norm.of(space, &estimate.change) < INCONSISTENT * estimate.unexplained;
        match () {
            () if is_moving => Ok(refined),
            () if implied < LEAST_IMPLIED && wider_residual > NOISE_LEFT * residual => Err(Outcome::Rounding),
            () if !self.patience.is_spent(error, weights, dimension, is_linear)
                && !is_inconsistent
                && refined != cells =>
            {
                Ok(refined)
            }
            () if implied < ROUNDING_RESIDUAL => Err(Outcome::Rounding),
            () if is_inconsistent || refined == cells => Err(Outcome::Inconsistent),
            () => Err(Outcome::Stalled),
        }
    }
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
        let priors = self.smoothing.map_or(Easing::NONE.priors, |choice| choice.weights);
        let easing =
            Easing { viscosity: continuation.viscosity, data_weight: self.data_weight, priors, ..Easing::NONE };
        let mut aim = Aim {
            accuracy: if easing.viscosity == 1.0 { tolerance } else { EASED_ACCURACY },
            last_error: self.least_error,
            least_norms: &self.goal.least_norms,
            scales: self.scales.as_ref(),
            easing,
            most_steps: NEWTON_STEPS[usize::from(self.goal.may_shorten)],
        };
        let start = continuation.start.weights(slab, &rows.space);
        let undefined = |rows: &Discretisation, Undefined(group, row)| {
            rows.of_statement(group, |own| diagnosis::locate(slab.system, &own.block, row))
        };
        let mut fitted = newton::fit(&rows, start.clone(), &aim, self.solver, &run.clock)?;
        if let Some(first) = fitted.as_ref().ok().filter(|_| slab.system.with_role(Role::Prior).next().is_some()) {
            aim.easing.priors =
                self.smoothing.insert(smoothing::choose(&rows, first, tolerance, self.solver, &run.clock)?).weights;
            fitted = newton::fit(&rows, first.weights.clone(), &aim, self.solver, &run.clock)?;
        }
        let fitted = fitted.map_err(|place| undefined(&rows, place));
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
        // The wider grade is one more Newton step, and it counts in the error. If it is small and contracts, an iteration
        // that did not come to rest was only slow. No error is claimed on a step that does not.
        if !slab.is_linear() && estimate.error() <= if fitted.settled { tolerance } else { GOOD_START } {
            fitted.settled = contracts(&rows, &fitted, &estimate, self.solver, &run.clock)?;
        }
        if !fitted.settled {
            self.solver.relax();
        }
        // The faintest blur is looked into where that is cheap, since faulty conditions show on the first partitions.
        let is_cheap = rows.space.columns(Width::Wider) < FEW_COLUMNS
            && self.solver.factor(Width::Wider).is_some_and(|kept| kept.1);
        let is_blurred = estimate.weakest.blur > INEXACT[usize::from(!is_cheap)];
        if is_blurred && fitted.settled && estimate.error() < GOOD_START && self.solver.sharpen() {
            let sharper = self.fit(run, sum);
            if estimate.weakest.blur <= INEXACT[1] && !self.checks.has_doubts() {
                self.solver.relax();
            }
            return sharper;
        }
        let (error, is_true) = (estimate.error(), fitted.settled && easing.viscosity == 1.0);
        let is_telling = is_true && (slab.is_linear() || error < GOOD_START);
        let waves = if is_telling { waves::unresolved(&rows, &fitted.scaling) } else { Vec::new() };
        self.checks.instability = is_telling.then(|| growth::unbounded(&rows, &fitted.scaling)).flatten();
        self.scales = Some(fitted.scaling.scales.clone()).filter(|_| fitted.settled).or(self.scales.take());
        self.least_error = estimate.errors.iter().copied().fold(1.0, f64::min);
        let pass = Pass { wider: fitted.weights.plus(1.0, &estimate.change), rows, fitted, estimate, waves };

        let is_final = is_true && easing.data_weight <= data_weight::last(&pass, tolerance);
        let is_trusted = self.checks.admit(&pass, is_final);
        // Nothing saved is trusted. If it is on this partition, its distance from the new fit measures it again.
        let partition = pass.rows.space.elements.iter().map(|element| (element.cell.bounds, element.sines));
        let saved = sum.state.stack.patch_grades.last().filter(|_| self.frozen_error.is_none());
        let is_repeat = saved.is_some_and(|grade| partition.eq(grade.patches.iter().map(|p| (p.bounds, p.sines))));
        let moved = is_repeat.then(|| pass.estimate.norm.of(&pass.rows.space, &pass.fitted.weights.plus(-1.0, &start)));
        let stands = moved.filter(|moved| is_true && *moved <= UNMOVED * error.max(tolerance / AMBITION));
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
        run.solution.summary.smoothing = self.smoothing.map(|choice| choice.described(self.slab.system));
        self.pass().into_iter().for_each(|pass| pass.report(run, self.solver.factor(Width::Wider).map(|kept| kept.0)));
    }
}
