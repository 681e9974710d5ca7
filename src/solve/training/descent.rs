//! Runs Adam or L-BFGS on an objective, as a plan sets out.

use crate::network::grade::Grade;
use crate::solution::summary::Trainer;
use crate::solve::plan::GradePlan;
use crate::solve::run::{Flow, Run};
use crate::train::gradient::adam::{Adam, Penalties};
use crate::train::gradient::lbfgs::Lbfgs;
use crate::train::gradient::objective::Objective;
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
            .collect()
    };
    let (mut values, penalties) =
        (objective.values(parameters), Penalties { l1: spread(&plan.l1), l2: spread(&plan.l2) });
    if plan.trainer == Trainer::Adam {
        let mut adam = Adam::new(values.len(), plan.rate, plan.decay);
        for epoch in 1..=plan.epochs {
            for selection in objective.epoch(plan.batch, &mut run.random) {
                run.clock.check()?;
                let gradient = objective.evaluate(&values, &selection).1;
                adam.step(&mut values, &gradient, &penalties);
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
    let mut search = Lbfgs::new(|values: &[f64]| objective.whole(values, &clock), values, &penalties);
    for step in 1..=plan.steps {
        let moved = search.step();
        run.clock.check()?;
        let is_due = step % STRETCH == 0 || step == plan.steps || !moved;
        if is_due && !(check(run, objective.unpack(&search.values), format!("step {step}")) && moved) {
            break;
        }
    }
    Ok(())
}
