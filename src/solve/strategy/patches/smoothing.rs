//! Chooses how much unknown functions are smoothed, by generalised cross-validation (Craven and Wahba, 1979).

use crate::clock::{Clock, Halt};
use crate::discretisation::cell::Width;
use crate::discretisation::jacobian::Jacobian;
use crate::discretisation::rows::{Discretisation, Group};
use crate::discretisation::scaling::{Easing, Scaling};
use crate::least_squares::Matrix;
use crate::numerics::dense::dot;
use crate::numerics::random::Random;
use crate::operator::constraint::Role;
use crate::operator::system::System;
use crate::settings::{FORCING, FREEDOM_COST, PRIOR_STEP, PRIOR_WEIGHTS, PRIORS, TRACE_PROBES};
use crate::solution::summary::Smoothing;
use crate::train::newton::Fitted;
use crate::train::solver::Solver;

/// A weight moves only if that lowers the score by this much of one observation's part in it.
const WORTH_MOVING: f64 = 0.05;

#[derive(Clone, Copy)]
pub struct Choice {
    pub weights: [f64; PRIORS],
    freedom: f64,
    score: f64,
}

/// Walks each weight from where it is, for as long as the linearised fit foretells left-out observations better.
pub fn choose(
    rows: &Discretisation,
    fitted: &Fitted,
    tolerance: f64,
    solver: &mut Solver,
    clock: &Clock,
) -> Result<Choice, Halt> {
    let observed = rows.statements.iter().enumerate().filter(|(_, own)| own.block.constraint.role == Role::Data);
    let observed: Vec<usize> = observed.flat_map(|(index, _)| rows.span(Group::Statement(index))).collect();
    let count = observed.len() as f64;
    let mut rate = |weights: [f64; PRIORS]| -> Result<Choice, Halt> {
        let easing = Easing { priors: weights, ..fitted.scaling.easing };
        let scaling = Scaling::with_scales(rows, &fitted.linears, &fitted.weights.parameters, easing, |_| {
            fitted.scaling.scales.clone()
        });
        let jacobian = Jacobian::new(rows, &fitted.linears, &scaling);
        solver.outdate(false);
        let left = solver
            .solve(
                &jacobian,
                jacobian.residual(&fitted.weights),
                |first, _| FORCING * easing.data_weight * first,
                clock,
            )?
            .residual;
        let (factor, mut random) = (solver.factor(Width::Own).expect("a solve keeps its factor").0, Random::new(0));
        let is_exact = observed.len() <= 4 * TRACE_PROBES;
        let probe = |index: usize| {
            let mut values = vec![0.0; left.len()];
            for (k, &row) in observed.iter().enumerate() {
                values[row] = if is_exact {
                    f64::from(k == index)
                } else {
                    random.normal().signum() / (TRACE_PROBES as f64).sqrt()
                };
            }
            let gradient = jacobian.apply_transposed(&values);
            dot(&gradient, &factor.solve_normal(&gradient))
        };
        let freedom: f64 = (0..if is_exact { observed.len() } else { TRACE_PROBES }).map(probe).sum();
        // No misfit below the tolerance is worth a rougher function.
        let misfit = observed.iter().map(|&row| (left[row] / easing.data_weight).powi(2)).sum::<f64>()
            + (FORCING * tolerance).powi(2);
        Ok(Choice { weights, freedom, score: misfit / (1.0 - FREEDOM_COST * freedom / count).max(0.0).powi(2) })
    };
    let groups = rows.slab.system.with_role(Role::Prior).map(|prior| prior.group + 1).max().unwrap_or(0).min(PRIORS);
    let mut best = rate(fitted.scaling.easing.priors)?;
    for (group, factor) in (0..groups).flat_map(|group| [(group, 1.0 / PRIOR_STEP), (group, PRIOR_STEP)]) {
        // Far from the best weight the score is flat, so a step that changes nothing is followed by longer ones.
        let mut weights = best.weights;
        loop {
            weights[group] *= factor;
            let next =
                (PRIOR_WEIGHTS[0]..=PRIOR_WEIGHTS[2]).contains(&weights[group]).then(|| rate(weights)).transpose()?;
            match next {
                Some(next) if next.score < (1.0 - WORTH_MOVING / count) * best.score => best = next,
                Some(next) if next.score < (1.0 + WORTH_MOVING / count) * best.score => {}
                _ => break,
            }
        }
    }
    solver.outdate(false);
    Ok(best)
}

impl Choice {
    pub fn described(&self, system: &System) -> Smoothing {
        Smoothing {
            chosen_by: "generalised cross-validation".to_owned(),
            weights: system
                .with_role(Role::Prior)
                .map(|prior| (prior.text.clone(), self.weights[prior.group.min(PRIORS - 1)]))
                .collect(),
            degrees_of_freedom: self.freedom,
        }
    }
}
