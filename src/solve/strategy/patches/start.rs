//! Where Newton's method starts.

use faer::Mat;

use crate::discretisation::cell::{Cell, Width};
use crate::discretisation::rows::Discretisation;
use crate::discretisation::scaling::{Easing, Scaling};
use crate::discretisation::slab::Slab;
use crate::discretisation::space::{Space, Weights};
use crate::least_squares::Elimination;
use crate::network::jet::JetSet;
use crate::numerics::dense::{largest, norm};
use crate::operator::constraint::{Axis, Role};
use crate::settings::{DECADES, NEWTON_STEPS, SMOOTHING};
use crate::solve::run::{Flow, Run};
use crate::solve::sum::State;
use crate::train::newton::{self, Aim};
use crate::train::solver::Solver;

/// A parameter's order of magnitude will do if its residual is within this factor of the least.
const NEARLY_LEAST: f64 = 1.3;

#[derive(Clone)]
pub enum Start {
    /// A constant for each component.
    Level(Vec<f64>),
    /// The user's formulas.
    Guess,
    At(State),
    /// A state at one time, held still.
    Held(State, usize, f64),
}

impl Start {
    /// With no guess, a nonlinear problem starts from the smoothest function that meets its linear conditions and
    /// its observations. An evolution starts from its initial state, held still.
    pub fn first(run: &mut Run, slab: &Slab, cells: &[Cell]) -> Flow<Self> {
        let zero = Self::Level(vec![0.0; slab.system.components()]);
        if let Some((time, last)) = slab.time.zip(slab.past.last()) {
            return Ok(Self::Held(State { stack: last.stack.clone(), parameters: Vec::new() }, time, last.end));
        } else if slab.is_linear() {
            return Ok(zero);
        } else if slab.system.first_guess.iter().any(Option::is_some) {
            return Ok(Self::Guess);
        }
        let mut known = slab.clone();
        known.constraints.retain(|c| {
            let is_given =
                c.role == Role::Data || (matches!(c.role, Role::Condition | Role::Interface) && c.program.is_linear);
            let is_constancy = c.role == Role::Equation && c.is_implied && c.is_local();
            is_constancy || (is_given && slab.time.is_none_or(|time| c.axes[time] != Axis::Free))
        });
        let rows = Discretisation::new(&known, cells);
        if rows.statements.is_empty() {
            return Ok(zero);
        }
        let easing = Easing { smoothing: SMOOTHING, ..Easing::NONE };
        let aim = Aim {
            accuracy: SMOOTHING,
            last_error: 1.0,
            least_norms: &vec![0.0; rows.space.components()],
            scales: None,
            easing,
            most_steps: NEWTON_STEPS[1],
        };
        let mut solver = Solver::new(Elimination::Cholesky, run.memory);
        let Ok(fitted) = newton::fit(&rows, zero.weights(slab, &rows.space), &aim, &mut solver, &run.clock)? else {
            return Ok(zero);
        };
        let stack = slab.empty_stack().with_patches(rows.space.grade(&fitted.weights, Width::Own));
        let parameters = if slab.system.has_data() {
            magnitudes(slab, cells, fitted.weights)
        } else {
            slab.system.first_parameters()
        };
        let state = State { stack, parameters };
        Ok(match slab.time {
            Some(time) => Self::Held(state, time, slab.bounds.low[time]),
            None => Self::At(state),
        })
    }

    pub fn weights(&self, slab: &Slab, space: &Space) -> Weights {
        let (system, dimension) = (slab.system, slab.dimension());
        let values = |points: &[f64]| match self {
            Self::Level(levels) => {
                Mat::from_fn(points.len() / dimension, levels.len(), |_, component| levels[component])
            }
            Self::Guess => {
                let guessed: Vec<_> = system
                    .first_guess
                    .iter()
                    .map(|guess| guess.as_ref().map(|guess| guess.over(points, dimension)))
                    .collect();
                Mat::from_fn(points.len() / dimension, guessed.len(), |row, c| {
                    guessed[c].as_ref().map_or(0.0, |values| values[row])
                })
            }
            Self::At(state) => state.stack.jets(points, &JetSet::values()),
            Self::Held(state, time, level) => {
                let mut points = points.to_vec();
                points.chunks_exact_mut(dimension).for_each(|point| point[*time] = *level);
                state.stack.jets(&points, &JetSet::values())
            }
        };
        match self {
            Self::Level(levels) if levels.iter().all(|&level| level == 0.0) => {
                Weights { parameters: system.first_parameters(), ..space.zeros(0) }
            }
            Self::At(state) => space.project(Width::Own, &state.parameters, values),
            _ => space.project(Width::Own, &system.first_parameters(), values),
        }
    }
}

/// Moves each parameter to the order of magnitude nearest to its guess at which a function comes close to meeting the equations.
fn magnitudes(slab: &Slab, cells: &[Cell], mut weights: Weights) -> Vec<f64> {
    let mut equations = slab.clone();
    equations.constraints.retain(|constraint| constraint.role == Role::Equation);
    let rows = Discretisation::new(&equations, cells);
    weights.parameters = slab.system.first_parameters();
    let scaling = Scaling::new(
        &rows,
        &rows.linearise(&weights, 1.0),
        &weights.parameters,
        &rows.space.norms(&weights),
        None,
        Easing::NONE,
    );
    let statement_rows = rows.statements.iter().map(|own| own.rows()).sum();
    for index in (0..2).flat_map(|_| 0..slab.system.signature.parameters.len()) {
        let guess = weights.parameters[index];
        let mut residual_at = |value: f64| {
            weights.parameters[index] = value;
            let residual = &scaling.residual(&rows, &weights)[..statement_rows];
            let size = largest(residual.iter().map(|value| value.abs()));
            largest(
                [size * norm(&residual.iter().map(|value| value / size.max(f64::MIN_POSITIVE)).collect::<Vec<_>>())],
            )
        };
        let outwards =
            (0..=3 * DECADES).flat_map(|step| [step, -step]).map(|step| guess * 10f64.powf(f64::from(step) / 3.0));
        let tried: Vec<(f64, f64)> = outwards.map(|value| (value, residual_at(value))).collect();
        let least = tried.iter().map(|pair| pair.1).fold(f64::INFINITY, f64::min);
        weights.parameters[index] =
            tried.iter().find(|pair| pair.1 <= NEARLY_LEAST * least).map_or(guess, |pair| pair.0);
    }
    weights.parameters
}
