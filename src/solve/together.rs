//! The optional last stage of a schedule, which unfreezes the final grades and trains them together.

use super::course::Course;
use super::descent::descend;
use super::manual::Progress;
use super::plan::GradePlan;
use super::run::{Flow, Run};
use super::survey::{State, Survey};
use crate::collocation::coverage::Coverage;
use crate::network::grade::{Feed, Grade};
use crate::solution::summary::{GradeRecord, Trainer};
use crate::train::gradient::objective::Objective;
use crate::train::rows::Rows;

/// Takes the last grade's settings, at a tenth of its rate. The result is kept only if it helps on fresh points.
pub fn train(run: &mut Run, course: &Course, progress: &mut Progress, last: &GradePlan) -> Flow<()> {
    let first_only = |penalties: &[f64]| penalties.iter().take(1).copied().collect();
    let trainer = if last.is_gradient() { last.trainer } else { Trainer::Lbfgs };
    let plan = GradePlan {
        trainer,
        rate: last.rate / 10.0,
        l1: first_only(&last.l1),
        l2: first_only(&last.l2),
        ..last.clone()
    };
    let (patch, state) = (course.patch, progress.state.clone());
    let kept = state.stack.grades.len().saturating_sub(run.options.unfreeze);
    let (frozen, grades): (_, Vec<Grade>) =
        (state.stack.first(kept), state.stack.grades[kept..].iter().map(|grade| (**grade).clone()).collect());

    let (coverage, balance) =
        (Coverage::even(&patch.frame, course.points(&plan, 0)), course.balance(&state, &mut run.random));
    let mut blocks = patch.blocks(&patch.clouds(&coverage, &mut run.random), &coverage);
    let mut survey = Survey::fresh(course.judge, &coverage, &mut run.random);
    balance.weigh(patch, &coverage, &mut blocks);
    balance.weigh(course.judge, &coverage, &mut survey.blocks);
    let judge = |state: &State| survey.residual(&survey.read(course.judge, state)).total();
    let feed = Feed { coordinates: true, ..grades[0].feed };
    let rows = Rows::new(patch, &frozen, &Grade { feed, ..grades[0].clone() }, blocks);

    let (backend, mut least) = (run.backend.clone(), judge(&state));
    let objective = Objective::new(&backend, &rows, &grades, &state.parameters, least.max(f64::MIN_POSITIVE));
    let mut best = None;
    descend(run, &plan, &objective, &state.parameters, |run, (grades, parameters), action| {
        let state =
            State { stack: grades.into_iter().fold(frozen.clone(), |stack, grade| stack.with(grade)), parameters };
        let residual = judge(&state);
        run.note(trainer, &state, format!("together, {action}"), (residual, f64::NAN), residual < least);
        if residual < least {
            (least, best) = (residual, Some(state));
        }
        residual.is_finite()
    })?;
    let Some(best) = best else {
        run.warn("training the last grades together did not help on fresh points, and was undone".to_owned());
        return Ok(());
    };
    for (index, record) in progress.records.iter_mut().enumerate().skip(kept) {
        let partial = State { stack: best.stack.first(index + 1), ..best.clone() };
        *record = GradeRecord {
            trainer: record.trainer,
            ..run.record(&partial, trainer, rows.count(), (judge(&partial), f64::NAN))
        };
    }
    progress.state = best;
    Ok(progress.publish(run)?)
}
