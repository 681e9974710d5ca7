//! Follows a schedule chosen by hand.

use super::automatic::ladder_on;
use super::course::{Course, Trained};
use super::design::Design;
use super::ladder::Outcome;
use super::plan::GradePlan;
use super::run::{Ending, Flow, Run};
use super::survey::{State, Survey, largest};
use super::trial::Start;
use super::{together, verdict};
use crate::collocation::coverage::Coverage;
use crate::collocation::patch::Patch;
use crate::error::{Error, Fault, Result};
use crate::network::grade::Source;
use crate::solution::summary::{GradeRecord, Status, Trainer, finite};

/// The most weights of the trial grade that measures the error.
const PROBE_COLUMNS: usize = 2500;

pub fn needs_schedule() -> Error {
    Fault::Setting
        .error("a single-grade run and unfreezing apply to a schedule chosen by hand", "give [[grade]] tables")
}

/// The grades of a schedule so far.
#[derive(Clone)]
pub struct Progress {
    pub state: State,
    pub records: Vec<GradeRecord>,
}

impl Progress {
    pub fn new(patch: &Patch) -> Self {
        Self { state: State::empty(patch), records: Vec::new() }
    }

    /// Adds a grade if it helps on the validation points, and tells whether it did.
    pub fn add(&mut self, run: &Run, trained: Trained, trainer: Trainer) -> bool {
        let helps =
            trained.residual < trained.inherited || (trained.residual.is_finite() && !trained.inherited.is_finite());
        if helps {
            self.records.push(run.record(&trained.state, trainer, trained.points, (trained.residual, f64::NAN)));
            self.state = trained.state;
        }
        helps
    }

    /// As `add`, and saves the result.
    pub fn offer(&mut self, run: &mut Run, trained: Trained, trainer: Trainer) -> Result<bool> {
        if self.add(run, trained, trainer) { self.publish(run).map(|()| true) } else { Ok(false) }
    }

    pub fn publish(&self, run: &mut Run) -> Result<()> {
        run.adopt(&self.state, self.records.clone());
        run.checkpoint()
    }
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
pub fn admitted_plans(options: &super::options::Options, course: &Course) -> Result<Vec<GradePlan>> {
    let mut plans = if options.single_grade { vec![merged(&options.schedule)?] } else { options.schedule.clone() };
    plans.truncate(options.grade_limit());
    for (index, plan) in plans.iter().enumerate() {
        let feed = Course::feed(index, plan);
        let frozen = feed.source.map_or(0, |source| match source {
            Source::Hidden(grade) => plans[grade].widths[plans[grade].widths.len() - 1],
            Source::Output(_) => course.patch.system.components(),
        });
        course.admit(plan, frozen + usize::from(feed.coordinates) * course.patch.frame.inputs())?;
    }
    Ok(plans)
}

/// Trains each grade in turn, until `is_done` says that the rest are not needed.
pub fn follow(
    run: &mut Run,
    course: &Course,
    mut is_done: impl FnMut(&mut Run, &mut Progress) -> Flow<bool>,
) -> Flow<Progress> {
    let (plans, mut progress) = (admitted_plans(run.options, course)?, Progress::new(course.patch));
    run.checkpoint()?;
    for (index, plan) in plans.iter().enumerate() {
        let trained = course.train(run, &progress.state, plan)?;
        let helped = progress.offer(run, trained, plan.trainer)?;
        run.clock.check()?;
        if !helped {
            run.warn(format!("grade {} of the schedule did not help on fresh points, and was dropped", index + 1));
        } else if index + 1 < plans.len() && is_done(run, &mut progress)? {
            return Ok(progress);
        }
    }
    if run.options.unfreeze > 0 && !progress.records.is_empty() {
        together::train(run, course, &mut progress, &plans[plans.len() - 1])?;
    }
    Ok(progress)
}

pub fn solve(run: &mut Run) -> Flow<Ending> {
    let patch = Patch::whole(run.system);
    let tolerance = run.options.tolerance;
    let is_met = |run: &Run| {
        run.solution.summary.estimated_error.zip(tolerance).is_some_and(|(error, tolerance)| error <= tolerance)
    };
    let mut progress = follow(run, &Course::of_equations(&patch), |run, progress| {
        // Measuring costs a solve, so it waits until the residual is within reach of the tolerance.
        let is_near = run
            .solution
            .summary
            .residual
            .zip(tolerance)
            .is_some_and(|(residual, tolerance)| residual < 300.0 * tolerance);
        Ok(is_near && measure(run, &patch, progress)?.is_none() && is_met(run))
    })?;
    let failure = if is_met(run) { None } else { measure(run, &patch, &mut progress)? };
    Ok(match failure {
        Some(failure) => failure,
        None if progress.records.is_empty() => Ending::new(
            Status::Stalled,
            "no grade of the schedule helped. Change its settings, or leave it to the automatic one.",
        ),
        None if is_met(run) => Ending::new(Status::Converged, ""),
        None if tolerance.is_none() => Ending::new(Status::Completed, "the schedule ran to its end."),
        None => Ending::new(
            Status::Budget,
            "the schedule ended short of the tolerance. Add grades, or go on with `multigrade refine`.",
        ),
    })
}

/// Estimates the error by the size of a sampled grade fitted on top, which is then thrown away.
/// Gives the ending if that shows the problem to be at fault.
fn measure(run: &mut Run, patch: &Patch, progress: &mut Progress) -> Flow<Option<Ending>> {
    let coverage = Coverage::even(&patch.frame, if patch.system.has_integrals() { 200 } else { 4000 });
    let mut survey = Survey::fresh(patch, &coverage, &mut run.random);
    let reading = survey.read(patch, &progress.state);
    survey.balance(patch, &reading).weigh(patch, &coverage, &mut survey.blocks);
    run.worst = survey.worst(patch, &survey.residual(&reading));
    let (mut estimate, mut failure) = (f64::INFINITY, None);
    run.is_quiet = true;
    // First a solution of its own, and then, if that is not accurate enough, a correction on the frozen features.
    for leans in [false, true].into_iter().take(1 + usize::from(!progress.records.is_empty())) {
        let (base, records) =
            if leans { (progress.state.clone(), &progress.records[..]) } else { (State::empty(patch), &[][..]) };
        let start = if leans { Start::zero(patch) } else { Start::At(progress.state.clone()) };
        let design = Design { lean: leans.then_some(1.0), ..Design::first(patch.dimension(), None, 1e-10) };
        let mut ladder = ladder_on(run, patch, base, records, design, start);
        (ladder.tolerance, ladder.bench.ridge, ladder.accepts_level) = (0.0, 1e-14, true);
        ladder.most_columns = ladder.columns() + if leans { PROBE_COLUMNS } else { PROBE_COLUMNS / 2 };
        loop {
            let outcome = ladder.step(run)?;
            let change = ladder
                .best
                .as_ref()
                .map_or(f64::INFINITY, |best| reading.distance(&survey.read(patch, &best.trial.state), &best.norms));
            if ladder.is_settled() && !ladder.is_undetermined() && ladder.meets_residual_cap() {
                estimate = estimate.min(largest([change + ladder.estimate()]));
                if ladder.estimate() < 0.3 * change {
                    run.is_quiet = false;
                    return record(run, progress, estimate).map(|()| None);
                }
            }
            if let Some(outcome) = outcome {
                let is_fault =
                    matches!(outcome, Outcome::Undetermined | Outcome::Undefined(_)) || !ladder.meets_residual_cap();
                failure = failure.or(is_fault.then(|| verdict::of_ladder(run, &ladder, outcome)));
                break;
            }
        }
    }
    run.is_quiet = false;
    record(run, progress, estimate).map(|()| failure)
}

fn record(run: &mut Run, progress: &mut Progress, estimate: f64) -> Flow<()> {
    progress.records.last_mut().into_iter().for_each(|last| last.estimated_error = finite(estimate));
    Ok(progress.publish(run)?)
}
