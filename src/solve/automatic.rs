//! Chooses the strategy for a problem, and runs the loop on the whole domain or on one slab after another.

use super::grades::add_grades;
use super::options::Method;
use super::run::{Ending, Flow, Run};
use super::strategy::deep::Deep;
use super::strategy::patches::counts::Counts;
use super::strategy::patches::landmarks::Landmarks;
use super::strategy::patches::{Goal, Patches};
use super::time::march;
use super::verdict;
use crate::collocation::statements::Statements;
use crate::collocation::validate::marching_axis;
use crate::discretisation::slab::Slab;
use crate::error::Fault;
use crate::geometry::rules::Geometry;
use crate::least_squares::Elimination;
use crate::spatial::bounds::AXES;
use crate::train::solver::Solver;

pub fn solve(run: &mut Run) -> Flow<Ending> {
    let (system, solution) = (run.system, &run.solution);
    let (dimension, last) = (system.domain().dimension(), &solution.windows[solution.windows.len() - 1]);
    if run.options.method == Method::Patches && dimension > AXES {
        let cause = format!("patches serve up to {AXES} coordinates, and the problem has {dimension}");
        return Err(Fault::Setting.error(cause, "leave `method` out, or set it to \"deep\"").into());
    }
    let is_marched = solution.windows.len() > 1 || last.end < system.domain().coordinates[solution.axis].high;
    // Patches take over from the sum before them, so nothing but patches can follow them.
    let has_patches = !last.stack.patch_grades.is_empty();
    let takes_patches = dimension <= AXES && (run.options.method != Method::Deep || has_patches || is_marched);
    let time = marching_axis(system).filter(|_| takes_patches);
    if is_marched && time != Some(solution.axis) {
        run.start_anew();
        run.warn("the saved slabs cannot be refined one by one for this problem, so it is solved anew".to_owned());
    }
    run.checkpoint()?;
    let mut sum = run.sum();
    if !takes_patches {
        if system.near_sources.is_some() {
            return Err(Fault::Setting
                .error(
                    "a point source needs patches, which serve up to three coordinates",
                    "leave `method` out, or use a symmetry",
                )
                .into());
        }
        let outcome =
            add_grades(run, &mut Deep::new(&Statements::whole(system)), &mut sum, |run, sum| run.publish(sum))?;
        return Ok(verdict::of_outcome(run, outcome));
    }

    let (geometry, landmarks) = (Geometry::new(system.domain(), &system.switches), Landmarks::new(system));
    let whole = Slab::whole(system, &geometry);
    // Lines are cheap, and observations are weighted too lightly for normal equations.
    let elimination =
        if dimension == 1 || system.has_data() { Elimination::Householder } else { Elimination::Cholesky };
    let mut solver = Solver::new(elimination, run.memory);
    if let Some(time) = time {
        return march::solve(run, &whole, &landmarks, solver, time);
    }
    let tolerance = run.options.target();
    let goal = Goal {
        tolerance,
        least_norms: vec![0.0; system.components()],
        counts: Counts::new(system, tolerance, None),
        may_shorten: false,
    };
    let mut patches = Patches::new(&whole, &landmarks, &mut solver, goal);
    let outcome = add_grades(run, &mut patches, &mut sum, |run, sum| run.publish(sum))?;
    patches.pass().into_iter().for_each(|pass| run.worst = pass.worst());
    Ok(verdict::of_outcome(run, outcome))
}
