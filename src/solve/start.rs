//! Where Newton's iteration starts on the whole domain: at the user's guess, or at what the observations suggest.

use super::course::Course;
use super::design::Design;
use super::ladder::Ladder;
use super::run::{Flow, Run};
use super::survey::{State, Survey, largest};
use super::trial::{Bench, Start};
use crate::collocation::coverage::Coverage;
use crate::collocation::patch::Patch;
use crate::operator::constraint::Role;

/// The powers of ten, either way, over which a parameter's first guess may be off.
const DECADES: i32 = 30;

/// The first guess as a network, and a design that resolves it.
pub fn at_guess(run: &mut Run, patch: &Patch, design: Design) -> Flow<(Design, Start)> {
    let guess = patch.of_guess();
    let base = State { parameters: Vec::new(), ..State::empty(patch) };
    let start = Start::zero(patch);
    let bench = Bench { patch: &guess, base, features: None, carried: None, ridge: 1e-8 };
    let mut ladder = Ladder::new(run, bench, design, start.clone(), 1e-3);
    (ladder.allows_foci, ladder.most_columns, ladder.confirming_points) = (false, 600, 200.0);
    run.is_quiet = true;
    while ladder.step(run)?.is_none() {}
    run.is_quiet = false;
    let fitted =
        ladder.best.map(|best| Start::At(State { parameters: patch.system.first_parameters(), ..best.trial.state }));
    Ok((ladder.design, fitted.unwrap_or(start)))
}

/// The smallest solution of some of the statements, under a ridge.
pub fn meeting(run: &mut Run, part: &Patch, design: &Design, ridge: f64) -> Flow<State> {
    let bench = Bench { patch: part, base: State::empty(part), features: None, carried: None, ridge };
    let balance = Course::of_equations(part).balance(&bench.base, &mut run.random);
    Ok(bench.fit(run, design, &balance, &Start::zero(part), 20)?.state)
}

/// A smooth function through the observations and the conditions, with each parameter at the order of magnitude
/// nearest to its guess at which that function comes close to meeting the equations.
pub fn at_observations(run: &mut Run, patch: &Patch, design: &Design) -> Flow<Start> {
    let [mut equations, mut known] = [patch.clone(), patch.clone()];
    equations.constraints.retain(|constraint| constraint.role == Role::Equation);
    known.constraints.retain(|constraint| constraint.role != Role::Equation);
    let state = meeting(run, &known, &Design { precision: 1e-10, ..design.clone() }, 1e-3)?;
    let survey = Survey::fresh(&equations, &Coverage::even(&patch.frame, 100), &mut run.random);
    let mut reading = survey.read(&equations, &state);
    for index in (0..2).flat_map(|_| 0..state.parameters.len()) {
        let guess = reading.parameters[index];
        let mut residual_at = |value: f64| {
            reading.parameters[index] = value;
            largest([survey.residual(&reading).norm])
        };
        let outwards =
            (0..=3 * DECADES).flat_map(|step| [step, -step]).map(|step| guess * 10f64.powf(f64::from(step) / 3.0));
        let tried: Vec<(f64, f64)> = outwards.map(|value| (value, residual_at(value))).collect();
        let least = tried.iter().map(|pair| pair.1).fold(f64::INFINITY, f64::min);
        reading.parameters[index] = tried.iter().find(|pair| pair.1 <= 1.3 * least).map_or(guess, |pair| pair.0);
    }
    Ok(Start::At(State { parameters: reading.parameters, ..state }))
}
