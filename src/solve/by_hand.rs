//! Follows a schedule chosen by hand on equations, and measures its error by automatic grades that are then thrown away.

use super::automatic;
use super::options::Options;
use super::run::{Ending, Flow, Run};
use super::strategy::schedule;
use super::sum::Sum;
use super::training::setup::Training;
use super::validation::Validation;
use crate::collocation::coverage::Coverage;
use crate::collocation::statements::Statements;
use crate::collocation::validate::marching_axis;
use crate::numerics::dense::largest;
use crate::solution::summary::{Status, finite};
use crate::solve::estimate::norm::part_norms;

/// Measuring costs a solve, so it waits until the residual is within this factor of the tolerance.
const WITHIN_REACH: f64 = 300.0;
/// The solution that measures is good enough once its own error is this share of its distance.
const SHARP: f64 = 0.3;
/// The range of its tolerance.
const TOLERANCES: [f64; 2] = [1e-13, 1e-2];

pub fn solve(run: &mut Run) -> Flow<Ending> {
    let (statements, tolerance) = (Statements::whole(run.system), run.options.tolerance);
    let is_met = |run: &Run| {
        run.solution.summary.estimated_error.zip(tolerance).is_some_and(|(error, tolerance)| error <= tolerance)
    };
    let mut sum = schedule::follow(run, &Training::of_equations(&statements), &mut |run, sum| {
        let is_near = run
            .solution
            .summary
            .residual
            .zip(tolerance)
            .is_some_and(|(residual, tolerance)| residual < WITHIN_REACH * tolerance);
        Ok(is_near && measure(run, &statements, sum)?.is_none() && is_met(run))
    })?;
    let failure = if is_met(run) { None } else { measure(run, &statements, &mut sum)? };
    Ok(match failure {
        Some(failure) => failure,
        None if sum.records.is_empty() => Ending::new(
            Status::Stalled,
            "no grade of the schedule helped. Change its settings, or leave it to the automatic one.",
        ),
        None if is_met(run) => Ending::new(Status::Converged, ""),
        None if tolerance.is_none() => Ending::new(Status::Completed, "the schedule ran to its end."),
        None => Ending::new(
            Status::Budget,
            "the schedule ended short of the tolerance. Add grades, or go on with `multigrade refine`.",
        ),
    })
}

/// Estimates the error by the distance to a better solution. Gives the ending if that shows the problem to be at fault.
fn measure(run: &mut Run, statements: &Statements, sum: &mut Sum) -> Flow<Option<Ending>> {
    let system = statements.system;
    let coverage = Coverage::even(&statements.frame, if system.has_integrals() { 200 } else { 4000 });
    let mut validation = Validation::fresh(statements, &coverage, &mut run.random);
    let reading = validation.read(&sum.state);
    let balance = validation.balance(statements, &reading);
    balance.weigh(statements, &mut validation.blocks);
    let residual = validation.residual(&reading);
    (run.worst, run.vanishing) = (validation.worst(statements, &residual), balance.scales.vanishing.clone());

    // An evolution has one solution, and needs no start to choose it.
    let mut better = Some(run.solution.clone()).filter(|_| marching_axis(system).is_none());
    let (mut estimate, mut failure, mut tolerance) =
        (f64::INFINITY, None, (SHARP * SHARP * residual.norm).clamp(TOLERANCES[0], TOLERANCES[1]));
    loop {
        let (options, mut observer) =
            (Options { tolerance: Some(tolerance), max_memory: run.options.max_memory, ..Options::default() }, ());
        let mut scratch = Run::new(system, better.as_ref(), &options, &mut observer)?;
        scratch.clock = run.clock.clone();
        let (ending, solution) = (automatic::solve(&mut scratch)?, scratch.solution);
        if matches!(ending.status, Status::IllPosed | Status::NonFinite) {
            failure = Some(ending);
            break;
        }
        let Some(own) = solution.summary.estimated_error else { break };
        let values = validation.interior.values(|points, set| solution.jets(points, set));
        let (parameters, norms) = (solution.parameter_values(), super::validation::column_norms(&values));
        let norms =
            part_norms(&system.signature, &norms).into_iter().zip(&scratch.vanishing).zip(&balance.scales.sizes);
        let norms: Vec<f64> = norms.map(|((norm, &vanishes), &scale)| if vanishes { scale } else { norm }).collect();
        let distance = if norms.is_empty() { f64::INFINITY } else { reading.distance(&values, &parameters, &norms) };
        estimate = largest([distance + own]);
        let tighter = (SHARP * SHARP * distance).max(TOLERANCES[0]);
        if own < SHARP * distance || ending.status != Status::Converged || tighter >= tolerance {
            break;
        }
        (better, tolerance) = (Some(solution), tighter);
    }
    sum.records.last_mut().into_iter().for_each(|last| last.estimated_error = finite(estimate));
    Ok(run.publish(sum).map(|()| failure)?)
}
