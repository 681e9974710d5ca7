//! Turns the end of a run into a status and a message that can be acted on.

use super::ladder::{Ladder, Outcome};
use super::run::{Ending, Flow, Run, Stop};
use super::survey::{Interior, largest, part_norm};
use crate::collocation::coverage::Coverage;
use crate::collocation::patch::Patch;
use crate::error::Result;
use crate::network::jet::JetSet;
use crate::numerics::dense::dot;
use crate::operator::constraint::Role;
use crate::solution::Solution;
use crate::solution::summary::{Status, finite};
use crate::train::clock::Halt;

pub fn out_of_grades() -> Ending {
    Ending::new(Status::Budget, "the most grades allowed are in use. Raise `max_grades`.")
}

pub fn of_ladder(run: &mut Run, ladder: &Ladder, outcome: Outcome) -> Ending {
    let (system, miscount) = (run.system, run.system.miscount());
    let residual = ladder.best.as_ref().map_or(f64::INFINITY, |best| best.residual);

    let too_many = system.count().is_some_and(|count| count.given > count.needed);
    let stalled = |reason: &str| Ending::new(Status::Stalled, reason);
    match outcome {
        Outcome::Met => Ending::new(Status::Converged, ""),
        Outcome::Undefined(place) => Ending::new(
            Status::NonFinite,
            format!(
                "a formula is undefined or infinite in {place}. Narrow the domain, guard the formula with `if`, or give a [guess] at which it is defined."
            ),
        ),
        _ if outcome == Outcome::Undetermined || ladder.is_singular() => {
            Ending::new(Status::IllPosed, undetermined(ladder, miscount.filter(|_| !too_many)))
        }
        _ if too_many && residual > 1e-10 => Ending::new(
            Status::IllPosed,
            format!(
                "the conditions contradict each other: {}. Remove one, or free a constant in [parameters].",
                miscount.unwrap_or_default()
            ),
        ),
        _ if outcome == Outcome::Floor || residual < 1e-12 => {
            stalled("the residual is down to rounding, and f64 can give no more on this problem. Loosen the tolerance.")
        }
        Outcome::Exhausted => Ending::new(
            Status::Budget,
            "the widest grade allowed does not resolve the solution. Loosen the tolerance, or shrink the domain.",
        ),
        _ if residual > 1e-4 && !ladder.bench.patch.is_linear() => stalled(
            "no solution was found from any start, and there may be none, as past a fold. Give a [guess] near the branch that you want, or weaken the nonlinear term.",
        ),
        _ => stalled(
            "no further grade lowers the residual. Check that the statements agree with each other there, or loosen the tolerance.",
        ),
    }
}

fn undetermined(ladder: &Ladder, miscount: Option<String>) -> String {
    let (system, Some(best)) = (ladder.bench.patch.system, &ladder.best) else { return String::new() };
    let weights = &best.mode.values[..best.trial.fit.grade.output.weights.len()];
    let parameters = system.signature.parameters.keys().zip(&best.trial.fit.loose);
    let loose: Vec<String> = parameters.filter(|(_, loose)| **loose).map(|(name, _)| format!("`{name}`")).collect();
    if !loose.is_empty() {
        let source = if system.has_data() { "the data" } else { "the conditions" };
        return format!(
            "{source} cannot determine {}: other values fit as well. Observe something that tells them apart, add a condition, or fix a value in [define].",
            loose.join(" and ")
        );
    }
    if let Some(miscount) = miscount {
        return format!("the solution is not unique: {miscount}. Add what is missing.");
    }
    let (patch, mut mode) = (ladder.bench.patch, best.trial.fit.grade.clone());
    mode.output.weights = weights.to_vec();
    mode.output.biases.fill(0.0);
    let points =
        patch.sampler(&Coverage::even(&patch.frame, 100)).interior(&mut crate::numerics::random::Random::new(0)).points;
    let frozen = &ladder.bench.base.stack;
    let values = frozen.with(mode).jets(&points, &JetSet::values()) - frozen.jets(&points, &JetSet::values());
    let share = |component: &usize| values.col(*component).norm_l2() / best.norms[*component];
    let component = (0..values.ncols()).max_by(|a, b| share(a).total_cmp(&share(b))).unwrap_or(0);
    let name =
        system.signature.spans().find(|(_, span)| span.contains(&component)).map_or("", |(unknown, _)| &unknown.name);
    if values.col(component).sum().abs() > 0.999 * values.col(component).norm_l2() * (values.nrows() as f64).sqrt() {
        format!(
            "`{name}` is fixed only up to a constant, if at all. Add a condition on its value at one point, or on its integral."
        )
    } else {
        format!(
            "`{name}` can change without changing any residual: a condition is missing, or the problem is at a resonance. Add the condition, or move off the eigenvalue."
        )
    }
}

/// The misfit of the observations and the parameters' standard errors, from the ladder's best trial.
pub fn report_observations(run: &mut Run, ladder: &Ladder) {
    let (patch, Some(best)) = (ladder.bench.patch, &ladder.best) else { return };
    let (trial, summary) = (&best.trial, &mut run.solution.summary);
    let (mut rows, mut weighted, mut stated) = (0, 0.0, Some(0.0));
    for (index, constraint) in
        patch.constraints.iter().enumerate().filter(|(_, constraint)| constraint.role == Role::Data)
    {
        let (mut count, mut squares) = (0, 0.0);
        for (part, jets) in trial.rows.parts.iter().zip(&trial.fit.jets).filter(|(part, _)| part.block.index == index) {
            let (residual, weights) = (part.block.residual(jets, &trial.state.parameters), &part.block.weights);
            let sigma = constraint.observations.as_ref().and_then(|table| table.sigma);
            squares += residual.iter().zip(weights).map(|(value, weight)| (value / weight).powi(2)).sum::<f64>();
            stated = stated.zip(sigma).map(|(sum, sigma)| sum + dot(weights, weights) * sigma * sigma);
            (count, weighted) = (count + residual.len(), weighted + dot(&residual, &residual));
        }
        summary.misfit.extend(finite((squares / count as f64).sqrt()).map(|misfit| (constraint.text.clone(), misfit)));
        rows += count;
    }
    let Some(factor) = trial.fit.factor.as_ref().filter(|_| rows > 0) else { return };
    let (count, freedom) = (trial.state.parameters.len(), rows as f64 - trial.state.parameters.len() as f64);
    let noise = stated.map_or(weighted / freedom, |sum| sum / rows as f64).sqrt();
    let errors = summary.parameters.keys().zip(factor.last_spreads(count));
    summary.standard_errors =
        errors.filter_map(|(name, spread)| Some((name.clone(), finite(spread * noise)?))).collect();
    summary.warnings.retain(|warning| !warning.starts_with("the data"));
    for (name, error) in
        summary.standard_errors.iter().filter(|(name, error)| **error > 0.5 * summary.parameters[*name].abs())
    {
        summary.warnings.push(format!("the data hardly determine `{name}`: its standard error is {error:.1e}"));
    }
    if stated.is_some_and(|sum| weighted > 9.0 * sum) {
        summary.warnings.push(
            "the data miss the model by more than three times `sigma`, so the standard errors are too hopeful"
                .to_owned(),
        );
    }
}

/// The ending of a run that the clock cut short; an error stays one.
pub fn ending_of(flow: Flow<Ending>) -> Result<Ending> {
    match flow {
        Ok(ending) => Ok(ending),
        Err(Stop::Error(error)) => Err(error),
        Err(Stop::Halt(Halt::OutOfTime)) => {
            Ok(Ending::new(Status::Budget, "the time ran out. Allow more, or go on with `multigrade refine`."))
        }
        Err(Stop::Halt(Halt::Interrupted)) => {
            Ok(Ending::new(Status::Interrupted, "stopped on request. `multigrade refine` goes on from here."))
        }
    }
}

pub fn conclude(mut run: Run, flow: Flow<Ending>) -> Result<Solution> {
    let Ending { status, reason } = ending_of(flow)?;
    inspect(&mut run, status);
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

/// Looks over the finished solution for unknowns that vanish, and for its true error where that can be had.
fn inspect(run: &mut Run, status: Status) {
    let (system, axis) = (run.system, run.solution.axis);
    let mut sums = vec![[0.0; 3]; system.components()];
    for window in &run.solution.windows {
        let mut patch = Patch::whole(system);
        (patch.low[axis], patch.high[axis]) = (window.start, window.end);
        let units = (4000.0 / run.solution.windows.len() as f64).max(30.0);
        let interior = Interior::new(&patch, &Coverage { units, ..Coverage::of_stack(&window.stack) }, &mut run.random);
        let values = interior.values(|points, set| window.stack.jets(points, set));
        for (component, sums) in sums.iter_mut().enumerate() {
            for row in (0..values.nrows()).filter(|&row| interior.weights[(row, component)] > 0.0) {
                let exact = system.exact[component]
                    .as_ref()
                    .map_or(0.0, |exact| exact.at(interior.cloud.point(row))[0] * interior.weights[(row, component)]);
                let found = values[(row, component)];
                sums.iter_mut()
                    .zip([found, exact, found - exact])
                    .for_each(|(sum, part)| *sum += part * part * (window.end - window.start));
            }
        }
    }
    let (mut errors, is_whole) = (
        Vec::new(),
        run.solution.windows.last().is_some_and(|last| last.end >= system.domain().coordinates[axis].high),
    );
    for (unknown, span) in system.signature.spans() {
        let [found, exact] = [0, 1].map(|k| sums[span.clone()].iter().map(|sums| sums[k]).sum::<f64>().sqrt());
        let error = |part: &[f64; 3]| part[2].sqrt() / if exact > 0.0 { part_norm(part[1].sqrt(), exact) } else { 1.0 };
        errors.extend(sums[span.clone()].iter().filter(|_| system.exact[span.start].is_some()).map(error));
        if status.is_success() && (found == 0.0 || run.vanishing.get(span.start) == Some(&true)) {
            run.warn(format!("`{}` is identically zero. If you expected another solution, give a [guess] and a normalising condition.", unknown.name));
        }
    }
    run.solution.summary.true_error = (is_whole && !errors.is_empty()).then(|| largest(errors)).and_then(finite);
}
