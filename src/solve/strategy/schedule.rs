//! The user's own list of grades.

use crate::error::{Error, Fault, Result};
use crate::network::grade::Source;
use crate::solution::summary::Trainer;
use crate::solve::grades::{Candidate, Outcome, Strategy, add_grades};
use crate::solve::options::Options;
use crate::solve::plan::GradePlan;
use crate::solve::run::{Flow, Run};
use crate::solve::sum::Sum;
use crate::solve::training::setup::Training;
use crate::solve::training::together;

pub fn needs_schedule() -> Error {
    Fault::Setting
        .error("a single-grade run and unfreezing apply to a schedule chosen by hand", "give [[grade]] tables")
}

/// Tells whether a sum makes the rest of the schedule needless.
pub type IsDone<'a> = &'a mut dyn FnMut(&mut Run, &mut Sum) -> Flow<bool>;

struct Schedule<'a> {
    training: &'a Training<'a>,
    plans: &'a [GradePlan],
    next: usize,
    last_helped: bool,
    is_done: IsDone<'a>,
}

impl Strategy for Schedule<'_> {
    fn propose(&mut self, run: &mut Run, sum: &mut Sum) -> Flow<Option<Outcome>> {
        run.clock.check()?;
        if self.next > 0 && !self.last_helped {
            run.warn(format!("grade {} of the schedule did not help on fresh points, and was dropped", self.next));
        }
        Ok(match () {
            () if self.next == self.plans.len() => Some(Outcome::Completed),
            () => (self.last_helped && (self.is_done)(run, sum)?).then_some(Outcome::Met),
        })
    }

    fn fit(&mut self, run: &mut Run, sum: &mut Sum) -> Flow<Option<Candidate>> {
        let candidate = self.training.train(run, &sum.state, &self.plans[self.next])?;
        (self.next, self.last_helped) = (self.next + 1, candidate.helps);
        Ok(Some(candidate))
    }
}

/// Trains each grade in turn, and then the last ones together if that is asked for.
pub fn follow(run: &mut Run, training: &Training, is_done: IsDone) -> Flow<Sum> {
    let (plans, mut sum) = (admitted_plans(run.options, training)?, training.empty_sum());
    run.checkpoint()?;
    let mut schedule = Schedule { training, plans: &plans, next: 0, last_helped: false, is_done: &mut *is_done };
    let outcome = add_grades(run, &mut schedule, &mut sum, |run, sum| run.publish(sum))?;
    if outcome == Outcome::Completed && run.options.unfreeze > 0 && !sum.records.is_empty() {
        together::train(run, training, &mut sum, &plans[plans.len() - 1])?;
    }
    Ok(sum)
}

/// All the layers of a schedule as one grade.
fn merged(schedule: &[GradePlan]) -> Result<GradePlan> {
    let layers = || {
        schedule
            .iter()
            .flat_map(|plan| (0..plan.widths.len()).map(move |layer| (plan.widths[layer], plan.activation(layer))))
    };
    let last = &schedule[schedule.len() - 1];
    let plan = GradePlan {
        widths: layers().map(|layer| layer.0).collect(),
        activations: layers().map(|layer| layer.1).collect(),
        trainer: schedule
            .iter()
            .map(|plan| plan.trainer)
            .rfind(|&trainer| trainer != Trainer::Sampled)
            .unwrap_or(Trainer::Sampled),
        epochs: schedule.iter().fold(0, |sum: usize, plan| sum.saturating_add(plan.epochs)),
        steps: schedule.iter().fold(0, |sum: usize, plan| sum.saturating_add(plan.steps)),
        l1: last.l1.iter().take(1).copied().collect(),
        l2: last.l2.iter().take(1).copied().collect(),
        scale: schedule[0].scale,
        ..last.clone()
    };
    plan.validate().map(|()| plan)
}

/// The plans that a run will follow, once their sizes are known to be within the limits.
fn admitted_plans(options: &Options, training: &Training) -> Result<Vec<GradePlan>> {
    let mut plans = if options.single_grade { vec![merged(&options.schedule)?] } else { options.schedule.clone() };
    plans.truncate(options.grade_limit());
    for (index, plan) in plans.iter().enumerate() {
        let feed = Training::feed(index, plan);
        let frozen = feed.source.map_or(0, |source| match source {
            Source::Hidden(grade) => plans[grade].widths[plans[grade].widths.len() - 1],
            Source::Output(_) => training.statements.system.components(),
        });
        training
            .admit(plan, frozen + usize::from(feed.coordinates) * training.statements.frame.inputs(feed.squares))?;
    }
    Ok(plans)
}
