//! Turns the end of a run into a status and a message that can be acted on.

pub mod diagnosis;

use super::estimate::{sampled, truth};
use super::grades::Outcome;
use super::run::{Ending, Flow, Run, Stop};
use crate::clock::Halt;
use crate::error::Result;
use crate::solution::Solution;
use crate::solution::summary::Status;

pub fn of_outcome(run: &Run, outcome: Outcome) -> Ending {
    let (system, stalled) = (run.system, |reason: &str| Ending::new(Status::Stalled, reason));
    let has_surplus = system.count().is_some_and(|count| count.given > count.needed);
    match outcome {
        Outcome::Met => Ending::new(Status::Converged, ""),
        Outcome::Completed => Ending::new(Status::Completed, "the schedule ran to its end."),
        Outcome::OutOfGrades => Ending::new(Status::Budget, "the most grades allowed are in use. Raise `max_grades`."),
        Outcome::OutOfWidth => Ending::new(
            Status::Budget,
            "the widest grade allowed does not resolve the solution. Loosen the tolerance, or shrink the domain.",
        ),
        Outcome::Undefined(place) => Ending::new(
            Status::NonFinite,
            format!(
                "a formula is undefined or infinite in {place}. Narrow the domain, guard the formula with `if`, or give a [guess] at which it is defined."
            ),
        ),
        Outcome::Undetermined(reason) if system.is_linear() => Ending::new(Status::IllPosed, reason),
        Outcome::Undetermined(reason) => Ending::new(
            Status::IllPosed,
            format!(
                "{reason} The problem is nonlinear, so if the saved values are far from those you expect, try another [guess]."
            ),
        ),
        Outcome::Rounding => {
            stalled("the residual is down to rounding, and f64 can give no more on this problem. Loosen the tolerance.")
        }
        _ if has_surplus => Ending::new(
            Status::IllPosed,
            format!(
                "the conditions contradict each other: {}. Remove one, or free a constant in [parameters].",
                system.miscount().unwrap_or_default()
            ),
        ),
        Outcome::NotFound | Outcome::Inconsistent if !system.is_linear() => stalled(
            "no solution was found from any start, and there may be none, as past a fold. Give a [guess] near the branch that you want, or weaken the nonlinear term.",
        ),
        _ => stalled(
            "no further grade lowers the residual. Check that the statements agree with each other there, or loosen the tolerance.",
        ),
    }
}

/// The ending of a run that a limit cut short; an error stays one.
pub fn ending_of(flow: Flow<Ending>) -> Result<Ending> {
    let (status, reason) = match flow {
        Ok(ending) => return Ok(ending),
        Err(Stop::Error(error)) => return Err(error),
        Err(Stop::Halt(Halt::OutOfTime)) => {
            (Status::Budget, "the time ran out. Allow more, or go on with `multigrade refine`.")
        }
        Err(Stop::Halt(Halt::OutOfMemory)) => (
            Status::Budget,
            "the next grade would not fit in memory. Loosen the tolerance, or go on with `multigrade refine` where there is more.",
        ),
        Err(Stop::Halt(Halt::Interrupted)) => {
            (Status::Interrupted, "stopped on request. `multigrade refine` goes on from here.")
        }
    };
    Ok(Ending::new(status, reason))
}

pub fn conclude(mut run: Run, flow: Flow<Ending>) -> Result<Solution> {
    let mut ending = ending_of(flow)?;
    if let Some(reason) =
        ending.status.is_success().then(|| sampled::beyond_tables(run.system, &run.solution)).flatten()
    {
        (ending, run.worst) = (Ending::new(Status::NonFinite, reason), String::new());
    }
    let Ending { status, reason } = ending;
    for (unknown, span) in run.system.signature.spans().filter(|(unknown, _)| !unknown.name.is_empty()) {
        if status.is_success() && run.vanishing.get(span).is_some_and(|parts| !parts.contains(&false)) {
            run.warn(format!("`{}` is identically zero. If you expected another solution, give a [guess] and a normalising condition.", unknown.name));
        }
    }
    truth::measure(run.system, &mut run.solution);
    let summary = &mut run.solution.summary;
    let figure = summary.estimated_error.map(|error| format!("The estimated error is {error:.1e}."));
    let parts = match (status, summary.estimated_error.zip(summary.tolerance)) {
        (Status::Converged, Some((error, tolerance))) => {
            vec![format!("the estimated error {error:.1e} is within the tolerance {tolerance:.1e}.")]
        }
        (Status::Completed, _) => [reason].into_iter().chain(figure).collect(),
        (Status::IllPosed | Status::NonFinite, _) => vec![reason, run.worst.clone()],
        _ => [reason, run.worst.clone()].into_iter().chain(figure).collect(),
    };
    (summary.status, summary.message) = (status, parts.join(" ").trim().replace("  ", " "));
    if matches!(status, Status::IllPosed | Status::NonFinite) {
        summary.estimated_error = None;
    }
    run.checkpoint()?;
    Ok(run.solution)
}
