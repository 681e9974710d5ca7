//! Fits the output layers of a grade of patches by damped Gauss-Newton steps, each on the residual of the sum so far.

use super::solver::Solver;
use crate::clock::{Clock, Halt};
use crate::collocation::linear::Linear;
use crate::collocation::scales::Scales;
use crate::discretisation::jacobian::Jacobian;
use crate::discretisation::rows::Discretisation;
use crate::discretisation::scaling::{Easing, Scaling};
use crate::discretisation::space::Weights;
use crate::numerics::dense::{add_scaled, largest, norm};
use crate::settings::{
    ALGEBRAIC_SHARE, CHORD_CONTRACTION, FORCING, HALVINGS, NEWTON_SHARE, ROUNDING_STEP, SMALL_STEP, STATIONARY,
};

pub struct Aim<'a> {
    /// The relative error that the grade is meant to reach.
    pub accuracy: f64,
    /// The least error of any component in the grade before.
    pub last_error: f64,
    /// No component is scaled as if it were smaller than this.
    pub least_norms: &'a [f64],
    pub scales: Option<&'a Scales>,
    pub easing: Easing,
    pub most_steps: usize,
}

pub struct Fitted {
    pub weights: Weights,
    /// The statements as they were last linearised.
    pub linears: Vec<Linear>,
    pub scaling: Scaling,
    /// Whether the iteration came to rest.
    pub settled: bool,
    pub steps: usize,
}

impl Fitted {
    /// The same solution, linearised on other rows of the same patches.
    pub fn on(self, rows: &Discretisation) -> Result<Self, Undefined> {
        let Scaling { scales, easing, .. } = self.scaling;
        let linears = rows.linearise(&self.weights, easing.viscosity);
        let scaling = Scaling::with_scales(rows, &linears, &self.weights.parameters, easing, |_| scales);
        undefined(rows, &linears).map_or(Ok(Self { linears, scaling, ..self }), Err)
    }
}

/// The group of statement rows, and the row, where a formula or its slope is not finite at the start.
pub struct Undefined(pub usize, pub usize);

fn undefined(rows: &Discretisation, linears: &[Linear]) -> Option<Undefined> {
    let first_row = |linear: &Linear| linear.residual.iter().position(|value| !value.is_finite()).unwrap_or(0);
    let faults = rows.of_statements(|group, _| (!linears[group].is_finite()).then(|| first_row(&linears[group])));
    faults.into_iter().enumerate().find_map(|(group, row)| Some(Undefined(group, row?)))
}

/// How closely a linear solve must come to rest, given the residual that it leaves.
pub fn enough_for(accuracy: f64, residual: f64) -> f64 {
    ALGEBRAIC_SHARE * residual.min(accuracy)
}

pub fn fit(
    rows: &Discretisation,
    mut weights: Weights,
    aim: &Aim,
    solver: &mut Solver,
    clock: &Clock,
) -> Result<Result<Fitted, Undefined>, Halt> {
    let (space, is_linear) = (&rows.space, rows.slab.is_linear());
    let scale = |weights: &Weights, linears: &[Linear], earlier: Option<&Scales>| {
        let norms: Vec<f64> =
            space.norms(weights).into_iter().zip(aim.least_norms).map(|(own, least)| own.max(*least)).collect();
        Scaling::new(rows, linears, &weights.parameters, &norms, earlier, aim.easing)
    };
    let mut linears = rows.linearise(&weights, aim.easing.viscosity);
    if let Some(undefined) = undefined(rows, &linears) {
        return Ok(Err(undefined));
    }
    let (mut scaling, mut last_size) = (scale(&weights, &linears, aim.scales), None);
    solver.outdate(is_linear);
    for steps in 1.. {
        let jacobian = Jacobian::new(rows, &linears, &scaling);
        let (next, rest) = Iteration { jacobian: &jacobian, aim, solver, clock }.advance(&weights, &mut last_size)?;
        let next_linears = next
            .as_ref()
            .map(|next| rows.linearise(next, aim.easing.viscosity))
            .filter(|next| undefined(rows, next).is_none());
        let Some((next, next_linears)) = next.zip(next_linears) else {
            return Ok(Ok(Fitted { weights, linears, scaling, settled: rest || is_linear, steps }));
        };
        let next_scaling = scale(&next, &next_linears, Some(&scaling.scales));
        let is_rescaled = next_scaling.scales.sizes != scaling.scales.sizes;
        if (rest && !is_rescaled) || steps == aim.most_steps {
            scaling.scales = if is_rescaled { scaling.scales } else { next_scaling.scales };
            return Ok(Ok(Fitted { weights: next, linears, scaling, settled: rest || is_linear, steps }));
        }
        // With one component, a new scale leaves the matrix of a linear problem as it was.
        if !is_linear || space.components() > 1 {
            solver.outdate(false);
        }
        scaling = if is_rescaled || last_size.is_some_and(|size| size > SMALL_STEP) { next_scaling } else { scaling };
        (weights, linears) = (next, next_linears);
    }
    unreachable!("the steps are counted")
}

/// The steps that one linearisation gives.
struct Iteration<'a> {
    jacobian: &'a Jacobian<'a>,
    aim: &'a Aim<'a>,
    solver: &'a mut Solver,
    clock: &'a Clock,
}

struct Step {
    change: Weights,
    /// Relative to the solution.
    size: f64,
}

impl Iteration<'_> {
    fn following(&mut self, from: &Weights, residual: Vec<f64>) -> Result<Step, Halt> {
        let columns = self.solver.solve_roughly(self.jacobian, residual, self.clock)?;
        Ok(self.step(from, &columns))
    }

    fn step(&self, from: &Weights, columns: &[f64]) -> Step {
        let (jacobian, change) = (self.jacobian, self.jacobian.change(columns));
        let moved = jacobian
            .rows
            .space
            .norms(&change)
            .into_iter()
            .zip(&jacobian.scaling.scales.sizes)
            .map(|(moved, size)| moved / size);
        let shifted = change
            .parameters
            .iter()
            .zip(&from.parameters)
            .map(|(shift, value)| shift.abs() / (value.abs() + shift.abs()).max(f64::MIN_POSITIVE));
        Step { size: largest(moved.chain(shifted)), change }
    }

    /// There is no need to come nearer than the error that the partition leaves, which a step's `residual` shows.
    fn near_enough(&self, residual: &[f64]) -> f64 {
        let left = self.jacobian.scaling.local_error(self.jacobian.rows, residual);
        NEWTON_SHARE * self.aim.accuracy.max(10.0 * left.min(SMALL_STEP).min(self.aim.last_error / 10.0))
    }

    /// A damped step, and then further ones with the same matrix for as long as they shrink fast. Gives the weights,
    /// unless no step helps, and whether they have come to rest.
    fn advance(&mut self, weights: &Weights, last_size: &mut Option<f64>) -> Result<(Option<Weights>, bool), Halt> {
        let (jacobian, aim) = (self.jacobian, self.aim);
        let residual = jacobian.residual(weights);
        let (before, forcing) =
            (norm(&residual), if jacobian.rows.slab.is_linear() { 0.0 } else { FORCING * aim.easing.data_weight });
        let solved = self.solver.solve(
            jacobian,
            residual,
            |first, left| enough_for(aim.accuracy, left).max(forcing * first),
            self.clock,
        )?;
        let mut step = self.step(weights, &solved.step);
        let earlier = last_size.replace(step.size);
        let mut near = self.near_enough(&solved.residual);
        let is_rounding =
            step.size < ROUNDING_STEP && earlier.is_some_and(|earlier| step.size > CHORD_CONTRACTION * earlier);
        if jacobian.rows.slab.is_linear() || step.size <= near || is_rounding {
            return Ok((Some(weights.plus(1.0, &step.change)), true));
        }
        for halvings in 0..=HALVINGS {
            let length = 0.5f64.powi(halvings);
            let mut next = weights.plus(length, &step.change);
            let mut residual = jacobian.residual(&next);
            let after = norm(&residual);
            if !after.is_finite() || !jacobian.keeps_type(&next) {
                continue;
            }
            // Deuflhard's natural monotonicity test, on the size of the next step, does not depend on the rows' scaling.
            let mut following = self.following(&next, residual.clone())?;
            if after >= before && following.size >= (1.0 - length / 2.0) * step.size {
                continue;
            }
            while halvings == 0 && following.size < CHORD_CONTRACTION * step.size {
                next = next.plus(1.0, &following.change);
                let to_go = following.size * following.size / step.size;
                // What the first step left may have been the roughness of its start, and no fault of the partition.
                if (NEWTON_SHARE * aim.accuracy..=near).contains(&to_go) {
                    add_scaled(&mut residual, 1.0, &jacobian.respond(&following.change));
                    near = near.min(self.near_enough(&residual));
                }
                if to_go <= near {
                    return Ok((Some(next), true));
                }
                residual = jacobian.residual(&next);
                if !norm(&residual).is_finite() || !jacobian.keeps_type(&next) {
                    return Ok((Some(next.plus(-1.0, &following.change)), false));
                }
                step = std::mem::replace(&mut following, self.following(&next, residual.clone())?);
                *last_size = Some(step.size);
            }
            return Ok((Some(next), false));
        }
        let is_stationary = solved.first_decrement <= STATIONARY * before && step.size < SMALL_STEP;
        Ok((None, step.size < ROUNDING_STEP || is_stationary))
    }
}
