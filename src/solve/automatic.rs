//! The automatic schedule. It starts with sampled units on the coordinates. If those converge too slowly, it learns
//! features with a Gauss-Newton grade and samples on them, and failing that it marches through time in windows.

use serde::{Deserialize, Serialize};

use super::course::Course;
use super::design::Design;
use super::ladder::{LEAST_RIDGE, Ladder, Outcome};
use super::march::{self, Progress};
use super::plan::GradePlan;
use super::run::{Ending, Flow, Run};
use super::survey::State;
use super::trial::{Bench, Start};
use super::{start, verdict};
use crate::collocation::patch::Patch;
use crate::collocation::validate::marching_axis;
use crate::network::grade::Source;
use crate::solution::summary::{GradeRecord, Status, Trainer};

/// A design is given this many units before its rate of convergence is judged, by the number of coordinates.
const PATIENCE: [usize; 4] = [0, 120, 700, 1800];
/// A forecast of more weights than this sends the schedule to other means, if it has any.
const AFFORDABLE: f64 = 4500.0;

/// What `refine` needs besides the grades.
#[derive(Default, Serialize, Deserialize)]
pub struct Resume {
    pub design: Option<Design>,
    pub march: Option<Progress>,
    /// Whether the saved estimate passed every check that a claim needs.
    pub is_trusted: bool,
}

impl Resume {
    pub fn store(&self, run: &mut Run) {
        run.solution.resume = serde_json::to_value(self).unwrap_or_default();
    }
}

pub fn ridge_for(tolerance: f64) -> f64 {
    (tolerance * 1e-4).clamp(LEAST_RIDGE, 1e-11)
}

/// A search for one more grade over the whole domain, with the records of those frozen under it.
struct Lane<'a> {
    ladder: Ladder<'a>,
    records: Vec<GradeRecord>,
    outcome: Option<Outcome>,
}

pub fn solve(run: &mut Run) -> Flow<Ending> {
    let (system, tolerance) = (run.system, run.options.target());
    if run.options.single_grade || run.options.unfreeze > 0 {
        return Err(super::manual::needs_schedule().into());
    }
    run.checkpoint()?;
    let resume: Resume = serde_json::from_value(run.solution.resume.clone()).unwrap_or_default();
    let (patch, axis) = (Patch::whole(system), marching_axis(system));
    let (first, last) = (&run.solution.windows[0], &run.solution.windows[run.solution.windows.len() - 1]);
    if run.solution.windows.len() > 1 || last.end < patch.high[run.solution.axis] {
        return march::solve(run, run.solution.axis, resume, true);
    }
    let saved = State { stack: first.stack.clone(), parameters: run.solution.parameter_values() };
    let records: Vec<GradeRecord> =
        run.solution.summary.grades.iter().take_while(|record| record.finished).cloned().collect();
    let (had_trial, base) =
        (records.len() < saved.stack.grades.len(), State { stack: saved.stack.first(records.len()), ..saved.clone() });
    if resume.is_trusted && run.solution.summary.estimated_error.is_some_and(|error| error <= tolerance) {
        return Ok(Ending::new(Status::Converged, ""));
    }
    if records.len() >= run.options.grade_limit() {
        return Ok(verdict::out_of_grades());
    }
    let can_march = axis.filter(|_| records.is_empty());
    if let Some(axis) = can_march.filter(|&axis| !march::switch_times(system, axis).is_empty()) {
        return march::solve(run, axis, Resume::default(), false);
    }

    let time = axis.or(system.domain().coordinates.iter().position(|coordinate| coordinate.is_time()));
    let mut design = Design::first(patch.dimension(), time, tolerance);
    let mut start = Start::zero(&patch);
    let saved_design = resume.design.filter(|saved| saved.suits(&patch.frame));
    let saved_design =
        saved_design.map(|saved| Design { precision: saved.precision.min(Design::precision_for(tolerance)), ..saved });
    // A search that was cut short on learned features takes them up again.
    let learned = saved_design
        .clone()
        .filter(|design| design.lean.is_some() && saved.stack.grades.len() == records.len() + 2)
        .map(|design| {
            let features = State { stack: saved.stack.first(records.len() + 1), ..saved.clone() };
            let records = run.solution.summary.grades[..=records.len()].to_vec();
            Lane::new(run, &patch, features, records, design, Start::At(saved.clone()))
        });
    if had_trial && run.solution.summary.estimated_error.is_some_and(|error| error < 0.1) {
        start = Start::At(saved);
    } else if records.is_empty() && !system.guess.is_empty() && !patch.is_linear() {
        (design, start) = start::at_guess(run, &patch, design)?;
    } else if records.is_empty() && system.has_data() && !patch.is_linear() {
        start = start::at_observations(run, &patch, &design)?;
    }
    let design = saved_design.filter(|_| learned.is_none()).unwrap_or(design);
    let mut plain = Lane::new(run, &patch, base, records, design, start);
    plain.ladder.allows_restarts = can_march.is_none();
    let can_learn = (2..=3).contains(&patch.dimension())
        && !system.has_integrals()
        && plain.ladder.design.lean.is_none()
        && plain.records.len() + 2 <= run.options.grade_limit();
    let patience = PATIENCE.get(patch.dimension()).copied().filter(|_| can_learn || can_march.is_some());
    let is_hopeful =
        |ladder: &Ladder| ladder.is_settled() && (can_march.is_none() || patch.is_linear()) && ladder.has_local_hope();
    plain.climb(run, |ladder| {
        learned.is_some() || (patience.is_some_and(|units| is_slow(ladder, units)) && !is_hopeful(ladder))
    })?;
    let is_final = match &plain.outcome {
        Some(Outcome::Met) => true,
        // Fast growth can look like this too, but short windows would hide a missing boundary condition.
        Some(Outcome::Undetermined) if patch.dimension() > 1 => true,
        Some(Outcome::Floor | Outcome::Undetermined | Outcome::Undefined(_)) => {
            can_march.is_none() || plain.ladder.estimate() < 1e-13
        }
        _ => false,
    };
    if is_final {
        return plain.finish(run);
    }

    // Learned features pay where the difficulty is a front; a solution that is hard everywhere has none.
    let has_front = plain.ladder.best.as_ref().is_some_and(|best| best.spread() < 0.15);
    if learned.is_some() || (can_learn && (has_front || can_march.is_none())) {
        let mut leaning = learned.map_or_else(|| learn_features(run, &patch, &plain), Ok)?;
        let bar = (plain.ladder.estimate() / 10.0).min(1e-4);
        // Features that have not given five digits by the second trial rarely beat windows.
        let affordable = |ladder: &Ladder| match can_march {
            None => 2.0 * AFFORDABLE,
            Some(_) if ladder.estimate() > 5e-6 => 0.6 * AFFORDABLE,
            Some(_) => 1.2 * AFFORDABLE,
        };
        let is_hopeless = |ladder: &Ladder| ladder.estimate() > bar || ladder.forecast() > affordable(ladder);
        leaning
            .climb(run, |ladder| ladder.trials() >= 2 && ladder.estimate() > 10.0 * tolerance && is_hopeless(ladder))?;
        if leaning.outcome == Some(Outcome::Met)
            || (can_march.is_none() && leaning.outcome.is_some() && leaning.ladder.estimate() < bar)
        {
            return leaning.finish(run);
        }
    }
    if let Some(axis) = can_march {
        return march::solve(run, axis, Resume::default(), false);
    }
    plain.climb(run, |_| false)?;
    plain.finish(run)
}

fn is_slow(ladder: &Ladder, patience: usize) -> bool {
    let (units, affordable) =
        (ladder.design.units(&ladder.bench.patch.frame), if patience < 200 { 250.0 } else { AFFORDABLE });
    let is_far = ladder.best.as_ref().is_none_or(|best| best.residual > 0.05) && 2 * units >= patience;
    let is_lost = ladder.trials() >= 6 && (is_far || !ladder.is_settled()) && !ladder.bench.patch.is_linear();
    is_lost || (units >= patience && ladder.forecast() > affordable)
}

/// Trains a small deep grade whose last hidden layer unfolds fronts, and opens a lane on top of it.
fn learn_features<'a>(run: &mut Run, patch: &'a Patch<'a>, plain: &Lane) -> Flow<Lane<'a>> {
    let (course, frozen) = (Course::of_equations(patch), &plain.ladder.bench.base);
    // The features serve as soon as the fit has caught what plain units miss. Further steps gain under a factor of two.
    let margin = if run.options.target() < 1e-6 { 120.0 } else { 50.0 };
    let enough = plain.ladder.best.as_ref().map_or(1.0, |best| best.residual).min(0.25) / margin;
    let plan = GradePlan::new(Trainer::GaussNewton, [8; 5]).steps(250).points(800 * patch.dimension()).patience(5);
    let plan = GradePlan { enough, ..plan };
    let trained = course.train(run, &State::empty(patch), &plan)?;
    let mut grade = (*trained.state.stack.grades[0]).clone();
    let (mut parameters, mut residual) = (trained.state.parameters, trained.residual);
    // Finished grades already hold a better solution, so on top of them this one gives only its features.
    if let Some(last) = plain.records.last() {
        grade.output.weights.fill(0.0);
        grade.output.biases.fill(0.0);
        (parameters, residual) = (frozen.parameters.clone(), last.residual.unwrap_or(f64::NAN));
    }
    let base = State { stack: frozen.stack.with(grade), parameters };
    // It counts as finished only once a grade on top of it is.
    let record = GradeRecord {
        finished: false,
        ..run.record(&base, Trainer::GaussNewton, trained.points, (residual, f64::NAN))
    };
    let records = [plain.records.clone(), vec![record]].concat();
    // More digits start wider, which saves a trial on the way.
    let count = (-110.0 * run.options.target().log10()).clamp(600.0, 1000.0).powf(1.0 / patch.dimension() as f64);
    let design = Design {
        lean: Some(0.8),
        band: 1.5,
        counts: vec![count; patch.dimension()],
        ..Design::first(patch.dimension(), None, run.options.target())
    };
    Ok(Lane::new(run, patch, base, records, design, Start::zero(patch)))
}

/// A ladder for one more grade on `base`. It reads the last trained grade, and repeats the units of the last sampled one.
pub fn ladder_on<'a>(
    run: &mut Run,
    patch: &'a Patch<'a>,
    base: State,
    records: &[GradeRecord],
    mut design: Design,
    start: Start,
) -> Ladder<'a> {
    let features = records.iter().rposition(|record| record.trainer != Trainer::Sampled);
    let sampled = records.iter().rposition(|record| record.trainer == Trainer::Sampled);
    let carried = sampled.map(|index| (*base.stack.grades[index]).clone());
    let carried = carried.filter(|grade| {
        grade.layers.is_empty() || (design.lean.is_some() && grade.feed.source == features.map(Source::Hidden))
    });
    design.lean = design.lean.filter(|_| features.is_some());
    let bench = Bench { patch, base, features, carried, ridge: ridge_for(run.options.target()) };
    let mut ladder = Ladder::new(run, bench, design, start, run.options.target());
    // Surplus conditions that almost agree leave a small residual and no solution.
    if patch.system.miscount().is_some() {
        ladder.residual_cap = 1e-10;
    }
    ladder
}

impl<'a> Lane<'a> {
    fn new(
        run: &mut Run,
        patch: &'a Patch<'a>,
        base: State,
        records: Vec<GradeRecord>,
        design: Design,
        start: Start,
    ) -> Self {
        Self { ladder: ladder_on(run, patch, base, &records, design, start), records, outcome: None }
    }

    /// Makes trials until there is an outcome or `pause` says so. Any that beats the solution so far is saved.
    fn climb(&mut self, run: &mut Run, pause: impl Fn(&Ladder) -> bool) -> Flow<()> {
        while self.outcome.is_none() && !pause(&self.ladder) {
            let before = self.ladder.estimate();
            self.outcome = self.ladder.step(run)?;
            let (estimate, standing) = (self.ladder.estimate(), run.solution.summary.estimated_error);
            if estimate != before && standing.is_none_or(|standing| estimate < standing || standing == before) {
                self.publish(run, false);
                run.checkpoint()?;
            }
        }
        Ok(())
    }

    fn publish(&self, run: &mut Run, finished: bool) {
        let Some(best) = &self.ladder.best else { return };
        let record =
            run.record(&best.trial.state, Trainer::Sampled, best.trial.rows.count(), (best.residual, best.estimate));
        let mut records = [self.records.clone(), vec![GradeRecord { finished, ..record }]].concat();
        records.iter_mut().for_each(|record| record.finished |= finished);
        run.adopt(&best.trial.state, records);
        Resume {
            design: Some(self.ladder.design.clone()),
            march: None,
            is_trusted: finished && self.outcome == Some(Outcome::Met),
        }
        .store(run);
        run.vanishing.clone_from(&self.ladder.balance.vanishing);
        run.worst.clone_from(&best.worst);
        run.solution.collocation.0 = best.trial.rows.sample(4000);
        verdict::report_observations(run, &self.ladder);
    }

    fn finish(self, run: &mut Run) -> Flow<Ending> {
        let is_best = run.solution.summary.estimated_error.is_none_or(|standing| self.ladder.estimate() <= standing);
        if is_best || self.outcome == Some(Outcome::Met) {
            self.publish(run, self.ladder.estimate() < 0.1);
        }
        Ok(verdict::of_ladder(run, &self.ladder, self.outcome.clone().unwrap_or(Outcome::Stalled)))
    }
}
