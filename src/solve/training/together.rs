//! The optional last stage of a schedule, which unfreezes the final grades and trains them together.

use super::descent::descend;
use super::setup::Training;
use crate::collocation::coverage::Coverage;
use crate::network::grade::Grade;
use crate::solution::summary::{GradeRecord, Trainer};
use crate::solve::plan::GradePlan;
use crate::solve::run::{Flow, Run};
use crate::solve::sum::State;
use crate::solve::sum::Sum;
use crate::solve::validation::Validation;
use crate::train::gradient::objective::Objective;
use crate::train::rows::Rows;

/// Takes the last grade's settings, at a tenth of its rate. The result is kept only if it helps on fresh points.
pub fn train(run: &mut Run, training: &Training, sum: &mut Sum, last: &GradePlan) -> Flow<()> {
    let first_only = |penalties: &[f64]| penalties.iter().take(1).copied().collect();
    let trainer = if last.is_gradient() { last.trainer } else { Trainer::Lbfgs };
    let plan = GradePlan {
        trainer,
        rate: last.rate / 10.0,
        l1: first_only(&last.l1),
        l2: first_only(&last.l2),
        ..last.clone()
    };
    let (statements, state) = (training.statements, sum.state.clone());
    let kept = state.stack.grades.len().saturating_sub(run.options.unfreeze);
    let (frozen, grades): (_, Vec<Grade>) =
        (state.stack.first(kept), state.stack.grades[kept..].iter().map(|grade| (**grade).clone()).collect());

    let (coverage, balance) =
        (Coverage::even(&statements.frame, training.points(&plan, 0)), training.balance(&state, &mut run.random));
    let mut blocks = statements.blocks(&statements.clouds(&coverage, &mut run.random), &coverage);
    let mut validation = Validation::fresh(training.judge, &coverage, &mut run.random);
    balance.weigh(statements, &mut blocks);
    balance.weigh(training.judge, &mut validation.blocks);
    let judge = |state: &State| validation.residual(&validation.read(state)).total();
    let rows = Rows::new(&frozen, &grades[0], blocks);

    let (backend, mut least) = (run.backend.clone(), judge(&state));
    let objective = Objective::new(&backend, &rows, &grades, &state.parameters, least.max(f64::MIN_POSITIVE));
    let mut best = None;
    descend(run, &plan, &objective, &state.parameters, |run, (grades, parameters), action| {
        let state =
            State { stack: grades.into_iter().fold(frozen.clone(), |stack, grade| stack.with(grade)), parameters };
        let residual = judge(&state);
        run.note(trainer, &state, format!("together, {action}"), residual, residual < least);
        if residual < least {
            (least, best) = (residual, Some(state));
        }
        residual.is_finite()
    })?;
    let Some(best) = best else {
        run.warn("training the last grades together did not help on fresh points, and was undone".to_owned());
        return Ok(());
    };
    for (index, record) in sum.records.iter_mut().enumerate().skip(kept) {
        let partial = State { stack: best.stack.first(index + 1), ..best.clone() };
        *record =
            GradeRecord { trainer: record.trainer, ..run.record(&partial, trainer, rows.count(), judge(&partial)) };
    }
    sum.state = best;
    Ok(run.publish(sum)?)
}
