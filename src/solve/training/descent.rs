//! Runs Adam or L-BFGS on an objective, as a plan sets out.

use crate::network::grade::Grade;
use crate::solution::summary::Trainer;
use crate::solve::plan::GradePlan;
use crate::solve::run::{Flow, Run};
use crate::train::gradient::objective::Objective;
use crate::train::gradient::optimisers::{Adam, Penalties, lbfgs};
use crate::train::gradient::per_weight;

/// Second-order steps between two checks on the validation points.
pub const STRETCH: usize = 10;
/// A long training is checked, and recorded, no more often than this.
const MOST_CHECKS: usize = 500;

/// `check` sees the grades and the parameters now and then, and says whether to go on.
pub fn descend(
    run: &mut Run,
    plan: &GradePlan,
    objective: &Objective,
    parameters: &[f64],
    mut check: impl FnMut(&mut Run, (Vec<Grade>, Vec<f64>), String) -> bool,
) -> Flow<()> {
    let spread = |penalty: &[f64]| {
        objective
            .grades
            .iter()
            .flat_map(|grade| per_weight(grade, penalty))
            .chain(parameters.iter().map(|_| 0.0))
            .collect::<Vec<_>>()
    };
    let (mut values, penalties) =
        (objective.values(parameters), Penalties::new(objective, &spread(&plan.l1), &spread(&plan.l2)));
    if plan.trainer == Trainer::Adam {
        let mut adam = Adam::new();
        for epoch in 1..=plan.epochs {
            for selection in objective.epoch(plan.batch, &mut run.random) {
                if let Err(halt) = run.clock.check() {
                    check(run, objective.unpack(&values), format!("epoch {epoch}"));
                    return Err(halt.into());
                }
                let rate = plan.rate / (1.0 + plan.decay * adam.steps() as f64);
                values = adam.step(objective, &selection, &penalties, rate, values);
            }
            let is_due = epoch % plan.epochs.div_ceil(MOST_CHECKS).min(100) == 0
                || epoch == plan.epochs
                || plan.patience.is_some();
            if is_due && !check(run, objective.unpack(&values), format!("epoch {epoch}")) {
                break;
            }
        }
        return Ok(());
    }
    let clock = run.clock.clone();
    lbfgs(objective, &penalties, values, (plan.steps, STRETCH), &clock, |values, done| {
        check(run, objective.unpack(values), format!("step {done}")) && clock.check().is_ok()
    });
    Ok(clock.check()?)
}
