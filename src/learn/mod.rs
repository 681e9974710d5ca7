//! Regression and classification: operators made of a table's rows, solved by the same grades.

pub mod columns;
mod contest;
pub mod dataset;
mod evidence;
mod foci;
mod lattice;
mod operator;
mod plans;
pub mod scores;
mod trials;
mod units;

use self::contest::Contest;
use self::dataset::Dataset;
use self::operator::TableOperator;
use self::trials::{MOST_TRAINING_ROWS, Trials};
use crate::collocation::statements::Statements;
use crate::error::Result;
use crate::numerics::random::Random;
use crate::operator::system::System;
use crate::solution::Solution;
use crate::solution::summary::Status;
use crate::solve::grades::add_grades;
use crate::solve::options::Options;
use crate::solve::run::{Ending, Observer, Run};
use crate::solve::strategy::schedule;
use crate::solve::training::setup::Training;
use crate::solve::verdict::ending_of;

/// With a smaller R squared, a fit has explained nothing beyond chance.
const LEAST_EXPLAINED: f64 = 0.05;
const USUAL_VALIDATION: f64 = 0.2;
/// More rows than this add nothing to the judgement of a grade.
const MOST_VALIDATION_ROWS: usize = 20_000;

/// Fits a regression, G(f) = f - y, or a classifier, according to the data.
///
/// With no schedule it scales the columns, holds out validation rows, chooses the grades and their regularisation,
/// and stops before it fits noise.
///
/// ```
/// use multigrade::{Dataset, Options};
///
/// let x: Vec<f64> = (0..200).map(|k| f64::from(k) / 199.0).collect();
/// let y: Vec<f64> = x.iter().map(|x| (9.0 * x).sin()).collect();
/// let model = multigrade::fit(&Dataset::from_slices(&x, &y, 200)?, &Options::default())?;
/// assert!((model.predict(&nalgebra::dmatrix![0.5])?[0] - 4.5f64.sin()).abs() < 1e-9);
/// # Ok::<(), multigrade::Error>(())
/// ```
pub fn fit(data: &Dataset, options: &Options) -> Result<Solution> {
    fit_observed(data, options, &mut ())
}

/// As [`fit`], reporting progress to an [`Observer`].
pub fn fit_observed(data: &Dataset, options: &Options, observer: &mut dyn Observer) -> Result<Solution> {
    options.in_pool(|| {
        let by_hand = !options.schedule.is_empty();
        if !by_hand && (options.single_grade || options.unfreeze > 0) {
            return Err(schedule::needs_schedule());
        }
        let share = options.validation.filter(|&share| by_hand || share > 0.0).unwrap_or(USUAL_VALIDATION);
        let most = if options.validation.is_some() { usize::MAX } else { MOST_VALIDATION_ROWS };
        let split = data.split(share, most, &mut Random::new(options.seed));
        let targets = data.targets();
        let system = |rows: &[usize]| System::new(&TableOperator { data, rows, targets: &targets });
        // The automatic schedule trains on a sample of a large table, and then fits its last grade to every row.
        let sample =
            if by_hand { &split.training[..] } else { &split.training[..split.training.len().min(MOST_TRAINING_ROWS)] };
        let (training, held_out) =
            (system(sample)?, system(if split.validation.is_empty() { sample } else { &split.validation })?);
        let (statements, judge) = (Statements::whole(&training), Statements::whole(&held_out));
        operator::check_loss(data, &statements, &targets)?;
        let setup = Training { statements: &statements, judge: &judge, targets: Some(&targets) };

        let mut run = Run::new(&training, None, options, observer)?;
        (run.solution.task, run.solution.summary.tolerance) = (data.task(), options.tolerance);
        (run.solution.categories, run.solution.summary.warnings) = (data.categories.clone(), data.warnings.clone());
        run.solution.summary.message = "the fit has not ended".to_owned();
        let flow = if by_hand {
            schedule::follow(&mut run, &setup, &mut |_, _| Ok(false)).map(drop)
        } else {
            run.checkpoint()?;
            let mut contest = Contest::new(Trials { setup: &setup, data, targets: &targets, training: sample }, &split);
            add_grades(&mut run, &mut contest, &mut setup.empty_sum(), |run, sum| run.publish(sum)).map(drop)
        };
        let ending = ending_of(flow.map(|()| Ending::new(Status::Completed, "")))?;
        conclude(run, data, &split, ending.status)
    })
}

fn conclude(mut run: Run, data: &Dataset, split: &dataset::Split, status: Status) -> Result<Solution> {
    let some_rows: Vec<usize> =
        split.training.iter().chain(&split.validation).copied().take(scores::MOST_ROWS).collect();
    let by_hand = !run.options.schedule.is_empty();
    let training = scores::of_rows(
        &run.solution,
        data,
        if by_hand { &some_rows[..split.training.len().min(some_rows.len())] } else { &some_rows },
    );
    if run.solution.summary.validation.is_none() && !split.validation.is_empty() {
        run.solution.summary.validation = Some(scores::of_rows(&run.solution, data, &split.validation));
    }
    let summary = &mut run.solution.summary;
    let error = summary.validation.as_ref().and_then(|scores| scores.rse).map(f64::sqrt);
    let is_idle =
        summary.validation.as_ref().and_then(|scores| scores.r_squared).is_some_and(|share| share < LEAST_EXPLAINED);
    summary.warnings.extend(is_idle.then(|| "the fit is no better than the mean of the target on rows that it has not seen. Check that the inputs bear on the target.".to_owned()));
    (summary.training, summary.estimated_error) = (Some(training), error);
    let (status, message) = match (status, summary.tolerance.zip(error)) {
        (Status::Completed, _) if summary.grades.is_empty() && by_hand => {
            (Status::Stalled, "no grade of the schedule helped on the validation rows. Change its settings.")
        }
        (Status::Completed, Some((tolerance, error))) if error > tolerance => (
            Status::Stalled,
            "the error on the validation rows stays above the tolerance. The targets may be noisy, or the rows too few.",
        ),
        (Status::Completed, _) if by_hand => (status, "the schedule ran to its end."),
        (Status::Completed, _) => (status, "no further grade helps on the validation rows."),
        (Status::Budget, _) => (status, "the time ran out; the best fit so far is kept. Allow more."),
        _ => (status, "stopped on request; the best fit so far is kept."),
    };
    (summary.status, summary.message) = (status, message.to_owned());
    run.checkpoint()?;
    Ok(run.solution)
}
