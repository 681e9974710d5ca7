//! The multi-grade solver: it adds a grade, judges it on fresh points, and decides when to stop.

mod automatic;
mod by_hand;
mod estimate;
pub mod explain;
pub(crate) mod grades;
pub mod options;
pub mod plan;
pub mod run;
pub(crate) mod strategy;
pub(crate) mod sum;
mod time;
pub(crate) mod training;
mod validation;
pub(crate) mod verdict;

use self::options::{Method, Options};
use self::run::{Observer, Run};
use crate::collocation::validate::validate;
use crate::error::Result;
use crate::operator::Operator;
use crate::operator::passes::Purpose;
use crate::operator::system::System;
use crate::solution::Solution;

/// Solves an operator equation, adding grades until the tolerance or the budget is reached.
///
/// Bad input is an `Err`. A problem that is not solved still gives the best [`Solution`] found, whose
/// [`status`](Solution::status) and message say why.
pub fn solve(operator: &dyn Operator, options: &Options) -> Result<Solution> {
    solve_observed(operator, options, &mut ())
}

/// As [`solve`], reporting progress to an [`Observer`].
pub fn solve_observed(operator: &dyn Operator, options: &Options, observer: &mut dyn Observer) -> Result<Solution> {
    options.validate()?;
    let purpose = Purpose {
        tolerance: options.target(),
        spans_domain: options.method == Method::Deep || !options.schedule.is_empty(),
    };
    advance(&System::for_purpose(operator, purpose)?, None, options, observer)
}

/// Goes on from a solution, under the automatic schedule. Its grades stay exactly as they are.
///
/// The operator must have the same names and domain, but its statements may have changed: the solution is measured
/// again, and serves as the start.
///
/// Without a tolerance in `options`, the solution's own is kept. Pass `&mut ()` for no observer.
pub fn refine(
    operator: &dyn Operator,
    solution: &Solution,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Solution> {
    options.validate()?;
    let system = System::for_purpose(operator, solution.purpose(options.tolerance))?;
    solution.require_names_of(&system.signature)?;
    let tolerance = options.tolerance.or(solution.summary.tolerance);
    advance(&system, Some(solution), &Options { tolerance, schedule: Vec::new(), ..options.clone() }, observer)
}

fn advance(
    system: &System,
    earlier: Option<&Solution>,
    options: &Options,
    observer: &mut dyn Observer,
) -> Result<Solution> {
    options.in_pool(|| {
        validate(system)?;
        let mut run = Run::new(system, earlier, options, observer)?;
        let ending = match options.schedule.is_empty() {
            true if options.single_grade || options.unfreeze > 0 => return Err(strategy::schedule::needs_schedule()),
            true => automatic::solve(&mut run),
            false => by_hand::solve(&mut run),
        };
        verdict::conclude(run, ending)
    })
}
